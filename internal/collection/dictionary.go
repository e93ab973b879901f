// Package collection holds Redis's hashes, sets, sorted sets and lists. The
// zero value of each is empty. None is safe for concurrent use: each belongs to
// one key, and is guarded by the lock of that key's shard.
package collection

import (
	"errors"
	"slices"
	"unsafe"

	"github.com/sketchdb/sketchdb/internal/codec"
)

// dictionary maps names to values, which it keeps in a dense slice.
//
// While small it is searched linearly and keeps its order. Once its owner calls
// grow it has an index for good, and an item is removed by moving the last one
// into its place. Items then only ever move down, so a walk from the top meets
// every item that outlives it, however often it pauses.
type dictionary[V any] struct {
	items []item[V]
	index map[string]int // nil while small
	text  int            // heap bytes of the strings
}

type item[V any] struct {
	value V // first, as Go pads a final field of no size
	name  string
}

const (
	// indexSlotSize is a map's slot of 25 bytes at its average load.
	indexSlotSize = 36
	// maxListpackText is the longest string that Redis keeps in a listpack.
	maxListpackText = 64
)

func textSize(s string) int { return (len(s) + 7) &^ 7 }

// Len returns the number of members.
func (d *dictionary[V]) Len() int { return len(d.items) }

// Name returns the member at a position from 0 to Len()-1.
func (d *dictionary[V]) Name(position int) string { return d.items[position].name }

// Has reports whether name is a member.
func (d *dictionary[V]) Has(name string) bool { return d.find(name) >= 0 }

// Scan returns the positions [from, to) of about count members, and the cursor
// that continues the walk. A walk starts and ends with cursor 0.
func (d *dictionary[V]) Scan(cursor uint64, count int64) (from, to int, next uint64) {
	to = len(d.items)
	if d.small() {
		return 0, to, 0
	}
	if cursor != 0 && cursor < uint64(to) {
		to = int(cursor)
	}
	from = to - int(min(count, int64(to)))
	return from, to, uint64(from)
}

func (d *dictionary[V]) small() bool { return d.index == nil }

func (d *dictionary[V]) heapSize() int {
	slot := int(unsafe.Sizeof(item[V]{}))
	if !d.small() {
		slot += indexSlotSize
	}
	return cap(d.items)*slot + d.text
}

// find returns the position of name, or -1.
func (d *dictionary[V]) find(name string) int {
	if i, ok := d.index[name]; ok {
		return i
	}
	if d.small() {
		for i := range d.items {
			if d.items[i].name == name {
				return i
			}
		}
	}
	return -1
}

func (d *dictionary[V]) get(name string) (value V, ok bool) {
	if i := d.find(name); i >= 0 {
		return d.items[i].value, true
	}
	return value, false
}

// insert adds a new name at a position, which must be Len() unless d is small.
func (d *dictionary[V]) insert(position int, name string, value V) {
	d.items = slices.Insert(d.items, position, item[V]{value, name})
	d.text += textSize(name)
	if !d.small() {
		d.index[name] = position
	}
}

func (d *dictionary[V]) remove(name string) (removed item[V], ok bool) {
	i, last := d.find(name), len(d.items)-1
	if i < 0 {
		return removed, false
	}
	removed = d.items[i]
	d.text -= textSize(name)
	if !d.small() {
		d.items[i] = d.items[last]
		d.index[d.items[i].name] = i
		delete(d.index, name)
		i = last
	}
	d.items = slices.Delete(d.items, i, i+1)
	if cap(d.items) > 32 && len(d.items) < cap(d.items)/4 {
		d.shrink()
	}
	return removed, true
}

// shrink gives back the room of removed items, which a Go map never does.
func (d *dictionary[V]) shrink() {
	d.items = append([]item[V](nil), d.items...)
	if !d.small() {
		d.index = nil
		d.grow()
	}
}

func (d *dictionary[V]) grow() {
	if d.small() {
		d.index = make(map[string]int, len(d.items))
		for i := range d.items {
			d.index[d.items[i].name] = i
		}
	}
}

// decodeMembers reads a count and then calls add that many times, to read one
// member and report whether it was new.
func decodeMembers(b []byte, add func(*codec.Reader) bool) error {
	r := codec.NewReader(b)
	n := r.Count()
	if n == 0 && r.Err() == nil {
		return errors.New("collection has no members")
	}
	for ; n > 0 && r.Err() == nil; n-- {
		if !add(&r) && r.Err() == nil {
			return errors.New("collection has a member twice")
		}
	}
	return r.Close()
}
