package registers

import (
	"math/bits"
	"slices"
)

const (
	// exaWindow is how many values below its top an ExaLogLog register remembers.
	exaWindow = 20
	// ExaRanks is the number of ranks. Rank r has the four values from 4r+1 up.
	ExaRanks = 45

	exaGroup = 16 // registers that share a word of Highs, and a step of a merge
	exaBatch = 8  // sources merged in one pass; more would outrun the prefetcher
)

// Exa is an array of 28-bit ExaLogLog registers, whose length is a power of two
// and at least 16. A register is its top, the highest value it has seen, and a
// window whose bit 20-i says that it has seen top-i. Every register starts as
// having seen the value 0, so that an empty one is no special case.
//
// The three planes each fill one of the allocator's size classes exactly, which
// a single array of 3.5 bytes a register would not. Highs is ordered so that
// vector code unpacks a word with one shift and no shuffle.
type Exa struct {
	Tops  []uint8
	Lows  []uint16 // bits 0 to 15 of each window
	Highs []uint64 // bits 16 to 19: register 16w+4a+b is at bit 16b+4a of word w
}

// NewExa returns n empty registers.
func NewExa(n int) Exa {
	return Exa{make([]uint8, n), make([]uint16, n), make([]uint64, n/exaGroup)}
}

// Clone returns a copy that shares nothing with e.
func (e *Exa) Clone() Exa {
	return Exa{slices.Clone(e.Tops), slices.Clone(e.Lows), slices.Clone(e.Highs)}
}

func exaHighShift(i uint) uint { return (i<<4 | i&12) & 63 }

// seen returns a register's window, with bit 20 set for the top itself.
func (e *Exa) seen(i uint) uint32 {
	return 1<<exaWindow | uint32(e.Highs[i/exaGroup]>>exaHighShift(i))&15<<16 | uint32(e.Lows[i])
}

// Forgets reports whether a value lies below the window of register i. It is
// the inlined test that turns away nearly every add to a large sketch.
func (e *Exa) Forgets(i, value uint) bool { return value+exaWindow < uint(e.Tops[i]) }

// Covers reports whether Add would leave register i as it is.
func (e *Exa) Covers(i, value uint) bool {
	top := uint(e.Tops[i])
	return e.Forgets(i, value) || value <= top && e.seen(i)>>(value+exaWindow-top)&1 != 0
}

// Add records a value in register i and reports whether the register changed.
func (e *Exa) Add(i, value uint) bool {
	oldTop, old := uint(e.Tops[i]), e.seen(i)
	top := max(oldTop, value)
	seen := old>>(top-oldTop) | 1<<exaWindow>>(top-value)
	e.Tops[i], e.Lows[i] = uint8(top), uint16(seen)
	e.Highs[i/exaGroup] ^= uint64((seen^old)>>16) << exaHighShift(i)
	return uint32(top^oldTop)|(seen^old) != 0
}

// AddBitmaps records value v in register i for each bit v of bitmaps[i], and
// reports whether any register changed.
func (e *Exa) AddBitmaps(bitmaps []uint64) (changed bool) {
	const most = 16 * exaGroup // registers converted at a time, on the stack
	var (
		tops  [most]uint8
		lows  [most]uint16
		highs [most / exaGroup]uint64
	)
	n := min(most, len(e.Tops))
	for at := 0; at < len(e.Tops); at += n {
		clear(highs[:])
		for i, bitmap := range bitmaps[at : at+n] {
			top := bits.Len64(bitmap|1) - 1
			seen := (bitmap | 1) << ((63 - top) & 63) >> (63 - exaWindow)
			tops[i], lows[i] = uint8(top), uint16(seen)
			highs[uint(i)/exaGroup] |= seen >> 16 & 15 << exaHighShift(uint(i))
		}
		changed = exaMerge([]Exa{e.slice(at, n), {tops[:n], lows[:n], highs[:n/exaGroup]}}) || changed
	}
	return changed
}

func (e *Exa) slice(at, n int) Exa {
	return Exa{e.Tops[at : at+n], e.Lows[at : at+n], e.Highs[at/exaGroup : (at+n)/exaGroup]}
}

// Invalid returns the first register that no values could have produced, or -1.
func (e *Exa) Invalid() int {
	for i, top := range e.Tops {
		if top > 4*ExaRanks || top <= exaWindow && bits.TrailingZeros32(e.seen(uint(i))) != int(exaWindow-top) {
			return i
		}
	}
	return -1
}

// Merge adds every value of the sources and reports whether e changed. No source
// is shorter than e. A longer one folds: its register i joins register i mod len.
func (e *Exa) Merge(sources ...*Exa) (changed bool) {
	n := len(e.Tops)
	batch := append(make([]Exa, 0, 1+exaBatch), *e)
	for _, src := range sources {
		for at := 0; at < len(src.Tops); at += n {
			batch = append(batch, src.slice(at, n))
			if len(batch) == cap(batch) {
				changed, batch = exaMerge(batch) || changed, batch[:1]
			}
		}
	}
	return len(batch) > 1 && exaMerge(batch) || changed
}

// exaMergePortable merges arrays of one length into the first of them.
func exaMergePortable(arrays []Exa) (changed bool) {
	dst := &arrays[0]
	for word := range dst.Highs {
		at := word * exaGroup
		var tops, seen [exaGroup]uint32
		for a := range arrays {
			for i, top := range (*[exaGroup]uint8)(arrays[a].Tops[at:]) {
				tops[i] = max(tops[i], uint32(top))
			}
		}
		for a := range arrays {
			src := &arrays[a]
			srcTops, lows, highs := (*[exaGroup]uint8)(src.Tops[at:]), (*[exaGroup]uint16)(src.Lows[at:]), src.Highs[word]
			for i := range uint(exaGroup) {
				bitmap := 1<<exaWindow | uint32(highs>>exaHighShift(i))&15<<16 | uint32(lows[i])
				seen[i] |= bitmap >> (tops[i] - uint32(srcTops[i]))
			}
		}
		var highs uint64
		var differs uint32
		dstTops, lows := (*[exaGroup]uint8)(dst.Tops[at:]), (*[exaGroup]uint16)(dst.Lows[at:])
		for i := range uint(exaGroup) {
			differs |= (tops[i] ^ uint32(dstTops[i])) | uint32(uint16(seen[i])^lows[i])
			dstTops[i], lows[i] = uint8(tops[i]), uint16(seen[i])
			highs |= uint64(seen[i]>>16&15) << exaHighShift(i)
		}
		changed = changed || differs != 0 || highs != dst.Highs[word]
		dst.Highs[word] = highs
	}
	return changed
}

// Tally counts, for each rank, the values that the registers are known to have
// seen and known not to have seen. Values below a window are neither.
func (e *Exa) Tally() (seen, unseen [ExaRanks]int) {
	var byTop [256]exaSums
	for word, highs := range e.Highs {
		at := word * exaGroup
		exaSumGroup(&byTop, (*[exaGroup]uint8)(e.Tops[at:]), (*[exaGroup]uint16)(e.Lows[at:]), highs)
	}
	for top := range 4*ExaRanks + 1 {
		sums := &byTop[top]
		if sums.registers == 0 {
			continue
		}
		lowest := (top - 1 - exaWindow) >> 2
		for rank := max(lowest, 0); rank < ExaRanks; rank++ {
			known, count := 4, 0
			if rank == lowest {
				known -= (top - 1) & 3
			}
			if nibble := rank - lowest; nibble < 6 {
				count = int(sums.counts[nibble/3] >> (nibble % 3 * exaField) & (1<<exaField - 1))
			}
			seen[rank] += count
			unseen[rank] += known*sums.registers - count
		}
	}
	return seen, unseen
}

// exaSums adds up the registers that have one top. A window lined up with the
// ranks spans six of them, a nibble each, whose bit counts are summed three to a word.
type exaSums struct {
	registers int
	counts    [2]uint64
}

const exaField = 21 // bits of a sum: enough for 4 from each of 2^18 registers

// exaSumGroup is a function of its own so that its variables stay in machine registers.
func exaSumGroup(byTop *[256]exaSums, tops *[exaGroup]uint8, lows *[exaGroup]uint16, highs uint64) {
	const (
		spread = 1 | 1<<(exaField-4) | 1<<(2*exaField-8)
		fields = 15 | 15<<exaField | 15<<(2*exaField)
	)
	for i := range uint(exaGroup) {
		top := tops[i]
		x := (1<<exaWindow | highs>>exaHighShift(i)&15<<16 | uint64(lows[i])) << ((top - 1) & 3)
		x -= x >> 1 & 0x555555
		x = x&0x333333 + x>>2&0x333333
		sums := &byTop[top]
		sums.registers++
		sums.counts[0] += x & 0xfff * spread & fields
		sums.counts[1] += x >> 12 * spread & fields
	}
}
