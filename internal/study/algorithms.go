package study

import "github.com/sketchdb/sketchdb/sketch"

// counter is any distinct-count sketch, fed hashes in batches.
type counter interface {
	add(hashes []uint64)
	merge(other counter) // of the same algorithm
	count() uint64
	encode() []byte
}

type mergeable[T any] interface {
	AddHash(uint64) bool
	Merge(...T) (bool, error)
	Count() uint64
	MarshalBinary() ([]byte, error)
}

type plain[T mergeable[T]] struct{ sketch T }

func wrap[T mergeable[T]](s T, err error) plain[T] { return plain[T]{must(s, err)} }

func (p plain[T]) add(hashes []uint64) {
	for _, h := range hashes {
		p.sketch.AddHash(h)
	}
}

func (p plain[T]) merge(other counter) { must(p.sketch.Merge(other.(plain[T]).sketch)) }
func (p plain[T]) count() uint64       { return p.sketch.Count() }
func (p plain[T]) encode() []byte      { return must(p.sketch.MarshalBinary()) }

const hour = 3600

// sliding spans an hour, and adds at the second its clock shows.
type sliding struct {
	sketch *sketch.Sliding
	now    int64
}

func newSliding(precision int, hash sketch.Hash) *sliding {
	return &sliding{sketch: must(sketch.NewSliding(precision, hour, hash)), now: hour}
}

func (s *sliding) add(hashes []uint64) {
	for _, h := range hashes {
		s.sketch.AddHash(h, s.now)
	}
}

func (s *sliding) merge(other counter) {
	o := other.(*sliding)
	must(s.sketch.Merge(o.sketch))
	s.now = max(s.now, o.now)
}

func (s *sliding) count() uint64  { return s.sketch.Since(s.now - hour + 1).Count() }
func (s *sliding) encode() []byte { return must(s.sketch.MarshalBinary()) }

// setClock moves a sliding counter to step i of steps that share one hour, so
// that it holds many times and still counts everything.
func setClock(c counter, i, steps int) {
	if s, ok := c.(*sliding); ok {
		s.now = hour + int64(i)*hour/int64(steps)
	}
}

type algorithm struct {
	name      string
	constant  float64 // the published standard error times √m
	precision int     // gives about Redis's error
	build     func(precision int, hash sketch.Hash) counter
}

var (
	hllpp     = algorithm{"HyperLogLog++", 1.04, 14, func(p int, h sketch.Hash) counter { return wrap(sketch.NewHLLPP(p, h)) }}
	exaLogLog = algorithm{"ExaLogLog", 0.362, 11, func(p int, h sketch.Hash) counter { return wrap(sketch.NewExaLogLog(p, h)) }} // √(3.67/28)
	hll       = algorithm{"HyperLogLog", 1.04, 14, func(p int, h sketch.Hash) counter { return wrap(sketch.NewHLL(p, h)) }}
	logLog    = algorithm{"LogLog", 1.30, 15, func(p int, h sketch.Hash) counter { return wrap(sketch.NewLogLog(p, h)) }}
	pcsa      = algorithm{"PCSA", 0.78, 13, func(p int, h sketch.Hash) counter { return wrap(sketch.NewPCSA(p, h)) }}
	slidingLL = algorithm{"Sliding", 1.04, 14, func(p int, h sketch.Hash) counter { return newSliding(p, h) }}
)

const linearName = "Linear Counting"

// Algorithms returns the names that PFRESERVE gives to those of lineUp.
func Algorithms() []string {
	return []string{"hll++", "ell", "hll", "loglog", "pcsa", "linear", "sliding"}
}

// lineUp returns every algorithm at about Redis's error for up to n elements.
// HyperLogLog++ is first. Linear Counting has no precision or constant.
func lineUp(n int) []algorithm {
	linear := algorithm{name: linearName, build: func(_ int, h sketch.Hash) counter {
		return wrap(sketch.NewLinear(uint64(n), percentAt(1.04, 14)/100, h))
	}}
	return []algorithm{hllpp, exaLogLog, hll, logLog, pcsa, linear, slidingLL}
}

func (a algorithm) at(precision int) algorithm {
	a.precision = precision
	return a
}

// expected is the standard error in percent.
func (a algorithm) expected() float64 {
	if a.name == linearName {
		return percentAt(1.04, 14)
	}
	return percentAt(a.constant, a.precision)
}

func (s *study) counters(algorithms ...algorithm) []counter {
	var counters []counter
	for _, a := range algorithms {
		counters = append(counters, a.build(a.precision, s.Hash))
	}
	return counters
}

type hllppCounter = plain[*sketch.HLLPP]

func (s *study) newHLLPP(precision int) hllppCounter {
	return wrap(sketch.NewHLLPP(precision, s.Hash))
}

func empiricalCount(s *sketch.HLLPP) uint64 {
	count, _, _ := s.EmpiricalBounds()
	return count
}

func registersOf(s *sketch.HLLPP) []uint8 {
	var u sketch.Union
	u.Reset(s.Precision(), s.Hash())
	must(0, u.Add(s))
	return u.Registers()
}
