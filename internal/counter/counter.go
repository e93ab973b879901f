// Package counter gives the distinct-count sketches one shape, so that buckets,
// rollups, queries and stored formats are written once for all of them. A new
// algorithm is one entry in the table in algorithms.go.
package counter

import "errors"

// Sketch is a distinct-count sketch of any algorithm. Methods that only read
// may run at once.
type Sketch interface {
	AddHash(hash uint64) bool
	Covers(hash uint64) bool
	Merge(others ...Sketch) (changed bool, err error)
	Clone() Sketch
	Size() int
	Precision() int
	// Estimate returns the count and its 95% interval.
	Estimate() (Estimate, error)
	AppendBinary(b []byte) ([]byte, error)
}

// Estimate is a count and, if they were asked for, its bounds.
type Estimate struct{ Count, Low, High uint64 }

// native is what the types of package sketch have in common.
type native[T any] interface {
	*T
	AddHash(hash uint64) bool
	Covers(hash uint64) bool
	Merge(others ...*T) (bool, error)
	Clone() *T
	Size() int
	Bounds() (count, low, high uint64)
	AppendBinary(b []byte) ([]byte, error)
	UnmarshalBinary(b []byte) error
}

// adapter is one pointer wide, so that it fits in an interface unboxed.
type adapter[T any, P native[T]] struct{ sketch P }

func adapt[T any, P native[T]](sketch P, err error) (Sketch, error) {
	if err != nil {
		return nil, err
	}
	return adapter[T, P]{sketch}, nil
}

func decode[T any, P native[T]](b []byte) (Sketch, error) {
	sketch := P(new(T))
	return adapt(sketch, sketch.UnmarshalBinary(b))
}

func (a adapter[T, P]) AddHash(hash uint64) bool { return a.sketch.AddHash(hash) }
func (a adapter[T, P]) Covers(hash uint64) bool  { return a.sketch.Covers(hash) }
func (a adapter[T, P]) Clone() Sketch            { return adapter[T, P]{a.sketch.Clone()} }
func (a adapter[T, P]) Size() int                { return a.sketch.Size() }
func (a adapter[T, P]) unwrap() any              { return a.sketch }

func (a adapter[T, P]) AppendBinary(b []byte) ([]byte, error) { return a.sketch.AppendBinary(b) }

// Precision is 0 for an algorithm that is sized otherwise.
func (a adapter[T, P]) Precision() int {
	if sized, ok := a.unwrap().(interface{ Precision() int }); ok {
		return sized.Precision()
	}
	return 0
}

var errMixed = errors.New("sketches of different algorithms cannot merge")

func (a adapter[T, P]) Merge(others ...Sketch) (bool, error) {
	sketches := make([]*T, len(others))
	for i, other := range others {
		same, ok := other.(adapter[T, P])
		if !ok {
			return false, errMixed
		}
		sketches[i] = same.sketch
	}
	return a.sketch.Merge(sketches...)
}

// errFull is the estimate of a Linear Counting bitmap with no zero left.
var errFull = errors.New("the LINEAR bitmap is full, and has no estimate; reserve a larger CAPACITY")

func (a adapter[T, P]) Estimate() (e Estimate, err error) {
	if bitmap, ok := a.unwrap().(interface{ Full() bool }); ok && bitmap.Full() {
		return e, errFull
	}
	e.Count, e.Low, e.High = a.sketch.Bounds()
	return e, nil
}
