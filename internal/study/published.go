package study

import (
	"bytes"
	"fmt"
	"math"

	"github.com/sketchdb/sketchdb/sketch"
)

// comparison sets the papers' figures beside ours.
type comparison struct {
	*study
	table *table
}

func (s *study) published() findings {
	c := comparison{s, newTable("published", "Published figures beside ours", "algorithm", "figure", "published", "ours", "streams")}
	c.linear()
	c.constants()
	c.spike()
	c.sparse()
	c.correction()
	c.slidingWindow()
	c.overlap()
	c.merging()
	return findings{tables: []*table{c.table}}
}

func percent(v float64) string { return fmt.Sprintf("%.2f%%", v) }

func (c comparison) linear() {
	for _, row := range []struct{ n, bits int }{{1e3, 5329}, {1e4, 7960}, {1e5, 26729}, {1e6, 154171}, {1e7, 1096582}} {
		trials := max(2, min(10*c.Trials, c.Trials*1_000_000/row.n))
		errs := c.samples(trials, func(trial int) []float64 {
			bitmap := wrap(sketch.NewLinear(uint64(row.n), 0.01, c.Hash))
			c.source(trial).feed(row.n, bitmap)
			return []float64{percentError(bitmap.count(), row.n)}
		})[0]
		c.table.add(linearName, "Bits and error at n = "+commas(row.n), commas(row.bits)+"; 1%",
			commas(must(sketch.LinearBits(uint64(row.n), 0.01)))+"; "+percent(errs.rms()), trials)
	}
	bitmap := wrap(sketch.NewLinearOfSize(1024, c.Hash))
	c.source(0).feed(100_000, bitmap)
	c.table.add(linearName, "100,000 elements in 1,024 bits", "no estimate", fmt.Sprintf("Full() is %t", bitmap.sketch.Full()), 1)
}

// constants measures errors well above m, where they have settled.
func (c comparison) constants() {
	const n, p, m = 50_000, 8, 256
	cells := []algorithm{pcsa.at(6), pcsa.at(p), pcsa.at(10), logLog.at(p), hll.at(p), hllpp.at(p), exaLogLog.at(p)}
	trials := 20 * c.Trials
	errs := c.samples(trials, func(trial int) (values []float64) {
		counters, in := c.counters(cells...), c.source(trial)
		in.feed(m, counters...)
		small := percentError(counters[1].count(), m)
		in.feed(n-m, counters...)
		for _, counter := range counters {
			values = append(values, percentError(counter.count(), n))
		}
		return append(values, small)
	})
	for i, published := range []string{"9.7%", "4.8%", "2.4%"} {
		c.table.add(pcsa.name, "Error at m = "+commas(1<<cells[i].precision), published, percent(errs[i].rms()), trials)
	}
	c.table.add(pcsa.name, "Bias at n = m = 256, corrected with κ = 1.75", "near 0", percent(errs[len(cells)].mean()), trials)
	for i, a := range cells {
		if a.precision == p {
			c.table.add(a.name, "Error × √m; bias", fmt.Sprintf("%.2f; 0", a.constant),
				fmt.Sprintf("%.2f; %s", errs[i].rms()/percentAt(1, p), percent(errs[i].mean())), trials)
		}
	}
	sixBit, exa := 6*m*math.Pow(errs[5].rms()/100, 2), 28*m*math.Pow(errs[6].rms()/100, 2)
	c.table.add(exaLogLog.name, "Bits × variance, against six-bit HyperLogLog", "3.67 against 6.45", fmt.Sprintf("%.2f against %.2f", exa, sixBit), trials)
	c.table.add(exaLogLog.name, "Space saved at equal error", "43%", fmt.Sprintf("%.0f%%", 100*(1-exa/sixBit)), trials)

	const many = 200_000
	results := c.samples(4*c.Trials, func(trial int) []float64 {
		counter := exaLogLog.build(11, c.Hash)
		c.source(trial).feed(many, counter)
		return []float64{percentError(counter.count(), many), float64(len(counter.encode()))}
	})
	c.table.add(exaLogLog.name, "Bytes and error of 2,048 registers", "7,168; 0.80%",
		commas(int(results[1].mean()))+"; "+percent(results[0].rms()), 4*c.Trials)
}

func (c comparison) spike() {
	for e, steps := range c.biasErrors() {
		worst, at := 0.0, 0
		for n := 12_000; n <= 61_000; n += biasStep {
			if rms := steps[n/biasStep-1].rms(); rms > worst {
				worst, at = rms, n
			}
		}
		published := "no spike"
		if estimators[e] == hll.name {
			published = "a spike"
		}
		c.table.add(estimators[e], "Worst error from 12,000 to 61,000, p = 14", published, percent(worst)+" at "+commas(at), len(steps[0]))
	}
}

// sparse compares the sparse form with the 2^14 registers that Redis would hold.
func (c comparison) sparse() {
	const step = 1000
	results := c.samples(4*c.Trials, func(trial int) (values []float64) {
		counter, in := c.newHLLPP(14), c.source(trial)
		for n := step; n <= 3*step; n += step {
			in.feed(step, counter)
			var dense sketch.Union
			dense.Reset(14, c.Hash)
			must(0, dense.AddRegisters(registersOf(counter.sketch)))
			values = append(values, percentError(counter.count(), n), percentError(dense.Count(), n))
		}
		return values
	})
	worst := func(i int) float64 { return max(results[i].rms(), results[i+2].rms(), results[i+4].rms()) }
	c.table.add(hllpp.name, "Worst sparse error at 1,000, 2,000 and 3,000", "under 0.02%", fmt.Sprintf("%.3f%%", worst(0)), 4*c.Trials)
	c.table.add(hllpp.name, "The same from Redis's registers", "0.54% to 0.65%", percent(worst(1)), 4*c.Trials)
}

// correction reads the empirical estimate as the raw one passes the example's.
func (c comparison) correction() {
	counts := c.samples(c.Trials, func(trial int) []float64 {
		counter, in := c.newHLLPP(10), c.source(trial)
		in.feed(1600, counter)
		for rawEstimate(registersOf(counter.sketch)) < 2018.34 {
			in.feed(1, counter)
		}
		return []float64{float64(empiricalCount(counter.sketch))}
	})[0]
	c.table.add("HLL++ EMPIRICAL", "A raw 2,018.34 at p = 10 becomes", "about 1,886", commas(int(math.Round(counts.mean()))), c.Trials)
}

// rawEstimate is HyperLogLog's before any correction, for m of 128 or more.
func rawEstimate(registers []uint8) float64 {
	m, sum := float64(len(registers)), 0.0
	for _, r := range registers {
		sum += 1 / float64(uint64(1)<<r)
	}
	return 0.7213 / (1 + 1.079/m) * m * m / sum
}

func (c comparison) slidingWindow() {
	const p, m, perSecond = 8, 256, 10
	const n = hour * perSecond
	results := c.samples(4*c.Trials, func(trial int) []float64 {
		slider, in := newSliding(p, c.Hash), c.source(trial)
		for range hour + hour/2 {
			slider.now++
			in.feed(perSecond, slider)
		}
		return []float64{percentError(slider.count(), n), float64(len(slider.encode()))}
	})
	c.table.add(slidingLL.name, "Error × √m", "1.04", fmt.Sprintf("%.2f", results[0].rms()/percentAt(1, p)), 4*c.Trials)
	c.table.add(slidingLL.name, "Bytes for n = 36,000 and m = 256: 5m·ln(n/m)",
		"at most "+commas(int(5*m*math.Log(float64(n)/m))), commas(int(results[1].mean())), 4*c.Trials)
}

func (c comparison) overlap() {
	const size, shared = 100_000, 5_000
	errs := c.samples(2*c.Trials, func(trial int) []float64 {
		a, b, in := c.newHLLPP(14), c.newHLLPP(14), c.source(trial)
		in.feed(size-shared, a)
		in.feed(size-shared, b)
		in.feed(shared, a, b)
		o := must(sketch.Compare(a.sketch, b.sketch))
		return []float64{percentError(max(o.A+o.B, o.Union)-o.Union, shared), percentError(o.Both, shared)}
	})
	c.table.add("Overlap", "Error of inclusion–exclusion, 5,000 shared of 100,000", "24%", percent(errs[0].rms()), 2*c.Trials)
	c.table.add("Overlap", "The same by joint likelihood", "lower", percent(errs[1].rms()), 2*c.Trials)
}

func (c comparison) merging() {
	const nodes, each = 4, 10_000
	algorithms := lineUp(nodes * each)
	equal := c.samples(c.Trials, func(trial int) []float64 {
		whole, merged, in := c.counters(algorithms...), c.counters(algorithms...), c.source(trial)
		for range nodes {
			node := c.counters(algorithms...)
			in.feed(each, append(node, whole...)...)
			for i := range node {
				merged[i].merge(node[i])
			}
		}
		for i := range whole {
			if !bytes.Equal(whole[i].encode(), merged[i].encode()) {
				return []float64{0}
			}
		}
		return []float64{100}
	})[0]
	c.table.add("All", "Four parts merge to the bytes of the whole", "100%", percent(equal.mean()), c.Trials)
}
