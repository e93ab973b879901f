package tests

import (
	"math"
	"strconv"
	"testing"
	"time"
)

// noon is 2024-05-01 12:00 UTC.
const noon = 1714564800

func TestAddAtAndCountRange(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.expect(`
		PFCOUNTRANGE k - + => :0
		EXISTS k => :0
		PFADDAT k 2024-05-01T12:00:00 a b => :1
		PFADDAT k 2024-05-01T12:00:59 a => :0
		pfaddat k 2024-05-01T12:01 a c => :1
		PFADDAT k 2024-05-02 d => :1
		PFADDAT k 2024-04-30T23:59:59 late => :1
		TYPE k => +pfwindow

		PFCOUNTRANGE k - + => :5
		PFCOUNTRANGE k 2024-05-01 2024-05-02 => :3
		PFCOUNTRANGE k 2024-05-01T12:00 2024-05-01T12:01 => :2
		PFCOUNTRANGE k 2024-05-01T12:00:59 2024-05-01T12:01:01 => :3
		PFCOUNTRANGE k 2024-05-01T12:00 2024-05-01T12:01:00.001 => :3
		PFCOUNTRANGE k 2024-05-01T12:01 2024-05-01T12:01 => :2
		PFCOUNTRANGE k 2024-05-01T12:01:30 2024-05-01T12:01:30 => :2
		PFCOUNTRANGE k 2024-05-01T12:02 2024-05-02 => :0
		PFCOUNTRANGE k - 2024-05-01 => :1
		PFCOUNTRANGE k 2024-05-01T12:01 + => :3
		PFCOUNTRANGE k 1970-01-01 9999-12-31 => :5
		PFCOUNTRANGE k 2024-05-01 2024-05-02 TZ Asia/Ho_Chi_Minh => :4
		PFCOUNTRANGE k 2024-05-01 2024-05-02 tz -05:00 => :4

		PFADDAT ends 1970-01-01 first => :1
		PFADDAT ends 9999-12-31T23:59:59 last => :1
		PFCOUNTRANGE ends - + => :2
		PFCOUNTRANGE ends 1971-01-01 9999-01-01 => :0

		PFADDAT live now a => :1
		PFADDAT live -2h b => :1
		PFCOUNTRANGE live -1h now => :1
		PFCOUNTRANGE live now-1d * => :2`)
	c.expectMap("PFINFO ends", "buckets=2 first=0 last=253402300740")

	const query = "PFCOUNTRANGE k 2024-05-01T12:00:10 2024-05-01T12:01:10 withbounds"
	for protocol, kind := range map[string]byte{"2": '*', "3": '%'} {
		c.ok("HELLO", protocol)
		c.expectMap(query, "count=3 from=1714564800 to=1714564920")
		if r := c.run(query); r.Type != kind || len(r.Elems) != 10 {
			t.Errorf("RESP%s: WITHBOUNDS = %v, want five pairs in a %c", protocol, r, kind)
		}
		if r := c.run("PFINFO k"); r.Type != kind {
			t.Errorf("RESP%s: PFINFO = %v, want a %c", protocol, r, kind)
		}
	}
	c.expectMap("PFCOUNTRANGE k - + WITHBOUNDS", "count=5 from=1714521540 to=1714608060")
	c.expectMap("PFCOUNTRANGE missing - + WITHBOUNDS", "count=0 low=0 high=0")
}

func TestUnion(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.expect(`
		PFRESERVE hours BUCKET 1h PRECISION 12
		PFADDAT hours 2024-05-01T12:59 a h
		PFADDAT minutes 2024-05-01T12:00 a b
		PFADDAT minutes 2024-05-01T12:30 c
		PFADDAT later 2024-06-01 z
		PFCOUNTRANGE minutes 2024-05-01T12:00 2024-05-01T12:01 UNION 1 hours => :3
		PFCOUNTRANGE minutes - + union 3 hours later missing => :5
		PFCOUNTRANGE missing - + UNION 2 later later => :1
		PFCOUNTRANGE minutes 2024-05-01T19:30 2024-05-01T19:31 TZ +07:00 UNION 1 hours => :3`)
	c.expectMap("PFCOUNTRANGE minutes 2024-05-01T12:10 2024-05-01T12:11 WITHBOUNDS UNION 1 hours",
		"count=2 from=1714564800 to=1714568400")
}

func TestMergeRangeAndMergeAt(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.expect(`
		PFADDAT k 2024-05-01T12:00 a b
		PFADDAT k 2024-05-01T18:00 c
		PFADDAT j 2024-05-01T12:00 d
		PFMERGERANGE day k 2024-05-01 2024-05-02 => +OK
		TYPE day => +string
		PFCOUNT day => :3
		PFMERGERANGE local k 2024-05-01 2024-05-02 UNION 1 j TZ +07:00 => +OK
		PFCOUNT local => :3
		PFMERGERANGE day j - + => +OK
		PFCOUNT day => :4
		PFMERGERANGE none missing - + => +OK
		PFCOUNT none => :0

		PFADD x a e
		PFADD y f
		PFMERGEAT k 2024-05-01T12:00:30 x y missing => +OK
		PFCOUNTRANGE k 2024-05-01T12:00 2024-05-01T12:01 => :4
		PFCOUNT k => :5
		PFMERGEAT created 2024-05-01 x => +OK
		TYPE created => +pfwindow
		PFCOUNTRANGE created 2024-05-01 2024-05-01 => :2
		PFCOUNT x => :2`)

	// A range of precision 14 or more folds to exactly the registers of a plain key.
	for _, precision := range []string{"14", "18"} {
		for _, n := range []int{50, 50_000} {
			c.run("FLUSHALL")
			c.run("PFRESERVE k PRECISION " + precision)
			c.ok(with(elements("u", 0, n), "PFADD", "plain")...)
			c.ok(with(elements("u", 0, n/2), "PFADDAT", "k", itoa(noon))...)
			c.ok(with(elements("u", n/3, n), "PFADDAT", "k", itoa(noon+86400))...)
			c.expect("PFMERGERANGE out k - +\nPFMERGEAT back now plain\nPFMERGERANGE again back - +")
			for _, key := range []string{"out", "again"} {
				if c.ok("PFDEBUG", "GETREG", key).String() != c.run("PFDEBUG GETREG plain").String() {
					t.Errorf("precision %s, %d elements: the registers of %s differ from a plain key's", precision, n, key)
				}
			}
		}
	}
}

func TestDelRange(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.expect(`
		PFDELRANGE missing - + => :0
		EXISTS missing => :0
		PFADDAT k 2024-05-01T12:00 a
		PFADDAT k 2024-05-01T12:01 b
		PFADDAT k 2024-05-01T12:02 c a
		PFADDAT k 2024-05-01T12:03 d
		PFADDAT k 2024-05-01T20:00 e
		PFCOUNT k => :5
		PFDELRANGE k 2024-05-01T12:00:01 2024-05-01T12:01:59 => :0
		PFDELRANGE k 2024-05-01T12:00:30 2024-05-01T12:03:30 => :2
		PFCOUNT k => :3
		PFCOUNTRANGE k 2024-05-01T12:01 2024-05-01T12:03 => :0
		PFDELRANGE k 2024-05-02 2024-05-03 TZ Asia/Ho_Chi_Minh => :1`)
	c.expectMap("PFINFO k", "buckets=2 first=1714564800 last=1714564980")
	c.expect(`
		PFDELRANGE k - + => :2
		PFCOUNT k => :0
		PFADDAT k 2024-05-01T12:00 a => :1`)
}

func TestReserveAndInfo(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.expect(`
		PFRESERVE plain => +OK
		pfreserve custom bucket 1H30M precision 10 hash xxhash algo hll++ estimator ertl => +OK
		PFRESERVE timeless BUCKET NONE PRECISION 18 => +OK
		PFADDAT implicit 2024-05-01T12:00:30 a
		PFADDAT custom 2024-05-01T13:00 a
		PFADDAT custom 2024-05-01T13:30 b
		PFADD timeless a b
		PFADD timeless b c
		PFCOUNT timeless => :3
		PFCOUNTRANGE timeless - + => :3`)
	const defaults = "algorithm=HLL++ estimator=ERTL hash=REDIS precision=14 bucket=60 "
	c.expectMap("PFINFO plain", defaults+"buckets=0 first=nil last=nil")
	c.expectMap("PFINFO implicit", defaults+"buckets=1 first=1714564800 last=1714564800")
	c.expectMap("PFINFO custom", "hash=XXHASH precision=10 bucket=5400 buckets=2 first=1714564800 last=1714570200")
	c.expectMap("PFINFO timeless", "precision=18 bucket=0 buckets=1")
	for duration, seconds := range map[string]string{"1s": "1", "90": "90", "5m": "300", "1d": "86400", "1w": "604800"} {
		c.ok("PFRESERVE", duration, "BUCKET", duration)
		c.expectMap("PFINFO "+duration, "bucket="+seconds)
	}

	before := c.run("PFINFO custom").Map()
	if se, err := strconv.ParseFloat(before["standard-error"].Text, 64); err != nil || math.Abs(se-1.04/32) > 1e-4 {
		t.Errorf("standard-error at precision 10 = %v, want 1.04/32", before["standard-error"])
	}
	c.ok(with(elements("u", 0, 5000), "PFADDAT", "custom", "2024-06-01")...)
	if after := c.run("PFINFO custom").Map(); after["bytes"].Int < before["bytes"].Int+512 {
		t.Errorf("bytes went from %v to %v for a dense bucket of 1,024 registers", before["bytes"], after["bytes"])
	}
}

func TestPlainCommandsOnWindowedKeys(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.run("PFRESERVE k BUCKET 1s")
	start := time.Now().Unix()
	c.expect("PFADD k a b => :1\nPFADD k => :0")
	if first := c.run("PFINFO k").Map()["first"].Int; first < start || first > time.Now().Unix() {
		t.Errorf("PFADD at %d went to the bucket at %d", start, first)
	}
	c.expect(`
		PFADDAT k 2024-05-01 b c
		PFCOUNT k => :3
		PFADD plain c d
		PFCOUNT k plain missing => :4
		PFMERGE out k plain => +OK
		TYPE out => +string
		PFCOUNT out => :4

		PFADDAT x 2024-05-01 a
		PFADDAT y 2024-05-01 b
		PFADDAT y 2024-05-02 c
		PFMERGE x y x missing => +OK
		PFCOUNTRANGE x 2024-05-01 2024-05-02 => :2
		PFCOUNTRANGE x 2024-05-02 2024-05-03 => :1
		PFADDAT x 2024-05-02 d
		PFCOUNT y => :2`)
}

func TestKeyCommandsOnWindowedKeys(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.expect(`
		PFADDAT k 2024-05-01 a b
		SET text v
		COPY k copy => :1
		PFADDAT copy 2024-05-01 c
		PFCOUNT k => :2
		RENAME copy moved => +OK
		PFCOUNTRANGE moved 2024-05-01 2024-05-02 => :3
		EXPIRE moved 1000 => :1
		PFADDAT moved 2024-05-02 d
		PERSIST moved => :1
		DEL moved copy => :1`)
	if got := scanAll(c, c.split("SCAN 0 TYPE pfwindow")).String(); got != `*[$"k"]` {
		t.Errorf("SCAN TYPE pfwindow = %s, want only k", got)
	}
	c.expect("COPY k brief\nEXPIRE brief 1\nSET k text => +OK\nTYPE k => +string")
	eventually(t, "the key to expire", func() bool { return c.run("EXISTS brief").Int == 0 })
	c.expect("PFCOUNTRANGE brief - + => :0")
}

func TestBoundsCoverTheTruth(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	// At 95%, fewer than 180 of 200 has a chance of about one in a thousand.
	const trials, needed = 200, 180
	for _, tc := range []struct{ precision, n int }{{14, 20}, {14, 1000}, {6, 300}, {8, 500}, {10, 3000}} {
		key := "p" + itoa(tc.precision) + "n" + itoa(tc.n)
		c.ok("PFRESERVE", key, "PRECISION", itoa(tc.precision))
		covered := 0
		for trial := range trials {
			at := itoa(noon + 60*trial)
			c.Queue(with(elements(key, trial*tc.n, (trial+1)*tc.n), "PFADDAT", key, at)...)
			m := c.ok("PFCOUNTRANGE", key, at, at, "WITHBOUNDS").Map()
			low, count, high := m["low"].Int, m["count"].Int, m["high"].Int
			// Covering is easy with wide bounds: allow three standard errors a side, not more.
			widest := 2 + int64(6*1.04/math.Sqrt(float64(int(1)<<tc.precision))*float64(count))
			if low > count || count > high || high-low > widest {
				t.Fatalf("%s: count %d with bounds %d to %d", key, count, low, high)
			}
			if low <= int64(tc.n) && int64(tc.n) <= high {
				covered++
			}
		}
		if covered < needed {
			t.Errorf("%s: the bounds cover the truth in %d of %d trials", key, covered, trials)
		}
	}
}
