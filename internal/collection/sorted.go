package collection

import (
	"encoding/binary"
	"math"
	"sort"
	"unsafe"

	"github.com/tidwall/btree"

	"github.com/sketchdb/sketchdb/internal/codec"
)

// SortedSet orders members by score, and equal scores by name. Its stored form is
//
//	count | count × (member | score)
//
// where count is an unsigned varint, a member follows its length, and a score
// is an IEEE 754 double in 8 bytes, little-endian.
//
// While it is small a member's position is its rank and there is no tree.
type SortedSet struct {
	dictionary[float64]
	tree *btree.BTreeG[item[float64]]
}

const (
	maxListpackMembers = 128
	// treeSlotSize is an item of 24 bytes in a node that is half full.
	treeSlotSize = 48
)

func ranksBefore(a, b item[float64]) bool {
	return a.value < b.value || a.value == b.value && a.name < b.name
}

// Type returns "zset".
func (z *SortedSet) Type() string { return "zset" }

// Size estimates the bytes held.
func (z *SortedSet) Size() int {
	size := int(unsafe.Sizeof(*z)) + z.heapSize()
	if z.tree != nil {
		size += int(unsafe.Sizeof(*z.tree)) + z.Len()*treeSlotSize
	}
	return size
}

// Encoding returns the name of the encoding that Redis would use.
func (z *SortedSet) Encoding() string {
	if z.small() {
		return "listpack"
	}
	return "skiplist"
}

// Score returns the score of a member.
func (z *SortedSet) Score(member string) (score float64, ok bool) { return z.get(member) }

// Value returns the score of the member at a position, which is not its rank.
func (z *SortedSet) Value(position int) float64 { return z.items[position].value }

// Set gives a member a score, which is not NaN, and reports whether it is new.
func (z *SortedSet) Set(member string, score float64) bool {
	if score == 0 {
		score = 0 // Redis's listpack drops the sign of zero
	}
	entry := item[float64]{score, member}
	if z.small() {
		_, existed := z.remove(member)
		z.insert(z.rankOf(entry), member, score)
		if z.Len() > maxListpackMembers || len(member) > maxListpackText {
			z.growTree()
		}
		return !existed
	}
	i := z.find(member)
	if i < 0 {
		z.insert(z.Len(), member, score)
	} else {
		z.tree.Delete(z.items[i])
		z.items[i].value = score
		entry = z.items[i] // one copy of the name serves slice, index and tree
	}
	z.tree.Set(entry)
	return i < 0
}

func (z *SortedSet) growTree() {
	z.grow()
	z.tree = btree.NewBTreeGOptions(ranksBefore, btree.Options{NoLocks: true})
	for _, entry := range z.items {
		z.tree.Load(entry)
	}
}

// Remove removes a member and reports whether it was there.
func (z *SortedSet) Remove(member string) bool {
	removed, ok := z.remove(member)
	if ok && z.tree != nil {
		z.tree.Delete(removed)
	}
	return ok
}

func (z *SortedSet) at(rank int) item[float64] {
	if z.small() {
		return z.items[rank]
	}
	entry, _ := z.tree.GetAt(rank)
	return entry
}

// Search returns the lowest rank of which reached is true, or Len(). It must be
// true of all higher ranks too. The tree can select by rank but cannot give an
// item's rank, so this is a binary search of O(log n) selections.
func (z *SortedSet) Search(reached func(member string, score float64) bool) int {
	return sort.Search(z.Len(), func(rank int) bool {
		entry := z.at(rank)
		return reached(entry.name, entry.value)
	})
}

func (z *SortedSet) rankOf(entry item[float64]) int {
	return sort.Search(z.Len(), func(rank int) bool { return !ranksBefore(z.at(rank), entry) })
}

// Rank returns how many members come before this one.
func (z *SortedSet) Rank(member string) (rank int, ok bool) {
	i := z.find(member)
	if i < 0 {
		return 0, false
	}
	return z.rankOf(z.items[i]), true
}

// Range visits the ranks [from, to), highest first if reverse is set. They must
// exist, and visit must not change the set.
func (z *SortedSet) Range(from, to int, reverse bool, visit func(member string, score float64)) {
	left := to - from
	if left <= 0 {
		return
	}
	next := func(entry item[float64]) bool {
		visit(entry.name, entry.value)
		left--
		return left > 0
	}
	switch {
	case z.small() && reverse:
		for next(z.items[from+left-1]) {
		}
	case z.small():
		for next(z.items[to-left]) {
		}
	case reverse:
		z.tree.Descend(z.at(to-1), next)
	default:
		z.tree.Ascend(z.at(from), next)
	}
}

// RemoveRange removes the ranks [from, to), which must exist.
func (z *SortedSet) RemoveRange(from, to int) {
	for rank := to - 1; rank >= from; rank-- {
		z.Remove(z.at(rank).name)
	}
}

// AppendBinary appends the stored form.
func (z *SortedSet) AppendBinary(b []byte) ([]byte, error) {
	b = codec.AppendUint(b, z.Len())
	z.Range(0, z.Len(), false, func(member string, score float64) {
		b = binary.LittleEndian.AppendUint64(codec.AppendBytes(b, member), math.Float64bits(score))
	})
	return b, nil
}

// DecodeSortedSet reads the stored form, which it neither trusts nor keeps.
func DecodeSortedSet(b []byte) (*SortedSet, error) {
	z := new(SortedSet)
	err := decodeMembers(b, func(r *codec.Reader) bool {
		member, bits := r.Bytes(), r.Take(8)
		if bits != nil {
			if score := math.Float64frombits(binary.LittleEndian.Uint64(bits)); !math.IsNaN(score) {
				return z.Set(string(member), score)
			}
		}
		r.Fail()
		return false
	})
	if err != nil {
		return nil, err
	}
	return z, nil
}
