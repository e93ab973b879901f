package sketch

import (
	"fmt"
	"math"
)

// Overlap estimates how two sets share their elements.
type Overlap struct {
	A, B  uint64 // the size of each set
	Union uint64 // elements in either
	Both  uint64 // elements in both; at most the smaller of A and B

	OnlyA, OnlyB uint64 // A - Both and B - Both

	// An interval that holds the true Both at least about 95% of the time. As A
	// and B are estimates too, BothHigh can be a little above the smaller.
	BothLow, BothHigh uint64
}

// Jaccard returns Both as a share of Union, or 0 if the union is empty.
func (o Overlap) Jaccard() float64 {
	if o.Union == 0 {
		return 0
	}
	return float64(o.Both) / float64(o.Union)
}

// Compare estimates the overlap of two sketches, at the lower of their
// precisions. A nil sketch counts as empty. Different hashes are an error.
//
// A and B are the sketches' counts, and Union is their merge's. But while both
// are sparse every figure is near exact, even if the merge would be dense.
// Otherwise Both maximises the joint likelihood of Ertl, "New cardinality
// estimation methods for HyperLogLog sketches" (2017), given A and B.
func Compare(a, b *HLLPP) (Overlap, error) {
	if a != nil && b != nil && a.hash != b.hash {
		return Overlap{}, fmt.Errorf("cannot compare a sketch hashed with %v to one hashed with %v", a.hash, b.hash)
	}
	var o Overlap
	switch {
	case a.empty() && b.empty():
	case b.empty():
		o.A = a.Count()
		o.Union = o.A
	case a.empty():
		o.B = b.Count()
		o.Union = o.B
	default:
		ua, ub := borrowUnion(a), borrowUnion(b)
		defer unions.Put(ua)
		defer unions.Put(ub)
		ua.lower(ub.precision())
		ub.lower(ua.precision())
		o = compareUnions(ua, ub)
	}
	o.OnlyA, o.OnlyB = o.A-o.Both, o.B-o.Both
	return o, nil
}

// compareUnions uses up two non-empty unions of equal parameters.
func compareUnions(a, b *Union) Overlap {
	o := Overlap{A: a.Count(), B: b.Count()}
	if !a.dense && !b.dense {
		o.fromTokens(&a.set, &b.set)
		return o
	}
	sizeA, sizeB := float64(o.A), float64(o.B)
	if !b.dense {
		a, b, sizeA, sizeB = b, a, sizeB, sizeA
	}
	if a.dense {
		l := registerLikelihood{a: sizeA, b: sizeB}
		l.tally(a.precision(), a.regs, b.regs)
		o.fromLikelihood(l.at, l.nested, 1.04/math.Sqrt(float64(len(a.regs))))
	} else {
		l := tokenLikelihood{a: sizeA, b: sizeB}
		a.unfolded = resize(a.unfolded, len(b.regs))
		l.tally(a.precision(), a.set.members, b.regs, a.unfolded)
		// The sparse side's count is near exact, and scales Both unless it is the larger.
		scaleError := 1 / math.Sqrt(2<<sparsePrecision)
		if sizeB < sizeA {
			scaleError = 1.04 / math.Sqrt(float64(len(b.regs)))
		}
		o.fromLikelihood(l.at, l.above == 0, scaleError)
	}
	_ = b.AddUnion(a) // the hashes are equal
	o.Union = b.Count()
	return o
}

// fromTokens sets Union, Both and its bounds. It adds b to a.
func (o *Overlap) fromTokens(a, b *tokenSet) {
	inA, inB := len(a.members), len(b.members)
	a.reserve(inA + inB)
	a.addAll(b.members, inA+inB)
	inEither := len(a.members)
	shared := inA + inB - inEither

	o.Union = sparseCount(inEither)
	both := linearCount(inA) + linearCount(inB) - linearCount(inEither)
	o.Both = min(uint64(math.Round(max(both, 0))), o.A, o.B)

	// Two unshared elements can pass for a shared one, and two shared ones for one.
	chance := float64(inA-shared) * float64(inB-shared) / (1 << sparsePrecision)
	hidden := linearCount(shared) - float64(shared)
	o.BothLow = min(uint64(max(shared-poissonQuantile(chance, 0.975), 0)), o.Both)
	o.BothHigh = max(uint64(shared+poissonQuantile(hidden, 0.975)), o.Both)
}

// fromLikelihood sets Both and its bounds. Sketches are nested if one adds nothing
// to the other. scaleError is the relative standard error that Both inherits from
// A and B, which the likelihood takes as known.
func (o *Overlap) fromLikelihood(at logLikelihood, nested bool, scaleError float64) {
	const standardErrors = 2
	smaller := min(o.A, o.B)
	most := float64(smaller)
	// The likelihood can have a pole at most, so the search stops short of it.
	tolerance := max(0.05, most*1e-9)
	edge := max(most-5*tolerance, 0)

	best := edge
	if !nested {
		best = descend(0, edge, edge/2, tolerance, func(x float64) (float64, float64) {
			_, slope, curvature := at(x)
			return slope, curvature
		})
	}

	// The interval is where the likelihood ratio test does not reject.
	peak, _, curvature := at(best)
	floor := peak - standardErrors*standardErrors/2.0
	reach := standardErrors / math.Sqrt(math.Abs(curvature))
	low := descend(0, best, best-reach, tolerance, func(x float64) (float64, float64) {
		value, slope, _ := at(x)
		return floor - value, -slope
	})
	high := descend(best, edge, best+reach, tolerance, func(x float64) (float64, float64) {
		value, slope, _ := at(x)
		return value - floor, slope
	})
	low = best - math.Hypot(best-low, standardErrors*scaleError*best)
	high = best + math.Hypot(high-best, standardErrors*scaleError*high)

	o.Both = smaller
	if best < edge {
		o.Both = min(uint64(math.Round(best)), smaller)
	}
	o.BothLow = min(uint64(max(low, 0)), o.Both)
	o.BothHigh = max(min(uint64(math.Ceil(min(high, math.MaxInt64))), math.MaxInt64), o.Both)
}

// descend returns where f falls through zero between low and high, or the end
// nearest to that. It takes Newton's steps, and bisects when they stray.
func descend(low, high, x, tolerance float64, f func(float64) (value, slope float64)) float64 {
	if value, _ := f(low); value <= 0 {
		return low
	}
	if value, _ := f(high); value >= 0 {
		return high
	}
	// Bisection alone reaches the tolerance in 30 steps.
	const newtonSteps, steps = 20, 60
	for i := range steps {
		if inside := low < x && x < high; !inside || i >= newtonSteps {
			x = (low + high) / 2
		}
		value, slope := f(x)
		if value > 0 {
			low = x
		} else {
			high = x
		}
		step := value / slope
		if math.Abs(step) < tolerance || high-low < tolerance {
			break
		}
		x -= step
	}
	if x >= low && x <= high {
		return x
	}
	return (low + high) / 2
}
