package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding"

	"github.com/sketchdb/sketchdb/internal/ingest/stamp"
)

const (
	batchSize = 1024
	// pause is how long a pipe must be silent before we decide from what is there.
	pause = 200 * time.Millisecond
)

var (
	errNoID   = errors.New("the identifier is empty")
	errNoTime = errors.New("the time is empty")
)

// collector runs one Read: it cleans rows, reads their times and batches them.
type collector struct {
	ctx      context.Context
	src      *source
	o        Options
	encoding encoding.Encoding
	feed     *feed
	plan     plan
	batch    func([]Event) error
	events   []Event
	stopped  error // ends the Read as it is

	times     *stamp.Parser // nil if times are not read
	unsettled bool
	held      []row
	heldBytes int
	heldSince time.Time
	spelling  string // as last announced
	joined    []byte

	warnedLegacy, warnedHeld bool
}

func newCollector(ctx context.Context, src *source, o Options, batch func([]Event) error) (*collector, error) {
	if !slices.Contains([]string{"", "csv", "tsv", "jsonl", "access", "list"}, o.Input) {
		return nil, fmt.Errorf("unknown --input %q: use csv, tsv, jsonl, access or list", o.Input)
	}
	if o.Zone == nil {
		o.Zone = time.UTC
	}
	o.NeedTime = o.NeedTime || o.Time != ""
	c := &collector{ctx: ctx, src: src, o: o, batch: batch, events: make([]Event, 0, batchSize), unsettled: o.NeedTime}
	var err error
	if c.encoding, err = encodingNamed(o.Encoding); err == nil && o.NeedTime {
		c.times, err = stamp.New(o.TimeFormat, o.Zone)
	}
	return c, err
}

func (c *collector) run() error {
	ctx, cancel := context.WithCancel(c.ctx)
	defer cancel()
	c.feed = startFeed(ctx, c.src, c.encoding)
	queue, err := c.sample()
	if err != nil {
		return err
	}
	c.notice(c.plan.summary)
	cur := newCursor(c.plan, c.accept, c.reject)
	for c.stopped == nil {
		var b block
		if len(queue) > 0 {
			b, queue = queue[0], queue[1:]
		} else {
			b = c.next(len(c.held) > 0 && !c.warnedHeld || cur.swallowing())
		}
		switch {
		case errors.Is(b.err, errIdle):
			if cur.swallowing() {
				cur.finish()
			}
		case errors.Is(b.err, io.EOF):
			cur.finish()
			if c.flush(); len(c.held) > 0 && c.stopped == nil {
				if err := c.settle(); err != nil {
					return err
				}
			}
			return c.stopped
		case b.err != nil:
			cur.stop()
			return b.err
		}
		cur.walk(b)
		c.flush()
		if err := c.reviewHeld(); err != nil {
			return err
		}
	}
	return c.stopped
}

func (c *collector) next(impatient bool) block {
	var patience time.Duration
	if impatient && c.src.pipe {
		patience = pause
	}
	b := c.feed.next(c.ctx, patience)
	if n := c.feed.raw.Swap(0); n > 0 && c.o.Progress != nil {
		c.o.Progress(n)
	}
	return b
}

func (c *collector) notice(text string) {
	if c.o.Notice != nil {
		c.o.Notice(c.src.name + ": " + text)
	}
}

func (c *collector) reject(line int64, err error) {
	switch {
	case c.stopped != nil:
	case c.o.BadRow != nil:
		c.o.BadRow(c.src.name, line, err)
	default:
		c.stopped = fmt.Errorf("%s:%d: %w", c.src.name, line, err)
	}
}

// clean returns a field as trimmed UTF-8.
func (c *collector) clean(field []byte, line int64) []byte {
	if !isASCII(field) && !utf8.Valid(field) {
		field = fromLegacy(field)
		if !c.warnedLegacy {
			c.warnedLegacy = true
			c.notice(fmt.Sprintf("line %d is not UTF-8, and was read as Windows-1252 (%.40q); if that is wrong, give --encoding", line, field))
		}
	}
	return trim(field)
}

func (c *collector) accept(r *row) {
	if r.id = c.clean(r.id, r.line); len(r.id) == 0 {
		c.reject(r.line, errNoID)
		return
	}
	if len(r.by) > 0 {
		r.by = c.clean(r.by, r.line)
	}
	if c.times != nil {
		if r.time = c.timeOf(r); len(r.time) == 0 {
			c.reject(r.line, errNoTime)
			return
		}
	}
	if !c.unsettled {
		c.emit(r)
		return
	}
	c.hold(r)
}

// timeOf returns the row's time as one value, valid until the next call.
func (c *collector) timeOf(r *row) []byte {
	date := c.clean(r.time, r.line)
	if len(r.clock) == 0 || len(date) == 0 {
		return date
	}
	c.joined = append(append(append(c.joined[:0], date...), ' '), c.clean(r.clock, r.line)...)
	return trim(c.joined)
}

func (c *collector) emit(r *row) {
	var unix int64
	if c.times != nil {
		var err error
		if unix, err = c.times.Parse(r.time); err != nil {
			c.reject(r.line, err)
			return
		}
	}
	// Filled in place: building an Event and copying it stalls the processor.
	c.events = c.events[:len(c.events)+1]
	e := &c.events[len(c.events)-1]
	e.ID, e.By, e.Time, e.Line = r.id, r.by, unix, r.line
	if len(c.events) == batchSize {
		c.flush()
	}
}

func (c *collector) flush() {
	if len(c.events) > 0 && c.stopped == nil {
		c.stopped = c.batch(c.events)
	}
	c.events = c.events[:0]
}
