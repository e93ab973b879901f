package sketch

import (
	"slices"

	"github.com/sketchdb/sketchdb/internal/registers"
)

// A packed sketch holds each register in four bits, as its height over the
// lowest one; package registers gives the layout. A register 15 or more above
// that base is also an exception: a word of HLLPP.side, in ascending order,
//
//	index<<8 | rank
//
// Ranks are geometric, so there are only a few exceptions at any count.

func exception(index uint32, rank uint8) uint32 { return index<<8 | uint32(rank) }

// nibble returns the byte that holds a register, and the register's shift in it.
func (s *HLLPP) nibble(index uint32) (cell *byte, shift uint32) {
	half := uint32(len(s.data))
	return &s.data[index&(half-1)], index >> ((s.precision() - 3) & 31) & 4
}

func (s *HLLPP) findException(index uint32) int {
	i, _ := slices.BinarySearch(s.side, exception(index, 0))
	return i
}

func (s *HLLPP) register(index uint32) uint8 {
	cell, shift := s.nibble(index)
	if height := *cell >> shift & 15; height < registers.Overflow {
		return s.base + height
	}
	return uint8(s.side[s.findException(index)])
}

// raise lifts a register to a rank above the base, and reports whether it was lower.
func (s *HLLPP) raise(index uint32, rank uint8) bool {
	cell, shift := s.nibble(index)
	old, height := *cell>>shift&15, rank-s.base
	if height <= old {
		return false
	}
	if height >= registers.Overflow {
		i := s.findException(index)
		if old == registers.Overflow {
			changed := rank > uint8(s.side[i])
			s.side[i] = max(s.side[i], exception(index, rank))
			return changed
		}
		s.side = slices.Insert(reserve(s.side, 1), i, exception(index, rank))
		height = registers.Overflow
	}
	*cell += (height - old) << shift
	if old == 0 {
		if s.n--; s.n == 0 {
			s.repack()
		}
	}
	return true
}

// repack packs a sketch of any form over its lowest register.
func (s *HLLPP) repack() {
	u := borrowUnion(s)
	defer unions.Put(u)
	u.makeDense()
	packed := u.view(true)
	s.assign(&packed)
}

// setPacked fills the sketch's memory with the packed form of regs.
func (s *HLLPP) setPacked(regs []uint8) {
	s.form, s.base = formPacked, registers.Min(regs)
	s.data, s.side = resize(s.data, len(regs)/2), s.side[:0]
	registers.Pack(s.data, regs, s.base)
	atBase, overflowed := registers.CountPacked(s.data)
	s.n = uint32(atBase)
	for i := 0; len(s.side) < overflowed; i++ {
		i += registers.IndexAtLeast(regs[i:], s.base+registers.Overflow)
		s.side = append(s.side, exception(uint32(i), regs[i]))
	}
}

func (s *HLLPP) nibbles() registers.Packed { return registers.Packed{Nibbles: s.data, Base: s.base} }

func (s *HLLPP) raiseFromExceptions(regs []uint8) {
	for _, e := range s.side {
		raiseRegister(regs, e>>8, uint8(e))
	}
}
