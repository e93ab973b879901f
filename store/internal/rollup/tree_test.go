package rollup

import (
	"maps"
	"math/rand/v2"
	"testing"
)

// exact is a sketch with no error, heavy enough to earn rollups quickly.
type exact struct{ set map[uint64]bool }

func newExact() *exact { return &exact{set: map[uint64]bool{}} }

func (e *exact) Covers(h uint64) bool { return e.set[h] }
func (e *exact) Clone() *exact        { return &exact{set: maps.Clone(e.set)} }
func (e *exact) Size() int            { return 400 * len(e.set) }

func (e *exact) AddHash(h uint64) bool {
	had := e.set[h]
	e.set[h] = true
	return !had
}

func (e *exact) Merge(others ...*exact) (bool, error) {
	before := len(e.set)
	for _, o := range others {
		maps.Copy(e.set, o.set)
	}
	return len(e.set) > before, nil
}

type model map[int64]*exact

func (m model) clone() model {
	c := model{}
	for i, s := range m {
		c[i] = s.Clone()
	}
	return c
}

func union(parts []*exact) map[uint64]bool {
	u := newExact()
	_, _ = u.Merge(parts...)
	return u.set
}

// check verifies the tree's invariants and that it holds exactly want.
func check(t *testing.T, tree *Tree[*exact], want model) {
	t.Helper()
	size, buckets := 0, 0
	var walk func(n *node[*exact]) []*exact
	walk = func(n *node[*exact]) []*exact {
		size += n.size()
		if n.level == 0 {
			buckets++
			if want[n.first] == nil || !maps.Equal(n.sketch.set, want[n.first].set) {
				t.Fatalf("bucket %d differs from the model", n.first)
			}
			return []*exact{n.sketch}
		}
		var below []*exact
		children := 0
		for _, c := range n.children {
			if c != nil {
				children++
				if *n.slot(c.first) != c || !n.spans(c.first) || c.level >= n.level || c.version > n.version {
					t.Fatalf("node %d/%d is misplaced", c.first, c.level)
				}
				below = append(below, walk(c)...)
			}
		}
		if children < 2 {
			t.Fatalf("node %d/%d has %d children", n.first, n.level, children)
		}
		if n.hasSketch() && !maps.Equal(n.sketch.set, union(below)) {
			t.Fatalf("rollup %d/%d is not the merge of its buckets", n.first, n.level)
		}
		parts, weight := n.cover(n.first, n.end(), nil), 0
		for _, part := range parts {
			weight += part.Size() + partWeight
		}
		if len(parts) >= minParts && weight > minWeight {
			t.Fatalf("node %d/%d takes %d sketches of %d bytes, and has no rollup", n.first, n.level, len(parts), weight)
		}
		return below
	}
	if tree.root != nil {
		walk(tree.root)
	}
	if size != tree.Size() || buckets != tree.Len() || buckets != len(want) {
		t.Fatalf("size %d, buckets %d; the tree says %d, %d; the model has %d", size, buckets, tree.Size(), tree.Len(), len(want))
	}
}

func TestRandomOperationsAgainstAModel(t *testing.T) {
	for seed := range uint64(12) {
		r := rand.New(rand.NewPCG(seed, 1))
		span := []int64{20, 600, End}[seed%3]
		var tree, saved, frozen Tree[*exact]
		var since uint64
		want, wantFrozen := model{}, model{}
		for step := range 1200 {
			from, to := r.Int64N(span), r.Int64N(span)
			switch op := r.IntN(100); {
			case op < 70:
				if want[from] == nil {
					want[from] = newExact()
				}
				h := r.Uint64N(300)
				var changed bool
				if op < 60 {
					changed = tree.Add(from, []uint64{h}, newExact)
				} else {
					changed = tree.Merge(from, []*exact{{set: map[uint64]bool{h: true}}}, newExact)
				}
				if changed != want[from].AddHash(h) {
					t.Fatalf("seed %d step %d: changed = %v", seed, step, changed)
				}
			case op < 73:
				to = from + to/8
				before := len(want)
				maps.DeleteFunc(want, func(i int64, _ *exact) bool { return from <= i && i < to })
				if got := tree.Drop(from, to); got != before-len(want) {
					t.Fatalf("seed %d step %d: dropped %d, want %d", seed, step, got, before-len(want))
				}
				tree.Settle()
			case op < 76:
				check(t, &frozen, wantFrozen)
				frozen, wantFrozen = tree.Freeze(), want.clone()
				next := int64(0)
				for run := range frozen.Changes(since) {
					saved.Drop(next, run.From)
					if next = run.To; run.Sketch != nil {
						saved.Put(run.From, run.Sketch.Clone())
					}
				}
				saved.Drop(next, End)
				saved.Settle()
				since = frozen.Version()
				check(t, &saved, want)
			default:
				var inside []*exact
				for i, s := range want {
					if from <= i && i < to {
						inside = append(inside, s)
					}
				}
				if !maps.Equal(union(tree.Cover(from, to, nil)), union(inside)) {
					t.Fatalf("seed %d step %d: wrong cover of [%d, %d)", seed, step, from, to)
				}
			}
		}
		check(t, &tree, want)
	}
}

func TestWorkIsLogarithmic(t *testing.T) {
	var tree Tree[*exact]
	const start, buckets = 29_000_003, 20_000
	for i := range int64(buckets) {
		tree.Add(start+i, []uint64{1, 2, 3}, newExact)
	}
	if first, last, _ := tree.Bounds(); first != start || last != start+buckets-1 {
		t.Errorf("bounds %d, %d", first, last)
	}
	r := rand.New(rand.NewPCG(1, 1))
	for range 1000 {
		from := start + r.Int64N(buckets)
		if parts := tree.Cover(from, from+r.Int64N(buckets), nil); len(parts) > 2*(fanout-1)*5 {
			t.Fatalf("%d parts", len(parts))
		}
	}

	since := func() uint64 { f := tree.Freeze(); return f.Version() }()
	tree.Add(start+7, []uint64{1}, newExact) // covered already
	tree.Add(start+9000, []uint64{4}, newExact)
	runs, changed := 0, 0
	for run := range tree.Changes(since) {
		if runs++; run.Sketch != nil {
			changed++
		}
	}
	if changed != 1 || runs > 6*fanout {
		t.Errorf("%d changed buckets in %d runs, want 1 in a few", changed, runs)
	}
}

func TestAWriteAfterAFreezeCopiesOnlyWhatItChanges(t *testing.T) {
	var tree Tree[*exact]
	const buckets = fanout * fanout * fanout
	for i := range int64(buckets) {
		tree.Add(i, []uint64{1, 2, 3, 10 + uint64(i)}, newExact)
	}
	frozen := tree.Freeze()
	tree.Add(0, []uint64{10 + fanout}, newExact) // which the second rollup up has already
	for end, wantShared := range map[int64]bool{1: false, fanout: false, fanout * fanout: true, buckets: true} {
		if shared := tree.Cover(0, end, nil)[0] == frozen.Cover(0, end, nil)[0]; shared != wantShared {
			t.Errorf("the sketch of [0, %d) is shared: %v, want %v", end, shared, wantShared)
		}
	}
}
