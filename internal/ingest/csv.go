package ingest

import (
	"bytes"
	"errors"
)

// noDelimiter splits nothing, as no line holds it.
const noDelimiter = '\n'

var (
	errOpenQuote  = errors.New("a quoted field runs on")
	errStrayQuote = errors.New("a quote is not closed")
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
