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

func appendGap(list []byte, gap uint32) []byte {
	switch {
	case gap < 1<<15:
		return binary.LittleEndian.AppendUint16(list, uint16(gap<<1))
	case gap < 1<<22:
		return append(list, byte(gap<<2|1), byte(gap>>6), byte(gap>>14))
	}
	return binary.LittleEndian.AppendUint32(list, gap<<2|3)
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

// place is where a token is, or belongs, in a list.
type place struct {
	offset int    // of the gap that leads to or past the token, or of the end
	from   uint32 // the value that gap counts from
	mark   int    // index in side of the first mark after it
	found  bool
}

func (s *HLLPP) seek(token uint32) place {
	marks := 0
	for high := len(s.side) / 2; marks < high; {
		if middle := (marks + high) >> 1; s.side[2*middle] <= token {
			marks = middle + 1
		} else {
			high = middle
		}
	}
	from, offset := s.runStart(2 * marks)
	for list := s.data; offset < len(list); {
		gap, next := readGap(list, offset)
		if from+gap >= token {
			return place{offset, from, 2 * marks, from+gap == token}
		}
		from, offset = from+gap+1, next
	}
	return place{offset, from, 2 * marks, false}
}

// runStart returns the start of the run of gaps that ends at a mark.
func (s *HLLPP) runStart(mark int) (from uint32, offset int) {
	if mark == 0 {
		return 0, 0
	}
	return s.side[mark-2], int(s.side[mark-1])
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
	var buffer [8]byte
	gaps, rest := appendGap(buffer[:0], token-at.from), at.offset
	if at.offset < len(s.data) {
		var old uint32
		old, rest = readGap(s.data, at.offset)
		gaps = appendGap(gaps, at.from+old-token-1)
	}
	growth := len(gaps) - (rest - at.offset)
	s.data = reserve(s.data, growth+gapSlack)[:len(s.data)+growth]
	copy(s.data[rest+growth:], s.data[rest:])
	copy(s.data[at.offset:], gaps)
	s.n++

	for i := at.mark + 1; i < len(s.side); i += 2 {
		s.side[i] += uint32(growth)
	}
	s.markRun(at.mark)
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
