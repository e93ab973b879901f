package store

import (
	"errors"
	"fmt"

	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/store/internal/rollup"
)

// The methods here take the clock, in Unix seconds, because a write may let old
// buckets age. They report whether anything changed; after an error, nothing has.

// Add adds the hashes of elements at a time.
func (w *Window) Add(at int64, hashes []uint64, now int64) (bool, error) {
	if w.settings.Slides() {
		return w.addSliding(at, hashes, now)
	}
	width, err := w.widthAt(at, now)
	if err != nil || len(hashes) == 0 || !w.grid(width).buckets.Add(at/width, hashes, w.emptySketch) {
		return false, err
	}
	w.wrote(at, now)
	return true, nil
}

// MergeAt merges s, which is nil or joins the window's spec, into the bucket at a time.
func (w *Window) MergeAt(at int64, s counter.Sketch, now int64) (bool, error) {
	width, err := w.widthAt(at, now)
	if err != nil || s == nil || !w.grid(width).buckets.Merge(at/width, []counter.Sketch{s}, w.emptySketch) {
		return false, err
	}
	w.wrote(at, now)
	return true, nil
}

// Merge merges each bucket of the sources into the bucket of w that holds it. A
// bucket that fits in none keeps its own width: a day is never made a minute.
func (w *Window) Merge(sources []*Window, now int64) (changed bool, err error) {
	if err := w.checkMerge(sources, now); err != nil {
		return false, err
	}
	for _, source := range sources {
		for i := 0; i < len(source.grids) && source != w; i++ {
			g := &source.grids[i]
			changed = w.pour(g, 0, EndOfTime, w.widthFor(g.width)) || changed
		}
	}
	if changed {
		w.age(now)
	}
	return changed, nil
}

func (w *Window) widthFor(sourceWidth int64) int64 {
	if width := w.settings.width(); width%sourceWidth == 0 {
		return width
	}
	return sourceWidth
}

func (w *Window) checkMerge(sources []*Window, now int64) error {
	widths := map[int64]bool{}
	newest := w.newest()
	for _, source := range append([]*Window{w}, sources...) {
		if _, err := w.settings.Join(source.settings.Spec); err != nil {
			return err
		}
		if source.settings.Timeless() {
			return errors.New("a timeless sketch cannot merge bucket by bucket; give it a time with PFMERGEAT")
		}
		for _, g := range source.grids {
			widths[g.width] = true
		}
		newest = max(newest, source.newest())
	}
	if len(widths) > maxGrids/2 {
		return fmt.Errorf("a key holds buckets of at most %d lengths", maxGrids/2)
	}
	for _, source := range sources {
		if first, _, _, any := source.Bounds(); any && source != w && len(w.settings.Keep) > 0 {
			if _, err := w.tierWidth(source.Ceil(first+1)-1, min(newest, now)); err != nil {
				return err
			}
		}
	}
	return nil
}

// pour merges the buckets of source in a range into the grid of a width that
// they fit, which must not be source itself.
func (w *Window) pour(source *grid, from, to, width int64) (changed bool) {
	readOnly := *source // adding a grid may move source
	var parts []counter.Sketch
	for start, ok := readOnly.next(from, to); ok; start, ok = readOnly.next(from, to) {
		index := start / width
		from = (index + 1) * width
		parts = readOnly.cover(index*width, from, parts[:0])
		changed = w.grid(width).buckets.Merge(index, parts, w.emptySketch) || changed
	}
	return changed
}

// Drop removes the buckets wholly inside a range and returns their number.
func (w *Window) Drop(from, to int64) (dropped int) {
	for i := range w.grids {
		dropped += w.grids[i].drop(from, to)
	}
	if dropped > 0 {
		w.settle()
		w.forget()
	}
	return dropped
}

func (g *grid) drop(from, to int64) int {
	end := to / g.width
	if to >= EndOfTime {
		end = rollup.End // the last bucket may reach past the end of time
	}
	return g.buckets.Drop((from+g.width-1)/g.width, end)
}
