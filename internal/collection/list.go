package collection

import (
	"unsafe"

	"github.com/sketchdb/sketchdb/internal/codec"
)

// End is one end of a list.
type End bool

// The head, at index 0, and the tail.
const (
	Left  End = false
	Right End = true
)

// List is a double-ended queue in a ring buffer. The zero value is empty.
//
// Stored form: the number of elements, then each as its length and bytes, from
// left to right. Numbers are unsigned varints.
type List struct {
	ring         []string // its length is 0 or a power of two
	head, length int
	held         int // heap bytes of the elements
}

const smallestRing = 4

// elementSize is close to what the allocator gives for a string.
func elementSize(element string) int {
	if len(element) <= 24 {
		return (len(element) + 7) &^ 7
	}
	return (len(element) + 15) &^ 15
}

// Type returns "list".
func (l *List) Type() string { return "list" }

// Encoding returns what Redis 7.0 reports for every list.
func (l *List) Encoding() string { return "quicklist" }

// Size returns the bytes held.
func (l *List) Size() int {
	return int(unsafe.Sizeof(*l)) + len(l.ring)*int(unsafe.Sizeof("")) + l.held
}

// Len returns the number of elements. A nil list has none.
func (l *List) Len() int {
	if l == nil {
		return 0
	}
	return l.length
}

func (l *List) slot(i int) *string { return &l.ring[(l.head+i)&(len(l.ring)-1)] }

// At returns element i, which must exist.
func (l *List) At(i int) string { return *l.slot(i) }

// Index returns the index of the element that is n places from an end.
func (l *List) Index(from End, n int) int {
	if from == Right {
		return l.length - 1 - n
	}
	return n
}

// Set replaces element i, which must exist.
func (l *List) Set(i int, element string) {
	slot := l.slot(i)
	l.held += elementSize(element) - elementSize(*slot)
	*slot = element
}

// Push adds an element at an end.
func (l *List) Push(to End, element string) {
	if to == Left {
		l.Insert(0, element)
	} else {
		l.Insert(l.length, element)
	}
}

// Insert adds an element at index i, from 0 to Len, moving the shorter side.
func (l *List) Insert(i int, element string) {
	if l.length == len(l.ring) {
		l.resize(l.length + 1)
	}
	if i < l.length-i {
		l.head = (l.head - 1) & (len(l.ring) - 1)
		for j := range i {
			*l.slot(j) = l.At(j + 1)
		}
	} else {
		for j := l.length; j > i; j-- {
			*l.slot(j) = l.At(j - 1)
		}
	}
	*l.slot(i) = element
	l.length++
	l.held += elementSize(element)
}

// Pop removes and returns the element at an end of a list that is not empty.
func (l *List) Pop(from End) string {
	element := l.At(l.Index(from, 0))
	l.Drop(from, 1)
	return element
}

// Drop removes n elements, at most Len, from an end.
func (l *List) Drop(from End, n int) {
	for i := range n {
		l.Set(l.Index(from, i), "")
	}
	if l.length -= n; from == Left {
		l.head = (l.head + n) & (len(l.ring) - 1)
	}
	if len(l.ring) > smallestRing && l.length <= len(l.ring)/4 {
		l.resize(2 * l.length)
	}
}

// Find returns how many places from an end the nearest equal element is, or -1.
// It looks only at the places from start up to, but not including, stop.
func (l *List) Find(from End, element []byte, start, stop int) int {
	for n := start; n < min(stop, l.length); n++ {
		if l.At(l.Index(from, n)) == string(element) {
			return n
		}
	}
	return -1
}

// Remove removes up to limit equal elements, those nearest to an end, and
// returns how many. It touches nothing beyond the last of them.
func (l *List) Remove(from End, element []byte, limit int) (removed int) {
	last := -1
	for ; removed < limit; removed++ {
		n := l.Find(from, element, last+1, l.length)
		if n < 0 {
			break
		}
		last = n
	}
	// Swaps gather them at that end and keep the others in order.
	for n, free := last, last; n >= 0; n-- {
		if kept := l.slot(l.Index(from, n)); *kept != string(element) {
			to := l.slot(l.Index(from, free))
			*kept, *to = *to, *kept
			free--
		}
	}
	l.Drop(from, removed)
	return removed
}

func (l *List) resize(room int) {
	size := smallestRing
	for size < room {
		size *= 2
	}
	ring := make([]string, size)
	n := copy(ring[:l.length], l.ring[l.head:])
	copy(ring[n:l.length], l.ring)
	l.ring, l.head = ring, 0
}

// AppendBinary appends the stored form.
func (l *List) AppendBinary(b []byte) ([]byte, error) {
	b = codec.AppendUint(b, l.length)
	for i := range l.length {
		b = codec.AppendBytes(b, l.At(i))
	}
	return b, nil
}

// DecodeList reads the stored form of a list that is not empty. It keeps no
// part of b, which need not be trusted.
func DecodeList(b []byte) (*List, error) {
	r := codec.NewReader(b)
	count := r.Count()
	if count == 0 {
		return nil, codec.ErrMalformed
	}
	l := new(List)
	for l.length < count && r.Err() == nil {
		l.Push(Right, string(r.Bytes()))
	}
	if err := r.Close(); err != nil {
		return nil, err
	}
	return l, nil
}
