package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"

	"github.com/sketchdb/sketchdb/internal/ingest"
	"github.com/sketchdb/sketchdb/internal/terminal"
	"github.com/sketchdb/sketchdb/internal/timespec"
)

// errBadRows ends a tool that did its work on all the other rows.
var errBadRows = errors.New("could not be read")

// files is the input of count and import.
type files struct {
	ingest.Options
	paths   []string
	console *console
	badRows int64
}

// parseFiles adds the flags that count and import share, and parses all of
// them. It finds a missing file before any is read.
func parseFiles(flags *flag.FlagSet, args []string) (f *files, err error) {
	f = &files{}
	flags.StringVar(&f.ID, "id", "", "the `column` of identifiers: a name, a number from 1, or a JSON path (default: detected)")
	flags.StringVar(&f.Time, "time", "", "the `column` of times, or two as in date+time (default: detected)")
	flags.StringVar(&f.By, "by", "", "make a stream for each value of this `column`")
	flags.StringVar(&f.TimeFormat, "time-format", "", "the `format` of the times, such as dmy, mdy, unix or %d.%m.%Y (default: detected)")
	flags.StringVar(&f.Input, "input", "", "the files' `form`: csv, tsv, jsonl, access or list (default: detected)")
	flags.StringVar(&f.Encoding, "encoding", "", "the files' `encoding`, such as windows-1251 (default: detected)")
	zone := flags.String("tz", "UTC", "the `zone` of the calendar, and of times that name none")
	quiet := flags.Bool("quiet", false, "show no progress")
	if f.paths, err = parseOperands(flags, args); err != nil {
		return nil, err
	}
	if f.Zone, err = timespec.ParseZone([]byte(*zone)); err != nil {
		return nil, fmt.Errorf("--tz: %w", err)
	}
	if len(f.paths) == 0 {
		f.paths = []string{"-"}
	}
	size, err := totalSize(f.paths)
	f.console = newConsole(size, *quiet)
	f.Notice, f.Progress = f.console.say, f.console.advance
	f.BadRow = func(file string, line int64, err error) {
		f.badRows++
		f.console.list("bad rows", file, line, err)
	}
	return f, err
}

// totalSize is 0 if any input has no size.
func totalSize(paths []string) (total int64, err error) {
	known := true
	for i, path := range paths {
		var info os.FileInfo
		switch {
		case path != "-":
			info, err = os.Stat(path)
		case slices.Index(paths, "-") < i:
			err = errors.New("standard input can be read only once")
		default:
			info, err = os.Stdin.Stat()
		}
		if err != nil {
			return 0, err
		}
		if info.IsDir() {
			return 0, fmt.Errorf("%s is a directory: name the files in it", path)
		}
		total, known = total+info.Size(), known && info.Mode().IsRegular()
	}
	if !known {
		total = 0
	}
	return total, nil
}

// read passes on the events of each file in turn.
func (f *files) read(ctx context.Context, batch func(file string, events []ingest.Event) error) error {
	defer f.console.clear()
	for _, path := range f.paths {
		name := path
		if path == "-" {
			if name = "standard input"; terminal.Is(os.Stdin) {
				f.console.say("reading standard input; Ctrl-D ends it")
			}
		}
		if err := ingest.Read(ctx, path, f.Options, func(events []ingest.Event) error { return batch(name, events) }); err != nil {
			return err
		}
	}
	return nil
}

// verdict returns what ended the work, if anything did, or else the total of
// the bad rows.
func (f *files) verdict(failure error) error {
	if f.badRows == 0 {
		return failure
	}
	bad := fmt.Errorf("%s %w", rowCount(f.badRows), errBadRows)
	if failure == nil {
		return bad
	}
	f.console.say(bad.Error())
	return failure
}
