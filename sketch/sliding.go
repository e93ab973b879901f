package sketch

import (
	"fmt"
	"slices"
	"unsafe"
)

// slidingMaxTime is the last second, and the longest span, that a Sliding takes.
const slidingMaxTime = 1 << 38

// Sliding counts the distinct elements of any window that ends now, after
// Chabchoub and Hébrail, "Sliding HyperLogLog: Estimating cardinality in a data
// stream over a sliding window" (2010). Each register lists the (time, rank)
// pairs that are its maximum in some such window.
//
// It departs from the paper in three ways. Events may come in any order. The
// sketch has no clock: it forgets what is more than its span older than its
// newest event. Hashes and estimates are those of [HLLPP].
//
// The zero value is only good for [Sliding.UnmarshalBinary]. Copy a sketch with
// [Sliding.Clone], not by assignment.
type Sliding struct {
	slots  []slidingPair // see sliding_table.go
	homes  int           // the slots over which registers are spread
	held   int           // the pairs in slots, forgotten ones included
	span   int64
	newest int64 // the time of the newest event, or zero
	swept  int64 // newest when forgotten pairs were last removed
	parameters
}

// NewSliding returns an empty sketch of 2^precision registers that remembers
// span seconds before its newest event.
func NewSliding(precision int, span int64, hash Hash) (*Sliding, error) {
	c, err := newParameters(precision, hash)
	if err != nil {
		return nil, err
	}
	if span < 1 || span > slidingMaxTime {
		return nil, fmt.Errorf("span %d is not between 1 and %d seconds", span, int64(slidingMaxTime))
	}
	return &Sliding{span: span, parameters: c}, nil
}

// Precision returns the base-2 logarithm of the number of registers.
func (s *Sliding) Precision() int { return int(s.precision()) }

// Hash returns the function that hashes the sketch's elements.
func (s *Sliding) Hash() Hash { return s.hash }

// Span returns how many seconds before its newest event the sketch remembers.
func (s *Sliding) Span() int64 { return s.span }

// Size returns the bytes of heap the sketch holds, in constant time.
func (s *Sliding) Size() int { return (int(unsafe.Sizeof(*s))+15)&^15 + 8*cap(s.slots) }

func (s *Sliding) empty() bool { return s == nil || s.held == 0 }

// horizon is the earliest second that the sketch remembers.
func (s *Sliding) horizon() int64 { return max(s.newest-s.span, 0) }

// Add adds an element seen at a Unix time in seconds, and reports whether the
// sketch changed. It ignores a time that it has already forgotten, or that is
// not from 0 to 2^38.
func (s *Sliding) Add(element []byte, at int64) bool { return s.AddHash(s.hash.Sum(element), at) }

// AddHash is [Sliding.Add] for an element's hash. Only the low 18 bits and the
// number of trailing zeros in the rest matter.
func (s *Sliding) AddHash(hash uint64, at int64) bool {
	pair, slot, covered := s.locate(hash, at)
	if covered {
		return false
	}
	s.newest = max(s.newest, at)
	if s.crowded() || s.newest-s.swept > s.span {
		s.spread(s.appendPairs(make([]slidingPair, 0, s.held), s.horizon()))
		slot = s.seek(pair)
	}
	s.put(pair, slot)
	return true
}

// Covers reports whether AddHash would leave the sketch as it is.
func (s *Sliding) Covers(hash uint64, at int64) bool {
	_, _, covered := s.locate(hash, at)
	return covered
}

// locate returns an event's pair and the slot where it belongs, unless the
// sketch has no use for it.
func (s *Sliding) locate(hash uint64, at int64) (pair slidingPair, slot int, covered bool) {
	if at < s.horizon() || at > slidingMaxTime {
		return 0, 0, true
	}
	p := s.precision()
	pair = newSlidingPair(p.index(uint32(hash)), at, p.rankOfHash(hash))
	if s.empty() {
		return pair, 0, false
	}
	slot = s.seek(pair)
	return pair, slot, s.slots[slot] == pair || slot > 0 && s.slots[slot-1].outranks(pair)
}

// Since returns a new sketch of the elements seen at or after a time, as far
// back as the span reaches. Unless empty, it counts as a dense sketch does.
func (s *Sliding) Since(from int64) *HLLPP {
	if s.empty() || from > s.newest {
		return &HLLPP{parameters: s.parameters}
	}
	u := unions.Get().(*Union)
	defer unions.Put(u)
	u.reset(s.parameters)
	u.makeDense()
	slidingRaise(u.regs, s.slots, max(from, s.horizon()))
	return u.Sketch()
}

// slidingRaise sets registers to their highest rank at or after a time. Ranks
// rise along a register's pairs, so the last store wins. It has no branch, as
// vacant and early slots are mixed unpredictably.
func slidingRaise(regs []uint8, slots []slidingPair, from int64) {
	var index, rank uint32
	for _, pair := range slots {
		i, r := pair.index(), uint32(pair.rank())
		if pair.time() >= from {
			index, rank = i, r
		}
		regs[index] = uint8(rank)
	}
}

// Merge adds every event of the others and reports whether the sketch changed.
// The sketch drops to the precision of any non-empty other whose precision is
// lower. A nil sketch counts as empty. A sketch with another hash or span is an
// error, and nothing changes.
func (s *Sliding) Merge(others ...*Sliding) (changed bool, err error) {
	merged := Sliding{span: s.span, newest: s.newest, parameters: s.parameters}
	for _, other := range others {
		switch {
		case other == nil:
		case other.hash != s.hash:
			return false, fmt.Errorf("cannot merge a sketch hashed with %v into one hashed with %v", other.hash, s.hash)
		case other.span != s.span:
			return false, fmt.Errorf("cannot merge a sketch that spans %d seconds into one that spans %d", other.span, s.span)
		case !other.empty():
			merged.newest = max(merged.newest, other.newest)
			merged.overDefault = min(merged.overDefault, other.overDefault)
		}
	}
	var pairs, source, spare []slidingPair
	for _, other := range append([]*Sliding{s}, others...) {
		if other.empty() {
			continue
		}
		source = other.appendPairs(slices.Grow(source[:0], other.held), merged.horizon())
		slidingFold(source, other.precision(), merged.precision())
		pairs, spare = slidingUnite(spare, pairs, source), pairs
	}
	if merged.parameters == s.parameters && slices.Equal(pairs, s.appendPairs(source[:0], s.horizon())) {
		return false, nil
	}
	merged.spread(pairs)
	*s = merged
	return true, nil
}

// slidingFold rewrites ascending pairs for a precision that may be lower.
func slidingFold(pairs []slidingPair, from, to precision) {
	if from == to {
		return
	}
	for i, pair := range pairs {
		hash := uint64(pair.index()) | 1<<(uint8(from)+pair.rank()-1)
		pairs[i] = newSlidingPair(to.index(pair.index()), pair.time(), to.rankOfHash(hash))
	}
	slices.Sort(pairs)
}

// slidingUnite overwrites united with the pairs of two ascending lists that no
// other pair outranks.
func slidingUnite(united, a, b []slidingPair) []slidingPair {
	united = slices.Grow(united[:0], len(a)+len(b))
	for last := slidingVacant; len(a)+len(b) > 0; {
		if len(a) == 0 || len(b) > 0 && b[0] < a[0] {
			a, b = b, a
		}
		if !last.outranks(a[0]) {
			united, last = append(united, a[0]), a[0]
		}
		a = a[1:]
	}
	return united
}

// Clone returns a copy that shares nothing with the sketch.
func (s *Sliding) Clone() *Sliding {
	clone := *s
	clone.slots = slices.Clone(s.slots)
	return &clone
}
