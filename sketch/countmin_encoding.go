package sketch

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/sketchdb/sketchdb/internal/paged"
)

// A CountMin is encoded, little-endian, as
//
//	0     'M'
//	1     version, 1
//	2..   width, in 4 bytes
//	6..   depth, in 4
//	10..  total, in 8; the header ends here
//	18..  the counters, row by row, in 4 each

const (
	countMinMagic     = 'M'
	countMinVersion   = 1
	countMinHeaderLen = 18
)

// appendHeader appends all of the encoding but the counters.
func (c *CountMin) appendHeader(b []byte) []byte {
	b = binary.LittleEndian.AppendUint32(append(b, countMinMagic, countMinVersion), uint32(c.width))
	b = binary.LittleEndian.AppendUint32(b, uint32(c.depth))
	return binary.LittleEndian.AppendUint64(b, uint64(c.total))
}

// unmarshalHeader replaces the sketch with the one a header describes, with every
// counter zero. An error changes nothing.
func (c *CountMin) unmarshalHeader(b []byte) error { return c.decode(b, false) }

// MarshalBinary returns the encoding of [CountMin.AppendBinary].
func (c *CountMin) MarshalBinary() ([]byte, error) { return c.AppendBinary(nil) }

// AppendBinary appends a versioned encoding of the sketch. The error is always nil.
func (c *CountMin) AppendBinary(b []byte) ([]byte, error) {
	n := c.counters().Len()
	return c.counters().AppendRange(slices.Grow(c.appendHeader(b), n), 0, n), nil
}

// UnmarshalBinary replaces the sketch with a copy of the one encoded in data. An
// error changes nothing.
func (c *CountMin) UnmarshalBinary(data []byte) error { return c.decode(data, true) }

func (c *CountMin) decode(data []byte, withCounters bool) error {
	decoded, err := countMinDecode(data, withCounters)
	if err != nil {
		return fmt.Errorf("invalid Count-Min encoding: %w", err)
	}
	*c = *decoded
	return nil
}

func countMinDecode(data []byte, withCounters bool) (*CountMin, error) {
	switch {
	case len(data) < countMinHeaderLen || data[0] != countMinMagic:
		return nil, errors.New("no header")
	case data[1] != countMinVersion:
		return nil, fmt.Errorf("unknown version %d", data[1])
	}
	c, err := NewCountMin(int(binary.LittleEndian.Uint32(data[2:])), int(binary.LittleEndian.Uint32(data[6:])))
	if err != nil {
		return nil, err
	}
	if c.total = int64(binary.LittleEndian.Uint64(data[10:])); c.total < 0 {
		return nil, errCountMinTotal
	}
	return c, frequencyFill(&c.body, data[countMinHeaderLen:], withCounters)
}

// frequencyFill takes what follows a header: the whole array if filled, or else nothing.
func frequencyFill(b *body, rest []byte, filled bool) error {
	array, want := paged.ArrayOf(b), 0
	if filled {
		want = array.Len()
	}
	if len(rest) != want {
		return fmt.Errorf("%d bytes follow the header, not %d", len(rest), want)
	}
	array.SetRange(0, rest)
	return nil
}
