package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"os"

	"github.com/sketchdb/sketchdb/persistence"
	"github.com/sketchdb/sketchdb/store"
)

func restore(args []string) error {
	flags := flag.NewFlagSet("sketchdb restore FILE", flag.ContinueOnError)
	dir := flags.String("dir", cmp.Or(os.Getenv("SKETCHDB_DIR"), "./sketchdb-data"), "the empty or missing data `directory`; also SKETCHDB_DIR")
	path, err := parseFile(flags, args)
	if err != nil {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	ctx, stop := untilInterrupted()
	defer stop()
	defer context.AfterFunc(ctx, func() { file.Close() })()

	data := store.New()
	if err := persistence.RestoreBackup(ctx, data, file, *dir); err != nil {
		return fmt.Errorf("cannot restore %s: %w", path, cmp.Or(context.Cause(ctx), err))
	}
	keys := 0
	for db := range store.Databases {
		keys += data.NewTx().Census(db).Keys
	}
	fmt.Printf("Restored into %s; keys: %d\n", *dir, keys)
	return nil
}
