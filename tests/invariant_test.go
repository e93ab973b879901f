package tests

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sketchdb/sketchdb/sketch"
	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// A stream models a windowed key: the elements sent to each bucket, by its start.
type stream struct {
	key       string
	precision int
	width     int64
	buckets   map[int64][]string
}

func (s *stream) bucket(at int64) int64 { return at - at%s.width }

type event struct {
	stream *stream
	at     int64
	users  []string
}

// A history drives a server and the model of its keys in step.
type history struct {
	conn
	rng     *rand.Rand
	streams []*stream
}

// The count of a range equals that of one fresh sketch fed exactly the elements
// of its buckets, whatever the order of events, the deletions and the restarts.
func TestRangeInvariant(t *testing.T) {
	t.Parallel()
	for seed := range uint64(3) {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			t.Parallel()
			s := harness.SketchDB(t)
			h := &history{conn: dial(t, s), rng: rand.New(rand.NewPCG(seed, 0)), streams: []*stream{
				{key: "default", precision: 14, width: 60},
				{key: "twin", precision: 14, width: 60},
				{key: "coarse", precision: 10, width: 3600},
				{key: "fine", precision: 16, width: 1},
				{key: "odd", precision: 5, width: 420},
			}}
			for _, st := range h.streams {
				st.buckets = map[int64][]string{}
				h.ok("PFRESERVE", st.key, "PRECISION", itoa(st.precision), "BUCKET", itoa(st.width))
			}
			for round := range 6 {
				h.send(h.events(400), round%3 == 0)
				h.checkRanges(25)
				for range 3 {
					h.deleteRange()
				}
				if round%2 == 1 {
					check(t, s.Restart())
					h.conn = dial(t, s)
				}
				h.checkRanges(25)
			}
		})
	}
}

// instant draws times at scales from a minute to years around noon, so that
// buckets are crowded near it and every level of rollup is crossed.
func (h *history) instant() int64 {
	scale := int64(32) << h.rng.IntN(22)
	return noon + h.rng.Int64N(2*scale) - scale
}

func (h *history) events(n int) []event {
	events := make([]event, n)
	for i := range events {
		size := 1 + h.rng.IntN(30)
		if h.rng.IntN(80) == 0 {
			size = 500 + h.rng.IntN(8000) // on both sides of the switch to dense
		}
		first := h.rng.IntN(60_000)
		events[i] = event{h.streams[h.rng.IntN(len(h.streams))], h.instant(), elements("u", first, first+size)}
	}
	return events
}

// send adds events shuffled, or in time order with one in ten arriving late.
// Counts are taken in between so that later events land under built rollups.
func (h *history) send(events []event, mostlyInOrder bool) {
	if mostlyInOrder {
		slices.SortStableFunc(events, func(a, b event) int { return int(a.at - b.at) })
		for range len(events) / 10 {
			i, j := h.rng.IntN(len(events)), h.rng.IntN(len(events))
			events[i], events[j] = events[j], events[i]
		}
	}
	for batch := range slices.Chunk(events, 50) {
		for _, e := range batch {
			h.Queue(with(e.users, "PFADDAT", e.stream.key, itoa(e.at))...)
			start := e.stream.bucket(e.at)
			e.stream.buckets[start] = append(e.stream.buckets[start], e.users...)
		}
		h.flush()
		h.checkRanges(1)
	}
}

func (h *history) deleteRange() {
	s := h.streams[h.rng.IntN(len(h.streams))]
	from := h.instant()
	to := from + 1 + h.rng.Int64N(64<<h.rng.IntN(14))
	dropped := 0
	for start := range s.buckets {
		if from <= start && start+s.width <= to {
			delete(s.buckets, start)
			dropped++
		}
	}
	h.expect(fmt.Sprintf("PFDELRANGE %s %d %d => :%d", s.key, from, to, dropped))
	h.expectMap("PFINFO "+s.key, "buckets="+itoa(len(s.buckets)))
}

func (h *history) checkRanges(n int) {
	h.t.Helper()
	for range n {
		a, b := h.instant(), h.instant()
		from, to := min(a, b), max(a, b)
		var streams []*stream
		var keys []string
		for _, i := range h.rng.Perm(len(h.streams))[:max(1, h.rng.IntN(4))] {
			streams, keys = append(streams, h.streams[i]), append(keys, h.streams[i].key)
		}

		switch h.rng.IntN(10) {
		case 0:
			to = from
		case 1:
			from, to = streams[0].bucket(from), streams[0].bucket(to)
		}
		args := []string{"PFCOUNTRANGE", keys[0], itoa(from), itoa(to)}
		if h.rng.IntN(15) == 0 {
			from, to, args[2], args[3] = 0, 2*noon, "-", "+"
		}
		if len(keys) > 1 {
			args = slices.Concat(args, []string{"UNION", itoa(len(keys) - 1)}, keys[1:])
		}
		if got, want := h.ok(args...).Int, h.oracle(streams, from, to); got != want {
			h.t.Fatalf("%v = %d, but a fresh sketch of those buckets counts %d", args, got, want)
		}
	}
}

func (h *history) oracle(streams []*stream, from, to int64) int64 {
	precision := slices.MinFunc(streams, func(a, b *stream) int { return a.precision - b.precision }).precision
	fresh, err := sketch.NewHLLPP(precision, sketch.HashRedis)
	check(h.t, err)
	for _, s := range streams {
		for start, users := range s.buckets {
			if s.bucket(from) <= start && start < max(to, from+1) {
				for _, user := range users {
					fresh.Add([]byte(user))
				}
			}
		}
	}
	return int64(fresh.Count())
}
