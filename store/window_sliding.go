package store

import (
	"fmt"

	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/internal/timespec"
)

// A sliding key is one bucket whose sketch keeps the times itself.

// clockSkew is how many seconds a client's clock may be ahead. Such an event
// counts as now: from the future it would hide others from present windows.
const clockSkew = 60

func (w *Window) spanStart() int64 { return max(w.now-w.settings.Span, 0) }

func (w *Window) addSliding(at int64, hashes []uint64, now int64) (changed bool, err error) {
	switch span := w.settings.Span; {
	case at > now+clockSkew:
		return false, fmt.Errorf("the time is %s in the future, and a SLIDING key has only windows that end now", timespec.Format(at-now))
	case at < now-span:
		return false, fmt.Errorf("the time is older than the key's SPAN of %s", timespec.Format(span))
	}
	var stamps [64]uint64
	for len(hashes) > 0 {
		n := min(len(hashes), len(stamps))
		for i, hash := range hashes[:n] {
			stamps[i] = counter.Stamp(hash, min(at, now))
		}
		changed = w.grid(EndOfTime).buckets.Add(0, stamps[:n], w.emptySketch) || changed
		hashes = hashes[n:]
	}
	return changed, nil
}

// CheckRange says why a sliding key cannot answer a range, if it cannot. From
// the first data, it answers with all of its span.
func (w *Window) CheckRange(from, to int64, fromFirst bool) error {
	switch {
	case !w.settings.Slides():
	case to < w.now:
		return fmt.Errorf("a SLIDING key answers only windows that end now, and this one ends %s ago", timespec.Format(w.now-to))
	case from < w.spanStart() && !fromFirst:
		return fmt.Errorf("the window is longer than the SLIDING key's SPAN of %s", timespec.Format(w.settings.Span))
	}
	return nil
}

func (w *Window) coverSliding(from int64, parts []counter.Sketch) []counter.Sketch {
	if len(w.grids) == 0 {
		return parts
	}
	parts = w.grids[0].cover(0, 1, parts)
	parts[len(parts)-1] = counter.Since(parts[len(parts)-1], max(from, w.spanStart()))
	return parts
}
