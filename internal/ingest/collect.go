package ingest

import (
	"bytes"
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
	batchSize  = 1024
	sampleSize = 64 << 10
	maxHeld    = 16 << 20 // bytes of rows that wait for the time's spelling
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
	c := &collector{ctx: ctx, src: src, o: o, batch: batch, unsettled: o.NeedTime}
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
	cur := cursor{parser: c.plan.newParser(), skip: c.plan.skip, good: c.accept, bad: c.reject}
	for c.stopped == nil {
		var b block
		if len(queue) > 0 {
			b, queue = queue[0], queue[1:]
		} else {
			b = c.next(len(c.held) > 0 && !c.warnedHeld)
		}
		switch {
		case errors.Is(b.err, errIdle):
			if err := c.settle(); err != nil {
				c.warnedHeld = true
				c.notice("holding rows until their times are clear: " + err.Error())
			}
		case errors.Is(b.err, io.EOF):
			cur.finish()
			if len(c.held) > 0 {
				if err := c.settle(); err != nil {
					return err
				}
			}
			return c.stopped
		case b.err != nil:
			return b.err
		}
		cur.walk(b)
		c.flush()
		if c.heldBytes > maxHeld {
			if err := c.scanAhead(); err != nil {
				return err
			}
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

// sample makes the plan from the first blocks, and returns copies of them.
func (c *collector) sample() ([]block, error) {
	var queue []block
	var text []byte
	var began time.Time
	for fresh := false; ; {
		b := c.next(fresh)
		idle, end := errors.Is(b.err, errIdle), errors.Is(b.err, io.EOF)
		if b.err != nil && !idle && !end {
			return nil, b.err
		}
		if fresh = !idle; fresh {
			b.text = bytes.Clone(b.text)
			queue, text = append(queue, b), append(text, b.text...)
		}
		if b.tooLong {
			text = append(text, '\n')
		}
		if began.IsZero() {
			began = time.Now()
		}
		// A steady trickle never pauses, and must not hold up its first rows.
		due := idle || c.src.pipe && time.Since(began) > 2*pause
		if final := end || len(text) >= sampleSize; final || due {
			lines := sampleLines(text)
			var err error
			c.plan, err = detect(lines, c.o)
			if final || err == nil && hasData(lines, c.plan.skip) {
				return queue, err
			}
			if err != nil && countFilled(lines) >= 5 {
				return nil, err
			}
		}
	}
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
	if !utf8.Valid(field) {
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
	const rowSize = 128
	c.held = append(c.held, row{id: bytes.Clone(r.id), by: bytes.Clone(r.by), time: bytes.Clone(r.time), line: r.line})
	c.heldBytes += rowSize + len(r.id) + len(r.by) + len(r.time)
	if c.times.Observe(r.time); c.times.Settled() {
		c.release()
	}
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
	if c.events = append(c.events, Event{r.id, r.by, unix, r.line}); len(c.events) == batchSize {
		c.flush()
	}
}

func (c *collector) flush() {
	if len(c.events) > 0 && c.stopped == nil {
		c.stopped = c.batch(c.events)
	}
	c.events = c.events[:0]
}

func (c *collector) settle() error {
	err := c.times.Settle()
	if err == nil {
		c.release()
	}
	return err
}

// release delivers the rows that waited for the time's spelling.
func (c *collector) release() {
	c.notice("times are " + c.times.String())
	for i := range c.held {
		c.emit(&c.held[i])
	}
	c.flush()
	c.unsettled, c.held, c.heldBytes = false, nil, 0
}

// scanAhead settles the time's spelling once no more rows can be held, by
// reading the file a second time if it can.
func (c *collector) scanAhead() error {
	if c.src.pipe {
		return c.settle()
	}
	ctx, cancel := context.WithCancel(c.ctx)
	defer cancel()
	ahead := startFeed(ctx, c.src, c.encoding)
	cur := cursor{
		parser: c.plan.newParser(), skip: c.plan.skip,
		good: func(r *row) {
			if !c.times.Settled() {
				c.times.Observe(c.timeOf(r))
			}
		},
		bad: func(int64, error) {}, // the first reading reports them
	}
	for !c.times.Settled() {
		b := ahead.next(ctx, 0)
		if errors.Is(b.err, io.EOF) {
			break
		} else if b.err != nil {
			return b.err
		}
		cur.walk(b)
	}
	return c.settle()
}
