package sketch

import (
	"bytes"
	"fmt"
	"slices"
	"unsafe"
)

// The precisions a sketch may have. Precision p gives 2^p registers and a
// standard error of 1.04/√2^p.
const (
	MinPrecision = 4
	MaxPrecision = 18
)

// defaultPrecision is Redis's.
const defaultPrecision = 14

// form is how a sketch is held. The values are part of the binary encoding.
type form uint8

const (
	formSparse form = iota // a list of every token seen
	formListed             // dense, as a list of one token for each non-zero register
	formPacked             // dense, at four bits a register
)

// HLLPP is a HyperLogLog++ sketch of a set's size, after Heule, Nunkesser and
// Hall, "HyperLogLog in Practice" (2013).
//
// It departs from the paper in three ways. Registers are indexed and ranked
// from the low end of the hash, as in Redis. The sparse list is updated in
// place, not through a buffer, so an add knows whether it changed anything. The
// dense estimator is Ertl's, which needs no bias tables.
//
// The zero value is an empty sketch of precision 14 with [HashRedis]. Copy a
// sketch with [HLLPP.Clone], not by assignment.
type HLLPP struct {
	data []byte   // list: gaps between tokens; packed: nibbles
	side []uint32 // list: marks; packed: exceptions
	n    uint32   // list: tokens; packed: registers at base
	parameters
	form form
	base uint8 // packed: the lowest register
}

// structSize is the allocator's size class for an HLLPP.
const structSize = (int(unsafe.Sizeof(HLLPP{})) + 15) &^ 15

// parameters decide which sketches can merge. The zero value is Redis's choice.
type parameters struct {
	overDefault int8
	hash        Hash
}

func newParameters(p int, hash Hash) (parameters, error) {
	if p < MinPrecision || p > MaxPrecision {
		return parameters{}, fmt.Errorf("precision %d is not between %d and %d", p, MinPrecision, MaxPrecision)
	}
	if hash > HashXX {
		return parameters{}, fmt.Errorf("unknown hash %d", hash)
	}
	return parameters{int8(p - defaultPrecision), hash}, nil
}

func (c parameters) precision() precision { return precision(defaultPrecision + c.overDefault) }

// NewHLLPP returns an empty sketch of 2^precision registers.
func NewHLLPP(precision int, hash Hash) (*HLLPP, error) {
	c, err := newParameters(precision, hash)
	if err != nil {
		return nil, err
	}
	return &HLLPP{parameters: c}, nil
}

// Precision returns the base-2 logarithm of the number of registers.
func (s *HLLPP) Precision() int { return int(s.precision()) }

// Hash returns the function that hashes the sketch's elements.
func (s *HLLPP) Hash() Hash { return s.hash }

// Size returns the bytes of heap the sketch holds, in constant time.
func (s *HLLPP) Size() int { return structSize + cap(s.data) + 4*cap(s.side) }

func (s *HLLPP) empty() bool { return s == nil || len(s.data) == 0 }

// Add adds an element and reports whether the sketch changed.
func (s *HLLPP) Add(element []byte) bool { return s.AddHash(s.hash.Sum(element)) }

// AddHash adds an element by its hash and reports whether the sketch changed.
// Only the low 25 bits and the number of trailing zeros in the rest matter.
func (s *HLLPP) AddHash(hash uint64) bool {
	if s.form != formPacked {
		return s.addToList(hash)
	}
	p := s.precision()
	rank := p.rankOfHash(hash)
	return rank > s.base && s.raise(p.index(uint32(hash)), rank)
}

// Covers reports whether AddHash would leave the sketch as it is.
func (s *HLLPP) Covers(hash uint64) bool {
	p := s.precision()
	if s.form == formSparse {
		return s.seek(p.tokenOfHash(hash)).found
	}
	index, rank := p.index(uint32(hash)), p.rankOfHash(hash)
	if s.form == formPacked {
		return rank <= s.base || rank <= s.register(index)
	}
	for ; rank <= p.maxRank(); rank++ {
		if s.seek(p.tokenOfRegister(index, rank)).found {
			return true
		}
	}
	return false
}

// Count estimates the number of distinct elements added.
func (s *HLLPP) Count() uint64 {
	if s.form == formSparse {
		return sparseCount(int(s.n))
	}
	u := borrowUnion(s)
	defer unions.Put(u)
	return u.Count()
}

// Merge adds every element of the others and reports whether the sketch changed.
// The sketch drops to the precision of any non-empty other whose precision is
// lower. A sketch with another hash is an error, and nothing changes.
func (s *HLLPP) Merge(others ...*HLLPP) (changed bool, err error) {
	u := borrowUnion(s)
	defer unions.Put(u)
	if err := u.Add(others...); err != nil {
		return false, err
	}
	// Staying packed makes the two comparable, and saves a busy sketch from
	// moving back and forth between the dense forms.
	merged := u.view(s.form == formPacked)
	if merged.parameters == s.parameters && merged.form == s.form && merged.base == s.base &&
		bytes.Equal(merged.data, s.data) && (s.form != formPacked || slices.Equal(merged.side, s.side)) {
		return false, nil
	}
	s.assign(&merged)
	return true, nil
}

// Clone returns a copy that shares nothing with the sketch.
func (s *HLLPP) Clone() *HLLPP {
	clone := new(HLLPP)
	clone.assign(s)
	return clone
}

// assign makes s a copy of src, in its own memory where that is a close fit.
func (s *HLLPP) assign(src *HLLPP) {
	data, side := s.data, s.side
	*s = HLLPP{n: src.n, parameters: src.parameters, form: src.form, base: src.base}
	switch {
	case src.empty():
	case src.form != formPacked:
		s.data = refill(data, src.data, gapSlack)
	case cap(data) == len(src.data):
		s.data = append(data[:0], src.data...)
	default:
		s.data = bytes.Clone(src.data)
	}
	if len(src.side) > 0 {
		s.side = refill(side, src.side, 0)
	}
}

// refill copies src to a slice with room for spare more, reusing old unless it
// is too small or wasteful.
func refill[T any](old, src []T, spare int) []T {
	if need := len(src) + spare; cap(old) < need || cap(old) > need+need/8+4 {
		old = slices.Grow([]T(nil), need)
	}
	return append(old[:0], src...)
}

// reserve makes room for extra more elements. It grows to the allocator's next
// size class only: append's doubling would waste a third of a store of sketches.
func reserve[T any](s []T, extra int) []T {
	if len(s)+extra <= cap(s) {
		return s
	}
	return refill(nil, s, extra)
}
