package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"
)

var errTotal = errors.New("a total, not a row")

// tableParser picks the wanted fields from records, and rejects those that are not rows.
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
	// The last byte tells most rows apart, even those that share a prefix with the name.
	if name := p.header[p.id]; len(id) > 0 && len(name) > 0 {
		if a, b := id[len(id)-1], name[len(name)-1]; a|b < utf8.RuneSelf && a|0x20 != b|0x20 {
			return false
		}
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
