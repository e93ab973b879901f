package study

import (
	"fmt"
	"math"

	"github.com/sketchdb/sketchdb/sketch"
)

// windows asks for "the last hour" of a steady stream of new elements, through
// half an hour. Buckets answer with every bucket that the hour touches.
func (s *study) windows() findings {
	const (
		precision, perSecond = 12, 30
		every, asks          = 30, 60
		truth                = hour * perSecond
	)
	widths := []int{60, 300, 900}
	names := []string{"Sliding"}
	for _, w := range widths {
		names = append(names, fmt.Sprintf("%d-minute buckets", w/60))
	}
	results := s.samples(s.Trials, func(trial int) (values []float64) {
		slider, in := newSliding(precision, s.Hash), s.source(trial)
		counters := make([]counter, 1+len(widths))
		counters[0] = slider
		buckets := make([][]*sketch.HLLPP, len(widths))
		var union sketch.Union
		for now := range hour + every*asks {
			for i, w := range widths {
				if now%w == 0 {
					bucket := s.newHLLPP(precision)
					counters[1+i], buckets[i] = bucket, append(buckets[i], bucket.sketch)
				}
			}
			slider.now = int64(now)
			in.feed(perSecond, counters...)
			if now < hour || (now+1)%every != 0 {
				continue
			}
			values = append(values, percentError(slider.count(), truth))
			for i, w := range widths {
				union.Reset(precision, s.Hash)
				must(0, union.Add(buckets[i][(now-hour+1)/w:]...))
				values = append(values, percentError(union.Count(), truth))
			}
		}
		return values
	})

	t := newTable("windows", "", "method", "minute", "mean_error_percent", "rms_error_percent")
	summary := newTable("windows-summary", "The last hour at p = 12, asked every 30 seconds", "method", "rms_error_percent", "worst_mean_error_percent")
	p := panel{title: "Counting the last hour of a steady stream, p = 12", x: "Time of the query (minutes past the hour)", y: "RMS error (%)"}
	for i, name := range names {
		line := series{name: name, colour: i}
		var all sample
		worst := 0.0
		for ask := range asks {
			errs, minute := results[ask*len(names)+i], float64((ask+1)*every)/60
			t.add(name, minute, errs.mean(), errs.rms())
			line.add(minute, errs.rms())
			all, worst = append(all, errs...), max(worst, math.Abs(errs.mean()))
		}
		summary.add(name, all.rms(), worst)
		p.series = append(p.series, line)
	}
	return findings{[]*table{t, summary}, []chart{{"windows", []panel{p}}}}
}
