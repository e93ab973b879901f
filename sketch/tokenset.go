package sketch

import (
	"math/bits"
	"math/rand/v2"
	"slices"
)

// slotMultiplier is random so that nobody can choose elements that crowd one
// slot. No result depends on it.
var slotMultiplier = rand.Uint64() | 1

// tokenSet gathers distinct tokens. Its table is only as large as the tokens
// expected, so a small union is cheap after a large one.
type tokenSet struct {
	members []uint32
	slots   []uint32 // open addressing; token+1, or zero when free
}

func (t *tokenSet) reset() { t.members, t.slots = t.members[:0], t.slots[:0] }

// reserve makes room for n members in all.
func (t *tokenSet) reserve(n int) {
	t.members = slices.Grow(t.members, n-len(t.members))
	if 2*n <= len(t.slots) {
		return
	}
	t.slots = resize(t.slots, 1<<bits.Len(uint(3*n)))
	t.rehash()
}

// rehash rebuilds the table from members, dropping any duplicates among them.
func (t *tokenSet) rehash() {
	clear(t.slots)
	members := t.members
	t.members = members[:0]
	t.addAll(members, len(members))
}

// addAll adds tokens, but stops and returns false as soon as there are more than
// limit members. Room must have been reserved.
func (t *tokenSet) addAll(tokens []uint32, limit int) bool {
	slots, members, n := t.slots, t.members[:cap(t.members)], len(t.members)
	for _, token := range tokens {
		mixed := uint64(token) * slotMultiplier
		i := int((mixed^mixed>>32)*slotMultiplier>>40) & (len(slots) - 1)
		for slots[i] != 0 && slots[i] != token+1 {
			i = (i + 1) & (len(slots) - 1)
		}
		if slots[i] == 0 {
			slots[i], members[n] = token+1, token
			if n++; n > limit {
				break
			}
		}
	}
	t.members = members[:n]
	return n <= limit
}

// sortTokens sorts tokens, with a spare slice of the same length.
func sortTokens(tokens, spare []uint32) {
	const digitBits = (tokenBits + 2) / 3
	if len(tokens) < 64 {
		slices.Sort(tokens)
		return
	}
	from, to := tokens, spare
	for shift := 0; shift < tokenBits; shift += digitBits {
		var starts [1 << digitBits]uint32
		for _, token := range from {
			starts[token>>shift%(1<<digitBits)]++
		}
		sum := uint32(0)
		for digit, n := range &starts {
			starts[digit], sum = sum, sum+n
		}
		for _, token := range from {
			start := &starts[token>>shift%(1<<digitBits)]
			to[*start] = token
			*start++
		}
		from, to = to, from
	}
	copy(tokens, from)
}

// resize returns a slice of length n and any content, reusing s if it can.
func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
