package rollup

import "iter"

// Cover appends to parts the fewest sketches whose union is that of the
// buckets in [from, to). They are the tree's own: read them before the next
// write.
func (t *Tree[S]) Cover(from, to int64, parts []S) []S {
	if t.root == nil || from >= to || to <= t.root.first || t.root.end() <= from {
		return parts
	}
	return t.root.cover(from, to, parts)
}

// cover requires n to overlap the range.
func (n *node[S]) cover(from, to int64, parts []S) []S {
	if from <= n.first && n.end() <= to && n.hasSketch() {
		return append(parts, n.sketch)
	}
	// Choosing slots by arithmetic leaves the other children out of the cache.
	shift := fanoutBits * (n.level - 1)
	low := (max(from, n.first) - n.first) >> shift
	high := (min(to, n.end()) - 1 - n.first) >> shift
	for _, child := range n.children[low : high+1] {
		if child != nil && child.first < to && from < child.end() {
			parts = child.cover(from, to, parts)
		}
	}
	return parts
}

// Bounds returns the indexes of the first and last bucket.
func (t *Tree[S]) Bounds() (first, last int64, ok bool) {
	if t.root == nil {
		return 0, 0, false
	}
	return t.root.outermost(0, 1), t.root.outermost(fanout-1, -1), true
}

func (n *node[S]) outermost(start, step int) int64 {
	for n.level > 0 {
		i := start
		for n.children[i] == nil {
			i += step
		}
		n = n.children[i]
	}
	return n.first
}

// Next returns the index of the first bucket at or after from.
func (t *Tree[S]) Next(from int64) (index int64, ok bool) { return t.root.next(from) }

func (n *node[S]) next(from int64) (int64, bool) {
	switch {
	case n == nil || n.end() <= from:
		return 0, false
	case from <= n.first:
		return n.outermost(0, 1), true
	}
	for _, child := range n.children[(from-n.first)>>(fanoutBits*(n.level-1)):] {
		if index, ok := child.next(from); ok {
			return index, true
		}
	}
	return 0, false
}

// Run is a stretch of indexes: one bucket and its sketch, or, with no sketch,
// any number of buckets that did not change.
type Run[S any] struct {
	From, To int64
	Sketch   S
}

// Changes yields, in order, what turns the copy that Freeze returned at
// version since into this tree. No bucket lies between two runs. From version
// 0, every run is a bucket.
func (t *Tree[S]) Changes(since uint64) iter.Seq[Run[S]] {
	return func(yield func(Run[S]) bool) { t.root.changes(since, yield) }
}

func (n *node[S]) changes(since uint64, yield func(Run[S]) bool) bool {
	switch {
	case n == nil:
		return true
	case n.version < since:
		return yield(Run[S]{From: n.first, To: n.end()})
	case n.level == 0:
		return yield(Run[S]{From: n.first, To: n.end(), Sketch: n.sketch})
	}
	for _, child := range n.children {
		if !child.changes(since, yield) {
			return false
		}
	}
	return true
}
