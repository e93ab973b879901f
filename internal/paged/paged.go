// Package paged is a byte array in copy-on-write pages. A large filter built on
// one can be frozen for a snapshot without being copied, and can say which of
// its pages have changed since.
//
// One goroutine may write an array while any number read its frozen copies.
package paged

import (
	"bytes"
	"iter"
	"slices"
	"unsafe"
)

// PageSize is what one small change costs the next snapshot.
const PageSize = 4096

var zeros [PageSize]byte

type page struct {
	bytes   []byte // nil while all zero
	version uint64 // the array's when the page was last written
}

// Array is bytes that start as zero and take memory as they are written. The
// zero value is empty.
type Array struct {
	pages   []page
	length  int
	version uint64 // pages of an older version are shared, and never written
}

// Len returns the number of bytes.
func (a *Array) Len() int { return a.length }

// Size returns the memory that the array holds once every page is written.
func (a *Array) Size() int { return a.length + cap(a.pages)*int(unsafe.Sizeof(page{})) }

// Grow adds n zero bytes at the end.
func (a *Array) Grow(n int) {
	last := len(a.pages) - 1
	a.length += n
	if last >= 0 && a.pages[last].bytes != nil && len(a.pages[last].bytes) < a.pageLen(last) {
		a.own(last)
	}
	a.pages = append(a.pages, make([]page, (a.length+PageSize-1)/PageSize-len(a.pages))...)
}

func (a *Array) pageLen(i int) int { return min(a.length-i*PageSize, PageSize) }

// Read returns the bytes from an offset to the end of its page, to be read only.
// A field whose size divides PageSize and its own offset lies within them.
func (a *Array) Read(offset int) []byte {
	i, at := uint(offset)/PageSize, uint(offset)%PageSize
	if b := a.pages[i].bytes; b != nil {
		return b[at:]
	}
	return zeros[at:a.pageLen(int(i))]
}

// Write is Read for writing. It marks the page as changed, so look first.
func (a *Array) Write(offset int) []byte {
	i, at := uint(offset)/PageSize, uint(offset)%PageSize
	if p := &a.pages[i]; p.bytes == nil || p.version != a.version {
		a.own(int(i))
	}
	return a.pages[i].bytes[at:]
}

func (a *Array) own(i int) {
	b := make([]byte, a.pageLen(i))
	copy(b, a.pages[i].bytes)
	a.pages[i] = page{b, a.version}
}

// AppendRange appends the bytes in [from, to).
func (a *Array) AppendRange(b []byte, from, to int) []byte {
	for from < to {
		part := a.Read(from)
		part = part[:min(len(part), to-from)]
		b, from = append(b, part...), from+len(part)
	}
	return b
}

// SetRange overwrites the bytes from an offset with b, which must fit.
func (a *Array) SetRange(offset int, b []byte) {
	for len(b) > 0 {
		old := a.Read(offset)
		n := min(len(old), len(b))
		if !bytes.Equal(old[:n], b[:n]) {
			copy(a.Write(offset), b[:n])
		}
		b, offset = b[n:], offset+n
	}
}

// Freeze returns an independent copy that shares every page. It counts as a
// write to a. Either array may be written afterwards.
func (a *Array) Freeze() Array {
	a.version++
	return Array{slices.Clone(a.pages), a.length, a.version}
}

// Version orders changes: see Changes.
func (a *Array) Version() uint64 { return a.version }

// Changes yields the offset and bytes of each page written since the Freeze
// that returned version since. From 0 that is every page that is not all zero.
func (a *Array) Changes(since uint64) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		for i, p := range a.pages {
			if p.bytes == nil || p.version < since || since == 0 && bytes.Equal(p.bytes, zeros[:len(p.bytes)]) {
				continue
			}
			if !yield(i*PageSize, p.bytes) {
				return
			}
		}
	}
}

// Body is embedded, under an unexported name, by a type whose bulk is an Array.
// It lets the server reach the pages without their being part of that type's API.
type Body struct{ array Array }

func (b *Body) pages() *Array { return &b.array }

// Holder is a type that embeds a Body.
type Holder interface{ pages() *Array }

// Of returns the array of h.
func Of(h Holder) *Array { return h.pages() }

// ArrayOf is Of for the embedding type's own hot paths.
func ArrayOf(b *Body) *Array { return &b.array }
