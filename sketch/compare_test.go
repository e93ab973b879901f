package sketch

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"
)

func compared(t testing.TB, a, b *HLLPP) Overlap {
	t.Helper()
	o, err := Compare(a, b)
	if err != nil {
		t.Fatal(err)
	}
	if o.Both > min(o.A, o.B) || o.OnlyA != o.A-o.Both || o.OnlyB != o.B-o.Both || o.BothLow > o.Both ||
		o.BothHigh < o.Both || o.BothHigh > math.MaxInt64 || !(o.Jaccard() >= 0 && o.Jaccard() <= 1) {
		t.Fatalf("inconsistent: %+v", o)
	}
	return o
}

func TestCompareEveryForm(t *testing.T) {
	full, nearlyFull := sketchOf(4), sketchOf(4)
	for i := range uint64(16) {
		full.AddHash(i)
		nearlyFull.AddHash(i | i%2<<60)
	}
	sketches := slices.Concat(everyForm(t, 4), everyForm(t, 10), everyForm(t, 14), []*HLLPP{full, nearlyFull})
	r := seeded(1)
	for range 20 {
		p := 4 + r.IntN(7)
		sketches = append(sketches, sketchOf(p, drawHashes(r, p, drawSize(r, p))...))
	}
	for i, a := range sketches {
		n, before := a.Count(), encode(a)
		if o := compared(t, a, a); o.A != n || o.Both != n || o.Union != n || n > 0 && o.Jaccard() != 1 {
			t.Errorf("sketch %d of %d with itself: %+v", i, n, o)
		}
		if o := compared(t, a, nil); o != (Overlap{A: n, Union: n, OnlyA: n}) {
			t.Errorf("sketch %d of %d with nil: %+v", i, n, o)
		}
		for j, b := range sketches {
			o, back := compared(t, a, b), compared(t, b, a)
			if back.A != o.B || back.Union != o.Union || back.Both != o.Both {
				t.Errorf("sketches %d and %d: %+v, but reversed %+v", i, j, o, back)
			}
			if a.empty() || b.empty() {
				continue
			}
			whole := merged(t, a, b)
			lowA, lowB := merged(t, sketchOf(whole.Precision()), a), merged(t, sketchOf(whole.Precision()), b)
			if low := compared(t, lowA, lowB); o != low || o.A != lowA.Count() || o.B != lowB.Count() {
				t.Errorf("sketches %d and %d: %+v, but folded first %+v", i, j, o, low)
			}
			outgrown := lowA.form == formSparse && lowB.form == formSparse && whole.form != formSparse
			if !outgrown && o.Union != whole.Count() {
				t.Errorf("sketches %d and %d: union %d, want %d", i, j, o.Union, whole.Count())
			}
			if o := compared(t, a, whole); o.Both != min(o.A, o.B) {
				t.Errorf("sketch %d within its merge with %d: %+v", i, j, o)
			}
		}
		if !bytes.Equal(encode(a), before) {
			t.Errorf("sketch %d changed", i)
		}
	}
}

func TestCompareNilAndOtherHash(t *testing.T) {
	if o := compared(t, nil, nil); o != (Overlap{}) || o.Jaccard() != 0 {
		t.Errorf("two nil sketches: %+v", o)
	}
	other, _ := NewHLLPP(14, HashXX)
	if _, err := Compare(sketchOf(14, 1), other); err == nil {
		t.Error("compared sketches of different hashes")
	}
}

func TestCompareConcurrently(t *testing.T) {
	sketches := everyForm(t, 10)
	var readers sync.WaitGroup
	for _, a := range sketches {
		for _, b := range sketches {
			want := compared(t, a, b)
			readers.Go(func() {
				if got, err := Compare(a, b); got != want || err != nil {
					t.Errorf("got %+v, %v, want %+v", got, err, want)
				}
			})
		}
	}
	readers.Wait()
}

func BenchmarkCompare(b *testing.B) {
	for _, sizes := range [][2]int{{1000, 1000}, {1000, 100_000}, {100_000, 100_000}} {
		r := seeded(1)
		x, y := randomSketch(r, 14, sizes[0]), randomSketch(r, 14, sizes[1])
		if _, err := y.Merge(randomSketch(seeded(1), 14, sizes[0]/4)); err != nil {
			b.Fatal(err)
		}
		b.Run(fmt.Sprint(sizes[0], "x", sizes[1]), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				_, _ = Compare(x, y)
			}
		})
	}
}
