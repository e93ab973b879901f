package bias

import (
	"math"
	"math/bits"
	"math/rand/v2"
)

// topRank caps the ranks, so that the sum of 2^-rank is exact in units of 2^-topRank.
const topRank = 40

// Simulate computes a row of the table by feeding sketches seeded random hashes.
// It gives the same row on every machine.
func Simulate(precision int) []uint16 {
	const seed = 2013
	m, stride := 1<<precision, step(precision)
	// Going on to 5.5m leaves neighbours on both sides of the last corrected estimate.
	totals := make([]float64, 11*m/2/stride+1)
	// A larger sketch has a smaller error, so its row needs more elements in all.
	adds := min(max(m<<11, 1<<24), 1<<28)
	trials := adds / (len(totals) * stride)
	random, regs := rand.NewPCG(seed, uint64(precision)), make([]uint8, m)
	for range trials {
		clear(regs)
		sum := uint64(m) << topRank
		for i := range totals {
			totals[i] += Raw(precision, float64(sum)/(1<<topRank))
			sum -= feed(regs, random, stride)
		}
	}
	row := make([]uint16, len(totals))
	for i, total := range totals {
		row[i] = uint16(math.Round(total * unitsPerRegister / float64(trials) / float64(m)))
	}
	return row
}

// feed adds n random hashes to the registers, and returns the fall in their sum.
func feed(regs []uint8, random *rand.PCG, n int) (fall uint64) {
	for range n {
		hash := random.Uint64()
		register := &regs[int(hash>>topRank)&(len(regs)-1)]
		old := uint64(*register)
		rank := max(old, uint64(1+bits.TrailingZeros64(hash|1<<(topRank-1))))
		fall += 1<<topRank>>(old&63) - 1<<topRank>>(rank&63)
		*register = uint8(rank)
	}
	return fall
}
