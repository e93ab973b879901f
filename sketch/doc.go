// Package sketch summarises streams in little memory.
//
// [HLLPP] counts distinct elements, and [Union] counts or combines many such
// sketches at once. Merging is exact: sketches of the parts of a stream merge
// into the sketch of the whole, and encode to the same bytes, in any order.
//
// The package takes no locks, does no I/O and keeps no slice it is given. A
// method that changes a sketch needs it to itself. Every other method, and being
// the source of a merge, only reads, so any number of goroutines may share a
// sketch that nobody changes. A Union belongs to one goroutine at a time.
package sketch
