// Package analytics answers questions over many ranges of windowed keys: series,
// rolling windows and retention. The windows must not change meanwhile, so a
// caller either holds their locks or passes frozen copies. Large questions are
// spread over all cores.
package analytics

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/store"
)

// Streams are windowed keys that are counted as one.
type Streams []*store.Window

// source is a windowed key, or the segments of some that are elsewhere.
type source interface {
	Cover(from, to int64, parts []counter.Sketch) []counter.Sketch
}

func (s Streams) sources() []source {
	sources := make([]source, len(s))
	for i, w := range s {
		sources[i] = w
	}
	return sources
}

// spec returns how the streams merge, or why they cannot.
func (s Streams) spec() (spec counter.Spec, err error) {
	if len(s) == 0 {
		return counter.Plain, nil
	}
	spec = s[0].Settings().Parts()
	for i := 1; i < len(s) && err == nil; i++ {
		spec, err = spec.Join(s[i].Settings().Parts())
	}
	return spec, err
}

// partsAtOnce bounds the sketches gathered for one merge, to stay in the cache.
const partsAtOnce = 256

// worker is one goroutine's scratch space.
type worker struct {
	sources []source
	spec    counter.Spec
	fail    context.CancelCauseFunc

	parts          []counter.Sketch
	running, other counter.Union
	unions         []counter.Union

	parallel bool
	rested   time.Time
}

// rest lets the scheduler poll the network. With every core busy it does so only
// every 10 ms, and runtime.Gosched does not make it.
func (w *worker) rest() {
	if w.parallel && time.Since(w.rested) > 500*time.Microsecond {
		time.Sleep(2 * time.Microsecond)
		w.rested = time.Now()
	}
}

var workers = sync.Pool{New: func() any { return new(worker) }}

func (w *worker) use(sources []source, spec counter.Spec) { w.sources, w.spec = sources, spec }

func (w *worker) reset(u *counter.Union) *counter.Union {
	u.Reset(w.spec)
	return u
}

// block returns maxBlock unions to be reset and used.
func (w *worker) block() []counter.Union {
	if w.unions == nil {
		w.unions = make([]counter.Union, maxBlock)
	}
	return w.unions
}

// estimate ends the whole query if there is none.
func (w *worker) estimate(u *counter.Union, bounds bool) counter.Estimate {
	e, err := u.Estimate(bounds)
	if err != nil {
		w.fail(err)
	}
	return e
}

// add merges a range of the streams into u.
func (w *worker) add(u *counter.Union, from, to int64) *counter.Union {
	for i, stream := range w.sources {
		if w.parts = stream.Cover(from, to, w.parts); len(w.parts) >= partsAtOnce || i == len(w.sources)-1 {
			u.Add(w.parts...)
			clear(w.parts)
			w.parts = w.parts[:0]
			w.rest()
		}
	}
	return u
}

// sketch returns a range of the streams as one sketch, to be read only, or nil
// if it is empty.
func (w *worker) sketch(from, to int64) counter.Sketch {
	if part, only := w.single(from, to); only {
		return part
	}
	return w.add(w.reset(&w.other), from, to).Sketch()
}

// single reports whether a range needs no merge, and returns its sketch if it
// has one.
func (w *worker) single(from, to int64) (part counter.Sketch, only bool) {
	if len(w.sources) != 1 {
		return nil, false
	}
	parts := w.sources[0].Cover(from, to, w.parts)
	if len(parts) == 1 {
		part = parts[0]
	}
	clear(parts)
	w.parts = parts[:0]
	return part, len(parts) <= 1
}

// spread runs tasks 0 to n-1, on every core if parallel, until ctx ends. A panic
// in one is raised again in the caller.
func spread(ctx context.Context, n int, parallel bool, task func(w *worker, i int)) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var next atomic.Int64
	var failure atomic.Pointer[string]
	work := func() {
		defer func() {
			if cause := recover(); cause != nil {
				failure.Store(new(fmt.Sprintf("%v\n%s", cause, debug.Stack())))
			}
		}()
		w := workers.Get().(*worker)
		if w.fail, w.parallel = fail, parallel; parallel {
			w.rested = time.Now()
		}
		for i := int(next.Add(1) - 1); i < n && ctx.Err() == nil && failure.Load() == nil; i = int(next.Add(1) - 1) {
			task(w, i)
			w.rest()
		}
		w.sources = nil
		workers.Put(w)
	}
	var helpers sync.WaitGroup
	for i := 1; parallel && i < min(n, runtime.GOMAXPROCS(0)); i++ {
		helpers.Go(work)
	}
	work()
	if helpers.Wait(); failure.Load() != nil {
		panic(*failure.Load())
	}
	return context.Cause(ctx)
}
