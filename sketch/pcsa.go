package sketch

import (
	"fmt"
	"math"
	"math/bits"
	"unsafe"
)

// PCSA is Probabilistic Counting with Stochastic Averaging, of Flajolet and
// Martin, "Probabilistic Counting Algorithms for Data Base Applications" (1985),
// with the small-range correction of Scheuermann and Mauve (2007). With m bitmaps
// its standard error is 0.78/√m, and it counts to about m·2²⁸.
//
// That correction still reads one element as none or two, is a tenth too high at
// m, and up to 0.7% too low from 4m to 16m. So below 4m this sketch departs from
// both papers, and returns the count expected to set as many bits as are set.
//
// The zero value is an empty sketch of precision 14 with [HashRedis]. Copy a
// sketch with [PCSA.Clone], not by assignment.
type PCSA struct {
	bitmaps cellArray[uint32]
	parameters
}

// A PCSA is encoded as
//
//	0    'P'
//	1    version, 1
//	2    precision, p
//	3    hash
//	4..  2^p cells (cells.go) of 32 bits; bit k records a hash with k trailing
//	     zeros above its low p bits, and bit 31 also records more

const (
	pcsaMagic = 'P'
	pcsaWidth = 32
	pcsaPhi   = 0.77351
	pcsaKappa = 1.75
)

// NewPCSA returns an empty sketch of 2^precision bitmaps.
func NewPCSA(precision int, hash Hash) (*PCSA, error) {
	c, err := newParameters(precision, hash)
	if err != nil {
		return nil, err
	}
	return &PCSA{parameters: c}, nil
}

// Precision returns the base-2 logarithm of the number of bitmaps.
func (s *PCSA) Precision() int { return int(s.precision()) }

// Hash returns the function that hashes the sketch's elements.
func (s *PCSA) Hash() Hash { return s.hash }

// Size returns the bytes of heap the sketch holds, in constant time.
func (s *PCSA) Size() int { return (int(unsafe.Sizeof(*s))+15)&^15 + s.bitmaps.size() }

// Clone returns a copy that shares nothing with the sketch.
func (s *PCSA) Clone() *PCSA { return &PCSA{s.bitmaps.clone(), s.parameters} }

// Add adds an element and reports whether the sketch changed.
func (s *PCSA) Add(element []byte) bool { return s.AddHash(s.hash.Sum(element)) }

// AddHash adds an element by its hash and reports whether the sketch changed.
func (s *PCSA) AddHash(hash uint64) bool { return s.include(s.locate(hash)) }

// Covers reports whether AddHash would leave the sketch as it is.
func (s *PCSA) Covers(hash uint64) bool {
	index, bit := s.locate(hash)
	return s.bitmaps.at(index)&bit != 0
}

func (s *PCSA) locate(hash uint64) (index, bit uint32) {
	p := s.precision()
	rest := uint32(hash>>(p&63)) | 1<<(pcsaWidth-1)
	return p.index(uint32(hash)), rest & -rest
}

func (s *PCSA) include(index, bitmap uint32) bool {
	old := s.bitmaps.at(index)
	if old|bitmap == old {
		return false
	}
	s.bitmaps.set(index, old|bitmap, s.precision().registers())
	return true
}

// Merge adds every element of the others and reports whether the sketch changed.
// The sketch drops to the precision of any non-empty other whose precision is
// lower. A sketch with another hash is an error, and nothing changes.
func (s *PCSA) Merge(others ...*PCSA) (changed bool, err error) {
	lowest := s.parameters
	for _, other := range others {
		if other == nil {
			continue
		}
		if err := s.checkSameHash(other.hash); err != nil {
			return false, err
		}
		if !other.bitmaps.empty() && other.precision() < lowest.precision() {
			lowest = other.parameters
		}
	}
	if lowest != s.parameters {
		folded := PCSA{parameters: lowest}
		folded.absorb(s)
		*s, changed = folded, true
	}
	for _, other := range others {
		if other != nil && s.absorb(other) {
			changed = true
		}
	}
	return changed, nil
}

// absorb merges src, which is empty or of no lower precision.
func (s *PCSA) absorb(src *PCSA) (changed bool) {
	p, from := s.precision(), src.precision()
	if p == from && src.bitmaps.dense != nil {
		s.bitmaps.makeDense(p.registers())
		dst, gained := s.bitmaps.dense, uint32(0)
		for i, bitmap := range src.bitmaps.dense[:len(dst)] {
			gained |= bitmap &^ dst[i]
			dst[i] |= bitmap
		}
		return gained != 0
	}
	for index, bitmap := range src.bitmaps.nonZero() {
		// The index bits that are dropped become the first bits of the rest.
		if dropped := index >> p; dropped != 0 {
			bitmap = dropped & -dropped
		} else {
			moved := uint64(bitmap) << (from - p)
			bitmap = uint32(moved) | uint32(min(moved>>pcsaWidth, 1))<<(pcsaWidth-1)
		}
		changed = s.include(p.index(index), bitmap) || changed
	}
	return changed
}

// Count estimates the number of distinct elements added.
func (s *PCSA) Count() uint64 {
	count, _, _ := s.Bounds()
	return count
}

// Bounds returns Count and an interval that holds the true count at least about
// 95% of the time. Once a bitmap is full, high is [math.MaxInt64].
func (s *PCSA) Bounds() (count, low, high uint64) {
	var set, runs uint64
	saturated := false
	for _, bitmap := range s.bitmaps.nonZero() {
		set += uint64(bits.OnesCount32(bitmap))
		runs += uint64(bits.TrailingZeros32(^bitmap))
		saturated = saturated || bitmap == math.MaxUint32
	}
	if set == 0 {
		return 0, 0, 0
	}
	m := float64(s.precision().registers())
	mean, stdError := float64(runs)/m, 0.78/math.Sqrt(m)
	estimate := m / pcsaPhi * (math.Exp2(mean) - math.Exp2(-pcsaKappa*mean)) / (1 + 0.31/m)
	switch load := float64(set) / m; {
	case load < pcsaBitsAt4m:
		estimate = pcsaCountOfBits(float64(set), m)
	case estimate < 16*m:
		// The correction's own bias, and the noise of runs that are still short.
		stdError = 1.1*stdError + 0.007/2
	}
	count, low, high = classicBounds(classicCount(estimate, set), set, estimate, stdError)
	if saturated {
		high = math.MaxInt64
	}
	return count, low, high
}

// pcsaBitsAt4m is the mean number of bits that four elements a bitmap set.
const pcsaBitsAt4m = 2.35

// pcsaCountOfBits returns the count expected to set so many bits of m bitmaps.
// That curve is concave, so Newton's method climbs to it from below.
func pcsaCountOfBits(set, m float64) float64 {
	for n := set; ; {
		expected, slope := 0.0, 0.0
		for k := 1; k <= pcsaWidth; k++ {
			rate := math.Log1p(-math.Ldexp(1/m, -k))
			hit := -math.Expm1(n * rate)
			expected += m * hit
			slope -= m * rate * (1 - hit)
		}
		step := (set - expected) / slope
		if n += step; step < 0.01 {
			return n
		}
	}
}

// MarshalBinary returns the encoding of [PCSA.AppendBinary].
func (s *PCSA) MarshalBinary() ([]byte, error) { return s.AppendBinary(nil) }

// AppendBinary appends a versioned encoding of the sketch to b. Sketches of the
// same elements, precision and hash give the same bytes. The error is always nil.
func (s *PCSA) AppendBinary(b []byte) ([]byte, error) {
	return s.bitmaps.appendTo(s.appendClassicHeader(b, pcsaMagic), s.precision().registers(), pcsaWidth), nil
}

// UnmarshalBinary replaces the sketch with a copy of the one encoded in data. It
// refuses anything AppendBinary could not have written, and then changes nothing.
func (s *PCSA) UnmarshalBinary(data []byte) error {
	c, body, err := readClassicHeader(data, pcsaMagic)
	decoded := PCSA{parameters: c}
	if err == nil {
		err = decoded.bitmaps.decode(body, c.precision().registers(), pcsaWidth)
	}
	if err != nil {
		return fmt.Errorf("invalid PCSA encoding: %w", err)
	}
	*s = decoded
	return nil
}
