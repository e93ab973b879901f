//go:build !purego

package registers

import (
	"bytes"
	"slices"
)

const (
	// weighWindow is how many values, from the lowest up, are summed in vectors.
	// Each half of it has the weights 128 down to 1, so that they fit in a byte.
	weighWindow = 16
	// Up to this rank, Estimate adds without rounding at any precision up to 18.
	exactRank = 53 - 18 - 1
)

// weigh sets counts to a stand-in for the histogram, from which Estimate gives the
// same result: it has the same zeros, and the same sum of 2^-rank. That takes half
// the instructions. It reports false if it cannot, or would be no faster.
func weigh(regs []uint8, counts *[64]uint32) bool {
	if wide(len(regs)) || !vectorised(len(regs)/2) || len(regs) > 1<<18 {
		return false
	}
	lowest := minByte(regs)
	if lowest > exactRank-(weighWindow-1) {
		return false
	}
	var sums [2][4]uint64
	weighAVX2(regs, lowest, &sums, counts)
	if lowest == 0 {
		counts[0] = uint32(bytes.Count(regs, []byte{0}))
	}
	counts[lowest+weighWindow/2-1] = total(&sums[0]) - 128*counts[0]
	counts[lowest+weighWindow-1] = total(&sums[1])
	return slices.Max(counts[exactRank+1:]) == 0
}

// weighAVX2 sets sums to the weights of each half of the window, in four lanes,
// and adds the values above it to counts.
//
//go:noescape
func weighAVX2(regs []uint8, lowest uint8, sums *[2][4]uint64, counts *[64]uint32)
