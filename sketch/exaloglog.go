package sketch

import (
	"math/bits"
	"slices"
	"unsafe"

	"github.com/sketchdb/sketchdb/internal/registers"
)

// ExaLogLog is a sketch of a set's size, after Ertl, "ExaLogLog: Space-Efficient
// and Practical Approximate Distinct Counting up to the Exa-Scale" (2024,
// arXiv:2402.13726), with t = 2 and d = 20. Its 2^p registers of 28 bits give a
// standard error of 0.362/√2^p: at precision 11, Redis's 0.81% in 7 KB for 12.
//
// While it has at most 3·2^p/4 elements it keeps a 4-byte token of each, and its
// count is all but exact.
//
// It departs from the paper in how it reads a hash:
//
//	bits 0 to p-1  the register
//	bits 18, 19    which of a rank's four values
//	bits 20 to 63  the rank: their trailing zeros
//
// A value is thus the same at every precision, and folding only merges
// registers. The price is range: the registers fill at about 2^(p+46) elements,
// not 2^64. [ExaLogLog.AppendBinary] gives the byte layout.
//
// The zero value is an empty sketch of precision 11 with [HashRedis]. Copy a
// sketch with [ExaLogLog.Clone], not by assignment.
type ExaLogLog struct {
	tokens      []uint32      // while sparse, ascending
	regs        registers.Exa // once dense
	overDefault int8
	hash        Hash
}

const (
	exaDefaultPrecision = 11
	exaStructSize       = (int(unsafe.Sizeof(ExaLogLog{})) + 15) &^ 15

	// A token is a hash's low 26 bits, above 6 that count the trailing zeros of the rest.
	exaTokenLowBits  = 26
	exaTokenZeroBits = 32 - exaTokenLowBits
	exaTokenZeroMask = 1<<exaTokenZeroBits - 1
	exaTokenMaxZeros = 64 - exaTokenLowBits
)

func exaToken(hash uint64) uint32 {
	return uint32(hash)<<exaTokenZeroBits | uint32(bits.TrailingZeros64(hash>>exaTokenLowBits|1<<exaTokenMaxZeros))
}

// exaHashOfToken returns a hash with the given token.
func exaHashOfToken(token uint32) uint64 {
	return uint64(token>>exaTokenZeroBits) | 1<<exaTokenLowBits<<(token&exaTokenZeroMask)
}

// exaValue returns what a hash records in its register, from 1 to 180.
func exaValue(hash uint64) uint {
	rank := bits.TrailingZeros64(hash>>(MaxPrecision+2) | 1<<(registers.ExaRanks-1))
	return 4*uint(rank) + uint(hash>>MaxPrecision&3) + 1
}

// NewExaLogLog returns an empty sketch of 2^precision registers.
func NewExaLogLog(precision int, hash Hash) (*ExaLogLog, error) {
	if _, err := newParameters(precision, hash); err != nil {
		return nil, err
	}
	return &ExaLogLog{overDefault: int8(precision - exaDefaultPrecision), hash: hash}, nil
}

// Precision returns the base-2 logarithm of the number of registers.
func (s *ExaLogLog) Precision() int { return exaDefaultPrecision + int(s.overDefault) }

// Hash returns the function that hashes the sketch's elements.
func (s *ExaLogLog) Hash() Hash { return s.hash }

// Size returns the bytes of heap the sketch holds, in constant time.
func (s *ExaLogLog) Size() int {
	return exaStructSize + 4*cap(s.tokens) + exaDenseBytes(len(s.regs.Tops))
}

func exaDenseBytes(registers int) int { return 7 * registers / 2 }

func (s *ExaLogLog) dense() bool { return len(s.regs.Tops) != 0 }
func (s *ExaLogLog) empty() bool { return s == nil || len(s.tokens) == 0 && !s.dense() }

// sparseLimit is the most tokens the sketch keeps. Rounded up to a size class,
// they still take less than the registers.
func (s *ExaLogLog) sparseLimit() int { return 3 << s.Precision() / 4 }

// index returns the register of a hash in a dense sketch.
func (s *ExaLogLog) index(hash uint64) uint { return uint(hash) & uint(len(s.regs.Tops)-1) }

// Add adds an element and reports whether the sketch changed.
func (s *ExaLogLog) Add(element []byte) bool { return s.AddHash(s.hash.Sum(element)) }

// AddHash adds an element by its hash and reports whether the sketch changed.
// Only the low 26 bits and the number of trailing zeros in the rest matter.
func (s *ExaLogLog) AddHash(hash uint64) bool {
	if !s.dense() {
		return s.addToken(exaToken(hash))
	}
	index, value := s.index(hash), exaValue(hash)
	return !s.regs.Forgets(index, value) && s.regs.Add(index, value)
}

func (s *ExaLogLog) addToken(token uint32) bool {
	at, found := slices.BinarySearch(s.tokens, token)
	switch {
	case found:
		return false
	case len(s.tokens) < s.sparseLimit():
		s.tokens = slices.Insert(reserve(s.tokens, 1), at, token)
	default:
		s.makeDense()
		s.AddHash(exaHashOfToken(token))
	}
	return true
}

// makeDense moves whatever the sketch holds into new registers of its precision.
func (s *ExaLogLog) makeDense() {
	tokens, old := s.tokens, s.regs
	s.tokens, s.regs = nil, registers.NewExa(1<<s.Precision())
	s.regs.Merge(&old)
	s.addToRegisters(tokens)
}

// Covers reports whether AddHash would leave the sketch as it is.
func (s *ExaLogLog) Covers(hash uint64) bool {
	if s.dense() {
		return s.regs.Covers(s.index(hash), exaValue(hash))
	}
	_, found := slices.BinarySearch(s.tokens, exaToken(hash))
	return found
}

// Clone returns a copy that shares nothing with the sketch.
func (s *ExaLogLog) Clone() *ExaLogLog {
	return &ExaLogLog{slices.Clone(s.tokens), s.regs.Clone(), s.overDefault, s.hash}
}
