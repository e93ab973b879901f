package resp

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tidwall/redcon"
)

var (
	trusted  = Limits{Argument: 512 << 20, Request: 1 << 30}
	stranger = Limits{Argument: 512 << 20, Request: 1 << 30, Stranger: true}
)

// frame feeds input in pieces of at most step bytes and prints what comes out.
func frame(input string, step int, limits *Limits) string {
	var r Reader
	var out strings.Builder
	for len(input) > 0 {
		n := copy(r.Space(), input[:min(step, len(input))])
		r.Filled(n)
		input = input[n:]
		for {
			args, err := r.Next(limits)
			if err != nil {
				return out.String() + strings.TrimPrefix(err.Error(), "Protocol error: ")
			}
			if args == nil {
				break
			}
			fmt.Fprintf(&out, "%q", args)
		}
	}
	return out.String()
}

var frames = []struct{ input, want string }{
	{"*2\r\n$4\r\nECHO\r\n$0\r\n\r\nPING\n", `["ECHO" ""]["PING"]`},
	{"*0\r\n*-1\r\n\r\n  \n*1\r\n$2\r\n\r\n\r\n", `["\r\n"]`},
	{`SET "a\x41\n\"" 'b\'\n' c"d e"` + "\r\n", `["SET" "aA\n\"" "b'\\n" "cd e"]`},
	{"$4\r\n", `["$4"]`},
	{"PING\r\n*x\r\n", `["PING"]invalid multibulk length`},
	{"*2147483648\r\n", "invalid multibulk length"},
	{"*1\r\n:1\r\n", "expected '$', got ':'"},
	{"*1\r\n$-1\r\n", "invalid bulk length"},
	{"*1\r\n$01\r\n", "invalid bulk length"},
	{"*1\r\n$536870913\r\n", "invalid bulk length"},
	{"*1\r\n$18446744073709551617\r\n", "invalid bulk length"},
	{"*1\r\n$536870912\r\nabc", ""},
	{"*1\r\n$1\r\nab\r\n", "bulk string is longer than its stated length"},
	{"*100000000\r\n$1\r\n", "request is larger than 1073741824 bytes"},
	{"GET \"a\r\n", "unbalanced quotes in request"},
	{"GET 'a'b\r\n", "unbalanced quotes in request"},
	{strings.Repeat("a", maxLine+2), "too big inline request"},
}

func TestFraming(t *testing.T) {
	for _, c := range frames {
		for _, step := range []int{1, 3, 1 << 20} {
			if got := frame(c.input, step, &trusted); got != c.want {
				t.Errorf("%.40q in steps of %d: got %s, want %s", c.input, step, got, c.want)
			}
		}
	}
}

func TestStrangersGetLess(t *testing.T) {
	for input, want := range map[string]string{
		"*11\r\n":                         "unauthenticated multibulk length",
		"*1\r\n$16385\r\n":                "unauthenticated bulk length",
		strings.Repeat("a ", 11) + "\n":   "unauthenticated multibulk length",
		strings.Repeat("a", 16385) + "\n": "unauthenticated bulk length",
	} {
		if got := frame(input, 100, &stranger); got != want {
			t.Errorf("%.20q: got %s, want %s", input, got, want)
		}
	}
}

func command(args ...string) []byte {
	b := redcon.AppendArray(nil, len(args))
	for _, arg := range args {
		b = redcon.AppendBulkString(b, arg)
	}
	return b
}

func TestCommandsLargerThanTheBuffer(t *testing.T) {
	args := strings.Fields(strings.Repeat("element ", 100_000) + strings.Repeat("x", 3<<20))
	input := string(command(args...)) + "PING\r\n"
	if frame(input+input, 5000, &trusted) != strings.Repeat(fmt.Sprintf(`%q["PING"]`, args), 2) {
		t.Error("the commands came out changed")
	}
}

func FuzzFraming(f *testing.F) {
	for _, c := range frames {
		f.Add(c.input, uint8(2))
	}
	f.Fuzz(func(t *testing.T, input string, step uint8) {
		if whole, split := frame(input, len(input), &trusted), frame(input, int(step)+1, &trusted); whole != split {
			t.Errorf("whole: %s\nsplit: %s", whole, split)
		}
	})
}

// BenchmarkFraming shows what a second pass through redcon's parser would add.
func BenchmarkFraming(b *testing.B) {
	input := command("PFADD", "visitors", "user:000012345678")
	b.Run("reader", func(b *testing.B) {
		r := Reader{buffer: input}
		for b.Loop() {
			r.start, r.end = 0, len(input)
			_, _ = r.Next(&trusted)
		}
	})
	b.Run("redcon", func(b *testing.B) {
		var args [][]byte
		for b.Loop() {
			_, args, _, _, _ = redcon.ReadNextCommand(input, args[:0])
		}
	})
}
