package study

import (
	"bytes"
	"encoding/csv"
	"encoding/xml"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func tiny(t *testing.T, only ...string) Options {
	return Options{Out: t.TempDir(), Only: only, Trials: 2, Elements: 2000, Seed: 1}
}

func run(t *testing.T, o Options) {
	t.Helper()
	if err := Run(o, io.Discard, io.Discard); err != nil {
		t.Fatal(err)
	}
}

func readFile(o Options, name string) []byte { return must(os.ReadFile(filepath.Join(o.Out, name))) }

func column(t *testing.T, o Options, table, name string) (values []float64) {
	t.Helper()
	rows := must(csv.NewReader(bytes.NewReader(readFile(o, table+".csv"))).ReadAll())
	if len(rows) < 2 {
		t.Fatalf("%s has no rows", table)
	}
	for _, row := range rows[1:] {
		values = append(values, must(strconv.ParseFloat(row[slices.Index(rows[0], name)], 64)))
	}
	return values
}

func writeInput(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "ids.txt")
	must(0, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestWholeStudy(t *testing.T) {
	o := tiny(t)
	o.Large = 100_003
	run(t, o)
	for _, name := range []string{"estimates", "corridors", "evenness", "memory", "bias", "windows", "speed"} {
		svg := readFile(o, name+".svg")
		var parsed struct {
			Text []string `xml:"g>text"`
		}
		if err := xml.Unmarshal(svg, &parsed); err != nil || len(parsed.Text) < 8 || bytes.Contains(svg, []byte("NaN")) {
			t.Errorf("%s.svg has %d labels, error %v, or a NaN", name, len(parsed.Text), err)
		}
	}
	for _, c := range []struct {
		table, column string
		low, high     float64
	}{
		{"streams", "mean_error_percent", -8, 8},
		{"summary", "register_chi_square_per_df", 0.85, 1.15},
		{"memory", "rms_error_percent", 0.001, 25},
		{"bias", "mean_error_percent", -4, 4},
		{"large", "error_percent", -12, 12},
	} {
		for _, v := range column(t, o, c.table, c.column) {
			if !(v >= c.low && v <= c.high) {
				t.Errorf("%s.%s has %v, want %v to %v", c.table, c.column, v, c.low, c.high)
			}
		}
	}
	if worst := column(t, o, "windows-summary", "worst_mean_error_percent"); worst[0] > 5 || math.Abs(worst[3]-25) > 5 {
		t.Errorf("worst window errors are %v, want sliding near 0 and 15-minute buckets near 25", worst)
	}
	if want := "bytes of the whole,100%,100.00%"; !bytes.Contains(readFile(o, "published.csv"), []byte(want)) {
		t.Errorf("published.csv lacks %q", want)
	}
}

func TestSeedAloneDecidesTheFigures(t *testing.T) {
	figures := func(seed uint64, cores int) string {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		o := tiny(t, "streams", "large")
		o.Seed, o.Large = seed, 50_000
		run(t, o)
		return string(readFile(o, "estimates.csv")) + string(readFile(o, "large.csv"))
	}
	if first := figures(1, 1); first != figures(1, 3) || first == figures(2, 1) {
		t.Error("the figures must follow the seed and not the number of cores")
	}
}

func TestInputFiles(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		want []string
	}{
		"blank lines": {"a\n\n  \n é \na", []string{"a", "é", "a"}},
		"BOM, CRLF":   {"\xef\xbb\xbfa\r\né\r\n\r\na\r\n", []string{"a", "é", "a"}},
		"CR":          {"a\ré\r", []string{"a", "é"}},
		"UTF-16LE":    {"\xff\xfea\x00\r\x00\n\x00\xe9\x00", []string{"a", "é"}},
		"UTF-16BE":    {"\xfe\xff\x00a\x00\n\x00\xe9", []string{"a", "é"}},
		"Latin-1":     {"\xe9\n\xe8\n", []string{"\xe9", "\xe8"}},
	} {
		got := must(readStream(writeInput(t, c.text))).elements
		if !slices.EqualFunc(got, c.want, func(a []byte, b string) bool { return string(a) == b }) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestShortFiles(t *testing.T) {
	for text, want := range map[string]float64{"a": 1, "a\nb\na\nc\n": 3} {
		o := tiny(t, "streams")
		o.Input = writeInput(t, text)
		run(t, o)
		for _, got := range append(column(t, o, "input", "exact"), column(t, o, "input", "estimate")...) {
			if got != want {
				t.Errorf("%q counts %v, want %v", text, got, want)
			}
		}
	}
}

func TestRefusalsWriteNothing(t *testing.T) {
	for want, change := range map[string]func(*Options){
		"no such file":       func(o *Options) { o.Input = filepath.Join(t.TempDir(), "missing") },
		"is a directory":     func(o *Options) { o.Input = t.TempDir() },
		"has no identifiers": func(o *Options) { o.Input = writeInput(t, "") },
		"put one on each":    func(o *Options) { o.Input = writeInput(t, "\xef\xbb\xbf\r\n \n") },
		"line 1 has a NUL":   func(o *Options) { o.Input = writeInput(t, "a\x00\n\x00") },
		"line 2 is longer":   func(o *Options) { o.Input = writeInput(t, "a\n"+strings.Repeat("b", maxLine+1)) },
		"no part is called":  func(o *Options) { o.Only = []string{"plots"} },
		"needs a size":       func(o *Options) { o.Only = []string{"large"} },
		"-only leaves out":   func(o *Options) { o.Only, o.Input = []string{"bias"}, "ids" },
		"no algorithm is":    func(o *Options) { o.Large, o.LargeOnly = 10, []string{"bloom"} },
		"-trials must":       func(o *Options) { o.Trials = 1 },
		"-elements must":     func(o *Options) { o.Elements = 0 },
		"-large must":        func(o *Options) { o.Large = -1 },
	} {
		o := tiny(t)
		o.Out = filepath.Join(o.Out, "new")
		change(&o)
		if err := Run(o, io.Discard, io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
		if _, err := os.Stat(o.Out); err == nil {
			t.Errorf("%s: the output directory was made", want)
		}
	}
}
