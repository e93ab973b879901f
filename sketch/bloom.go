package sketch

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"unsafe"

	"github.com/cespare/xxhash/v2"

	"github.com/sketchdb/sketchdb/internal/paged"
	"github.com/sketchdb/sketchdb/internal/registers"
)

// Bloom is a scalable Bloom filter (Bloom 1970; Almeida, Baquero, Preguiça and
// Hutchison 2007): a chain of layers, of which the newest takes the additions.
// It has no false negatives, and keeps its false positives within the rate asked
// for however far it grows.
//
// Each layer is blocked (Putze, Sanders and Singler 2007). An item's bits lie in
// one 64-byte block, and in one more for each further factor of 2^14 in the rate.
// They are drawn independently, because double hashing has too few patterns
// within a block to reach a small rate. Layer i gets 1/((i+1)(i+2)) of the rate
// in place of the paper's geometric share, so a long chain stays cheap in bits.
//
// Make one with [NewBloom], or decode into the zero value. Methods that only
// read may run at once.
type Bloom struct {
	body
	layers    []bloomLayer
	rate      float64
	expansion int
	count     int64
	capacity  int64  // of all layers
	digest    uint64 // the sum of the added hashes, which tells like filters' headers apart
}

// The limits of [NewBloom]'s arguments.
const (
	MaxBloomCapacity  = 1 << 30
	MaxBloomExpansion = 1 << 15
)

const (
	bloomMaxBytes  = 512 << 20
	bloomMaxLayers = 4096 // a look-up visits them all
	bloomMaxRate   = 0.25
)

// ErrBloomFull is the error for a new item in a full filter that does not scale.
var ErrBloomFull = errors.New("non scaling filter is full")

var (
	errBloomBytes  = errors.New("the filter would pass the limit of 512 MiB")
	errBloomLayers = fmt.Errorf("the filter would pass the limit of %d sub-filters", bloomMaxLayers)
)

// NewBloom returns a filter for capacity items with false positives within rate,
// or within 0.25 if that is lower. When full it adds a layer for expansion times
// as many items as the last; with expansion 0 it does not scale.
func NewBloom(capacity int64, rate float64, expansion int) (*Bloom, error) {
	switch {
	case capacity < 1 || capacity > MaxBloomCapacity:
		return nil, fmt.Errorf("capacity %d is not from 1 to %d", capacity, MaxBloomCapacity)
	case !(rate > 0 && rate < 1):
		return nil, fmt.Errorf("error rate %v is not between 0 and 1", rate)
	case expansion < 0 || expansion > MaxBloomExpansion:
		return nil, fmt.Errorf("expansion %d is not from 0 to %d", expansion, MaxBloomExpansion)
	}
	f := &Bloom{rate: min(rate, bloomMaxRate), expansion: expansion}
	first, err := f.plan(0, 0, capacity)
	if err != nil {
		return nil, err
	}
	f.push(first)
	return f, nil
}

func (f *Bloom) array() *paged.Array { return paged.ArrayOf(&f.body) }

func (f *Bloom) newest() *bloomLayer { return &f.layers[len(f.layers)-1] }

func (f *Bloom) push(l bloomLayer) {
	f.layers = append(f.layers, l)
	f.capacity += l.capacity
	f.array().Grow(l.bytes())
}

// planAfter lays out layer i, which follows last.
func (f *Bloom) planAfter(i int, last *bloomLayer) (bloomLayer, error) {
	if f.expansion == 0 {
		return bloomLayer{}, ErrBloomFull
	}
	return f.plan(i, int(last.offset)+last.bytes(), last.capacity*int64(f.expansion))
}

// Add adds an item and reports whether it was new, which is when
// [Bloom.Contains] was false. The error is [ErrBloomFull], or says that growth
// would pass 512 MiB or 4,096 layers; the filter is then as it was.
func (f *Bloom) Add(item []byte) (bool, error) {
	hash := xxhash.Sum64(item)
	if f.contains(item, hash) {
		return false, nil
	}
	if f.count == f.capacity {
		next, err := f.planAfter(len(f.layers), f.newest())
		if err != nil {
			return false, err
		}
		f.push(next)
	}
	l := f.newest()
	for line := range l.lines {
		offset, state := l.locate(item, hash, line)
		block := (*[bloomBlockBytes]byte)(f.array().Read(offset))
		if !bloomBlockHas(block, state, l.probes) {
			bloomBlockSet((*[bloomBlockBytes]byte)(f.array().Write(offset)), state, l.probes)
		}
	}
	f.count++
	f.digest += hash
	return true, nil
}

// Contains reports whether an item may have been added.
func (f *Bloom) Contains(item []byte) bool { return f.contains(item, xxhash.Sum64(item)) }

// Prefetch hints that an item will soon be added or looked for.
func (f *Bloom) Prefetch(item []byte) {
	offset, _ := f.newest().locate(item, xxhash.Sum64(item), 0)
	registers.Prefetch(f.array().Read(offset)[:1])
}

func (f *Bloom) contains(item []byte, hash uint64) bool {
layers:
	for i := len(f.layers) - 1; i >= 0; i-- { // the newest holds the most
		l := &f.layers[i]
		for line := range l.lines {
			offset, state := l.locate(item, hash, line)
			if !bloomBlockHas((*[bloomBlockBytes]byte)(f.array().Read(offset)), state, l.probes) {
				continue layers
			}
		}
		return true
	}
	return false
}

// locate returns the offset of one of an item's blocks, and the state from which
// its bits there are drawn.
func (l *bloomLayer) locate(item []byte, hash uint64, line uint8) (offset int, state uint64) {
	salt := uint64(l.offset)<<8 | uint64(line) // no two lines of a filter share one
	if l.rehash {
		hash = bloomSeededHash(item, splitMixFinish(salt+splitMixStep))
	}
	state = splitMixFinish(hash + salt*splitMixStep)
	block, _ := bits.Mul64(state, uint64(l.blocks))
	return int(l.offset) + int(block)*bloomBlockBytes, state
}

func bloomSeededHash(item []byte, seed uint64) uint64 {
	var d xxhash.Digest
	d.ResetWithSeed(seed)
	_, _ = d.Write(item) // never fails
	return d.Sum64()
}

// bloomProbesPerWord is how many nine-bit positions one draw gives.
const bloomProbesPerWord = 7

// bloomBlockHas does not stop at a clear bit: that branch is a coin toss.
func bloomBlockHas(block *[bloomBlockBytes]byte, state uint64, probes uint8) bool {
	all := byte(1)
	for left := int(probes); left > 0 && all != 0; left -= bloomProbesPerWord {
		state += splitMixStep
		word := splitMixFinish(state)
		for range min(left, bloomProbesPerWord) {
			all &= block[word>>3%bloomBlockBytes] >> (word % 8)
			word >>= 9
		}
	}
	return all != 0
}

func bloomBlockSet(block *[bloomBlockBytes]byte, state uint64, probes uint8) {
	for left := int(probes); left > 0; left -= bloomProbesPerWord {
		state += splitMixStep
		word := splitMixFinish(state)
		for range min(left, bloomProbesPerWord) {
			block[word>>3%bloomBlockBytes] |= 1 << (word % 8)
			word >>= 9
		}
	}
}

// Growth returns the most bytes of new layers that adding items could take.
func (f *Bloom) Growth(items [][]byte) (bytes int) {
	room := f.capacity - f.count
	if int64(len(items)) <= room || f.expansion == 0 {
		return 0
	}
	for _, item := range items {
		if !f.Contains(item) {
			room--
		}
	}
	for i, last := len(f.layers), *f.newest(); room < 0; i++ {
		next, err := f.planAfter(i, &last)
		if err != nil {
			break
		}
		last, room, bytes = next, room+next.capacity, bytes+next.bytes()
	}
	return bytes
}

// Count returns the number of items that [Bloom.Add] found new.
func (f *Bloom) Count() int64 { return f.count }

// Capacity returns the count at which the filter next grows, or is full.
func (f *Bloom) Capacity() int64 { return f.capacity }

// Layers returns the length of the chain.
func (f *Bloom) Layers() int { return len(f.layers) }

// Expansion returns the factor of growth, or 0 if the filter does not scale.
func (f *Bloom) Expansion() int { return f.expansion }

// Size returns the bytes of memory that the filter holds once every page of it
// is written.
func (f *Bloom) Size() int {
	return int(unsafe.Sizeof(*f)) + cap(f.layers)*int(unsafe.Sizeof(bloomLayer{})) + f.array().Size()
}

// Clone returns an independent copy that shares memory with f until either is
// changed. It counts as a write to f.
func (f *Bloom) Clone() *Bloom {
	clone := *f
	clone.layers = slices.Clone(f.layers)
	*clone.array() = f.array().Freeze()
	return &clone
}
