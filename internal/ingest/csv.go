package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"
)

// noDelimiter splits nothing, as no line holds it.
const noDelimiter = '\n'

var errStrayQuote = errors.New("a quote is not closed")

// splitter cuts lines into records, as RFC 4180 does but allowing spaces around
// quotes and quotes within fields. encoding/csv would copy every record, and
// could not hand over the rows before one that has yet to arrive.
type splitter struct {
	delimiter   byte
	fields      [][]byte
	first, last int64  // the record's lines
	open        bool   // a quoted field runs on to the next line
	quoted      []byte // that field so far
	size        int
	owned       int // how many fields are copies
}

// split reports whether text completes a record, which is then in s.fields.
func (s *splitter) split(text []byte, line int64) (bool, error) {
	if s.last = line; !s.open {
		s.fields, s.first, s.size, s.owned = s.fields[:0], line, 0, 0
		text = bytes.TrimPrefix(text, []byte(byteOrderMark))
	}
	if s.size += len(text) + 1; s.open && s.size > maxLine {
		return false, s.abandon()
	}
	for more := true; more; {
		start := 0
		for !s.open && start < len(text) && text[start] == ' ' {
			start++
		}
		var field []byte
		if s.open || start < len(text) && text[start] == '"' {
			whole := text
			if !s.open {
				text = text[start+1:]
			}
			if field, text = s.unquote(text); s.open {
				return false, nil
			}
			if after, _ := cutByte(text, s.delimiter); len(trim(after)) > 0 {
				if s.first != line {
					return false, s.abandon()
				}
				field = whole[:len(whole)-len(text)+len(after)]
			}
			_, text = cutByte(text, s.delimiter)
		} else {
			field, text = cutByte(text, s.delimiter)
		}
		s.fields, more = append(s.fields, field), text != nil
	}
	return true, nil
}

// unquote reads a quoted field up to its closing quote, or else leaves it open.
func (s *splitter) unquote(text []byte) (field, rest []byte) {
	for {
		i := bytes.IndexByte(text, '"')
		switch {
		case i < 0:
			// The fields so far must outlive their line's buffer.
			for j := s.owned; j < len(s.fields); j++ {
				s.fields[j] = bytes.Clone(s.fields[j])
			}
			s.quoted, s.open, s.owned = append(append(s.quoted, text...), '\n'), true, len(s.fields)
			return nil, nil
		case i+1 < len(text) && text[i+1] == '"':
			s.quoted, text = append(s.quoted, text[:i+1]...), text[i+2:]
		default:
			if field = text[:i]; s.quoted != nil {
				field = append(s.quoted, field...)
			}
			s.quoted, s.open = nil, false
			return field, text[i+1:]
		}
	}
}

func (s *splitter) abandon() error {
	s.quoted, s.open = nil, false
	if s.first == s.last {
		return errStrayQuote
	}
	return fmt.Errorf("%w, so lines %d to %d were not read", errStrayQuote, s.first, s.last)
}

func (s *splitter) finish() (int64, error) {
	if !s.open {
		return 0, nil
	}
	return s.first, s.abandon()
}

type tableParser struct {
	splitter
	choice
	header [][]byte // nil if there is none
	width  int
}

func (p *tableParser) parse(text []byte, r *row) (bool, error) {
	ok, err := p.split(text, r.line)
	if r.line = p.first; !ok {
		return false, err
	}
	f := p.fields
	if len(trim(p.field(p.id))) == 0 && countFilled(f) == 0 || p.repeatsHeader() {
		return false, nil
	}
	switch last := max(p.id, p.by, p.time, p.clock); {
	case len(f) <= max(p.id, p.time, p.clock):
		return false, fmt.Errorf("the row has %d of %d fields", len(f), p.width)
	case len(f) == 1 && p.width > 1 && bytes.Contains(trim(f[0]), []byte(" ")):
		return false, fmt.Errorf("a note, not a row of %d fields: %.40q", p.width, f[0])
	case len(f) > p.width && last > 0 && countFilled(f[p.width:]) > 0:
		// An unquoted delimiter may have shifted the wanted fields.
		return false, fmt.Errorf("the row has %d fields, not %d", len(f), p.width)
	}
	r.id, r.by, r.time, r.clock = f[p.id], p.field(p.by), p.field(p.time), p.field(p.clock)
	// Spreadsheets are given ="007" so that they keep the zeros.
	if n := len(r.id); n >= 3 && r.id[0] == '=' && r.id[1] == '"' && r.id[n-1] == '"' {
		r.id = r.id[2 : n-1]
	}
	return true, nil
}

func (p *tableParser) field(i int) []byte {
	if i == none || i >= len(p.fields) {
		return nil
	}
	return p.fields[i]
}

func (p *tableParser) repeatsHeader() bool {
	n := min(len(p.header), len(p.fields))
	return n > p.id && slices.EqualFunc(p.fields[:n], p.header[:n], func(field, name []byte) bool {
		if !utf8.Valid(field) {
			field = fromLegacy(field)
		}
		return bytes.EqualFold(trim(field), name)
	})
}
