package sketch

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"unsafe"
)

// A cellArray is encoded as
//
//	0    form: 0 empty, 1 dense
//	1..  dense: every cell at a fixed width, from the low bit of each byte up

const (
	cellsListed = 0
	cellsDense  = 1
)

// cellArray holds the registers or bitmaps of HLL, LogLog, PCSA and Linear. Cells
// start at zero and never return to it. The owner knows the length, so that its
// zero value can have one.
type cellArray[T uint8 | uint32] struct {
	dense []T
}

func (c *cellArray[T]) empty() bool { return c.dense == nil }

func (c *cellArray[T]) size() int { return cap(c.dense) * int(unsafe.Sizeof(T(0))) }

func (c *cellArray[T]) clone() cellArray[T] { return cellArray[T]{slices.Clone(c.dense)} }

func (c *cellArray[T]) at(index uint32) T {
	if c.dense == nil {
		return 0
	}
	return c.dense[index]
}

func (c *cellArray[T]) set(index uint32, value T, length int) {
	c.makeDense(length)
	c.dense[index] = value
}

func (c *cellArray[T]) makeDense(length int) {
	if c.dense == nil {
		c.dense = make([]T, length)
	}
}

// nonZero yields the cells that are set, in order.
func (c *cellArray[T]) nonZero() iter.Seq2[uint32, T] {
	return func(yield func(uint32, T) bool) {
		for i, value := range c.dense {
			if value != 0 && !yield(uint32(i), value) {
				return
			}
		}
	}
}

func (c *cellArray[T]) appendTo(b []byte, length, width int) []byte {
	if c.empty() {
		return append(b, cellsListed)
	}
	b = append(slices.Grow(b, 1+length*width/8), cellsDense)
	pending, held := uint64(0), 0
	for _, value := range c.dense {
		pending |= uint64(value) << held
		for held += width; held >= 8; held -= 8 {
			b, pending = append(b, byte(pending)), pending>>8
		}
	}
	return b
}

func (c *cellArray[T]) decode(data []byte, length, width int) error {
	if len(data) == 1 && data[0] == cellsListed {
		return nil
	}
	if len(data) != 1+length*width/8 || data[0] != cellsDense {
		return fmt.Errorf("%d bytes do not hold %d cells", len(data), length)
	}
	c.makeDense(length)
	body, pending, held := data[1:], uint64(0), 0
	for i := range c.dense {
		for ; held < width; held += 8 {
			pending, body = pending|uint64(body[0])<<held, body[1:]
		}
		c.dense[i] = T(pending & (1<<width - 1))
		pending, held = pending>>width, held-width
	}
	if slices.Max(c.dense) == 0 {
		return errors.New("a dense sketch is empty")
	}
	return nil
}
