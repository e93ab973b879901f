package sketch

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// A Bloom filter is encoded, little-endian, as a header
//
//	0       'F'
//	1       version, 1
//	2..3    expansion
//	4..11   rate, a float64
//	12..19  count
//	20..27  digest
//	28..31  the first layer's capacity
//	32..33  number of layers
//	34..    for each layer: blocks (4 bytes), lines, probes, rehash (0 or 1)
//
// and then the blocks of each layer in turn. Bit i of a block is bit i%8 of its
// byte i/8.

const (
	bloomMagic      = 'F'
	bloomVersion    = 1
	bloomFixedBytes = 34
	bloomLayerBytes = 7
)

// appendHeader appends the encoding of all but the filter's bits.
func (f *Bloom) appendHeader(b []byte) []byte {
	var first int64
	if len(f.layers) > 0 {
		first = f.layers[0].capacity
	}
	le := binary.LittleEndian
	b = le.AppendUint16(append(b, bloomMagic, bloomVersion), uint16(f.expansion))
	b = le.AppendUint64(b, math.Float64bits(f.rate))
	b = le.AppendUint64(b, uint64(f.count))
	b = le.AppendUint64(b, f.digest)
	b = le.AppendUint32(b, uint32(first))
	b = le.AppendUint16(b, uint16(len(f.layers)))
	for _, l := range f.layers {
		var rehash byte
		if l.rehash {
			rehash = 1
		}
		b = append(le.AppendUint32(b, l.blocks), l.lines, l.probes, rehash)
	}
	return b
}

// AppendBinary appends a versioned encoding of the filter. The error is always nil.
func (f *Bloom) AppendBinary(b []byte) ([]byte, error) {
	return f.array().AppendRange(f.appendHeader(b), 0, f.array().Len()), nil
}

// MarshalBinary returns the encoding of [Bloom.AppendBinary].
func (f *Bloom) MarshalBinary() ([]byte, error) { return f.AppendBinary(nil) }

// unmarshalHeader makes f the filter that appendHeader described, with
// every bit clear. An error changes nothing.
func (f *Bloom) unmarshalHeader(b []byte) error { return f.unmarshal(b, false) }

// UnmarshalBinary makes f a copy of the filter encoded in b. An error changes nothing.
func (f *Bloom) UnmarshalBinary(b []byte) error { return f.unmarshal(b, true) }

func (f *Bloom) unmarshal(b []byte, withBits bool) error {
	var decoded Bloom
	rest, length, err := decoded.decodeHeader(b)
	if err == nil && (withBits && len(rest) != length || !withBits && len(rest) != 0) {
		err = errors.New("wrong length")
	}
	if err != nil {
		return fmt.Errorf("invalid Bloom filter encoding: %w", err)
	}
	decoded.array().Grow(length)
	decoded.array().SetRange(0, rest)
	*f = decoded
	return nil
}

// decodeHeader returns what follows the header, and the length of the array.
func (f *Bloom) decodeHeader(b []byte) (rest []byte, length int, err error) {
	if len(b) < bloomFixedBytes || b[0] != bloomMagic {
		return nil, 0, errors.New("no header")
	}
	if b[1] != bloomVersion {
		return nil, 0, fmt.Errorf("unknown version %d", b[1])
	}
	le := binary.LittleEndian
	f.expansion, f.rate = int(le.Uint16(b[2:])), math.Float64frombits(le.Uint64(b[4:]))
	f.count, f.digest = int64(le.Uint64(b[12:])), le.Uint64(b[20:])
	capacity, layers, rest := int64(le.Uint32(b[28:])), int(le.Uint16(b[32:])), b[bloomFixedBytes:]
	switch {
	case f.expansion > MaxBloomExpansion || !(f.rate > 0 && f.rate <= bloomMaxRate) || capacity > MaxBloomCapacity:
		return nil, 0, errors.New("a parameter is out of range")
	case layers < 1 || layers > bloomMaxLayers || len(rest) < layers*bloomLayerBytes:
		return nil, 0, errors.New("wrong number of layers")
	}
	for i := range layers {
		l := bloomLayer{capacity, uint32(length), le.Uint32(rest), rest[4], rest[5], rest[6] == 1}
		if length += l.bytes(); length > bloomMaxBytes {
			return nil, 0, errBloomBytes
		}
		if capacity < 1 || capacity > 8*int64(l.bytes()) || rest[6] > 1 ||
			l.lines < 1 || l.lines > bloomMaxLines || l.probes < 1 || l.probes > bloomMaxProbes {
			return nil, 0, fmt.Errorf("layer %d is out of range", i)
		}
		f.layers, f.capacity = append(f.layers, l), f.capacity+capacity
		capacity, rest = capacity*int64(f.expansion), rest[bloomLayerBytes:]
	}
	if f.count < f.capacity-f.newest().capacity || f.count > f.capacity {
		return nil, 0, errors.New("the count does not fit the layers")
	}
	return rest, length, nil
}
