package sketch

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"unsafe"

	"github.com/cespare/xxhash/v2"

	"github.com/sketchdb/sketchdb/internal/paged"
	"github.com/sketchdb/sketchdb/internal/registers"
)

const (
	cuckooMaxBytes  = 512 << 20
	cuckooMaxTables = 32
	// cuckooRepeatTables is how many tables the copies of one item may fill.
	cuckooRepeatTables = 8
)

// The reasons why a Cuckoo refuses an item.
var (
	// ErrCuckooFull is from a filter that may not grow.
	ErrCuckooFull = errors.New("the filter is full")
	// ErrCuckooExpansions is from a full filter of 32 tables.
	ErrCuckooExpansions = errors.New("the filter is full and has the most tables allowed")

	errCuckooSize    = errors.New("the filter would pass the limit of 512 MiB")
	errCuckooRepeats = errors.New("the filter holds too many copies of this item")
)

// CuckooOptions is the shape of a Cuckoo.
type CuckooOptions struct {
	// BucketSize is the slots in a bucket, 1 to 255. Larger buckets fill further
	// and give more false positives.
	BucketSize int
	// MaxKicks is how many fingerprints one add may move, 1 to 65,535.
	MaxKicks int
	// Expansion is how many times larger each table is than the last, up to
	// 32,768 and rounded up to a power of two. With 0 the filter never grows.
	Expansion int
}

// Cuckoo is the cuckoo filter of Fan, Andersen, Kaminsky and Mitzenmacher (2014):
// an approximate multiset that can delete. An item is a one-byte fingerprint in
// either of two buckets, so each table adds at most 2·BucketSize/255 to the rate
// of false positives.
//
// Unlike the paper's, it grows, to at most 32 tables and 512 MiB, and it undoes
// the kicks of an add that fails. Use NewCuckoo or UnmarshalBinary to make one.
// Any number of goroutines may read it while none writes.
type Cuckoo struct {
	body
	options        CuckooOptions
	tables         []cuckooTable // oldest first, and never smaller than the last
	items, deletes int64
	// digest tells the headers of two filters apart, so that one's slots cannot
	// be loaded under the other's.
	digest uint64
}

type cuckooTable struct {
	start   int // in the array
	buckets int // a power of two, at least 2
}

// NewCuckoo returns a filter of capacity/BucketSize buckets, rounded up to a
// power of two. It grows, or is full, somewhat before every slot is taken.
func NewCuckoo(capacity int64, options CuckooOptions) (*Cuckoo, error) {
	if err := options.check(); err != nil {
		return nil, err
	}
	size := int64(options.BucketSize)
	if capacity < 2*size {
		return nil, fmt.Errorf("capacity %d is less than two buckets", capacity)
	}
	buckets := cuckooPowerOfTwo(int(min(capacity, 2*cuckooMaxBytes) / size))
	if buckets*options.BucketSize > cuckooMaxBytes {
		return nil, errCuckooSize
	}
	if options.Expansion > 0 {
		options.Expansion = cuckooPowerOfTwo(options.Expansion)
	}
	f := &Cuckoo{options: options}
	f.appendTable(buckets)
	return f, nil
}

func (o CuckooOptions) check() error {
	switch {
	case o.BucketSize < 1 || o.BucketSize > 255:
		return fmt.Errorf("bucket size %d is not from 1 to 255", o.BucketSize)
	case o.MaxKicks < 1 || o.MaxKicks > 65535:
		return fmt.Errorf("kick limit %d is not from 1 to 65535", o.MaxKicks)
	case o.Expansion < 0 || o.Expansion > 32768:
		return fmt.Errorf("expansion %d is not from 0 to 32768", o.Expansion)
	}
	return nil
}

func cuckooPowerOfTwo(n int) int { return 1 << bits.Len(uint(n-1)) }

func (f *Cuckoo) slots() *paged.Array { return paged.ArrayOf(&f.body) }

func (f *Cuckoo) newest() cuckooTable { return f.tables[len(f.tables)-1] }

func (f *Cuckoo) appendTable(buckets int) {
	f.tables = append(f.tables, cuckooTable{f.Slots(), buckets})
	f.slots().Grow(buckets * f.options.BucketSize)
}

// cuckooKey is a fingerprint and one of its buckets, of which each table takes
// the low bits. So keys that collide in a table collide in every smaller one.
type cuckooKey struct {
	bucket      uint32
	fingerprint byte // 0 is an empty slot
}

func cuckooKeyOf(item []byte) cuckooKey {
	h := xxhash.Sum64(item)
	return cuckooKey{uint32(h), byte((h>>32)*255>>32) + 1}
}

// other is k in its other bucket. The distance is odd so that the two differ.
func (k cuckooKey) other() cuckooKey {
	k.bucket ^= uint32(splitMix(0, uint64(k.fingerprint))) | 1
	return k
}

func (f *Cuckoo) offset(t cuckooTable, k cuckooKey) int {
	return t.start + int(k.bucket)&(t.buckets-1)*f.options.BucketSize
}

// Prefetch hints that an item will soon be added or looked for.
func (f *Cuckoo) Prefetch(item []byte) {
	k := cuckooKeyOf(item)
	registers.Prefetch(f.slots().Read(f.offset(f.newest(), k))[:1])
	registers.Prefetch(f.slots().Read(f.offset(f.newest(), k.other()))[:1])
}

// findIn returns the offset of a slot in k's bucket that holds value, or -1.
func (f *Cuckoo) findIn(t cuckooTable, k cuckooKey, value byte) int {
	at := f.offset(t, k)
	for end := at + f.options.BucketSize; at < end; { // a bucket may span two pages
		part := f.slots().Read(at)
		for _, b := range part[:min(len(part), end-at)] {
			if b == value {
				return at
			}
			at++
		}
	}
	return -1
}

// find is findIn for both of k's buckets, from the last table to the first.
func (f *Cuckoo) find(tables []cuckooTable, k cuckooKey, value byte) int {
	other := k.other()
	for i := len(tables) - 1; i >= 0; i-- {
		if at := f.findIn(tables[i], k, value); at >= 0 {
			return at
		}
		if at := f.findIn(tables[i], other, value); at >= 0 {
			return at
		}
	}
	return -1
}

func (f *Cuckoo) count(k cuckooKey) (n int) {
	var scratch [255]byte
	for _, t := range f.tables {
		for _, at := range [...]int{f.offset(t, k), f.offset(t, k.other())} {
			n += bytes.Count(f.slots().AppendRange(scratch[:0], at, at+f.options.BucketSize), []byte{k.fingerprint})
		}
	}
	return n
}

// Contains reports whether the item may be in the filter.
func (f *Cuckoo) Contains(item []byte) bool {
	k := cuckooKeyOf(item)
	return f.find(f.tables, k, k.fingerprint) >= 0
}

// Count returns at least the number of copies of the item.
func (f *Cuckoo) Count(item []byte) int { return f.count(cuckooKeyOf(item)) }

// Delete removes one copy of the item and reports whether it found one. Deleting
// an item that is not in the filter may remove another.
func (f *Cuckoo) Delete(item []byte) bool {
	// The match in the largest table may be another item's. Then the two also
	// collide where this item's own copy is, and that copy stands in for it.
	k := cuckooKeyOf(item)
	at := f.find(f.tables, k, k.fingerprint)
	if at < 0 {
		return false
	}
	f.slots().Write(at)[0] = 0
	// The counters of a decoded filter need not agree with its slots.
	f.items = max(f.items-1, 0)
	f.digest = splitMix(0, f.digest-uint64(k.bucket)<<8-uint64(k.fingerprint))
	f.deletes = min(f.deletes, math.MaxInt64-1) + 1
	return true
}

// Options returns the filter's shape.
func (f *Cuckoo) Options() CuckooOptions { return f.options }

// Buckets returns the number of buckets in the first table.
func (f *Cuckoo) Buckets() int { return f.tables[0].buckets }

// Tables returns the number of tables: one more than the times it has grown.
func (f *Cuckoo) Tables() int { return len(f.tables) }

// Slots returns the number of slots, of one byte each, in all tables.
func (f *Cuckoo) Slots() int { return f.slots().Len() }

// Items returns the number of copies added and not deleted.
func (f *Cuckoo) Items() int64 { return f.items }

// Deletes returns the number of copies deleted.
func (f *Cuckoo) Deletes() int64 { return f.deletes }

// Size returns the filter's heap bytes.
func (f *Cuckoo) Size() int {
	return int(unsafe.Sizeof(*f)) + len(f.tables)*int(unsafe.Sizeof(cuckooTable{})) + f.slots().Size()
}

// Clone returns a copy that shares pages with f until either changes them. It
// counts as a write to f.
func (f *Cuckoo) Clone() *Cuckoo {
	c := *f
	c.tables = slices.Clone(f.tables)
	*c.slots() = f.slots().Freeze()
	return &c
}
