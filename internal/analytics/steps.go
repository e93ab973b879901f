package analytics

import (
	"fmt"
	"slices"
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
	if resolution := s.resolution(from, to); shortest(d) < resolution {
		return fmt.Errorf("%s %s is finer than the data in that range, which has a resolution of %s", what, d, timespec.Format(resolution))
	}
	return nil
}

// resolution returns the width of the coarsest bucket in a range.
func (s Streams) resolution(from, to int64) (width int64) {
	for _, w := range s {
		width = max(width, w.Resolution(from, to))
	}
	return width
}

// edges returns where the steps start, and where the last ends, on the edges of
// buckets. Inner edges round down, so that no bucket is in two steps. A step
// that daylight saving shortens may then be left with no bucket, and is refused
// rather than counted as 0.
func (s Streams) edges(p *Period) ([]int64, error) {
	steps := p.Steps()
	edges := make([]int64, 0, steps+2)
	for i := range steps {
		edges = append(edges, p.edge(i))
	}
	nominal := slices.Clone(edges)
	for _, w := range s { // one stream at a time, as there may be too many for the cache
		for i, at := range nominal {
			edges[i] = min(edges[i], w.Floor(at))
		}
	}
	for i := 1; i < steps; i++ {
		if edges[i] == edges[i-1] {
			from, to := nominal[i-1], nominal[i]
			if resolution := s.resolution(from, to); from < to && to-from < resolution {
				return nil, fmt.Errorf("the step at %s lasts %s, and the data there has a resolution of %s; use TZ UTC or a longer STEP",
					time.Unix(from, 0).In(p.Zone).Format(time.RFC3339), timespec.Format(to-from), timespec.Format(resolution))
			}
		}
	}
	if steps == 0 {
		return append(edges, p.From), nil
	}
	end := s.ceil(p.To)
	// Rounding can leave a whole step over, which then gets a row of its own.
	if last := s.floor(min(p.edge(steps), store.EndOfTime)); p.stepped() && last < end && s.floor(min(p.edge(steps+1), 2*store.EndOfTime)) <= end {
		edges = append(edges, last)
	}
	return append(edges, end), nil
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
