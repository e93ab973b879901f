package sketch

import (
	"math"
	"sort"
)

// Products here are rounded by float64() before they are added, which forbids
// fused instructions: every processor must choose the same layout.

const (
	bloomBlockBytes = 64
	bloomBlockBits  = 8 * bloomBlockBytes
	// bloomLineHalvings is how many halvings of the rate one block is asked for.
	// Beyond that the uneven load of blocks costs over an eighth more bits.
	bloomLineHalvings = 14
	bloomMaxProbes    = 12
	bloomMaxLines     = 80 // enough for the least float64
	// bloomMargin aims below the rate, as a filter's own rate varies with its items.
	bloomMargin = 0.9
	// bloomScale keeps the least rates clear of underflow.
	bloomScaleBits = 200
	bloomScale     = 1 << bloomScaleBits
)

// bloomLayer is one filter of the chain.
type bloomLayer struct {
	capacity int64
	offset   uint32 // in the array
	blocks   uint32
	lines    uint8 // blocks an item has bits in
	probes   uint8 // bits in each
	rehash   bool  // each line hashes the item anew, as one 64-bit hash collides too often
}

func (l *bloomLayer) bytes() int { return int(l.blocks) * bloomBlockBytes }

// plan lays out layer i with the fewest blocks that keep its share of the rate.
func (f *Bloom) plan(i, offset int, capacity int64) (bloomLayer, error) {
	if i >= bloomMaxLayers {
		return bloomLayer{}, errBloomLayers
	}
	target := f.rate * bloomScale * bloomMargin
	if f.expansion > 0 {
		target /= float64((i + 1) * (i + 2))
	}
	_, exponent := math.Frexp(target)
	halvings := bloomScaleBits + 1 - exponent
	lines := (halvings + bloomLineHalvings - 1) / bloomLineHalvings
	l := bloomLayer{
		capacity: capacity,
		offset:   uint32(offset),
		lines:    uint8(lines),
		probes:   uint8(min((halvings+lines-1)/lines, bloomMaxProbes)),
		rehash:   float64(capacity)*(bloomScale>>64) > target/64,
	}

	// Items taken for repeats go uncounted, so a full layer has seen more than
	// its capacity. The root is for the luck of small layers.
	n := float64(capacity)
	n += float64(n*f.rate) + math.Sqrt(n)
	// No filter does with under a bit an item for each halving.
	least := int(n*float64(halvings-1)/bloomBlockBits) + 1
	room := (bloomMaxBytes - offset) / bloomBlockBytes
	choices := min(4*least+lines, room+1-least)
	extra := sort.Search(max(choices, 0), func(extra int) bool {
		return l.scaledRate(n*float64(lines)/float64(least+extra)) <= target
	})
	if extra >= choices {
		return bloomLayer{}, errBloomBytes
	}
	l.blocks = uint32(least + extra)
	return l, nil
}

// scaledRate is bloomScale times the rate of false positives at a mean load of
// items a block: the classic rate of one block, averaged over a Poisson load,
// to the power of the lines.
func (l *bloomLayer) scaledRate(load float64) float64 {
	missed := bloomPower(1, 1-1.0/bloomBlockBits, l.probes)
	weight, unset, weights, sum := 1.0, 1.0, 1.0, 0.0
	for i := 1.0; i < float64(2*load)+40; i++ {
		weight = weight * load / i
		unset = float64(unset * missed)
		weights += weight
		sum += bloomPower(weight, 1-unset, l.probes)
	}
	// The classic rate takes a block's fill to be its mean, and so falls short
	// by up to about probes²/2048 of itself. Allow twice that.
	allowance := (1024 + float64(int(l.probes)*int(l.probes))) / 1024
	return bloomPower(bloomScale, sum/weights*allowance, l.lines)
}

// bloomPower returns factor·xⁿ.
func bloomPower(factor, x float64, n uint8) float64 {
	for range n {
		factor = float64(factor * x)
	}
	return factor
}
