//go:build !purego

package registers

import "golang.org/x/sys/cpu"

const (
	vectorBytes = 32

	// histogramWindow is how many values, from the lowest up, are counted in
	// vectors. Ranks are geometric, so about one register in 1,000 lies above.
	histogramWindow = 14
)

// HasAVX2 and HasAVX512 say which kernels run, here and in other packages. The
// first processors with AVX-512 slow their clocks for it, and lack VBMI.
// GODEBUG=cpu.avx512bw=off, or cpu.avx2=off, forces the narrower code.
var (
	HasAVX2   = cpu.X86.HasAVX2
	HasAVX512 = HasAVX2 && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512VL && cpu.X86.HasAVX512VBMI
)

// wide is vectorised for the AVX-512 kernels.
func wide(n int) bool { return HasAVX512 && n > 0 && n%(2*vectorBytes) == 0 }

// vectorised reports whether the AVX2 kernels can take n bytes. They have no
// tail loops, since all but the smallest sketches are a whole number of vectors.
func vectorised(n int) bool { return HasAVX2 && n > 0 && n%vectorBytes == 0 }

func histogram(regs []uint8, counts *[64]uint32) {
	if !vectorised(len(regs)) {
		histogramPortable(regs, counts)
		return
	}
	lowest := minByte(regs)
	var sums [histogramWindow / 2]pairSums
	if wide(len(regs)) {
		histogramAVX512(regs, lowest, &sums, counts)
	} else {
		histogramAVX2(regs, lowest, &sums, counts)
	}
	for i := range sums {
		even, both := total(&sums[i].even), total(&sums[i].both)
		value := int(lowest) + 2*i
		counts[value&63] += even
		counts[(value+1)&63] += (both - even) / 16
	}
}

// pairSums counts two neighbouring values, in four lanes. An odd value adds 16
// to both; an even one adds 1 to each.
type pairSums struct{ even, both [4]uint64 }

func total(lanes *[4]uint64) uint32 { return uint32(lanes[0] + lanes[1] + lanes[2] + lanes[3]) }

func maxBytes(dst, src []uint8) {
	switch {
	case wide(len(dst)):
		maxBytesAVX512(dst, src)
	case vectorised(len(dst)):
		maxBytesAVX2(dst, src)
	default:
		maxBytesPortable(dst, src)
	}
}

func minByte(regs []uint8) uint8 {
	switch {
	case wide(len(regs)):
		return minByteAVX512(regs)
	case vectorised(len(regs)):
		return minByteAVX2(regs)
	}
	return minBytePortable(regs)
}

func indexAtLeast(regs []uint8, value uint8) int {
	i := 0
	if whole := len(regs) &^ (vectorBytes - 1); vectorised(whole) {
		i = indexAtLeastAVX2(regs[:whole], value)
	}
	return i + indexAtLeastPortable(regs[i:], value)
}

func pack(dst []byte, regs []uint8, base uint8) {
	if vectorised(len(dst)) {
		packAVX2(dst, regs, base)
	} else {
		packPortable(dst, regs, base)
	}
}

func maxPacked(dst []uint8, sources []Packed) {
	if !vectorised(len(dst) / 2) {
		maxPackedPortable(dst, sources)
		return
	}
	// At this width a pass is bound by memory, so a short group repeats a source.
	for ; wide(len(dst)/2) && len(sources) > 0; sources = sources[min(4, len(sources)):] {
		group := [4]Packed{sources[0], sources[0], sources[0], sources[0]}
		copy(group[:], sources)
		maxPacked4AVX512(dst, &group)
	}
	for ; len(sources) >= 4; sources = sources[4:] {
		maxPacked4AVX2(dst, (*[4]Packed)(sources))
	}
	for _, src := range sources {
		maxPackedAVX2(dst, src.Nibbles, src.Base)
	}
}

func countPacked(nibbles []byte) (atBase, overflowed int) {
	if vectorised(len(nibbles)) {
		return countPackedAVX2(nibbles)
	}
	return countPackedPortable(nibbles)
}

// histogramAVX2 adds values within the window to sums, and the rest to counts.
//
//go:noescape
func histogramAVX2(regs []uint8, lowest uint8, sums *[histogramWindow / 2]pairSums, counts *[64]uint32)

//go:noescape
func maxBytesAVX2(dst, src []uint8)

//go:noescape
func minByteAVX2(regs []uint8) uint8

//go:noescape
func indexAtLeastAVX2(regs []uint8, value uint8) int

//go:noescape
func packAVX2(dst []byte, regs []uint8, base uint8)

//go:noescape
func maxPackedAVX2(dst []uint8, nibbles []byte, base uint8)

//go:noescape
func maxPacked4AVX2(dst []uint8, sources *[4]Packed)

//go:noescape
func countPackedAVX2(nibbles []byte) (atBase, overflowed int)

//go:noescape
func prefetch(data []byte)

//go:noescape
func histogramAVX512(regs []uint8, lowest uint8, sums *[histogramWindow / 2]pairSums, counts *[64]uint32)

//go:noescape
func minByteAVX512(regs []uint8) uint8

//go:noescape
func maxPacked4AVX512(dst []uint8, sources *[4]Packed)

//go:noescape
func maxBytesAVX512(dst, src []uint8)
