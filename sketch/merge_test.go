package sketch

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
)

// drawSize returns a size near one of the changes of form at a precision.
func drawSize(r *rand.Rand, p int) int {
	return r.IntN(1 + []int{0, 3, 1 << p / 8, 1 << p / 3, 8 << p}[r.IntN(5)])
}

func merged(t *testing.T, first *HLLPP, others ...*HLLPP) *HLLPP {
	t.Helper()
	s := first.Clone()
	changed, err := s.Merge(others...)
	if err != nil {
		t.Fatal(err)
	}
	if differs := !bytes.Equal(encode(s), encode(first)); changed != differs {
		t.Fatalf("Merge reports changed %v, but the bytes say %v", changed, differs)
	}
	return s
}

func TestMergedPartsEqualTheWhole(t *testing.T) {
	var u Union
	for seed := range 500 {
		r := seeded(seed)
		target := MinPrecision + r.IntN(8)
		lowest, anyImported := target, false
		var all []uint64
		var parts []*HLLPP
		var before [][]byte
		for range 1 + r.IntN(1+seed%24) {
			p := target
			if seed%2 == 0 {
				p = max(MinPrecision, target-1+r.IntN(4))
			}
			hashes := drawHashes(r, p, drawSize(r, p)>>(seed%5))
			hashes = append(hashes, all[:r.IntN(1+min(len(all), len(hashes)*4))]...)
			part := sketchOf(p, hashes...)
			if len(hashes) > 0 {
				lowest = min(lowest, p)
				if seed%3 == 0 && r.IntN(3) == 0 {
					part, anyImported = imported(t, part), true
				}
			}
			all, parts, before = append(all, hashes...), append(parts, part), append(before, encode(part))
		}
		whole := sketchOf(lowest, all...)
		if anyImported {
			whole = imported(t, whole)
		}

		u.Reset(target, HashRedis)
		stepwise := sketchOf(target)
		for _, i := range r.Perm(len(parts)) {
			stepwise = merged(t, stepwise, parts[i])
			if err := u.Add(parts[i]); err != nil {
				t.Fatal(err)
			}
			u.Registers()
		}
		for name, got := range map[string]*HLLPP{
			"at once":     merged(t, sketchOf(target), parts...),
			"one by one":  stepwise,
			"by union":    u.Sketch(),
			"twice":       merged(t, stepwise, parts...),
			"with itself": merged(t, stepwise, stepwise, nil),
		} {
			if !bytes.Equal(encode(decode(t, encode(got))), encode(whole)) {
				t.Fatalf("seed %d: parts merged %s differ from the whole", seed, name)
			}
		}
		if u.Count() != whole.Count() || u.Precision() != lowest {
			t.Fatalf("seed %d: union counts %d at p=%d, want %d at p=%d", seed, u.Count(), u.Precision(), whole.Count(), lowest)
		}
		for i, part := range parts {
			if !bytes.Equal(encode(part), before[i]) {
				t.Fatalf("seed %d: a source changed", seed)
			}
		}
	}
}

func TestRefusalsChangeNothing(t *testing.T) {
	for _, bad := range [][2]int{{3, 0}, {19, 0}, {256 + 14, 0}, {14, 2}} {
		if _, err := NewHLLPP(bad[0], Hash(bad[1])); err == nil {
			t.Errorf("precision %d with hash %d was accepted", bad[0], bad[1])
		}
	}
	s := randomSketch(seeded(1), 14, 50)
	want, u := encode(s), unionOf(s)
	lower := randomSketch(seeded(2), 8, 500)
	foreign, _ := NewHLLPP(14, HashXX)
	if changed, err := s.Merge(lower, foreign); changed || err == nil || u.Add(lower, foreign) == nil {
		t.Error("another hash was accepted")
	}
	tooHigh := append(make([]uint8, 15), 62)
	for _, regs := range [][]uint8{nil, make([]uint8, 8), make([]uint8, 48), make([]uint8, 1<<19), tooHigh} {
		if u.AddRegisters(regs) == nil {
			t.Errorf("%d bad registers were accepted", len(regs))
		}
	}
	if err := u.AddRegisters(make([]uint8, 16)); err != nil {
		t.Error(err)
	}
	if !bytes.Equal(encode(s), want) || !bytes.Equal(encode(u.Sketch()), want) {
		t.Error("the sketch or the union changed")
	}
}

func TestAddRegistersFoldsEitherWay(t *testing.T) {
	a, b := drawHashes(seeded(1), 10, 40), drawHashes(seeded(2), 10, 40)
	want := encode(imported(t, sketchOf(10, slices.Concat(a, b)...)))
	for _, p := range [][2]int{{10, 14}, {14, 10}} {
		u := unionOf(sketchOf(p[0], a...))
		if err := u.AddRegisters(unionOf(sketchOf(p[1], b...)).Registers()); err != nil || !bytes.Equal(encode(u.Sketch()), want) {
			t.Errorf("registers of p=%d into p=%d differ (error %v)", p[1], p[0], err)
		}
	}
}

func TestZeroValues(t *testing.T) {
	var s HLLPP
	var u Union
	s.AddHash(42)
	if err := u.Add(&s); err != nil || !bytes.Equal(encode(u.Sketch()), encode(sketchOf(14, 42))) {
		t.Errorf("zero values do not act as precision 14 with Redis's hash (error %v)", err)
	}
}

func everyForm(t testing.TB, p int) []*HLLPP {
	r := seeded(p)
	sparse := randomSketch(r, p, 1<<p/8)
	barelyDense := randomSketch(r, p, 7<<p/32+1)
	return []*HLLPP{sketchOf(p), sparse, imported(t, sparse), barelyDense, sketchOf(p, drawHashes(r, p, 20<<p)...)}
}

func TestReadersShareASketch(t *testing.T) {
	for _, s := range everyForm(t, 12) {
		count, data := s.Count(), encode(s)
		var readers sync.WaitGroup
		for range 4 {
			readers.Go(func() {
				s.Covers(1)
				other := sketchOf(12)
				_, err := other.Merge(s)
				if err != nil || other.Count() != count || s.Count() != count || !bytes.Equal(encode(s), data) {
					t.Errorf("a reader saw another sketch (error %v)", err)
				}
			})
		}
		readers.Wait()
	}
}

func TestReusedUnionDoesNotAllocate(t *testing.T) {
	var u Union
	forms := everyForm(t, 12)
	allocations := testing.AllocsPerRun(10, func() {
		for n := range forms {
			u.Reset(12-n%2, HashRedis)
			_ = u.Add(forms[:n+1]...)
			u.Bounds()
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestSize(t *testing.T) {
	for n, limit := range map[int]int{0: 64, 10: 128, 100: 390, 1000: 2950, 3500: 8900, 20000: 8300, 1000000: 8500} {
		s := randomSketch(seeded(n), 14, n)
		for name, held := range map[string]*HLLPP{
			"added": s, "decoded": decode(t, encode(s)), "merged": merged(t, sketchOf(14), s), "imported": imported(t, s),
		} {
			if size := held.Size(); size > limit || size < len(encode(held)) {
				t.Errorf("%d elements %s hold %d bytes, want at most %d", n, name, size, limit)
			}
		}
	}
}
