package sketch

import (
	"bytes"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"testing"
)

type slidingEvent struct {
	hash uint64
	at   int64
}

func slidingOf(p int, span int64, events ...slidingEvent) *Sliding {
	s, err := NewSliding(p, span, HashRedis)
	if err != nil {
		panic(err)
	}
	for _, e := range events {
		s.AddHash(e.hash, e.at)
	}
	return s
}

func slidingBytes(s *Sliding) []byte {
	data, _ := s.MarshalBinary()
	return data
}

// slidingDraw returns events that drift forwards, many of them late. Some
// streams crowd a few registers, and some lie at either end of time.
func slidingDraw(r *rand.Rand, p, n int, span int64) []slidingEvent {
	events, length := make([]slidingEvent, n), 1+r.Int64N(4*span)
	start := []int64{0, 1.7e9, slidingMaxTime - length}[r.IntN(3)]
	crowd := []uint64{0, 0, 1<<p - 1}[r.IntN(3)] &^ (1<<(p-2) - 1)
	for i, hash := range drawHashes(r, p, n) {
		at := length * int64(i+1) / int64(n)
		if r.IntN(3) == 0 {
			at = r.Int64N(at + 1)
		}
		events[i] = slidingEvent{hash | crowd, start + at}
	}
	return events
}

func TestSlidingWindowsAreExact(t *testing.T) {
	for seed := range 90 {
		r := seeded(seed)
		p, span := MinPrecision+seed%15, 1+r.Int64N(500)
		s, newest, events := slidingOf(p, span), int64(0), slidingDraw(r, p, 1+r.IntN(3000), span)
		for i, e := range events {
			var before []byte
			if i%50 == 0 {
				before = slidingBytes(s)
			}
			covered, changed := s.Covers(e.hash, e.at), s.AddHash(e.hash, e.at)
			if covered == changed || before != nil && changed == bytes.Equal(before, slidingBytes(s)) {
				t.Fatalf("seed %d, add %d: covered %v, changed %v", seed, i, covered, changed)
			}
			newest = max(newest, e.at)
		}
		for _, from := range []int64{math.MinInt64, newest - span, newest - r.Int64N(span), newest, newest + 1, math.MaxInt64} {
			want := sketchOf(p)
			for _, e := range events {
				if e.at >= max(from, newest-span) {
					want.AddHash(e.hash)
				}
			}
			if !bytes.Equal(encode(s.Since(from)), encode(imported(t, want))) {
				t.Fatalf("seed %d: the window from %d differs", seed, from)
			}
		}
	}
}

func TestSlidingPartsEqualTheWhole(t *testing.T) {
	for seed := range 200 {
		r := seeded(seed)
		p, span := MinPrecision+r.IntN(8), 1+r.Int64N(500)
		events := slidingDraw(r, p, 1+r.IntN(1500), span)
		want := slidingBytes(slidingOf(p, span, events...))
		parts := []*Sliding{slidingOf(p, span, events[0]), slidingOf(p+r.IntN(2), span), slidingOf(p+r.IntN(8), span)}
		for _, i := range r.Perm(len(events)) {
			hash := events[i].hash
			reduced := hash&(1<<18-1) | 1<<(18+bits.TrailingZeros64(hash>>18))
			parts[r.IntN(3)].AddHash(reduced, events[i].at)
		}
		stepwise, atOnce := slidingOf(MaxPrecision, span), parts[2].Clone()
		for _, i := range append(r.Perm(3), 1) {
			before := slidingBytes(stepwise)
			if changed, err := stepwise.Merge(parts[i]); err != nil || changed == bytes.Equal(before, slidingBytes(stepwise)) {
				t.Fatalf("seed %d: Merge reports changed %v, error %v", seed, changed, err)
			}
		}
		if _, err := atOnce.Merge(parts[1], nil, atOnce, slidingOf(MinPrecision, span), parts[0]); err != nil {
			t.Fatal(err)
		}
		decoded := new(Sliding)
		if err := decoded.UnmarshalBinary(want); err != nil {
			t.Fatal(err)
		}
		for _, s := range []*Sliding{stepwise, atOnce, decoded} {
			for _, e := range events {
				if s.AddHash(e.hash, e.at) {
					t.Fatalf("seed %d: an event was lost", seed)
				}
			}
			if !bytes.Equal(slidingBytes(s), want) {
				t.Fatalf("seed %d: the parts differ from the whole", seed)
			}
		}
	}
}

func TestSlidingRefusalsChangeNothing(t *testing.T) {
	for _, span := range []int64{-1, 0, slidingMaxTime + 1} {
		if _, err := NewSliding(14, span, HashRedis); err == nil {
			t.Errorf("span %d was accepted", span)
		}
	}
	s := slidingOf(4, 200, slidingDraw(seeded(1), 4, 200, 200)...)
	want := slidingBytes(s)
	foreign, _ := NewSliding(4, 200, HashXX)
	for _, other := range []*Sliding{foreign, slidingOf(4, 201)} {
		if changed, err := s.Merge(slidingOf(4, 200, slidingEvent{0, slidingMaxTime}), other); changed || err == nil {
			t.Error("another hash or span was accepted")
		}
	}
	if s.AddHash(0, -1) || s.AddHash(0, slidingMaxTime+1) {
		t.Error("a time out of range was accepted")
	}
	for i := range want {
		if s.UnmarshalBinary(want[:i]) == nil {
			t.Errorf("the first %d bytes were accepted", i)
		}
		for value := range 256 {
			data, decoded := bytes.Clone(want), new(Sliding)
			data[i] = byte(value)
			if decoded.UnmarshalBinary(data) == nil && !bytes.Equal(slidingBytes(decoded), data) {
				t.Fatalf("%x is accepted but not canonical", data)
			}
		}
	}
	if s.UnmarshalBinary(append(bytes.Clone(want), 0)) == nil || !bytes.Equal(slidingBytes(s), want) {
		t.Error("a trailing byte was accepted, or the sketch changed")
	}
}

func TestSlidingEncodingIsWithinThePapersBound(t *testing.T) {
	const p, m = 8, 1 << 8
	for _, span := range []int64{3600, 30 * 86400, 365 * 86400} {
		for _, n := range []int64{30 * m, 100 * m, 2000 * m} {
			s, r := slidingOf(p, span), seeded(1)
			for i := range n {
				s.AddHash(r.Uint64(), 1.7e9+span*i/n)
			}
			size, bound := len(slidingBytes(s)), 5*m*math.Log(float64(n)/m)
			t.Logf("span %d, n = %dm: %.2f of the bound, %d bytes in memory", span, n/m, float64(size)/bound, s.Size())
			if float64(size) > bound {
				t.Errorf("span %d, n=%d: %d bytes is over %.0f", span, n, size, bound)
			}
		}
	}
}

func TestSlidingMemoryFollowsTheTraffic(t *testing.T) {
	const span, perSecond = 100, 100
	s, r, level := slidingOf(10, span), seeded(1), 0
	if s.Size() > 80 {
		t.Errorf("%d bytes while empty", s.Size())
	}
	for i := range int64(50 * span * perSecond) {
		s.AddHash(r.Uint64(), i/perSecond)
		if i < 3*span*perSecond {
			level = max(level, s.Size())
		} else if s.Size() > level*5/4 {
			t.Fatalf("grew from %d to %d bytes", level, s.Size())
		}
	}
	if s.AddHash(0, 52*span); s.Size() > 160 {
		t.Errorf("%d bytes for one event after a lull", s.Size())
	}
}

func ExampleSliding() {
	const noon, hour = 1_700_049_600, 3600
	visitors, _ := NewSliding(14, hour, HashRedis)
	visitors.Add([]byte("a"), noon-1800)
	visitors.Add([]byte("b"), noon)
	visitors.Add([]byte("c"), noon-30) // late
	fmt.Println(visitors.Since(noon-60).Count(), visitors.Since(noon-hour).Count())
	// Output: 2 3
}

func BenchmarkSliding(b *testing.B) {
	const span, perSecond = 3600, 300
	s, r, i := slidingOf(14, span), seeded(1), int64(0)
	add := func() { s.AddHash(r.Uint64(), i/perSecond); i++ }
	for range span * perSecond {
		add()
	}
	for _, op := range []struct {
		name string
		run  func()
	}{{"AddHash", add}, {"Since", func() { s.Since(i/perSecond - span/2) }}, {"Clone", func() { s.Clone() }}} {
		b.Run(op.name, func(b *testing.B) {
			for b.Loop() {
				op.run()
			}
			b.ReportMetric(float64(s.Size()), "bytes")
		})
	}
}
