package sketch

import (
	"bytes"
	"fmt"
	"math/bits"
	"sync"

	"github.com/sketchdb/sketchdb/internal/registers"
)

// Union is scratch space in which sketches are merged and counted. Reused
// through [Union.Reset], it stops allocating. It counts exactly as one sketch
// fed all the elements would.
//
// The zero value is an empty union of precision 14 with [HashRedis].
type Union struct {
	parameters
	dense bool
	set   tokenSet // the content until dense
	regs  []uint8  // the content once dense

	unfolded      []uint8  // a source of higher precision
	listed, spare []uint32 // tokens on their way in or out
	result        HLLPP    // the memory behind view
}

// unions lends scratch space to the methods of HLLPP.
var unions = sync.Pool{New: func() any { return new(Union) }}

// borrowUnion returns a union of s alone, to be put back in unions.
func borrowUnion(s *HLLPP) *Union {
	u := unions.Get().(*Union)
	u.reset(s.parameters)
	_ = u.Add(s) // the hashes are equal
	return u
}

// Reset empties the union. It panics on arguments that [NewHLLPP] would refuse.
func (u *Union) Reset(precision int, hash Hash) {
	c, err := newParameters(precision, hash)
	if err != nil {
		panic("sketch: " + err.Error())
	}
	u.reset(c)
}

func (u *Union) reset(c parameters) {
	u.parameters, u.dense = c, false
	u.set.reset()
}

// Precision returns the lowest of the precision given to Reset and those of the
// non-empty sources added since.
func (u *Union) Precision() int { return int(u.precision()) }

// Add merges sketches into the union, and keeps no reference to them. One call
// with many is faster than many calls. A nil sketch counts as empty. A sketch
// with another hash is an error, and nothing changes.
func (u *Union) Add(sketches ...*HLLPP) error {
	lowest, anyDense, tokens := u.precision(), false, 0
	for _, s := range sketches {
		if s != nil && s.hash != u.hash {
			return fmt.Errorf("cannot merge a sketch hashed with %v into one hashed with %v", s.hash, u.hash)
		}
		if s.empty() {
			continue
		}
		// Sources are mostly cold, and this lets their cache misses overlap.
		registers.Prefetch(s.data)
		lowest = min(lowest, s.precision())
		anyDense = anyDense || s.form != formSparse
		if s.form != formPacked {
			tokens += int(s.n)
		}
	}
	u.lower(lowest)
	if anyDense {
		u.makeDense()
		u.addPacked(sketches)
	}
	if tokens == 0 || !u.dense && u.addIfSurelyDense(sketches, tokens) {
		return nil
	}
	if !u.dense {
		sketches = u.addTokens(sketches, tokens)
	}
	if u.dense {
		u.addLists(sketches, tokens)
	}
	return nil
}

// AddUnion merges another union into u. One with another hash is an error, and
// nothing changes.
func (u *Union) AddUnion(other *Union) error {
	if other.parameters != u.parameters {
		view := other.view(false)
		return u.Add(&view)
	}
	if !other.dense {
		u.addMembers(other.set.members)
		return nil
	}
	if !u.dense && len(u.set.members) == 0 {
		u.regs, u.dense = append(u.regs[:0], other.regs...), true
		return nil
	}
	u.makeDense()
	registers.Max(u.regs, other.regs)
	return nil
}

func (u *Union) addMembers(tokens []uint32) {
	p := u.precision()
	if !u.dense {
		u.set.reserve(min(len(u.set.members)+len(tokens), p.sparseLimit()+1))
		if u.set.addAll(tokens, p.sparseLimit()) {
			return
		}
		u.makeDense()
	}
	for _, token := range tokens {
		raiseRegister(u.regs, p.index(token), p.rankOfToken(token))
	}
}

// AddRegisters merges a dense HyperLogLog of one byte a register, such as a
// Redis key's. The caller vouches that it was made with the union's hash. Unless
// every register is zero, the union counts as dense from then on.
func (u *Union) AddRegisters(regs []uint8) error {
	p := precision(bits.TrailingZeros(uint(len(regs))))
	if p < MinPrecision || p > MaxPrecision || len(regs) != p.registers() {
		return fmt.Errorf("%d registers is not a power of two from %d to %d", len(regs), 1<<MinPrecision, 1<<MaxPrecision)
	}
	if i := registers.IndexAtLeast(regs, p.maxRank()+1); i < len(regs) {
		return fmt.Errorf("register %d holds %d, above the highest rank %d", i, regs[i], p.maxRank())
	}
	if registers.IndexAtLeast(regs, 1) == len(regs) {
		return nil
	}
	u.lower(p)
	u.makeDense()
	if len(regs) == len(u.regs) {
		registers.Max(u.regs, regs)
	} else {
		registers.Fold(u.regs, regs)
	}
	return nil
}

// Registers returns the union at one byte a register. The slice is borrowed:
// it must not be changed, and is valid until the union next changes.
func (u *Union) Registers() []uint8 {
	if !u.dense {
		p := u.precision()
		u.regs = resize(u.regs, p.registers())
		clear(u.regs)
		for _, token := range u.set.members {
			raiseRegister(u.regs, p.index(token), p.rankOfToken(token))
		}
	}
	return u.regs
}

// Sketch returns the union as a new sketch.
func (u *Union) Sketch() *HLLPP {
	view := u.view(false)
	return view.Clone()
}

// view returns the union as a sketch that borrows its memory. A dense union
// takes the smaller form unless it must be packed.
func (u *Union) view(packed bool) HLLPP {
	s := &u.result
	s.parameters = u.parameters
	switch {
	case !u.dense:
		s.form, u.listed = formSparse, append(u.listed[:0], u.set.members...)
	case !packed && u.listRegisters():
		s.form = formListed
	default:
		s.setPacked(u.regs)
		return *s
	}
	u.spare = resize(u.spare, len(u.listed))
	sortTokens(u.listed, u.spare)
	s.setList(u.listed)
	return *s
}

// listRegisters puts a token for each non-zero register in u.listed, if they are
// few enough.
func (u *Union) listRegisters() bool {
	p := u.precision()
	nonZero := u.nonZeroRegisters()
	if nonZero > p.sparseLimit() {
		return false
	}
	u.listed = u.listed[:0]
	for i := 0; len(u.listed) < nonZero; i++ {
		i += registers.IndexAtLeast(u.regs[i:], 1)
		u.listed = append(u.listed, p.tokenOfRegister(uint32(i), u.regs[i]))
	}
	return true
}

func (u *Union) nonZeroRegisters() int {
	return len(u.regs) - bytes.Count(u.regs, []byte{0})
}

func (u *Union) makeDense() {
	u.Registers()
	u.dense = true
}

// lower folds the union to a precision, if that is below its own.
func (u *Union) lower(to precision) {
	from := u.precision()
	if to >= from {
		return
	}
	u.overDefault -= int8(from - to)
	if u.dense {
		registers.Fold(u.regs[:to.registers()], u.regs)
		u.regs = u.regs[:to.registers()]
		return
	}
	foldTokens(u.set.members, from, to)
	u.set.rehash()
	if len(u.set.members) > to.sparseLimit() {
		u.makeDense()
	}
}
