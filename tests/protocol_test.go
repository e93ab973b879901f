package tests

import (
	"errors"
	"io"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// onBoth runs a test on SketchDB, and on Redis to show that it expects the right thing.
func onBoth(t *testing.T, test func(*testing.T, *harness.Server), flags ...string) {
	t.Parallel()
	t.Run("sketchdb", func(t *testing.T) { test(t, inMemory(t, flags...)) })
	t.Run("redis", func(t *testing.T) { test(t, harness.Redis70(t, flags...)) })
}

func (c conn) write(raw string) {
	c.t.Helper()
	_, err := io.WriteString(c, raw)
	check(c.t, err)
}

// untilClosed reads replies until the server closes the connection.
func (c conn) untilClosed() string {
	c.t.Helper()
	var replies []string
	for {
		r, err := c.Read()
		if errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) {
			return strings.Join(replies, " | ")
		}
		if err != nil {
			c.t.Fatalf("after %q: %v", replies, err)
		}
		replies = append(replies, r.String())
	}
}

func frame(args ...string) string { return string(harness.AppendCommand(nil, args...)) }

// The client half-closes after writing, and must still get every reply.
func TestAcceptedInput(t *testing.T) {
	onBoth(t, func(t *testing.T, s *harness.Server) {
		for _, tc := range []struct{ name, input, want string }{
			{"inline", "PING\r\n", "+PONG"},
			{"bare newline", "PING\nECHO a\n", `+PONG | $"a"`},
			{"blank lines", "\r\n\n  \t \r\nPING\r\n", "+PONG"},
			{"extra spaces", "  ECHO \t a  \r\n", `$"a"`},
			{"double quotes", `ECHO "a b\t\"c\"\\\n"` + "\r\n", `$"a b\t\"c\"\\\n"`},
			{"hex escapes", `ECHO "\x41\x00\xfF\xZZ"` + "\r\n", `$"A\x00\xffxZZ"`},
			{"single quotes", `ECHO 'a \'b\' \x41'` + "\r\n", `$"a 'b' \\x41"`},
			{"empty quotes", `ECHO ""` + "\r\n", `$""`},
			{"quote inside a word", `ECHO a"b c"` + "\r\n", `$"ab c"`},
			{"leading dollar", "$4\r\nPING\r\n", "-ERR unknown command '$4', with args beginning with:  | +PONG"},
			{"inline and frames mixed", "PING\r\n" + frame("ECHO", "a") + "ECHO b\r\n", `+PONG | $"a" | $"b"`},
			{"empty and null arrays", "*0\r\n*-1\r\n" + frame("PING"), "+PONG"},
			{"a frame as an argument", frame("ECHO", "*1\r\n$4\r\nQUIT\r\n"), `$"*1\r\n$4\r\nQUIT\r\n"`},
			{"unfinished frame", frame("PING") + "*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$5\r\nab", "+PONG"},
			{"unfinished line", "PING\r\nSET k v", "+PONG"},
			{"large header, no body", "PING\r\n*1000000\r\n$500000000\r\n", "+PONG"},
		} {
			c := dial(t, s)
			c.write(tc.input)
			check(t, c.CloseWrite())
			if got := c.untilClosed(); got != tc.want {
				t.Errorf("%s: got %s, want %s", tc.name, got, tc.want)
			}
		}
		dial(t, s).expect("DBSIZE => :0")
	})
}

func TestTheBodyOfAnHTTPRequestDoesNotRun(t *testing.T) {
	onBoth(t, func(t *testing.T, s *harness.Server) {
		for _, head := range []string{"POST / HTTP/1.0\r\n", "PUT / HTTP/1.1\r\nhost: localhost\r\n"} {
			c := dial(t, s)
			c.write(head + "\r\nSET k v\r\n")
			c.untilClosed()
			dial(t, s).expect("DBSIZE => :0")
		}
	})
}

// Commands before the bad frame run, it is named, and nothing after it runs.
func TestBadFrames(t *testing.T) {
	onBoth(t, func(t *testing.T, s *harness.Server) {
		const after = "SET after 1\r\n"
		for i, tc := range []struct{ input, want string }{
			{"*x\r\n" + after, "invalid multibulk length"},
			{"*\r\n" + after, "invalid multibulk length"},
			{"*+1\r\n" + after, "invalid multibulk length"},
			{"*3000000000\r\n" + after, "invalid multibulk length"},
			{"*99999999999999999999\r\n" + after, "invalid multibulk length"},
			{"*1\r\n:1\r\n" + after, `expected '\$', got ':'`},
			{"*1\r\n$x\r\n" + after, "invalid bulk length"},
			{"*1\r\n$-1\r\n" + after, "invalid bulk length"},
			{"*1\r\n$536870913\r\n" + after, "invalid bulk length"},
			{"*1\r\n$9223372036854775807\r\n" + after, "invalid bulk length"},
			{"*1\r\n$18446744073709551620\r\n" + after, "invalid bulk length"},
			{"ECHO \"open\r\n" + after, "unbalanced quotes in request"},
			{"ECHO 'open\r\n" + after, "unbalanced quotes in request"},
			{"ECHO \"a\"b\r\n" + after, "unbalanced quotes in request"},
			{strings.Repeat("a", 64<<10+2), "too big inline request"},
			// Redis waits for 64 KiB of digits; SketchDB refuses once they cannot be a length.
			{"*" + strings.Repeat("1", 64<<10), "(too big mbulk count string|invalid multibulk length)"},
		} {
			c := dial(t, s)
			c.write(frame("SET", "before", itoa(i)) + "PING\r\n" + tc.input)
			want := regexp.MustCompile(`^\+OK \| \+PONG \| -ERR Protocol error: ` + tc.want + "$")
			if got := c.untilClosed(); !want.MatchString(got) {
				t.Errorf("%.40q: got %.200s, want %s", tc.input, got, want)
			}
			dial(t, s).expect("EXISTS after => :0\nGET before => $\"" + itoa(i) + `"`)
		}
	})
}

func TestNothingRunsAfterQuit(t *testing.T) {
	onBoth(t, func(t *testing.T, s *harness.Server) {
		c := dial(t, s)
		c.write(frame("SET", "before", "1") + frame("QUIT") + frame("SET", "after", "1"))
		if got := c.untilClosed(); got != "+OK | +OK" {
			t.Errorf("got %s, want two OKs", got)
		}
		dial(t, s).expect(`KEYS * => *[$"before"]`)
	})
}

func TestSplitFrames(t *testing.T) {
	onBoth(t, func(t *testing.T, s *harness.Server) {
		c := dial(t, s)
		for _, request := range []string{frame("ECHO", "hello\r\nworld"), `ECHO "hello\r\nworld"` + "\r\n"} {
			for cut := 1; cut < len(request); cut++ {
				// PONG shows that the server has read the first part on its own.
				for _, step := range [][2]string{{"PING\r\n" + request[:cut], "PONG"}, {request[cut:], "hello\r\nworld"}} {
					c.write(step[0])
					if r, err := c.Read(); err != nil || r.Text != step[1] {
						t.Fatalf("%q cut at %d: got %v, %v; want %q", request, cut, r, err, step[1])
					}
				}
			}
		}
	})
}

func TestLargeArguments(t *testing.T) {
	onBoth(t, func(t *testing.T, s *harness.Server) {
		c := dial(t, s)
		value := strings.Repeat("0123456789\r\n", 1<<20)
		c.ok("SET", "k", value)
		if got := c.run("GET k").Text; got != value {
			t.Errorf("a value of %d bytes came back changed, as %d bytes", len(value), len(got))
		}
		if got := c.ok(with(elements("missing", 0, 100_000), "EXISTS", "k")...); got.Int != 1 {
			t.Errorf("EXISTS of 100,001 keys = %v, want 1", got)
		}
	})
}

// Both directions hold far more than the socket buffers, so a server that stops
// reading while it cannot write would deadlock with this client.
func TestHugePipelineWrittenBeforeAnyRead(t *testing.T) {
	onBoth(t, func(t *testing.T, s *harness.Server) {
		c := dial(t, s)
		const n = 60_000
		padding := strings.Repeat("x", 800)
		var pipeline []byte
		for i := range n {
			pipeline = harness.AppendCommand(pipeline, "ECHO", padding+itoa(i))
		}
		_, err := c.Write(pipeline)
		check(t, err)
		for i := range n {
			if r, err := c.Read(); err != nil || r.Text != padding+itoa(i) {
				t.Fatalf("reply %d: %.40v, %v", i, r, err)
			}
		}
	})
}
