package sketch

import (
	"fmt"
	"math"
	"unsafe"

	"github.com/sketchdb/sketchdb/internal/registers"
)

// HLL is the classic HyperLogLog of Flajolet, Fusy, Gandouet and Meunier,
// "HyperLogLog: the analysis of a near-optimal cardinality estimation algorithm"
// (2007). With m registers its standard error is 1.04/√m. It uses the low 32 bits
// of the hash, so the error grows past about 4·10⁹ elements.
//
// It keeps the paper's switch from linear counting at 2.5m, and so overestimates
// by up to 2.5% from there to 5m. [HLLPP] does not.
//
// It departs from the paper in two ways. Registers are indexed and ranked from
// the low end of the hash. And the large-range correction, above 2³²/30, is that
// of Ertl (2017) for saturated registers: the paper's overestimates 10⁹ by more
// than a tenth, and has no value for a sketch that is nearly full.
//
// The zero value is an empty sketch of precision 14 with [HashRedis]. Copy a
// sketch with [HLL.Clone], not by assignment.
type HLL struct{ ranks rankArray }

// An HLL is encoded as
//
//	0    'C'
//	1    version, 1
//	2    precision, p
//	3    hash
//	4..  2^p cells (cells.go) of 5 bits, each a rank from 0 to 33-p

const hllMagic = 'C'

func hllCeiling(p precision) uint8 { return 33 - uint8(p) }

// NewHLL returns an empty sketch of 2^precision registers.
func NewHLL(precision int, hash Hash) (*HLL, error) {
	c, err := newParameters(precision, hash)
	if err != nil {
		return nil, err
	}
	return &HLL{rankArray{parameters: c}}, nil
}

// Precision returns the base-2 logarithm of the number of registers.
func (s *HLL) Precision() int { return int(s.ranks.precision()) }

// Hash returns the function that hashes the sketch's elements.
func (s *HLL) Hash() Hash { return s.ranks.hash }

// Size returns the bytes of heap the sketch holds, in constant time.
func (s *HLL) Size() int { return (int(unsafe.Sizeof(*s))+15)&^15 + s.ranks.cells.size() }

// Clone returns a copy that shares nothing with the sketch.
func (s *HLL) Clone() *HLL { return &HLL{s.ranks.clone()} }

// Add adds an element and reports whether the sketch changed.
func (s *HLL) Add(element []byte) bool { return s.AddHash(s.ranks.hash.Sum(element)) }

// AddHash adds an element by its hash and reports whether the sketch changed.
func (s *HLL) AddHash(hash uint64) bool { return s.ranks.add(hash, hllCeiling(s.ranks.precision())) }

// Covers reports whether AddHash would leave the sketch as it is.
func (s *HLL) Covers(hash uint64) bool { return s.ranks.covers(hash, hllCeiling(s.ranks.precision())) }

// Merge adds every element of the others and reports whether the sketch changed.
// The sketch drops to the precision of any non-empty other whose precision is
// lower. A sketch with another hash is an error, and nothing changes.
func (s *HLL) Merge(others ...*HLL) (changed bool, err error) {
	sources := make([]*rankArray, 0, 8)
	for _, other := range others {
		if other != nil {
			sources = append(sources, &other.ranks)
		}
	}
	return s.ranks.merge(sources, hllCeiling)
}

// MarshalBinary returns the encoding of [HLL.AppendBinary].
func (s *HLL) MarshalBinary() ([]byte, error) { return s.AppendBinary(nil) }

// AppendBinary appends a versioned encoding of the sketch to b. Sketches of the
// same elements, precision and hash give the same bytes. The error is always nil.
func (s *HLL) AppendBinary(b []byte) ([]byte, error) { return s.ranks.appendTo(b, hllMagic), nil }

// UnmarshalBinary replaces the sketch with a copy of the one encoded in data. It
// refuses anything AppendBinary could not have written, and then changes nothing.
func (s *HLL) UnmarshalBinary(data []byte) error {
	if err := s.ranks.decode(data, hllMagic, hllCeiling); err != nil {
		return fmt.Errorf("invalid HyperLogLog encoding: %w", err)
	}
	return nil
}

// Count estimates the number of distinct elements added.
func (s *HLL) Count() uint64 {
	count, _, _ := s.Bounds()
	return count
}

// Bounds returns Count and an interval that holds the true count at least about
// 95% of the time. Once every register is saturated, high is [math.MaxInt64].
func (s *HLL) Bounds() (count, low, high uint64) {
	if s.ranks.cells.empty() {
		return 0, 0, 0
	}
	p, counts := s.ranks.precision(), s.ranks.histogram()
	m, ceiling := float64(p.registers()), int(hllCeiling(p))
	set := uint64(p.registers()) - uint64(counts[0])
	sum := 0.0
	for rank := range ceiling {
		sum += math.Ldexp(float64(counts[rank]), -rank)
	}
	scale, saturated := hllAlpha(p)*m*m, float64(counts[ceiling])
	estimate := scale / (sum + math.Ldexp(saturated, -ceiling))
	stdError := 1.04 / math.Sqrt(m)

	if estimate <= 1<<32/30.0 {
		if estimate <= 2.5*m && counts[0] != 0 {
			estimate = m * math.Log(m/float64(counts[0]))
		}
		// Ertl's estimate has no bias at the switch, so it centres the interval.
		return classicBounds(classicCount(estimate, set), set, float64(registers.Estimate(&counts, int(p))), stdError)
	}

	// A full sketch is counted as if half a register were still open.
	open := max(m-saturated, 0.5) / m
	estimate = scale / (sum + math.Ldexp(m*hllTau(open), 1-ceiling))
	if load := estimate / (1 << 32); load > 1 {
		// Little is left but whether each register is saturated: linear counting.
		stdError = math.Sqrt(math.Expm1(load)/m) / load
	}
	count, low, high = classicBounds(classicCount(estimate, set), set, estimate, stdError)
	if saturated == m {
		high = math.MaxInt64
	}
	return count, low, high
}

// hllAlpha is the paper's constant that removes the bias of the harmonic mean.
func hllAlpha(p precision) float64 {
	if p <= 6 {
		return [...]float64{4: 0.673, 5: 0.697, 6: 0.709}[p]
	}
	return 0.7213 / (1 + 1.079/float64(p.registers()))
}

// hllTau is Ertl's τ: what the saturated registers would have added to the
// harmonic sum with a longer hash, when a share x of all is not saturated.
func hllTau(x float64) float64 {
	sum := 1 - x
	for k := 1; k <= 20; k++ { // the terms shrink eightfold
		x = math.Sqrt(x)
		sum -= math.Ldexp((1-x)*(1-x), -k)
	}
	return sum / 3
}
