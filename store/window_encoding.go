package store

import (
	"github.com/sketchdb/sketchdb/internal/codec"
	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/internal/keep"
	"github.com/sketchdb/sketchdb/store/internal/rollup"
)

// A window is stored as its settings:
//
//	counter.Spec | width | tiers | (resolution | span)...
//
// and then as parts: grid after grid by width, and in each by bucket index. A
// gap is how many indexes since the previous part hold no bucket. Rollups are
// not stored.

// AppendBinary implements Object. It appends the settings, not the buckets.
func (w *Window) AppendBinary(b []byte) ([]byte, error) {
	s := &w.settings
	b = codec.AppendUint(codec.AppendUint(s.Append(b), s.Width), len(s.Keep))
	for _, tier := range s.Keep {
		b = codec.AppendUint(codec.AppendUint(b, tier.Resolution), tier.Span)
	}
	return b, nil
}

func decodeWindow(b []byte) (Object, error) {
	w := new(Window)
	return w, w.UnmarshalBinary(b)
}

// UnmarshalBinary gives a zero Window the settings that AppendBinary wrote.
func (w *Window) UnmarshalBinary(b []byte) error {
	r := codec.NewReader(b)
	w.settings.Spec = counter.ReadSpec(&r)
	if err := w.settings.Check(); err != nil && r.Err() == nil {
		return err
	}
	w.settings.Width = r.Uint(EndOfTime)
	for range r.Uint(keep.MaxTiers) {
		w.settings.Keep = append(w.settings.Keep, keep.Tier{Resolution: r.Uint(EndOfTime), Span: r.Uint(EndOfTime)})
	}
	if err := r.Close(); err != nil {
		return err
	}
	w.ahead = len(w.settings.Keep) > 0 // for the first sweep to find out
	return w.settings.check()
}

func (w *Window) adopt(object Object) bool {
	old, isWindow := object.(*Window)
	if !isWindow {
		return false
	}
	w.grids, w.version = old.grids, old.version
	return w.settings.Spec == old.settings.Spec
}

func (w *Window) encodeParts(since uint64, prefix []byte, emit func([]byte) error) error {
	b := prefix
	for i := range w.grids {
		g, next := &w.grids[i], int64(0)
		if err := emit(codec.AppendUint(append(b[:len(prefix)], partGrid), g.width)); err != nil {
			return err
		}
		for run := range g.buckets.Changes(since) {
			var err error
			if b = b[:len(prefix)]; run.Sketch == nil {
				b = codec.AppendUint(codec.AppendUint(append(b, partKeep), run.From-next), run.To-run.From)
			} else {
				b, err = run.Sketch.AppendBinary(codec.AppendUint(append(b, partBucket), run.From-next))
			}
			if err == nil {
				err = emit(b)
			}
			if err != nil {
				return err
			}
			next = run.To
		}
	}
	return emit(append(b[:len(prefix)], partEnd))
}

func (w *Window) partReader() func([]byte) (bool, error) { return (&partDecoder{window: w}).decode }

// partDecoder applies parts to a window, which then needs settling.
type partDecoder struct {
	window *Window
	width  int64 // of the present grid
	next   int64 // the index after the previous part
	grids  int
}

func (d *partDecoder) decode(part []byte) (done bool, err error) {
	w, r := d.window, codec.NewReader(part)
	switch kind := r.Uint(partGrid); {
	case kind == partEnd:
		d.skipTo(EndOfTime + 1)
		return true, r.Close()
	case kind == partGrid:
		width := r.Uint(EndOfTime)
		if d.grids++; width <= d.width || d.grids > maxGrids || w.settings.Width == 0 && width != EndOfTime {
			return false, codec.ErrMalformed
		}
		d.skipTo(width)
		return false, r.Close()
	case d.width == 0:
		return false, codec.ErrMalformed
	default:
		return false, d.run(kind, &r)
	}
}

// skipTo drops what no part has mentioned, up to the grid of a width.
func (d *partDecoder) skipTo(width int64) {
	for i := range d.window.grids {
		if g := &d.window.grids[i]; g.width == d.width {
			g.buckets.Drop(d.next, rollup.End)
		} else if d.width < g.width && g.width < width {
			g.buckets.Drop(0, rollup.End)
		}
	}
	d.width, d.next = width, 0
}

func (d *partDecoder) run(kind int64, r *codec.Reader) error {
	w := d.window
	buckets := &w.grid(d.width).buckets
	index := d.next + r.Uint(rollup.End-1-d.next)
	buckets.Drop(d.next, index)
	if kind == partKeep {
		d.next = index + r.Uint(rollup.End-index)
		return r.Close()
	}

	if r.Err() != nil || index > (EndOfTime-1)/d.width {
		return codec.ErrMalformed
	}
	s, err := w.settings.Decode(r.Rest())
	if err != nil {
		return err
	}
	buckets.Put(index, s)
	d.next = index + 1
	return nil
}
