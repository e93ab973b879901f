// Package keep describes how long a windowed key keeps each resolution.
package keep

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/sketchdb/sketchdb/internal/timespec"
)

// MaxTiers is the most tiers that a policy has.
const MaxTiers = 8

// Forever is the span of a tier that never lets go.
const Forever = 0

// Tier keeps buckets of Resolution seconds until they are Span seconds old.
type Tier struct{ Resolution, Span int64 }

// Policy is tiers from the finest to the coarsest. With none, everything is
// kept as it is.
type Policy []Tier

// ParseTier reads `resolution span|FOREVER`. In a span, a month is 31 days and
// a year 366, so that never less is kept than was asked for.
func ParseTier(resolution, span []byte) (t Tier, err error) {
	if t.Resolution, err = timespec.ParseWidth(resolution); err != nil || bytes.EqualFold(span, []byte("forever")) {
		return t, err
	}
	d, err := timespec.ParseDuration(span)
	if err != nil {
		return t, fmt.Errorf("%w, or FOREVER", err)
	}
	t.Span = min((d.Months/12*366+d.Months%12*31+d.Days)*86400+d.Seconds, timespec.MaxUnix)
	return t, nil
}

// Parse reads pairs of resolution and span, each optionally after KEEP.
func Parse(text string) (Policy, error) {
	var p Policy
	for words := bytes.Fields([]byte(strings.ReplaceAll(text, ",", " "))); len(words) > 0; words = words[2:] {
		if bytes.EqualFold(words[0], []byte("keep")) {
			words = words[1:]
		}
		if len(words) < 2 {
			return nil, errors.New("give pairs of resolution and span, such as 1m 2d 1h 90d 1d forever")
		}
		t, err := ParseTier(words[0], words[1])
		if err != nil {
			return nil, err
		}
		p = append(p, t)
	}
	return p, p.Check()
}

func (t Tier) String() string {
	if t.Span == Forever {
		return timespec.Format(t.Resolution) + " forever"
	}
	return timespec.Format(t.Resolution) + " " + timespec.Format(t.Span)
}

func (p Policy) String() string { return strings.Trim(fmt.Sprint([]Tier(p)), "[]") }

// Check says what is wrong with p, if anything.
func (p Policy) Check() error {
	if len(p) > MaxTiers {
		return fmt.Errorf("there can be at most %d tiers", MaxTiers)
	}
	for i, t := range p {
		if t.Resolution < 1 || t.Span != Forever && t.Span < t.Resolution {
			return fmt.Errorf("tier %s is kept for less than one of its buckets", t)
		}
		if i == 0 {
			continue
		}
		switch finer := p[i-1]; {
		case t.Resolution <= finer.Resolution || t.Resolution%finer.Resolution != 0:
			return fmt.Errorf("the resolution of tier %s must be a larger multiple of that of %s", t, finer)
		case finer.Span == Forever || t.Span != Forever && t.Span <= finer.Span:
			return fmt.Errorf("tier %s must be kept for longer than %s", t, finer)
		}
	}
	return nil
}

// WithFinest adapts p to a key whose buckets have another width. A tier that
// those buckets cannot be folded into gives its span to the one before.
func (p Policy) WithFinest(width int64) Policy {
	if len(p) == 0 || width == 0 {
		return nil
	}
	fitted := Policy{{width, p[0].Span}}
	for _, t := range p[1:] {
		if t.Resolution > width && t.Resolution%width == 0 {
			fitted = append(fitted, t)
		} else {
			fitted[0].Span = t.Span
		}
	}
	if fitted[0].Span != Forever {
		fitted[0].Span = max(fitted[0].Span, width)
	}
	return fitted
}

// Horizon returns the earliest time that tier i holds, when ages are measured
// from ref. It falls on an edge of the next tier's buckets, so that none of
// those is ever half fine and half coarse.
func (p Policy) Horizon(i int, ref int64) int64 {
	if p[i].Span == Forever {
		return 0
	}
	edge := p[min(i+1, len(p)-1)].Resolution
	return max(ref-p[i].Span, 0) / edge * edge
}
