// Package tally counts the distinct identifiers of events by stream and step,
// in the sketch that a server gives a new key, and prints the counts. One
// goroutine at a time may use a Tally.
package tally

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/sketchdb/sketchdb/internal/analytics"
	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/internal/ingest"
	"github.com/sketchdb/sketchdb/internal/timespec"
)

// Options say which rows to make.
type Options struct {
	Step    timespec.Duration // zero for one row a stream
	Zone    *time.Location
	Timed   bool // the events have times, as they must for a Step
	Streams bool // the events have a By
}

// Tally holds a sketch for each stream and step that has events.
type Tally struct {
	o           Options
	calendar    *calendar // nil if there is no step
	streams     map[string]*stream
	current     *stream
	sketches    int64 // in the streams' maps
	first, last sighting
}

type stream struct {
	name     string
	sketches map[int64]counter.Sketch // by the start of the step
	// Neighbouring events mostly share a step.
	step   span
	sketch counter.Sketch
}

// sighting lets an error point at a stray time.
type sighting struct {
	at, line int64
	file     string
}

// New returns an empty Tally.
func New(o Options) (t *Tally, err error) {
	t = &Tally{o: o, streams: map[string]*stream{}, first: sighting{at: timespec.MaxUnix + 1}, last: sighting{at: -1}}
	if !o.Streams {
		t.choose(nil) // no events are a count of 0
	}
	if o.Step != (timespec.Duration{}) {
		t.calendar, err = newCalendar(o.Step, o.Zone)
	}
	return t, err
}

// Add counts events from a file. It fails once there are sure to be too many rows.
func (t *Tally) Add(file string, events []ingest.Event) error {
	for i := range events {
		e := &events[i]
		if e.Time < t.first.at {
			t.first = sighting{e.Time, e.Line, file}
		}
		if e.Time > t.last.at {
			t.last = sighting{e.Time, e.Line, file}
		}
		if t.current == nil || t.current.name != string(e.By) {
			t.choose(e.By)
		}
		s := t.current
		if !s.step.holds(e.Time) {
			t.move(s, e.Time)
		}
		s.sketch.AddHash(counter.Plain.Hash.Sum(e.ID))
	}
	steps := int64(1)
	if t.calendar != nil {
		// A zone can lose a day, and this must not count too many.
		steps = max((t.last.at-t.first.at-day)/t.calendar.longest(), 1)
	}
	return t.checkRows(steps)
}

func (t *Tally) choose(name []byte) {
	if t.current = t.streams[string(name)]; t.current == nil {
		t.current = &stream{name: string(name)}
		t.streams[t.current.name] = t.current
	}
}

func (t *Tally) move(s *stream, at int64) {
	if t.calendar == nil {
		s.step, s.sketch = span{0, timespec.MaxUnix + 1}, counter.Plain.New()
		return
	}
	s.step = t.calendar.step(at)
	if s.sketch = s.sketches[s.step.from]; s.sketch == nil {
		if s.sketches == nil {
			s.sketches = map[int64]counter.Sketch{}
		}
		s.sketch = counter.Plain.New()
		s.sketches[s.step.from] = s.sketch
		t.sketches++
	}
}

func (t *Tally) checkRows(steps int64) error {
	const tooMany = "the answer would have more than 1,000,000 rows"
	switch {
	case max(steps*int64(len(t.streams)), t.sketches) <= analytics.MaxRows:
		return nil
	case t.calendar == nil:
		return fmt.Errorf("%s: give --by a column with fewer values", tooMany)
	}
	streams := ""
	if t.o.Streams {
		streams = fmt.Sprintf(", for each of %d values of --by", len(t.streams))
	}
	return fmt.Errorf("%s: steps of %s from %s (%s:%d) to %s (%s:%d)%s; use a longer --step, or mend a stray time", tooMany, t.o.Step,
		t.iso(t.first.at), t.first.file, t.first.line, t.iso(t.last.at), t.last.file, t.last.line, streams)
}

func (t *Tally) iso(at int64) string {
	local := time.Unix(at, 0).In(t.o.Zone)
	if _, offset := local.Zone(); offset%60 != 0 {
		local = local.UTC() // ISO 8601 has no seconds in an offset
	}
	return local.Format(time.RFC3339)
}

// steps runs from the first event's step to the last's.
func (t *Tally) steps() ([]span, error) {
	if t.calendar == nil {
		return []span{{t.first.at, t.last.at + 1}}, nil
	}
	var steps []span
	for at := t.first.at; at <= t.last.at; at = steps[len(steps)-1].to {
		steps = append(steps, t.calendar.step(at))
		if err := t.checkRows(int64(len(steps))); err != nil {
			return nil, err
		}
	}
	return steps, nil
}

// row has empty times if none were read.
type row struct {
	stream, from, to string
	count            uint64
}

// rows gives every step of every stream, in byte order of the streams.
func (t *Tally) rows(steps []span) iter.Seq[row] {
	return func(yield func(row) bool) {
		for _, name := range slices.Sorted(maps.Keys(t.streams)) {
			s := t.streams[name]
			for _, step := range steps {
				r, sketch := row{stream: name}, s.sketch
				if t.o.Timed && step.from < step.to {
					r.from, r.to = t.iso(step.from), t.iso(step.to)
				}
				if t.calendar != nil {
					sketch = s.sketches[step.from]
				}
				if sketch != nil {
					estimate, _ := sketch.Estimate() // only a LINEAR bitmap can fail
					r.count = estimate.Count
				}
				if !yield(r) {
					return
				}
			}
		}
	}
}
