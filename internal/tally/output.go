package tally

import (
	"bufio"
	"fmt"
	"io"
	"iter"
	"os"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"

	"golang.org/x/text/width"

	"github.com/sketchdb/sketchdb/internal/terminal"
)

// Formats are those that Write knows.
var Formats = []string{"table", "csv", "json"}

// Write prints the rows. If there are too many, it prints nothing.
func (t *Tally) Write(to *os.File, format string) error {
	steps, err := t.steps()
	if err != nil {
		return err
	}
	out := bufio.NewWriter(to) // Flush returns the first error
	switch rows := t.rows(steps); format {
	case "csv":
		t.writeCSV(out, rows, terminal.Is(to))
	case "json":
		t.writeJSON(out, rows)
	default:
		t.writeTable(out, rows)
	}
	return out.Flush()
}

func (t *Tally) writeCSV(out io.Writer, rows iter.Seq[row], onScreen bool) {
	if t.o.Streams {
		fmt.Fprint(out, "stream,")
	}
	fmt.Fprintln(out, "from,to,count")
	for r := range rows {
		if t.o.Streams {
			if onScreen {
				r.stream = terminal.Escape(r.stream)
			}
			fmt.Fprint(out, csvField(r.stream), ",")
		}
		fmt.Fprintf(out, "%s,%s,%d\n", r.from, r.to, r.count)
	}
}

// csvField keeps a spreadsheet from taking text for a formula. Unlike
// encoding/csv it quotes semicolons and tabs, at which some would start a cell.
func csvField(text string) string {
	// Looking past apostrophes keeps '=a apart from =a.
	if strings.IndexAny(strings.TrimLeft(text, "' "), "=+-@\t\r\n＝＋－＠") == 0 {
		text = "'" + text
	}
	if strings.ContainsAny(text, "\",;\t\r\n") {
		return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return text
}

func (t *Tally) writeJSON(out io.Writer, rows iter.Seq[row]) {
	fmt.Fprint(out, "[")
	separator := ""
	for r := range rows {
		fmt.Fprint(out, separator, "\n  {")
		if separator = ","; t.o.Streams {
			fmt.Fprintf(out, `"stream": %s, `, jsonString(r.stream))
		}
		if r.from == "" {
			fmt.Fprintf(out, `"from": null, "to": null, "count": %d}`, r.count)
		} else {
			fmt.Fprintf(out, `"from": "%s", "to": "%s", "count": %d}`, r.from, r.to, r.count)
		}
	}
	fmt.Fprint(out, "\n]\n")
}

// jsonString also escapes the controls that encoding/json would pass to a
// terminal. A byte that is not UTF-8 becomes U+FFFD.
func jsonString(text string) []byte {
	b := []byte{'"'}
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			b = append(b, '\\', byte(r))
		case strconv.IsGraphic(r):
			b = append(b, string(r)...)
		default:
			for _, unit := range utf16.AppendRune(nil, r) {
				b = fmt.Appendf(b, `\u%04x`, unit)
			}
		}
	}
	return append(b, '"')
}

func (t *Tally) writeTable(out io.Writer, rows iter.Seq[row]) {
	// One long name must not push every other row off the screen.
	const widestName = 60
	nameWidth, timeWidth, countWidth := len("stream"), len("from"), len("count")
	for r := range rows {
		nameWidth = max(nameWidth, min(columns(tableName(r.stream)), widestName))
		timeWidth = max(timeWidth, len(r.from), len(r.to))
		countWidth = max(countWidth, len(strconv.FormatUint(r.count, 10)))
	}
	line := func(name, from, to string, count any) {
		if t.o.Streams {
			fmt.Fprintf(out, "%s%*s  ", name, max(nameWidth-columns(name), 0), "")
		}
		if t.o.Timed {
			fmt.Fprintf(out, "%-*s  %-*s  ", timeWidth, from, timeWidth, to)
		}
		fmt.Fprintf(out, "%*v\n", countWidth, count)
	}
	line("stream", "from", "to", "count")
	for r := range rows {
		line(tableName(r.stream), r.from, r.to, r.count)
	}
}

// tableName quotes a name that is empty, or that a terminal might act on.
func tableName(name string) string {
	if name == "" || name[0] == '"' || terminal.Escape(name) != name {
		return strconv.QuoteToGraphic(name)
	}
	return name
}

// columns is how wide a terminal draws text.
func columns(text string) (n int) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.Is(unicode.Mn, r):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}
