// These tests make 50 million adds on one goroutine, where the race detector has
// nothing to find and would take minutes.

//go:build !race

package sketch

import (
	"flag"
	"fmt"
	"math"
	"testing"
)

var accuracyTrials = flag.Int("trials", 0, "streams for each row of TestAccuracy; the default is a quick check")

// errorStats gathers estimates of one true count.
type errorStats struct{ trials, sum, squares, covered float64 }

func (e *errorStats) observe(s *HLLPP, truth int) {
	u := borrowUnion(s)
	defer unions.Put(u)
	count, low, high := u.Bounds()
	relative := float64(count)/float64(truth) - 1
	e.trials++
	e.sum += relative
	e.squares += relative * relative
	if low <= uint64(truth) && uint64(truth) <= high {
		e.covered++
	}
}

func (e *errorStats) bias() float64     { return e.sum / e.trials }
func (e *errorStats) rms() float64      { return math.Sqrt(e.squares / e.trials) }
func (e *errorStats) coverage() float64 { return e.covered / e.trials }

// leastCoverage is 95% less three standard errors of measuring it.
func (e *errorStats) leastCoverage() float64 { return 0.95 - 3*math.Sqrt(0.95*0.05/e.trials) }

// increment steps the decimal number that ends an element.
func increment(element []byte) {
	i := len(element) - 1
	for ; element[i] == '9'; i-- {
		element[i] = '0'
	}
	element[i]++
}

// TestAccuracy prints the table of docs/accuracy.md when run with -v.
func TestAccuracy(t *testing.T) {
	const standardError = 1.04 / 128
	sizes := []int{10, 100, 1000, 3000, 4000, 10000, 20000, 40000, 60000, 100000, 1000000, 10000000}
	stats := make([]errorStats, len(sizes))
	trials := func(size int) int {
		if *accuracyTrials > 0 {
			return *accuracyTrials
		}
		return min(100, max(3, 10000000/size))
	}
	for trial := range trials(1) {
		s, element, n := sketchOf(14), fmt.Appendf(nil, "user:%d:00000000", trial), 0
		for i, size := range sizes {
			if trial >= trials(size) {
				break
			}
			for ; n < size; n++ {
				s.Add(element)
				increment(element)
			}
			stats[i].observe(s, size)
		}
	}
	for i, e := range stats {
		t.Logf("| %d | %.3f%% | %+.3f%% | %.1f%% |", sizes[i], 100*e.rms(), 100*e.bias(), 100*e.coverage())
		limit := standardError * (1 + 3/math.Sqrt(2*e.trials))
		if sizes[i] <= 3000 {
			limit = 0.0005
		}
		if e.rms() > limit || math.Abs(e.bias()) > 3*standardError/math.Sqrt(e.trials) || e.coverage() < e.leastCoverage() {
			t.Errorf("%d elements: the error is over %.3f%%, biased, or too often out of bounds", sizes[i], 100*limit)
		}
	}
}

func TestBoundsCoverAtEveryPrecision(t *testing.T) {
	for p := MinPrecision; p <= MaxPrecision; p++ {
		r, m := seeded(p), 1<<p
		sizes := []int{m / 16, m / 5, m / 4, m, 3 * m}
		if p <= 10 {
			sizes = append(sizes, 30*m)
		}
		stats := make([]errorStats, len(sizes))
		for range min(2000, max(5, 1<<20/sizes[len(sizes)-1])) {
			s, n := sketchOf(p), 0
			for i, size := range sizes {
				for ; n < size; n++ {
					s.AddHash(r.Uint64())
				}
				stats[i].observe(s, size)
			}
		}
		for i, e := range stats {
			t.Logf("p=%d n=%d: %.1f%% of %.0f covered", p, sizes[i], 100*e.coverage(), e.trials)
			if e.coverage() < e.leastCoverage() {
				t.Errorf("p=%d n=%d: the bounds cover too seldom", p, sizes[i])
			}
		}
	}
}

func TestBoundsAreTight(t *testing.T) {
	for n, width := range map[int]uint64{0: 0, 100: 0, 3000: 1, 100000: 3400} {
		if _, low, high := unionOf(randomSketch(seeded(n), 14, n)).Bounds(); high-low > width {
			t.Errorf("%d elements: bounds [%d, %d] are wider than %d", n, low, high, width)
		}
	}
}
