package ingest

import (
	"bytes"
	"errors"
	"slices"
	"unicode/utf8"
)

// sampleLines splits the start of a file into UTF-8 lines, blank ones too.
func sampleLines(text []byte) [][]byte {
	var lines [][]byte
	filled := 0
	for line := range bytes.Lines(text) {
		line = bytes.TrimPrefix(line[:len(line)-1], []byte(byteOrderMark))
		if !utf8.Valid(line) {
			line = fromLegacy(line)
		}
		if lines = append(lines, line); len(trim(line)) > 0 {
			if filled++; filled == 500 {
				break
			}
		}
	}
	return lines
}

func countFilled(fields [][]byte) int {
	n := 0
	for _, f := range fields {
		if len(trim(f)) > 0 {
			n++
		}
	}
	return n
}

// hasData reports whether a line after the first skip could be a row. A lone
// phrase could as well be a title, so it is not enough.
func hasData(lines [][]byte, skip int64) bool {
	rest := lines[min(int(skip), len(lines)):]
	return countFilled(rest) > 1 || slices.ContainsFunc(rest, func(line []byte) bool {
		line = trim(line)
		return len(line) > 0 && (skip > 0 || !bytes.Contains(line, []byte(" ")) || line[0] == '{' || isAccess(line))
	})
}

func detect(lines [][]byte, o Options) (plan, error) {
	var filled, objects, requests int
	for _, line := range lines {
		if line = trim(line); len(line) == 0 {
			continue
		}
		filled++
		switch {
		case filled == 1 && o.Input == "" && (string(line) == "[" || string(line) == "{" || bytes.HasPrefix(line, []byte("[{"))):
			return plan{}, errors.New("this is a JSON document, not one object a line: convert it, as with jq -c '.[]'")
		case line[0] == '{' && bytes.HasPrefix(trim(line[1:]), []byte(`"`)):
			objects++
		case isAccess(line):
			requests++
		}
	}
	// A few bad lines must not turn a log into a list of identifiers.
	switch {
	case o.Input == "access", o.Input == "" && requests > objects && requests*4 >= filled:
		return planAccess(lines, o)
	case filled == 0 && len(lines) < sampleSize/2:
		return plan{newParser: func() parser { return listParser{} }, summary: "no rows"}, nil
	case o.Input == "jsonl", o.Input == "" && objects > 0 && objects*4 >= filled:
		return planJSON(lines, o)
	case o.Input == "list":
		return planList(o)
	}
	return planTable(lines, o)
}

// listParser takes each whole line as an identifier.
type listParser struct{}

func planList(o Options) (plan, error) {
	if o.NeedTime || o.By != "" || o.ID != "" && o.ID != "1" {
		return plan{}, errors.New("a plain list has only identifiers, with no times or other columns; if this is not a list, give --input")
	}
	return plan{newParser: func() parser { return listParser{} }, summary: "a list, one identifier a line"}, nil
}

func (listParser) parse(text []byte, r *row) (bool, error) {
	r.id = text
	return len(trim(text)) > 0, nil
}
