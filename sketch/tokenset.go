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
	shift   uint8
}

func (t *tokenSet) reset() { t.members, t.slots = t.members[:0], t.slots[:0] }

// reserve makes room for n members in all.
func (t *tokenSet) reserve(n int) {
	if 2*n <= len(t.slots) {
		return
	}
	width := bits.Len(uint(3 * n))
	t.slots, t.shift = resize(t.slots, 1<<width), uint8(64-width)
	t.rehash()
}

// rehash rebuilds the table from members, dropping any duplicates among them.
func (t *tokenSet) rehash() {
	clear(t.slots)
	members := t.members
	t.members = members[:0]
	for _, token := range members {
		t.add(token)
	}
}

func (t *tokenSet) add(token uint32) {
	mixed := uint64(token) * slotMultiplier
	i := int((mixed ^ mixed>>32) * slotMultiplier >> (t.shift & 63))
	for ; t.slots[i] != 0; i = (i + 1) & (len(t.slots) - 1) {
		if t.slots[i] == token+1 {
			return
		}
	}
	t.slots[i] = token + 1
	t.members = append(t.members, token)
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
