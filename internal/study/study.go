// Package study measures the distinct-count sketches and writes what it finds
// as CSV and SVG. Only cmd/sketchstudy may import it, as it brings in plotting.
//
// Trials run on all cores. Each has its own sketches and its own slot for a
// result, so every figure but speed depends on the options alone.
package study

import (
	"fmt"
	"io"
	"math"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/sketchdb/sketchdb/internal/progress"
	"github.com/sketchdb/sketchdb/sketch"
)

const (
	maxTrials   = 10_000
	maxElements = 10_000_000
	maxLarge    = 10_000_000_000
)

// Options say what to measure.
type Options struct {
	Out       string   // directory for the files
	Input     string   // file of identifiers, or "" to generate streams
	Only      []string // names from Parts, or none for all
	Trials    int      // streams behind a figure; cheap figures take a multiple
	Elements  int      // length of a generated stream
	Large     int64    // distinct elements of the large run, or 0 for none
	LargeOnly []string // names from Algorithms for the large run, or none for all
	Seed      uint64
	Hash      sketch.Hash
}

type part struct {
	name string
	run  func(*study) findings
}

var parts = []part{
	{"streams", (*study).streams},
	{"memory", (*study).memory},
	{"bias", (*study).bias},
	{"windows", (*study).windows},
	{"published", (*study).published},
	{"speed", (*study).speed},
	{"large", (*study).large},
}

// Parts returns the names of the study's parts, in the order they run.
func Parts() []string {
	var names []string
	for _, p := range parts {
		names = append(names, p.name)
	}
	return names
}

type study struct {
	Options
	file   *stream // the identifiers of Input
	status io.Writer
	part   string
}

func (o Options) check() error {
	for _, name := range o.Only {
		if !slices.Contains(Parts(), name) {
			return fmt.Errorf("no part is called %q: choose from %s", name, strings.Join(Parts(), ", "))
		}
	}
	for _, name := range o.LargeOnly {
		if !slices.Contains(Algorithms(), name) {
			return fmt.Errorf("no algorithm is called %q: choose from %s", name, strings.Join(Algorithms(), ", "))
		}
	}
	switch {
	case o.Trials < 2 || o.Trials > maxTrials:
		return fmt.Errorf("-trials must be from 2 to %s", commas(maxTrials))
	case o.Elements < 1 || o.Elements > maxElements:
		return fmt.Errorf("-elements must be from 1 to %s", commas(maxElements))
	case o.Large < 0 || o.Large > maxLarge:
		return fmt.Errorf("-large must be from 0 to %s", commas(int64(maxLarge)))
	case o.Large == 0 && (slices.Contains(o.Only, "large") || len(o.LargeOnly) > 0):
		return fmt.Errorf("the part %q needs a size, such as -large 1e9", "large")
	case o.Large > 0 && !o.wants("large"):
		return fmt.Errorf("-large is used by the part %q, which -only leaves out", "large")
	case o.Input != "" && !o.wants("streams"):
		return fmt.Errorf("-input is used by the part %q, which -only leaves out", "streams")
	}
	return nil
}

func (o Options) wants(name string) bool {
	if len(o.Only) > 0 {
		return slices.Contains(o.Only, name)
	}
	return name != "large" || o.Large > 0
}

// Run runs the study. It prints summaries to out and its progress to status.
func Run(o Options, out, status io.Writer) error {
	if err := o.check(); err != nil {
		return err
	}
	s := &study{Options: o, status: status}
	if o.Input != "" {
		var err error
		if s.file, err = readStream(o.Input); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(o.Out, 0o777); err != nil {
		return fmt.Errorf("cannot make the output directory: %w", err)
	}
	for _, p := range parts {
		if !o.wants(p.name) {
			continue
		}
		s.part = p.name
		if err := p.run(s).write(o.Out, out); err != nil {
			return err
		}
	}
	_, err := fmt.Fprintf(out, "The CSV files and plots are in %s\n", o.Out)
	return err
}

// gather returns trial(0) to trial(n-1), computed on all cores.
func gather[T any](s *study, n int, trial func(int) T) []T {
	results := make([]T, n)
	var next atomic.Int64
	done := make(chan struct{}, n)
	for range runtime.GOMAXPROCS(0) {
		go func() {
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				results[i] = trial(i)
				done <- struct{}{}
			}
		}()
	}
	bar := s.bar(n)
	defer bar.Clear()
	for range n {
		<-done
		bar.Add(1)
	}
	return results
}

func (s *study) bar(steps int) *progress.Bar {
	return progress.New(s.status, "steps of "+s.part, int64(steps))
}

// sample is one measurement from each trial.
type sample []float64

// samples runs n trials that each take the same measurements, and returns a
// sample for each measurement.
func (s *study) samples(n int, trial func(int) []float64) []sample {
	trials := gather(s, n, trial)
	columns := make([]sample, len(trials[0]))
	for _, values := range trials {
		for i, v := range values {
			columns[i] = append(columns[i], v)
		}
	}
	return columns
}

func (s sample) mean() float64 {
	sum := 0.0
	for _, v := range s {
		sum += v
	}
	return sum / float64(len(s))
}

func (s sample) squaresAbout(centre float64) float64 {
	sum := 0.0
	for _, v := range s {
		sum += (v - centre) * (v - centre)
	}
	return sum
}

func (s sample) rms() float64   { return math.Sqrt(s.squaresAbout(0) / float64(len(s))) }
func (s sample) sigma() float64 { return math.Sqrt(s.squaresAbout(s.mean()) / float64(len(s)-1)) }

// percentError is how far an estimate is above the truth.
func percentError(estimate uint64, truth int) float64 {
	return 100 * (float64(estimate)/float64(truth) - 1)
}

// percentAt is the standard error of a sketch whose error is constant/√m.
func percentAt(constant float64, precision int) float64 {
	return 100 * constant / math.Sqrt(float64(int(1)<<precision))
}

// must is for calls whose arguments are the study's own: an error is a bug.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
