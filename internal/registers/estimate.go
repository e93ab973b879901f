package registers

import (
	"math"
	"math/bits"
)

// alphaInf is 1/(2 ln 2), the limit of HyperLogLog's bias constant.
const alphaInf = 0.5 / math.Ln2

// Count is Estimate of the Histogram of regs, and faster.
func Count(regs []uint8) uint64 {
	var counts [64]uint32
	if !weigh(regs, &counts) {
		Histogram(regs, &counts)
	}
	return Estimate(&counts, bits.TrailingZeros(uint(len(regs))))
}

// Estimate returns the count implied by the histogram of 2^precision registers,
// at most math.MaxInt64.
//
// It is the corrected estimator of Ertl, "New cardinality estimation algorithms
// for HyperLogLog sketches" (2017). At precision 14 it equals Redis's PFCOUNT,
// so the order of operations matters, and the float64 conversions are there to
// keep the compiler from fusing a multiply with an add.
func Estimate(counts *[64]uint32, precision int) uint64 {
	m := float64(uint64(1) << precision)
	q := 64 - precision
	z := float64(m * tau((m-float64(counts[q+1]))/m))
	k := q
	for z == 0 && k > 0 && counts[k] == 0 { // each step below waits for the last
		k--
	}
	for ; k >= 1; k-- {
		z = float64((z + float64(counts[k])) * 0.5)
	}
	z += float64(m * sigma(float64(counts[0])/m))
	estimate := math.Round(alphaInf * m * m / z)
	if estimate >= 1<<63 {
		return math.MaxInt64
	}
	return uint64(estimate)
}

// sigma corrects for the share x of registers that are still zero.
func sigma(x float64) float64 {
	if x == 1 {
		return math.Inf(1)
	}
	sum := x
	for weight := 1.0; ; weight *= 2 {
		x *= x
		next := sum + float64(x*weight)
		if next == sum {
			return sum
		}
		sum = next
	}
}

// tau corrects for the share 1-x of registers that are saturated.
func tau(x float64) float64 {
	if x == 0 || x == 1 {
		return 0
	}
	sum := 1 - x
	for weight := 0.5; ; weight /= 2 {
		x = math.Sqrt(x)
		next := sum - float64((1-x)*(1-x)*weight)
		if next == sum {
			return sum / 3
		}
		sum = next
	}
}
