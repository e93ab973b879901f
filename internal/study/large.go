package study

import (
	"fmt"
	"runtime"
	"slices"
)

// large adds one long stream to every algorithm. Each core builds sketches of
// its own share, and as merging is exact, the shares do not affect the result.
func (s *study) large() findings {
	n := int(s.Large)
	var algorithms []algorithm
	for i, a := range lineUp(n) {
		// These two take the sizes that their papers claim for 10⁹ elements.
		switch a.name {
		case logLog.name:
			a.precision = 10
		case hll.name:
			a.precision = 11
		}
		if len(s.LargeOnly) == 0 || slices.Contains(s.LargeOnly, Algorithms()[i]) {
			algorithms = append(algorithms, a)
		}
	}
	idle := make(chan []counter, runtime.GOMAXPROCS(0))
	for range cap(idle) {
		idle <- s.counters(algorithms...)
	}
	const steps = hour
	gather(s, steps, func(step int) struct{} {
		counters, in := <-idle, s.source(0)
		for _, c := range counters {
			setClock(c, step, steps)
		}
		start, end := step*n/steps, (step+1)*n/steps
		in.next = uint64(start)
		in.feed(end-start, counters...)
		idle <- counters
		return struct{}{}
	})
	close(idle)
	whole := <-idle
	for share := range idle {
		for i, c := range share {
			whole[i].merge(c)
		}
	}

	t := newTable("large", fmt.Sprintf("One stream of %s distinct elements", commas(n)),
		"algorithm", "precision", "encoded_bytes", "estimate", "error_percent", "standard_error_percent")
	for i, a := range algorithms {
		count, precision := whole[i].count(), any(a.precision)
		if a.name == linearName {
			precision = ""
		}
		t.add(a.name, precision, len(whole[i].encode()), count, percentError(count, n), a.expected())
		if c, ok := whole[i].(hllppCounter); ok {
			count = empiricalCount(c.sketch)
			t.add("HLL++ EMPIRICAL", precision, len(c.encode()), count, percentError(count, n), a.expected())
		}
	}
	return findings{tables: []*table{t}}
}
