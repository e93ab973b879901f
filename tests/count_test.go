package tests

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// fileTool is a run of count or import.
type fileTool struct {
	*exec.Cmd
	t              *testing.T
	stdout, stderr strings.Builder
}

func newFileTool(t *testing.T, args ...string) *fileTool {
	t.Helper()
	binary, err := harness.Binary()
	check(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), harness.Patience)
	t.Cleanup(cancel)
	f := &fileTool{Cmd: exec.CommandContext(ctx, binary, args...), t: t}
	f.Stdout, f.Stderr = &f.stdout, &f.stderr
	f.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0", "TERM=xterm", "SKETCHDB_REQUIREPASS=", "REDISCLI_AUTH=")
	return f
}

// ends checks the exit status and what standard error holds, and returns the output.
func (f *fileTool) ends(status int, messages ...string) string {
	f.t.Helper()
	if f.Process == nil {
		check(f.t, f.Start())
	}
	err := f.Wait()
	if f.ProcessState.ExitCode() != status || slices.ContainsFunc(messages, func(m string) bool { return !strings.Contains(f.stderr.String(), m) }) {
		f.t.Fatalf("%v: %v, want status %d and %q\n%.2000s%.4000s", f.Args[1:], err, status, messages, &f.stdout, &f.stderr)
	}
	return f.stdout.String()
}

// piped is a tool with the given standard input.
func piped(t *testing.T, stdin, args string) *fileTool {
	t.Helper()
	f := newFileTool(t, strings.Fields(args)...)
	f.Stdin = strings.NewReader(stdin)
	return f
}

func expectPrinted(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("printed\n%.2000s\nwant\n%.2000s", got, want)
	}
}

func eventFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "events.csv")
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestCountStepsFallOnTheCalendar(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ flags, times, edges, counts string }{
		{"1d", "2026-01-03T10:00Z 2026-01-01T23:59Z 2026-01-03T00:00Z", "2026-01-01T00:00:00Z 2026-01-02T00:00:00Z 2026-01-03T00:00:00Z 2026-01-04T00:00:00Z", "102"},
		{"1w", "2026-12-21 2026-12-20", "2026-12-14T00:00:00Z 2026-12-21T00:00:00Z 2026-12-28T00:00:00Z", "11"},
		{"1mo --tz +7", "2024-02-29T17:00Z 2024-02-29", "2024-02-01T00:00:00+07:00 2024-03-01T00:00:00+07:00 2024-04-01T00:00:00+07:00", "11"},
		{"3mo", "2026-05-31", "2026-04-01T00:00:00Z 2026-07-01T00:00:00Z", "1"},
		{"1h --tz Asia/Kathmandu", "2026-01-01T00:00Z", "2026-01-01T05:00:00+05:45 2026-01-01T06:00:00+05:45", "1"},
		{"1d --tz America/New_York", "2026-03-09T03:59Z", "2026-03-08T00:00:00-05:00 2026-03-09T00:00:00-04:00", "1"},
		{"6h --tz America/New_York", "2026-03-08T05:00", "2026-03-08T00:00:00-05:00 2026-03-08T06:00:00-04:00", "1"},
		{"1h --tz America/New_York", "2026-11-01T06:30Z 2026-11-01T05:30Z", "2026-11-01T01:00:00-04:00 2026-11-01T01:00:00-05:00 2026-11-01T02:00:00-05:00", "11"},
		{"1d --tz America/Havana", "2026-03-08T12:00", "2026-03-08T01:00:00-04:00 2026-03-09T00:00:00-04:00", "1"},
	} {
		input, want, edges := "user,time\n", "from,to,count\n", strings.Fields(c.edges)
		for i, at := range strings.Fields(c.times) {
			input += fmt.Sprintf("u%d,%s\nu%[1]d,%[2]s\n", i, at)
		}
		for i, n := range c.counts {
			want += fmt.Sprintf("%s,%s,%c\n", edges[i], edges[i+1], n)
		}
		expectPrinted(t, piped(t, input, "count --format csv --step "+c.flags).ends(0), want)
	}
}

func TestCountFormats(t *testing.T) {
	t.Parallel()
	const input = "user,time,city\n007,2026-01-01,東京\n7,2026-01-01,東京\n7,2026-01-02,\n"
	for flags, want := range map[string]string{
		"":                         "count\n    2\n",
		"- --format CSV":           "from,to,count\n,,2\n",
		"--format json":            "[\n  {\"from\": null, \"to\": null, \"count\": 2}\n]\n",
		"--time time --format csv": "from,to,count\n2026-01-01T00:00:00Z,2026-01-02T00:00:01Z,2\n",
		"--by city":                "stream  count\n\"\"          1\n東京        2\n",
		"--by city --step 1d --format csv": "stream,from,to,count\n" +
			",2026-01-01T00:00:00Z,2026-01-02T00:00:00Z,0\n,2026-01-02T00:00:00Z,2026-01-03T00:00:00Z,1\n" +
			"東京,2026-01-01T00:00:00Z,2026-01-02T00:00:00Z,2\n東京,2026-01-02T00:00:00Z,2026-01-03T00:00:00Z,0\n",
	} {
		expectPrinted(t, piped(t, input, "count "+flags).ends(0, `identifier "user"`), want)
	}
	expectPrinted(t, piped(t, "user,time\n", "count").ends(0), "count\n    0\n")
	expectPrinted(t, piped(t, "user,time\n", "count --step 1d --format json").ends(0), "[\n]\n")
	expectPrinted(t, piped(t, "7\n8\n", "count - "+eventFile(t, input)).ends(0), "count\n    3\n")
}

func TestCountKeepsTextAsText(t *testing.T) {
	t.Parallel()
	inCSV := map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@a": "'@a", "'=1+1": "''=1+1", "\t=2": "'=2", "\r=3": "'=3",
		"'tis": "'tis", `a;=b,"c"`: `a;=b,"c"`, "\x1b[2J\u009b\u202e\x7f\\": "\x1b[2J\u009b\u202e\x7f\\",
	}
	input, want := "", []string{"stream"}
	for value, cell := range inCSV {
		quoted, err := json.Marshal(value)
		check(t, err)
		input, want = input+`{"user":"a","tag":`+string(quoted)+"}\n", append(want, cell)
	}
	records, err := csv.NewReader(strings.NewReader(piped(t, input, "count --by tag --format csv").ends(0))).ReadAll()
	check(t, err)
	var cells []string
	for _, record := range records {
		cells = append(cells, record[0])
	}
	if slices.Sort(cells); !slices.Equal(cells, slices.Sorted(slices.Values(want))) {
		t.Errorf("the CSV has %q, want %q", cells, want)
	}

	input += "{\"user\":\"a\",\"tag\":\"caf\xe9\"}\n"
	table, text := piped(t, input, "count --by tag").ends(0), piped(t, input, "count --by tag --format json").ends(0)
	var rows []struct{ Stream string }
	check(t, json.Unmarshal([]byte(text), &rows))
	if len(rows) != len(inCSV)+1 || rows[0].Stream != "\x1b[2J\u009b\u202e\x7f\\" || !strings.Contains(table, `"\x1b[2J\u009b\u202e\x7f\\"`) ||
		strings.ContainsAny(table+text, "\x1b\u009b\u202e\x7f\r\t") {
		t.Errorf("the table is %q, and the JSON %q", table, text)
	}
	piped(t, "", "count absent\x1b[2J").ends(1, `absent\x1b[2J`)
}

func TestCountReportsBadRows(t *testing.T) {
	t.Parallel()
	path := eventFile(t, "user,time\n"+strings.Repeat("a,2026-01-01\n", 100)+strings.Repeat("b,soon\n", 25)+"c,2026-01-01\n")
	tool := newFileTool(t, "count", path, "--step", "1d", "--format", "csv")
	out := tool.ends(2, path+":102: ", path+":121: ", "not listed", "25 rows could not be read")
	expectPrinted(t, out, "from,to,count\n2026-01-01T00:00:00Z,2026-01-02T00:00:00Z,2\n")
	if strings.Contains(tool.stderr.String(), ":122: ") {
		t.Errorf("the listing has no cap:\n%s", &tool.stderr)
	}
}

func TestCountRefusals(t *testing.T) {
	t.Parallel()
	for flags, message := range map[string]string{
		"--step 1m":          "1,000,000 rows: steps of 1m from 2026-01-01T00:00:00Z (standard input:2) to 9026-01-01T00:00:00Z (standard input:3)",
		"--step 4d --by 1":   "for each of 2 values of --by",
		"--step 1mo1d":       "whole months",
		"--step 0":           "--step",
		"--tz Mars":          "--tz",
		"--format tsv":       "--input",
		"--input xml":        "--input",
		"--encoding klingon": "--encoding",
		"--time-format when": "--time-format",
		"--id nobody":        "nobody",
		"- -":                "only once",
		"- absent.csv":       "absent.csv",
	} {
		expectPrinted(t, piped(t, "user,time\na,2026-01-01\nb,9026-01-01\n", "count "+flags).ends(1, message), "")
	}
	// One step over the limit, which only counting the steps can tell.
	expectPrinted(t, piped(t, "user,time\na,1700000000\nb,1701000000\n", "count --step 1s").ends(1, "1,000,000 rows"), "")
}

func TestCountAndImportTheRealAccessLog(t *testing.T) {
	t.Parallel()
	path := realAccessLog(t)
	sections := newFileTool(t, "count", path, "--by", "section", "--format", "csv").ends(0)
	if !strings.Contains(sections, "\n/blog/,,,449\n") || !strings.Contains(sections, "\n/presentations/,,,347\n") {
		t.Errorf("by section:\n%s", sections)
	}
	s := inMemory(t)
	expectPrinted(t, newFileTool(t, "import", path, "--key", "site", "--addr", s.Addr()).ends(0), "Rows: 10000 imported, 0 bad\n")
	expectPrinted(t, newFileTool(t, "count", path).ends(0), "count\n 1753\n")
	for zone, want := range map[string][]int64{"UTC": {341, 627, 561, 505}, "Asia/Ho_Chi_Minh": {174, 600, 608, 537, 149}} {
		counted := countColumn(t, path, "--step", "1d", "--tz", zone)
		queried := counts(dial(t, s).run("PFQUERY 2015-05-17 + KEYS 1 site STEP 1d TZ " + zone))
		if !slices.Equal(counted, want) || !slices.Equal(queried, want) {
			t.Errorf("in %s count gives %v and PFQUERY %v, want %v", zone, counted, queried, want)
		}
	}
}

func countColumn(t *testing.T, args ...string) (column []int64) {
	t.Helper()
	var rows []struct{ Count int64 }
	check(t, json.Unmarshal([]byte(newFileTool(t, with(args, "count", "--format", "json")...).ends(0)), &rows))
	for _, row := range rows {
		column = append(column, row.Count)
	}
	return column
}
