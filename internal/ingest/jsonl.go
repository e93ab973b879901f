package ingest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"unicode/utf8"
)

var errNotObject = errors.New("not a valid JSON object")

// jsonWalker visits the scalars of an object under their dotted paths. Unlike a
// decoder, it allocates nothing and leaves numbers as they were written.
type jsonWalker struct {
	path  []byte
	visit func(path, value []byte)
}

func (w *jsonWalker) walk(line []byte) bool {
	if len(line) == 0 || line[0] != '{' || !json.Valid(line) {
		return false
	}
	w.path = w.path[:0]
	w.value(line)
	return true
}

// value consumes one value of valid JSON, and returns what follows it.
func (w *jsonWalker) value(b []byte) []byte {
	end := 0
	switch b[0] {
	case '{', '[':
		return w.members(b)
	case '"':
		end = closingQuote(b) + 1
	default:
		for b[end] > ' ' && b[end] != ',' && b[end] != '}' && b[end] != ']' {
			end++
		}
	}
	w.visit(w.path, b[:end])
	return b[end:]
}

func (w *jsonWalker) members(b []byte) []byte {
	object, parent := b[0] == '{', len(w.path)
	b = skipPunctuation(b[1:])
	for i := int64(0); b[0] != '}' && b[0] != ']'; i++ {
		if w.path = w.path[:parent]; parent > 0 {
			w.path = append(w.path, '.')
		}
		if object {
			end := closingQuote(b) + 1
			w.path = append(w.path, jsonText(b[:end])...)
			b = skipPunctuation(b[end:])
		} else {
			w.path = strconv.AppendInt(w.path, i, 10)
		}
		b = skipPunctuation(w.value(b))
	}
	return b[1:]
}

func skipPunctuation(b []byte) []byte {
	for b[0] <= ' ' || b[0] == ',' || b[0] == ':' {
		b = b[1:]
	}
	return b
}

// jsonText is a scalar's text; null has none.
func jsonText(value []byte) []byte {
	switch {
	case value[0] == 'n':
		return nil
	case value[0] != '"':
		return value
	case bytes.IndexByte(value, '\\') < 0:
		return value[1 : len(value)-1]
	case !utf8.Valid(value):
		value = fromLegacy(value)
	}
	var s string
	if json.Unmarshal(value, &s) != nil {
		return nil
	}
	return []byte(s)
}

type jsonParser struct {
	jsonWalker
	id, by, time, clock string // paths; empty if not wanted
	row                 *row
}

func planJSON(lines [][]byte, o Options) (plan, error) {
	const maxFields, maxPath = 2000, 1000
	var cs columns
	index := map[string]int{}
	w := jsonWalker{visit: func(path, value []byte) {
		i, known := index[string(path)]
		if !known {
			if i = len(cs); i == maxFields || len(path) == 0 || len(path) > maxPath {
				return
			}
			index[string(path)], cs = i, append(cs, column{name: string(path)})
		}
		if text := trim(jsonText(value)); len(text) > 0 {
			cs[i].values = append(cs[i].values, text)
		}
	}}
	for _, line := range lines {
		w.walk(trim(line))
	}
	if len(cs) == 0 {
		return plan{}, errors.New("no line at the start is a JSON object with fields: check --input")
	}
	ch, summary, err := cs.choose(o)
	name := func(i int) string {
		if i == none {
			return ""
		}
		return cs[i].name
	}
	return plan{summary: "JSON Lines" + summary, newParser: func() parser {
		p := &jsonParser{id: name(ch.id), by: name(ch.by), time: name(ch.time), clock: name(ch.clock)}
		p.visit = p.take
		return p
	}}, err
}

func (p *jsonParser) take(path, value []byte) {
	if len(path) == 0 {
		return
	}
	if string(path) == p.id {
		p.row.id = jsonText(value)
	}
	if string(path) == p.by {
		p.row.by = jsonText(value)
	}
	if string(path) == p.time {
		p.row.time = jsonText(value)
	}
	if string(path) == p.clock {
		p.row.clock = jsonText(value)
	}
}

func (p *jsonParser) parse(text []byte, r *row) (bool, error) {
	if text = trim(text); len(text) == 0 {
		return false, nil
	}
	if p.row = r; !p.walk(text) {
		return false, errNotObject
	}
	if r.id == nil {
		return false, fmt.Errorf("%q is missing, null, or not a string or number", p.id)
	}
	return true, nil
}

func (*jsonParser) finish() (int64, error) { return 0, nil }
