// Command bench starts SketchDB and a real Redis on loopback, gives both the
// same work, and prints the ratios as a Markdown table.
//
//	go run ./tests/bench [-redis PATH] [-only REGEXP] [-quick] [-stored MB]
//	go run ./tests/bench [-redis PATH] -soak 15m
//
// Rows are measured one at a time. Neighbouring rows that need the same data
// share one pair of servers; every other row gets a fresh pair.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strconv"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

func main() {
	redis := flag.String("redis", "redis-server", "the redis-server to compare with")
	only := flag.String("only", "", "measure only the rows whose name matches this regular expression")
	quick := flag.Bool("quick", false, "one short run a row instead of the median of three")
	stored := flag.Float64("stored", 1000, "megabytes of sketches in the snapshot and start-up rows")
	list := flag.Bool("list", false, "list the rows and exit")
	soak := flag.Duration("soak", 0, "instead of the rows, run mixed traffic on each server for this long")
	flag.Parse()
	if *list {
		for _, r := range rows {
			fmt.Printf("%-22s %s\n", r.name, r.work)
		}
		return
	}
	var err error
	if *soak > 0 {
		err = (&bench{redisPath: *redis}).soak(*soak)
	} else {
		err = run(*redis, *only, *quick, *stored)
	}
	harness.RemoveBinary()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(redis, only string, quick bool, stored float64) error {
	pattern, err := regexp.Compile(only)
	if err != nil {
		return fmt.Errorf("-only: %w", err)
	}
	chosen := slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return !pattern.MatchString(r.name) })
	if len(chosen) == 0 {
		return fmt.Errorf("no row matches %q; -list names them", only)
	}
	version, major, err := redisVersion(redis)
	if err != nil {
		return err
	}
	if _, err := harness.Binary(); err != nil {
		return err
	}

	b := &bench{redisPath: redis, runs: 3, stored: stored * megabyte}
	method := "median of three interleaved runs, or of nine for rates and queries"
	if quick {
		b.runs, method = 1, "one short run"
	}
	fmt.Printf("SketchDB beside Redis %s on %s/%s, %d cores, loopback, persistence off unless a row needs it, `-stored` %g; %s.\n\n",
		version, runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), stored, method)
	fmt.Println("| Row | Work | SketchDB | Redis | Ratio | Target | Result |")
	fmt.Println("|---|---|---|---|---|---|---|")
	var failures []error
	for _, r := range chosen {
		res, err := r.measure(b)
		if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", r.name, err), b.close())
			fmt.Printf("| `%s` | %s | | | | | failed |\n", r.name, r.work)
			continue
		}
		fmt.Println(r.format(res, major))
	}
	return errors.Join(append(failures, b.close())...)
}

func redisVersion(path string) (version string, major int, err error) {
	out, err := exec.Command(path, "--version").Output()
	if err != nil {
		return "", 0, fmt.Errorf("%w; install Redis or name it with -redis", err)
	}
	m := regexp.MustCompile(`v=((\d+)\S*)`).FindStringSubmatch(string(out))
	if m == nil {
		return "", 0, fmt.Errorf("%s --version names no version: %q", path, out)
	}
	major, err = strconv.Atoi(m[2])
	return m[1], major, err
}
