package store

import (
	"fmt"

	"github.com/sketchdb/sketchdb/internal/codec"
	"github.com/sketchdb/sketchdb/sketch"
	"github.com/sketchdb/sketchdb/store/internal/rollup"
)

// A window is stored as its settings:
//
//	algorithm (0: HLL++) | width | precision | hash
//
// and then as parts, in order of bucket index. Each starts with a gap: how
// many indexes since the previous part hold no bucket. Rollups are not stored.
const (
	partEnd    = 0 // no bucket lies beyond the previous part
	partBucket = 1 // gap, sketch
	partKeep   = 2 // gap, length: these indexes are as in the layer before
)

// AppendBinary implements Object. It appends the settings, not the buckets.
func (w *Window) AppendBinary(b []byte) ([]byte, error) {
	for _, field := range []int64{0, w.settings.Width, int64(w.settings.Precision), int64(w.settings.Hash)} {
		b = codec.AppendUint(b, field)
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
	if algorithm := r.Uint(255); algorithm != 0 {
		return fmt.Errorf("counting algorithm %d is from a newer SketchDB; upgrade to read it", algorithm)
	}
	w.settings = WindowSettings{Width: r.Uint(EndOfTime), Precision: int(r.Uint(255)), Hash: sketch.Hash(r.Uint(255))}
	if err := r.Close(); err != nil {
		return err
	}
	return w.settings.check()
}

// adopt takes the buckets of old, an earlier state of the same key.
func (w *Window) adopt(old *Window) bool {
	w.buckets = old.buckets
	return w.settings == old.settings
}

// encodeParts passes emit each part that changed since a version, appended to
// prefix. The bytes are reused for the next part.
func (w *Window) encodeParts(since uint64, prefix []byte, emit func([]byte) error) error {
	b, next := prefix, int64(0)
	for run := range w.buckets.Changes(since) {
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
	return emit(append(b[:len(prefix)], partEnd))
}

// partDecoder applies parts to a window, which then needs settling.
type partDecoder struct {
	window *Window
	next   int64 // the index after the previous part
}

func (d *partDecoder) decode(part []byte) (done bool, err error) {
	w, r := d.window, codec.NewReader(part)
	kind := r.Uint(partKeep)
	if kind == partEnd {
		w.buckets.Drop(d.next, rollup.End)
		return true, r.Close()
	}
	index := d.next + r.Uint(rollup.End-1-d.next)
	w.buckets.Drop(d.next, index)
	if kind == partKeep {
		d.next = index + r.Uint(rollup.End-index)
		return false, r.Close()
	}

	if r.Err() != nil || index > (EndOfTime-1)/w.width() {
		return false, codec.ErrMalformed
	}
	s := new(sketch.HLLPP)
	if err := s.UnmarshalBinary(r.Rest()); err != nil {
		return false, err
	}
	if s.Hash() != w.settings.Hash || s.Precision() > w.settings.Precision {
		return false, fmt.Errorf("%w: a bucket does not match its key's settings", codec.ErrMalformed)
	}
	w.buckets.Put(index, s)
	d.next = index + 1
	return false, nil
}
