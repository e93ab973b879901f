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

var (
	errOpenQuote  = errors.New("a quoted field runs on")
	errStrayQuote = errors.New("a quote is not closed")
	errTotal      = errors.New("a total, not a row")
)

// splitter cuts lines into records, as RFC 4180 does but allowing spaces around
// quotes and quotes within fields. encoding/csv would copy every record, and
// could not hand over the rows before one that has yet to arrive.
type splitter struct {
	delimiter byte
	fields    [][]byte
	open      bool  // a quoted field runs on to the next line
	quoted    arena // holds that field so far
	owned     int   // how many fields are copies
}

// split leaves a record in s.fields, or returns errOpenQuote or errStrayQuote.
func (s *splitter) split(text []byte) error {
	continued := s.open
	if !continued {
		s.fields, s.owned = s.fields[:0], 0
		if len(text) >= 3 && string(text[:3]) == byteOrderMark {
			text = text[3:]
		}
	}
	for more := true; more; {
		start := 0
		for !s.open && start < len(text) && text[start] == ' ' && s.delimiter != ' ' {
			start++
		}
		var field []byte
		if s.open || start < len(text) && text[start] == '"' {
			whole, spans := text, s.open
			if !spans {
				text = text[start+1:]
			}
			if field, text = s.unquote(text); s.open {
				return errOpenQuote
			}
			if len(text) > 0 && text[0] == s.delimiter {
				text = text[1:]
			} else if after, rest := cutByte(text, s.delimiter); len(trim(after)) == 0 {
				text = rest
			} else if continued {
				return errStrayQuote
			} else {
				field, text = whole[:len(whole)-len(text)+len(after)], rest
			}
		} else {
			field, text = cutByte(text, s.delimiter)
		}
		s.fields, more = append(s.fields, field), text != nil
	}
	return nil
}

// unquote reads a quoted field up to its closing quote, or else leaves it open.
func (s *splitter) unquote(text []byte) (field, rest []byte) {
	for copied := s.open; ; copied = true {
		i := bytes.IndexByte(text, '"')
		switch {
		case i < 0:
			s.runOn(text)
			return nil, nil
		case i+1 < len(text) && text[i+1] == '"':
			s.quoted.add(text[:i+1])
			text = text[i+2:]
		case copied:
			s.quoted.add(text[:i])
			s.open = false
			return s.quoted.take(), text[i+1:]
		default:
			return text[:i], text[i+1:]
		}
	}
}

// runOn keeps the record so far, which must outlive its line's buffer.
func (s *splitter) runOn(text []byte) {
	if s.owned < len(s.fields) {
		begun := s.quoted.take()
		for ; s.owned < len(s.fields); s.owned++ {
			s.quoted.add(s.fields[s.owned])
			s.fields[s.owned] = s.quoted.take()
		}
		s.quoted.add(begun)
	}
	s.quoted.add(text)
	s.quoted.add([]byte{'\n'})
	s.open = true
}

type tableParser struct {
	splitter
	choice
	header [][]byte // nil if there is none
	width  int
}

func (p *tableParser) parse(text []byte, r *row) (bool, error) {
	if err := p.split(text); err != nil {
		return false, err
	}
	f := p.fields
	id := trim(p.field(p.id))
	if len(id) == 0 && countFilled(f) == 0 || p.repeatsHeader(id) {
		return false, nil
	}
	if len(f) != p.width {
		if err := p.checkRagged(); err != nil {
			return false, err
		}
	}
	if len(id) > 0 && id[0]|0x20 == 't' && p.isTotal(id) {
		return false, errTotal
	}
	// Spreadsheets are given ="007" so that they keep the zeros.
	if n := len(id); n >= 3 && id[0] == '=' && id[1] == '"' && id[n-1] == '"' {
		id = id[2 : n-1]
	}
	r.id, r.by, r.time, r.clock = id, p.field(p.by), p.field(p.time), p.field(p.clock)
	return true, nil
}

// checkRagged lets a row omit its last fields, or end in empty ones.
func (p *tableParser) checkRagged() error {
	switch f := p.fields; {
	case len(f) == 1 && (p.width > 2 || bytes.Contains(trim(f[0]), []byte(" "))):
		return fmt.Errorf("not a row of %d fields: %.40q", p.width, f[0])
	case len(f) <= max(p.id, p.time, p.clock):
		return fmt.Errorf("the row has %d of %d fields", len(f), p.width)
	case len(f) > p.width && countFilled(f[p.width:]) > 0:
		// An unquoted delimiter may have cut or shifted the wanted fields.
		return fmt.Errorf("the row has %d fields, not %d", len(f), p.width)
	}
	return nil
}

// isTotal recognises a spreadsheet's footer: the word, with gaps where text would be.
func (p *tableParser) isTotal(id []byte) bool {
	return (bytes.EqualFold(id, []byte("total")) || bytes.EqualFold(id, []byte("totals"))) && countFilled(p.fields) < p.width
}

func (p *tableParser) field(i int) []byte {
	if uint(i) >= uint(len(p.fields)) {
		return nil
	}
	return p.fields[i]
}

// repeatsHeader finds the headers of files that were joined end to end.
func (p *tableParser) repeatsHeader(id []byte) bool {
	if p.id >= len(p.header) {
		return false
	}
	if name := p.header[p.id]; len(id) != len(name) && isASCII(name) {
		return false
	}
	n := min(len(p.header), len(p.fields))
	return n > p.id && sameName(id, p.header[p.id]) && slices.EqualFunc(p.fields[:n], p.header[:n], sameName)
}

func sameName(field, name []byte) bool {
	if !isASCII(field) && !utf8.Valid(field) {
		field = fromLegacy(field)
	}
	return bytes.EqualFold(trim(field), name)
}
