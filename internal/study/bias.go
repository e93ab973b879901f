package study

import "github.com/sketchdb/sketchdb/sketch"

const biasStep, biasSteps = 1000, 90

var estimators = [...]string{"HyperLogLog", "HLL++ EMPIRICAL", "HLL++ ERTL"}

// biasErrors returns each estimator's errors at p = 14 after 1 to biasSteps
// steps, a range that spans the end of linear counting.
func (s *study) biasErrors() (errs [len(estimators)][]sample) {
	results := s.samples(2*s.Trials, func(trial int) (values []float64) {
		classic, plus, in := wrap(sketch.NewHLL(14, s.Hash)), s.newHLLPP(14), s.source(trial)
		for n := biasStep; n <= biasStep*biasSteps; n += biasStep {
			in.feed(biasStep, classic, plus)
			values = append(values,
				percentError(classic.count(), n), percentError(empiricalCount(plus.sketch), n), percentError(plus.count(), n))
		}
		return values
	})
	for i, r := range results {
		errs[i%len(errs)] = append(errs[i%len(errs)], r)
	}
	return errs
}

func (s *study) bias() findings {
	t := newTable("bias", "", "estimator", "distinct", "mean_error_percent", "rms_error_percent")
	means := panel{title: "Bias at p = 14", x: "Distinct elements", y: "Mean error (%)"}
	spreads := panel{title: "Error at p = 14", x: "Distinct elements", y: "RMS error (%)"}
	for e, steps := range s.biasErrors() {
		mean := series{name: estimators[e], colour: len(estimators) - 1 - e}
		rms := mean
		for i, errs := range steps {
			n := (i + 1) * biasStep
			t.add(estimators[e], n, errs.mean(), errs.rms())
			mean.add(float64(n), errs.mean())
			rms.add(float64(n), errs.rms())
		}
		means.series, spreads.series = append(means.series, mean), append(spreads.series, rms)
	}
	spreads.series = append(spreads.series, level("1.04/√m", guide, 0, biasStep*biasSteps, percentAt(1.04, 14)))
	return findings{[]*table{t}, []chart{{"bias", []panel{means, spreads}}}}
}
