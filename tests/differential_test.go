package tests

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// A script in testdata/scripts has one command a line, quoted as in redis-cli;
// blank lines and lines that start with # are skipped. It runs on an empty
// SketchDB and an empty Redis, in RESP2 and in RESP3, and replies must be equal
// in type and content, errors included. A line may start with one marker:
//
//	@unordered      the elements of the reply may come in any order
//	@pairs          the same for pairs of elements, as in a map
//	@scan           follow the cursor to its end and compare the sets returned
//	@countdown      round seconds left up to tens, as the two clocks may be apart
//	@shape          compare only types, lengths and error codes
//	@differs:NAME   apply that entry of allowedDifferences first
//
// After QUIT both servers must close, and the script goes on over new connections.

// allowedDifferences names each place where SketchDB means to differ from
// Redis, with a function that blanks the differing part and nothing else.
var allowedDifferences = map[string]func(harness.Reply) harness.Reply{
	// HELLO gives the server's own name and version, and a connection id.
	"server-identity": func(r harness.Reply) harness.Reply {
		for i := 0; i+1 < len(r.Elems); i += 2 {
			if slices.Contains([]string{"server", "version", "id"}, r.Elems[i].Text) {
				r.Elems[i+1].Text = ""
			}
		}
		return r
	},
}

func TestScriptsMatchRedis(t *testing.T) {
	t.Parallel()
	paths, err := filepath.Glob("testdata/scripts/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no scripts found: %v", err)
	}
	for _, path := range paths {
		for _, protocol := range []string{"2", "3"} {
			t.Run(strings.TrimSuffix(filepath.Base(path), ".txt")+"/resp"+protocol, func(t *testing.T) {
				t.Parallel()
				runScript(t, path, protocol)
			})
		}
	}
}

func runScript(t *testing.T, path, protocol string) {
	script, err := os.ReadFile(path)
	check(t, err)
	servers := [2]*harness.Server{harness.Redis70(t), inMemory(t)}
	var conns [2]conn
	connect := func(i int) {
		if conns[i] = dial(t, servers[i]); protocol != "2" {
			conns[i].ok("HELLO", protocol)
		}
	}
	connect(0)
	connect(1)

	for n, line := range strings.Split(string(script), "\n") {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		where := fmt.Sprintf("%s:%d: %s", path, n+1, line)
		marker, args := "", conns[0].split(line)
		if strings.HasPrefix(args[0], "@") {
			marker, args = args[0], args[1:]
		}
		var replies [2]string
		for i, c := range conns {
			replies[i] = marked(c, marker, args).String()
			if strings.EqualFold(args[0], "QUIT") {
				if r, err := c.Read(); !errors.Is(err, io.EOF) {
					t.Errorf("%s\nthe connection stayed open: %v, %v", where, r, err)
				}
				connect(i)
			}
		}
		if replies[0] != replies[1] {
			t.Errorf("%s\n   Redis: %.400s\nSketchDB: %.400s", where, replies[0], replies[1])
		}
	}
}

// marked runs a command and reduces its reply to what the marker compares.
func marked(c conn, marker string, args []string) harness.Reply {
	switch marker {
	case "":
		return c.do(args...)
	case "@unordered":
		return sorted(c.do(args...), 1)
	case "@pairs":
		return sorted(c.do(args...), 2)
	case "@countdown":
		r := c.do(args...)
		if r.Int > 0 {
			r.Text = itoa((r.Int + 9) / 10 * 10)
		}
		return r
	case "@shape":
		return shape(c.do(args...))
	case "@scan":
		return scanAll(c, slices.Clone(args))
	}
	blank, ok := allowedDifferences[strings.TrimPrefix(marker, "@differs:")]
	if !ok {
		c.t.Fatalf("unknown marker %s", marker)
	}
	return blank(c.do(args...))
}

func sorted(r harness.Reply, width int) harness.Reply {
	groups := slices.Collect(slices.Chunk(r.Elems, width))
	slices.SortFunc(groups, func(a, b []harness.Reply) int { return strings.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
	r.Elems = slices.Concat(groups...)
	return r
}

func shape(r harness.Reply) harness.Reply {
	if r.IsError() {
		r.Text, _, _ = strings.Cut(r.Text, " ")
		return r
	}
	r.Text = ""
	for i, e := range r.Elems {
		r.Elems[i] = shape(e)
	}
	return r
}

func scanAll(c conn, args []string) harness.Reply {
	cursor, width := 2, 1
	switch strings.ToUpper(args[0]) {
	case "SCAN":
		cursor = 1
	case "HSCAN", "ZSCAN":
		width = 2
	}
	all, seen := harness.Reply{Type: '*'}, map[string]bool{}
	for range 100_000 {
		page := c.do(args...)
		if len(page.Elems) != 2 || page.Elems[0].Type != '$' || page.Elems[1].Type != '*' {
			return page
		}
		// A scan may return an item more than once.
		for item := range slices.Chunk(page.Elems[1].Elems, width) {
			if id := fmt.Sprint(item); !seen[id] {
				seen[id], all.Elems = true, append(all.Elems, item...)
			}
		}
		if args[cursor] = page.Elems[0].Text; args[cursor] == "0" {
			return sorted(all, width)
		}
	}
	c.t.Fatalf("%s never returned to cursor 0", args[0])
	return all
}
