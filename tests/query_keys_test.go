package tests

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

func TestMatchFollowsTheKeys(t *testing.T) {
	t.Parallel()
	s := harness.SketchDB(t)
	c := dial(t, s)
	matches := func(pattern, want string) {
		t.Helper()
		var got []string
		for _, pair := range c.ok("PFQUERY", "-", "+", "MATCH", pattern, "EACH").Elems {
			got = append(got, pair.Elems[0].Text)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("MATCH %s finds %q, want %q", pattern, got, want)
		}
	}
	for _, key := range strings.Fields("m: m:a m:ab m:b m:c m:d m:e m:f m* n") {
		c.ok("PFADDAT", key, "2024-05-01", key)
	}
	c.expect("SET m:text v\nPFADD m:plain x")
	for pattern, want := range map[string]string{"m:a": "m:a", "m:a*": "m:a m:ab", "*b": "m:ab m:b", `m\*`: "m*", "m:[^a-e]": "m:f", "?": "n", "": "", "z*": ""} {
		matches(pattern, want)
	}
	for _, tc := range [][2]string{
		{"DEL m: m:ab", "m:a m:b m:c m:d m:e m:f"},
		{"RENAME m:a other\nRENAME n m:n", "m:b m:c m:d m:e m:f m:n"},
		{"SET m:b text\nRENAME m:text m:c", "m:d m:e m:f m:n"},
		{"COPY other m:plain REPLACE\nMOVE m:d 1", "m:e m:f m:n m:plain"},
		{"SWAPDB 0 1", "m:d"},
		{"FLUSHDB", ""},
		{"SWAPDB 0 1\nSAVE\nUNLINK m:plain\nPFRESERVE m:r", "m:e m:f m:n m:r"},
	} {
		c.expect(tc[0])
		matches("m:*", tc[1])
	}
	c.ok("RESTORE", "m:s", "0", c.run("DUMP other").Text)
	c.run("PEXPIRE m:e 1")
	eventually(t, "the key to leave the query", func() bool { return len(c.run("PFQUERY - + MATCH m:e EACH").Elems) == 0 })
	for _, restart := range []func() error{func() error { s.Kill(); return s.Start() }, s.Restart} {
		check(t, restart())
		c = dial(t, s)
		matches("m:*", "m:f m:n m:r m:s")
	}
}

func TestQueriesInTransactionsAndScripts(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.expect("PFADDAT q:a 2024-05-01 a b\nPFADDAT q:b 2024-05-02 b c\nPFADDAT q:a 2024-05-03 a")
	for _, query := range []string{
		"PFQUERY - + MATCH q:*", "PFQUERY - + MATCH q:* STEP 1h WINDOW 1d EACH", "PFQUERY - + STEP 1h NEW KEYS 2 q:a q:b",
		"PFRETENTION q:a - + STEP 6h", "PFCOMPARE q:a - + q:b - +",
	} {
		want := c.run(query).String()
		c.expect("MULTI\nSET x 1\n" + query + "\nINCR x\nEXEC => *[+OK " + want + " :2]")
		if got := c.ok(with(c.split(query), "EVAL", "local r = redis.call(unpack(ARGV)); redis.call('INCR', 'x'); return r", "0")...); got.String() != want {
			t.Errorf("%s in a script = %v, want %s", query, got, want)
		}
	}
	c.expect(`
		COMMAND GETKEYS PFQUERY - + STEP 1d KEYS 2 a b EACH => *[$"a" $"b"]
		COMMAND GETKEYS PFCOMPARE a - + b - + => *[$"a" $"b"]`)
}

// The writer adds to every key in one transaction, so keys that differ in a
// reply were read at different moments.
func TestQueryReadsOneMoment(t *testing.T) {
	t.Parallel()
	s := inMemory(t)
	c, writer := dial(t, s), dial(t, s)
	const rounds, keys = 150, 12
	var writing sync.WaitGroup
	defer writing.Wait()
	writing.Go(func() {
		for round := range rounds {
			writer.Queue("MULTI")
			for key := range keys {
				writer.Queue("PFADDAT", "w:"+itoa(key), itoa(noon+60*(round%20)), itoa(round))
			}
			if _, err := writer.Do("EXEC"); err != nil {
				t.Error(err)
			}
		}
	})
	eventually(t, "the last write", func() bool {
		var first []int64
		for i, pair := range c.run(fmt.Sprintf("PFQUERY %d %d MATCH w:* STEP 1m CUMULATIVE EACH", noon, noon+1200)).Elems {
			if got := counts(pair.Elems[1]); i == 0 {
				first = got
			} else if !slices.Equal(got, first) {
				t.Fatalf("%v counts %v, and the first key %v", pair.Elems[0], got, first)
			}
		}
		return first != nil && first[19] == rounds
	})
}

func TestQueryEdges(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.expect(`
		PFADDAT k 60 a
		PFADDAT k 150 a b
		PFQUERY - + KEYS 1 k => *[*[:60 :180 :2]]
		PFQUERY 90 90 KEYS 1 k STEP 1m => *[*[:60 :120 :1]]
		PFQUERY 70 130 KEYS 1 k STEP 1m => *[*[:60 :120 :1] *[:120 :180 :2]]
		PFQUERY 0 180 KEYS 1 k STEP 90 => *[*[:0 :60 :0] *[:60 :180 :2]]
		PFQUERY 120 240 KEYS 1 k WINDOW 1m => *[*[:120 :240 :0]]
		PFQUERY 180 300 KEYS 1 k STEP 1m WINDOW 1y => *[*[:180 :240 :2] *[:240 :300 :2]]
		PFQUERY 600 + KEYS 1 k STEP 1m => *[]
		PFQUERY 0 60 KEYS 2 missing k EACH => *[*[$"k" *[*[:0 :60 :0]]] *[$"missing" *[*[:0 :60 :0]]]]
		PFQUERY 0 60 MATCH none => *[*[:0 :60 :0]]
		PFQUERY 0 60 MATCH none EACH => *[]
		PFADDAT last 9999-12-31T23:59:59 z
		PFQUERY 9999-12-31 + KEYS 1 last STEP 1y => *[*[:253402214400 :253402300800 :1]]
		PFADDAT live now a`)
	if got := counts(c.run("PFQUERY now-3d now KEYS 1 live STEP 1d")); !slices.Equal(got, []int64{0, 0, 1}) {
		t.Errorf("three days to now count %v, want the current bucket in the third", got)
	}
}
