package sketch

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/sketchdb/sketchdb/internal/registers"
)

// rankWidth is the bits in an encoded register of HLL or LogLog.
const rankWidth = 5

// rankArray is what HLL and LogLog share: registers that each keep the highest
// rank seen, up to a ceiling. The two differ in that ceiling and in the estimator.
type rankArray struct {
	cells cellArray[uint8]
	parameters
}

// rankCeiling gives the highest rank a register holds at a precision.
type rankCeiling func(precision) uint8

func (a *rankArray) clone() rankArray { return rankArray{a.cells.clone(), a.parameters} }

func (a *rankArray) covers(hash uint64, ceiling uint8) bool {
	p := a.precision()
	return min(p.rankOfHash(hash), ceiling) <= a.cells.at(p.index(uint32(hash)))
}

func (a *rankArray) add(hash uint64, ceiling uint8) bool {
	p := a.precision()
	return a.raise(p.index(uint32(hash)), min(p.rankOfHash(hash), ceiling))
}

func (a *rankArray) raise(index uint32, rank uint8) bool {
	if rank <= a.cells.at(index) {
		return false
	}
	a.cells.set(index, rank, a.precision().registers())
	return true
}

func (a *rankArray) merge(others []*rankArray, ceiling rankCeiling) (changed bool, err error) {
	lowest := a.parameters
	for _, other := range others {
		if err := a.checkSameHash(other.hash); err != nil {
			return false, err
		}
		if !other.cells.empty() && other.precision() < lowest.precision() {
			lowest = other.parameters
		}
	}
	top := ceiling(lowest.precision())
	if lowest != a.parameters {
		folded := rankArray{parameters: lowest}
		folded.absorb(a, top)
		*a, changed = folded, true
	}
	for _, other := range others {
		changed = a.absorb(other, top) || changed
	}
	return changed, nil
}

// absorb merges src, which is empty or of no lower precision.
func (a *rankArray) absorb(src *rankArray, ceiling uint8) (changed bool) {
	p, from := a.precision(), src.precision()
	if p == from && src.cells.dense != nil {
		a.cells.makeDense(p.registers())
		// The kernel does not say whether it raised anything, so until it has,
		// each stretch is compared with a copy.
		var before [1024]uint8
		dst, rest := a.cells.dense, src.cells.dense
		for len(dst) > 0 && !changed {
			n := copy(before[:], dst)
			registers.Max(dst[:n], rest)
			changed, dst, rest = !bytes.Equal(before[:n], dst[:n]), dst[n:], rest[n:]
		}
		if len(dst) > 0 {
			registers.Max(dst, rest)
		}
		return changed
	}
	for index, rank := range src.cells.nonZero() {
		// The index bits that are dropped become the first bits of the rank.
		rank += uint8(from - p)
		if dropped := index >> p; dropped != 0 {
			rank = uint8(1 + bits.TrailingZeros32(dropped))
		}
		changed = a.raise(p.index(index), min(rank, ceiling)) || changed
	}
	return changed
}

// histogram returns how many registers hold each rank.
func (a *rankArray) histogram() (counts [64]uint32) {
	if a.cells.dense != nil {
		registers.Histogram(a.cells.dense, &counts)
		return counts
	}
	counts[0] = uint32(a.precision().registers())
	for _, rank := range a.cells.nonZero() {
		counts[0]--
		counts[rank]++
	}
	return counts
}

func (a *rankArray) appendTo(b []byte, magic byte) []byte {
	return a.cells.appendTo(a.appendClassicHeader(b, magic), a.precision().registers(), rankWidth)
}

func (a *rankArray) decode(data []byte, magic byte, ceiling rankCeiling) error {
	c, body, err := readClassicHeader(data, magic)
	if err != nil {
		return err
	}
	decoded, p := rankArray{parameters: c}, c.precision()
	if err := decoded.cells.decode(body, p.registers(), rankWidth); err != nil {
		return err
	}
	counts := decoded.histogram()
	if slices.Max(counts[ceiling(p)+1:]) != 0 {
		return fmt.Errorf("a register is above the highest rank %d", ceiling(p))
	}
	*a = decoded
	return nil
}

// classicVersion is the encoding version of HLL, LogLog and PCSA.
const classicVersion = 1

func (c parameters) appendClassicHeader(b []byte, magic byte) []byte {
	return append(b, magic, classicVersion, byte(c.precision()), byte(c.hash))
}

func readClassicHeader(data []byte, magic byte) (c parameters, body []byte, err error) {
	if len(data) < 4 || data[0] != magic {
		return c, nil, errors.New("no header")
	}
	if data[1] != classicVersion {
		return c, nil, fmt.Errorf("unknown version %d", data[1])
	}
	c, err = newParameters(int(data[2]), Hash(data[3]))
	return c, data[4:], err
}

func (c parameters) checkSameHash(source Hash) error {
	if source != c.hash {
		return fmt.Errorf("cannot merge a sketch hashed with %v into one hashed with %v", source, c.hash)
	}
	return nil
}

// classicCount rounds an estimate, which cannot be below the cells that are set.
func classicCount(estimate float64, set uint64) uint64 {
	return max(uint64(math.Round(estimate)), set)
}

// classicBounds returns two standard errors either side of an unbiased estimate,
// widened to hold count. The error is taken on a log scale, where it stays near
// normal even with 16 registers.
func classicBounds(count, set uint64, unbiased, stdError float64) (_, low, high uint64) {
	factor := math.Exp(2 * stdError)
	low, high = uint64(unbiased/factor), math.MaxInt64
	if top := math.Ceil(unbiased * factor); top < math.MaxInt64 {
		high = uint64(top)
	}
	return count, min(max(low, set), count), max(high, count)
}
