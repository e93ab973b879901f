package collection

import (
	"unsafe"

	"github.com/sketchdb/sketchdb/internal/codec"
)

// Hash maps fields to values. Its stored form is
//
//	count | count × (field | value)
//
// where count is an unsigned varint and a string follows its length.
type Hash struct{ dictionary[string] }

const maxListpackFields = 512

// Type returns "hash".
func (h *Hash) Type() string { return "hash" }

// Size estimates the bytes held.
func (h *Hash) Size() int { return int(unsafe.Sizeof(*h)) + h.heapSize() }

// Encoding returns the name of the encoding that Redis would use.
func (h *Hash) Encoding() string {
	if h.small() {
		return "listpack"
	}
	return "hashtable"
}

// Get returns the value of a field.
func (h *Hash) Get(field string) (value string, ok bool) { return h.get(field) }

// Value returns the value of the field at a position.
func (h *Hash) Value(position int) string { return h.items[position].value }

// Set sets a field and reports whether it is new.
func (h *Hash) Set(field, value string) bool {
	i := h.find(field)
	if i < 0 {
		h.insert(h.Len(), field, value)
	} else {
		h.text -= textSize(h.items[i].value)
		h.items[i].value = value
	}
	h.text += textSize(value)
	if h.Len() > maxListpackFields || max(len(field), len(value)) > maxListpackText {
		h.grow()
	}
	return i < 0
}

// Remove removes a field and reports whether it was there.
func (h *Hash) Remove(field string) bool {
	removed, ok := h.remove(field)
	h.text -= textSize(removed.value)
	return ok
}

// AppendBinary appends the stored form.
func (h *Hash) AppendBinary(b []byte) ([]byte, error) {
	b = codec.AppendUint(b, h.Len())
	for _, field := range h.items {
		b = codec.AppendBytes(codec.AppendBytes(b, field.name), field.value)
	}
	return b, nil
}

// DecodeHash reads the stored form, which it neither trusts nor keeps.
func DecodeHash(b []byte) (*Hash, error) {
	h := new(Hash)
	if err := decodeMembers(b, func(r *codec.Reader) bool { return h.Set(string(r.Bytes()), string(r.Bytes())) }); err != nil {
		return nil, err
	}
	return h, nil
}
