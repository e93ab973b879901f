package tests

import (
	"slices"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

func TestCountsAndBytesMatchRedis(t *testing.T) {
	t.Parallel()
	redis, ours := dial(t, harness.Redis(t)), fresh(t)
	both := []conn{redis, ours}
	const last = 2_000_000
	// Steps are small through the sparse form and its switch to dense.
	for n, next := 0, 0; ; n, next = next, min(last, next+1+next/12) {
		for _, c := range both {
			c.Queue("PFADD", "h")
		}
		for batch := range slices.Chunk(elements("user:", n, next), 500) {
			for _, c := range both {
				c.Queue(with(batch, "PFADD", "h")...)
			}
		}
		if !slices.EqualFunc(redis.flush(), ours.flush(), func(a, b harness.Reply) bool { return a.String() == b.String() }) {
			t.Fatalf("PFADD replies differ between %d and %d elements", n, next)
		}

		// Taken before PFCOUNT, so the cached count is stale and each server has to count.
		theirs, mine := redis.run("GET h").Text, ours.run("GET h").Text
		if theirs != mine {
			t.Fatalf("at %d elements the strings differ:\n   Redis: %.80q\nSketchDB: %.80q", next, theirs, mine)
		}
		redis.ok("SET", "foreign", mine)
		ours.ok("SET", "foreign", theirs)
		want := redis.run("PFCOUNT h").Int
		got := []int64{ours.run("PFCOUNT h").Int, ours.run("PFCOUNT foreign").Int, redis.run("PFCOUNT foreign").Int}
		if slices.Min(got) != want || slices.Max(got) != want {
			t.Fatalf("at %d elements Redis counts %d; ours, ours of its bytes, and its of our bytes are %v", next, want, got)
		}
		if next == last {
			break
		}
	}
}

func TestMergesMatchRedis(t *testing.T) {
	t.Parallel()
	redis, ours := dial(t, harness.Redis(t)), fresh(t)
	sizes := []int{0, 1, 40, 900, 1500, 5000, 60_000}
	for i, size := range sizes {
		for _, c := range []conn{redis, ours} {
			c.ok(with(elements("u", i*300, i*300+size), "PFADD", "k"+itoa(size))...)
		}
	}
	for _, a := range sizes {
		for _, b := range sizes {
			x, y := "k"+itoa(a), "k"+itoa(b)
			for _, line := range []string{
				"PFCOUNT " + x + " " + y, "DEL new", "PFMERGE new " + x + " " + y, "GET new", "PFCOUNT new",
				"COPY " + x + " old REPLACE", "PFMERGE old " + y, "GET old", "PFCOUNT old",
			} {
				if want, got := redis.run(line).String(), ours.run(line).String(); got != want {
					t.Fatalf("%s and %s: %s\n   Redis: %.200s\nSketchDB: %.200s", x, y, line, want, got)
				}
			}
		}
	}
}

// Dense strings are too long for a script.
func TestOddDenseStringsMatchRedis(t *testing.T) {
	t.Parallel()
	redis, ours := dial(t, harness.Redis(t)), fresh(t)
	const header = "HYLL\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x80"
	for name, body := range map[string]string{
		"one byte short":           strings.Repeat("\x00", 12287),
		"one byte long":            strings.Repeat("\x00", 12289),
		"all zero":                 strings.Repeat("\x00", 12288),
		"all rank 1":               strings.Repeat("\x41\x10\x04", 4096),
		"all rank 40":              strings.Repeat("\x28\x8a\xa2", 4096),
		"a few impossible ranks":   "\xff\xff\xff" + strings.Repeat("\x41\x10\x04", 4095),
		"only the last one is set": strings.Repeat("\x00", 12287) + "\xcc",
	} {
		redis.ok("SET", "h", header+body)
		ours.ok("SET", "h", header+body)
		for _, line := range []string{"PFCOUNT h", "PFCOUNT h h", "PFADD h a b c", "DEL m", "PFMERGE m h", "GET m", "GET h"} {
			args := ours.split(line)
			if want, got := redis.do(args...).String(), ours.do(args...).String(); got != want {
				t.Errorf("%s: %s\n   Redis: %.200s\nSketchDB: %.200s", name, line, want, got)
			}
		}
	}
}

// Not in a script, which would wait seconds for Redis's own self-test, twice.
func TestSelfTest(t *testing.T) {
	t.Parallel()
	fresh(t).expect("PFSELFTEST => +OK\nDBSIZE => :0")
}
