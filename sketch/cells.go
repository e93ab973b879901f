package sketch

import (
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"slices"
	"unsafe"
)

// A cellArray is encoded as
//
//	0    form: 0 listed, 1 dense
//	1..  listed: the number of non-zero cells in 2 bytes, then for each in order its
//	     index in 4 and its value in 1 (uint8) or 4 (uint32), all little-endian
//	     dense: every cell at a fixed width, from the low bit of each byte up
//
// It is listed exactly when its non-zero cells are within listLimit.

const (
	cellsListed = 0
	cellsDense  = 1
)

// cellArray holds the registers or bitmaps of HLL, LogLog, PCSA and Linear. While
// few cells are set it lists only those, which changes no estimate. Cells start at
// zero and never return to it, so the form follows from the content. The owner
// knows the length, so that its zero value can have one.
type cellArray[T uint8 | uint32] struct {
	dense []T      // nil while listed
	list  []uint64 // index<<32 | value, ascending
}

func (c *cellArray[T]) cellSize() int { return int(unsafe.Sizeof(T(0))) }

// listLimit keeps a list under half the array's memory, and quick to insert into.
func (c *cellArray[T]) listLimit(length int) int { return min(length*c.cellSize()/16, 1024) }

func (c *cellArray[T]) empty() bool { return c.dense == nil && len(c.list) == 0 }

func (c *cellArray[T]) size() int { return cap(c.dense)*c.cellSize() + 8*cap(c.list) }

func (c *cellArray[T]) clone() cellArray[T] {
	return cellArray[T]{slices.Clone(c.dense), slices.Clone(c.list)}
}

func (c *cellArray[T]) at(index uint32) T {
	if c.dense != nil {
		return c.dense[index]
	}
	if i, found := c.seek(index); found {
		return T(c.list[i])
	}
	return 0
}

func (c *cellArray[T]) seek(index uint32) (i int, found bool) {
	i, _ = slices.BinarySearch(c.list, uint64(index)<<32)
	return i, i < len(c.list) && uint32(c.list[i]>>32) == index
}

// set stores a value that is not zero.
func (c *cellArray[T]) set(index uint32, value T, length int) {
	if c.dense == nil {
		entry := uint64(index)<<32 | uint64(value)
		i, found := c.seek(index)
		if found {
			c.list[i] = entry
			return
		}
		if len(c.list) < c.listLimit(length) {
			c.list = slices.Insert(reserve(c.list, 1), i, entry)
			return
		}
		c.makeDense(length)
	}
	c.dense[index] = value
}

// makeDense is for a caller about to take the array past listLimit, as merging a
// dense array of the same length does.
func (c *cellArray[T]) makeDense(length int) {
	if c.dense != nil {
		return
	}
	c.dense = make([]T, length)
	for _, entry := range c.list {
		c.dense[entry>>32] = T(entry)
	}
	c.list = nil
}

// nonZero yields the cells that are set, in order.
func (c *cellArray[T]) nonZero() iter.Seq2[uint32, T] {
	return func(yield func(uint32, T) bool) {
		for _, entry := range c.list {
			if !yield(uint32(entry>>32), T(entry)) {
				return
			}
		}
		for i, value := range c.dense {
			if value != 0 && !yield(uint32(i), value) {
				return
			}
		}
	}
}

func (c *cellArray[T]) appendTo(b []byte, length, width int) []byte {
	if c.dense == nil {
		b = binary.LittleEndian.AppendUint16(append(b, cellsListed), uint16(len(c.list)))
		for index, value := range c.nonZero() {
			b = binary.LittleEndian.AppendUint32(b, index)
			for i := range c.cellSize() {
				b = append(b, byte(uint32(value)>>(8*i)))
			}
		}
		return b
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

// decode fills an empty array. It allocates only in proportion to data.
func (c *cellArray[T]) decode(data []byte, length, width int) error {
	if len(data) < 3 { // no dense array is shorter either
		return errors.New("no header")
	}
	switch data[0] {
	case cellsListed:
		return c.decodeList(data[1:], length, width)
	case cellsDense:
		return c.decodeDense(data[1:], length, width)
	}
	return fmt.Errorf("unknown form %d", data[0])
}

func (c *cellArray[T]) decodeList(body []byte, length, width int) error {
	n, body, stride := int(binary.LittleEndian.Uint16(body)), body[2:], 4+c.cellSize()
	if n > c.listLimit(length) {
		return fmt.Errorf("%d listed cells is over the limit of %d", n, c.listLimit(length))
	}
	if len(body) != n*stride {
		return fmt.Errorf("%d bytes do not hold exactly %d listed cells", len(body), n)
	}
	c.list = reserve(c.list, n)
	from := uint64(0)
	for entry := range slices.Chunk(body, stride) {
		var padded [8]byte
		copy(padded[:], entry)
		word := binary.LittleEndian.Uint64(padded[:])
		index, value := word&(1<<32-1), word>>32
		if index < from || index >= uint64(length) {
			return fmt.Errorf("cell %d is out of order or range", index)
		}
		if value == 0 || value>>width != 0 {
			return fmt.Errorf("cell %d cannot be listed as %d", index, value)
		}
		c.list, from = append(c.list, index<<32|value), index+1
	}
	return nil
}

func (c *cellArray[T]) decodeDense(body []byte, length, width int) error {
	if len(body) != length*width/8 {
		return fmt.Errorf("%d bytes do not hold %d cells of %d bits", len(body), length, width)
	}
	c.makeDense(length)
	pending, held, set := uint64(0), 0, 0
	for i := range c.dense {
		for ; held < width; held += 8 {
			pending, body = pending|uint64(body[0])<<held, body[1:]
		}
		if c.dense[i] = T(pending & (1<<width - 1)); c.dense[i] != 0 {
			set++
		}
		pending, held = pending>>width, held-width
	}
	if set <= c.listLimit(length) {
		return errors.New("too few cells are set for the dense form")
	}
	return nil
}
