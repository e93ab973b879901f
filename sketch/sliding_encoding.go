package sketch

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"slices"
)

// A Sliding is encoded as
//
//	0    'W'
//	1    version, 1
//	2    precision
//	3    hash
//	4..  unsigned varints, each in its shortest form:
//	     the span
//	     the time of the newest event, or 0
//	     the number of pairs
//	     for each register that has pairs, in order:
//	         the registers skipped since the one before
//	         its ranks, as a set in which rank r is bit r-1
//	         for each rank from the lowest, the seconds skipped going back
//	         from the newest event, and then from the pair before
//
// Forgotten pairs are left out, so every state has one encoding. No other is
// accepted.

const (
	slidingMagic   = 'W'
	slidingVersion = 1
)

// MarshalBinary returns the encoding of [Sliding.AppendBinary].
func (s *Sliding) MarshalBinary() ([]byte, error) { return s.AppendBinary(nil) }

// AppendBinary appends a versioned encoding of the sketch to b. Sketches of the
// same events, precision, span and hash give the same bytes. Only the zero value
// gives an error.
func (s *Sliding) AppendBinary(b []byte) ([]byte, error) {
	if s.span == 0 {
		return b, errors.New("a sliding sketch with no span has no encoding")
	}
	pairs := s.appendPairs(make([]slidingPair, 0, s.held), s.horizon())
	b = append(slices.Grow(b, 24+3*len(pairs)), slidingMagic, slidingVersion, byte(s.precision()), byte(s.hash))
	for _, field := range [...]int64{s.span, s.newest, int64(len(pairs))} {
		b = binary.AppendUvarint(b, uint64(field))
	}
	for next := uint32(0); len(pairs) > 0; {
		index, n, ranks := pairs[0].index(), 0, uint64(0)
		for ; n < len(pairs) && pairs[n].index() == index; n++ {
			ranks |= 1 << (pairs[n].rank() - 1)
		}
		b = binary.AppendUvarint(binary.AppendUvarint(b, uint64(index-next)), ranks)
		latest := s.newest
		for _, pair := range pairs[:n] {
			b, latest = binary.AppendUvarint(b, uint64(latest-pair.time())), pair.time()-1
		}
		pairs, next = pairs[n:], index+1
	}
	return b, nil
}

// UnmarshalBinary replaces the sketch with a copy of the one encoded in data. It
// refuses anything AppendBinary could not have written, and then changes nothing.
func (s *Sliding) UnmarshalBinary(data []byte) error {
	decoded, err := slidingDecode(data)
	if err != nil {
		return fmt.Errorf("invalid sliding HyperLogLog encoding: %w", err)
	}
	*s = *decoded
	return nil
}

// slidingReader reads varints. After its first error it returns zeros.
type slidingReader struct {
	rest []byte
	err  error
}

func (r *slidingReader) read(field string, least, most int64) int64 {
	value, n := binary.Uvarint(r.rest)
	switch {
	case r.err != nil:
	case n <= 0 || n > 1 && r.rest[n-1] == 0:
		r.err = fmt.Errorf("%s is cut short or not in its shortest form", field)
	case most < least || value < uint64(least) || value > uint64(most):
		r.err = fmt.Errorf("%s is out of range", field)
	default:
		r.rest = r.rest[n:]
		return int64(value)
	}
	return 0
}

func slidingDecode(data []byte) (*Sliding, error) {
	if len(data) < 4 || data[0] != slidingMagic {
		return nil, errors.New("no header")
	}
	if data[1] != slidingVersion {
		return nil, fmt.Errorf("unknown version %d", data[1])
	}
	c, err := newParameters(int(data[2]), Hash(data[3]))
	if err != nil {
		return nil, err
	}
	s, p, r := &Sliding{parameters: c}, c.precision(), slidingReader{rest: data[4:]}
	s.span = r.read("the span", 1, slidingMaxTime)
	s.newest = r.read("the newest time", 0, slidingMaxTime)
	n := int(r.read("the number of pairs", 0, int64(min(len(r.rest), p.registers()*int(p.maxRank())))))
	pairs, newest := make([]slidingPair, 0, n), int64(0)
	for index := int64(0); len(pairs) < n && r.err == nil; index++ {
		index += r.read("a register", 0, int64(p.registers())-1-index)
		ranks := uint64(r.read("a set of ranks", 1, 1<<p.maxRank()-1))
		for at := s.newest; ranks != 0; ranks, at = ranks&(ranks-1), at-1 {
			at -= r.read("a time", 0, at-s.horizon())
			pairs = append(pairs, newSlidingPair(uint32(index), at, uint8(1+bits.TrailingZeros64(ranks))))
			newest = max(newest, at)
		}
	}
	switch {
	case r.err != nil:
		return nil, r.err
	case len(pairs) != n || len(r.rest) > 0:
		return nil, fmt.Errorf("%d bytes do not hold exactly %d pairs", len(data), n)
	case newest != s.newest:
		return nil, errors.New("no pair has the newest time")
	case n > 0:
		s.spread(pairs)
	}
	return s, nil
}
