package store

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/sketchdb/sketchdb/internal/codec"
	"github.com/sketchdb/sketchdb/internal/collection"
	"github.com/sketchdb/sketchdb/sketch"
)

// A layer is a sequence of records:
//
//	tag (1 byte) | length of the body (5 bytes, little-endian) | body
//
// In a body, numbers are unsigned varints and a key is its length and bytes.
// Checksums are the business of whatever holds the layer.
const (
	recordFormat = 'F' // format version; comes first
	recordClear  = 'C' // database to empty
	recordSelect = 'S' // database of the keys that follow
	recordDelete = 'D' // key
	recordKey    = 'K' // key, expiry, kind, value: replaces the key
	recordUpdate = 'U' // the same, but the key keeps its parts
	recordPart   = 'P' // one part of the last key
	recordEnd    = 'Z' // 0; comes last

	recordHeaderSize = 6
	layerFormat      = 1
)

// kinds are the types of object. A kind's stored number is its index plus one,
// and 0 is a string, so new kinds go at the end.
var kinds = []struct {
	name   string
	decode func([]byte) (Object, error)
}{
	{windowType, decodeWindow},
	{"list", func(b []byte) (Object, error) { return collection.DecodeList(b) }},
	{"hash", func(b []byte) (Object, error) { return collection.DecodeHash(b) }},
	{"set", func(b []byte) (Object, error) { return collection.DecodeSet(b) }},
	{"zset", func(b []byte) (Object, error) { return collection.DecodeSortedSet(b) }},
	{"trie", decodeTrie},
	{new(Bloom).Type(), decodePaged[sketch.Bloom]},
	{new(Cuckoo).Type(), decodePaged[sketch.Cuckoo]},
	{new(CountMin).Type(), decodePaged[sketch.CountMin]},
	{new(TopK).Type(), decodePaged[sketch.TopK]},
}

func kindOf(object Object) int {
	if object == nil {
		return 0
	}
	name := object.Type()
	for i, kind := range kinds {
		if kind.name == name {
			return i + 1
		}
	}
	panic("store: no stored form for type " + name)
}

// appendValue appends a kind and then object, or bytes if that is nil.
func appendValue(b []byte, object Object, bytes []byte) ([]byte, error) {
	b = codec.AppendUint(b, kindOf(object))
	if object == nil {
		return append(b, bytes...), nil
	}
	return object.AppendBinary(b)
}

func decodeValue(r *codec.Reader) (object Object, bytes []byte, err error) {
	kind := r.Uint(math.MaxInt32)
	switch {
	case r.Err() != nil:
		return nil, nil, r.Err()
	case kind == 0:
		return nil, append([]byte(nil), r.Rest()...), nil
	case kind > int64(len(kinds)):
		return nil, nil, fmt.Errorf("value of type %d was written by a newer SketchDB; upgrade to read it", kind)
	}
	object, err = kinds[kind-1].decode(r.Rest())
	return object, nil, err
}

func cloneObject(object Object) (Object, error) {
	switch o := object.(type) {
	case nil:
		return nil, nil
	case parted:
		return o.freeze(), nil
	}
	b, err := object.AppendBinary(nil)
	if err != nil {
		return nil, err
	}
	return kinds[kindOf(object)-1].decode(b)
}

func beginRecord(b []byte, tag byte) []byte { return append(b, tag, 0, 0, 0, 0, 0) }

// endRecord fills in the length of the record that began at b[start].
func endRecord(b []byte, start int) []byte {
	length := uint64(len(b) - start - recordHeaderSize)
	binary.LittleEndian.PutUint32(b[start+1:], uint32(length))
	b[start+5] = byte(length >> 32)
	return b
}

func appendKeyRecord(b []byte, tag byte, key string, expiry int64, object Object, bytes []byte) ([]byte, error) {
	start := len(b)
	b = codec.AppendUint(codec.AppendBytes(beginRecord(b, tag), key), expiry)
	b, err := appendValue(b, object, bytes)
	if err != nil {
		return nil, fmt.Errorf("key %.100q: %w", key, err)
	}
	return endRecord(b, start), nil
}

// layerWriter writes records until its first error.
type layerWriter struct {
	w       *bufio.Writer
	scratch []byte
	written int64
	err     error
}

func (l *layerWriter) write(b []byte) {
	if l.err == nil {
		_, l.err = l.w.Write(b)
		l.written += int64(len(b))
	}
}

func (l *layerWriter) record(tag byte, number int64) {
	l.scratch = endRecord(codec.AppendUint(beginRecord(l.scratch[:0], tag), number), 0)
	l.write(l.scratch)
}

func (l *layerWriter) deletion(key string) {
	l.scratch = endRecord(codec.AppendBytes(beginRecord(l.scratch[:0], recordDelete), key), 0)
	l.write(l.scratch)
}

func (l *layerWriter) parted(w frozenKey) {
	if l.err != nil {
		return
	}
	tag := byte(recordKey)
	if w.since > 0 {
		tag = recordUpdate
	}
	if l.scratch, l.err = appendKeyRecord(l.scratch[:0], tag, w.key, w.expiry, w.frozen, nil); l.err != nil {
		return
	}
	l.write(l.scratch)
	l.scratch = beginRecord(l.scratch[:0], recordPart)
	l.err = w.frozen.encodeParts(w.since, l.scratch, func(record []byte) error {
		l.write(endRecord(record, 0))
		return l.err
	})
}

func (l *layerWriter) flush() error {
	if l.err == nil {
		l.err = l.w.Flush()
	}
	return l.err
}
