package analytics

import (
	"context"
	"slices"

	"github.com/sketchdb/sketchdb/internal/counter"
)

// A query over streams that are elsewhere has them cut into segments: one sketch
// for each stretch between two times at which the plan reads.

// Cuts returns the times at which a plan's reads start and end, in order.
func (q *Query) Cuts(p *Plan) []int64 {
	if q.Mode == InStep && !q.stepped() {
		return []int64{q.From, q.To}
	}
	cuts := slices.Clone(p.starts)
	for _, row := range p.rows {
		if cuts = append(cuts, row.To); q.Mode != Rolling {
			cuts = append(cuts, row.From)
		}
	}
	slices.Sort(cuts)
	return slices.Compact(cuts)
}

// Segments passes each the union of the streams between two neighbouring cuts,
// where it is not empty. each may be called from several goroutines at once, and
// must not keep the sketch.
func (s Streams) Segments(ctx context.Context, spec counter.Spec, cuts []int64, each func(i int, segment counter.Sketch) error) error {
	sources := s.sources()
	return spread(ctx, len(cuts)-1, len(cuts)*len(s) > largeQuery, func(w *worker, i int) {
		w.use(sources, spec)
		if segment := w.add(w.reset(&w.running), cuts[i], cuts[i+1]).Sketch(); segment != nil {
			if err := each(i, segment); err != nil {
				w.fail(err)
			}
		}
	})
}

// segments stands in for the streams that it was cut from.
type segments struct {
	cuts     []int64
	sketches []counter.Sketch // nil where empty
}

func (s segments) between(from, to int64) []counter.Sketch {
	i, _ := slices.BinarySearch(s.cuts, from)
	j, _ := slices.BinarySearch(s.cuts, to)
	return s.sketches[i:j]
}

func (s segments) Cover(from, to int64, parts []counter.Sketch) []counter.Sketch {
	for _, sketch := range s.between(from, to) {
		if sketch != nil {
			parts = append(parts, sketch)
		}
	}
	return parts
}

// RunSegments returns a plan's rows, given each shard's segments at its Cuts.
func (q *Query) RunSegments(ctx context.Context, p *Plan, shards [][]counter.Sketch) ([]Row, error) {
	cuts := q.Cuts(p)
	for _, sketches := range shards {
		p.sources = append(p.sources, segments{cuts, sketches})
	}
	return p.rows, q.count(ctx, []*Plan{p})
}
