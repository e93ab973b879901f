package store

import (
	"container/heap"
	"slices"

	"github.com/sketchdb/sketchdb/sketch"
)

// table holds the keys of one database in one shard.
//
// Beside the map is a dense slice, from which an entry is removed by moving
// the last one into its place. Entries only ever move down, so a walk from the
// top meets every key that outlives it, however often it pauses. SCAN and
// snapshots rely on that.
type table struct {
	byKey    map[string]*Entry
	entries  []*Entry
	expiring expiryHeap
	used     int64
	history  int                 // windowed keys with no expiry
	windows  sketch.Trie         // the names of windowed keys
	ahead    map[*Entry]struct{} // the windows that the clock can age

	changed uint32     // the epoch of the last change
	deleted []deletion // since the last committed snapshot
	cut     *tableCut  // while a snapshot has yet to finish with this table
}

// deletion is a key that a snapshot on disk may still hold.
type deletion struct {
	key   string
	epoch uint32
}

func (t *table) insert(e *Entry) {
	if t.byKey == nil {
		t.byKey = make(map[string]*Entry)
	}
	t.byKey[e.key] = e
	e.position = int32(len(t.entries))
	t.entries = append(t.entries, e)
}

func (t *table) remove(e *Entry) {
	delete(t.byKey, e.key)
	t.unclassify(e)
	t.unindex(e)
	last := len(t.entries) - 1
	moved := t.entries[last]
	t.entries[e.position], moved.position = moved, e.position
	t.entries[last] = nil
	t.entries = t.entries[:last]
	if e.expiry != 0 {
		heap.Remove(&t.expiring, int(e.expiryPosition))
	}
	if cap(t.entries) > 1024 && len(t.entries) < cap(t.entries)/8 {
		t.shrink()
	}
}

// shrink gives back the room of deleted keys, which a Go map never does.
func (t *table) shrink() {
	t.entries = slices.Clone(t.entries)
	t.expiring = slices.Clone(t.expiring)
	t.byKey = make(map[string]*Entry, len(t.entries))
	for _, e := range t.entries {
		t.byKey[e.key] = e
	}
}

func (t *table) setExpiry(e *Entry, at int64) {
	before := e.expiry
	e.expiry = at
	switch {
	case at == before:
	case before == 0:
		t.unclassify(e)
		heap.Push(&t.expiring, e)
	case at == 0:
		heap.Remove(&t.expiring, int(e.expiryPosition))
	default:
		heap.Fix(&t.expiring, int(e.expiryPosition))
	}
}

// expiryHeap has the key that expires first on top.
type expiryHeap []*Entry

func (h expiryHeap) Len() int           { return len(h) }
func (h expiryHeap) Less(i, j int) bool { return h[i].expiry < h[j].expiry }

func (h expiryHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].expiryPosition, h[j].expiryPosition = int32(i), int32(j)
}

func (h *expiryHeap) Push(x any) {
	e := x.(*Entry)
	e.expiryPosition = int32(len(*h))
	*h = append(*h, e)
}

func (h *expiryHeap) Pop() any {
	last := len(*h) - 1
	e := (*h)[last]
	(*h)[last] = nil
	*h = (*h)[:last]
	return e
}
