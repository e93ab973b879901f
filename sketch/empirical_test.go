package sketch

import (
	"bytes"
	"math"
	"testing"
)

// empiricalErrors returns the bias and RMS error, in standard errors, and the
// coverage of the bounds, at each of the ascending sizes.
func empiricalErrors(p, trials int, sizes []int) (mean, rms, covered []float64) {
	mean, rms, covered = make([]float64, len(sizes)), make([]float64, len(sizes)), make([]float64, len(sizes))
	r, standardError := seeded(p), 1.04/math.Sqrt(float64(int(1)<<p))
	for range trials {
		s, n := sketchOf(p), 0
		for i, size := range sizes {
			for ; n < size; n++ {
				s.AddHash(r.Uint64())
			}
			count, low, high := s.EmpiricalBounds()
			e := (float64(count)/float64(n) - 1) / standardError
			mean[i] += e / float64(trials)
			rms[i] += e * e / float64(trials)
			if low <= uint64(n) && uint64(n) <= high {
				covered[i] += 1 / float64(trials)
			}
		}
	}
	for i := range rms {
		rms[i] = math.Sqrt(rms[i])
	}
	return mean, rms, covered
}

func TestEmpiricalHasNoSpike(t *testing.T) {
	var sizes []int
	for n := 12000; n <= 61000; n += 1000 {
		sizes = append(sizes, n)
	}
	mean, rms, _ := empiricalErrors(14, 60, sizes)
	for i, n := range sizes {
		t.Logf("n=%d: bias %+.2f, error %.2f standard errors", n, mean[i], rms[i])
		if math.Abs(mean[i]) > 0.35 || rms[i] > 1.1 {
			t.Errorf("a spike at %d", n)
		}
	}
}

func TestEmpiricalAtEveryPrecision(t *testing.T) {
	for p := MinPrecision; p <= MaxPrecision; p++ {
		m := 1 << p
		sizes, trials := []int{m / 2, m, 3 * m / 2, 5 * m / 2, 6 * m}, min(400, max(2, 1<<17/m))
		mean, rms, covered := empiricalErrors(p, trials, sizes)
		noise := 3 / math.Sqrt(float64(trials))
		for i, n := range sizes {
			if math.Abs(mean[i]) > 0.1+noise || rms[i] > 1.1+noise || covered[i] < 0.95-0.22*noise {
				t.Errorf("p=%d n=%d: bias %+.2f, error %.2f standard errors, %.2f covered", p, n, mean[i], rms[i], covered[i])
			}
		}
	}
}

func TestEmpiricalExtremes(t *testing.T) {
	for _, n := range []int{0, 1, 3000} {
		s := randomSketch(seeded(n), 14, n)
		if count, _, _ := s.EmpiricalBounds(); count != s.Count() {
			t.Errorf("a sparse sketch of %d counts %d", n, count)
		}
	}
	if count, _, _ := imported(t, sketchOf(14, 1)).EmpiricalBounds(); count != 1 {
		t.Errorf("one register counts %d", count)
	}
	var full Union
	if err := full.AddRegisters(bytes.Repeat([]byte{61}, 16)); err != nil {
		t.Fatal(err)
	}
	if count, low, high := full.EmpiricalBounds(); count != math.MaxInt64 || low > count || high != count {
		t.Errorf("full registers count %d in [%d, %d]", count, low, high)
	}
}
