package sketch

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/cespare/xxhash/v2"
)

func bloomItem(b []byte, i int) []byte {
	return strconv.AppendInt(append(b[:0], "user:"...), int64(i), 10)
}

// bloomFilled returns a filter offered the items from first on until it counts
// n, and the next item.
func bloomFilled(t testing.TB, capacity int64, rate float64, expansion, first int, n int64) (f *Bloom, next int) {
	t.Helper()
	f, err := NewBloom(capacity, rate, expansion)
	b := make([]byte, 32)
	for next = first; err == nil && f.Count() < n; next++ {
		_, err = f.Add(bloomItem(b, next))
	}
	if err != nil {
		t.Fatal(err)
	}
	return f, next
}

func bloomBytes(f *Bloom) []byte {
	b, _ := f.MarshalBinary()
	return b
}

func TestBloomRates(t *testing.T) {
	t.Parallel()
	t.Log("| Rate asked | Capacity | Expansion | Items | Layers | Filters | Probes | Measured | Bits an item |")
	for _, c := range []struct {
		rate                       float64
		capacity, items            int64
		expansion, filters, probes int
	}{
		{0.25, 100_000, 100_000, 0, 1, 200_000},
		{0.1, 100_000, 100_000, 0, 1, 200_000},
		{0.01, 1_000_000, 1_000_000, 0, 1, 1_000_000},
		{0.001, 100_000, 100_000, 0, 1, 2_000_000},
		{0.0001, 100_000, 100_000, 0, 1, 5_000_000},
		{0.00001, 100_000, 100_000, 0, 1, 10_000_000},
		{0.01, 1, 1, 0, 200, 1000},
		{0.01, 100, 100, 0, 200, 2000},
		{0.01, 100, 409_500, 2, 1, 500_000},
		{0.01, 1000, 50_000, 1, 1, 200_000},
		{0.01, 1, 1000, 1, 1, 10_000},
		{0.001, 1000, 341_000, 4, 1, 1_000_000},
	} {
		var f *Bloom
		positives, next, b := 0, 0, make([]byte, 32)
		for range c.filters {
			first := next
			f, next = bloomFilled(t, c.capacity, c.rate, c.expansion, first, c.items)
			for i := first; i < next; i++ {
				if !f.Contains(bloomItem(b, i)) {
					t.Fatalf("%+v: item %d is lost", c, i)
				}
			}
			for i := range c.probes {
				if f.Contains(bloomItem(b, -1-i)) {
					positives++
				}
			}
		}
		measured, size := float64(positives)/float64(c.filters*c.probes), 8*float64(f.Size())/float64(c.items)
		t.Logf("| %g | %d | %d | %d | %d | %d | %d | %.3g | %.1f |",
			c.rate, c.capacity, c.expansion, c.items, f.Layers(), c.filters, c.probes, measured, size)
		if measured > c.rate {
			t.Errorf("%+v: measured %g", c, measured)
		}
	}
}

// Rates too small to sample follow from how full the blocks are.
func TestBloomTinyRates(t *testing.T) {
	t.Parallel()
	for _, rate := range []float64{1e-6, 1e-9, 1e-15, 1e-30, 1e-300, math.SmallestNonzeroFloat64} {
		for _, capacity := range []int64{1, 10, 5000} {
			f, next := bloomFilled(t, capacity, rate, 0, 0, capacity)
			l, sum := f.newest(), 0.0
			for block := range int(l.blocks) {
				set := 0.0
				for bit := range bloomBlockBits {
					set += float64(f.array().Read(block * bloomBlockBytes)[bit/8] >> (bit % 8) & 1)
				}
				sum += math.Pow(set/bloomBlockBits, float64(l.probes))
			}
			got := float64(l.lines) * math.Log2(sum/float64(l.blocks))
			if !l.rehash {
				got = math.Log2(math.Exp2(got) + float64(capacity)/(1<<64))
			}
			if got > math.Log2(rate) || !f.Contains(bloomItem(nil, next-1)) || new(Bloom).UnmarshalBinary(bloomBytes(f)) != nil {
				t.Errorf("capacity %d at %g: rate 2^%.2f, want 2^%.2f; layer %+v", capacity, rate, got, math.Log2(rate), *l)
			}
		}
	}
}

func TestBloomTakesElevenBitsAtOnePercent(t *testing.T) {
	for _, capacity := range []int64{5000, 10_000, 1_000_000, 300_000_000} {
		if f, _ := bloomFilled(t, capacity, 0.01, 0, 0, 0); int64(8*f.Size()) > 11*capacity {
			t.Errorf("%d items take %d bytes", capacity, f.Size())
		}
	}
}

func TestBloomAgainstModel(t *testing.T) {
	random, model := rand.New(rand.NewPCG(1, 2)), map[string]bool{}
	f, _ := bloomFilled(t, 3, 1e-20, 2, 0, 0)
	for step := range 5000 {
		item := bloomItem(nil, random.IntN(2000))
		length, growth := f.array().Len(), f.Growth([][]byte{item})
		if added, err := f.Add(item); err != nil || added == model[string(item)] || f.array().Len() != length+growth {
			t.Fatalf("step %d: added %v, %v, after foreseeing growth of %d", step, added, err, growth)
		}
		if model[string(item)] = true; f.Count() != int64(len(model)) {
			t.Fatalf("step %d: count %d, want %d", step, f.Count(), len(model))
		}
		if step%500 == 0 {
			clone, before := f.Clone(), bloomBytes(f)
			if _, err := clone.Add([]byte("other")); err != nil || !bytes.Equal(bloomBytes(f), before) {
				t.Fatalf("step %d: a clone changed its source (%v)", step, err)
			}
			f = new(Bloom)
			if err := f.UnmarshalBinary(before); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestBloomRefusalsChangeNothing(t *testing.T) {
	for _, c := range []struct {
		capacity, items int64
		expansion       int
		want            error
	}{{10, 10, 0, ErrBloomFull}, {20_000, 20_000, MaxBloomExpansion, errBloomBytes}, {1, bloomMaxLayers, 1, errBloomLayers}} {
		f, next := bloomFilled(t, c.capacity, 1e-6, c.expansion, 0, c.items)
		before := bloomBytes(f)
		if _, err := f.Add(bloomItem(nil, next)); !errors.Is(err, c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
		if added, err := f.Add(bloomItem(nil, 0)); added || err != nil || !bytes.Equal(bloomBytes(f), before) {
			t.Errorf("%+v: a repeat gave %v, %v, or the filter changed", c, added, err)
		}
	}
	for _, c := range [][3]float64{{0, .1, 2}, {1 << 31, .1, 2}, {1 << 30, .01, 0}, {1, 0, 2}, {1, 1, 2}, {1, math.NaN(), 2}, {1, .1, -1}, {1, .1, 32769}} {
		if _, err := NewBloom(int64(c[0]), c[1], int(c[2])); err == nil {
			t.Errorf("NewBloom%v succeeded", c)
		}
	}
}

func TestBloomAddDoesNotAllocate(t *testing.T) {
	for _, rate := range []float64{0.01, 1e-30} {
		f, next := bloomFilled(t, 10_000, rate, 0, 0, 5000)
		b := make([]byte, 32)
		if n := testing.AllocsPerRun(1000, func() { next++; _, _ = f.Add(bloomItem(b, next)) }); n != 0 {
			t.Errorf("%v allocations at %g", n, rate)
		}
	}
}

// The journal replays commands, so layout and hashing are part of the format.
func TestBloomEncodingIsStable(t *testing.T) {
	for rate, want := range map[float64]uint64{0.01: 0x85489551f41234f2, 1e-30: 0xaec22c76a5c97be2} {
		f, _ := bloomFilled(t, 100, rate, 2, 0, 5000)
		b := bloomBytes(f)
		if got := xxhash.Sum64(b); got != want {
			t.Errorf("at %g the encoding hashes to %#x, want %#x", rate, got, want)
		}
		for _, bad := range [][]byte{nil, b[:20], b[:40], b[:len(b)-1], append(bytes.Clone(b), 0), append([]byte("B\x02"), b[2:]...)} {
			if f.UnmarshalBinary(bad) == nil || f.unmarshalHeader(bad) == nil || !bytes.Equal(bloomBytes(f), b) {
				t.Errorf("%d bad bytes were accepted, or changed the filter", len(bad))
			}
		}
	}
}

func FuzzBloomHeader(f *testing.F) {
	for expansion, rate := range []float64{0.01, 1e-30, 0.25} {
		filter, _ := bloomFilled(f, 4, rate, expansion, 0, int64(4+4*expansion))
		header := filter.appendHeader(nil)
		f.Add(header, []byte{0xff, 1})
		for i := range header {
			damaged := bytes.Clone(header)
			damaged[i] ^= 0x81
			f.Add(damaged, []byte("bits"))
		}
	}
	f.Fuzz(func(t *testing.T, header, contents []byte) {
		var filter Bloom
		if filter.unmarshalHeader(header) != nil {
			return
		}
		if !bytes.Equal(filter.appendHeader(nil), header) {
			t.Fatal("the header is not canonical")
		}
		filter.array().SetRange(0, contents[:min(len(contents), filter.array().Len())])
		for i := range 20 {
			if _, err := filter.Add(bloomItem(nil, i)); err == nil && !filter.Contains(bloomItem(nil, i)) {
				t.Fatalf("item %d is lost", i)
			}
		}
		if err := new(Bloom).unmarshalHeader(filter.appendHeader(nil)); err != nil {
			t.Fatal(err)
		}
	})
}

func BenchmarkBloomAdd(b *testing.B) {
	f, _ := bloomFilled(b, 10_000_000, 0.01, 2, 0, 0)
	item := make([]byte, 32)
	for i := 0; b.Loop(); i++ {
		_, _ = f.Add(bloomItem(item, i))
	}
}
