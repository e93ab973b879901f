package bias

import (
	"math"
	"math/bits"
	"math/rand/v2"
)

// Simulate computes a row of the table by feeding sketches seeded random hashes.
// It gives the same row on every machine.
func Simulate(precision int) []uint16 {
	const (
		seed      = 2013
		maxAdds   = 1 << 28
		maxTrials = 50000
		topRank   = 40 // the sum is kept exactly, in units of 2^-topRank
	)
	m, stride := 1<<precision, step(precision)
	// Going on to 5.5m leaves neighbours on both sides of the last corrected estimate.
	totals := make([]float64, 11*m/2/stride+1)
	trials := min(maxTrials, maxAdds/(len(totals)*stride))
	random, regs := rand.NewPCG(seed, uint64(precision)), make([]uint8, m)
	for range trials {
		clear(regs)
		sum := uint64(m) << topRank
		for i := range totals {
			totals[i] += Raw(precision, float64(sum)/(1<<topRank))
			for range stride {
				hash := random.Uint64()
				register := &regs[hash>>(64-precision)]
				old := int(*register)
				rank := max(old, 1+bits.TrailingZeros64(hash|1<<(topRank-1)))
				sum -= 1<<topRank>>old - 1<<topRank>>rank
				*register = uint8(rank)
			}
		}
	}
	row := make([]uint16, len(totals))
	for i, total := range totals {
		row[i] = uint16(math.Round(total * unitsPerRegister / float64(trials) / float64(m)))
	}
	return row
}
