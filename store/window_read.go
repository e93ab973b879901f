package store

import "github.com/sketchdb/sketchdb/internal/counter"

// Len returns the number of buckets that hold anything.
func (w *Window) Len() (n int) {
	for i := range w.grids {
		n += w.grids[i].buckets.Len()
	}
	return n
}

// Bounds returns when the first and the last bucket start, and the latest end.
func (w *Window) Bounds() (first, last, end int64, ok bool) {
	if w.settings.Slides() {
		return w.spanStart(), w.now, w.now + 1, true
	}
	first = EndOfTime
	for i := range w.grids {
		g := &w.grids[i]
		if f, l, any := g.buckets.Bounds(); any {
			first, last, end, ok = min(first, f*g.width), max(last, l*g.width), max(end, (l+1)*g.width), true
		}
	}
	return min(first, end), last, end, ok
}

// next returns the start of the first bucket that a range touches.
func (g *grid) next(from, to int64) (start int64, ok bool) {
	index, ok := g.buckets.Next(from / g.width)
	return index * g.width, ok && index*g.width < to && from < to
}

// Floor returns the last bucket edge at or before a time.
func (w *Window) Floor(at int64) int64 { return w.round(at, 0) }

// Ceil returns the first bucket edge at or after a time.
func (w *Window) Ceil(at int64) int64 { return w.round(at, 1) }

func (w *Window) round(at, up int64) int64 {
	if w.settings.Slides() {
		return at
	}
	width := w.settings.width()
	at = (at + up*(width-1)) / width * width
	// Other widths count only where they have a bucket.
	for i := 0; i < len(w.grids); i++ {
		if g := &w.grids[i]; at%g.width != 0 {
			if start, inside := g.next(at, at+1); inside {
				at, i = start+up*g.width, -1
			}
		}
	}
	return at
}

// Resolution returns the width of the coarsest bucket that a range touches, or
// that of the settings if it is larger.
func (w *Window) Resolution(from, to int64) int64 {
	width := w.settings.width()
	for i := range w.grids {
		if g := &w.grids[i]; g.width > width {
			if _, touched := g.next(from, to); touched {
				width = g.width
			}
		}
	}
	return width
}

// Cover appends to parts a few sketches whose union is that of a range, widened
// to whole buckets. They are valid until the window next changes.
func (w *Window) Cover(from, to int64, parts []counter.Sketch) []counter.Sketch {
	if from >= to {
		return parts
	}
	if w.settings.Slides() {
		return w.coverSliding(from, parts)
	}
	if len(w.grids) != 1 || w.grids[0].width != w.settings.Width {
		from, to = w.Floor(from), w.Ceil(to)
	}
	for i := range w.grids {
		parts = w.grids[i].cover(from, to, parts)
	}
	return parts
}

func (g *grid) cover(from, to int64, parts []counter.Sketch) []counter.Sketch {
	return g.buckets.Cover(from/g.width, (to+g.width-1)/g.width, parts)
}
