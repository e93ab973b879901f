package sketch

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/sketchdb/sketchdb/internal/registers"
)

// An HLLPP is encoded as
//
//	0     'H'
//	1     version, 1
//	2     precision, p
//	3     hash
//	4     form: 0 sparse, 1 listed, 2 packed
//	5     base if packed, otherwise 0
//	6..8  n, little-endian
//	9..   sparse or listed: the gaps of n tokens (list.go)
//	      packed: 2^p/2 bytes of nibbles, then n exceptions (packed.go) of
//	      4 bytes each, little-endian
//
// Every state has one encoding, and no other is accepted. In particular a dense
// sketch is listed exactly when its non-zero registers are within the sparse
// limit, however it is held in memory.

const (
	encodingMagic   = 'H'
	encodingVersion = 1
	headerSize      = 9
)

// MarshalBinary returns the encoding of [HLLPP.AppendBinary].
func (s *HLLPP) MarshalBinary() ([]byte, error) { return s.AppendBinary(nil) }

// AppendBinary appends a versioned encoding of the sketch to b. Sketches of the
// same elements, precision and hash give the same bytes. The error is always nil.
func (s *HLLPP) AppendBinary(b []byte) ([]byte, error) {
	if s.form == formPacked && s.listable() {
		u := borrowUnion(s)
		defer unions.Put(u)
		listed := u.view(false)
		return listed.appendAsHeld(b), nil
	}
	return s.appendAsHeld(b), nil
}

// listable reports whether a packed sketch has few enough non-zero registers for a list.
func (s *HLLPP) listable() bool {
	p := s.precision()
	return s.base == 0 && p.registers()-int(s.n) <= p.sparseLimit()
}

func (s *HLLPP) appendAsHeld(b []byte) []byte {
	n, exceptions := s.n, []uint32(nil)
	if s.form == formPacked {
		n, exceptions = uint32(len(s.side)), s.side
	}
	b = slices.Grow(b, headerSize+len(s.data)+4*len(exceptions))
	b = append(b, encodingMagic, encodingVersion, byte(s.precision()), byte(s.hash), byte(s.form))
	b = binary.LittleEndian.AppendUint32(b, n<<8|uint32(s.base))
	b = append(b, s.data...)
	for _, e := range exceptions {
		b = binary.LittleEndian.AppendUint32(b, e)
	}
	return b
}

// UnmarshalBinary replaces the sketch with a copy of the one encoded in data. It
// refuses anything AppendBinary could not have written, and then changes nothing.
func (s *HLLPP) UnmarshalBinary(data []byte) error {
	var decoded HLLPP
	if err := decoded.decode(data); err != nil {
		return fmt.Errorf("invalid HLL++ encoding: %w", err)
	}
	*s = decoded
	return nil
}

func (s *HLLPP) decode(data []byte) (err error) {
	if len(data) < headerSize || data[0] != encodingMagic {
		return errors.New("no header")
	}
	if data[1] != encodingVersion {
		return fmt.Errorf("unknown version %d", data[1])
	}
	if s.parameters, err = newParameters(int(data[2]), Hash(data[3])); err != nil {
		return err
	}
	s.form, s.base = form(data[4]), data[5]
	n, body := int(binary.LittleEndian.Uint32(data[5:])>>8), data[headerSize:]
	switch s.form {
	case formSparse, formListed:
		return s.decodeList(body, n)
	case formPacked:
		return s.decodePacked(body, n)
	}
	return fmt.Errorf("unknown form %d", s.form)
}

func (s *HLLPP) decodeList(body []byte, n int) error {
	p := s.precision()
	switch {
	case s.base != 0:
		return errors.New("a list has a base")
	case n > p.sparseLimit():
		return fmt.Errorf("%d tokens is over the limit of %d", n, p.sparseLimit())
	case len(body) < 2*n || len(body) > 4*n:
		return fmt.Errorf("%d bytes cannot hold %d tokens", len(body), n)
	case n == 0 && s.form == formListed:
		return errors.New("a dense sketch is empty")
	case n == 0:
		return nil
	}
	s.data, s.n = refill(nil, body, gapSlack), uint32(n)
	leastGap := [...]uint32{2: 0, 3: 1 << 15, 4: 1 << 22}
	offset, from, end := 0, uint32(0), p.tokenOfRegister(0, 0)
	for ; n > 0 && offset+2 <= len(body); n-- {
		gap, next := readGap(s.data, offset)
		if gap < leastGap[next-offset] {
			return errors.New("a gap is not in its shortest form")
		}
		token := from + gap
		if token >= end || token>>p == rankCodes {
			return fmt.Errorf("no hash has token %d", token)
		}
		offset, from = next, token+1
	}
	if n != 0 || offset != len(body) {
		return fmt.Errorf("%d bytes do not hold exactly %d tokens", len(body), s.n)
	}
	s.markRun(0)
	if s.form == formListed {
		return s.checkListed()
	}
	return nil
}

func (s *HLLPP) checkListed() error {
	p := s.precision()
	var seen [1 << MaxPrecision / 64]uint64
	for token := range s.tokens {
		index := p.index(token)
		if token != p.tokenOfRegister(index, p.rankOfToken(token)) {
			return fmt.Errorf("token %d does not stand for a register", token)
		}
		if seen[index/64]>>(index%64)&1 != 0 {
			return fmt.Errorf("register %d is listed twice", index)
		}
		seen[index/64] |= 1 << (index % 64)
	}
	return nil
}

func (s *HLLPP) decodePacked(body []byte, exceptions int) error {
	p := s.precision()
	half := p.registers() / 2
	if len(body) != half+4*exceptions {
		return fmt.Errorf("%d bytes do not hold %d registers and %d exceptions", len(body), p.registers(), exceptions)
	}
	s.data = bytes.Clone(body[:half])
	atBase, overflowed := registers.CountPacked(s.data)
	s.n = uint32(atBase)
	switch {
	case atBase == 0:
		return errors.New("the base is not the lowest register")
	case s.listable():
		return errors.New("too few registers are set for the packed form")
	case overflowed != exceptions:
		return fmt.Errorf("%d registers overflow but there are %d exceptions", overflowed, exceptions)
	}
	if headroom := int(p.maxRank()) - int(s.base); headroom < registers.Overflow {
		for _, cell := range s.data {
			if int(max(cell&15, cell>>4)) > headroom {
				return fmt.Errorf("a register is above the highest rank %d", p.maxRank())
			}
		}
	}
	s.side = reserve(s.side, exceptions)
	for rest, from := body[half:], uint32(0); len(rest) > 0; rest = rest[4:] {
		e := binary.LittleEndian.Uint32(rest)
		index, rank := e>>8, uint8(e)
		if index < from || int(index) >= p.registers() {
			return fmt.Errorf("exception for register %d is out of order or range", index)
		}
		cell, shift := s.nibble(index)
		if *cell>>shift&15 != registers.Overflow || rank < s.base+registers.Overflow || rank > p.maxRank() {
			return fmt.Errorf("exception of rank %d does not fit register %d", rank, index)
		}
		s.side, from = append(s.side, e), index+1
	}
	return nil
}
