package sketch

import (
	"encoding/binary"
	"strconv"

	"github.com/cespare/xxhash/v2"
)

// Hash names the function that turns an element into 64 bits. Only sketches
// with the same Hash merge.
type Hash uint8

// The values are part of the binary encoding.
const (
	// HashRedis is MurmurHash64A with the seed of Redis's HyperLogLog.
	HashRedis Hash = iota
	// HashXX is XXH64 with seed zero.
	HashXX
)

// Sum hashes an element.
func (h Hash) Sum(element []byte) uint64 {
	if h == HashXX {
		return xxhash.Sum64(element)
	}
	const (
		seed       = 0xadc83b19
		multiplier = 0xc6a4a7935bd1e995
		shift      = 47
	)
	n := len(element)
	sum := seed ^ uint64(n)*multiplier
	for i := 0; i <= n-8; i += 8 {
		word := binary.LittleEndian.Uint64(element[i:i+8:n]) * multiplier
		sum = (sum ^ (word^word>>shift)*multiplier) * multiplier
	}
	if rest := uint(n) & 7; rest != 0 {
		// Overlapping loads gather the tail with no loop over its bytes.
		var tail uint64
		switch {
		case n >= 8:
			tail = binary.LittleEndian.Uint64(element[n-8:]) >> (-8 * int(rest) & 63)
		case n >= 4:
			tail = uint64(binary.LittleEndian.Uint32(element)) |
				uint64(binary.LittleEndian.Uint32(element[n-4:]))<<(8*(rest-4))
		default:
			tail = uint64(element[0]) | uint64(element[n/2])<<(8*(rest/2)) | uint64(element[n-1])<<(8*(rest-1))
		}
		sum = (sum ^ tail) * multiplier
	}
	sum = (sum ^ sum>>shift) * multiplier
	return sum ^ sum>>shift
}

// String returns "redis" or "xxhash".
func (h Hash) String() string {
	switch h {
	case HashRedis:
		return "redis"
	case HashXX:
		return "xxhash"
	}
	return "Hash(" + strconv.Itoa(int(h)) + ")"
}
