package analytics

import (
	"context"
	"math"
	"runtime"
	"slices"

	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/internal/timespec"
)

// Mode says what each row counts.
type Mode uint8

// The modes.
const (
	InStep     Mode = iota
	Rolling         // the window that ends with the step
	Cumulative      // everything from the start to the step's end
	New             // those first seen in the step
)

// Query asks for a count for each step of a period.
type Query struct {
	Period
	Mode   Mode
	Window timespec.Duration // for Rolling
	Bounds bool              // fill in Low and High
}

// Row is one step: its edges, and the count with its 95% interval.
type Row struct {
	From, To int64
	counter.Estimate
}

// largeQuery is a number of steps times streams.
const largeQuery = 16

// Large reports whether a query over this many streams is worth every core, and
// too long to hold locks for.
func (q *Query) Large(streams int) bool { return q.Steps()*streams > largeQuery }

// Run returns the rows of each series.
func (q *Query) Run(ctx context.Context, series []Streams) ([][]Row, error) {
	m, err := q.marks(len(series))
	if err != nil {
		return nil, err
	}
	plans, answer := make([]*Plan, len(series)), make([][]Row, len(series))
	for i, s := range series {
		if plans[i], err = q.planStreams(s, m); err != nil {
			return nil, err
		}
		answer[i] = plans[i].rows
	}
	return answer, q.count(ctx, plans)
}

// chunk is the rows of one series that one worker fills.
type chunk struct {
	*Plan
	from, to int
}

func (q *Query) count(ctx context.Context, plans []*Plan) error {
	var chunks []chunk
	sources := 0
	for _, p := range plans {
		size := q.chunkSize(len(p.rows), len(plans))
		for from := 0; from < len(p.rows); from += size {
			chunks = append(chunks, chunk{p, from, min(from+size, len(p.rows))})
		}
		sources += len(p.sources)
	}
	return spread(ctx, len(chunks), q.Large(sources), func(w *worker, i int) {
		c := chunks[i]
		switch w.use(c.sources, c.Spec); q.Mode {
		case InStep:
			q.countSteps(w, c)
		case Rolling:
			q.countWindows(w, c)
		default:
			q.countRunning(w, c)
		}
	})
}

// chunkSize trades spreading the work against what each chunk repeats: the rows
// of a rolling or running count build on each other.
func (q *Query) chunkSize(rows, series int) int {
	cores := runtime.GOMAXPROCS(0)
	share := (rows*series + cores - 1) / cores
	if q.Mode == InStep {
		return min(max(share, 1), maxBlock)
	}
	return min(max(share, 8), 256)
}

// streamsAtOnce is how many streams' trees stay in the cache while all the rows
// of a chunk are read from them.
const streamsAtOnce = 64

func (q *Query) countSteps(w *worker, c chunk) {
	if len(c.sources) > streamsAtOnce && q.stepped() {
		rows, unions := c.rows[c.from:c.to], w.block()
		for i := range rows {
			w.reset(&unions[i])
		}
		for w.sources = range slices.Chunk(c.sources, streamsAtOnce) {
			for i, row := range rows {
				w.add(&unions[i], row.From, row.To)
			}
		}
		for i := range rows {
			rows[i].Estimate = w.estimate(&unions[i], q.Bounds)
		}
		return
	}
	for i := c.from; i < c.to; i++ {
		row := &c.rows[i]
		from, to := row.From, row.To
		if !q.stepped() {
			from, to = q.From, q.To // each key widens to its own buckets
		}
		if part, only := w.single(from, to); only && part != nil && !w.spec.Empirical {
			var err error
			if row.Estimate, err = part.Estimate(); err != nil {
				w.fail(err)
			}
		} else {
			row.Estimate = w.estimate(w.add(w.reset(&w.running), from, to), q.Bounds)
		}
	}
}

func (q *Query) countRunning(w *worker, c chunk) {
	total := w.add(w.reset(&w.running), c.rows[0].From, c.rows[c.from].From)
	before := w.estimate(total, true)
	for i := c.from; i < c.to; i++ {
		row := &c.rows[i]
		if q.Mode == Cumulative {
			row.Estimate = w.estimate(w.add(total, row.From, row.To), q.Bounds)
			continue
		}
		step := w.add(w.reset(&w.other), row.From, row.To)
		total.AddUnion(step)
		now := w.estimate(total, true)
		row.Count, row.Low, row.High = growth(before, now, w.estimate(step, true))
		before = now
	}
}

// growth estimates how much a step added to a running count. The two estimates
// share their error, so that of the difference is only what the step added to
// the variance. That is in proportion to the true gain, not to the estimate, so
// the upper bound is a score interval: a step that moved no register may still
// hold a few registers' worth.
func growth(before, now, step counter.Estimate) (count, low, high uint64) {
	squaredMargin := func(r counter.Estimate) float64 { return float64(r.High-r.Count) * float64(r.High-r.Count) }
	gain, total := max(float64(now.Count)-float64(before.Count), 0), float64(max(now.Count, 1))
	perElement := squaredMargin(now) * (total + float64(before.Count)) / (total * total)
	// The second term is the larger in the step where the sketch turns dense.
	added := max(perElement*gain, squaredMargin(now)-squaredMargin(before))
	count = min(uint64(gain), step.Count)
	low = min(uint64(max(gain-math.Sqrt(added), 0)), step.Low, count)
	high = max(min(uint64(math.Ceil(gain+perElement/2+math.Sqrt(added+perElement*perElement/4))), step.High), count)
	return count, low, high
}
