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

	"github.com/sketchdb/sketchdb/sketch"
	"github.com/sketchdb/sketchdb/store"
)

// Streams are windowed keys that are counted as one.
type Streams []*store.Window

// Check says why the streams cannot merge, if they cannot.
func (s Streams) Check() error {
	for _, w := range s {
		if a, b := s[0].Settings().Hash, w.Settings().Hash; a != b {
			return fmt.Errorf("keys with different hashes cannot merge: %s and %s", a, b)
		}
	}
	return nil
}

// partsAtOnce bounds the sketches gathered for one merge, to stay in the cache.
const partsAtOnce = 256

// worker is one goroutine's scratch space.
type worker struct {
	streams   Streams
	precision int
	hash      sketch.Hash

	parts          []*sketch.HLLPP
	running, other sketch.Union
	suffixes       []sketch.Union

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

func (w *worker) use(streams Streams) {
	w.streams, w.precision, w.hash = streams, sketch.MaxPrecision, sketch.HashRedis
	for _, stream := range streams {
		settings := stream.Settings()
		w.precision, w.hash = min(w.precision, settings.Precision), settings.Hash
	}
}

func (w *worker) reset(u *sketch.Union) *sketch.Union {
	u.Reset(w.precision, w.hash)
	return u
}

// must is for merges, which cannot fail once Check has passed.
func must(err error) {
	if err != nil {
		panic(err)
	}
}

// add merges a range of the streams into u.
func (w *worker) add(u *sketch.Union, from, to int64) *sketch.Union {
	for i, stream := range w.streams {
		if w.parts = stream.Cover(from, to, w.parts); len(w.parts) >= partsAtOnce || i == len(w.streams)-1 {
			must(u.Add(w.parts...))
			clear(w.parts)
			w.parts = w.parts[:0]
			w.rest()
		}
	}
	return u
}

// sketch returns a range of the streams as one sketch, to be read only, or nil
// if it is empty.
func (w *worker) sketch(from, to int64) *sketch.HLLPP {
	if part, only := w.single(from, to); only {
		return part
	}
	return w.add(w.reset(&w.other), from, to).Sketch()
}

// single reports whether a range needs no merge, and returns its sketch if it
// has one.
func (w *worker) single(from, to int64) (part *sketch.HLLPP, only bool) {
	if len(w.streams) != 1 {
		return nil, false
	}
	parts := w.streams[0].Cover(from, to, w.parts)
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
	var next atomic.Int64
	var failure atomic.Pointer[string]
	work := func() {
		defer func() {
			if cause := recover(); cause != nil {
				failure.Store(new(fmt.Sprintf("%v\n%s", cause, debug.Stack())))
			}
		}()
		w := workers.Get().(*worker)
		if w.parallel = parallel; parallel {
			w.rested = time.Now()
		}
		for i := int(next.Add(1) - 1); i < n && ctx.Err() == nil && failure.Load() == nil; i = int(next.Add(1) - 1) {
			task(w, i)
			w.rest()
		}
		w.streams = nil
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
