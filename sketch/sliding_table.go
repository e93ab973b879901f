package sketch

import "slices"

// A Sliding keeps its pairs in one ordered hash table with linear probing (Amble
// and Knuth, 1974). Pairs ascend through the slots. Each lies at its register's
// home or, with no vacancy between, after it. The last slot is always vacant.

// slidingPair packs a register, a time and a rank so that a register's pairs
// ascend from the newest, which has the lowest rank, to the oldest:
//
//	index<<45 | (2^38 - time)<<6 | (63 - rank)
type slidingPair uint64

// slidingVacant sorts after every pair. It is in no register, and before time 0.
const slidingVacant = ^slidingPair(0)

func newSlidingPair(index uint32, at int64, rank uint8) slidingPair {
	return slidingPair(index)<<45 | slidingPair(slidingMaxTime-at)<<6 | slidingPair(63-rank)
}

func (a slidingPair) index() uint32 { return uint32(a >> 45) }
func (a slidingPair) time() int64   { return slidingMaxTime - int64(a>>6&(1<<39-1)) }
func (a slidingPair) rank() uint8   { return uint8(^a & 63) }

// outranks reports whether a makes b useless, given that a is no older.
func (a slidingPair) outranks(b slidingPair) bool {
	return a.index() == b.index() && a.rank() >= b.rank()
}

func (s *Sliding) home(pair slidingPair) int {
	return int(uint64(pair.index()) * uint64(s.homes) >> (s.precision() & 31))
}

// crowded reports whether the table is so full that runs of pairs grow long.
func (s *Sliding) crowded() bool { return 8*s.held >= 7*s.homes }

// seek returns the slot where a pair is or belongs.
func (s *Sliding) seek(pair slidingPair) int {
	// Only chosen hashes push a register far from its home.
	const near = 64
	slot := s.home(pair)
	for stop := slot + near; slot < stop; slot++ {
		if s.slots[slot] >= pair {
			return slot
		}
	}
	// Whatever follows a vacancy has a later home, and so is greater.
	further, _ := slices.BinarySearch(s.slots[slot:], pair)
	return slot + further
}

// put stores a pair in its slot, in place of the older ones that it outranks.
func (s *Sliding) put(pair slidingPair, slot int) {
	slots, next := s.slots, slot
	for pair.outranks(slots[next]) {
		next++
	}
	s.held += 1 - (next - slot)
	if next == slot {
		for ; pair != slidingVacant; slot++ {
			slots[slot], pair = pair, slots[slot]
		}
		if slot == len(slots) {
			s.slots = append(reserve(slots, 1), slidingVacant)
		}
		return
	}
	slots[slot] = pair
	for slot++; slot < next; slot, next = slot+1, next+1 {
		pair = slots[next]
		stop := next
		if pair != slidingVacant {
			stop = min(s.home(pair), next)
		}
		for ; slot < stop; slot++ {
			slots[slot] = slidingVacant
		}
		slots[slot] = pair
	}
}

// appendPairs appends, in order, the pairs at or after a time.
func (s *Sliding) appendPairs(pairs []slidingPair, from int64) []slidingPair {
	for _, pair := range s.slots {
		if pair.time() >= from {
			pairs = append(pairs, pair)
		}
	}
	return pairs
}

// spread replaces the table with one of ascending pairs, two-thirds full.
func (s *Sliding) spread(pairs []slidingPair) {
	s.held, s.homes, s.swept = len(pairs), len(pairs)+len(pairs)/2+4, s.newest
	end := 0
	for _, pair := range pairs {
		end = max(end, s.home(pair)) + 1
	}
	s.slots = resize([]slidingPair(nil), max(end, s.homes)+1)
	for i := range s.slots {
		s.slots[i] = slidingVacant
	}
	slot := -1
	for _, pair := range pairs {
		slot = max(slot+1, s.home(pair))
		s.slots[slot] = pair
	}
}
