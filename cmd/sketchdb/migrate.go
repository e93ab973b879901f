package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/sketchdb/sketchdb/internal/migrate"
	"github.com/sketchdb/sketchdb/internal/remote"
)

func migrateFromRedis(args []string) error {
	o, err := parseMigration(args)
	if err != nil {
		return err
	}
	ctx, stop := untilInterrupted()
	defer stop()
	t, err := migrate.Run(ctx, o)
	if err == nil || t != (migrate.Totals{}) {
		fmt.Printf("Keys: %d copied, %d merged, %d folded, %d skipped, %d failed\n", t.Copied, t.Merged, t.Folded, t.Skipped, t.Failed)
	}
	switch {
	case err != nil:
		return fmt.Errorf("cannot migrate: %w", cmp.Or(context.Cause(ctx), err))
	case t.Failed > 0:
		return errors.New("some keys failed; it is safe to run again")
	}
	return nil
}

func parseMigration(args []string) (migrate.Options, error) {
	flags := flag.NewFlagSet("sketchdb migrate --from redis://HOST:PORT", flag.ContinueOnError)
	// The source gets none of the target's passwords.
	source := &remote.Options{FallbackPassword: os.Getenv("SKETCHDB_FROM_PASSWORD")}
	o := migrate.Options{Source: source, Target: remote.Flags(flags, time.Minute), Report: os.Stdout, Progress: os.Stderr}
	flags.StringVar(&o.Target.Addr, "to", o.Target.Addr, "SketchDB's `address`; the same as --addr")
	flags.StringVar(&source.Addr, "from", "", "the source's `URL`, redis[s]://[USER:PASSWORD@]HOST:PORT[/DB]; its password is also SKETCHDB_FROM_PASSWORD")
	flags.StringVar(&source.CACert, "from-cacert", "", "as --cacert, for the source: a PEM `file`")
	flags.StringVar(&source.Cert, "from-cert", "", "as --cert, for the source: a PEM `file`")
	flags.StringVar(&source.KeyFile, "from-key-file", "", "as --key-file, for the source: a PEM `file`")
	flags.StringVar(&o.Match, "match", "*", "take only the keys that match this `glob`")
	flags.BoolVar(&o.Replace, "replace", false, "overwrite keys that exist; windowed keys are still kept, and HyperLogLogs merged")
	pattern := flags.String("pattern", "", "fold the HyperLogLogs whose names fit this `pattern`, such as dau:%Y-%m-%d, into a windowed key")
	key := flags.String("key", "", "the windowed key's `name` (default: the pattern's prefix)")
	bucket := flags.String("bucket", "", "the `duration` that each dated key holds (default: the pattern's unit)")
	zone := flags.String("tz", "", "the `zone` of the dates in the names (default UTC)")
	quiet := flags.Bool("quiet", false, "show no progress")
	operands, err := parseOperands(flags, args)
	switch {
	case err != nil:
	case len(operands) > 0 || source.Addr == "":
		err = fmt.Errorf("usage: %s [flags]; --help lists the flags", flags.Name())
	case *pattern != "":
		o.Pattern, err = migrate.ParsePattern(*pattern, *key, *bucket, *zone)
	case *key != "" || *bucket != "" || *zone != "":
		err = errors.New("--key, --bucket and --tz need --pattern")
	}
	if source.Timeout = o.Target.Timeout; *quiet {
		o.Progress = io.Discard
	}
	return o, err
}
