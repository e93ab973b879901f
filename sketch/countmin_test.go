package sketch

import (
	"bytes"
	"encoding"
	"encoding/hex"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"strconv"
	"testing"
)

// frequencyStream draws from 100,000 items, of which the one of rank r has weight
// r^-skew. It returns the stream and the true counts.
func frequencyStream(seed uint64, skew float64, length int) (stream [][]byte, counts map[string]uint32) {
	cumulative, sum := make([]float64, 100_000), 0.0
	for i := range cumulative {
		sum += math.Pow(float64(i+1), -skew)
		cumulative[i] = sum
	}
	random, counts := rand.New(rand.NewPCG(seed, 0)), map[string]uint32{}
	for range length {
		item := strconv.Itoa(int(seed)*len(cumulative) + sort.SearchFloat64s(cumulative, random.Float64()*sum))
		stream = append(stream, []byte(item))
		counts[item]++
	}
	return stream, counts
}

func frequencyBytes(m encoding.BinaryMarshaler) []byte {
	b, _ := m.MarshalBinary()
	return b
}

func frequencyMust(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func countMinWith(t testing.TB, width, depth int, counts map[string]uint32) *CountMin {
	t.Helper()
	c, err := NewCountMin(width, depth)
	frequencyMust(t, err)
	for item, n := range counts {
		_, err := c.Add([]byte(item), uint64(n))
		frequencyMust(t, err)
	}
	return c
}

func TestCountMinGuarantee(t *testing.T) {
	const length = 200_000
	table := "\n| Skew | ε | δ | Width × depth | Items | Under | Over by more than εN | Mean excess ÷ εN |\n"
	for _, skew := range []float64{0, 1} {
		_, counts := frequencyStream(1, skew, length)
		for _, p := range [][2]float64{{0.01, 0.5}, {0.01, 0.1}, {0.001, 0.25}, {0.001, 0.01}, {0.0001, 0.001}} {
			width, depth, err := CountMinDimensions(p[0], p[1])
			frequencyMust(t, err)
			c, under, over, excess := countMinWith(t, width, depth, counts), 0, 0.0, 0.0
			for item, n := range counts {
				share := (float64(c.Count([]byte(item))) - float64(n)) / (p[0] * length)
				if excess += share; share < 0 {
					under++
				} else if share > 1 {
					over++
				}
			}
			items := float64(len(counts))
			table += fmt.Sprintf("| %v | %v | %v | %d × %d | %d | %d | %.3f%% | %.3f |\n", skew, p[0], p[1], width, depth, len(counts), under, 100*over/items, excess/items)
			if under > 0 || over/items > p[1] {
				t.Errorf("skew %v, (ε, δ) %v: %d under and %v over", skew, p, under, over)
			}
		}
	}
	t.Log(table)
}

func TestCountMinSumIsExact(t *testing.T) {
	_, first := frequencyStream(1, 1, 3000)
	_, second := frequencyStream(2, 1, 3000)
	both := map[string]uint32{}
	for item, n := range first {
		both[item] += 2 * n
	}
	for item, n := range second {
		both[item] += 3 * n
	}
	a, b := countMinWith(t, 777, 5, first), countMinWith(t, 777, 5, second)
	clone := a.Clone()
	frequencyMust(t, a.SetSum([]*CountMin{b, a}, []int64{3, 2}))
	if !bytes.Equal(frequencyBytes(a), frequencyBytes(countMinWith(t, 777, 5, both))) {
		t.Error("the sum differs from the sketch of both streams")
	}
	frequencyMust(t, a.SetSum([]*CountMin{b, a, clone}, []int64{-3, 1, -1}))
	if !bytes.Equal(frequencyBytes(a), frequencyBytes(countMinWith(t, 777, 5, first))) {
		t.Error("subtracting did not undo the sum")
	}
}

func TestCountMinRefusalsChangeNothing(t *testing.T) {
	c := countMinWith(t, 3000, 4, map[string]uint32{"full": math.MaxUint32, "a": 1})
	other, before := countMinWith(t, 3000, 4, map[string]uint32{"b": 1}), frequencyBytes(c)
	add := func(item string, n uint64) error { _, err := c.Add([]byte(item), n); return err }
	for i, err := range []error{
		add("full", 1), add("a", math.MaxUint32), add("new", 1<<32), add("new", math.MaxUint64),
		c.SetSum([]*CountMin{other, c, c}, nil),
		c.SetSum([]*CountMin{c, other}, []int64{1, -1}),
		c.SetSum([]*CountMin{c}, []int64{1 << 32}),
		c.SetSum([]*CountMin{other}, []int64{math.MinInt64}),
		c.SetSum([]*CountMin{other, other, other}, []int64{math.MaxInt64, math.MaxInt64, 2}),
		c.SetSum([]*CountMin{countMinWith(t, 4000, 3, nil)}, nil),
		c.SetSum([]*CountMin{c}, []int64{1, 1}),
	} {
		if err == nil {
			t.Errorf("case %d was accepted", i)
		}
	}
	if !bytes.Equal(frequencyBytes(c), before) {
		t.Error("a refusal changed the sketch")
	}
}

func TestCountMinAddDoesNotAllocate(t *testing.T) {
	c, item := countMinWith(t, 2000, 7, nil), []byte("item")
	if n := testing.AllocsPerRun(100, func() { _, _ = c.Add(item, 1) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

// frequencyRefuses checks that no damaged form of valid is accepted or changes s.
func frequencyRefuses(t *testing.T, s interface {
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}, valid []byte, patches map[int]byte) {
	t.Helper()
	frequencyMust(t, s.UnmarshalBinary(valid))
	damaged := [][]byte{append(slices.Clone(valid), 0)}
	for n := range valid {
		damaged = append(damaged, valid[:n])
	}
	for at, b := range patches {
		damaged = append(damaged, slices.Concat(valid[:at], []byte{b}, valid[at+1:]))
	}
	for _, data := range damaged {
		if s.UnmarshalBinary(data) == nil || !bytes.Equal(frequencyBytes(s), valid) {
			t.Fatalf("%x was accepted, or changed the sketch", data)
		}
	}
}

func TestCountMinEncoding(t *testing.T) {
	valid := frequencyBytes(countMinWith(t, 3, 2, map[string]uint32{"a": 1, "b": 2, "c": 4}))
	if got := hex.EncodeToString(valid); got != "4d0103000000020000000700000000000000070000000000000000000000010000000600000000000000" {
		t.Errorf("the stored format changed: %s", got)
	}
	frequencyRefuses(t, new(CountMin), valid, map[int]byte{0: 'O', 1: 2, 2: 0, 5: 0xff, 6: 0, 7: 0xff, 17: 0x80})
}

func FuzzCountMin(f *testing.F) {
	f.Add(frequencyBytes(countMinWith(f, 1, 1, nil)), uint64(1))
	f.Add(frequencyBytes(countMinWith(f, 3, 2, map[string]uint32{"a": math.MaxUint32})), uint64(7))
	f.Fuzz(func(t *testing.T, data []byte, n uint64) {
		var c CountMin
		if c.UnmarshalBinary(data) != nil {
			return
		}
		if !bytes.Equal(frequencyBytes(&c), data) {
			t.Fatal("the encoding is not canonical")
		}
		if estimate, err := c.Add([]byte("a"), n); err != nil && !bytes.Equal(frequencyBytes(&c), data) || err == nil && uint64(estimate) < n {
			t.Fatalf("adding %d: %d, %v", n, estimate, err)
		}
		_ = c.SetSum([]*CountMin{&c, &c}, []int64{int64(n), -1})
		frequencyMust(t, new(CountMin).unmarshalHeader(c.appendHeader(nil)))
	})
}
