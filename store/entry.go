package store

import "unsafe"

// Object is any value but a string.
type Object interface {
	// Type is the name that the TYPE command gives.
	Type() string
	// Size is the number of bytes held. It takes constant time.
	Size() int
	// AppendBinary appends the stored form.
	AppendBinary(b []byte) ([]byte, error)
}

// Entry is a key with its value and expiry.
type Entry struct {
	key    string
	object Object // nil for a string
	bytes  []byte

	expiry int64 // Unix milliseconds, or 0
	size   int64 // as last added to the store's total

	position       int32 // in table.entries
	expiryPosition int32 // in table.expiring, or historyMark

	born, changed, captured uint32 // epochs
	usage                   uint32
}

// entryOverhead is an Entry and its share of a table's map and slice.
const entryOverhead = int(unsafe.Sizeof(Entry{})) + 48

// Key returns the key's name.
func (e *Entry) Key() string { return e.key }

// Object returns the value, or nil if it is a string.
func (e *Entry) Object() Object { return e.object }

// Bytes returns the value if it is a string.
func (e *Entry) Bytes() []byte { return e.bytes }

// Expiry returns when the key expires in Unix milliseconds, or 0 for never.
func (e *Entry) Expiry() int64 { return e.expiry }

// Size returns the bytes held by the key and its value.
func (e *Entry) Size() int64 {
	size := entryOverhead + (len(e.key)+7)&^7 + cap(e.bytes)
	if e.object != nil {
		size += e.object.Size()
	}
	return int64(size)
}

// Type returns the name of the value's type.
func (e *Entry) Type() string {
	if e.object == nil {
		return "string"
	}
	return e.object.Type()
}

func (e *Entry) expiredAt(now int64) bool { return e.expiry != 0 && e.expiry < now }

// keyBytes is for hashing the key without copying it.
func (e *Entry) keyBytes() []byte { return unsafe.Slice(unsafe.StringData(e.key), len(e.key)) }
