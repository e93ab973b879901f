package sketch

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// A list holds ascending tokens as gaps: the number of values skipped since the
// token before. A gap is a little-endian integer, in the shortest of
//
//	2 bytes  gap<<1 | 0b0   15 bits
//	3 bytes  gap<<2 | 0b01  22 bits
//	4 bytes  gap<<2 | 0b11  30 bits
//
// Tokens spread over 2^25 values, so a one-byte form would hardly be used.
//
// A long list has marks, from which a search can start. A mark is two words of
// HLLPP.side: the value a gap counts from, and that gap's offset.

const (
	gapSlack    = 2   // capacity kept past the list, as a gap is read with a 4-byte load
	markSpacing = 128 // bytes between marks; a run half as long again is split
	unmarkedMax = 384 // the longest list with no marks: a little over 100 tokens
)

// readGap decodes the gap at an offset and returns the offset after it. Two and
// three bytes are mixed unpredictably, so they share a path with no branch; four
// are rare in all but the shortest lists.
func readGap(list []byte, offset int) (gap uint32, next int) {
	word := binary.LittleEndian.Uint32(list[offset : offset+4 : offset+4])
	if word&3 == 3 {
		return word >> 2, offset + 4
	}
	two, three := uint32(uint16(word))>>1, word<<8>>10
	return two ^ (two^three)&-(word&1), offset + 2 + int(word&1)
}

// encodeGap returns a gap's bytes and their number. Like readGap, it does not
// branch between two and three.
func encodeGap(gap uint32) (word uint32, size int) {
	if gap >= 1<<22 {
		return gap<<2 | 3, 4
	}
	long := (1<<15 - 1 - gap) >> 31
	return gap<<1<<long | long, 2 + int(long)
}

// putGap fills a slice of an encoded gap's size, with stores that may overlap.
func putGap(to []byte, word uint32) {
	last := len(to) - 2
	binary.LittleEndian.PutUint16(to, uint16(word))
	binary.LittleEndian.PutUint16(to[last:], uint16(word>>(8*last&31)))
}

func appendGap(list []byte, gap uint32) []byte {
	word, size := encodeGap(gap)
	return binary.LittleEndian.AppendUint32(list, word)[:len(list)+size]
}

// tokens yields a list's tokens in order.
func (s *HLLPP) tokens(yield func(uint32) bool) {
	list := s.data
	for offset, from := 0, uint32(0); offset < len(list); from++ {
		var gap uint32
		gap, offset = readGap(list, offset)
		from += gap
		if !yield(from) {
			return
		}
	}
}

// readTokens fills tokens from the start of a list. Inlined into a larger loop,
// it would spill its variables.
//
//go:noinline
func readTokens(tokens []uint32, list []byte) {
	offset, from := 0, uint32(0)
	for i := range tokens {
		var gap uint32
		gap, offset = readGap(list, offset)
		tokens[i], from = from+gap, from+gap+1
	}
}

func (s *HLLPP) addToList(hash uint64) bool {
	p := s.precision()
	if s.form == formSparse {
		token := p.tokenOfHash(hash)
		at := s.seek(token)
		if at.found {
			return false
		}
		if int(s.n) < p.sparseLimit() {
			s.insert(token, at)
			return true
		}
	} else if s.Covers(hash) {
		return false
	}
	s.repack()
	s.AddHash(hash)
	return true
}

// insert splits the gap at a place in two, around a new token.
func (s *HLLPP) insert(token uint32, at place) {
	before, beforeSize := encodeGap(token - at.from)
	after, afterSize, rest := uint32(0), 0, at.offset
	if at.offset < len(s.data) {
		var old uint32
		old, rest = readGap(s.data, at.offset)
		after, afterSize = encodeGap(at.from + old - token - 1)
	}
	middle := at.offset + beforeSize
	growth := middle + afterSize - rest
	if len(s.data)+growth+gapSlack > cap(s.data) {
		s.data = reserve(s.data, growth+gapSlack)
	}
	s.data = s.data[:len(s.data)+growth]
	list, side := s.data, s.side
	copy(list[rest+growth:], list[rest:])
	putGap(list[at.offset:middle], before)
	if afterSize > 0 {
		putGap(list[middle:middle+afterSize], after)
	}
	s.n++

	for i := at.mark + 1; i < len(side); i += 2 {
		side[i] += uint32(growth)
	}
	if len(list) > unmarkedMax {
		s.markRun(at.mark)
	}
}

// markRun splits the run of gaps that ends at a mark, or at the end of the list,
// until no part of it is long.
func (s *HLLPP) markRun(mark int) {
	if len(s.data) <= unmarkedMax {
		return
	}
	from, offset := s.runStart(mark)
	end := len(s.data)
	if mark < len(s.side) {
		end = int(s.side[mark+1])
	}
	if end-offset <= markSpacing*3/2 {
		return
	}
	parts := (end - offset + markSpacing/2) / markSpacing
	s.side = reserve(s.side, 2*(parts-1))
	for ; parts > 1; parts, mark = parts-1, mark+2 {
		for stop := offset + (end-offset)/parts; offset < stop; {
			var gap uint32
			gap, offset = readGap(s.data, offset)
			from += gap + 1
		}
		s.side = slices.Insert(s.side, mark, from, uint32(offset))
	}
}

// setList fills the sketch's memory with a list of ascending tokens.
func (s *HLLPP) setList(tokens []uint32) {
	list, from := s.data[:0], uint32(0)
	for _, token := range tokens {
		list, from = appendGap(list, token-from), token+1
	}
	s.data, s.side, s.n, s.base = slices.Grow(list, gapSlack), s.side[:0], uint32(len(tokens)), 0
	s.markRun(0)
}

// raiseFromList raises registers of the sketch's precision, none of which is
// below floor, to the ranks in its list.
func (s *HLLPP) raiseFromList(regs []uint8, floor uint8) {
	p, list := s.precision(), s.data
	common, stop := uint32(rankCodes)<<(p&31), p.tokenOfRegister(0, floor)
	for from := uint32(0); len(list) > 0; {
		gap, next := readGap(list, 0)
		token := from + gap
		if token >= stop {
			return
		}
		if token >= common {
			raiseFromGaps(regs, list, from-common, stop-common)
			return
		}
		raiseRegister(regs, p.index(token), p.rankOfToken(token))
		from, list = token+1, list[next:]
	}
}

// raiseFromGaps is the loop that a range over sparse sketches spends its time
// in. With the rank codes subtracted from each token, its bit length gives the
// rank at any precision, and every variable fits in a machine register.
func raiseFromGaps(regs []uint8, list []byte, from, stop uint32) {
	for offset := 0; offset < len(list); from++ {
		var gap uint32
		gap, offset = readGap(list, offset)
		if from += gap; from >= stop {
			return
		}
		raiseRegister(regs, from&uint32(len(regs)-1), uint8(sparsePrecision+1-bits.Len32(from)))
	}
}

func raiseRegister(regs []uint8, index uint32, rank uint8) {
	// The compiler has a conditional move for words, but would branch on bytes.
	regs[index] = uint8(max(uint32(regs[index]), uint32(rank)))
}
