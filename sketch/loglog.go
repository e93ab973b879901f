package sketch

import (
	"fmt"
	"math"
	"unsafe"
)

// LogLog is the basic counter of Durand and Flajolet, "Loglog Counting of Large
// Cardinalities" (2003). With m registers its standard error is 1.30/√m, and it
// counts to about m·2³⁰.
//
// The paper's estimate is for counts far above m: it reads 0.4m for an empty
// sketch. So this one uses linear counting up to 2m, and beyond that allows for
// the registers that are still zero or are saturated, which over most of the
// range are none. Registers are indexed and ranked from the low end of the hash.
//
// The zero value is an empty sketch of precision 14 with [HashRedis]. Copy a
// sketch with [LogLog.Clone], not by assignment.
type LogLog struct{ ranks rankArray }

// A LogLog is encoded as
//
//	0    'L'
//	1    version, 1
//	2    precision, p
//	3    hash
//	4..  2^p cells (cells.go) of 5 bits, each a rank from 0 to 31

const (
	logLogMagic   = 'L'
	logLogMaxRank = 1<<rankWidth - 1
)

func logLogCeiling(precision) uint8 { return logLogMaxRank }

// NewLogLog returns an empty sketch of 2^precision registers.
func NewLogLog(precision int, hash Hash) (*LogLog, error) {
	c, err := newParameters(precision, hash)
	if err != nil {
		return nil, err
	}
	return &LogLog{rankArray{parameters: c}}, nil
}

// Precision returns the base-2 logarithm of the number of registers.
func (s *LogLog) Precision() int { return int(s.ranks.precision()) }

// Hash returns the function that hashes the sketch's elements.
func (s *LogLog) Hash() Hash { return s.ranks.hash }

// Size returns the bytes of heap the sketch holds, in constant time.
func (s *LogLog) Size() int { return (int(unsafe.Sizeof(*s))+15)&^15 + s.ranks.cells.size() }

// Clone returns a copy that shares nothing with the sketch.
func (s *LogLog) Clone() *LogLog { return &LogLog{s.ranks.clone()} }

// Add adds an element and reports whether the sketch changed.
func (s *LogLog) Add(element []byte) bool { return s.AddHash(s.ranks.hash.Sum(element)) }

// AddHash adds an element by its hash and reports whether the sketch changed.
func (s *LogLog) AddHash(hash uint64) bool { return s.ranks.add(hash, logLogMaxRank) }

// Covers reports whether AddHash would leave the sketch as it is.
func (s *LogLog) Covers(hash uint64) bool { return s.ranks.covers(hash, logLogMaxRank) }

// Merge adds every element of the others and reports whether the sketch changed.
// The sketch drops to the precision of any non-empty other whose precision is
// lower. A sketch with another hash is an error, and nothing changes.
func (s *LogLog) Merge(others ...*LogLog) (changed bool, err error) {
	sources := make([]*rankArray, 0, 8)
	for _, other := range others {
		if other != nil {
			sources = append(sources, &other.ranks)
		}
	}
	return s.ranks.merge(sources, logLogCeiling)
}

// MarshalBinary returns the encoding of [LogLog.AppendBinary].
func (s *LogLog) MarshalBinary() ([]byte, error) { return s.AppendBinary(nil) }

// AppendBinary appends a versioned encoding of the sketch to b. Sketches of the
// same elements, precision and hash give the same bytes. The error is always nil.
func (s *LogLog) AppendBinary(b []byte) ([]byte, error) { return s.ranks.appendTo(b, logLogMagic), nil }

// UnmarshalBinary replaces the sketch with a copy of the one encoded in data. It
// refuses anything AppendBinary could not have written, and then changes nothing.
func (s *LogLog) UnmarshalBinary(data []byte) error {
	if err := s.ranks.decode(data, logLogMagic, logLogCeiling); err != nil {
		return fmt.Errorf("invalid LogLog encoding: %w", err)
	}
	return nil
}

// Count estimates the number of distinct elements added.
func (s *LogLog) Count() uint64 {
	count, _, _ := s.Bounds()
	return count
}

// Bounds returns Count and an interval that holds the true count at least about
// 95% of the time. Once most registers are saturated, high is [math.MaxInt64].
func (s *LogLog) Bounds() (count, low, high uint64) {
	if s.ranks.cells.empty() {
		return 0, 0, 0
	}
	counts, m := s.ranks.histogram(), float64(s.ranks.precision().registers())
	sum := 0.0
	for rank, n := range counts {
		sum += float64(rank) * float64(n)
	}
	// The paper's mean assumes ranks that run without end both ways. A share z of
	// registers stopped at zero would have averaged z² + z⁴ + … less. A share 1-z
	// stopped at the top would have averaged (1-√z) + (1-√√z) + … more.
	mean, zeros, open := sum/m, float64(counts[0])/m, max(m-float64(counts[logLogMaxRank]), 0.5)/m
	for z := zeros * zeros; z > 1e-9; z *= z {
		mean -= z
	}
	for z := math.Sqrt(open); 1-z > 1e-9; z = math.Sqrt(z) {
		mean += 1 - z
	}
	estimate := logLogAlpha(m) * m * math.Exp2(mean)
	// Letting either estimate alone choose between the two would bias the result.
	if linear := -m * math.Log(zeros); math.Sqrt(linear*estimate) <= 2*m {
		estimate = linear
	}
	set := uint64(m) - uint64(counts[0])
	count, low, high = classicBounds(classicCount(estimate, set), set, estimate, 1.30/math.Sqrt(m))
	if open < 0.5 {
		high = math.MaxInt64
	}
	return count, low, high
}

// logLogAlpha is the paper's (Γ(-1/m)·(1-2^(1/m))/ln 2)^-m, which tends to 0.39701,
// arranged to keep its digits when m is large.
func logLogAlpha(m float64) float64 {
	logGamma, _ := math.Lgamma(1 - 1/m)
	return math.Exp(-m * (logGamma + math.Log(m*math.Expm1(math.Ln2/m)/math.Ln2)))
}
