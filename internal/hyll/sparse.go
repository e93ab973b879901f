package hyll

// A sparse body is a list of opcodes, each a run of equal registers. In a sound
// one the runs add up to exactly 16,384.
//
//	00nnnnnn           ZERO   n+1 empty registers, up to 64
//	01nnnnnn nnnnnnnn  XZERO  n+1 empty registers, up to 16,384; high bits first
//	1rrrrrnn           VAL    n+1 registers, up to 4, of rank r+1, up to 32

import (
	"encoding/binary"
	"strconv"
)

const (
	xzeroTag = 0x40
	valTag   = 0x80

	zeroMaxRun = 64
	valMaxRun  = 4
	valMaxRank = 32

	// No sound string is longer than one that spends an XZERO on each register.
	sparseMaxSize = headerSize + 2*registerCount
)

// opcode decodes the opcode at s[at]. A run of 0 means that s ends inside it.
func opcode(s []byte, at int) (rank uint8, run, size int) {
	switch op := s[at]; {
	case op >= valTag:
		return op>>2&0x1f + 1, int(op&3) + 1, 1
	case op < xzeroTag:
		return 0, int(op) + 1, 1
	case at+1 < len(s):
		return 0, int(op-xzeroTag)<<8 + int(s[at+1]) + 1, 2
	}
	return 0, 0, 1
}

// appendRun appends the shortest opcode for a run, which must fit in one, or
// nothing for an empty run.
func appendRun(s []byte, rank uint8, run int) []byte {
	switch n := run - 1; {
	case run == 0:
		return s
	case rank > 0:
		return append(s, valTag|(rank-1)<<2|byte(n))
	case run <= zeroMaxRun:
		return append(s, byte(n))
	default:
		return append(s, xzeroTag|byte(n>>8), byte(n))
	}
}

// A cursor is the position of an opcode in a sparse string.
type cursor struct {
	at    int // its offset
	prev  int // the offset of the opcode before it, or its own if there is none
	first int // its first register
}

func firstOpcode() cursor { return cursor{at: headerSize, prev: headerSize} }

// seek moves on to the opcode that holds register index, if s has one.
func (c cursor) seek(s []byte, index int) (_ cursor, found bool) {
	for c.at < len(s) {
		if c.at+8 <= len(s) {
			run, ok := runOfEight(binary.LittleEndian.Uint64(s[c.at:]))
			if ok && c.first+run <= index {
				c = cursor{at: c.at + 8, prev: c.at + 7, first: c.first + run}
				continue
			}
		}
		for end := min(c.at+8, len(s)); c.at < end; {
			_, run, size := opcode(s, c.at)
			if c.first+run > index {
				return c, true
			}
			c = cursor{at: c.at + size, prev: c.at, first: c.first + run}
		}
	}
	return c, false
}

// runOfEight adds up the runs of the eight opcodes in w. It declines if one is
// an XZERO, and those are rare in strings long enough for seeking to matter.
func runOfEight(w uint64) (run int, ok bool) {
	const ones = 0x0101010101010101
	vals := w >> 7 & ones
	n := w & (0x3f*ones - 0x3c*vals)
	pairs := (n + n>>8) & 0x00ff00ff00ff00ff
	return int(pairs*0x0001000100010001>>48) + 8, w>>6&ones&^vals == 0
}

// checkSparse is given a string that is not dense, and accepts it if its last
// opcode ends at the last register.
func checkSparse(s []byte) error {
	if err := Check(s); err != nil {
		return err
	}
	if c, found := firstOpcode().seek(s, registerCount-1); found {
		if _, run, size := opcode(s, c.at); c.first+run == registerCount && c.at+size == len(s) {
			return nil
		}
	}
	return ErrCorrupt
}

// mergeSparse raises regs to the registers of the sound string s.
func mergeSparse(regs *Registers, s []byte) {
	for at, first := headerSize, 0; at < len(s); {
		rank, run, size := opcode(s, at)
		if rank > 0 {
			for i := first; i < first+run; i++ {
				regs[i] = max(regs[i], rank)
			}
		}
		at, first = at+size, first+run
	}
}

// histogramSparse counts the registers of each rank in the sound string s.
func histogramSparse(s []byte, counts *[64]uint32) {
	for at := headerSize; at < len(s); {
		rank, run, size := opcode(s, at)
		counts[rank] += uint32(run)
		at += size
	}
}

// Decode lists the opcodes of a sparse string as PFDEBUG DECODE does. As an aid
// to debugging, it does not ask that the runs add up.
func Decode(s []byte) (string, error) {
	switch err := Check(s); {
	case err != nil:
		return "", err
	case IsDense(s):
		return "", errNotSparse
	case len(s) > sparseMaxSize:
		return "", ErrCorrupt
	}
	var text []byte
	for at := headerSize; at < len(s); {
		if at > headerSize {
			text = append(text, ' ')
		}
		rank, run, size := opcode(s, at)
		switch {
		case run == 0:
			return "", ErrCorrupt
		case rank > 0:
			text = strconv.AppendInt(append(text, "v:"...), int64(rank), 10)
			text = append(text, ',')
		case size == 1:
			text = append(text, "z:"...)
		default:
			text = append(text, "Z:"...)
		}
		text = strconv.AppendInt(text, int64(run), 10)
		at += size
	}
	return string(text), nil
}
