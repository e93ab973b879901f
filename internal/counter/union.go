package counter

import "github.com/sketchdb/sketchdb/sketch"

type hllpp = adapter[sketch.HLLPP, *sketch.HLLPP]

// Union is reusable scratch space in which sketches of one Spec.Parts merge.
// Specs are checked by Join beforehand, so its merges cannot fail.
type Union struct {
	spec Spec
	// HLL++ has a union of its own, which allocates nothing.
	fast  sketch.Union
	parts []*sketch.HLLPP
	other Sketch // for the rest; nil while empty
}

// Reset empties the union.
func (u *Union) Reset(spec Spec) {
	if u.spec, u.other = spec, nil; spec.Algorithm == HLLPP {
		u.fast.Reset(spec.Precision, spec.Hash)
	}
}

// HLLPP returns the union of a spec whose algorithm is HLLPP.
func (u *Union) HLLPP() *sketch.Union { return &u.fast }

func must(err error) {
	if err != nil {
		panic(err)
	}
}

// Add merges sketches, of which any may be nil, and keeps no reference to them.
func (u *Union) Add(sketches ...Sketch) {
	if u.spec.Algorithm == HLLPP {
		for _, s := range sketches {
			if s != nil {
				u.parts = append(u.parts, s.(hllpp).sketch)
			}
		}
		must(u.fast.Add(u.parts...))
		clear(u.parts)
		u.parts = u.parts[:0]
		return
	}
	present := make([]Sketch, 0, len(sketches))
	for _, s := range sketches {
		if s != nil {
			present = append(present, s)
		}
	}
	if len(present) > 0 {
		if u.other == nil {
			u.other = u.spec.New()
		}
		_, err := u.other.Merge(present...)
		must(err)
	}
}

// AddUnion merges a union of the same spec.
func (u *Union) AddUnion(other *Union) {
	if u.spec.Algorithm == HLLPP {
		must(u.fast.AddUnion(&other.fast))
	} else {
		u.Add(other.other)
	}
}

// Estimate returns the count, and at least if bounds is set its interval.
func (u *Union) Estimate(bounds bool) (e Estimate, err error) {
	switch {
	case u.spec.Empirical:
		e.Count, e.Low, e.High = u.fast.EmpiricalBounds()
	case u.spec.Algorithm == HLLPP && bounds:
		e.Count, e.Low, e.High = u.fast.Bounds()
	case u.spec.Algorithm == HLLPP:
		e.Count = u.fast.Count()
	case u.other != nil:
		return u.other.Estimate()
	}
	return e, nil
}

// Sketch returns the union as a new sketch, or nil if it is empty.
func (u *Union) Sketch() Sketch {
	switch {
	case u.spec.Algorithm == HLLPP:
		if s := u.fast.Sketch(); s.Count() > 0 {
			return hllpp{s}
		}
	case u.other != nil:
		return u.other.Clone()
	}
	return nil
}
