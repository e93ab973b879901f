package sketch

import "math/bits"

// topKDecay decides when a bucket's count falls. Probabilities are fractions of
// 2^64, as floating-point powers and logarithms differ between platforms.
type topKDecay struct {
	base  float64
	draws uint64 // the generator's state
}

// wear sets n occurrences of another item against a count above zero. It returns
// what is left of the count or, if nothing is, the other item's: the occurrence
// that took the bucket and those after it. Its work follows how far the count
// falls, not n.
func (d *topKDecay) wear(count, n uint32) (left, taken uint32) {
	if d.base == 1 {
		if n < count {
			return count - n, 0
		}
		return 0, n - count + 1
	}
	base := uint64(d.base * (1 << 64)) // scaling by a power of two is exact
	for n > 0 {
		chance := topKPower(base, count)
		if chance == 0 {
			break
		}
		n -= d.misses(chance, n)
		if n == 0 {
			break
		}
		if count--; count == 0 {
			return 0, n
		}
		n--
	}
	return count, 0
}

// misses draws how many trials fail before one succeeds, up to limit. That is the
// greatest m for which (1-chance)^m is above a uniform draw, found bit by bit.
func (d *topKDecay) misses(chance uint64, limit uint32) (m uint32) {
	d.draws++
	draw := splitMix(0, d.draws)
	if limit == 1 {
		if -chance > draw {
			return 1
		}
		return 0
	}
	var squares [32]uint64 // (1-chance)^(2^i)
	top := 0
	for square := -chance; top < bits.Len32(limit) && square > draw; top++ {
		squares[top], square = square, topKTimes(square, square)
	}
	if top == 0 {
		return 0
	}
	m, power := 1<<(top-1), squares[top-1]
	for i := top - 2; i >= 0; i-- {
		if next := topKTimes(power, squares[i]); next > draw {
			m, power = m|1<<i, next
		}
	}
	return min(m, limit)
}

func topKTimes(a, b uint64) uint64 {
	product, _ := bits.Mul64(a, b)
	return product
}

// topKPower raises a probability to a power above zero.
func topKPower(base uint64, exponent uint32) uint64 {
	power := base
	for i := bits.Len32(exponent) - 2; i >= 0 && power > 0; i-- {
		if power = topKTimes(power, power); exponent>>i&1 == 1 {
			power = topKTimes(power, base)
		}
	}
	return power
}
