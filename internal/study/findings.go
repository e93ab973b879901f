package study

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"text/tabwriter"
)

// findings are what one part of the study has to show.
type findings struct {
	tables []*table
	charts []chart
}

// table is a CSV file. One with a title is also printed.
type table struct {
	name, title string
	rows        [][]string // the first is the header
}

func newTable(name, title string, header ...string) *table {
	return &table{name, title, [][]string{header}}
}

func (t *table) add(cells ...any) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		if v, ok := cell.(float64); ok {
			row[i] = strconv.FormatFloat(math.Round(v*1e4)/1e4, 'f', -1, 64)
		} else {
			row[i] = fmt.Sprint(cell)
		}
	}
	t.rows = append(t.rows, row)
}

func (t *table) print(out io.Writer) error {
	columns := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(columns, t.title)
	for _, row := range t.rows {
		fmt.Fprintln(columns, "  "+strings.Join(row, "\t"))
	}
	fmt.Fprintln(columns)
	return columns.Flush()
}

func (f findings) write(dir string, out io.Writer) error {
	for _, t := range f.tables {
		if t.title != "" {
			if err := t.print(out); err != nil {
				return err
			}
		}
		var text bytes.Buffer
		if err := csv.NewWriter(&text).WriteAll(t.rows); err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(dir, t.name+".csv"), text.Bytes(), 0o666); err != nil {
			return err
		}
	}
	for _, c := range f.charts {
		svg, err := c.svg()
		if err != nil {
			return fmt.Errorf("cannot plot %s: %w", c.name, err)
		}
		if err := os.WriteFile(filepath.Join(dir, c.name+".svg"), svg, 0o666); err != nil {
			return err
		}
	}
	return nil
}

// commas writes a count in groups of three digits.
func commas[T int | int64 | uint64](n T) string {
	text := fmt.Sprint(n)
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}
