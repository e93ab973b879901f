package sketch

import "encoding/binary"

// place is where a token is, or belongs, in a list.
type place struct {
	offset int    // of the gap that leads to or past the token, or of the end
	from   uint32 // the value that gap counts from
	mark   int    // index in side of the first mark after it
	found  bool
}

func (s *HLLPP) seek(token uint32) place {
	side, list := s.side, s.data
	if len(side) == 0 {
		from, offset := skipShortList(list, token)
		return placeIn(list, token, from, offset, 0)
	}
	// A binary search by arithmetic, as its branches would be guesses.
	marks := 0
	for n := len(side) / 2; n > 0; n >>= 1 {
		passed := int(int32(side[2*(marks+n>>1)]-token-1) >> 31)
		marks += (n + 1) >> 1 & passed
	}
	from, offset := s.runStart(2 * marks)
	from, offset = skipGapPairs(list, token, from, offset)
	return placeIn(list, token, from, offset, 2*marks)
}

// placeIn finishes a search from the gap at an offset.
func placeIn(list []byte, token, from uint32, offset, mark int) place {
	for offset < len(list) {
		gap, next := readGap(list, offset)
		if from+gap >= token {
			return place{offset, from, mark, from+gap == token}
		}
		from, offset = from+gap+1, next
	}
	return place{offset, from, mark, false}
}

// skipShortList passes the tokens below one, in a list with no marks. Nearly all
// its gaps have three bytes, so a branch on that lets the loads run ahead.
func skipShortList(list []byte, token uint32) (from uint32, offset int) {
	for offset < len(list) {
		for ; offset < len(list)-7; offset += 6 {
			word := binary.LittleEndian.Uint64(list[offset : offset+8 : offset+8])
			second := from + uint32(word)<<8>>10 + 1 + uint32(word>>16)>>10
			if word&(3<<24|3) != 1<<24|1 || second >= token {
				break
			}
			from = second + 1
		}
		gap, next := readGap(list, offset)
		if from+gap >= token {
			break
		}
		from, offset = from+gap+1, next
	}
	return from, offset
}

// skipGapPairs passes most of the tokens below one. Each load must wait for the
// sizes of the gaps before it, so it takes two gaps from each.
func skipGapPairs(list []byte, token, from uint32, offset int) (uint32, int) {
	for offset < len(list)-7 {
		first := binary.LittleEndian.Uint64(list[offset : offset+8 : offset+8])
		second := first >> 16 >> (first & 1 << 3)
		last := from + shortGap(first) + 1 + shortGap(second)
		if first&3 == 3 || second&3 == 3 || last >= token {
			break
		}
		from, offset = last+1, offset+4+int(first&1)+int(second&1)
	}
	return from, offset
}

// shortGap decodes a gap of two or three bytes from the low end of a word.
func shortGap(word uint64) uint32 {
	two, three := uint32(uint16(word))>>1, uint32(word)<<8>>10
	return two ^ (two^three)&-uint32(word&1)
}

// runStart returns the start of the run of gaps that ends at a mark.
func (s *HLLPP) runStart(mark int) (from uint32, offset int) {
	if mark == 0 {
		return 0, 0
	}
	return s.side[mark-2], int(s.side[mark-1])
}
