package counter

import (
	"errors"
	"math"

	"github.com/sketchdb/sketchdb/sketch"
)

// Compare estimates how two sketches, of which either may be nil, overlap: by
// joint maximum likelihood for HLL++, otherwise by inclusion–exclusion. spec is
// the Join of theirs.
func Compare(spec Spec, a, b Sketch) (sketch.Overlap, error) {
	if spec.Algorithm == HLLPP {
		first, _ := a.(hllpp)
		second, _ := b.(hllpp)
		return sketch.Compare(first.sketch, second.sketch)
	}
	estimate := func(sketches ...Sketch) (Estimate, error) {
		var u Union
		u.Reset(spec)
		u.Add(sketches...)
		return u.Estimate(true)
	}
	first, errFirst := estimate(a)
	second, errSecond := estimate(b)
	either, errEither := estimate(a, b)
	if errors.Join(errFirst, errSecond, errEither) != nil {
		return sketch.Overlap{}, errFull
	}

	// Treating the three errors as independent overstates the interval.
	margin := func(e Estimate) float64 { return float64(e.High - e.Count) }
	spread := math.Hypot(math.Hypot(margin(first), margin(second)), margin(either))
	both := float64(first.Count) + float64(second.Count) - float64(either.Count)
	clamp := func(n float64, limit uint64) uint64 { return min(uint64(max(n, 0)), limit) }
	o := sketch.Overlap{A: first.Count, B: second.Count, Union: either.Count, Both: clamp(both, min(first.Count, second.Count))}
	o.OnlyA, o.OnlyB = o.A-o.Both, o.B-o.Both
	o.BothLow, o.BothHigh = clamp(both-spread, o.Both), max(clamp(both+spread, min(first.High, second.High)), o.Both)
	return o, nil
}
