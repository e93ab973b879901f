// Package hyll reads and writes Redis's HyperLogLog strings. The same sequence
// of operations yields the same bytes as in Redis 7.0.
//
// A string is a 16-byte header and a body:
//
//	0..3   "HYLL"
//	4      0 for a dense body, 1 for a sparse one
//	5..7   unused, and kept as found
//	8..15  the last count, little-endian; the top bit marks it stale
//
// dense.go and sparse.go give the layouts of the two bodies.
//
// The package keeps no state, and the caller owns every string. A function
// that returns a string may have rewritten its argument, spare capacity
// included, so it needs sole access and its result replaces the argument. The
// others, bar SetCached, only read the string and may run at once. Any bytes
// are safe to pass, and a call that fails has changed nothing.
package hyll

import (
	"encoding/binary"
	"errors"
	"math/bits"

	"github.com/sketchdb/sketchdb/internal/registers"
)

// Precision is the number of hash bits that choose a register.
const Precision = 14

// Registers is the unpacked form of a string: one rank to a byte.
type Registers = [registerCount]uint8

const (
	registerCount = 1 << Precision

	magic      = "HYLL"
	encodingAt = 4
	cacheAt    = 8
	headerSize = 16
	staleBit   = 0x80 // in the header's last byte

	denseEncoding  = 0
	sparseEncoding = 1
)

// The texts are Redis's replies, prefix included.
var (
	ErrNotHLL    = errors.New("WRONGTYPE Key is not a valid HyperLogLog string value.")
	ErrCorrupt   = errors.New("INVALIDOBJ Corrupted HLL object detected")
	errNotSparse = errors.New("HLL encoding is not sparse")
)

// New returns what PFADD makes of a missing key: an empty sparse string whose
// cached count is stale.
func New() []byte {
	s := make([]byte, headerSize, 32)
	copy(s, magic)
	s[encodingAt] = sparseEncoding
	markStale(s)
	return appendRun(s, 0, registerCount)
}

// Check returns ErrNotHLL unless s has a valid header and, if dense, the right
// length. It does not look inside a sparse body.
func Check(s []byte) error {
	if IsDense(s) || len(s) >= headerSize && string(s[:encodingAt+1]) == magic+"\x01" {
		return nil
	}
	return ErrNotHLL
}

// IsDense reports whether s is a valid dense string.
func IsDense(s []byte) bool {
	return len(s) == denseSize && string(s[:encodingAt+1]) == magic+"\x00"
}

// Covers reports whether adding hash is sure to succeed and change nothing.
// It is exact for a dense string and false for any other.
func Covers(s []byte, hash uint64) bool {
	index, rank := split(hash)
	return IsDense(s) && (*denseString)(s).get(index) >= rank
}

// Add adds hashes in order and reports whether a register rose. A sparse
// string turns dense when it would grow past sparseMax bytes.
func Add(s []byte, hashes []uint64, sparseMax int) (out []byte, changed bool, err error) {
	if err := Check(s); err != nil {
		return s, false, err
	}
	out = s
	if !IsDense(s) {
		if out, hashes, changed, err = addSparse(s, hashes, sparseMax); err != nil {
			return s, false, err
		}
	}
	for _, hash := range hashes {
		index, rank := split(hash)
		if d := (*denseString)(out); d.get(index) < rank {
			d.set(index, rank)
			changed = true
		}
	}
	if changed {
		markStale(out)
	}
	return out, changed, nil
}

// Cached returns the count in the header of s, if it is fresh.
func Cached(s []byte) (uint64, bool) {
	if len(s) < headerSize || s[headerSize-1]&staleBit != 0 {
		return 0, false
	}
	return binary.LittleEndian.Uint64(s[cacheAt:]), true
}

// SetCached writes n to the header of s. A count of 2^63 or more, which only
// forged registers give, reads back as stale.
func SetCached(s []byte, n uint64) {
	if len(s) >= headerSize {
		binary.LittleEndian.PutUint64(s[cacheAt:], n)
	}
}

// Count estimates the cardinality from the body of s, whatever is cached.
func Count(s []byte) (uint64, error) {
	if IsDense(s) {
		return (*denseString)(s).count(), nil
	}
	if err := checkSparse(s); err != nil {
		return 0, err
	}
	var counts [64]uint32
	histogramSparse(s, &counts)
	return registers.Estimate(&counts, Precision), nil
}

// Union overwrites regs with the union of strings, which it reorders.
func Union(regs *Registers, strings ...[]byte) error {
	dense := 0
	for i, s := range strings {
		if IsDense(s) {
			strings[i], strings[dense] = strings[dense], s
			dense++
		} else if err := checkSparse(s); err != nil {
			return err
		}
	}
	if dense > 0 {
		mergeDense(regs, strings[:dense])
	} else {
		clear(regs[:])
	}
	for _, s := range strings[dense:] {
		mergeSparse(regs, s)
	}
	return nil
}

// Store writes regs, into which s has already been merged, to s as PFMERGE
// does. dense says that some input was dense, which makes the result so too.
func Store(s []byte, regs *Registers, dense bool, sparseMax int) ([]byte, error) {
	if !IsDense(s) {
		if err := checkSparse(s); err != nil {
			return s, err
		}
		if !dense {
			if out, ok := storeSparse(s, regs, sparseMax); ok {
				markStale(out)
				return out, nil
			}
		}
		s = newDense(s)[:]
	}
	packDense((*denseString)(s).body(), regs)
	markStale(s)
	return s, nil
}

// ToDense returns s in the dense form, with its cached count as it was.
func ToDense(s []byte) ([]byte, error) {
	if IsDense(s) {
		return s, nil
	}
	if err := checkSparse(s); err != nil {
		return s, err
	}
	var regs Registers
	mergeSparse(&regs, s)
	d := newDense(s)
	packDense(d.body(), &regs)
	return d[:], nil
}

// split returns the register that hash falls in, and its rank there.
func split(hash uint64) (index int, rank uint8) {
	return int(hash % registerCount), uint8(bits.TrailingZeros64(hash>>Precision|1<<(64-Precision)) + 1)
}

func markStale(s []byte) { s[headerSize-1] |= staleBit }
