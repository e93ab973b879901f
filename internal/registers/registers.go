// Package registers holds the inner loops over HyperLogLog registers: merging,
// packing, folding, the histogram and the estimator.
//
// A register array has one byte per register, each from 0 to 63. Its packed
// form has half the length, h:
//
//	byte i, low 4 bits   min(register[i]   - base, 15)
//	byte i, high 4 bits  min(register[h+i] - base, 15)
//
// Pairing the halves of the array, not neighbours, lets vector code unpack with
// no shuffle.
//
// Kernels for AVX2 and AVX-512 are chosen at start-up. Each has a portable twin,
// which is compiled everywhere and forced by the purego build tag. The caller
// owns every slice and none is retained, so calls may run at once unless one
// writes what another uses.
package registers

import "math/bits"

// Overflow is the packed value of a register at least that far above the base.
const Overflow = 15

// Packed is a register array at four bits a register over Base.
type Packed struct {
	Nibbles []byte
	Base    uint8
}

// Histogram sets counts[v] to the number of registers that hold v.
func Histogram(regs []uint8, counts *[64]uint32) {
	*counts = [64]uint32{}
	histogram(regs, counts)
}

// Max raises each register of dst to that of src, which must be as long.
func Max(dst, src []uint8) { maxBytes(dst, src[:len(dst)]) }

// Min returns the lowest register, or 255 if there is none.
func Min(regs []uint8) uint8 { return minByte(regs) }

// IndexAtLeast returns the first index whose register is at least value, or
// len(regs) if there is none.
func IndexAtLeast(regs []uint8, value uint8) int { return indexAtLeast(regs, value) }

// Pack writes the packed form of regs, none of which is below base, to the
// first len(regs)/2 bytes of dst.
func Pack(dst []byte, regs []uint8, base uint8) { pack(dst[:len(regs)/2], regs, base) }

// MaxPacked raises each register of dst to that of every source. An overflowed
// register counts as Base+Overflow. Sources are read four at a time, which
// overlaps their cache misses.
func MaxPacked(dst []uint8, sources ...Packed) {
	for _, src := range sources {
		if 2*len(src.Nibbles) != len(dst) {
			panic("registers: packed source has the wrong length")
		}
	}
	maxPacked(dst, sources)
}

// CountPacked returns how many registers of a packed array are at the base, and
// how many have overflowed.
func CountPacked(nibbles []byte) (atBase, overflowed int) { return countPacked(nibbles) }

// Fold raises dst to the registers that the elements of src would have given at
// the precision of dst. Both lengths are powers of two, and src is the longer.
// dst may be a prefix of src, which folds in place.
func Fold(dst, src []uint8) {
	dropped := uint8(bits.TrailingZeros(uint(len(src) / len(dst))))
	inPlace := &dst[0] == &src[0]
	for i, rank := range src[:len(dst)] {
		if rank != 0 {
			rank += dropped
		}
		if inPlace || rank > dst[i] {
			dst[i] = rank
		}
	}
	// Elsewhere the dropped index bits are not all zero, and alone set the rank.
	for block := 1; block*len(dst) < len(src); block++ {
		rank := uint8(1 + bits.TrailingZeros(uint(block)))
		for i, old := range src[block*len(dst):][:len(dst)] {
			if old != 0 {
				dst[i] = max(dst[i], rank)
			}
		}
	}
}

// Prefetch asks the processor to start loading the first bytes of data. It is
// only a hint, and does nothing in the portable build.
func Prefetch(data []byte) { prefetch(data) }
