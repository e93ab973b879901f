package store

import (
	"errors"
	"fmt"
	"time"

	"github.com/sketchdb/sketchdb/internal/keep"
)

// aging is what a window with tiers remembers between writes. Ages are measured
// from its newest bucket or the clock, whichever is earlier, so neither a
// backfill nor an event from the far future wipes history.
type aging struct {
	known     bool
	newestAt  int64 // the start of the last bucket
	reference int64 // the time from which ages were last measured
	// ahead is set while there are buckets in the future, so that the clock
	// alone can age the window; listed, while its table knows that.
	ahead, listed bool
}

func (a *aging) forget() { a.known = false }

func (w *Window) newest() int64 {
	if w.known {
		return w.newestAt
	}
	_, last, _, _ := w.Bounds()
	return last
}

// widthAt returns the width of the bucket that takes an event.
func (w *Window) widthAt(at, now int64) (int64, error) {
	if len(w.settings.Keep) == 0 {
		return w.settings.width(), nil
	}
	return w.tierWidth(at, min(w.newest(), now))
}

func (w *Window) tierWidth(at, reference int64) (int64, error) {
	policy := w.settings.Keep
	for i, tier := range policy {
		if at >= policy.Horizon(i, reference) {
			return tier.Resolution, nil
		}
	}
	format := func(unix int64) string { return time.Unix(unix, 0).UTC().Format(time.RFC3339) }
	return 0, fmt.Errorf("%s is older than every tier: under KEEP %s the key starts at %s",
		format(at), policy, format(policy.Horizon(len(policy)-1, reference)))
}

// wrote ages the window after a write at a time, if a horizon has moved.
func (w *Window) wrote(at, now int64) {
	policy := w.settings.Keep
	if len(policy) == 0 {
		return
	}
	if w.known {
		w.newestAt = max(w.newestAt, at/w.settings.Width*w.settings.Width)
		w.ahead = w.newestAt > now
	}
	if w.due(now) {
		w.age(now)
	}
}

func (w *Window) due(now int64) bool {
	policy, reference := w.settings.Keep, min(w.newestAt, now)
	for i := 0; i < len(policy) && w.known && reference != w.reference; i++ {
		if policy.Horizon(i, reference) != policy.Horizon(i, w.reference) {
			return true
		}
	}
	return !w.known
}

// age folds buckets into the tier that their age calls for, drops those older
// than every tier, and reports whether there were any.
func (w *Window) age(now int64) (changed bool) {
	policy := w.settings.Keep
	w.forget()
	if w.ahead = false; len(policy) == 0 {
		return false
	}
	reference := min(w.newest(), now)
	to := int64(EndOfTime)
	for i, tier := range policy {
		from := policy.Horizon(i, reference)
		for g := 0; g < len(w.grids) && w.grids[g].width < tier.Resolution; g++ {
			if _, any := w.grids[g].next(from, to); any && tier.Resolution%w.grids[g].width == 0 {
				w.pour(&w.grids[g], from, to, tier.Resolution)
				w.grids[g].drop(from, to)
				changed = true
			}
		}
		to = from
	}
	for g := range w.grids {
		changed = w.grids[g].drop(0, to) > 0 || changed
	}
	w.settle()
	w.newestAt, w.reference, w.known = w.newest(), reference, true
	w.ahead = w.newestAt > now
	return changed
}

// SetKeep gives the window new tiers, and ages it at once. Buckets that are
// already coarser than their tier stay as they are.
func (w *Window) SetKeep(policy keep.Policy, now int64) error {
	settings := w.settings
	if settings.Keep = policy; settings.Width > 0 && len(policy) > 0 {
		settings.Width = policy[0].Resolution
	}
	if err := settings.check(); err != nil {
		return err
	}
	if len(w.grids) > maxGrids-2*keep.MaxTiers {
		return errors.New("the key already holds buckets of too many lengths")
	}
	w.settings = settings
	w.age(now)
	return nil
}

// watchAging lists e for sweepAging if the clock alone can age it.
func (t *table) watchAging(e *Entry, w *Window) {
	if w.ahead && !w.listed {
		if t.ahead == nil {
			t.ahead = map[*Entry]struct{}{}
		}
		t.ahead[e], w.listed = struct{}{}, true
	}
}

// sweepAging ages the windows of a table that the clock has made due.
func (tx *Tx) sweepAging(t *table) {
	for e := range t.ahead {
		w := e.object.(*Window)
		if w.due(tx.Now / 1000) {
			tx.age(e, w)
		}
		if w.ahead = w.ahead && w.newest() > tx.Now/1000; !w.ahead {
			delete(t.ahead, e)
			w.listed = false
		}
	}
}

func (tx *Tx) age(e *Entry, w *Window) {
	tx.Edit(e)
	if w.age(tx.Now / 1000) {
		tx.Changed(e)
		tx.log(itemAging, e.keyBytes())
	}
}
