package sketch

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"unsafe"

	"github.com/cespare/xxhash/v2"

	"github.com/sketchdb/sketchdb/internal/paged"
)

const (
	topKMaxBytes = 512 << 20
	topKMaxDepth = 256 // bounds the work of one item
	topKBucket   = 8   // bytes
)

var (
	errTopKOverflow = errors.New("the item's count would pass 4294967295")
	errTopKSize     = errors.New("the sketch would take more than the limit of 512 MiB")
)

// TopK lists the k most frequent items of a stream, by the algorithm of Gong et
// al., "HeavyKeeper: an accurate algorithm for finding top-k elephant flows"
// (2018). An item has a bucket in each row. If another item holds the bucket with
// a count of c, each occurrence lowers that with probability decay^c, and takes
// the bucket at zero. Counts are never over unless 32-bit fingerprints collide.
//
// Unlike in the paper, an item is counted exactly while it is listed, and a tie
// with the lightest listed item is enough to replace it. The same calls give the
// same bytes on every platform.
//
// The zero value is only for unmarshaling into.
type TopK struct {
	body
	k, width, depth int
	decay           topKDecay
	list            topKList
}

// NewTopK returns a sketch that lists k items, with depth rows of width buckets.
// Decay is above 0 and at most 1, and usually 0.9. The sketch may
// have up to 256 rows, and take 512 MiB with its list full.
func NewTopK(k, width, depth int, decay float64) (*TopK, error) {
	t := &TopK{k: k, width: width, depth: depth, decay: topKDecay{base: decay}}
	switch {
	case k < 1 || width < 1 || depth < 1:
		return nil, errors.New("k, width and depth must be at least 1")
	case !(decay > 0 && decay <= 1):
		return nil, fmt.Errorf("decay %v is not above 0 and at most 1", decay)
	case k > topKMaxBytes/topKEntrySize || width > topKMaxBytes/topKBucket/depth || t.room() < 0:
		return nil, errTopKSize
	case depth > topKMaxDepth:
		return nil, fmt.Errorf("depth %d is over the limit of %d", depth, topKMaxDepth)
	}
	t.buckets().Grow(width * depth * topKBucket)
	return t, nil
}

func (t *TopK) buckets() *paged.Array { return paged.ArrayOf(&t.body) }

// room returns the bytes left for the text of listed items.
func (t *TopK) room() int {
	return topKMaxBytes - t.width*t.depth*topKBucket - t.k*topKEntrySize - t.list.text
}

// K returns the most items that the sketch lists.
func (t *TopK) K() int { return t.k }

// Width returns the number of buckets in a row.
func (t *TopK) Width() int { return t.width }

// Depth returns the number of rows.
func (t *TopK) Depth() int { return t.depth }

// Decay returns the probability that a count of 1 is lowered by another item.
func (t *TopK) Decay() float64 { return t.decay.base }

// Size returns about how many bytes of heap the sketch holds, with every bucket
// in use and the items now listed.
func (t *TopK) Size() int {
	return int(unsafe.Sizeof(*t)) + t.buckets().Size() + len(t.list.heap)*topKEntrySize + t.list.text
}

// Clone returns an independent copy. The two share buckets until they are
// written, so cloning counts as a write to t.
func (t *TopK) Clone() *TopK {
	clone := *t
	*clone.buckets(), clone.list = t.buckets().Freeze(), t.list.clone()
	return &clone
}

// Add counts n occurrences of an item. If that pushes another off the list, it
// returns that one and true. A count past 32 bits is an error, as is an item too
// long for the limit on size; then nothing changes.
func (t *TopK) Add(item []byte, n uint32) (expelled string, ok bool, err error) {
	listed := t.list.byItem[string(item)]
	switch {
	case n == 0:
		return "", false, nil
	case listed != nil && listed.Count > math.MaxUint32-n:
		return "", false, errTopKOverflow
	case listed == nil && len(item) > t.room():
		return "", false, errTopKSize
	}
	hash, estimate := xxhash.Sum64(item), uint32(0)
	for row := range t.depth {
		estimate = max(estimate, t.contend(frequencyCell(hash, row, t.width)*topKBucket, uint32(hash), n))
	}
	switch {
	case listed != nil:
		t.list.raise(listed, max(listed.Count+n, estimate))
	case estimate == 0:
	case len(t.list.heap) < t.k:
		t.list.insert(TopKItem{string(item), estimate})
	case estimate >= t.list.heap[0].Count:
		return t.list.replaceLightest(TopKItem{string(item), estimate}), true, nil
	}
	return "", false, nil
}

func (t *TopK) bucket(offset int) (holder, count uint32) {
	b := binary.LittleEndian.Uint64(t.buckets().Read(offset))
	return uint32(b), uint32(b >> 32)
}

// contend brings n occurrences to a bucket, and returns the item's count there.
func (t *TopK) contend(offset int, fingerprint, n uint32) (own uint32) {
	holder, before := t.bucket(offset)
	count := before
	if count == 0 || holder == fingerprint {
		own = count + min(n, math.MaxUint32-count)
	} else {
		count, own = t.decay.wear(count, n)
	}
	if own > 0 {
		holder, count = fingerprint, own
	} else if count == before {
		return 0
	}
	binary.LittleEndian.PutUint64(t.buckets().Write(offset), uint64(count)<<32|uint64(holder))
	return own
}

// Contains reports whether an item is listed.
func (t *TopK) Contains(item []byte) bool { return t.list.byItem[string(item)] != nil }

// Count returns the estimate for an item, listed or not.
func (t *TopK) Count(item []byte) (estimate uint32) {
	if listed := t.list.byItem[string(item)]; listed != nil {
		return listed.Count
	}
	hash := xxhash.Sum64(item)
	for row := range t.depth {
		if holder, count := t.bucket(frequencyCell(hash, row, t.width) * topKBucket); holder == uint32(hash) {
			estimate = max(estimate, count)
		}
	}
	return estimate
}

// List returns the listed items, heaviest first, and equal ones in byte order.
func (t *TopK) List() []TopKItem { return t.list.sorted() }
