package tests

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// A ledger remembers every event, and answers with exact sets.
type ledger []visit

type visit struct {
	key string
	at  int64
	id  string
}

func (l *ledger) add(c conn, key string, at int64, ids ...string) {
	c.Queue(with(ids, "PFADDAT", key, itoa(at))...)
	for _, id := range ids {
		*l = append(*l, visit{key, at, id})
	}
}

func (l *ledger) seen(from, to int64, keys ...string) map[string]bool {
	ids := map[string]bool{}
	for _, v := range *l {
		if from <= v.at && v.at < to && slices.Contains(keys, v.key) {
			ids[v.id] = true
		}
	}
	return ids
}

func shared(a, b map[string]bool) (n int) {
	for id := range a {
		if b[id] {
			n++
		}
	}
	return n
}

// A period is a duration on Go's calendar.
type period struct {
	text                  string
	months, days, seconds int
}

func (p period) shift(t time.Time, n int) time.Time {
	if p.months != 0 { // AddDate would carry 31 February into March
		last := time.Date(t.Year(), t.Month()+time.Month(n*p.months)+1, 0, t.Hour(), t.Minute(), 0, 0, t.Location())
		return last.AddDate(0, 0, min(t.Day()-last.Day(), 0))
	}
	if p.days != 0 {
		return t.AddDate(0, 0, n*p.days)
	}
	return t.Add(time.Duration(n*p.seconds) * time.Second)
}

// A calendarCase is a range with something awkward in it.
type calendarCase struct {
	zone, from, to string
	step, window   period
}

var (
	oneDay   = period{text: "1d", days: 1}
	oneWeek  = period{text: "1w", days: 7}
	oneMonth = period{text: "1mo", months: 1}

	calendarCases = []calendarCase{
		{"America/New_York", "2024-03-05T00:00", "2024-03-19T00:00", oneDay, oneWeek},
		{"America/New_York", "2024-10-29T00:00", "2024-11-12T00:00", oneDay, period{text: "3d", days: 3}},
		{"Europe/Berlin", "2024-10-26T00:00", "2024-10-29T00:00", period{text: "2h", seconds: 7200}, period{text: "24h", seconds: 86400}},
		{"Australia/Lord_Howe", "2024-04-01T00:00", "2024-04-12T00:00", oneDay, oneDay},
		{"Asia/Kolkata", "2024-02-20T00:00", "2024-04-05T00:00", oneDay, oneMonth},
		{"Asia/Kathmandu", "2024-02-26T00:00", "2024-03-04T09:10", oneDay, period{text: "6h", seconds: 21600}},
		{"Asia/Kathmandu", "2023-11-01T00:00", "2024-05-01T00:00", oneMonth, period{text: "2mo", months: 2}},
		{"UTC", "2023-12-31T00:00", "2024-06-15T00:00", oneMonth, period{text: "28d", days: 28}},
		{"UTC", "2020-02-29T00:00", "2025-02-28T00:00", period{text: "1y", months: 12}, period{text: "2y", months: 24}},
		{"Europe/London", "2024-01-01T00:00", "2024-04-10T00:00", oneDay, period{text: "60d", days: 60}},
		{"America/Los_Angeles", "2024-02-05T00:00", "2024-04-03T00:00", oneWeek, oneMonth},
	}

	streamWidths = map[string]int64{"s:a": 60, "s:b": 900, "s:c": 3600}
)

// load gives three keys of different precisions and widths events in no order,
// many of them a second either side of an edge, with some steps left empty. It
// returns the steps' edges. So few ids keep every sketch exact.
func (cc calendarCase) load(c conn, seed int) (edges []time.Time, l *ledger) {
	zone, err := time.LoadLocation(cc.zone)
	check(c.t, err)
	from, err := time.ParseInLocation("2006-01-02T15:04", cc.from, zone)
	check(c.t, err)
	to, err := time.ParseInLocation("2006-01-02T15:04", cc.to, zone)
	check(c.t, err)
	for i := 0; cc.step.shift(from, i).Before(to); i++ {
		edges = append(edges, cc.step.shift(from, i))
	}
	edges = append(edges, to)

	c.expect("FLUSHALL\nPFRESERVE s:a\nPFRESERVE s:b BUCKET 15m PRECISION 12\nPFRESERVE s:c BUCKET 1h PRECISION 16\nPFADD s:plain x")
	rng, l := rand.New(rand.NewPCG(5, uint64(seed))), new(ledger)
	for range 900 {
		i := rng.IntN(len(edges)+2) - 2
		at, length := cc.step.shift(from, i).Unix(), cc.step.shift(from, i+1).Unix()-cc.step.shift(from, i).Unix()
		if rng.IntN(3) == 0 {
			at -= rng.Int64N(2)
		} else {
			at += rng.Int64N(length)
		}
		if i%5 != 3 && (i%5 != 4 || at%2 == 0) {
			l.add(c, []string{"s:a", "s:b", "s:c"}[rng.IntN(3)], at, "u"+itoa(rng.IntN(400)))
		}
	}
	c.flush()
	return edges, l
}

// rounded returns the edges of the rows over buckets of a width.
func rounded(edges []time.Time, width int64) (unix []int64) {
	for _, edge := range edges {
		unix = append(unix, edge.Unix()/width*width)
	}
	unix[len(unix)-1] = (edges[len(edges)-1].Unix() + width - 1) / width * width
	return unix
}

// rows returns what PFQUERY must reply; the last of the keys is the coarsest.
func (cc calendarCase) rows(l *ledger, edges []time.Time, mode string, keys ...string) string {
	width := streamWidths[keys[len(keys)-1]]
	unix := rounded(edges, width)
	var rows []string
	for i := range len(edges) - 1 {
		from, less := unix[i], 0
		switch mode {
		case "":
		case "CUMULATIVE":
			from = unix[0]
		case "NEW":
			from, less = unix[0], len(l.seen(unix[0], unix[i], keys...))
		default:
			from = cc.window.shift(edges[i+1], -1).Unix() / width * width
		}
		rows = append(rows, fmt.Sprintf("*[:%d :%d :%d]", unix[i], unix[i+1], len(l.seen(from, unix[i+1], keys...))-less))
	}
	return "*[" + strings.Join(rows, " ") + "]"
}

func TestQueriesMatchExactSets(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	for seed, cc := range calendarCases {
		edges, l := cc.load(c, seed)
		for _, mode := range []string{"", "WINDOW " + cc.window.text, "CUMULATIVE", "NEW"} {
			query := fmt.Sprintf("PFQUERY %s %s STEP %s %s TZ %s ", cc.from, cc.to, cc.step.text, mode, cc.zone)
			rows := func(keys ...string) string { return cc.rows(l, edges, mode, keys...) }
			c.expect(query + "KEYS 1 s:a => " + rows("s:a"))
			c.expect(query + "KEYS 4 s:b missing s:a s:b => " + rows("s:a", "s:b"))
			c.expect(query + "MATCH s:* => " + rows("s:a", "s:b", "s:c"))
			c.expect(fmt.Sprintf(`%s EACH MATCH s:[ac] => *[*[$"s:a" %s] *[$"s:c" %s]]`, query, rows("s:a"), rows("s:c")))

			bare := c.run(query + "MATCH s:*")
			for i, row := range c.run(query + "MATCH s:* WITHBOUNDS").Elems {
				if n := bare.Elems[i].Elems[2].Int; row.Elems[2].Int != n || row.Elems[3].Int > n || row.Elems[4].Int < n || row.Elems[4].Int > n+3 {
					t.Errorf("%s: row %d is %v with bounds, and counts %d exactly", query, i, row, n)
				}
			}
		}
		whole := rounded([]time.Time{edges[0], edges[len(edges)-1]}, 60)
		c.expect(fmt.Sprintf("PFQUERY %s %s KEYS 1 s:a TZ %s => *[*[:%d :%d :%d]]",
			cc.from, cc.to, cc.zone, whole[0], whole[1], len(l.seen(whole[0], whole[1], "s:a"))))
	}
}

// Relative times carry the clock's fraction of a second, as these do.
func TestAFractionOfASecondStartsNoStep(t *testing.T) {
	t.Parallel()
	fresh(t).expect(`
		PFADDAT k 30 a
		PFADDAT k 3630 b
		PFADDAT k 7230 c
		PFQUERY 30.5 7230.5 KEYS 1 k STEP 1h => *[*[:0 :3600 :1] *[:3600 :7260 :2]]
		PFQUERY 30.5 7231.5 KEYS 1 k STEP 1h => *[*[:0 :3600 :1] *[:3600 :7200 :1] *[:7200 :7260 :1]]
		PFQUERY 59.5 3659.5 KEYS 1 k WINDOW 1h => *[*[:0 :3660 :2]]
		PFRETENTION k 30.5 3630.5 STEP 1h => *[*[:0 :2 *[]]]`)
}

func TestOverlapsMatchExactSets(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	for seed, cc := range calendarCases {
		edges, l := cc.load(c, seed)
		for key, width := range streamWidths {
			unix := rounded(edges, width)
			var cohorts []map[string]bool
			for i := range len(unix) - 1 {
				cohorts = append(cohorts, l.seen(unix[i], unix[i+1], key))
			}
			var rows []string
			for i, cohort := range cohorts {
				var cells []string
				for _, later := range cohorts[i+1:] {
					cells = append(cells, ":"+itoa(shared(cohort, later)))
				}
				rows = append(rows, fmt.Sprintf("*[:%d :%d *[%s]]", unix[i], len(cohort), strings.Join(cells, " ")))
			}
			c.expect(fmt.Sprintf("PFRETENTION %s %s %s STEP %s TZ %s => *[%s]", key, cc.from, cc.to, cc.step.text, cc.zone, strings.Join(rows, " ")))

			middle := edges[len(edges)/2]
			left, right := rounded(edges, 60), rounded([]time.Time{middle, edges[len(edges)-1]}, width)
			a, b := l.seen(left[0], left[len(left)-1], "s:a"), l.seen(right[0], right[1], key)
			both := shared(a, b)
			c.expectMap(fmt.Sprintf("PFCOMPARE s:a %s %s %s %s %[2]s TZ %[5]s", cc.from, cc.to, key, middle.Format("2006-01-02T15:04"), cc.zone),
				fmt.Sprintf("a=%d b=%d union=%d both=%d only-a=%d only-b=%d", len(a), len(b), len(a)+len(b)-both, both, len(a)-both, len(b)-both))
		}
	}
	c.expect("PFADDAT x 2024-05-01 a b c\nPFADDAT y 2024-05-01 c d\nPFADD plain b c d e")
	c.expectMap("PFCOMPARE x - + y - +", "both=1 jaccard=0.25")
	c.expectMap("PFCOMPARE x - + x - + WITHBOUNDS", "both=3 only-a=0 only-b=0 jaccard=1 both-high=3")
	c.expectMap("PFCOMPARE plain - + x - +", "a=4 b=3 both=2 union=5")
	c.expectMap("PFCOMPARE x - + missing - +", "a=3 b=0 both=0 union=3 only-a=3 jaccard=0")
	c.expectMap("PFCOMPARE missing - + missing - +", "a=0 union=0 jaccard=0")
	c.expect("PFRETENTION missing 0 120 STEP 1m => *[*[:0 :0 *[:0]] *[:60 :0 *[]]]\nPFRETENTION missing - + STEP 1d => *[]")
}

func counts(rows harness.Reply) (n []int64) {
	for _, row := range rows.Elems {
		n = append(n, row.Elems[2].Int)
	}
	return n
}

func TestDenseRowsEqualRangeCounts(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	const hours = 300 // more than one worker takes at once
	c.expect("PFRESERVE a BUCKET 1h PRECISION 10\nPFRESERVE b PRECISION 8")
	rng := rand.New(rand.NewPCG(6, 0))
	for h := -40; h < hours; h++ {
		for _, key := range []string{"a", "b"} {
			if first, n := rng.IntN(50_000), []int{0, 0, 3, 40, 600}[rng.IntN(5)]; n > 0 {
				c.ok(with(elements("u", first, first+n), "PFADDAT", key, itoa(noon+3600*h+rng.IntN(3600)))...)
			}
		}
	}
	for _, keys := range []string{"1 a", "2 a b"} {
		for _, window := range []int{0, 1, 2, 7, 31, 32, 33, 100, 400} {
			mode := "CUMULATIVE"
			if window > 0 {
				mode = fmt.Sprintf("WINDOW %dh", window)
			}
			got := counts(c.run(fmt.Sprintf("PFQUERY %d %d KEYS %s STEP 1h %s", noon, noon+3600*hours, keys, mode)))
			for h := 1; h <= hours; h++ {
				from := noon
				if window > 0 {
					from += 3600 * (h - window)
				}
				c.Queue(strings.Fields(fmt.Sprintf("PFCOUNTRANGE a %d %d UNION %s", from, noon+3600*h, keys))...)
			}
			for h, want := range c.flush() {
				if got[h] != want.Int {
					t.Fatalf("KEYS %s %s: row %d counts %d, and PFCOUNTRANGE %d", keys, mode, h, got[h], want.Int)
				}
			}
		}
	}
}

func TestDenseBoundsCoverNewcomersAndOverlaps(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	// Each step has 1,500 ids, of which only the last gain are new.
	const trials, steps, size = 25, 8, 1500
	for _, gain := range []int{5, 100, 1200} {
		var newcomers, overlaps int
		for trial := range trials {
			key := fmt.Sprintf("g%dt%d:", gain, trial)
			c.ok("PFRESERVE", key, "PRECISION", "10")
			for i := range steps + 1 {
				c.ok(with(elements(key, i*gain, i*gain+size), "PFADDAT", key, itoa(noon+60*i))...)
			}
			for i, row := range c.run("PFQUERY - + STEP 1m NEW WITHBOUNDS KEYS 1 " + key).Elems[1:] {
				count, low, high := row.Elems[2].Int, row.Elems[3].Int, row.Elems[4].Int
				if low > count || count > high || high-low > int64(size+i*gain)/5+40 {
					t.Fatalf("%s: NEW row %v", key, row)
				}
				if low <= int64(gain) && int64(gain) <= high {
					newcomers++
				}
				m := c.run(fmt.Sprintf("PFCOMPARE %s %d %[2]d %[1]s %[3]d %[3]d WITHBOUNDS", key, noon+60*i, noon+60*i+60)).Map()
				if m["both"].Int < 0 || m["both"].Int > min(m["a"].Int, m["b"].Int) {
					t.Fatalf("%s: PFCOMPARE = %v", key, m)
				}
				if m["both-low"].Int <= int64(size-gain) && int64(size-gain) <= m["both-high"].Int {
					overlaps++
				}
			}
		}
		// A trial's overlaps share their error, so they get more room.
		if newcomers < trials*steps*90/100 || overlaps < trials*steps*80/100 {
			t.Errorf("gain %d: of %d bounds, %d cover NEW and %d the overlap", gain, trials*steps, newcomers, overlaps)
		}
	}
}
