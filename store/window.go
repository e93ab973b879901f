package store

import (
	"errors"
	"fmt"
	"slices"
	"unsafe"

	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/internal/keep"
	"github.com/sketchdb/sketchdb/store/internal/rollup"
)

const windowType = "pfwindow"

// EndOfTime is the Unix time just after the year 9999.
const EndOfTime = 253402300800

// maxGrids bounds how many bucket widths one key holds.
const maxGrids = 32

// WindowSettings say how a windowed key holds its data.
type WindowSettings struct {
	// Width is the length of a bucket in seconds. Buckets are aligned to the
	// Unix epoch. 0 makes one sketch, which is timeless unless it is sliding.
	Width int64
	counter.Spec
	// Keep, if it has tiers, starts at Width.
	Keep keep.Policy
}

func (s WindowSettings) check() error {
	switch {
	case s.Width < 0 || s.Width > EndOfTime:
		return fmt.Errorf("a bucket is from 1 to %d seconds long", EndOfTime)
	case s.Slides() && (s.Width > 0 || len(s.Keep) > 0):
		return errors.New("ALGO SLIDING has no buckets, so it takes neither BUCKET nor KEEP")
	case len(s.Keep) > 0 && s.Width == 0:
		return errors.New("a timeless sketch has no buckets to KEEP")
	case len(s.Keep) > 0 && s.Keep[0].Resolution != s.Width:
		return fmt.Errorf("the first KEEP must have the resolution of BUCKET, %ds", s.Width)
	}
	if err := s.Keep.Check(); err != nil {
		return err
	}
	return s.Check()
}

// Slides reports whether the key answers only windows that end now.
func (s WindowSettings) Slides() bool { return s.Algorithm == counter.Sliding }

// Timeless reports whether the key keeps no times.
func (s WindowSettings) Timeless() bool { return s.Width == 0 && !s.Slides() }

// width treats a timeless sketch as one bucket that holds all time.
func (s WindowSettings) width() int64 {
	if s.Width == 0 {
		return EndOfTime
	}
	return s.Width
}

// Window is a windowed key: a distinct-count sketch for each stretch of time.
// Times are Unix seconds from 0 to EndOfTime, and ranges exclude their end.
type Window struct {
	settings WindowSettings
	// One grid has the width of the settings. Others hold what has aged into
	// coarser tiers, or was merged from keys with other buckets.
	grids []grid // by width

	partVersions // the version is that of every grid's tree
	aging
	now int64 // when it was last looked up, which is where a sliding window ends
}

// grid is the buckets of one width.
type grid struct {
	width   int64
	buckets rollup.Tree[counter.Sketch]
}

// NewWindow returns a window with no buckets.
func NewWindow(settings WindowSettings) (*Window, error) {
	if err := settings.check(); err != nil {
		return nil, err
	}
	return &Window{settings: settings}, nil
}

// Settings returns how the window holds its data.
func (w *Window) Settings() WindowSettings { return w.settings }

// Type implements Object.
func (w *Window) Type() string { return windowType }

// Size implements Object.
func (w *Window) Size() int {
	size := int(unsafe.Sizeof(*w))
	for i := range w.grids {
		size += int(unsafe.Sizeof(grid{})) + w.grids[i].buckets.Size()
	}
	return size
}

// Freeze returns, in constant time, a copy that can be read with no lock while
// the original changes.
func (w *Window) Freeze() *Window {
	w.version++
	frozen := &Window{settings: w.settings, grids: slices.Clone(w.grids), now: w.now}
	frozen.version, frozen.ahead = w.version, w.ahead
	for i := range w.grids {
		frozen.grids[i].buckets = w.grids[i].buckets.Freeze()
	}
	return frozen
}

func (w *Window) freeze() parted { return w.Freeze() }

// grid returns the grid of a width, which it adds if need be. That invalidates
// pointers to the others.
func (w *Window) grid(width int64) *grid {
	i := 0
	for i < len(w.grids) && w.grids[i].width < width {
		i++
	}
	if i == len(w.grids) || w.grids[i].width != width {
		w.grids = slices.Insert(w.grids, i, grid{width, rollup.New[counter.Sketch](w.version)})
	}
	return &w.grids[i]
}

// settle rebuilds rollups after buckets were dropped or loaded.
func (w *Window) settle() {
	w.grids = slices.DeleteFunc(w.grids, func(g grid) bool { return g.buckets.Len() == 0 })
	for i := range w.grids {
		w.grids[i].buckets.Settle()
	}
}

func (w *Window) emptySketch() counter.Sketch { return w.settings.New() }
