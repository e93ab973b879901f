package tally

import (
	"fmt"
	"sort"
	"time"

	"github.com/sketchdb/sketchdb/internal/timespec"
)

const (
	hour = 3600
	day  = 24 * hour
)

// span includes from and excludes to.
type span struct{ from, to int64 }

func (s span) holds(at int64) bool { return s.from <= at && at < s.to }

// calendar cuts all time into steps. The cuts do not depend on the events, which
// may therefore come in any order.
type calendar struct {
	zone            *time.Location
	months, seconds int64 // one is zero; seconds are those of the wall clock
	// origin is the midnight that steps count from, long before any clock changed.
	origin time.Time
	// recent spares most events the zone's rules.
	recent [4096]span
	grain  int64
}

func newCalendar(step timespec.Duration, zone *time.Location) (*calendar, error) {
	c := &calendar{zone: zone, months: step.Months, seconds: step.Days*day + step.Seconds}
	year := 1 // which began on a Monday
	if c.months > 0 {
		if c.seconds > 0 {
			return nil, fmt.Errorf("steps of %s fall on no calendar: use whole months, or no months", step)
		}
		year = 0
	}
	c.origin, c.grain = time.Date(year, time.January, 1, 0, 0, 0, 0, zone), max(c.longest()/8, 1)
	return c, nil
}

// longest is the most that a step lasts, clock changes aside.
func (c *calendar) longest() int64 { return c.months*31*day + c.seconds }

func (c *calendar) offset(at int64) int64 {
	_, offset := time.Unix(at, 0).In(c.zone).Zone()
	return int64(offset)
}

// wall returns what the zone's clocks show, in seconds since the origin.
func (c *calendar) wall(at int64) int64 {
	_, offset := c.origin.Zone()
	return at + c.offset(at) - c.origin.Unix() - int64(offset)
}

// step returns the step that holds a time.
func (c *calendar) step(at int64) span {
	s := &c.recent[uint64(at/c.grain)%uint64(len(c.recent))]
	switch {
	case s.holds(at):
	case c.longest() <= hour:
		*s = c.shortStep(at)
	default:
		*s = c.longStep(at)
	}
	return *s
}

// shortStep also cuts where the clocks change, so that a repeated hour has rows
// of its own.
func (c *calendar) shortStep(at int64) span {
	from, offset := at-c.wall(at)%c.seconds, c.offset(at)
	s := span{from, from + c.seconds}
	if c.offset(s.from) != offset {
		s.from = firstIn(s.from, at, func(t int64) bool { return c.offset(t) == offset })
	}
	if c.offset(s.to) != offset {
		s.to = firstIn(at, s.to, func(t int64) bool { return c.offset(t) != offset })
	}
	return s
}

func (c *calendar) longStep(at int64) span {
	var n int64
	if c.months > 0 {
		year, month, _ := time.Unix(at, 0).In(c.zone).Date()
		n = (int64(year)*12 + int64(month-1)) / c.months
	} else {
		n = c.wall(at) / c.seconds
	}
	s := span{c.edge(n), c.edge(n + 1)}
	for ; s.to <= at; n++ { // the clocks went back over an edge
		s = span{s.to, c.edge(n + 2)}
	}
	return s
}

// edge returns when the clocks first reach the start of step n.
func (c *calendar) edge(n int64) int64 {
	if c.months > 0 {
		return timespec.Duration{Months: c.months}.Shift(c.origin.Unix(), n, c.zone)
	}
	wall := n * c.seconds
	at := timespec.Duration{Days: 1}.Shift(c.origin.Unix()+wall%day, wall/day, c.zone)
	if skipped := c.wall(at) - wall; skipped > 0 {
		return firstIn(at-skipped, at, func(t int64) bool { return c.wall(t) >= wall })
	}
	return at
}

// firstIn returns the first time from low that passes, or else high.
func firstIn(low, high int64, passes func(int64) bool) int64 {
	return low + int64(sort.Search(int(high-low), func(i int) bool { return passes(low + int64(i)) }))
}
