package peers

import (
	"fmt"
	"math"
	"testing"

	"github.com/axiomhq/hyperloglog"

	"github.com/sketchdb/sketchdb/sketch"
)

// Both sides have precision 14, start sparse, and use their default hash.

const elementSize = len("user:0000000000")

// elements returns n distinct elements, end to end.
func elements(n int) []byte {
	all := make([]byte, 0, n*elementSize)
	for id := range n {
		all = fmt.Appendf(all, "user:%010d", id)
	}
	return all
}

// part returns the ith run of n elements, going round at the end.
func part(all []byte, i, n int) []byte {
	size := n * elementSize
	return all[i%(len(all)/size)*size:][:size]
}

func ours(all []byte) *sketch.HLLPP {
	s := new(sketch.HLLPP)
	for ; len(all) > 0; all = all[elementSize:] {
		s.Add(all[:elementSize])
	}
	return s
}

func axiom(all []byte) *hyperloglog.Sketch {
	s := hyperloglog.New14()
	for ; len(all) > 0; all = all[elementSize:] {
		s.Insert(all[:elementSize])
	}
	return s
}

func checkCount(b *testing.B, got uint64, want int) {
	b.Helper()
	if math.Abs(float64(got)/float64(want)-1) > 0.04 {
		b.Fatalf("counted %d, want about %d", got, want)
	}
}

// BenchmarkAdd fills an empty sketch. The elements vary from fill to fill, so
// that the processor cannot learn the branches.
func BenchmarkAdd(b *testing.B) {
	all := elements(1e6)
	for _, n := range []int{1e2, 1e3, 1e4, 1e6} {
		report := func(b *testing.B, count uint64) {
			checkCount(b, count, n)
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/add")
		}
		b.Run(fmt.Sprintf("n=%d/sketchdb", n), func(b *testing.B) {
			var s *sketch.HLLPP
			for i := 0; b.Loop(); i++ {
				s = ours(part(all, i, n))
			}
			report(b, s.Count())
		})
		b.Run(fmt.Sprintf("n=%d/axiomhq", n), func(b *testing.B) {
			var s *hyperloglog.Sketch
			for i := 0; b.Loop(); i++ {
				s = axiom(part(all, i, n))
			}
			report(b, s.Estimate())
		})
	}
}

// BenchmarkFillAndCount also counts once, which makes the peer sort the elements
// that it has only buffered.
func BenchmarkFillAndCount(b *testing.B) {
	all := elements(1e6)
	for _, n := range []int{1e2, 1e3} {
		for _, side := range []struct {
			name  string
			count func([]byte) uint64
		}{
			{"sketchdb", func(all []byte) uint64 { return ours(all).Count() }},
			{"axiomhq", func(all []byte) uint64 { return axiom(all).Estimate() }},
		} {
			b.Run(fmt.Sprintf("n=%d/%s", n, side.name), func(b *testing.B) {
				var count uint64
				for i := 0; b.Loop(); i++ {
					count = side.count(part(all, i, n))
				}
				checkCount(b, count, n)
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/add")
			})
		}
	}
}

// BenchmarkMerge clones a sketch of n elements and merges others as large into it.
func BenchmarkMerge(b *testing.B) {
	const pool, dense = 64, 50000
	all := elements(pool * dense)
	for _, size := range []struct {
		form string
		n    int
	}{{"sparse", 100}, {"sparse", 1000}, {"dense", dense}} {
		var our []*sketch.HLLPP
		var their []*hyperloglog.Sketch
		for i := range pool {
			our, their = append(our, ours(part(all, i, size.n))), append(their, axiom(part(all, i, size.n)))
		}
		for _, sources := range []int{1, 30} {
			name := fmt.Sprintf("%s/n=%d/sources=%d", size.form, size.n, sources)
			b.Run(name+"/sketchdb", func(b *testing.B) {
				var s *sketch.HLLPP
				for i := 0; b.Loop(); i = (i + 1) % (pool - sources) {
					s = our[i].Clone()
					if _, err := s.Merge(our[i+1:][:sources]...); err != nil {
						b.Fatal(err)
					}
				}
				checkCount(b, s.Count(), (1+sources)*size.n)
			})
			b.Run(name+"/axiomhq", func(b *testing.B) {
				var s *hyperloglog.Sketch
				for i := 0; b.Loop(); i = (i + 1) % (pool - sources) {
					s = their[i].Clone()
					for _, source := range their[i+1:][:sources] {
						if err := s.Merge(source); err != nil {
							b.Fatal(err)
						}
					}
				}
				checkCount(b, s.Estimate(), (1+sources)*size.n)
			})
		}
	}
}
