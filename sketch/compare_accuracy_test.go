// These simulations run on one goroutine, where the race detector has nothing to find.

//go:build !race

package sketch

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

var overlapTrials = flag.Int("overlap-trials", 20, "pairs of sets for each cell of TestOverlapAccuracy")

// simulated returns the sketch of n new elements. For a large set it draws each
// register from its distribution, which blurs n by √n: far below a sketch's error.
func simulated(t *testing.T, r *rand.Rand, p precision, n int) *HLLPP {
	if n <= p.sparseLimit() {
		return randomSketch(r, int(p), n)
	}
	regs := make([]uint8, p.registers())
	if n <= 200_000 {
		for range n {
			hash := r.Uint64()
			raiseRegister(regs, p.index(uint32(hash)), p.rankOfHash(hash))
		}
	} else {
		for i := range regs {
			_, rank := math.Frexp(float64(n) / float64(len(regs)) / r.ExpFloat64())
			regs[i] = uint8(min(max(rank, 0), int(p.maxRank())))
		}
	}
	var u Union
	u.Reset(int(p), HashRedis)
	if err := u.AddRegisters(regs); err != nil {
		t.Fatal(err)
	}
	return u.Sketch()
}

// overlapCell checks one size of overlap, and describes the RMS errors of Compare
// and of inclusion-exclusion, and how often the interval covered.
func overlapCell(t *testing.T, p precision, sizeA, sizeB, both int) string {
	r, trials := seeded(sizeA+3*sizeB+7*both), float64(*overlapTrials)
	var ours, theirs, lossSquares, covered, width float64
	for range *overlapTrials {
		shared := simulated(t, r, p, both)
		a, b := merged(t, shared, simulated(t, r, p, sizeA-both)), merged(t, shared, simulated(t, r, p, sizeB-both))
		o := compared(t, a, b)
		naive := min(max(float64(o.A+o.B)-float64(merged(t, a, b).Count()), 0), float64(min(o.A, o.B)))
		our, their := math.Pow(float64(o.Both)-float64(both), 2), math.Pow(naive-float64(both), 2)
		ours, theirs, lossSquares = ours+our, theirs+their, lossSquares+(our-their)*(our-their)
		width += float64(o.BothHigh-o.BothLow) / trials
		if o.BothLow <= uint64(both) && uint64(both) <= o.BothHigh {
			covered++
		}
	}
	// The two estimates share their sketches, so the test is on paired differences.
	loss := ours - theirs
	noise := math.Sqrt(max(lossSquares-loss*loss/trials, 0))
	ours, theirs = math.Sqrt(ours/trials), math.Sqrt(theirs/trials)
	name := fmt.Sprintf("p=%d, %d and %d sharing %d", p, sizeA, sizeB, both)
	if loss > 3*noise {
		t.Errorf("%s: RMS error %.1f, but %.1f by inclusion-exclusion", name, ours, theirs)
	}
	if least := 0.95 - 3.5*math.Sqrt(0.95*0.05/trials); covered/trials < least {
		t.Errorf("%s: the interval covered %.0f times in %.0f", name, covered, trials)
	}
	// A subset's error is cut off at its size, and says nothing of the uncertainty.
	if both < sizeA && width > 12*ours+4 {
		t.Errorf("%s: an interval of %.0f is too wide for an RMS error of %.1f", name, width, ours)
	}
	return fmt.Sprintf("%.0f / %.0f (%.0f%%)", ours, theirs, 100*covered/trials)
}

func TestOverlapAccuracy(t *testing.T) {
	for _, row := range []struct {
		p    precision
		a, b int
	}{
		{14, 1000, 1000}, {14, 3000, 3000}, {14, 1000, 10_000}, {14, 1000, 100_000}, {14, 1000, 10_000_000},
		{14, 10_000, 10_000}, {14, 100_000, 100_000}, {14, 10_000, 1_000_000}, {14, 100_000, 1_000_000},
		{14, 100_000_000, 100_000_000}, {10, 10_000, 10_000}, {4, 1000, 1000},
	} {
		var cells []string
		for _, percent := range []int{0, 1, 5, 50, 90, 100} {
			cells = append(cells, overlapCell(t, row.p, row.a, row.b, row.a/100*percent))
		}
		t.Logf("| %d | %d | %d | %s |", row.p, row.a, row.b, strings.Join(cells, " | "))
	}
}
