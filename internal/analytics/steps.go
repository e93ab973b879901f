package analytics

import (
	"fmt"
	"sort"
	"time"

	"github.com/sketchdb/sketchdb/internal/timespec"
	"github.com/sketchdb/sketchdb/store"
)

// MaxRows is the most rows, or retention cells, that one answer has.
const MaxRows = 1_000_000

// Period is a range of time cut into steps.
type Period struct {
	// From and To are Unix seconds, and To is excluded.
	From, To int64
	// Open says that the last second is there only to take in the current
	// bucket, and starts no step.
	Open bool
	// Step is zero for a single step.
	Step timespec.Duration
	Zone *time.Location
}

func (p *Period) stepped() bool { return p.Step != timespec.Duration{} }

// edge returns when step i starts by the calendar.
func (p *Period) edge(i int) int64 { return p.Step.Shift(p.From, int64(i), p.Zone) }

// Steps returns the number of steps, or MaxRows+1 if there are more.
func (p *Period) Steps() int {
	if !p.stepped() {
		return 1
	}
	end := p.To
	if p.Open && end-1 > p.From {
		end--
	}
	return sort.Search(MaxRows+1, func(i int) bool { return p.edge(i) >= end })
}

// shortest is the least that a duration lasts, daylight saving aside.
func shortest(d timespec.Duration) int64 { return (d.Months*28+d.Days)*86400 + d.Seconds }

// checkResolution refuses a step or window that the data cannot give.
func (s Streams) checkResolution(what string, d timespec.Duration, from, to int64) error {
	for _, w := range s {
		if resolution := w.Resolution(from, to); shortest(d) < resolution {
			return fmt.Errorf("%s %s is finer than the data in that range, which has a resolution of %s", what, d, timespec.Format(resolution))
		}
	}
	return nil
}

// edges returns where the steps start, and where the last ends, on the edges of
// buckets. Inner edges round down, so that no bucket is in two steps.
func (s Streams) edges(p *Period) []int64 {
	steps := p.Steps()
	edges := make([]int64, 0, steps+2)
	for i := range steps {
		edges = append(edges, s.floor(p.edge(i)))
	}
	if steps == 0 {
		return append(edges, p.From)
	}
	end := s.ceil(p.To)
	// Rounding can leave a whole step over, which then gets a row of its own.
	if last := s.floor(min(p.edge(steps), store.EndOfTime)); p.stepped() && last < end && s.floor(min(p.edge(steps+1), 2*store.EndOfTime)) <= end {
		edges = append(edges, last)
	}
	return append(edges, end)
}

func (s Streams) floor(at int64) int64 {
	edge := at
	for _, w := range s {
		edge = min(edge, w.Floor(at))
	}
	return edge
}

func (s Streams) ceil(at int64) int64 {
	edge := at
	for _, w := range s {
		edge = max(edge, w.Ceil(at))
	}
	return edge
}
