package tests

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

const (
	defaultSequences = 40 // for each protocol; SKETCHDB_SEQUENCES sets another number
	sequenceSteps    = 500
	randomDatabases  = 3 // those that the templates name
)

// grammar is testdata/random-commands.txt, which describes its own syntax.
type grammar struct {
	choices   map[string][]string
	templates [][]string
}

// step is a command and the marker by which its replies are compared.
type step struct {
	marker string
	args   []string
}

func readGrammar(t *testing.T) grammar {
	text, err := os.ReadFile("testdata/random-commands.txt")
	check(t, err)
	g := grammar{choices: map[string][]string{}}
	for line := range strings.Lines(strings.NewReplacer("[", " [ ", "]", " ] ").Replace(string(text))) {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		words, err := splitArgs(line)
		check(t, err)
		for _, word := range words[1:] {
			if strings.HasPrefix(word, "$") && g.choices[word] == nil {
				t.Fatalf("%s is not defined before %s", word, line)
			}
		}
		if len(words) > 2 && words[1] == "=" {
			g.choices[words[0]] = words[2:]
		} else {
			g.templates = append(g.templates, words)
		}
	}
	return g
}

// expand fills in one template.
func (g grammar) expand(rng *rand.Rand) []step {
	steps := make([]step, 1)
	omit := false
	for _, word := range g.templates[rng.IntN(len(g.templates))] {
		switch last := &steps[len(steps)-1]; {
		case word == "[" || word == "]":
			omit = word == "[" && rng.IntN(2) == 0
		case omit:
		case word == ";":
			steps = append(steps, step{})
		case strings.HasPrefix(word, "@"):
			last.marker = word
		default:
			for g.choices[word] != nil {
				word = g.choices[word][rng.IntN(len(g.choices[word]))]
			}
			last.args = append(last.args, word)
		}
	}
	return steps
}

func (g grammar) sequence(seed uint64) (steps []step) {
	rng := rand.New(rand.NewPCG(seed, 0))
	add := func(args ...string) { steps = append(steps, step{args: args}) }
	add("UNWATCH")
	add("FLUSHALL")
	add("SELECT", "0")
	for len(steps) < sequenceSteps {
		if rng.IntN(25) > 0 {
			steps = append(steps, g.expand(rng)...)
			continue
		}
		add("MULTI")
		for range rng.IntN(6) {
			if queued := g.expand(rng); queued[0].marker == "" {
				steps = append(steps, queued...)
			}
		}
		switch rng.IntN(10) {
		case 0:
			add("DISCARD")
		case 1:
			add("GET") // too few arguments, which aborts the transaction
			fallthrough
		default:
			add("EXEC")
		}
	}
	return steps
}

// replies pipelines the steps and returns what is to be compared of each reply.
func (c conn) replies(steps []step) []string {
	for _, s := range steps {
		c.Queue(s.args...)
	}
	replies, err := c.Flush()
	check(c.t, err)
	texts := make([]string, len(steps))
	for i, r := range replies {
		switch steps[i].marker {
		case "":
		case "@unordered":
			r = sorted(r, 1)
		case "@pairs":
			r = sorted(r, 2)
		default:
			c.t.Fatalf("unknown marker %s", steps[i].marker)
		}
		texts[i] = r.String()
	}
	return texts
}

// keyspaceSteps read everything that a sequence may have left. Each key is read
// as every type, so that the same steps suit both servers whatever they hold.
func (g grammar) keyspaceSteps() (steps []step) {
	add := func(marker string, args ...string) { steps = append(steps, step{marker, args}) }
	for db := range randomDatabases {
		add("", "SELECT", itoa(db))
		add("@unordered", "KEYS", "*")
		for _, key := range g.choices["$any"] {
			add("", "TYPE", key)
			add("", "PEXPIRETIME", key)
			add("", "GET", key)
			add("", "LRANGE", key, "0", "-1")
			add("@pairs", "HGETALL", key)
			add("@unordered", "SMEMBERS", key)
			add("", "ZRANGE", key, "0", "-1", "WITHSCORES")
		}
	}
	return steps
}

func TestRandomCommandsMatchRedis(t *testing.T) {
	t.Parallel()
	sequences := defaultSequences
	if text := os.Getenv("SKETCHDB_SEQUENCES"); text != "" {
		var err error
		if sequences, err = strconv.Atoi(text); err != nil || sequences < 1 {
			t.Fatalf("SKETCHDB_SEQUENCES is %q, not a positive number", text)
		}
	}
	g := readGrammar(t)
	for _, protocol := range []int{2, 3} {
		t.Run("resp"+itoa(protocol), func(t *testing.T) {
			t.Parallel()
			redis, ours := dial(t, harness.Redis70(t)), fresh(t)
			redis.ok("HELLO", itoa(protocol))
			ours.ok("HELLO", itoa(protocol))
			for n, failures := 0, 0; n < sequences && failures < 10; n++ {
				seed := uint64(2*n + protocol)
				steps := slices.Concat(g.sequence(seed), g.keyspaceSteps())
				want, got := redis.replies(steps), ours.replies(steps)
				for i := range steps {
					if want[i] != got[i] {
						t.Errorf("seed %d, step %d:\n%s   Redis: %.400s\nSketchDB: %.400s", seed, i, leadUp(steps[:i+1]), want[i], got[i])
						failures++
						break // what follows would differ for the same reason
					}
				}
			}
		})
	}
}

func leadUp(steps []step) string {
	var text strings.Builder
	for _, s := range steps[max(0, len(steps)-8):] {
		fmt.Fprintf(&text, "%q\n", s.args)
	}
	return text.String()
}

func TestRandomCommandsSurviveRestart(t *testing.T) {
	t.Parallel()
	g, server := readGrammar(t), harness.SketchDB(t)
	for seed := range uint64(6) {
		c, steps := dial(t, server), g.sequence(seed)
		if seed%2 == 1 {
			steps = slices.Insert(steps, len(steps)/2, step{args: []string{"SAVE"}})
		}
		c.replies(steps)
		want := c.replies(g.keyspaceSteps())
		server.Kill()
		check(t, server.Start())
		if got := dial(t, server).replies(g.keyspaceSteps()); !slices.Equal(got, want) {
			t.Fatalf("seed %d:\nbefore: %q\n after: %q", seed, want, got)
		}
	}
}

func TestLongStringReplaysUnderALowerLimit(t *testing.T) {
	t.Parallel()
	server := harness.SketchDB(t, "--proto-max-bulk-len", "1mb")
	dial(t, server).expect(`
		CONFIG SET proto-max-bulk-len 2mb
		SETRANGE k 1048576 a
		APPEND k b`)
	server.Kill()
	check(t, server.Start())
	dial(t, server).expect(`
		GETRANGE k 1048575 -1 => $"\x00ab"
		APPEND k c => -ERR string exceeds maximum allowed size (proto-max-bulk-len)`)
}
