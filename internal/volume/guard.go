package volume

import (
	"errors"
	"fmt"
	"runtime/debug"
)

// FaultUnit is the most that one write fault in a mapped file needs blocks for:
// the kernel takes them for a whole folio, and this is the largest.
const FaultUnit = 2 << 20

// ErrPanic is wrapped by Guard's error if its function did not return, and so
// may have left a lock held.
var ErrPanic = errors.New("the storage engine failed")

// Guard calls f, and turns a panic, or a fault in a mapped file, into an error.
// It does not cover other goroutines, where a fault still ends the process.
func Guard(f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		switch p := recover().(type) {
		case nil:
		case interface{ Addr() uintptr }:
			err = fmt.Errorf("%w: a mapped file has no space left, or a bad sector", ErrPanic)
		default:
			err = fmt.Errorf("%w: %v", ErrPanic, p)
		}
	}()
	return f()
}
