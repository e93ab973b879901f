package sketch

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cespare/xxhash/v2"
)

func topKWith(t testing.TB, k, width, depth int, stream [][]byte) *TopK {
	t.Helper()
	top, err := NewTopK(k, width, depth, 0.9)
	frequencyMust(t, err)
	for _, item := range stream {
		if _, _, err := top.Add(item, 1); err != nil {
			t.Fatal(err)
		}
	}
	return top
}

// Precision is the share of the list that is as heavy as the true kth item, and
// recall the share of the items heavier than the true (k+1)th that is listed.
func TestTopKAccuracy(t *testing.T) {
	table := "\n| Skew | k | Width × depth | Precision | Recall | Mean shortfall of a count |\n"
	for _, skew := range []float64{0.8, 1, 1.2} {
		stream, counts := frequencyStream(1, skew, 200_000)
		ranked := slices.Sorted(maps.Values(counts))
		slices.Reverse(ranked)
		for _, c := range []struct {
			k, width, depth int
			least           float64
		}{{10, 8, 7, 0.5}, {100, 8, 7, 0.1}, {10, 100, 5, 0.9}, {100, 1000, 5, 0.95}, {1000, 10_000, 5, 0.95}} {
			list := topKWith(t, c.k, c.width, c.depth, stream).List()
			var right, found, shortfall float64
			for _, item := range list {
				n := counts[item.Item]
				if item.Count > n {
					t.Errorf("%v is over its true count of %d", item, n)
				}
				if n >= ranked[c.k-1] {
					right++
				}
				if n > ranked[c.k] {
					found++
				}
				shortfall += 1 - float64(item.Count)/float64(n)
			}
			precision, recall := right/float64(len(list)), found/float64(slices.Index(ranked, ranked[c.k]))
			table += fmt.Sprintf("| %v | %d | %d × %d | %.1f%% | %.1f%% | %.2f%% |\n", skew, c.k, c.width, c.depth, 100*precision, 100*recall, 100*shortfall/float64(len(list)))
			if min(precision, recall) < c.least {
				t.Errorf("skew %v, %v: precision %v and recall %v", skew, c, precision, recall)
			}
		}
	}
	t.Log(table)
}

func TestTopKDecayMatchesOneTrialAtATime(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		base     float64
		count, n uint32
	}{{0.9, 1, 1}, {0.9, 10, 1}, {0.9, 20, 70}, {0.9, 60, 1000}, {0.5, 3, 10}, {1, 5, 4}, {1, 5, 5}, {1e-30, 1, 9}} {
		const trials = 3000
		d := topKDecay{base: c.base}
		var sum, squares float64
		for range trials {
			left, taken := d.wear(c.count, c.n)
			want, chance := float64(c.count), math.Pow(c.base, float64(c.count))
			for n := c.n; n > 0 && want > 0; n-- {
				if random.Float64() < chance {
					if want, chance = want-1, chance/c.base; want == 0 {
						want = -float64(n)
					}
				}
			}
			gap := float64(left) - float64(taken) - want
			sum, squares = sum+gap, squares+gap*gap
		}
		if math.Abs(sum) > 4*math.Sqrt(squares) {
			t.Errorf("%v: the mean outcome is off by %v", c, sum/trials)
		}
	}
	d := topKDecay{base: 0.9}
	if _, taken := d.wear(100, math.MaxUint32); taken == 0 || d.draws != 100 {
		t.Errorf("a huge increment took %d in %d draws, want one draw a decrement", taken, d.draws)
	}
}

func TestTopKCopiesContinueAlike(t *testing.T) {
	stream, _ := frequencyStream(1, 1, 4000)
	top, decoded := topKWith(t, 20, 200, 3, stream[:2000]), new(TopK)
	clone := top.Clone()
	frequencyMust(t, decoded.UnmarshalBinary(frequencyBytes(top)))
	for _, s := range []*TopK{top, clone, decoded} {
		for i, item := range stream[2000:] {
			before := s.List()
			expelled, ok, err := s.Add(item, uint32(i%50))
			frequencyMust(t, err)
			if ok && (expelled != before[19].Item || s.Contains([]byte(expelled)) || !s.Contains(item)) {
				t.Fatalf("%s expelled %s from %v", item, expelled, before)
			}
		}
		if !bytes.Equal(frequencyBytes(s), frequencyBytes(top)) || s.Size() != top.Size() {
			t.Error("a copy went another way")
		}
	}
}

func TestTopKRefusalsChangeNothing(t *testing.T) {
	top := topKWith(t, topKMaxBytes/topKEntrySize-1, 2, 2, nil)
	_, _, err := top.Add([]byte("a"), math.MaxUint32)
	frequencyMust(t, err)
	before := frequencyBytes(top)
	for _, item := range [][]byte{[]byte("a"), make([]byte, 200)} {
		if _, _, err := top.Add(item, 1); err == nil || !bytes.Equal(frequencyBytes(top), before) {
			t.Errorf("%q was accepted, or changed the sketch", item)
		}
	}
}

func TestTopKEncoding(t *testing.T) {
	top := topKWith(t, 2, 1, 1, bytes.Fields([]byte("a a a b b b b b b b b b b b b")))
	for i := range 1000 {
		_, _, err := top.Add([]byte{'a' + byte(i%7)}, uint32(i%90))
		frequencyMust(t, err)
	}
	valid := frequencyBytes(top)
	if got := fmt.Sprintf("%x", xxhash.Sum64(valid)); got != "90d9918d4da0f0cf" {
		t.Errorf("the stored format or the decay changed: %s", got)
	}
	frequencyRefuses(t, new(TopK), valid, map[int]byte{
		0: 'M', 1: 2, 2: 1, 5: 0xff, 6: 0, 10: 0, 14: 3, 25: 0x7f, 41: 0xff, 46: 0xff, 51: valid[42]})
}

func FuzzTopK(f *testing.F) {
	f.Add(frequencyBytes(topKWith(f, 1, 1, 1, nil)), []byte{}, uint16(1))
	f.Add(frequencyBytes(topKWith(f, 2, 2, 2, bytes.Fields([]byte("a b a \x00")))), []byte("c"), uint16(999))
	f.Fuzz(func(t *testing.T, data, item []byte, n uint16) {
		var top TopK
		if top.UnmarshalBinary(data) != nil {
			return
		}
		if !bytes.Equal(frequencyBytes(&top), data) {
			t.Fatal("the encoding is not canonical")
		}
		if _, _, err := top.Add(item, uint32(n)); err != nil && !bytes.Equal(frequencyBytes(&top), data) {
			t.Fatalf("%v, yet the sketch changed", err)
		}
		frequencyMust(t, new(TopK).unmarshalHeader(top.appendHeader(nil)))
	})
}
