package collection

import (
	"sort"
	"strconv"
	"unsafe"

	"github.com/sketchdb/sketchdb/internal/codec"
)

// Set is a set of strings. Its stored form is
//
//	count | count × member
//
// where count is an unsigned varint and a member follows its length.
type Set struct {
	dictionary[struct{}]
	// hashed is set once Redis would no longer use an intset. Until then the
	// members are in numeric order.
	hashed bool
}

const (
	maxIntsetMembers = 512
	// maxUnindexedMembers spares a small set of strings the memory of a map.
	maxUnindexedMembers = 32
)

// Type returns "set".
func (s *Set) Type() string { return "set" }

// Size estimates the bytes held.
func (s *Set) Size() int { return int(unsafe.Sizeof(*s)) + s.heapSize() }

// Encoding returns the name of the encoding that Redis would use.
func (s *Set) Encoding() string {
	if s.hashed {
		return "hashtable"
	}
	return "intset"
}

// Add adds a member and reports whether it is new.
func (s *Set) Add(member string) bool {
	if s.Has(member) {
		return false
	}
	position := s.Len()
	if !s.hashed {
		n, ok := canonicalInteger(member)
		if s.hashed = !ok || s.Len() == maxIntsetMembers; !s.hashed {
			position = sort.Search(s.Len(), func(i int) bool {
				other, _ := canonicalInteger(s.Name(i))
				return other > n
			})
		}
	}
	s.insert(position, member, struct{}{})
	if s.hashed && s.Len() > maxUnindexedMembers {
		s.grow()
	}
	return true
}

// canonicalInteger accepts only the text that an integer prints as.
func canonicalInteger(text string) (int64, bool) {
	var scratch [20]byte
	if len(text) > len(scratch) {
		return 0, false
	}
	n, err := strconv.ParseInt(text, 10, 64)
	return n, err == nil && string(strconv.AppendInt(scratch[:0], n, 10)) == text
}

// Remove removes a member and reports whether it was there.
func (s *Set) Remove(member string) bool {
	_, ok := s.remove(member)
	return ok
}

// AppendBinary appends the stored form.
func (s *Set) AppendBinary(b []byte) ([]byte, error) {
	b = codec.AppendUint(b, s.Len())
	for _, member := range s.items {
		b = codec.AppendBytes(b, member.name)
	}
	return b, nil
}

// DecodeSet reads the stored form, which it neither trusts nor keeps.
func DecodeSet(b []byte) (*Set, error) {
	s := new(Set)
	if err := decodeMembers(b, func(r *codec.Reader) bool { return s.Add(string(r.Bytes())) }); err != nil {
		return nil, err
	}
	return s, nil
}
