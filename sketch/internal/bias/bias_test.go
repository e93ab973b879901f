package bias

import (
	"math"
	"slices"
	"testing"
)

func TestTableIsWhatTheSimulationGives(t *testing.T) {
	if !slices.Equal(table[0], Simulate(MinPrecision)) {
		t.Error("the table is stale: run go generate")
	}
}

func TestPublishedCorrection(t *testing.T) {
	got := Correct(10, 2018.34)
	t.Logf("2018.34 corrects to %.1f", got)
	if math.Abs(got-1886) > 0.003*1886 {
		t.Error("want about 1886")
	}
}

// With many registers the mean raw estimate has a closed form, which shares
// nothing with the simulation.
func TestCorrectionInvertsTheory(t *testing.T) {
	linearUpTo := [...]float64{10: 900, 1800, 3100, 6500, 11500, 20000, 50000, 120000, 350000}
	for p := 10; p <= MaxPrecision; p++ {
		m := float64(int(1) << p)
		for load := linearUpTo[p] / m; load < 4.9; load += 0.01 {
			below := math.Exp(-load)
			mean := below
			for weight := 0.5; weight > 1e-12; weight /= 2 {
				upTo := math.Exp(-load * weight)
				mean, below = mean+weight*(upTo-below), upTo
			}
			if got := Correct(p, Raw(p, m*mean)); math.Abs(got/(load*m)-1) > 0.3*1.04/math.Sqrt(m) {
				t.Fatalf("p=%d: %.0f elements correct to %.0f", p, load*m, got)
			}
		}
	}
}
