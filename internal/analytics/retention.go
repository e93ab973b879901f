package analytics

import (
	"context"
	"fmt"

	"github.com/sketchdb/sketchdb/internal/counter"
)

// Cohort is those seen in one step.
type Cohort struct {
	From     int64
	Size     uint64
	Returned []uint64 // how many of them were seen 1, 2, ... steps later
}

// Retention returns a cohort for each step of a period.
func (s Streams) Retention(ctx context.Context, period Period) ([]Cohort, error) {
	if steps := period.Steps(); steps*(steps+1)/2 > MaxRows {
		return nil, fmt.Errorf("the reply would have more than %d cells; use a longer STEP or a shorter range", MaxRows)
	}
	q := Query{Period: period}
	m, err := q.marks(1)
	if err != nil {
		return nil, err
	}
	p, err := q.planStreams(s, m)
	if err != nil {
		return nil, err
	}
	cohorts := make([]Cohort, len(p.rows))
	sketches := make([]counter.Sketch, len(cohorts))
	parallel := len(cohorts) > 4
	err = spread(ctx, len(cohorts), parallel, func(w *worker, i int) {
		w.use(p.sources, p.Spec)
		cohorts[i] = Cohort{From: p.rows[i].From, Returned: make([]uint64, len(cohorts)-1-i)}
		step := w.add(w.reset(&w.running), p.rows[i].From, p.rows[i].To)
		sketches[i], cohorts[i].Size = step.Sketch(), w.estimate(step, false).Count
	})
	if err != nil {
		return nil, err
	}
	return cohorts, spread(ctx, len(cohorts), parallel, func(w *worker, i int) {
		for later := range cohorts[i].Returned {
			if j := i + 1 + later; cohorts[i].Size > 0 && cohorts[j].Size > 0 {
				overlap, err := counter.Compare(p.Spec, sketches[i], sketches[j])
				if err != nil {
					w.fail(err)
				}
				cohorts[i].Returned[later] = min(overlap.Both, cohorts[i].Size, cohorts[j].Size)
			}
		}
	})
}
