// Package ingest turns files into events: CSV, TSV, JSON Lines, web access
// logs and plain lists, in memory that does not grow with the input.
//
// Each Read owns one goroutine that reads, decompresses and decodes ahead.
// Every callback runs on the caller's goroutine. Reads share nothing, so
// several may run at once.
package ingest

import (
	"context"
	"fmt"
	"time"
)

// Options says how to read a file. The zero value detects the format and the
// identifier, and reads no times.
type Options struct {
	// ID, Time and By are each a column's name (in any case and spacing), its
	// number from 1, or a dotted JSON path. An empty ID or Time is detected; an
	// empty By means none. Time may join two columns, as in "date+time".
	ID, Time, By string
	TimeFormat   string
	Zone         *time.Location // of times that name none; nil is UTC
	NeedTime     bool           // if false, times are read only when Time is given
	Input        string         // csv, tsv, jsonl, access or list; empty detects
	Encoding     string         // such as windows-1251; empty detects

	Notice   func(string)                             // says what was chosen
	BadRow   func(file string, line int64, err error) // if nil, a bad row ends the Read
	Progress func(rawBytes int64)                     // bytes read since the last call
	// Held is told how many rows were still waiting for their times to become
	// clear when the Read failed. They were neither events nor bad rows.
	Held func(rows int64)
}

// Event is one row. ID is never empty; By is empty where the row has no value.
// Both are UTF-8, and borrowed until the callback returns.
type Event struct {
	ID, By []byte
	Time   int64 // Unix seconds
	Line   int64
}

// Read passes the events of a file, or of standard input if path is "-", to
// batch in order. An error from batch ends the Read and is returned as it is.
func Read(ctx context.Context, path string, o Options, batch func([]Event) error) error {
	src, err := openSource(path)
	if err != nil {
		return err
	}
	defer src.close()
	return read(ctx, src, o, batch)
}

func read(ctx context.Context, src *source, o Options, batch func([]Event) error) error {
	c, err := newCollector(ctx, src, o, batch)
	if err != nil {
		return err
	}
	if err = c.run(); len(c.held) > 0 && o.Held != nil {
		o.Held(int64(len(c.held)))
	}
	if err == nil || c.stopped != nil || ctx.Err() != nil {
		return err
	}
	return fmt.Errorf("%s: %w", src.name, err)
}

// plan is what detection decided.
type plan struct {
	newParser func() parser
	skip      int64 // lines before the data
	summary   string
	delimiter byte // of a table, as is width
	width     int
}
