package study

import (
	"fmt"

	"github.com/sketchdb/sketchdb/sketch"
)

// memory measures error against encoded size.
func (s *study) memory() findings {
	const n, clockSteps = 100_000, 100
	var cells []algorithm
	for _, a := range []algorithm{hllpp, exaLogLog, hll, logLog, pcsa, slidingLL} {
		for p := a.precision - 6; p <= a.precision; p += 2 {
			cells = append(cells, a.at(p))
		}
	}
	// A bitmap of fewer bits would be full.
	for p := 14; p <= 17; p++ {
		cells = append(cells, algorithm{name: linearName, precision: p, build: func(p int, h sketch.Hash) counter {
			return wrap(sketch.NewLinearOfSize(1<<p, h))
		}})
	}
	results := s.samples(s.Trials, func(trial int) (values []float64) {
		counters, in := s.counters(cells...), s.source(trial)
		for step := range clockSteps {
			for _, c := range counters {
				setClock(c, step, clockSteps)
			}
			in.feed(n/clockSteps, counters...)
		}
		for _, c := range counters {
			values = append(values, percentError(c.count(), n), float64(len(c.encode())))
		}
		return values
	})

	t := newTable("memory", "", "algorithm", "m", "encoded_bytes", "rms_error_percent", "mean_error_percent")
	p := panel{
		title: fmt.Sprintf("Error against memory, at %s distinct elements", commas(n)),
		x:     "Encoded size (bytes)", y: "RMS error (%)", logX: true, logY: true,
	}
	for i, a := range cells {
		errs, size := results[2*i], results[2*i+1].mean()
		t.add(a.name, 1<<a.precision, int(size), errs.rms(), errs.mean())
		if i == 0 || a.name != cells[i-1].name {
			p.series = append(p.series, series{name: a.name, style: marked, colour: len(p.series)})
		}
		p.series[len(p.series)-1].add(size, errs.rms())
	}
	return findings{[]*table{t}, []chart{{"memory", []panel{p}}}}
}
