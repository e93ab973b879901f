// Package rollup keeps numbered buckets of any mergeable sketch under a tree
// of their unions, so that a range of buckets is covered by O(log n) sketches.
//
// The tree is a radix-8 trie over the bucket index with single-child chains
// removed, so empty time costs nothing. A fan-out of 8 adds a seventh to the
// memory of dense buckets and covers a range in a month of minutes with about
// 30 sketches.
//
// Trees are persistent: Freeze returns, in constant time, a copy that shares
// every node, and a later write copies the path it touches. One goroutine may
// write a tree while any number read its frozen copies.
package rollup

import (
	"math/bits"
	"unsafe"
)

const (
	fanoutBits = 3
	fanout     = 1 << fanoutBits

	// End is one past the highest bucket index: it has room for every second
	// up to the year 9999.
	End      = 1 << (fanoutBits * (maxDepth - 1))
	maxDepth = 14
)

// Sketch is what a bucket holds. All sketches of one tree must merge with
// each other, and their zero value stands for no sketch.
type Sketch[S any] interface {
	comparable
	AddHash(hash uint64) bool
	Covers(hash uint64) bool
	Merge(others ...S) (bool, error)
	Clone() S
	Size() int
}

// node is a bucket (level 0) or the parent of at least two nodes, which may be
// of any lower level.
type node[S Sketch[S]] struct {
	first int64 // the node spans 8^level indexes from here
	level uint8
	// A frozen tree may be reading the sketch. Most changes to a bucket leave the
	// rollups above it as they are, so each is copied only when it must change.
	borrowed bool
	// What a query reads to cover the node, as of its last review, and only as
	// far as review cares.
	parts    uint8
	weight   uint32
	version  uint64 // the tree's version when this node last changed
	sketch   S      // a parent has one only where it saves work
	children *[fanout]*node[S]
}

func (n *node[S]) end() int64 { return n.first + 1<<(fanoutBits*n.level) }

func (n *node[S]) spans(index int64) bool {
	return (index^n.first)>>(fanoutBits*n.level) == 0
}

func (n *node[S]) slot(index int64) **node[S] {
	return &n.children[index>>(fanoutBits*(n.level-1))&(fanout-1)]
}

func (n *node[S]) hasSketch() bool {
	var none S
	return n.sketch != none
}

func (n *node[S]) size() int {
	size := (int(unsafe.Sizeof(*n)) + 15) &^ 15
	if n.children != nil {
		size += int(unsafe.Sizeof(*n.children))
	}
	if n.hasSketch() {
		size += n.sketch.Size()
	}
	return size
}

// Tree is a set of buckets. The zero value is empty.
type Tree[S Sketch[S]] struct {
	root    *node[S]
	version uint64 // nodes of an older version are shared, and never written
	buckets int
	size    int
}

// New returns an empty tree whose changes count as made at a version.
func New[S Sketch[S]](version uint64) Tree[S] { return Tree[S]{version: version} }

// Len returns the number of buckets.
func (t *Tree[S]) Len() int { return t.buckets }

// Size returns the bytes held by buckets and rollups.
func (t *Tree[S]) Size() int { return t.size }

// Version orders changes: see Changes.
func (t *Tree[S]) Version() uint64 { return t.version }

// Freeze returns an independent copy. Either tree may be written afterwards.
func (t *Tree[S]) Freeze() Tree[S] {
	t.version++
	return *t
}

// path lists the nodes from the root down to a bucket.
type path[S Sketch[S]] struct {
	nodes [maxDepth]*node[S]
	depth int // of the bucket
}

// find returns the bucket at index, or nil.
func (t *Tree[S]) find(index int64, p *path[S]) *node[S] {
	p.depth = 0
	for n := t.root; n != nil && n.spans(index); n = *n.slot(index) {
		if n.level == 0 {
			return n
		}
		p.nodes[p.depth] = n
		p.depth++
	}
	return nil
}

// open owns the path to index and returns its bucket, which has no sketch if it
// is new.
func (t *Tree[S]) open(index int64, p *path[S]) *node[S] {
	p.depth = 0
	for slot := &t.root; ; {
		switch n := *slot; {
		case n == nil:
			*slot = t.newNode(index, 0)
			t.buckets++
		case !n.spans(index):
			level := (bits.Len64(uint64(index^n.first)) + fanoutBits - 1) / fanoutBits
			parent := t.newNode(index, uint8(level))
			*parent.slot(n.first) = n
			*slot = parent
		default:
			*slot = t.own(n)
		}
		n := *slot
		if n.level == 0 {
			return n
		}
		p.nodes[p.depth] = n
		p.depth++
		slot = n.slot(index)
	}
}

func (t *Tree[S]) newNode(index int64, level uint8) *node[S] {
	n := &node[S]{first: index &^ (1<<(fanoutBits*level) - 1), level: level, version: t.version}
	if level > 0 {
		n.children = new([fanout]*node[S])
	}
	t.size += n.size()
	return n
}

// own returns n, or a copy of it if a frozen tree may be reading it.
func (t *Tree[S]) own(n *node[S]) *node[S] {
	if n.version == t.version {
		return n
	}
	owned := *n
	owned.version, owned.borrowed = t.version, n.hasSketch()
	if n.children != nil {
		children := *n.children
		owned.children = &children
	}
	return &owned
}

// ownSketch comes before any change to the sketch of an owned node.
func (t *Tree[S]) ownSketch(n *node[S]) {
	if n.borrowed {
		t.setSketch(n, n.sketch.Clone())
	}
}

func (t *Tree[S]) setSketch(n *node[S], sketch S) {
	t.size -= n.size()
	n.sketch, n.borrowed = sketch, false
	t.size += n.size()
}
