package counter

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/sketchdb/sketchdb/internal/codec"
	"github.com/sketchdb/sketchdb/sketch"
)

// Spec says which sketch to make.
type Spec struct {
	Algorithm Algorithm
	Precision int
	Hash      sketch.Hash
	Empirical bool // HLLPP: estimate as its paper does, not as Ertl's

	Bits  uint64  // Linear
	Error float64 // Linear: the standard error that it was sized for
	Span  int64   // Sliding: the longest window, in seconds
}

// Plain is how a plain HyperLogLog key merges.
var Plain = Spec{Algorithm: HLLPP, Precision: 14, Hash: sketch.HashRedis}

// Check says what is wrong with s, if anything.
func (s Spec) Check() error {
	switch {
	case int(s.Algorithm) >= len(algorithms):
		return fmt.Errorf("counting algorithm %d is from a newer SketchDB; upgrade to read it", s.Algorithm)
	case s.Empirical && s.Algorithm != HLLPP:
		return errors.New("only HLL++ has a choice of ESTIMATOR")
	case (s.Span > 0) != (s.Algorithm == Sliding):
		return errors.New("ALGO SLIDING needs a SPAN, and no other algorithm takes one")
	case s.Algorithm != Linear && (s.Bits != 0 || s.Error != 0):
		return errors.New("only ALGO LINEAR takes a CAPACITY and an ERROR")
	case s.Algorithm == Linear && s.Precision != 0:
		return errors.New("ALGO LINEAR is sized by CAPACITY and ERROR, not by PRECISION")
	case s.Algorithm == Linear && (s.Bits > sketch.MaxLinearBits || !(s.Error > 0 && s.Error < 1)):
		return errors.New("a LINEAR bitmap takes at most 512 MiB, and its ERROR is between 0 and 1")
	case s.Algorithm == Linear:
		s.Bits = min(s.Bits, 64) // the rest can be checked without the memory
	}
	_, err := algorithms[s.Algorithm].empty(s)
	return err
}

// New returns an empty sketch. s has passed Check.
func (s Spec) New() Sketch {
	empty, err := algorithms[s.Algorithm].empty(s)
	if err != nil {
		panic(err)
	}
	return empty
}

// Decode reads a sketch that could have grown from New.
func (s Spec) Decode(b []byte) (Sketch, error) {
	decoded, err := algorithms[s.Algorithm].decode(b)
	if err != nil {
		return nil, err
	}
	inner := decoded.(interface{ unwrap() any }).unwrap()
	fits := inner.(interface{ Hash() sketch.Hash }).Hash() == s.Hash && decoded.Precision() <= s.Precision
	switch typed := inner.(type) {
	case *sketch.Linear:
		fits = fits && typed.Bits() == s.Bits
	case *sketch.Sliding:
		fits = fits && typed.Span() == s.Span
	}
	if !fits {
		return nil, fmt.Errorf("%w: a sketch does not match its key's settings", codec.ErrMalformed)
	}
	return decoded, nil
}

// StandardError returns the relative error of a large count at a precision.
func (s Spec) StandardError(precision int) float64 {
	if s.Algorithm == Linear {
		return s.Error
	}
	return algorithms[s.Algorithm].constant / math.Sqrt(float64(int(1)<<precision))
}

// Estimator names how registers become a count.
func (s Spec) Estimator() string {
	switch {
	case s.Empirical:
		return "empirical"
	case s.Algorithm == HLLPP || s.Algorithm == Sliding:
		return "ertl"
	case s.Algorithm == ELL:
		return "maximum-likelihood"
	}
	return "classic"
}

// Parts returns the spec of the sketches that stand for a range: a sliding
// sketch gives an HLL++.
func (s Spec) Parts() Spec {
	if s.Algorithm == Sliding {
		s.Algorithm, s.Span = HLLPP, 0
	}
	return s
}

// Join returns the spec of a merge of the two, or says why there can be none.
func (s Spec) Join(other Spec) (Spec, error) {
	switch {
	case s.Algorithm != other.Algorithm:
		return s, fmt.Errorf("keys with different algorithms cannot merge: %s and %s", s.Algorithm, other.Algorithm)
	case s.Hash != other.Hash:
		return s, fmt.Errorf("keys with different hashes cannot merge: %s and %s", s.Hash, other.Hash)
	case s.Bits != other.Bits:
		return s, fmt.Errorf("LINEAR bitmaps of different sizes cannot merge: %d and %d bits", s.Bits, other.Bits)
	case s.Span != other.Span:
		return s, fmt.Errorf("SLIDING keys of different spans cannot merge into one: %ds and %ds", s.Span, other.Span)
	}
	s.Precision, s.Empirical = min(s.Precision, other.Precision), s.Empirical && other.Empirical
	return s, nil
}

// Append writes, as unsigned varints: algorithm, precision, hash, estimator, and
// then for Linear the bits and the error (8 bytes), for Sliding the span.
func (s Spec) Append(b []byte) []byte {
	estimator := byte(0)
	if s.Empirical {
		estimator = 1
	}
	switch b = append(b, byte(s.Algorithm), byte(s.Precision), byte(s.Hash), estimator); s.Algorithm {
	case Linear:
		b = binary.LittleEndian.AppendUint64(codec.AppendUint(b, s.Bits), math.Float64bits(s.Error))
	case Sliding:
		b = codec.AppendUint(b, s.Span)
	}
	return b
}

// ReadSpec is the inverse of Append. The spec still needs a Check.
func ReadSpec(r *codec.Reader) Spec {
	s := Spec{Algorithm: Algorithm(r.Uint(127)), Precision: int(r.Uint(127)), Hash: sketch.Hash(r.Uint(127)), Empirical: r.Uint(1) == 1}
	switch s.Algorithm {
	case Linear:
		s.Bits = uint64(r.Uint(math.MaxInt64))
		_ = binary.Read(bytes.NewReader(r.Take(8)), binary.LittleEndian, &s.Error) // r keeps the failure
	case Sliding:
		s.Span = r.Uint(1 << timeBits)
	}
	return s
}
