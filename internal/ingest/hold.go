package ingest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"time"
)

// maxHeld is how many bytes of rows may wait for the time's spelling.
const maxHeld = 8 << 20

// hold keeps a row until some row shows how the times are spelled.
func (c *collector) hold(r *row) {
	const rowSize = 128
	if len(c.held) == 0 {
		c.heldSince = time.Now()
	}
	c.held = append(c.held, row{id: bytes.Clone(r.id), by: bytes.Clone(r.by), time: bytes.Clone(r.time), line: r.line})
	c.heldBytes += rowSize + len(r.id) + len(r.by) + len(r.time)
	if c.times.Observe(r.time); c.times.Settled() {
		c.unsettled = false
		c.release()
	}
}

// reviewHeld keeps the held rows within their bounds of memory and, on a pipe, of time.
func (c *collector) reviewHeld() error {
	switch {
	case c.heldBytes > maxHeld && c.src.pipe:
		return c.settle()
	case c.heldBytes > maxHeld:
		return c.scanAhead()
	case len(c.held) > 0 && c.src.pipe && time.Since(c.heldSince) >= pause:
		// Dates such as 03/03 can go now, though the next row may have to wait.
		if err := c.settle(); err != nil && !c.warnedHeld {
			c.warnedHeld = true
			c.notice("holding rows until their times are clear: " + err.Error())
		}
	}
	return nil
}

// settle releases the held rows, unless one has two meanings.
func (c *collector) settle() error {
	err := c.times.Settle()
	if err == nil {
		c.release()
	}
	return err
}

func (c *collector) release() {
	if spelling := c.times.String(); spelling != c.spelling {
		c.spelling = spelling
		c.notice("times are " + spelling)
	}
	for i := range c.held {
		c.emit(&c.held[i])
	}
	c.flush()
	c.held, c.heldBytes, c.warnedHeld = nil, 0, false
}

// scanAhead looks for the deciding row by reading the file a second time.
func (c *collector) scanAhead() error {
	ctx, cancel := context.WithCancel(c.ctx)
	defer cancel()
	ahead := startFeed(ctx, c.src, c.encoding)
	cur := newCursor(c.plan, func(r *row) {
		if !c.times.Settled() {
			c.times.Observe(c.timeOf(r))
		}
	}, func(int64, error) {}) // the first reading reports bad rows
	for !c.times.Settled() {
		b := ahead.next(ctx, 0)
		if errors.Is(b.err, io.EOF) {
			cur.finish()
			break
		} else if b.err != nil {
			return b.err
		}
		cur.walk(b)
	}
	c.unsettled = false
	return c.settle()
}
