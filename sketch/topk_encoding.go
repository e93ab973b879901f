package sketch

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
)

// A TopK is encoded, little-endian, as
//
//	0     'O'
//	1     version, 1
//	2..   k, width, depth and the number of listed items, in 4 bytes each
//	18..  decay, an IEEE 754 double
//	26..  the state of the generator, in 8
//	34..  the items in the order of List: count in 4, length in 4, and the bytes;
//	      the header ends here
//	then  the buckets, row by row: fingerprint in 4 and count in 4

const (
	topKMagic    = 'O'
	topKVersion  = 1
	topKFixedLen = 34
)

// appendHeader appends all of the encoding but the buckets.
func (t *TopK) appendHeader(b []byte) []byte {
	b = append(b, topKMagic, topKVersion)
	for _, n := range []int{t.k, t.width, t.depth, len(t.list.heap)} {
		b = binary.LittleEndian.AppendUint32(b, uint32(n))
	}
	b = binary.LittleEndian.AppendUint64(b, math.Float64bits(t.decay.base))
	b = binary.LittleEndian.AppendUint64(b, t.decay.draws)
	for _, item := range t.List() {
		b = binary.LittleEndian.AppendUint32(b, item.Count)
		b = append(binary.LittleEndian.AppendUint32(b, uint32(len(item.Item))), item.Item...)
	}
	return b
}

// unmarshalHeader replaces the sketch with the one a header describes, with every
// bucket empty. An error changes nothing.
func (t *TopK) unmarshalHeader(b []byte) error { return t.decode(b, false) }

// MarshalBinary returns the encoding of [TopK.AppendBinary].
func (t *TopK) MarshalBinary() ([]byte, error) { return t.AppendBinary(nil) }

// AppendBinary appends a versioned encoding of the sketch. The error is always nil.
func (t *TopK) AppendBinary(b []byte) ([]byte, error) {
	n := t.buckets().Len()
	return t.buckets().AppendRange(slices.Grow(t.appendHeader(b), n), 0, n), nil
}

// UnmarshalBinary replaces the sketch with a copy of the one encoded in data. An
// error changes nothing.
func (t *TopK) UnmarshalBinary(data []byte) error { return t.decode(data, true) }

func (t *TopK) decode(data []byte, withBuckets bool) error {
	decoded, err := topKDecode(data, withBuckets)
	if err != nil {
		return fmt.Errorf("invalid Top-K encoding: %w", err)
	}
	*t = *decoded
	return nil
}

func topKDecode(data []byte, withBuckets bool) (*TopK, error) {
	switch {
	case len(data) < topKFixedLen || data[0] != topKMagic:
		return nil, errors.New("no header")
	case data[1] != topKVersion:
		return nil, fmt.Errorf("unknown version %d", data[1])
	}
	field := func(at int) int { return int(binary.LittleEndian.Uint32(data[at:])) }
	t, err := NewTopK(field(2), field(6), field(10), math.Float64frombits(binary.LittleEndian.Uint64(data[18:])))
	if err != nil {
		return nil, err
	}
	listed := field(14)
	if listed > t.k {
		return nil, fmt.Errorf("%d items are listed, and k is %d", listed, t.k)
	}
	t.decay.draws, data = binary.LittleEndian.Uint64(data[26:]), data[topKFixedLen:]
	var previous TopKItem
	for i := range listed {
		if len(data) < 8 || field(4) > len(data)-8 {
			return nil, errors.New("an item is cut short")
		}
		if field(4) > t.room() {
			return nil, errTopKSize
		}
		item := TopKItem{string(data[8 : 8+field(4)]), uint32(field(0))}
		if item.Count == 0 || t.list.byItem[item.Item] != nil || i > 0 && topKCompare(previous, item) > 0 {
			return nil, errors.New("an item is repeated, out of order or without a count")
		}
		t.list.insert(item)
		previous, data = item, data[8+len(item.Item):]
	}
	return t, frequencyFill(&t.body, data, withBuckets)
}
