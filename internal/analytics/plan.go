package analytics

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/internal/timespec"
	"github.com/sketchdb/sketchdb/store"
)

// ErrTooManyRows refuses an answer of more than MaxRows.
var ErrTooManyRows = fmt.Errorf("the reply would have more than %d rows; use a longer STEP, a shorter range or fewer keys", MaxRows)

// marks are the times at which a query cuts, by the calendar.
type marks struct {
	// Edges are where the steps start, and the two after the last.
	Edges []int64
	// Starts, in a rolling query, are those of the windows that end with each step
	// and with the one after, and then of the window that ends with the range.
	Starts []int64
}

func (q *Query) marks(series int) (m marks, err error) {
	steps := q.Steps()
	if steps*max(series, 1) > MaxRows {
		return m, ErrTooManyRows
	}
	for i := range steps {
		m.Edges = append(m.Edges, q.edge(i))
	}
	m.Edges = append(m.Edges, min(q.edge(steps), store.EndOfTime), min(q.edge(steps+1), 2*store.EndOfTime))
	if q.Mode == Rolling {
		for i := range steps + 1 {
			m.Starts = append(m.Starts, q.windowStart(q.edge(i+1)))
		}
		end := q.To
		if q.Open {
			end--
		}
		m.Starts = append(m.Starts, q.windowStart(end))
	}
	return m, nil
}

func (q *Query) windowStart(end int64) int64 { return max(q.Window.Shift(end, -1, q.Zone), 0) }

// Outline is all that planning a query needs to know of some streams. Its size
// does not depend on theirs.
type Outline struct {
	Streams int
	Spec    counter.Spec
	// The widths of the coarsest buckets that the steps and the windows touch.
	StepResolution, WindowResolution int64
	// Floors are the marks rounded down to buckets, and End the range's end rounded up.
	Floors marks
	End    int64
}

// Outline describes streams for Plan.
func (q *Query) Outline(s Streams) (Outline, error) {
	m, err := q.marks(1)
	if err != nil {
		return Outline{}, err
	}
	return q.outline(s, m)
}

func (q *Query) outline(s Streams, m marks) (o Outline, err error) {
	o = Outline{Streams: len(s), Floors: marks{slices.Clone(m.Edges), slices.Clone(m.Starts)}, End: q.To}
	for _, w := range s { // one stream at a time, as there may be too many for the cache
		for i, at := range m.Edges {
			o.Floors.Edges[i] = min(o.Floors.Edges[i], w.Floor(at))
		}
		for i, at := range m.Starts {
			o.Floors.Starts[i] = min(o.Floors.Starts[i], w.Floor(at))
		}
		o.End, o.StepResolution = max(o.End, w.Ceil(q.To)), max(o.StepResolution, w.Resolution(q.From, q.To))
		if q.Mode == Rolling {
			o.WindowResolution = max(o.WindowResolution, w.Resolution(m.start(0, len(m.Edges)-2), q.To))
		}
	}
	o.Spec, err = s.spec()
	return o, err
}

// start returns where the window of row i of n starts. The last step's window
// ends with the range.
func (m marks) start(i, n int) int64 {
	if steps := len(m.Edges) - 2; i < n-1 || i >= steps {
		return m.Starts[i]
	}
	return m.Starts[len(m.Starts)-1]
}

func (o *Outline) join(other Outline) (err error) {
	if len(other.Floors.Edges) != len(o.Floors.Edges) || len(other.Floors.Starts) != len(o.Floors.Starts) {
		return errors.New("shards disagree on the number of steps; are all nodes of one version?")
	}
	for i, at := range other.Floors.Edges {
		o.Floors.Edges[i] = min(o.Floors.Edges[i], at)
	}
	for i, at := range other.Floors.Starts {
		o.Floors.Starts[i] = min(o.Floors.Starts[i], at)
	}
	o.StepResolution, o.WindowResolution = max(o.StepResolution, other.StepResolution), max(o.WindowResolution, other.WindowResolution)
	if o.Streams == 0 {
		o.Spec = other.Spec
	} else if other.Streams > 0 {
		o.Spec, err = o.Spec.Join(other.Spec)
	}
	o.Streams, o.End = o.Streams+other.Streams, max(o.End, other.End)
	return err
}

// Plan is one series of a query, with its rows laid on the edges of buckets.
type Plan struct {
	Spec    counter.Spec
	rows    []Row
	starts  []int64 // of each row's window
	sources []source
}

// Plan lays out one series over all the streams that the outlines describe.
func (q *Query) Plan(outlines []Outline) (*Plan, error) {
	m, err := q.marks(1)
	if err != nil {
		return nil, err
	}
	whole, err := q.outline(nil, m)
	for i := 0; i < len(outlines) && err == nil; i++ {
		err = whole.join(outlines[i])
	}
	if err != nil {
		return nil, err
	}
	return q.plan(&whole, m)
}

// planStreams is Outline and Plan for streams that are at hand.
func (q *Query) planStreams(s Streams, m marks) (*Plan, error) {
	o, err := q.outline(s, m)
	if err != nil {
		return nil, err
	}
	p, err := q.plan(&o, m)
	if err == nil {
		p.sources = s.sources()
	}
	return p, err
}

func (q *Query) plan(o *Outline, m marks) (*Plan, error) {
	if q.stepped() && shortest(q.Step) < o.StepResolution {
		return nil, errTooFine("STEP", q.Step, o.StepResolution)
	}
	if q.Mode == Rolling && shortest(q.Window) < o.WindowResolution {
		return nil, errTooFine("WINDOW", q.Window, o.WindowResolution)
	}
	edges := q.rowEdges(o)
	p := &Plan{Spec: o.Spec, rows: make([]Row, len(edges)-1)}
	for i := range p.rows {
		if p.rows[i].From, p.rows[i].To = edges[i], edges[i+1]; q.Mode == Rolling {
			p.starts = append(p.starts, min(o.Floors.start(i, len(p.rows)), edges[i+1]))
		}
	}
	return p, q.checkRows(p, o, m)
}

func errTooFine(what string, d timespec.Duration, resolution int64) error {
	return fmt.Errorf("%s %s is finer than the data in that range, which has a resolution of %s", what, d, timespec.Format(resolution))
}

// rowEdges returns where the rows start, and where the last ends. Inner edges
// round down, so that no bucket is in two steps.
func (q *Query) rowEdges(o *Outline) []int64 {
	floors := o.Floors.Edges
	steps := len(floors) - 2
	switch {
	case steps == 0:
		return []int64{q.From}
	case q.stepped() && floors[steps] < o.End && floors[steps+1] <= o.End:
		steps++ // rounding has left a whole step over, which gets a row of its own
	}
	return append(floors[:steps], o.End)
}

// checkRows refuses, rather than counts as 0, a step or a window that daylight
// saving shortens so that rounding leaves it no bucket. The last row always has
// one, as its end rounds up.
func (q *Query) checkRows(p *Plan, o *Outline, m marks) error {
	for i := range len(p.rows) - 1 {
		row, end := p.rows[i], m.Edges[i+1]
		if row.From == row.To {
			if err := q.checkLength("STEP", m.Edges[i], end, o.StepResolution); err != nil {
				return err
			}
		}
		if q.Mode == Rolling && p.starts[i] == row.To {
			if err := q.checkLength("WINDOW", m.Starts[i], end, o.WindowResolution); err != nil {
				return err
			}
		}
	}
	return nil
}

func (q *Query) checkLength(what string, from, to, resolution int64) error {
	if from >= to || to-from >= resolution {
		return nil
	}
	return fmt.Errorf("the %s at %s lasts %s, and the data there has a resolution of %s; use TZ UTC or a longer %[1]s",
		what, time.Unix(from, 0).In(q.Zone).Format(time.RFC3339), timespec.Format(to-from), timespec.Format(resolution))
}
