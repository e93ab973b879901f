package sketch

import (
	"bytes"
	"encoding"
	"math"
	"math/bits"
	"reflect"
	"slices"
	"testing"
)

// lawSuites has a line for each sketch that is held to the laws.
var lawSuites = []lawSuite{
	lawsOf(NewHLLPP, lawTraits{name: "HLLPP", stdError: lawOverRootM(1.04)}),
	lawsOf(NewHLL, lawTraits{name: "HLL", stdError: lawOverRootM(1.04), bias: lawBias{2, 5, 0.025}}),
	lawsOf(NewLogLog, lawTraits{name: "LogLog", stdError: lawOverRootM(1.30)}),
	lawsOf(NewPCSA, lawTraits{name: "PCSA", stdError: lawOverRootM(0.78), bias: lawBias{4, 16, 0.007}}),
	lawsOf(NewExaLogLog, lawTraits{name: "ExaLogLog", stdError: lawOverRootM(0.362)}),
	lawsOf(newLawLinear, lawTraits{name: "Linear", stdError: lawLinearError, bias: lawBias{16, 20, 0.01}, oneSize: true, lowBits: 40}),
	lawsOf(newLawSliding(1000), lawTraits{name: "Sliding", stdError: lawOverRootM(1.04)}),
	lawsOf(newLawSliding(100), lawTraits{name: "Sliding that forgets"}),
}

// lawTraits is what a sketch promises beyond the laws that all share.
type lawTraits struct {
	name     string
	stdError func(m, n float64) float64 // relative, with m = 2^p; nil if it does not count all it is given
	bias     lawBias
	oneSize  bool // different precisions do not merge
	lowBits  int  // if set, only these bits of a hash matter
}

// lawBias is a documented bias of up to most, while n/m is within a range.
type lawBias struct{ from, to, most float64 }

type lawSuite struct {
	lawTraits
	typeName string
	laws     map[string]func(*testing.T)
	samples  func() [][]byte
	decoding func(*testing.T, []byte) (accepted bool)
}

type lawSketch[T any] interface {
	*T
	Add([]byte) bool
	AddHash(uint64) bool
	Covers(uint64) bool
	Merge(...*T) (bool, error)
	Clone() *T
	Count() uint64
	Size() int
	Hash() Hash
	encoding.BinaryAppender
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}

type laws[T any, S lawSketch[T]] struct {
	lawTraits
	create func(int, Hash) (S, error)
}

func lawsOf[T any, S lawSketch[T]](create func(int, Hash) (S, error), traits lawTraits) lawSuite {
	l := laws[T, S]{traits, create}
	return lawSuite{traits, reflect.TypeFor[T]().Name(), map[string]func(*testing.T){
		"algebra": l.algebra, "parts": l.parts, "adding": l.adding, "hash bits": l.hashBits,
		"refusals": l.refusals, "bad bytes": l.badBytes, "accuracy": l.accuracy,
	}, l.samples, l.decoding}
}

func TestLaws(t *testing.T) {
	for _, suite := range lawSuites {
		for name, law := range suite.laws {
			t.Run(suite.name+"/"+name, law)
		}
	}
}

func newLawLinear(p int, hash Hash) (*Linear, error) { return NewLinearOfSize(5<<p+3, hash) }

func lawLinearError(m, n float64) float64 {
	m = 5*m + 3
	return math.Sqrt(m*(math.Exp(n/m)-n/m-1)) / n
}

func lawOverRootM(c float64) func(m, n float64) float64 {
	return func(m, _ float64) float64 { return c / math.Sqrt(m) }
}

// lawSliding takes each element's time from its hash, so events come in no order.
type lawSliding struct{ Sliding }

func newLawSliding(span int64) func(int, Hash) (*lawSliding, error) {
	return func(p int, hash Hash) (*lawSliding, error) {
		s, err := NewSliding(p, span, hash)
		if err != nil {
			return nil, err
		}
		return &lawSliding{*s}, nil
	}
}

func lawTime(hash uint64) int64 { return 5000 + int64(hash>>18&255) }

func (s *lawSliding) Add(element []byte) bool {
	return s.Sliding.Add(element, lawTime(s.Hash().Sum(element)))
}
func (s *lawSliding) AddHash(hash uint64) bool          { return s.Sliding.AddHash(hash, lawTime(hash)) }
func (s *lawSliding) Covers(hash uint64) bool           { return s.Sliding.Covers(hash, lawTime(hash)) }
func (s *lawSliding) Clone() *lawSliding                { return &lawSliding{*s.Sliding.Clone()} }
func (s *lawSliding) Count() uint64                     { return s.Since(0).Count() }
func (s *lawSliding) Bounds() (count, low, high uint64) { return lawBounds(s.Since(0)) }

func (s *lawSliding) Merge(others ...*lawSliding) (bool, error) {
	sources := make([]*Sliding, len(others))
	for i, other := range others {
		if other != nil {
			sources[i] = &other.Sliding
		}
	}
	return s.Sliding.Merge(sources...)
}

func lawBounds(s any) (count, low, high uint64) {
	if hllpp, ok := s.(*HLLPP); ok {
		u := borrowUnion(hllpp)
		defer unions.Put(u)
		return u.Bounds()
	}
	return s.(interface{ Bounds() (_, _, _ uint64) }).Bounds()
}

func lawBytes(s encoding.BinaryMarshaler) []byte {
	data, err := s.MarshalBinary()
	if err != nil {
		panic(err)
	}
	return data
}

func (l laws[T, S]) of(p int, hashes ...uint64) S {
	s, err := l.create(p, HashXX)
	if err != nil {
		panic(err)
	}
	for _, hash := range hashes {
		s.AddHash(hash)
	}
	return s
}

// merged merges into a clone, and checks what Merge reports and what it leaves alone.
func (l laws[T, S]) merged(t *testing.T, first S, others ...*T) S {
	t.Helper()
	inputs := func() (data []byte) {
		for _, other := range others {
			if other != nil {
				data = append(data, lawBytes(S(other))...)
			}
		}
		return append(data, lawBytes(first)...)
	}
	before, s := inputs(), S(first.Clone())
	changed, err := s.Merge(others...)
	if differs := !bytes.Equal(lawBytes(s), lawBytes(first)); err != nil || changed != differs {
		t.Fatalf("Merge reports changed %v and error %v, but the bytes say %v", changed, err, differs)
	}
	// Changing the result exposes any memory that it shares.
	result := S(s.Clone())
	for _, hash := range drawHashes(seeded(0), MinPrecision, 8) {
		s.AddHash(hash)
	}
	if !bytes.Equal(inputs(), before) {
		t.Fatal("a source, or the original of a clone, changed")
	}
	return result
}

func (l laws[T, S]) algebra(t *testing.T) {
	for seed := range 100 {
		r := seeded(seed)
		p := MinPrecision + r.IntN(5)
		draw := func() S {
			if !l.oneSize {
				p = MinPrecision + r.IntN(5)
			}
			return l.of(p, drawHashes(r, p, 1+drawSize(r, p))...)
		}
		a, b, c := draw(), draw(), draw()
		empty := l.of(MinPrecision)
		if l.oneSize {
			empty = l.of(p)
		}
		self := S(a.Clone())
		if changed, err := self.Merge(self); changed || err != nil {
			t.Fatalf("seed %d: merging with itself gives changed %v, error %v", seed, changed, err)
		}
		for law, sides := range map[string][2]S{
			"commutative":           {l.merged(t, a, b), l.merged(t, b, a)},
			"associative":           {l.merged(t, l.merged(t, a, b), c), l.merged(t, a, l.merged(t, b, c))},
			"idempotent":            {l.merged(t, a, a), self},
			"unmoved by empty ones": {l.merged(t, a, empty, nil), a},
		} {
			if !bytes.Equal(lawBytes(sides[0]), lawBytes(sides[1])) {
				t.Fatalf("seed %d: merging is not %s", seed, law)
			}
		}
	}
}

func (l laws[T, S]) parts(t *testing.T) {
	for seed := range 100 {
		r := seeded(seed)
		target := MinPrecision + r.IntN(6)
		lowest, stepwise := target, l.of(target)
		var all []uint64
		var parts []*T
		for range 1 + r.IntN(5) {
			p := target
			if !l.oneSize && seed%2 == 0 {
				p = max(MinPrecision, target-1+r.IntN(4))
			}
			hashes := append(drawHashes(r, p, drawSize(r, p)), all[:r.IntN(1+len(all)/2)]...)
			if len(hashes) > 0 {
				lowest = min(lowest, p)
			}
			part := l.of(p, hashes...)
			all, parts, stepwise = append(all, hashes...), append(parts, part), l.merged(t, stepwise, part)
		}
		slices.Reverse(parts)
		whole := l.of(lowest, all...)
		for _, got := range []S{stepwise, l.merged(t, l.of(target), parts...)} {
			if !bytes.Equal(lawBytes(got), lawBytes(whole)) || got.Count() != whole.Count() {
				t.Fatalf("seed %d: merged parts differ from the whole", seed)
			}
		}
	}
	if l.oneSize {
		return
	}
	for _, n := range []int{1, 500, 70000} {
		hashes := drawHashes(seeded(n), MaxPrecision, n)
		source := l.of(MaxPrecision, hashes...)
		for _, p := range []int{4, 11, 17} {
			s := l.of(p)
			if _, err := s.Merge(source); err != nil || !bytes.Equal(lawBytes(s), lawBytes(l.of(p, hashes...))) {
				t.Errorf("%d elements folded from the highest precision to %d differ (error %v)", n, p, err)
			}
		}
	}
}

func (l laws[T, S]) adding(t *testing.T) {
	for _, p := range []int{4, 6, 8} {
		s, hashes := l.of(p), drawHashes(seeded(p), p, 1000)
		if count, low, high := lawBounds(s); s.Count()|count|low|high != 0 {
			t.Fatalf("an empty sketch counts %d in [%d, %d]", count, low, high)
		}
		for i, hash := range hashes {
			before := lawBytes(s)
			covered, changed := s.Covers(hash), s.AddHash(hash)
			after := lawBytes(s)
			if differs := !bytes.Equal(before, after); changed != differs || covered == differs || !s.Covers(hash) || s.Count() == 0 {
				t.Fatalf("p=%d, add %d: covered %v, changed %v, bytes differ %v, count %d", p, i, covered, changed, differs, s.Count())
			}
			if i%3 == 0 { // carry on with a decoded copy, to show that it is as good
				count := s.Count()
				if s = new(T); s.UnmarshalBinary(after) != nil || s.Count() != count || !bytes.Equal(lawBytes(s), after) {
					t.Fatalf("p=%d, add %d: the encoding does not round-trip", p, i)
				}
			}
		}
		if got, err := s.AppendBinary([]byte("x")); err != nil || string(got) != "x"+string(lawBytes(l.of(p, hashes...))) {
			t.Errorf("p=%d: decoding on the way changed the outcome (error %v)", p, err)
		}
	}
	s, element := l.of(14), []byte("element")
	if !s.Add(element) || s.Add(element) || s.Hash() != HashXX || !bytes.Equal(lawBytes(s), lawBytes(l.of(14, HashXX.Sum(element)))) {
		t.Error("Add is not AddHash of the sketch's hash")
	}
	if size := l.of(14, drawHashes(seeded(1), 14, 10)...).Size(); size > 512 {
		t.Errorf("ten elements take %d bytes", size)
	}
}

func (l laws[T, S]) hashBits(t *testing.T) {
	for p := MinPrecision; p <= MaxPrecision; p++ {
		for _, n := range []int{3, 2000} {
			hashes := drawHashes(seeded(p), p, n)
			want := lawBytes(l.of(p, hashes...))
			for i, hash := range hashes {
				if l.lowBits != 0 {
					hashes[i] &= 1<<l.lowBits - 1
				} else {
					hashes[i] = hash&(1<<26-1) | 1<<26<<bits.TrailingZeros64(hash>>26)
				}
			}
			if !bytes.Equal(lawBytes(l.of(p, hashes...)), want) {
				t.Fatalf("p=%d, n=%d: other bits of the hash matter", p, n)
			}
		}
	}
}

func (l laws[T, S]) refusals(t *testing.T) {
	if _, err := l.create(10, HashXX+1); err == nil {
		t.Error("an unknown hash was accepted")
	}
	foreign, _ := l.create(10, HashRedis)
	foreign.AddHash(1)
	good, bad := l.of(8, 4, 5, 6), []S{foreign}
	if l.oneSize {
		good, bad = l.of(10, 4, 5, 6), append(bad, good)
	} else {
		for _, p := range []int{-1, MinPrecision - 1, MaxPrecision + 1, 256 + 14} {
			if _, err := l.create(p, HashXX); err == nil {
				t.Errorf("precision %d was accepted", p)
			}
		}
	}
	for _, other := range bad {
		s := l.of(10, 1, 2, 3)
		if changed, err := s.Merge(good, other); changed || err == nil || !bytes.Equal(lawBytes(s), lawBytes(l.of(10, 1, 2, 3))) {
			t.Errorf("a merge that must be refused gave changed %v, error %v", changed, err)
		}
	}
}
