package sketch

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"unsafe"
)

// MaxLinearBits is the size of the largest [Linear], which takes 512 MiB.
const MaxLinearBits = 1 << 32

// Linear is the Linear Counting of Whang, Vander-Zanden and Taylor, "A
// Linear-Time Probabilistic Counting Algorithm for Database Applications" (1990).
// With n elements in m bits its standard error is √(m(eᵗ−t−1))/n, where t = n/m,
// and its relative bias is (eᵗ−t−1)/2n. Its size grows with the count it must
// reach, and a bitmap cannot be resized.
//
// Where the paper starts again with another hash if the bitmap fills, this sketch
// reports it through [Linear.Full].
//
// The zero value is an empty sketch of one bit with [HashRedis], of use only to
// unmarshal into. Copy a sketch with [Linear.Clone], not by assignment.
type Linear struct {
	words cellArray[uint32]
	ones  uint64
	last  uint32 // the index of the last bit
	hash  Hash
}

// A Linear is encoded as
//
//	0     'B'
//	1     version, 1
//	2     hash
//	3..6  m-1, little-endian
//	7..   ⌈m/32⌉ cells (cells.go) of 32 bits; bits from m up are zero

const (
	linearMagic      = 'B'
	linearVersion    = 1
	linearHeaderSize = 7
	linearWidth      = 32
	linearHashBits   = 40
)

// LinearBits returns the fewest bits that count capacity elements within a
// relative standard error, such as 0.01, and fill up less than 1% of the time.
// Needing more than [MaxLinearBits] is an error.
func LinearBits(capacity uint64, stdError float64) (uint64, error) {
	if capacity == 0 {
		return 0, errors.New("capacity must be at least 1")
	}
	if !(stdError > 0 && stdError < 1) {
		return 0, fmt.Errorf("standard error %v is not strictly between 0 and 1", stdError)
	}
	enough := func(size uint64) bool {
		m := float64(size)
		t := float64(capacity) / m
		return m > max(5, 1/(stdError*t*stdError*t))*linearExcess(t)
	}
	if !enough(MaxLinearBits) {
		return 0, fmt.Errorf("a capacity of %d at a standard error of %v needs more than %d bits", capacity, stdError, uint64(MaxLinearBits))
	}
	short, size := uint64(0), uint64(MaxLinearBits)
	for size-short > 1 {
		if middle := (short + size) / 2; enough(middle) {
			size = middle
		} else {
			short = middle
		}
	}
	return size, nil
}

// linearExcess is eᵗ−t−1, by its series where the subtraction would cancel.
func linearExcess(t float64) float64 {
	if t < 1e-4 {
		return t * t / 2 * (1 + t/3 + t*t/12)
	}
	return math.Expm1(t) - t
}

// NewLinear returns an empty sketch of the size that [LinearBits] gives.
func NewLinear(capacity uint64, stdError float64, hash Hash) (*Linear, error) {
	size, err := LinearBits(capacity, stdError)
	if err != nil {
		return nil, err
	}
	return NewLinearOfSize(size, hash)
}

// NewLinearOfSize returns an empty sketch of 1 to [MaxLinearBits] bits.
func NewLinearOfSize(bits uint64, hash Hash) (*Linear, error) {
	if bits < 1 || bits > MaxLinearBits {
		return nil, fmt.Errorf("a size of %d bits is not between 1 and %d", bits, uint64(MaxLinearBits))
	}
	if _, err := newParameters(defaultPrecision, hash); err != nil {
		return nil, err
	}
	return &Linear{last: uint32(bits - 1), hash: hash}, nil
}

// Bits returns the size of the bitmap.
func (s *Linear) Bits() uint64 { return uint64(s.last) + 1 }

func (s *Linear) length() int { return int(s.last/linearWidth) + 1 }

// Full reports whether every bit is set. A full bitmap has no estimate: the true
// count may be any amount above [Linear.Count].
func (s *Linear) Full() bool { return s.ones == s.Bits() }

// Hash returns the function that hashes the sketch's elements.
func (s *Linear) Hash() Hash { return s.hash }

// Size returns the bytes of heap the sketch holds, in constant time.
func (s *Linear) Size() int { return (int(unsafe.Sizeof(*s))+15)&^15 + s.words.size() }

// Clone returns a copy that shares nothing with the sketch.
func (s *Linear) Clone() *Linear { return &Linear{s.words.clone(), s.ones, s.last, s.hash} }

// Add adds an element and reports whether the sketch changed.
func (s *Linear) Add(element []byte) bool { return s.AddHash(s.hash.Sum(element)) }

// AddHash adds an element by its hash and reports whether the sketch changed.
// Only the low 40 bits matter.
func (s *Linear) AddHash(hash uint64) bool { return s.include(s.locate(hash)) }

// Covers reports whether AddHash would leave the sketch as it is.
func (s *Linear) Covers(hash uint64) bool {
	index, bit := s.locate(hash)
	return s.words.at(index)&bit != 0
}

func (s *Linear) locate(hash uint64) (index, bit uint32) {
	position, _ := bits.Mul64(hash<<(64-linearHashBits), s.Bits())
	return uint32(position / linearWidth), 1 << (position % linearWidth)
}

func (s *Linear) include(index, word uint32) bool {
	old := s.words.at(index)
	if old|word == old {
		return false
	}
	s.words.set(index, old|word, s.length())
	s.ones += uint64(bits.OnesCount32(word &^ old))
	return true
}

// Merge adds every element of the others and reports whether the sketch changed.
// A sketch of another size or hash is an error, and nothing changes.
func (s *Linear) Merge(others ...*Linear) (changed bool, err error) {
	for _, other := range others {
		if other == nil {
			continue
		}
		if err := (parameters{hash: s.hash}).checkSameHash(other.hash); err != nil {
			return false, err
		}
		if other.last != s.last {
			return false, fmt.Errorf("cannot merge a bitmap of %d bits into one of %d", other.Bits(), s.Bits())
		}
	}
	before := s.ones
	for _, other := range others {
		if other != nil {
			s.absorb(other)
		}
	}
	return s.ones != before, nil
}

func (s *Linear) absorb(src *Linear) {
	if src.words.dense == nil {
		for index, word := range src.words.nonZero() {
			s.include(index, word)
		}
		return
	}
	s.words.makeDense(s.length())
	dst, gained := s.words.dense, 0
	for i, word := range src.words.dense[:len(dst)] {
		gained += bits.OnesCount32(word &^ dst[i])
		dst[i] |= word
	}
	s.ones += uint64(gained)
}

// Count estimates the number of distinct elements added, in constant time. For a
// [Linear.Full] bitmap of m bits it returns m·ln 2m, as if half a bit were still
// clear: the most the sketch can say, and no estimate.
func (s *Linear) Count() uint64 { return classicCount(s.estimate(), s.ones) }

func (s *Linear) estimate() float64 {
	m := float64(s.Bits())
	return -m * math.Log1p(-min(float64(s.ones), m-0.5)/m)
}

// Bounds returns Count and an interval that holds the true count at least about
// 95% of the time. For a [Linear.Full] bitmap, high is [math.MaxInt64].
func (s *Linear) Bounds() (count, low, high uint64) {
	if s.ones == 0 {
		return 0, 0, 0
	}
	m, n := float64(s.Bits()), s.estimate()
	count, low, high = classicBounds(s.Count(), s.ones, n, math.Sqrt(m*linearExcess(n/m))/n)
	if s.Full() {
		high = math.MaxInt64
	}
	return count, low, high
}

// MarshalBinary returns the encoding of [Linear.AppendBinary].
func (s *Linear) MarshalBinary() ([]byte, error) { return s.AppendBinary(nil) }

// AppendBinary appends a versioned encoding of the sketch to b. Sketches of the
// same elements, size and hash give the same bytes. The error is always nil.
func (s *Linear) AppendBinary(b []byte) ([]byte, error) {
	b = binary.LittleEndian.AppendUint32(append(b, linearMagic, linearVersion, byte(s.hash)), s.last)
	return s.words.appendTo(b, s.length(), linearWidth), nil
}

// UnmarshalBinary replaces the sketch with a copy of the one encoded in data. It
// refuses anything AppendBinary could not have written, and then changes nothing.
func (s *Linear) UnmarshalBinary(data []byte) error {
	decoded, err := linearDecode(data)
	if err != nil {
		return fmt.Errorf("invalid Linear Counting encoding: %w", err)
	}
	*s = *decoded
	return nil
}

func linearDecode(data []byte) (*Linear, error) {
	if len(data) < linearHeaderSize || data[0] != linearMagic {
		return nil, errors.New("no header")
	}
	if data[1] != linearVersion {
		return nil, fmt.Errorf("unknown version %d", data[1])
	}
	s, err := NewLinearOfSize(uint64(binary.LittleEndian.Uint32(data[3:]))+1, Hash(data[2]))
	if err != nil {
		return nil, err
	}
	if err := s.words.decode(data[linearHeaderSize:], s.length(), linearWidth); err != nil {
		return nil, err
	}
	if s.words.at(s.last/linearWidth)>>(s.last%linearWidth) > 1 {
		return nil, fmt.Errorf("a bit is set beyond the size of %d", s.Bits())
	}
	for _, word := range s.words.nonZero() {
		s.ones += uint64(bits.OnesCount32(word))
	}
	return s, nil
}
