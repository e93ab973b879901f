package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/sketchdb/sketchdb/internal/ingest/stamp"
)

// maxTitles is how many records may stand above a header.
const maxTitles = 30

var (
	separatorLine  = regexp.MustCompile(`^"?(?i:sep)=([\t -~])"?[,;\s]*$`)
	delimiterNames = map[byte]string{',': "CSV", ';': "CSV with semicolons", '\t': "TSV", noDelimiter: "a list"}
)

// record is a sampled row that is not blank, with its fields trimmed.
type record struct {
	fields      [][]byte
	first, last int64
}

func splitSample(lines [][]byte, skip int64, delimiter byte) []record {
	var records []record
	for first := int(skip); first < len(lines); first++ {
		s, last := splitter{delimiter: delimiter}, first
		err := s.split(lines[first])
		for errors.Is(err, errOpenQuote) && last+1 < len(lines) {
			last++
			err = s.split(lines[last])
		}
		if err == nil && countFilled(s.fields) > 0 {
			for i, f := range s.fields {
				s.fields[i] = trim(f)
			}
			records = append(records, record{s.fields, int64(first + 1), int64(last + 1)})
			first = last
		}
	}
	return records
}

// usualWidth returns the commonest number of fields above one, how many records
// have it, and how many have more than one field.
func usualWidth(records []record) (width, agree, split int) {
	width = 1
	counts := map[int]int{}
	for _, r := range records {
		if n := len(r.fields); n > 1 {
			split++
			if counts[n]++; counts[n] > agree {
				width, agree = n, counts[n]
			}
		}
	}
	return width, agree, split
}

// findDelimiter prefers the delimiter that reveals a header, then the one whose
// rows agree best. Commas come last because they also occur in names and numbers.
func findDelimiter(lines [][]byte, o Options) byte {
	if o.Input == "tsv" {
		return '\t'
	}
	best, bestScore := byte(noDelimiter), 0
	for _, delimiter := range []byte("\t;,|") {
		records := splitSample(lines, 0, delimiter)
		_, score, split := usualWidth(records)
		if h := namedHeader(records, o); h != none && len(records[h].fields) > 1 && split > 0 {
			score += len(lines)
		} else if 2*split <= len(records) {
			continue
		}
		if score > bestScore {
			best, bestScore = delimiter, score
		}
	}
	return best
}

func isValue(field []byte) bool { return numberPattern.Match(field) || stamp.Looks(field) }

// namedHeader finds the record with the most known or requested names. Only
// what looks like a title may stand above it.
func namedHeader(records []record, o Options) int {
	known := slices.Concat(slices.Concat(idNames...), slices.Concat(timeNames...))
	for _, flag := range []string{o.ID, o.Time, o.By} {
		if fold(flag) != "" && !numberPattern.MatchString(flag) {
			known = append(known, fold(flag))
		}
	}
	best, bestScore, widest, phrases := none, 0, 0, true
	for i, r := range records[:min(len(records), maxTitles+1)] {
		score, filled := 0, countFilled(r.fields)
		for j, f := range r.fields {
			if slices.Contains(known, fold(string(f))) && !recurs(records[i:], j) {
				score += 2
			}
		}
		if slices.ContainsFunc(r.fields, isValue) {
			score -= 2
		}
		// Below a title of one word, a name must be set off, or be no likely identifier.
		setOff := i == 1 && widest == 1 && !hasDigit(records[0].fields[0]) &&
			(r.first > records[0].last+1 || strings.HasSuffix(fold(string(r.fields[0])), "id"))
		if score > 0 && (filled > widest || score > 2 || phrases || setOff) && score+filled > bestScore {
			best, bestScore = i, score+filled
		}
		widest = max(widest, filled)
		phrases = phrases && bytes.Contains(r.fields[0], []byte(" ")) && !isValue(r.fields[0]) && (filled == 1 || i == 0 && hasDigit(bytes.Join(r.fields, nil)))
	}
	return best
}

// recurs reports whether a word such as "login" in the first record is also the
// column's value in a different record, which makes it data rather than a name.
func recurs(records []record, column int) bool {
	first := records[0].fields
	return slices.ContainsFunc(first, hasDigit) && slices.ContainsFunc(records[1:], func(r record) bool {
		return column < len(r.fields) && bytes.Equal(r.fields[column], first[column]) && !slices.EqualFunc(r.fields, first, bytes.EqualFold)
	})
}

// findHeader returns the header's index, or none.
func findHeader(records []record, width int, o Options) int {
	if h := namedHeader(records, o); h != none && (width == 1 || len(records[h].fields) > 1) {
		return h
	}
	if width == 1 {
		return none
	}
	// With no known name, a header is words above columns that hold values.
	for i, r := range records[:min(len(records), maxTitles+1)] {
		if len(r.fields) < width-1 || countFilled(r.fields) < 2 {
			continue
		}
		if slices.ContainsFunc(r.fields, isValue) {
			return none
		}
		for j, c := range tabulate(nil, records[i+1:], width) {
			if j < len(r.fields) && len(r.fields[j]) > 0 && !hasDigit(r.fields[j]) && c.mostly(hasDigit) {
				return i
			}
		}
		break
	}
	return none
}

func anyQuoted(lines [][]byte) bool {
	return slices.ContainsFunc(lines, func(line []byte) bool {
		line = trim(line)
		return len(line) > 1 && line[len(line)-1] == '"' && (line[0] == '"' || line[0] == '=')
	})
}

func hasDigit(b []byte) bool { return bytes.ContainsAny(b, "0123456789") }

func tabulate(header [][]byte, records []record, width int) columns {
	cs := make(columns, width)
	for i, name := range header {
		cs[i].name = string(name)
	}
	for _, r := range records {
		for i, f := range r.fields[:min(width, len(r.fields))] {
			if len(f) > 0 {
				cs[i].values = append(cs[i].values, f)
			}
		}
	}
	return cs
}

func planTable(lines [][]byte, o Options) (plan, error) {
	var p plan
	var delimiter byte
	if i := slices.IndexFunc(lines, func(l []byte) bool { return len(trim(l)) > 0 }); i >= 0 && separatorLine.Match(lines[i]) {
		delimiter, p.skip = separatorLine.FindSubmatch(lines[i])[1][0], int64(i+1)
	} else {
		delimiter = findDelimiter(lines, o)
	}
	if p.summary = delimiterNames[delimiter]; p.summary == "" {
		p.summary = fmt.Sprintf("CSV with %q", delimiter)
	}
	records := splitSample(lines, p.skip, delimiter)
	width, _, _ := usualWidth(records)
	var header [][]byte
	if h := findHeader(records, width, o); h == none {
		p.summary += ", no header"
	} else {
		header, p.skip = records[h].fields, records[h].last
		p.summary += fmt.Sprintf(", header on line %d", records[h].first)
		if h > 0 {
			p.summary += " (the lines above are skipped)"
		}
		records = records[h+1:]
		if width, _, _ = usualWidth(records); len(records) < 3 || width < len(header) {
			width = len(header)
		}
	}
	// Only a list whose lines are quoted needs a table's rules.
	if width == 1 && header == nil && p.skip == 0 && o.Time == "" && (o.NeedTime || o.By != "" || !anyQuoted(lines)) {
		return planList(o)
	}
	ch, summary, err := tabulate(header, records, width).choose(o)
	if err != nil && header == nil && width > 1 && o.ID == "" && !o.NeedTime {
		err = fmt.Errorf("%w; if each whole line is an identifier, give --input list", err)
	}
	p.summary, p.delimiter, p.width = p.summary+summary, delimiter, width
	p.newParser = func() parser {
		return &tableParser{splitter: splitter{delimiter: delimiter}, choice: ch, header: header, width: width}
	}
	return p, err
}
