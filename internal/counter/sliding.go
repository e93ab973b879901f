package counter

import (
	"math/bits"

	"github.com/sketchdb/sketchdb/sketch"
)

// A sliding sketch keeps times itself, so what it adds is a stamp: an element's
// time above all that any precision needs of its hash, which is the low 18 bits
// and the trailing zeros of the rest.
const (
	indexBits = sketch.MaxPrecision
	zerosBits = 6
	timeBits  = 64 - indexBits - zerosBits
)

// Stamp returns what AddHash and Covers take for a Sliding sketch.
func Stamp(hash uint64, at int64) uint64 {
	zeros := uint64(bits.TrailingZeros64(hash>>indexBits | 1<<(64-indexBits)))
	return (uint64(at)<<zerosBits|zeros)<<indexBits | hash&(1<<indexBits-1)
}

func unstamp(stamp uint64) (hash uint64, at int64) {
	zeros := stamp >> indexBits & (1<<zerosBits - 1)
	return stamp&(1<<indexBits-1) | 1<<indexBits<<zeros, int64(stamp >> (indexBits + zerosBits))
}

type sliding struct{ *sketch.Sliding }

func newSliding(s Spec) (Sketch, error) {
	empty, err := sketch.NewSliding(s.Precision, s.Span, s.Hash)
	return sliding{empty}, err
}

func decodeSliding(b []byte) (Sketch, error) {
	s := sliding{new(sketch.Sliding)}
	return s, s.UnmarshalBinary(b)
}

func (s sliding) AddHash(stamp uint64) bool { return s.Sliding.AddHash(unstamp(stamp)) }
func (s sliding) Covers(stamp uint64) bool  { return s.Sliding.Covers(unstamp(stamp)) }
func (s sliding) Clone() Sketch             { return sliding{s.Sliding.Clone()} }
func (s sliding) unwrap() any               { return s.Sliding }

func (s sliding) Estimate() (Estimate, error) { return Since(s, 0).Estimate() }

func (s sliding) Merge(others ...Sketch) (bool, error) {
	sketches := make([]*sketch.Sliding, len(others))
	for i, other := range others {
		same, ok := other.(sliding)
		if !ok {
			return false, errMixed
		}
		sketches[i] = same.Sliding
	}
	return s.Sliding.Merge(sketches...)
}

// Since returns the HLL++ of what a Sliding sketch has seen from a time on.
func Since(s Sketch, from int64) Sketch { return hllpp{s.(sliding).Since(from)} }
