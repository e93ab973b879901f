package sketch

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/sketchdb/sketchdb/internal/registers"
)

const (
	exaMagic      = 'E'
	exaVersion    = 1
	exaHeaderSize = 8
	exaDenseMark  = 1<<32 - 1
)

// MarshalBinary returns the encoding of [ExaLogLog.AppendBinary].
func (s *ExaLogLog) MarshalBinary() ([]byte, error) { return s.AppendBinary(nil) }

// AppendBinary appends a versioned encoding of the sketch to b. Sketches of the
// same elements, precision and hash give the same bytes. The error is always nil.
// With integers little-endian and m = 2^p registers, the layout is
//
//	0     'E'
//	1     version, 1
//	2     precision, p
//	3     hash
//	4..7  the number of tokens, at most 3m/4; or all ones if dense
//	8..   sparse: ascending tokens of 4 bytes, each a hash's low 26 bits above 6
//	      bits that count the trailing zeros of the rest
//	      dense: m bytes, each register's highest value, top
//	             m words of 2 bytes, bits 0 to 15 of each register's window
//	             m/16 words of 8 bytes, bits 16 to 19 of the windows, with
//	             register 16w+4i+j at bit 16j+4i of word w
//
// A value is 4·rank + hash bits 18 and 19 + 1. Bit 20-i of a window says that the
// register has seen top-i, and every register has seen 0.
func (s *ExaLogLog) AppendBinary(b []byte) ([]byte, error) {
	n := uint32(len(s.tokens))
	if s.dense() {
		n = exaDenseMark
	}
	b = slices.Grow(b, exaHeaderSize+4*len(s.tokens)+exaDenseBytes(len(s.regs.Tops)))
	b = append(b, exaMagic, exaVersion, byte(s.Precision()), byte(s.hash))
	b = binary.LittleEndian.AppendUint32(b, n)
	for _, token := range s.tokens {
		b = binary.LittleEndian.AppendUint32(b, token)
	}
	b = append(b, s.regs.Tops...)
	for _, low := range s.regs.Lows {
		b = binary.LittleEndian.AppendUint16(b, low)
	}
	for _, highs := range s.regs.Highs {
		b = binary.LittleEndian.AppendUint64(b, highs)
	}
	return b, nil
}

// UnmarshalBinary replaces the sketch with a copy of the one encoded in data. It
// refuses a bad length, token or register, and then changes nothing.
func (s *ExaLogLog) UnmarshalBinary(data []byte) error {
	decoded, err := exaDecode(data)
	if err != nil {
		return fmt.Errorf("invalid ExaLogLog encoding: %w", err)
	}
	*s = *decoded
	return nil
}

func exaDecode(data []byte) (*ExaLogLog, error) {
	if len(data) < exaHeaderSize || data[0] != exaMagic {
		return nil, errors.New("no header")
	}
	if data[1] != exaVersion {
		return nil, fmt.Errorf("unknown version %d", data[1])
	}
	s, err := NewExaLogLog(int(data[2]), Hash(data[3]))
	if err != nil {
		return nil, err
	}
	n, body := binary.LittleEndian.Uint32(data[4:]), data[exaHeaderSize:]
	if n == exaDenseMark {
		return s, s.decodeRegisters(body)
	}
	return s, s.decodeTokens(body, n)
}

func (s *ExaLogLog) decodeTokens(body []byte, n uint32) error {
	if n > uint32(s.sparseLimit()) {
		return fmt.Errorf("%d tokens is over the limit of %d", n, s.sparseLimit())
	}
	if len(body) != 4*int(n) {
		return fmt.Errorf("%d bytes do not hold exactly %d tokens", len(body), n)
	}
	s.tokens = reserve(s.tokens, int(n))
	for i := range int(n) {
		token := binary.LittleEndian.Uint32(body[4*i:])
		if token&exaTokenZeroMask > exaTokenMaxZeros {
			return fmt.Errorf("no hash has token %d", token)
		}
		if i > 0 && token <= s.tokens[i-1] {
			return fmt.Errorf("token %d is out of order", token)
		}
		s.tokens = append(s.tokens, token)
	}
	return nil
}

func (s *ExaLogLog) decodeRegisters(body []byte) error {
	m := 1 << s.Precision()
	if len(body) != exaDenseBytes(m) {
		return fmt.Errorf("%d bytes do not hold exactly %d registers", len(body), m)
	}
	s.regs = registers.NewExa(m)
	copy(s.regs.Tops, body)
	for i := range s.regs.Lows {
		s.regs.Lows[i] = binary.LittleEndian.Uint16(body[m+2*i:])
	}
	for i := range s.regs.Highs {
		s.regs.Highs[i] = binary.LittleEndian.Uint64(body[3*m+8*i:])
	}
	if i := s.regs.Invalid(); i >= 0 {
		return fmt.Errorf("no hashes give register %d its value", i)
	}
	if registers.IndexAtLeast(s.regs.Tops, 1) == m {
		return errors.New("a dense sketch is empty")
	}
	return nil
}
