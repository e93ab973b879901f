// Package codec writes and reads the fields of stored records: varints and
// length-prefixed byte strings.
package codec

import (
	"encoding/binary"
	"errors"
)

// ErrMalformed reports a field that is cut short or out of range, or bytes
// left over after the last field.
var ErrMalformed = errors.New("malformed record")

// AppendUint appends a number that is not negative.
func AppendUint[N int | int64 | uint64](b []byte, n N) []byte {
	return binary.AppendUvarint(b, uint64(n))
}

// AppendBytes appends s after its length.
func AppendBytes[S string | []byte](b []byte, s S) []byte {
	return append(AppendUint(b, len(s)), s...)
}

// Reader takes fields off the front of a record. After the first failure
// every field is zero, so callers check once, with Err or Close.
type Reader struct {
	rest   []byte
	failed bool
}

// NewReader reads b. The byte strings it returns point into b.
func NewReader(b []byte) Reader { return Reader{rest: b} }

// Fail marks the record as malformed.
func (r *Reader) Fail() { r.rest, r.failed = nil, true }

// Uint reads a number from 0 to limit.
func (r *Reader) Uint(limit int64) int64 {
	n, size := binary.Uvarint(r.rest)
	if size <= 0 || limit < 0 || n > uint64(limit) {
		r.Fail()
		return 0
	}
	r.rest = r.rest[size:]
	return int64(n)
}

// Count reads how many items follow. Each takes a byte at least, so a damaged
// count cannot make the caller allocate more than the record's size.
func (r *Reader) Count() int { return int(r.Uint(int64(len(r.rest)) - 1)) }

// Take reads n bytes, or returns nil.
func (r *Reader) Take(n int) []byte {
	if n > len(r.rest) {
		r.Fail()
		return nil
	}
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

// Bytes reads a byte string.
func (r *Reader) Bytes() []byte { return r.Take(r.Count()) }

// Rest reads all that is left.
func (r *Reader) Rest() []byte { return r.Take(len(r.rest)) }

// More reports whether any bytes are left.
func (r *Reader) More() bool { return len(r.rest) > 0 }

// Err reports whether a field failed.
func (r *Reader) Err() error {
	if r.failed {
		return ErrMalformed
	}
	return nil
}

// Close is Err, and also fails if bytes are left.
func (r *Reader) Close() error {
	if r.More() {
		r.Fail()
	}
	return r.Err()
}
