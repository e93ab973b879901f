package counter

import (
	"fmt"
	"strings"

	"github.com/sketchdb/sketchdb/sketch"
)

// Algorithm is a way of counting. Its number is stored.
type Algorithm uint8

// The algorithms.
const (
	HLLPP Algorithm = iota
	HLL
	ELL
	LogLog
	PCSA
	Linear
	Sliding
)

var algorithms = [...]struct {
	name      string
	precision int     // the default, which gives about Redis's error
	constant  float64 // the standard error is this over the root of the registers
	empty     func(Spec) (Sketch, error)
	decode    func([]byte) (Sketch, error)
}{
	HLLPP: {"hll++", 14, 1.04, func(s Spec) (Sketch, error) { return adapt(sketch.NewHLLPP(s.Precision, s.Hash)) }, decode[sketch.HLLPP]},
	HLL:   {"hll", 14, 1.04, func(s Spec) (Sketch, error) { return adapt(sketch.NewHLL(s.Precision, s.Hash)) }, decode[sketch.HLL]},
	ELL:   {"ell", 11, 0.362, func(s Spec) (Sketch, error) { return adapt(sketch.NewExaLogLog(s.Precision, s.Hash)) }, decode[sketch.ExaLogLog]},
	LogLog: {"loglog", 15, 1.30, func(s Spec) (Sketch, error) { return adapt(sketch.NewLogLog(s.Precision, s.Hash)) },
		decode[sketch.LogLog]},
	PCSA: {"pcsa", 13, 0.78, func(s Spec) (Sketch, error) { return adapt(sketch.NewPCSA(s.Precision, s.Hash)) }, decode[sketch.PCSA]},
	Linear: {"linear", 0, 0, func(s Spec) (Sketch, error) { return adapt(sketch.NewLinearOfSize(s.Bits, s.Hash)) },
		decode[sketch.Linear]},
	Sliding: {"sliding", 14, 1.04, newSliding, decodeSliding},
}

func (a Algorithm) String() string { return algorithms[a].name }

// DefaultPrecision gives about Redis's error. It is 0 if precision does not apply.
func (a Algorithm) DefaultPrecision() int { return algorithms[a].precision }

// ParseAlgorithm reads a name in any letter case.
func ParseAlgorithm(name []byte) (Algorithm, error) {
	var names []string
	for i, a := range algorithms {
		if strings.EqualFold(a.name, string(name)) {
			return Algorithm(i), nil
		}
		names = append(names, strings.ToUpper(a.name))
	}
	return 0, fmt.Errorf("unknown algorithm %.64q; use one of %s", name, strings.Join(names, ", "))
}
