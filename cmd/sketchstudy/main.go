// Sketchstudy measures the accuracy of SketchDB's distinct-count sketches, on
// generated streams or a file of identifiers, and writes CSV and SVG. It is a
// binary of its own so that plotting stays out of the server.
package main

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/sketchdb/sketchdb/internal/study"
	"github.com/sketchdb/sketchdb/sketch"
)

// appendTo parses a flag that lists names between commas.
func appendTo(names *[]string) func(string) error {
	return func(list string) error {
		*names = append(*names, strings.Split(strings.ToLower(strings.ReplaceAll(list, " ", "")), ",")...)
		return nil
	}
}

func main() {
	var o study.Options
	flag.StringVar(&o.Out, "out", "sketchstudy-out", "`directory` for the CSV files and plots")
	flag.StringVar(&o.Input, "input", "", "`file` of identifiers, one a line, to study in place of generated streams")
	flag.IntVar(&o.Trials, "trials", 40, "streams behind a figure; cheap figures take a multiple")
	flag.IntVar(&o.Elements, "elements", 100_000, "length of a generated stream")
	flag.Uint64Var(&o.Seed, "seed", 1, "seed of the streams")
	flag.Func("only", "run only these `parts`: "+strings.Join(study.Parts(), ","), appendTo(&o.Only))
	flag.Func("large-only", "limit -large to these `algorithms`: "+strings.Join(study.Algorithms(), ","), appendTo(&o.LargeOnly))
	flag.Func("large", "also add this `number` of distinct elements, such as 1e9, to every algorithm", func(text string) error {
		n, err := strconv.ParseFloat(text, 64)
		if err != nil || n != math.Trunc(n) {
			return errors.New("want a whole number, such as 1000000 or 1e9")
		}
		o.Large = int64(max(-1, min(n, 1<<62)))
		return nil
	})
	flag.Func("hash", "hash `function`: redis (the default) or xxhash", func(name string) error {
		for _, h := range []sketch.Hash{sketch.HashRedis, sketch.HashXX} {
			if strings.EqualFold(name, h.String()) {
				o.Hash = h
				return nil
			}
		}
		return errors.New("want redis or xxhash")
	})
	flag.Parse()
	if flag.NArg() > 0 {
		fmt.Fprintf(os.Stderr, "sketchstudy: unexpected argument %q: give a file of identifiers with -input\n", flag.Arg(0))
		os.Exit(2)
	}
	if err := study.Run(o, os.Stdout, os.Stderr); err != nil {
		fmt.Fprintln(os.Stderr, "sketchstudy:", err)
		os.Exit(1)
	}
}
