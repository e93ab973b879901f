package registers

import (
	"encoding/binary"
	"math/bits"
)

// The portable kernels treat a word as eight lanes, which registers under 128
// allow: the top bit of each lane is free to catch a borrow.
const (
	laneOnes    = 0x0101010101010101
	laneTops    = 0x80 * laneOnes
	laneNibbles = 0x0f * laneOnes
)

// raiseLanes raises the first eight registers of dst to the lanes of b.
func raiseLanes(dst []uint8, b uint64) {
	a := binary.LittleEndian.Uint64(dst)
	keep := ((a | laneTops) - b) & laneTops
	keep -= keep >> 7
	binary.LittleEndian.PutUint64(dst, a&keep|b&^keep)
}

// histogramPortable adds to counts.
func histogramPortable(regs []uint8, counts *[64]uint32) {
	// Neighbours are often equal; separate tables keep their increments from
	// waiting on each other.
	var tables [4][64]uint32
	for ; len(regs) >= 4; regs = regs[4:] {
		tables[0][regs[0]&63]++
		tables[1][regs[1]&63]++
		tables[2][regs[2]&63]++
		tables[3][regs[3]&63]++
	}
	for _, v := range regs {
		counts[v&63]++
	}
	for v := range counts {
		counts[v] += tables[0][v] + tables[1][v] + tables[2][v] + tables[3][v]
	}
}

func maxBytesPortable(dst, src []uint8) {
	for ; len(dst) >= 8; dst, src = dst[8:], src[8:] {
		raiseLanes(dst, binary.LittleEndian.Uint64(src))
	}
	for i := range dst {
		dst[i] = max(dst[i], src[i])
	}
}

func minBytePortable(regs []uint8) uint8 {
	lowest := uint8(255)
	for _, v := range regs {
		if v < lowest {
			if lowest = v; v == 0 {
				break
			}
		}
	}
	return lowest
}

func indexAtLeastPortable(regs []uint8, value uint8) int {
	for i, v := range regs {
		if v >= value {
			return i
		}
	}
	return len(regs)
}

func packPortable(dst []byte, regs []uint8, base uint8) {
	low, high := regs[:len(dst)], regs[len(dst):][:len(dst)]
	for i := range dst {
		dst[i] = min(low[i]-base, Overflow) | min(high[i]-base, Overflow)<<4
	}
}

func maxPackedPortable(dst []uint8, sources []Packed) {
	low, high := dst[:len(dst)/2], dst[len(dst)/2:]
	for _, src := range sources {
		base := uint64(src.Base) * laneOnes
		i := 0
		for ; i+8 <= len(low); i += 8 {
			word := binary.LittleEndian.Uint64(src.Nibbles[i:])
			raiseLanes(low[i:], word&laneNibbles+base)
			raiseLanes(high[i:], word>>4&laneNibbles+base)
		}
		for ; i < len(low); i++ {
			low[i] = max(low[i], src.Nibbles[i]&15+src.Base)
			high[i] = max(high[i], src.Nibbles[i]>>4+src.Base)
		}
	}
}

func countPackedPortable(nibbles []byte) (atBase, overflowed int) {
	const nibbleOnes = 0x11 * laneOnes
	for len(nibbles) > 0 {
		word := uint64(nibbleOnes) // pads a short tail with a value counted in neither
		if len(nibbles) >= 8 {
			word, nibbles = binary.LittleEndian.Uint64(nibbles), nibbles[8:]
		} else {
			word, nibbles = word<<8|uint64(nibbles[0]), nibbles[1:]
		}
		some, all := word|word>>2, word&(word>>2)
		atBase += bits.OnesCount64(^(some | some>>1) & nibbleOnes)
		overflowed += bits.OnesCount64(all & (all >> 1) & nibbleOnes)
	}
	return atBase, overflowed
}
