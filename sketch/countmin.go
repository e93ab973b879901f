package sketch

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"unsafe"

	"github.com/cespare/xxhash/v2"

	"github.com/sketchdb/sketchdb/internal/paged"
)

const (
	countMinMaxBytes = 512 << 20
	countMinMaxDepth = 4096 // bounds the work of one item
	countMinCell     = 4    // bytes
)

var (
	errCountMinOverflow = errors.New("a counter would leave the range 0 to 4294967295")
	errCountMinTotal    = errors.New("the total would leave the range 0 to 9223372036854775807")
)

// CountMin estimates how often each item has occurred, as in Cormode and
// Muthukrishnan, "An improved data stream summary: the count-min sketch and its
// applications" (2005). An estimate is never under. It is over by more than
// 2/width of the total with probability at most 2^-depth.
//
// In place of the paper's pairwise independent hashes, each row remixes the
// item's xxhash. Counters have 32 bits, and refuse to overflow.
//
// The zero value is only for unmarshaling into.
type CountMin struct {
	body
	width, depth int
	total        int64
}

// CountMinDimensions returns the size at which an estimate is over by more than
// epsilon times the total with probability at most delta.
func CountMinDimensions(epsilon, delta float64) (width, depth int, err error) {
	if !(epsilon > 0 && epsilon < 1 && delta > 0 && delta < 1) {
		return 0, 0, fmt.Errorf("error %v and probability %v must both be between 0 and 1", epsilon, delta)
	}
	// Unlike a logarithm, these give the same on every platform.
	_, exponent := math.Frexp(delta)
	width, depth = int(min(math.Ceil(2/epsilon), math.MaxInt32)), 1-exponent
	return width, depth, countMinCheck(width, depth)
}

func countMinCheck(width, depth int) error {
	switch {
	case width < 1 || depth < 1:
		return errors.New("width and depth must be at least 1")
	case width > countMinMaxBytes/countMinCell/depth:
		return errors.New("the counters would take more than the limit of 512 MiB")
	case depth > countMinMaxDepth:
		return fmt.Errorf("depth %d is over the limit of %d", depth, countMinMaxDepth)
	}
	return nil
}

// NewCountMin returns a sketch of depth rows of width counters. It may have up
// to 4,096 rows and 512 MiB of counters, which take memory as they are written.
func NewCountMin(width, depth int) (*CountMin, error) {
	if err := countMinCheck(width, depth); err != nil {
		return nil, err
	}
	c := &CountMin{width: width, depth: depth}
	c.counters().Grow(width * depth * countMinCell)
	return c, nil
}

func (c *CountMin) counters() *paged.Array { return paged.ArrayOf(&c.body) }

// Width returns the number of counters in a row.
func (c *CountMin) Width() int { return c.width }

// Depth returns the number of rows.
func (c *CountMin) Depth() int { return c.depth }

// Total returns the sum of all increments.
func (c *CountMin) Total() int64 { return c.total }

// Size returns the bytes of heap the sketch holds once every counter is in use.
func (c *CountMin) Size() int { return int(unsafe.Sizeof(*c)) + c.counters().Size() }

// Clone returns an independent copy. The two share memory until it is written,
// so cloning counts as a write to c.
func (c *CountMin) Clone() *CountMin {
	clone := *c
	*clone.counters() = c.counters().Freeze()
	return &clone
}

// frequencyCell returns the index of a hash's cell in a row. Double hashing would
// be cheaper, but two items would share every row with probability 1/width².
func frequencyCell(hash uint64, row, width int) int {
	column, _ := bits.Mul64(splitMix(hash, uint64(row)+1), uint64(width))
	return row*width + int(column)
}

// Count returns the estimate for an item.
func (c *CountMin) Count(item []byte) uint32 {
	least, _ := c.extremes(xxhash.Sum64(item))
	return least
}

func (c *CountMin) extremes(hash uint64) (least, most uint32) {
	least = math.MaxUint32
	for row := range c.depth {
		n := binary.LittleEndian.Uint32(c.counters().Read(frequencyCell(hash, row, c.width) * countMinCell))
		least, most = min(least, n), max(most, n)
	}
	return least, most
}

// Add counts n occurrences of an item and returns its new estimate. The only
// error is an overflow, which changes nothing.
func (c *CountMin) Add(item []byte, n uint64) (uint32, error) {
	if n == 0 {
		return c.Count(item), nil
	}
	if n > math.MaxUint32 {
		return 0, errCountMinOverflow
	}
	if c.total > math.MaxInt64-int64(n) {
		return 0, errCountMinTotal
	}
	hash := xxhash.Sum64(item)
	if c.total+int64(n) > math.MaxUint32 { // no counter is above the total
		if _, most := c.extremes(hash); uint64(most)+n > math.MaxUint32 {
			return 0, errCountMinOverflow
		}
	}
	c.total += int64(n)
	least := uint32(math.MaxUint32)
	for row := range c.depth {
		cell := c.counters().Write(frequencyCell(hash, row, c.width) * countMinCell)
		// Only decoded counters that belie their total can saturate.
		sum := uint32(min(uint64(binary.LittleEndian.Uint32(cell))+n, math.MaxUint32))
		binary.LittleEndian.PutUint32(cell, sum)
		least = min(least, sum)
	}
	return least, nil
}

// SetSum replaces the sketch with the sum of sources, each times its weight. The
// receiver's own counts remain only if it is among them. Nil weights are all 1,
// and a negative one subtracts. Another width or depth is an error, as is a sum
// below zero or too large; then nothing changes.
func (c *CountMin) SetSum(sources []*CountMin, weights []int64) error {
	if weights != nil && len(weights) != len(sources) {
		return fmt.Errorf("%d weights for %d sketches", len(weights), len(sources))
	}
	terms := make([]countMinTerm, len(sources))
	var total int64
	for i, s := range sources {
		if s == nil || s.width != c.width || s.depth != c.depth {
			return fmt.Errorf("source %d is not of width %d and depth %d", i+1, c.width, c.depth)
		}
		terms[i] = countMinTerm{counters: s.counters(), weight: 1, most: math.MaxInt64}
		if weights != nil {
			terms[i].weight = weights[i]
			terms[i].most = int64(math.MaxInt64 / max(uint64(max(weights[i], -weights[i])), 1))
		}
		if !terms[i].addTo(&total, s.total) {
			return errCountMinTotal
		}
	}
	if total < 0 {
		return errCountMinTotal
	}
	// The first pass only checks. A page is summed whole before it is written, so
	// the receiver can be a source.
	var buffer [paged.PageSize]byte
	for _, writing := range []bool{false, true} {
		for offset, end := 0, c.counters().Len(); offset < end; offset += paged.PageSize {
			page := buffer[:min(paged.PageSize, end-offset)]
			if !countMinSumPage(page, offset, terms) {
				return errCountMinOverflow
			}
			if writing {
				c.counters().SetRange(offset, page)
			}
		}
	}
	c.total = total
	return nil
}

type countMinTerm struct {
	counters *paged.Array
	weight   int64
	most     int64 // that can be multiplied by weight
}

// addTo adds n times the weight to sum, and reports whether that fitted.
func (t *countMinTerm) addTo(sum *int64, n int64) bool {
	before, product := *sum, n*t.weight
	*sum += product
	return n <= t.most && (*sum < before) == (product < 0)
}

func countMinSumPage(page []byte, offset int, terms []countMinTerm) (fits bool) {
	var buffer [paged.PageSize / countMinCell]int64
	sums := buffer[:len(page)/countMinCell]
	for _, t := range terms {
		source := t.counters.Read(offset)
		for i := range sums {
			if !t.addTo(&sums[i], int64(binary.LittleEndian.Uint32(source[i*countMinCell:]))) {
				return false
			}
		}
	}
	for i, sum := range sums {
		if sum < 0 || sum > math.MaxUint32 {
			return false
		}
		binary.LittleEndian.PutUint32(page[i*countMinCell:], uint32(sum))
	}
	return true
}
