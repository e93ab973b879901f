package resp

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// randomPipeline is mostly arrays. Half of them have a byte changed or an end cut off.
func randomPipeline(random *rand.Rand) (input []byte) {
	for range 1 + random.IntN(8) {
		args := make([]string, random.IntN(4))
		for i := range args {
			args[i] = strings.Repeat(string(rune('a'+random.IntN(26))), random.IntN(120))
		}
		if input = append(input, command(args...)...); random.IntN(10) == 0 {
			input = append(input, "PING\r\n"...)
		}
	}
	switch at := random.IntN(len(input)); random.IntN(4) {
	case 0:
		input[at] = "*$-09\r\nx"[random.IntN(8)]
	case 1:
		input = input[:at]
	}
	return input
}

// framePeeking is frame with a Peek before each Next, which must foretell it.
func framePeeking(t *testing.T, input string, step int, limits *Limits) (_ string, foretold int) {
	var r Reader
	var out strings.Builder
	for rest := input; len(rest) > 0; {
		n := copy(r.Space(), rest[:min(step, len(rest))])
		r.Filled(n)
		rest = rest[n:]
		var last [][]byte
		var promised []string
		for {
			lastWas, buffer := fmt.Sprintf("%q", last), bytes.Clone(r.buffer[:r.end])
			var peeked []string
			r.Peek(limits, func(args [][]byte) bool {
				if len(args) > 0 { // Next skips an empty array
					peeked = append(peeked, fmt.Sprintf("%q", args))
				}
				return true
			})
			if fmt.Sprintf("%q", last) != lastWas || !bytes.Equal(r.buffer[:r.end], buffer) {
				t.Fatalf("%.200q: Peek changed the last command or the input", input)
			}
			if len(promised) > 0 && !slices.Equal(peeked, promised) {
				t.Fatalf("%.200q: Peek gave %s, and later %s", input, promised, peeked)
			}
			args, err := r.Next(limits)
			if promised = nil; len(peeked) > 0 {
				if got := fmt.Sprintf("%q", args); got != peeked[0] {
					t.Fatalf("%.200q: Peek gave %s, and Next %s, %v", input, peeked[0], got, err)
				}
				promised, foretold = peeked[1:], foretold+1
			}
			if err != nil {
				return out.String() + strings.TrimPrefix(err.Error(), "Protocol error: "), foretold
			}
			if last = args; args == nil {
				break
			}
			fmt.Fprintf(&out, "%q", args)
		}
	}
	return out.String(), foretold
}

func TestPeekForetellsNextAndChangesNothing(t *testing.T) {
	var inputs []string
	for _, c := range frames {
		inputs = append(inputs, c.input, string(command("GET", "k"))+c.input)
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		inputs = append(inputs, string(randomPipeline(random)))
	}
	foretold := 0
	for _, input := range inputs {
		for _, limits := range []*Limits{&trusted, {Argument: 100, Request: 250}} {
			for _, step := range []int{7 + len(input)/16, 1 << 20} {
				got, n := framePeeking(t, input, step, limits)
				if want := frame(input, step, limits); got != want {
					t.Fatalf("%.200q in steps of %d: got %s, and without Peek %s", input, step, got, want)
				}
				foretold += n
			}
		}
	}
	if foretold < len(inputs) {
		t.Errorf("Peek foretold only %d commands", foretold)
	}
}

func TestPeekStopsWhenToldOrAtAnInlineCommand(t *testing.T) {
	r := NewReader(slices.Concat(command("a"), command("b"), command("c"), []byte("d\r\n"), command("e")))
	for stopAt, want := range map[string]string{"b": "ab", "never": "abc"} {
		got := ""
		r.Peek(&trusted, func(args [][]byte) bool {
			got += string(args[0])
			return string(args[0]) != stopAt
		})
		if got != want {
			t.Errorf("stopping at %s: got %s, want %s", stopAt, got, want)
		}
	}
}
