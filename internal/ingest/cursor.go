package ingest

import (
	"bytes"
	"errors"
	"fmt"
)

// row holds the wanted fields of a record, as they stand in the file.
type row struct {
	id, by, time, clock []byte
	line                int64
}

// A parser finds the wanted fields in successive lines.
type parser interface {
	// parse reports whether text completed a row, and if so sets the fields that
	// it was asked for. They point into text, or into memory that is never reused.
	// errOpenQuote asks for the next line.
	parse(text []byte, r *row) (bool, error)
}

// cursor walks blocks through a plan's parser, numbering their lines.
type cursor struct {
	plan
	good func(*row)
	bad  func(line int64, err error)

	parser parser
	line   int64
	row    row
	open   bool   // the record that began on row.line is inside a quote
	inside []byte // its later lines, which are rows if the quote was a mistake
}

func newCursor(p plan, good func(*row), bad func(int64, error)) *cursor {
	return &cursor{plan: p, parser: p.newParser(), good: good, bad: bad}
}

func (c *cursor) walk(b block) {
	if b.tooLong {
		c.finish()
		c.line++
		c.bad(c.line, errLongLine)
	}
	for text := b.text; len(text) > 0; {
		end := bytes.IndexByte(text, '\n')
		if c.line++; c.line > c.skip {
			c.step(text[:end])
		}
		text = text[end+1:]
	}
}

func (c *cursor) step(text []byte) {
	if !c.open {
		c.row.line = c.line
	}
	ok, err := c.parser.parse(text, &c.row)
	switch {
	case err == nil:
		if c.open = false; ok {
			c.good(&c.row)
		}
	case !c.open && errors.Is(err, errOpenQuote):
		c.open, c.inside = true, c.inside[:0]
	case errors.Is(err, errOpenQuote) && len(c.inside)+len(text) < maxLine:
		c.inside = append(append(c.inside, text...), '\n')
	case c.open && (errors.Is(err, errOpenQuote) || errors.Is(err, errStrayQuote)):
		line := c.line
		c.finish()
		c.line = line
		c.step(text)
	default:
		c.open = false
		c.bad(c.row.line, err)
	}
}

// finish gives up on an open quote: its line is a bad row, and the lines that it
// took in are read again. Each of them must stand alone, which keeps the work linear.
func (c *cursor) finish() {
	if !c.open {
		return
	}
	inside := c.inside
	c.inside, c.line = nil, c.row.line // events will point into it
	c.abandon()
	for text := range bytes.Lines(inside) {
		c.line++
		if c.step(text[:len(text)-1]); c.open {
			c.abandon()
		}
	}
}

// stop accounts for an open quote when the rest of the input will not be read.
// The quote may be sound, so the lines that it took in must not become rows.
func (c *cursor) stop() {
	if c.open {
		c.bad(c.row.line, fmt.Errorf("a quote was still open when reading stopped, after line %d", c.line))
	}
}

func (c *cursor) abandon() {
	c.open, c.parser = false, c.newParser()
	c.bad(c.row.line, errStrayQuote)
}

// swallowing reports an open quote after which every line has a row's shape.
func (c *cursor) swallowing() bool {
	if !c.open || len(c.inside) == 0 {
		return false
	}
	for text := range bytes.Lines(c.inside) {
		if bytes.Count(text, []byte{c.delimiter}) < c.width-1 {
			return false
		}
	}
	return true
}
