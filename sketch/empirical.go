package sketch

import (
	"math"

	"github.com/sketchdb/sketchdb/internal/registers"
	"github.com/sketchdb/sketchdb/sketch/internal/bias"
)

// empiricalThresholds are the counts, by precision, up to which the paper finds
// linear counting better than the corrected estimate.
var empiricalThresholds = [MaxPrecision + 1]float64{
	MinPrecision: 10, 20, 40, 80, 220, 400, 900, 1800, 3100, 6500, 11500, 20000, 50000, 120000, 350000,
}

// EmpiricalBounds is [Union.EmpiricalBounds] for one sketch.
func (s *HLLPP) EmpiricalBounds() (count, low, high uint64) {
	u := borrowUnion(s)
	defer unions.Put(u)
	return u.EmpiricalBounds()
}

// EmpiricalBounds is [Union.Bounds] with the dense estimator of Heule, Nunkesser
// and Hall (2013): linear counting up to a threshold, and then HyperLogLog's raw
// estimate less a bias measured by simulation.
func (u *Union) EmpiricalBounds() (count, low, high uint64) {
	if !u.dense {
		return u.Bounds()
	}
	var counts [64]uint32
	registers.Histogram(u.regs, &counts)
	estimate := math.Round(empiricalEstimate(&counts, u.precision()))
	if estimate >= math.MaxInt64 {
		return u.denseBounds(math.MaxInt64, &counts)
	}
	return u.denseBounds(uint64(estimate), &counts)
}

func empiricalEstimate(counts *[64]uint32, p precision) float64 {
	if counts[0] > 0 {
		m := float64(p.registers())
		if linear := m * math.Log(m/float64(counts[0])); linear <= empiricalThresholds[p] {
			return linear
		}
	}
	sum := 0.0
	for rank := int(p.maxRank()); rank >= 0; rank-- {
		sum = sum/2 + float64(counts[rank])
	}
	return bias.Correct(int(p), bias.Raw(int(p), sum))
}
