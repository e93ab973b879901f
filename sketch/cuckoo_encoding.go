package sketch

// A Cuckoo is stored as a header and then its slots. Numbers are little-endian.
//
//	0   "KF"
//	2   version, 1
//	3   bucket size
//	4   most kicks, 2 bytes
//	6   expansion, 2 bytes
//	8   items, 8 bytes
//	16  deletes, 8 bytes
//	24  digest of the adds and deletes, 8 bytes
//	32  number of tables
//	33  for each table, the base-2 logarithm of its buckets
//
// The slots are a byte each, bucket by bucket and table by table; 0 is empty.

import (
	"encoding/binary"
	"errors"
	"math/bits"
)

const (
	cuckooMagic       = "KF\x01"
	cuckooFixedHeader = 33
)

var errCuckooEncoding = errors.New("not a valid cuckoo filter")

// appendHeader appends all of the filter but its slots.
func (f *Cuckoo) appendHeader(b []byte) []byte {
	b = append(append(b, cuckooMagic...), byte(f.options.BucketSize))
	b = binary.LittleEndian.AppendUint16(b, uint16(f.options.MaxKicks))
	b = binary.LittleEndian.AppendUint16(b, uint16(f.options.Expansion))
	b = binary.LittleEndian.AppendUint64(b, uint64(f.items))
	b = binary.LittleEndian.AppendUint64(b, uint64(f.deletes))
	b = binary.LittleEndian.AppendUint64(b, f.digest)
	b = append(b, byte(len(f.tables)))
	for _, t := range f.tables {
		b = append(b, byte(bits.TrailingZeros(uint(t.buckets))))
	}
	return b
}

// unmarshalHeader makes f the filter that appendHeader described, with every
// slot empty. An error leaves f as it was.
func (f *Cuckoo) unmarshalHeader(b []byte) error {
	if len(b) <= cuckooFixedHeader || string(b[:3]) != cuckooMagic || len(b) != cuckooFixedHeader+int(b[cuckooFixedHeader-1]) {
		return errCuckooEncoding
	}
	g := Cuckoo{
		options: CuckooOptions{
			BucketSize: int(b[3]),
			MaxKicks:   int(binary.LittleEndian.Uint16(b[4:])),
			Expansion:  int(binary.LittleEndian.Uint16(b[6:])),
		},
		items:   int64(binary.LittleEndian.Uint64(b[8:])),
		deletes: int64(binary.LittleEndian.Uint64(b[16:])),
		digest:  binary.LittleEndian.Uint64(b[24:]),
	}
	logs, expansion := b[cuckooFixedHeader:], g.options.Expansion
	if g.options.check() != nil || expansion&(expansion-1) != 0 || len(logs) > cuckooMaxTables {
		return errCuckooEncoding
	}
	slots := 0
	for i, log := range logs {
		if log < 1 || log > 29 {
			return errCuckooEncoding
		}
		t := cuckooTable{slots, 1 << log}
		if i > 0 && (expansion == 0 || log != logs[i-1] && t.buckets != g.newest().buckets*expansion) {
			return errCuckooEncoding
		}
		g.tables = append(g.tables, t)
		slots += t.buckets * g.options.BucketSize
	}
	if slots > cuckooMaxBytes {
		return errCuckooSize
	}
	if g.items < 0 || g.items > int64(slots) || g.deletes < 0 {
		return errCuckooEncoding
	}
	g.slots().Grow(slots)
	*f = g
	return nil
}

// AppendBinary implements encoding.BinaryAppender.
func (f *Cuckoo) AppendBinary(b []byte) ([]byte, error) {
	return f.slots().AppendRange(f.appendHeader(b), 0, f.Slots()), nil
}

// MarshalBinary implements encoding.BinaryMarshaler.
func (f *Cuckoo) MarshalBinary() ([]byte, error) {
	return f.AppendBinary(make([]byte, 0, cuckooFixedHeader+len(f.tables)+f.Slots()))
}

// UnmarshalBinary implements encoding.BinaryUnmarshaler. An error leaves f as it was.
func (f *Cuckoo) UnmarshalBinary(b []byte) error {
	if len(b) < cuckooFixedHeader {
		return errCuckooEncoding
	}
	header := min(cuckooFixedHeader+int(b[cuckooFixedHeader-1]), len(b))
	var g Cuckoo
	if err := g.unmarshalHeader(b[:header]); err != nil {
		return err
	}
	if len(b)-header != g.Slots() {
		return errCuckooEncoding
	}
	g.slots().SetRange(0, b[header:])
	*f = g
	return nil
}
