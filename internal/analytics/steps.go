package analytics

import (
	"sort"
	"time"

	"github.com/sketchdb/sketchdb/internal/timespec"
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
