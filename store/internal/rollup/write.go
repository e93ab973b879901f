package rollup

// A parent keeps a rollup only if a query would otherwise read at least
// minParts sketches weighing more than one dense HyperLogLog. Below that a
// rollup saves little time, and for sparse buckets it would double the memory.
const (
	minParts  = 4
	minWeight = 8 << 10
	// partWeight is the cost of reaching a sketch, in bytes read.
	partWeight = 128
)

// Add adds hashes to the bucket at index, which empty makes if it is missing,
// and reports whether the bucket changed.
func (t *Tree[S]) Add(index int64, hashes []uint64, empty func() S) bool {
	var p path[S]
	bucket := t.find(index, &p)
	sizeBefore := t.size
	if bucket == nil || bucket.version != t.version {
		// Opening a bucket copies it and marks it changed, so look first.
		for bucket != nil && len(hashes) > 0 && bucket.sketch.Covers(hashes[0]) {
			hashes = hashes[1:]
		}
		if len(hashes) == 0 {
			return false
		}
		if bucket = t.open(index, &p); !bucket.hasSketch() {
			t.setSketch(bucket, empty())
		}
	}

	t.ownSketch(bucket)
	changed := false
	bucketSize := bucket.sketch.Size()
	for _, hash := range hashes {
		if bucket.sketch.AddHash(hash) {
			changed = true
			t.addToRollups(&p, hash)
		}
	}
	if changed {
		if t.size += bucket.sketch.Size() - bucketSize; t.size != sizeBefore {
			t.reviewPath(&p, bucket)
		}
	}
	return changed
}

// addToRollups stops at the first rollup that already covers hash: those above
// it hold supersets.
func (t *Tree[S]) addToRollups(p *path[S], hash uint64) {
	for i := p.depth - 1; i >= 0; i-- {
		n := p.nodes[i]
		if !n.hasSketch() {
			continue
		}
		if n.borrowed && n.sketch.Covers(hash) {
			return
		}
		t.ownSketch(n)
		before := n.sketch.Size()
		if !n.sketch.AddHash(hash) {
			return
		}
		t.size += n.sketch.Size() - before
	}
}

// Merge merges sources into the bucket at index, which empty makes if it is
// missing, and reports whether the bucket changed.
func (t *Tree[S]) Merge(index int64, sources []S, empty func() S) bool {
	var p path[S]
	bucket := t.open(index, &p)
	if !bucket.hasSketch() {
		t.setSketch(bucket, empty())
	}
	if !t.mergeInto(bucket, sources) {
		t.reviewPath(&p, bucket) // it may be new
		return false
	}
	merged := []S{bucket.sketch}
	for i := p.depth - 1; i >= 0; i-- {
		if n := p.nodes[i]; n.hasSketch() && !t.mergeInto(n, merged) {
			break
		}
	}
	t.reviewPath(&p, bucket)
	return true
}

func (t *Tree[S]) mergeInto(n *node[S], sources []S) bool {
	t.ownSketch(n)
	before := n.sketch.Size()
	changed, err := n.sketch.Merge(sources...)
	if err != nil {
		panic("rollup: sketches of one tree do not merge: " + err.Error())
	}
	t.size += n.sketch.Size() - before
	return changed
}

// Put replaces the bucket at index. Like Drop it discards the rollups above:
// ranges stay right, but are slow until Settle.
func (t *Tree[S]) Put(index int64, sketch S) {
	var p path[S]
	var none S
	bucket := t.open(index, &p)
	t.setSketch(bucket, sketch)
	t.review(bucket)
	for _, n := range p.nodes[:p.depth] {
		if n.hasSketch() {
			t.setSketch(n, none)
		}
	}
}

// Drop removes the buckets in [from, to) and returns how many there were.
func (t *Tree[S]) Drop(from, to int64) int {
	before := t.buckets
	if from < to {
		t.root = t.drop(t.root, from, to)
	}
	return before - t.buckets
}

// drop returns what takes the place of n.
func (t *Tree[S]) drop(n *node[S], from, to int64) *node[S] {
	if n == nil || to <= n.first || n.end() <= from {
		return n
	}
	if n.level == 0 {
		t.buckets--
		t.size -= n.size()
		return nil
	}
	before := t.buckets
	var children [fanout]*node[S]
	var survivor *node[S]
	survivors := 0
	for i, child := range n.children {
		if children[i] = t.drop(child, from, to); children[i] != nil {
			survivor = children[i]
			survivors++
		}
	}
	if t.buckets == before {
		return n
	}
	t.size -= n.size()
	if survivors < 2 {
		return survivor
	}
	parent := t.newNode(n.first, n.level)
	*parent.children = children
	return parent
}

// Settle rebuilds the rollups that Put and Drop discarded since the last
// Freeze.
func (t *Tree[S]) Settle() { t.settle(t.root) }

func (t *Tree[S]) settle(n *node[S]) {
	if n == nil || n.hasSketch() || n.version != t.version {
		return
	}
	for _, child := range n.children {
		t.settle(child)
	}
	t.review(n)
}

func (t *Tree[S]) reviewPath(p *path[S], bucket *node[S]) {
	t.review(bucket)
	for i := p.depth - 1; i >= 0; i-- {
		t.review(p.nodes[i])
	}
}

// review weighs n, whose children are up to date, and gives it a rollup if it
// has earned one.
func (t *Tree[S]) review(n *node[S]) {
	if !n.hasSketch() {
		n.parts, n.weight = 0, 0
		for _, child := range n.children {
			if child != nil {
				n.parts, n.weight = min(n.parts+child.parts, minParts), min(n.weight+child.weight, minWeight+1)
			}
		}
		if n.parts < minParts || n.weight <= minWeight {
			return
		}
		parts := n.cover(n.first, n.end(), nil)
		t.setSketch(n, parts[0].Clone())
		t.mergeInto(n, parts[1:])
	}
	n.parts, n.weight = 1, uint32(min(n.sketch.Size()+partWeight, minWeight+1))
}
