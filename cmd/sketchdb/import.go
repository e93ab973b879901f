package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/sketchdb/sketchdb/internal/importer"
	"github.com/sketchdb/sketchdb/internal/remote"
	"github.com/sketchdb/sketchdb/internal/terminal"
)

func importFiles(args []string) error {
	flags := flag.NewFlagSet("sketchdb import FILE... --key KEY", flag.ContinueOnError)
	key := flags.String("key", "", "the windowed `key` to add to; under --by, each value goes to KEY:value")
	server := remote.Flags(flags, time.Minute)
	input, err := parseFiles(flags, args)
	if err != nil {
		return err
	}
	if *key == "" {
		return fmt.Errorf("usage: %s [flags]; --help lists the flags", flags.Name())
	}
	var held int64
	input.NeedTime, input.Held = true, func(rows int64) { held += rows }
	ctx, stop := untilInterrupted()
	defer stop()
	context.AfterFunc(ctx, stop) // so that a second signal need not wait for the server
	router, err := remote.Route(ctx, server)
	if err != nil {
		return fmt.Errorf("cannot import: %w", cmp.Or(context.Cause(ctx), err))
	}
	defer router.Close()

	o := importer.Options{Key: *key, Streams: input.By != ""}
	o.Refused = func(file string, line int64, key string, rows int64, cause remote.Error) {
		input.console.list(cause.Code()+" refusals", file, line, fmt.Errorf("%s refused by %.200q: %w", rowCount(rows), key, cause))
	}
	totals, err := importer.Run(ctx, router, o, input.read)
	if err == nil || totals.Read+input.badRows+held > 0 {
		printTotals(totals, input.badRows, held)
	}
	switch {
	case err != nil && totals.Read > 0:
		err = fmt.Errorf("the import stopped, and is safe to run again: %w", err)
	case err != nil:
		err = fmt.Errorf("nothing was imported: %w", err)
	case len(totals.Refused) > 0:
		err = fmt.Errorf("the server refused %s", rowCount(totals.Read-totals.Imported))
	}
	return input.verdict(err)
}

// printTotals accounts for every row that was read.
func printTotals(t importer.Totals, badRows, held int64) {
	text, unconfirmed := fmt.Sprintf("Rows: %d imported, %d bad", t.Imported, badRows), t.Read-t.Imported
	for _, code := range slices.Sorted(maps.Keys(t.Refused)) {
		text += fmt.Sprintf(", %d refused (%s)", t.Refused[code], code)
		unconfirmed -= t.Refused[code]
	}
	if unconfirmed > 0 {
		text += fmt.Sprintf(", %d unconfirmed", unconfirmed)
	}
	if held > 0 {
		text += fmt.Sprintf(", %d held (unclear times)", held)
	}
	fmt.Println(terminal.Escape(text))
}
