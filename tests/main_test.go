package tests

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

func TestMain(m *testing.M) {
	defer harness.RemoveBinary()
	m.Run()
}

// conn is a client that fails its test when the connection does.
type conn struct {
	*harness.Client
	t *testing.T
}

func dial(t *testing.T, s *harness.Server) conn {
	t.Helper()
	c, err := harness.Dial(s.Addr())
	check(t, err)
	t.Cleanup(func() { c.Close() })
	return conn{c, t}
}

func inMemory(t *testing.T, flags ...string) *harness.Server {
	t.Helper()
	return harness.SketchDB(t, append(flags, harness.NoPersistence...)...)
}

// fresh connects to a new, empty server that keeps nothing on disk.
func fresh(t *testing.T, flags ...string) conn {
	t.Helper()
	return dial(t, inMemory(t, flags...))
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// do returns a command's reply, which may be an error reply.
func (c conn) do(args ...string) harness.Reply {
	c.t.Helper()
	r, err := c.Do(args...)
	if err != nil {
		c.t.Fatalf("%.200s: %v", strings.Join(args, " "), err)
	}
	return r
}

// ok is do for a command that must succeed.
func (c conn) ok(args ...string) harness.Reply {
	c.t.Helper()
	r := c.do(args...)
	if r.IsError() {
		c.t.Fatalf("%.200s: %v", strings.Join(args, " "), r)
	}
	return r
}

// run is ok for a command written as in redis-cli.
func (c conn) run(line string) harness.Reply {
	c.t.Helper()
	return c.ok(c.split(line)...)
}

func (c conn) split(line string) []string {
	c.t.Helper()
	args, err := splitArgs(line)
	check(c.t, err)
	return args
}

func (c conn) flush() []harness.Reply {
	c.t.Helper()
	replies, err := c.FlushOK()
	check(c.t, err)
	return replies
}

// expect runs a transcript. A line is a command that must succeed, optionally
// followed by "=>" and its reply as Reply.String prints it.
func (c conn) expect(transcript string) {
	c.t.Helper()
	for line := range strings.Lines(transcript) {
		command, want, compare := strings.Cut(line, "=>")
		command, want = strings.TrimSpace(command), strings.TrimSpace(want)
		if !compare {
			if command != "" {
				c.run(command)
			}
		} else if got := c.do(c.split(command)...).String(); got != want {
			c.t.Errorf("%s = %s, want %s", command, got, want)
		}
	}
}

// expectMap checks some fields of a map reply, given as "name=value ...".
// Values are compared as text and without regard to case.
func (c conn) expectMap(command, fields string) {
	c.t.Helper()
	reply := c.run(command)
	for field := range strings.FieldsSeq(fields) {
		name, want, _ := strings.Cut(field, "=")
		got, ok := reply.Map()[name]
		if got.Null {
			got.Text = "nil"
		}
		if !ok || !strings.EqualFold(got.Text, want) {
			c.t.Errorf("%s = %v, want %s", command, reply, field)
		}
	}
}

// infoInt returns a numeric field of INFO.
func (c conn) infoInt(section, field string) int64 {
	c.t.Helper()
	info, err := c.Info(section)
	check(c.t, err)
	n, err := strconv.ParseInt(info[field], 10, 64)
	if err != nil {
		c.t.Fatalf("INFO %s, field %s: %v", section, field, err)
	}
	return n
}

// eventually polls until the condition holds.
func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(harness.Patience); !condition(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// elements returns the names prefix<from> up to, but not including, prefix<to>.
func elements(prefix string, from, to int) []string {
	names := make([]string, 0, to-from)
	for i := from; i < to; i++ {
		names = append(names, prefix+strconv.Itoa(i))
	}
	return names
}

func with(tail []string, head ...string) []string { return append(head, tail...) }

func itoa[T int | int64](n T) string { return strconv.FormatInt(int64(n), 10) }

// splitArgs splits a line as redis-cli does: double quotes take \n, \r, \t, \b,
// \a and \xHH, and single quotes take only \'.
func splitArgs(line string) ([]string, error) {
	var args []string
	for rest := strings.TrimSpace(line); rest != ""; rest = strings.TrimSpace(rest) {
		end := strings.IndexAny(rest+" ", " \t\"'")
		arg := rest[:end]
		if rest = rest[end:]; rest != "" && (rest[0] == '"' || rest[0] == '\'') {
			quoted, after, ok := unquote(rest)
			if !ok || after != "" && after[0] != ' ' && after[0] != '\t' {
				return nil, fmt.Errorf("unbalanced quotes in %s", line)
			}
			arg, rest = arg+quoted, after
		}
		args = append(args, arg)
	}
	return args, nil
}

func unquote(s string) (text, rest string, ok bool) {
	var out []byte
	for i := 1; i < len(s); i++ {
		b := s[i]
		switch {
		case b == s[0]:
			return string(out), s[i+1:], true
		case b == '\\' && i+1 < len(s) && (s[0] == '"' || s[i+1] == '\''):
			i++
			b = s[i]
			if n := strings.IndexByte("nrtba", b); n >= 0 {
				b = "\n\r\t\b\a"[n]
			} else if b == 'x' && i+2 < len(s) {
				if v, err := strconv.ParseUint(s[i+1:i+3], 16, 8); err == nil {
					b, i = byte(v), i+2
				}
			}
		}
		out = append(out, b)
	}
	return "", "", false
}
