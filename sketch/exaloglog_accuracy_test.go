// Like the other accuracy tests, these are too slow under the race detector.

//go:build !race

package sketch

import (
	"fmt"
	"math"
	"strconv"
	"testing"
)

func TestExaLogLogErrorMatchesTheory(t *testing.T) {
	for _, c := range []struct{ p, trials, most int }{{4, 4000, 3000}, {8, 300, 30_000}, {11, 100, 100_000}, {11, 8, 10_000_000}, {18, 4, 1_000_000}} {
		var sizes []int
		for n := 1; n <= c.most; n *= 10 {
			sizes = append(sizes, n, 3*n)
		}
		if sizes[len(sizes)-1] > c.most {
			sizes = sizes[:len(sizes)-1]
		}
		stats := make([]errorStats, len(sizes))
		r := seeded(c.p + c.trials)
		for range c.trials {
			s, added := exaOf(c.p), 0
			for i, n := range sizes {
				if c.p == MaxPrecision && !s.dense() && n > 10_000 {
					s.makeDense() // so long a sorted list is slow to build
				}
				for ; added < n; added++ {
					s.AddHash(r.Uint64())
				}
				count, low, high := s.Bounds()
				relative := float64(count)/float64(n) - 1
				stats[i].trials++
				stats[i].sum += relative
				stats[i].squares += relative * relative
				if low <= uint64(n) && uint64(n) <= high {
					stats[i].covered++
				}
			}
		}
		m, trials := 1<<c.p, float64(c.trials)
		theory, slack := math.Sqrt(3.67/float64(28*m)), 0.03+3/math.Sqrt(2*trials)
		for i, n := range sizes {
			e, most, least := &stats[i], theory*(1+slack), 0.0
			switch {
			case n > 10_000 && n <= 3*m/4:
				continue
			case n <= 3*m/4:
				most = 0.0002
			case n > 100*m:
				least = theory * (1 - slack)
			}
			report := t.Logf
			if e.rms() > most || e.rms() < least || math.Abs(e.bias()) > 3.5*theory/math.Sqrt(trials) || e.coverage() < e.leastCoverage() {
				report = t.Errorf
			}
			report("p=%d n=%d: error %.4f%% (theory %.4f%%), bias %+.4f%%, coverage %.3f", c.p, n, 100*e.rms(), 100*theory, 100*e.bias(), e.coverage())
		}
	}
}

// Registers are drawn from their distribution, to reach counts no test could add.
func TestExaLogLogCountsHugeSets(t *testing.T) {
	const p = 11
	r := seeded(3)
	for _, n := range []float64{1e9, 1e12, 1e15, 1e17, 1e30} {
		s := exaOf(p)
		s.makeDense()
		for index := range uint64(1 << p) {
			for rank := range 45 {
				for sub := range uint64(4) {
					if r.ExpFloat64() < math.Ldexp(n, -p-2-min(rank+1, 44)) {
						s.AddHash(1<<20<<rank | sub<<18 | index)
					}
				}
			}
		}
		if count, low, high := s.Bounds(); math.Abs(float64(count)/min(n, math.MaxInt64)-1) > 0.03 || low > count || high < count {
			t.Errorf("%g elements count as %d in [%d, %d]", n, count, low, high)
		}
	}
}

func TestExaLogLogCountsRealElements(t *testing.T) {
	const n = 200_000
	for _, hash := range []Hash{HashRedis, HashXX} {
		s, element := ExaLogLog{hash: hash}, []byte("user:")
		for id := range int64(n) {
			s.Add(strconv.AppendInt(element[:5], id, 10))
		}
		if count := s.Count(); math.Abs(float64(count)/n-1) > 3*0.008 {
			t.Errorf("%v counts %d as %d", hash, n, count)
		}
	}
}

func BenchmarkExaLogLog(b *testing.B) {
	r := seeded(1)
	for _, n := range []int{20, 1000, 100_000} {
		days := make([]*ExaLogLog, 30)
		for i := range days {
			days[i] = exaRandom(r, 11, n)
		}
		b.Run(fmt.Sprint("merge30/", n), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := new(ExaLogLog).Merge(days...); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	s := exaRandom(r, 11, 1_000_000)
	b.Run("count", func(b *testing.B) {
		for b.Loop() {
			s.Count()
		}
	})
	b.Run("add", func(b *testing.B) {
		for hash := uint64(0); b.Loop(); hash += 0x9e3779b97f4a7c15 {
			s.AddHash(hash)
		}
	})
}
