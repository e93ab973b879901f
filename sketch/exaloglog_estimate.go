package sketch

import (
	"math"

	"github.com/sketchdb/sketchdb/internal/registers"
)

// With b = 2^(1/4), a = b^-20/(b-1) and the Hurwitz zeta function, the paper gives
// the relative bias and variance of the maximum-likelihood estimate as these
// constants over the number of registers.
const (
	exaBias     = 0.105538 // ln b · (1+2a) · ζ(3, 1+a) / ζ(2, 1+a)²
	exaVariance = 0.131187 // ln b / ζ(2, 1+a)
)

// Count estimates the number of distinct elements added. It is at most [math.MaxInt64].
func (s *ExaLogLog) Count() uint64 {
	if !s.dense() {
		return exaRound(exaSparseEstimate(len(s.tokens)))
	}
	m := float64(len(s.regs.Tops))
	seen, unseen := s.regs.Tally()
	estimate := m * exaLikeliestLoad(&seen, &unseen) / (1 + exaBias/m)
	// Only a set that has passed the sparse limit is dense.
	return max(exaRound(estimate), uint64(s.sparseLimit())+1)
}

// Bounds returns Count and an interval that holds the true count at least about
// 95% of the time.
func (s *ExaLogLog) Bounds() (count, low, high uint64) {
	count = s.Count()
	if !s.dense() {
		tokens := len(s.tokens)
		collisions := exaSparseEstimate(tokens) - float64(tokens)
		return count, uint64(tokens), uint64(tokens + poissonQuantile(collisions, 0.975))
	}
	// The logarithm of the estimate is near normal, even with only 16 registers.
	const standardErrors = 2
	factor := math.Exp(standardErrors * math.Sqrt(exaVariance/float64(len(s.regs.Tops))))
	low = max(uint64(float64(count)/factor), uint64(s.sparseLimit())+1)
	return count, low, exaRound(math.Ceil(float64(count) * factor))
}

func exaRound(estimate float64) uint64 {
	if estimate >= math.MaxInt64 {
		return math.MaxInt64
	}
	return uint64(math.Round(estimate))
}

// exaSparseEstimate allows for elements that share a token. Two counts of trailing
// zeros agree one time in three, so tokens collide as 3·2^26 equal cells would.
func exaSparseEstimate(tokens int) float64 {
	const cells = 3 << exaTokenLowBits
	return -cells * math.Log1p(-float64(tokens)/cells)
}

// exaLikeliestLoad returns the number of elements per register, x, that makes a
// tally most likely. A value of probability ρ goes unseen with probability
// e^-xρ, so the likelihood peaks at the root of
//
//	g(x) = Σ seen·h(xρ) - x·Σ unseen·ρ,  where h(y) = y/(e^y - 1)
//
// As g is convex and falls, Newton's method climbs to the root from any point
// below it, and h(y) ≥ 1 - y/2 gives such a point.
func exaLikeliestLoad(seen, unseen *[registers.ExaRanks]int) float64 {
	var probabilities [registers.ExaRanks]float64
	var values, seenMass, unseenMass float64
	for rank := range probabilities {
		// The last rank takes the whole tail, which is as much as the one before.
		probability := 0.25 / float64(uint64(1)<<min(rank+1, registers.ExaRanks-1))
		probabilities[rank] = probability
		values += float64(seen[rank])
		seenMass += float64(seen[rank]) * probability
		unseenMass += float64(unseen[rank]) * probability
	}
	if unseenMass == 0 {
		return math.Inf(1)
	}
	const (
		tolerance  = 1e-9
		negligible = 100 // a y beyond which h adds nothing, well before e^y overflows
	)
	x := values / (unseenMass + seenMass/2)
	for {
		g, fall := -x*unseenMass, x*unseenMass // fall is -x·g'(x)
		for rank, count := range seen {
			if y := x * probabilities[rank]; count != 0 && y < negligible {
				h := y / math.Expm1(y)
				g += float64(count) * h
				fall += float64(count) * h * (h + y - 1)
			}
		}
		step := g / fall
		if step > 0 {
			x += x * step
		}
		if step > tolerance {
			continue
		}
		return x
	}
}
