package sketch

import (
	"fmt"
	"strconv"
	"testing"
)

func BenchmarkSum(b *testing.B) {
	for _, hash := range []Hash{HashRedis, HashXX} {
		b.Run(hash.String(), func(b *testing.B) {
			element := []byte("visitor:000012345678")
			for i := 0; b.Loop(); i++ {
				hash.Sum(element[:12+i&7])
			}
		})
	}
}

// BenchmarkAddHash gives the mean cost of an add while filling a sketch to n.
func BenchmarkAddHash(b *testing.B) {
	for _, n := range []int{100, 1000, 3500, 20000, 10000000} {
		b.Run(strconv.Itoa(n), func(b *testing.B) {
			r, s, left := seeded(1), sketchOf(14), n
			for b.Loop() {
				s.AddHash(r.Uint64())
				if left--; left == 0 {
					s, left = sketchOf(14), n
				}
			}
		})
	}
}

// BenchmarkRange counts sketches drawn from more memory than the caches hold.
func BenchmarkRange(b *testing.B) {
	r := seeded(1)
	copies := func(count, distinct, n int) []*HLLPP {
		sketches := make([]*HLLPP, count)
		for i := range sketches {
			if i < distinct {
				sketches[i] = randomSketch(r, 14, n)
			} else {
				sketches[i] = sketches[i%distinct].Clone()
			}
		}
		return sketches
	}
	dense, sparse := copies(16000, 64, 50000), copies(40000, 2000, 100)
	for _, mix := range [][2]int{{30, 0}, {16, 60}, {0, 3}, {0, 30}, {0, 60}} {
		b.Run(fmt.Sprintf("dense=%d,sparse=%d", mix[0], mix[1]), func(b *testing.B) {
			var u Union
			var sources []*HLLPP
			for b.Loop() {
				sources = append(sources[:0], sparse[r.IntN(len(sparse)-mix[1]):][:mix[1]]...)
				for range mix[0] {
					sources = append(sources, dense[r.IntN(len(dense))])
				}
				u.Reset(14, HashRedis)
				if err := u.Add(sources...); err != nil {
					b.Fatal(err)
				}
				u.Count()
			}
		})
	}
}

func BenchmarkSketch(b *testing.B) {
	for _, n := range []int{100, 3000, 100000} {
		s, other := randomSketch(seeded(1), 14, n), randomSketch(seeded(2), 14, 100)
		data := encode(s)
		for _, op := range []struct {
			name string
			run  func()
		}{
			{"Count", func() { s.Count() }},
			{"CloneAndMerge", func() { _, _ = s.Clone().Merge(other) }},
			{"Unmarshal", func() { _ = new(HLLPP).UnmarshalBinary(data) }},
		} {
			b.Run(fmt.Sprintf("%s/%d", op.name, n), func(b *testing.B) {
				for b.Loop() {
					op.run()
				}
			})
		}
	}
}
