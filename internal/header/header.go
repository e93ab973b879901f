// Package header lets the server store a filter or a frequency sketch as a small
// header and separate pages, without that being part of package sketch's API.
// Package paged gives the pages.
package header

import "github.com/sketchdb/sketchdb/internal/paged"

// Sketch is a type of package sketch that is a header and an array of pages.
type Sketch[T any] interface {
	*T
	paged.Holder
	Size() int
	Clone() *T
}

// Package sketch sets these as it starts, since only it can reach the methods
// behind them.
var (
	// Append appends all of a sketch's encoding but its pages.
	Append func(b []byte, sketch paged.Holder) []byte
	// Unmarshal makes a sketch the one that b describes, with every page zero.
	// An error changes nothing.
	Unmarshal func(sketch paged.Holder, b []byte) error
)
