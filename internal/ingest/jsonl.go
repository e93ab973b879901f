package ingest

import (
	"errors"
	"fmt"
)

var errNotObject = errors.New("not a valid JSON object")

type jsonParser struct {
	jsonWalker
	id, by, time, clock string // paths; empty if not wanted
	row                 *row
}

func planJSON(lines [][]byte, o Options) (plan, error) {
	const maxFields, maxPath = 2000, 1000
	var cs columns
	index := map[string]int{}
	var w jsonWalker
	w.visit = func(path, value []byte) {
		i, known := index[string(path)]
		if !known {
			if i = len(cs); i == maxFields || len(path) == 0 || len(path) > maxPath {
				return
			}
			index[string(path)], cs = i, append(cs, column{name: string(path)})
		}
		if text := trim(w.text(value)); len(text) > 0 {
			cs[i].values = append(cs[i].values, text)
		}
	}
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
		p.row.id = p.text(value)
	}
	if string(path) == p.by {
		p.row.by = p.text(value)
	}
	if string(path) == p.time {
		p.row.time = p.text(value)
	}
	if string(path) == p.clock {
		p.row.clock = p.text(value)
	}
}

func (p *jsonParser) parse(text []byte, r *row) (bool, error) {
	if text = trim(text); len(text) == 0 {
		return false, nil
	}
	*r = row{line: r.line}
	if p.row = r; !p.walk(text) {
		return false, errNotObject
	}
	if r.id == nil {
		return false, fmt.Errorf("%q is missing, null, or not a string or number", p.id)
	}
	return true, nil
}
