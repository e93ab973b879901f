package registers

import (
	"bytes"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

// geometric returns registers after about 2^load elements each.
func geometric(r *rand.Rand, n, load int) []uint8 {
	regs := make([]uint8, n)
	for i := range regs {
		regs[i] = uint8(min(max(float64(load+1)-math.Log2(r.ExpFloat64()), 0), 63))
	}
	return regs
}

// eachArray calls f with arrays of many lengths, alignments and spreads.
func eachArray(f func(r *rand.Rand, regs []uint8)) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{2, 16, 32, 64, 70, 96, 128, 480, 512, 960, 1 << 14} {
		for _, load := range []int{-6, 0, 9, 50, 62} {
			f(r, geometric(r, n+1, load)[1:])
		}
		uniform := make([]uint8, n)
		for i := range uniform {
			uniform[i] = uint8(r.IntN(64))
		}
		f(r, uniform)
		for _, v := range []uint8{1, 14, 15, 63} {
			flat := bytes.Repeat([]uint8{v}, n)
			f(r, flat)
			flat[r.IntN(n)] = 0
			f(r, flat)
		}
	}
}

func TestHistogram(t *testing.T) {
	eachArray(func(_ *rand.Rand, regs []uint8) {
		var want, twin [64]uint32
		for _, v := range regs {
			want[v]++
		}
		got := [64]uint32{1, 2, 3}
		Histogram(regs, &got)
		histogramPortable(regs, &twin)
		if got != want || twin != want {
			t.Fatalf("%d registers:\n got %v\ntwin %v\nwant %v", len(regs), got, twin, want)
		}
	})
}

func TestCountEqualsTheHistogramsEstimate(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for _, p := range []int{4, 6, 10, 14, 18} {
		check := func(regs []uint8) {
			var counts [64]uint32
			histogramPortable(regs, &counts)
			if got, want := Count(regs), Estimate(&counts, p); got != want {
				t.Fatalf("counted %d, not %d, for the histogram %v", got, want, counts)
			}
		}
		for load := -16; load < 46; load += 1 + p/6 {
			regs := geometric(r, 1<<p, load)
			check(regs)
			check(bytes.Repeat(regs[:1], 1<<p))
			for _, outlier := range []uint8{34, 35, uint8(65 - p), 0} {
				regs[r.IntN(len(regs))] = outlier
				check(regs)
			}
		}
	}
}

func TestMinMaxAndIndex(t *testing.T) {
	eachArray(func(r *rand.Rand, regs []uint8) {
		if want := slices.Min(regs); Min(regs) != want || minBytePortable(regs) != want {
			t.Fatalf("%d registers: min %d, twin %d, want %d", len(regs), Min(regs), minBytePortable(regs), want)
		}
		for _, value := range []uint8{0, 1, slices.Max(regs), 64, 200} {
			want := slices.IndexFunc(append(slices.Clone(regs), 255), func(v uint8) bool { return v >= value })
			if got, twin := IndexAtLeast(regs, value), indexAtLeastPortable(regs, value); got != want || twin != want {
				t.Fatalf("%d registers: first at least %d is %d, twin %d, want %d", len(regs), value, got, twin, want)
			}
		}
		got := geometric(r, len(regs), int(regs[0]))
		twin, want := slices.Clone(got), slices.Clone(got)
		for i, v := range regs {
			want[i] = max(want[i], v)
		}
		Max(got, regs)
		maxBytesPortable(twin, regs)
		if !bytes.Equal(got, want) || !bytes.Equal(twin, want) {
			t.Fatalf("%d registers: wrong maximum", len(regs))
		}
	})
}

func packed(regs []uint8) Packed {
	p := Packed{make([]byte, len(regs)/2), Min(regs)}
	Pack(p.Nibbles, regs, p.Base)
	return p
}

func TestPacked(t *testing.T) {
	eachArray(func(r *rand.Rand, regs []uint8) {
		p, twin := packed(regs), make([]byte, len(regs)/2)
		if packPortable(twin, regs, p.Base); !bytes.Equal(p.Nibbles, twin) {
			t.Fatalf("%d registers: the twins pack differently", len(regs))
		}
		var heights [Overflow + 1]int
		for _, v := range regs {
			heights[min(v-p.Base, Overflow)]++
		}
		for _, count := range []func([]byte) (int, int){CountPacked, countPackedPortable} {
			if atBase, overflowed := count(p.Nibbles); atBase != heights[0] || overflowed != heights[Overflow] {
				t.Fatalf("%d registers: %d at base and %d overflowed, heights %v", len(regs), atBase, overflowed, heights)
			}
		}

		load := int(p.Base)
		got := geometric(r, len(regs), load)
		twin, want := slices.Clone(got), slices.Clone(got)
		var sources []Packed
		for range 1 + r.IntN(9) {
			p = packed(regs)
			sources = append(sources, p)
			for i, v := range regs {
				want[i] = max(want[i], min(v, p.Base+Overflow))
			}
			regs = slices.Concat(regs[1:], regs[:1])
			for i := range regs {
				regs[i] = min(regs[i]+1, 63)
			}
		}
		MaxPacked(got, sources...)
		maxPackedPortable(twin, sources)
		if !bytes.Equal(got, want) || !bytes.Equal(twin, want) {
			t.Fatalf("%d registers: wrong merge of %d sources", len(regs), len(sources))
		}
	})
}

func TestFoldEqualsAddingAtLowerPrecision(t *testing.T) {
	fill := func(p, n int) []uint8 {
		r, regs := rand.New(rand.NewPCG(3, 4)), make([]uint8, 1<<p)
		for range n {
			hash := r.Uint64() << r.IntN(12)
			regs[hash%(1<<p)] = max(regs[hash%(1<<p)], uint8(min(1+bits.TrailingZeros64(hash>>p), 65-p)))
		}
		return regs
	}
	for _, n := range []int{0, 20, 5000} {
		for to := 4; to < 12; to++ {
			src, got, want := fill(12, n), make([]uint8, 1<<to), fill(to, n)
			Fold(got, src)
			Fold(src[:1<<to], src)
			if !bytes.Equal(got, want) || !bytes.Equal(src[:1<<to], want) {
				t.Fatalf("%d elements folded to precision %d differ", n, to)
			}
		}
	}
}

func TestEstimateAtTheExtremes(t *testing.T) {
	for p := 4; p <= 18; p++ {
		m, top := uint32(1)<<p, 65-p
		var empty, one, full, nearlyFull [64]uint32
		empty[0], full[top] = m, m
		one[0], one[1] = m-1, 1
		nearlyFull[top], nearlyFull[top-1] = m-1, 1
		got := []uint64{Estimate(&empty, p), Estimate(&one, p), Estimate(&full, p), Estimate(&nearlyFull, p)}
		if want := []uint64{0, 1, math.MaxInt64, math.MaxInt64}; !slices.Equal(got, want) {
			t.Errorf("p=%d: got %v, want %v", p, got, want)
		}
	}
}

func BenchmarkKernels(b *testing.B) {
	regs, dst := geometric(rand.New(rand.NewPCG(5, 6)), 1<<14, 8), make([]uint8, 1<<14)
	sources := []Packed{packed(regs), packed(regs), packed(regs), packed(regs)}
	var counts [64]uint32
	for _, kernel := range []struct {
		name string
		run  func()
	}{
		{"Histogram", func() { Histogram(regs, &counts) }},
		{"Histogram/portable", func() { histogramPortable(regs, &counts) }},
		{"Count", func() { Count(regs) }},
		{"Max", func() { Max(dst, regs) }},
		{"Max/portable", func() { maxBytesPortable(dst, regs) }},
		{"MaxPacked4", func() { MaxPacked(dst, sources...) }},
		{"MaxPacked4/portable", func() { maxPackedPortable(dst, sources) }},
	} {
		b.Run(kernel.name, func(b *testing.B) {
			for b.Loop() {
				kernel.run()
			}
		})
	}
}
