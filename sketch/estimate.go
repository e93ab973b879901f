package sketch

import (
	"math"

	"github.com/sketchdb/sketchdb/internal/registers"
)

// Count estimates the number of distinct elements in the union.
func (u *Union) Count() uint64 {
	if !u.dense {
		return sparseCount(len(u.set.members))
	}
	return registers.Count(u.regs)
}

// Bounds returns Count and an interval that holds the true count at least about
// 95% of the time.
func (u *Union) Bounds() (count, low, high uint64) {
	if !u.dense {
		return sparseBounds(len(u.set.members))
	}
	var counts [64]uint32
	registers.Histogram(u.regs, &counts)
	return u.denseBounds(registers.Estimate(&counts, u.Precision()), &counts)
}

// denseBounds puts an interval around an estimate from a histogram of the registers.
func (u *Union) denseBounds(count uint64, counts *[64]uint32) (_, low, high uint64) {
	// The estimate is the reciprocal of a sum over the registers, so it is
	// truth/estimate that is near normal around 1, even with only 16 of them.
	const standardErrors = 2
	margin := uint64(math.Ceil(float64(count) * standardErrors * 1.04 / math.Sqrt(float64(len(u.regs)))))
	nonZero := uint64(len(u.regs)) - uint64(counts[0])
	return count, min(max(count-margin, nonZero), count), min(count+margin, math.MaxInt64)
}

func sparseCount(tokens int) uint64 { return uint64(math.Round(linearCount(tokens))) }

// linearCount is the estimator of Whang, Vander-Zanden and Taylor (1990) over
// the 2^25 registers of the sparse form.
func linearCount(tokens int) float64 {
	const m = 1 << sparsePrecision
	return -m * math.Log1p(-float64(tokens)/m)
}

// poissonQuantile returns the least k that a Poisson variable of the given mean
// stays within with the given probability.
func poissonQuantile(mean, probability float64) int {
	k, term := 0, math.Exp(-mean)
	for sum := term; sum < probability; sum += term {
		k++
		term *= mean / float64(k)
	}
	return k
}
