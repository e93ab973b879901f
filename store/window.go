package store

import (
	"fmt"
	"sync/atomic"
	"unsafe"

	"github.com/sketchdb/sketchdb/sketch"
	"github.com/sketchdb/sketchdb/store/internal/rollup"
)

const windowType = "pfwindow"

// EndOfTime is the Unix time just after the year 9999.
const EndOfTime = 253402300800

// WindowSettings are fixed when a windowed key is made.
type WindowSettings struct {
	// Width is the length of a bucket in seconds. Buckets are aligned to the
	// Unix epoch. 0 makes one timeless sketch.
	Width     int64
	Precision int
	Hash      sketch.Hash
}

// Window is a windowed key: a distinct-count sketch for each stretch of time.
// Times are Unix seconds from 0 to EndOfTime, and ranges exclude their end.
type Window struct {
	settings WindowSettings
	buckets  rollup.Tree[*sketch.HLLPP]
	saved    atomic.Uint64 // the version of buckets that is on disk, or 0
}

// NewWindow returns a window with no buckets.
func NewWindow(settings WindowSettings) (*Window, error) {
	if err := settings.check(); err != nil {
		return nil, err
	}
	return &Window{settings: settings}, nil
}

func (s WindowSettings) check() error {
	if s.Width < 0 || s.Width > EndOfTime {
		return fmt.Errorf("a bucket is from 1 to %d seconds long", EndOfTime)
	}
	_, err := sketch.NewHLLPP(s.Precision, s.Hash)
	return err
}

// Settings returns what the window was made with.
func (w *Window) Settings() WindowSettings { return w.settings }

// Type implements Object.
func (w *Window) Type() string { return windowType }

// Size implements Object.
func (w *Window) Size() int { return int(unsafe.Sizeof(*w)) + w.buckets.Size() }

// Len returns the number of buckets that hold anything.
func (w *Window) Len() int { return w.buckets.Len() }

// width treats a timeless sketch as one bucket that holds all time.
func (w *Window) width() int64 {
	if w.settings.Width == 0 {
		return EndOfTime
	}
	return w.settings.Width
}

func (w *Window) emptySketch() *sketch.HLLPP {
	s, err := sketch.NewHLLPP(w.settings.Precision, w.settings.Hash)
	if err != nil {
		panic(err) // NewWindow checked the settings
	}
	return s
}

// Add adds the hashes of elements at a time, and reports whether that changed
// a sketch.
func (w *Window) Add(at int64, hashes []uint64) bool {
	return w.buckets.Add(at/w.width(), hashes, w.emptySketch)
}

// MergeAt merges s, which has the window's hash, into the bucket at a time,
// and reports whether that changed it.
func (w *Window) MergeAt(at int64, s *sketch.HLLPP) bool {
	return s.Count() > 0 && w.buckets.Merge(at/w.width(), []*sketch.HLLPP{s}, w.emptySketch)
}

// CheckMerge says why source cannot merge into w, or returns nil.
func (w *Window) CheckMerge(source *Window) error {
	to, from := w.settings, source.settings
	switch {
	case to.Hash != from.Hash:
		return fmt.Errorf("keys with different hashes cannot merge: %s and %s", to.Hash, from.Hash)
	case to.Width == 0:
		return nil
	case from.Width == 0:
		return fmt.Errorf("a timeless sketch cannot merge bucket by bucket; give it a time with PFMERGEAT")
	case to.Width%from.Width != 0:
		return fmt.Errorf("buckets of %ds do not fit whole into buckets of %ds", from.Width, to.Width)
	}
	return nil
}

// Merge merges each bucket of source, which passed CheckMerge, into the bucket
// of w that holds it, and reports whether any changed.
func (w *Window) Merge(source *Window) bool {
	if source == w {
		return false
	}
	changed, last := false, int64(-1)
	var parts []*sketch.HLLPP
	for run := range source.buckets.Changes(0) {
		if index := run.From * source.width() / w.width(); index != last {
			last = index
			parts = source.Cover(index*w.width(), (index+1)*w.width(), parts[:0])
			changed = w.buckets.Merge(index, parts, w.emptySketch) || changed
		}
	}
	return changed
}

// Widen returns the edges of the buckets that a range touches.
func (w *Window) Widen(from, to int64) (int64, int64) {
	width := w.width()
	return from / width * width, (to + width - 1) / width * width
}

// Cover appends to parts a few sketches whose union is that of the buckets
// that a range touches. They are valid until the window next changes.
func (w *Window) Cover(from, to int64, parts []*sketch.HLLPP) []*sketch.HLLPP {
	if from >= to {
		return parts
	}
	width := w.width()
	return w.buckets.Cover(from/width, (to+width-1)/width, parts)
}

// Drop removes the buckets wholly inside a range and returns their number.
func (w *Window) Drop(from, to int64) int {
	width := w.width()
	end := to / width
	if to >= EndOfTime {
		end = rollup.End // the last bucket may reach past the end of time
	}
	dropped := w.buckets.Drop((from+width-1)/width, end)
	w.settle()
	return dropped
}

// Bounds returns when the first and the last bucket start.
func (w *Window) Bounds() (first, last int64, ok bool) {
	first, last, ok = w.buckets.Bounds()
	return first * w.width(), last * w.width(), ok
}

func (w *Window) settle() { w.buckets.Settle() }

func (w *Window) version() uint64 { return w.buckets.Version() }

// freeze returns an independent copy in constant time.
func (w *Window) freeze() *Window {
	return &Window{settings: w.settings, buckets: w.buckets.Freeze()}
}
