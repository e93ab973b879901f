package tests

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// mayDay is 2024-05-01 00:00 UTC.
const mayDay = noon - 43200

func TestAgingKeepsAlignedCounts(t *testing.T) {
	t.Parallel()
	s := harness.SketchDB(t)
	c := dial(t, s)
	c.expect("PFRESERVE k PRECISION 10 KEEP 1m 2h KEEP 1h 2d KEEP 1d FOREVER\nPFRESERVE all PRECISION 10")
	rng := rand.New(rand.NewPCG(7, 0))
	// view reads each tier at its own resolution, which key "all" can also give.
	view := func(key string, newest int) string {
		var out strings.Builder
		for _, tier := range [][2]int{{60, 2 * 3600}, {3600, 2 * 86400}, {86400, 12 * 86400}} {
			end := (newest/tier[0] + 1) * tier[0]
			for _, mode := range []string{"", "CUMULATIVE"} {
				fmt.Fprintln(&out, c.run(fmt.Sprintf("PFQUERY %d %d STEP %d KEYS 1 %s %s", end-tier[1], end, tier[0], key, mode)))
			}
		}
		return out.String()
	}
	newest := mayDay
	for round := range 24 {
		for range 100 {
			newest += rng.IntN(600)
			for _, at := range []int{newest, newest - rng.IntN(1<<rng.IntN(20))} {
				first := rng.IntN(100_000)
				for _, key := range []string{"k", "all"} {
					c.Queue(with(elements("u", first, first+20), "PFADDAT", key, itoa(at))...)
				}
			}
		}
		c.flush()
		buckets := c.run("PFINFO k").Map()["buckets"].Int
		switch round % 8 {
		case 0, 3:
			c.run("SAVE")
		case 1, 4:
			s.Kill()
			check(t, s.Start())
			c = dial(t, s)
		case 2:
			c.expect("COPY k copy\nRENAME copy k")
		case 5:
			c.ok("RESTORE", "k", "0", c.run("DUMP k").Text, "REPLACE")
		case 6:
			check(t, s.Restart())
			c = dial(t, s)
		}
		c.expectMap("PFINFO k", "buckets="+itoa(buckets))
		if got, want := view("k", newest), view("all", newest); got != want || buckets > 180+72+16 {
			t.Fatalf("round %d: %d buckets count\n%swant\n%s", round, buckets, got, want)
		}
	}
}

func TestLateOldAndFutureEvents(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.expect(`
		PFRESERVE k KEEP 1m 1h KEEP 1h 1d KEEP 1d 1w
		PFADDAT k 2024-05-10T12:30 newest
		PFADDAT k 2024-05-10T11:45 minute
		PFADDAT k 2024-05-10T03:45 hour
		PFADDAT k 2024-05-05T03:45 day`)
	for at, width := range map[int]int{mayDay + 9*86400 + 11*3600 + 2700: 60, mayDay + 9*86400 + 3*3600 + 2700: 3600, mayDay + 4*86400 + 13500: 86400} {
		c.expectMap(fmt.Sprintf("PFCOUNTRANGE k %d %[1]d WITHBOUNDS", at), fmt.Sprintf("count=1 from=%d to=%d", at/width*width, at/width*width+width))
	}
	c.expect(`
		PFADDAT k 2024-05-03 oldest => :1
		PFADDAT k 2024-05-11 next => :1
		PFCOUNT k => :5

		PFRESERVE live KEEP 1m 1h KEEP 1h 1d
		PFADDAT live -5h a
		PFADDAT live -5m b
		PFADDAT live 9000-01-01 c
		PFADDAT live -10m d => :1
		PFCOUNTRANGE live -1d now => :3
		PFCOUNTRANGE live -7m now => :1`)
}

func TestTheClockAgesAKeyWithFutureEvents(t *testing.T) {
	t.Parallel()
	s := harness.SketchDB(t)
	c := dial(t, s)
	c.expect(`
		MULTI
		PFRESERVE k KEEP 1s 1s
		PFADDAT k now a
		PFADDAT k 9000-01-01 b
		COPY k copy
		COPY k old
		RENAME old renamed
		PFRESERVE idle KEEP 1s 1s
		PFADDAT idle now a
		EXEC`)
	c.ok("RESTORE", "restored", "0", c.run("DUMP k").Text)
	aged := func() bool { return c.run("PFCOUNT k copy renamed restored").Int == 1 }
	eventually(t, "the keys to age", aged)
	c.expect("PFCOUNT idle => :1")
	s.Kill()
	check(t, s.Start())
	if c = dial(t, s); !aged() {
		t.Error("the aged buckets came back after a crash")
	}
	c.run("PFADDAT k now c")
	check(t, s.Restart())
	c = dial(t, s)
	eventually(t, "a loaded key to age", aged)
}

func TestAlter(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.expect(`
		PFADDAT k 2024-05-01T10:10 a
		PFADDAT k 2024-05-01T10:20 b
		PFADDAT k 2024-05-01T11:20 a
		PFADDAT k 2024-05-09T11:20 c
		PFALTER k KEEP 1h FOREVER => +OK`)
	c.expectMap("PFINFO k", "bucket=3600 buckets=3")
	c.expect(`
		PFCOUNTRANGE k 2024-05-01T10:10 2024-05-01T10:11 => :2
		PFALTER k KEEP 1s 1d KEEP 1d FOREVER
		PFADDAT k 2024-05-09T13:00:01 d
		PFADDAT k 2024-05-09T13:00:02 e
		PFCOUNTRANGE k 2024-05-09T13:00:01 2024-05-09T13:00:02 => :1
		PFCOUNTRANGE k 2024-05-09T11:59 2024-05-09T11:59 => :1
		PFCOUNTRANGE k 2024-05-01T23:00 2024-05-01T23:00 => :2`)
	c.expectMap("PFINFO k", "bucket=1 buckets=4")
	c.expect("PFALTER k KEEP 1d 2d\nPFCOUNT k => :3")
	c.expectMap("PFINFO k", "bucket=86400 buckets=1")
}

func TestDefaultTiers(t *testing.T) {
	t.Parallel()
	s := harness.SketchDB(t, "--window-keep", "10s 1h 1h 2d")
	c := dial(t, s)
	c.expect("PFADDAT implicit 2024-05-01 a\nPFRESERVE minutes BUCKET 1m\nPFRESERVE own KEEP 1d FOREVER\nPFRESERVE timeless BUCKET NONE")
	s.Kill()
	s.Args = nil // a key keeps the tiers that it was created with
	check(t, s.Start())
	c = dial(t, s)
	for key, want := range map[string]string{"implicit": "10s 1h 1h 2d", "minutes": "1m 1h 1h 2d", "own": "1d forever", "timeless": "forever"} {
		if got := c.ok("PFINFO", key).Map()["keep"].Text; got != want {
			t.Errorf("%s keeps %q, want %q", key, got, want)
		}
	}
}

func TestMergeAcrossWidthsAndTiers(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.expect(`
		PFRESERVE days BUCKET 1d
		PFADDAT days 2024-05-01T10:00 a b
		PFADDAT minutes 2024-05-01T10:00 c
		PFADDAT minutes 2024-05-03T10:00 d
		PFADDAT minutes 2024-05-03T10:01 e
		PFADDAT minutes 2024-05-03T15:00 f
		PFRESERVE tiers KEEP 1m 1h KEEP 1h 1d KEEP 1d FOREVER
		PFMERGE tiers days minutes
		PFRESERVE odd BUCKET 7m
		PFMERGE odd tiers
		PFMERGE minutes days
		PFMERGE days tiers`)
	for key, buckets := range map[string]string{"tiers": "3", "odd": "3", "minutes": "5", "days": "2"} {
		c.expectMap("PFINFO "+key, "buckets="+buckets)
		c.expectMap("PFCOUNTRANGE "+key+" 2024-05-01T20:00 2024-05-01T20:01 WITHBOUNDS", fmt.Sprintf("count=3 from=%d to=%d", mayDay, mayDay+86400))
		c.expect("PFCOUNT " + key + " => :6")
	}
}

func TestMemoryAndDiskLevelOff(t *testing.T) {
	t.Parallel()
	s := harness.SketchDB(t)
	c := dial(t, s)
	c.run("PFRESERVE k KEEP 1m 2h KEEP 1h 2d")
	c.ok(with(elements("u", 0, 20_000), "PFADD", "crowd")...)
	// Each round outlasts the tiers, so it replaces every bucket.
	const rounds, round = 10, 3 * 86400
	var first int64
	for i := range rounds {
		for at := i * round; at < (i+1)*round; at += 1200 {
			c.Queue("PFMERGEAT", "k", itoa(mayDay+at), "crowd")
		}
		c.Queue("SAVE")
		c.flush()
		memory, disk := c.run("MEMORY USAGE k").Int, diskUse(t, s.Dir())
		// The bound on disk is that of docs/persistence.md, with room for the journal.
		if first = cmp.Or(first, memory); memory > first*11/10 || disk > 3*first+3<<19 {
			t.Fatalf("round %d: %d bytes in memory and %d on disk, after %d in memory at first", i, memory, disk, first)
		}
	}
}
