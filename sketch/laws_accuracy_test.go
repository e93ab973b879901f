package sketch

import (
	"math"
	"testing"
)

// lawErrors gathers the estimates of one true count.
type lawErrors struct{ trials, sum, squares, covered, width float64 }

func (e *lawErrors) observe(s any, truth float64) {
	count, low, high := lawBounds(s)
	relative := float64(count)/truth - 1
	e.trials++
	e.sum += relative
	e.squares += relative * relative
	e.width += float64(high-low) / truth
	if float64(low) <= truth && truth <= float64(high) {
		e.covered++
	}
}

// check holds the estimates to a standard error and a known bias, allowing for the
// noise of measuring them. It returns the error found, as a share of the theory's.
func (e *lawErrors) check(t *testing.T, truth, stdError, knownBias float64) float64 {
	t.Helper()
	bias, rms, coverage := e.sum/e.trials, math.Sqrt(e.squares/e.trials), e.covered/e.trials
	noise, rounding := 3.5/math.Sqrt(e.trials), 0.5/truth
	report := t.Logf
	if math.Abs(bias) > knownBias+rounding+noise*stdError ||
		rms > math.Hypot(stdError*(1+noise/math.Sqrt2), knownBias+rounding) ||
		coverage < 0.95-noise*math.Sqrt(0.95*0.05) ||
		e.width/e.trials > 6*(stdError+knownBias+rounding) {
		report = t.Errorf
	}
	report("n=%.0f: error %.2f%% against %.2f%%, bias %+.2f%%; bounds %.1f%% wide cover %.1f%%",
		truth, 100*rms, 100*stdError, 100*bias, 100*e.width/e.trials, 100*coverage)
	return rms / stdError
}

func (l laws[T, S]) accuracy(t *testing.T) {
	if l.stdError == nil {
		t.Skip("the count is not of the whole stream")
	}
	loads := []float64{1. / 16, 0.5, 1, 2, 2.5, 4, 8, 20}
	for _, run := range [][2]int{{7, 300}, {10, 60}} {
		p, trials := run[0], run[1]
		r, m, found := seeded(p), float64(int(1)<<p), make([]lawErrors, len(loads))
		for range trials {
			s, n := l.of(p), 0.0
			for i, load := range loads {
				for ; n < load*m; n++ {
					s.AddHash(r.Uint64())
				}
				found[i].observe(s, n)
			}
		}
		share := 0.0
		for i, load := range loads {
			bias := 0.0
			if l.bias.from <= load && load <= l.bias.to {
				bias = l.bias.most
			}
			share = found[i].check(t, load*m, l.stdError(m, load*m), bias)
		}
		if share < 0.65 {
			t.Errorf("p=%d: the error of a large count is only %.2f of the theory's", p, share)
		}
	}
	for seed := range 20 {
		r, s := seeded(seed), l.of(14)
		for n := uint64(1); n <= 3; n++ {
			if s.AddHash(r.Uint64()); s.Count() != n {
				t.Errorf("seed %d: %d elements count as %d", seed, n, s.Count())
			}
		}
	}
}
