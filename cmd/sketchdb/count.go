package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/sketchdb/sketchdb/internal/tally"
	"github.com/sketchdb/sketchdb/internal/timespec"
)

func count(args []string) error {
	flags := flag.NewFlagSet("sketchdb count FILE...", flag.ContinueOnError)
	step := flags.String("step", "", "count each `duration`, such as 1h, 1d, 1w or 1mo (default: one count for all time)")
	format := flags.String("format", "table", "the output's `form`: table, csv or json")
	input, err := parseFiles(flags, args)
	if err != nil {
		return err
	}
	if *format = strings.ToLower(*format); !slices.Contains(tally.Formats, *format) {
		return fmt.Errorf("unknown --format %q: use table, csv or json; --input names the form of the files", *format)
	}
	input.NeedTime = *step != "" || input.Time != "" || input.TimeFormat != ""
	o := tally.Options{Zone: input.Zone, Timed: input.NeedTime, Streams: input.By != ""}
	if *step != "" {
		if o.Step, err = timespec.ParseDuration([]byte(*step)); err != nil {
			return fmt.Errorf("--step: %w", err)
		}
	}
	counts, err := tally.New(o)
	if err != nil {
		return fmt.Errorf("--step: %w", err)
	}
	ctx, stop := untilInterrupted()
	err = input.read(ctx, counts.Add)
	err = cmp.Or(context.Cause(ctx), err)
	if stop(); err == nil {
		err = counts.Write(os.Stdout, *format)
	}
	return input.verdict(err)
}
