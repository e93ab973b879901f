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

// CheckRetention says why Retention cannot be answered, if it cannot.
func (s Streams) CheckRetention(p *Period) error {
	if steps := p.Steps(); steps*(steps+1)/2 > MaxRows {
		return fmt.Errorf("the reply would have more than %d cells; use a longer STEP or a shorter range", MaxRows)
	}
	return s.checkResolution("STEP", p.Step, p.From, p.To)
}

// Retention returns a cohort for each step of a period.
func (s Streams) Retention(ctx context.Context, p *Period) ([]Cohort, error) {
	edges, err := s.edges(p)
	if err != nil {
		return nil, err
	}
	spec, err := s.Spec()
	if err != nil {
		return nil, err
	}
	cohorts := make([]Cohort, len(edges)-1)
	sketches := make([]counter.Sketch, len(cohorts))
	parallel := len(cohorts) > 4
	err = spread(ctx, len(cohorts), parallel, func(w *worker, i int) {
		w.use(s, spec)
		cohorts[i] = Cohort{From: edges[i], Returned: make([]uint64, len(cohorts)-1-i)}
		step := w.add(w.reset(&w.running), edges[i], edges[i+1])
		sketches[i], cohorts[i].Size = step.Sketch(), w.estimate(step, false).Count
	})
	if err != nil {
		return nil, err
	}
	return cohorts, spread(ctx, len(cohorts), parallel, func(w *worker, i int) {
		for later := range cohorts[i].Returned {
			if j := i + 1 + later; cohorts[i].Size > 0 && cohorts[j].Size > 0 {
				overlap, err := counter.Compare(spec, sketches[i], sketches[j])
				if err != nil {
					w.fail(err)
				}
				cohorts[i].Returned[later] = min(overlap.Both, cohorts[i].Size, cohorts[j].Size)
			}
		}
	})
}
