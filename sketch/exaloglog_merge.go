package sketch

import (
	"fmt"
	"slices"
	"sync"

	"github.com/sketchdb/sketchdb/internal/registers"
)

// Merge adds every element of the others and reports whether the sketch changed.
// The sketch drops to the precision of any non-empty other whose precision is
// lower. A sketch with another hash is an error, and nothing changes. Merging
// many sketches in one call is quicker than one at a time.
func (s *ExaLogLog) Merge(others ...*ExaLogLog) (changed bool, err error) {
	const usual = 32 // sources that need no allocation: a month of days
	lists, arrays := make([][]uint32, 0, usual), make([]*registers.Exa, 0, usual)
	lowest := s.overDefault
	for _, other := range others {
		switch {
		case other != nil && other.hash != s.hash:
			return false, fmt.Errorf("cannot merge a sketch hashed with %v into one hashed with %v", other.hash, s.hash)
		case other.empty() || other == s:
			continue
		case other.dense():
			arrays = append(arrays, &other.regs)
		default:
			lists = append(lists, other.tokens)
		}
		lowest = min(lowest, other.overDefault)
	}
	if len(lists)+len(arrays) == 0 {
		return false, nil
	}
	changed, s.overDefault = lowest != s.overDefault, lowest

	// A dense source has passed its own sparse limit, and so every lower one.
	if !s.dense() && len(arrays) == 0 {
		before := len(s.tokens)
		if s.mergeSparse(append(lists, s.tokens)) {
			return changed || len(s.tokens) != before, nil
		}
	}
	if len(s.regs.Tops) != 1<<s.Precision() {
		s.makeDense()
		changed = true
	}
	changed = s.regs.Merge(arrays...) || changed
	return s.addToRegisters(lists...) || changed, nil
}

var exaBitmaps = sync.Pool{New: func() any { return new([]uint64) }}

// addToRegisters adds lists of tokens to a dense sketch.
func (s *ExaLogLog) addToRegisters(lists ...[]uint32) (changed bool) {
	m, total := len(s.regs.Tops), 0
	for _, tokens := range lists {
		total += len(tokens)
	}
	if total < m/2 {
		for _, tokens := range lists {
			for _, token := range tokens {
				changed = s.AddHash(exaHashOfToken(token)) || changed
			}
		}
		return changed
	}

	// Setting a bit costs a fraction of updating three planes, which repays a pass
	// over the registers. Only one value in 50,000 is too high for a word.
	pooled := exaBitmaps.Get().(*[]uint64)
	defer exaBitmaps.Put(pooled)
	*pooled = append((*pooled)[:0], make([]uint64, m)...)
	for _, tokens := range lists {
		for tokens = exaSetBits(*pooled, tokens); len(tokens) > 0; tokens = exaSetBits(*pooled, tokens[1:]) {
			changed = s.AddHash(exaHashOfToken(tokens[0])) || changed
		}
	}
	return s.regs.AddBitmaps(*pooled) || changed
}

// exaSetBits sets each token's value in its register's bitmap. It stops at the
// first value that does not fit, and returns the tokens from there on.
func exaSetBits(bitmaps []uint64, tokens []uint32) []uint32 {
	for i, token := range tokens {
		hash := exaHashOfToken(token)
		value := exaValue(hash)
		if value >= 64 {
			return tokens[i:]
		}
		bitmaps[hash&uint64(len(bitmaps)-1)] |= 1 << value
	}
	return nil
}

// mergeSparse sets the tokens to the union of lists, if that is within the limit.
func (s *ExaLogLog) mergeSparse(lists [][]uint32) (fits bool) {
	stack := exaStacks.Get().(*exaStack)
	defer exaStacks.Put(stack)
	*stack = (*stack)[:0]
	if !stack.pushUnion(lists, s.sparseLimit()) {
		return false
	}
	if len(*stack) != len(s.tokens) {
		s.tokens = refill(s.tokens, *stack, 0)
	}
	return true
}

// exaStack holds the partial results of a merge sort, end to end.
type exaStack []uint32

var exaStacks = sync.Pool{New: func() any { return new(exaStack) }}

// pushUnion appends the union of one or more ascending lists. It gives up as soon
// as any part of that has more than limit tokens.
func (stack *exaStack) pushUnion(lists [][]uint32, limit int) (fits bool) {
	if len(lists) == 1 {
		*stack = append(*stack, lists[0]...)
		return len(lists[0]) <= limit
	}
	start := len(*stack)
	if !stack.pushUnion(lists[:len(lists)/2], limit) {
		return false
	}
	middle := len(*stack)
	if !stack.pushUnion(lists[len(lists)/2:], limit) {
		return false
	}
	end := len(*stack)
	all := slices.Grow(*stack, end-start)
	union := all[end : end+end-start]
	n := exaUnite(union, all[start:middle], all[middle:end])
	*stack = append(all[:start], union[:n]...)
	return n <= limit
}

// exaUnite writes the union of two ascending lists to dst and returns its length.
func exaUnite(dst, a, b []uint32) int {
	i, j, n := 0, 0, 0
	for ; i < len(a) && j < len(b); n++ {
		// Which list is next is a coin toss, so the sign bit stands in for a branch.
		x, y := int64(a[i]), int64(b[j])
		lower := (y - x) >> 63
		dst[n] = uint32(x + (y-x)&lower)
		i += 1 + int(lower)
		j += 1 + int((x-y)>>63)
	}
	n += copy(dst[n:], a[i:])
	return n + copy(dst[n:], b[j:])
}
