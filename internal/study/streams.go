package study

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/sketchdb/sketchdb/sketch"
)

var streamPrecisions = [...]int{10, 12, 14}

// streamTrial is what HyperLogLog++ made of one stream at each precision.
type streamTrial struct {
	exact     [checkpoints]int
	estimates [len(streamPrecisions)][checkpoints]uint64
	chiSquare [len(streamPrecisions)]float64 // over its degrees of freedom
	loads     []int                          // distinct elements a register, at the first precision
}

// streams compares estimates with exact counts at each 5% of a stream.
func (s *study) streams() findings {
	trials := gather(s, s.Trials, s.streamTrial)
	var f findings
	f.addCurves(trials)
	f.addEvenness(trials)
	if s.file != nil {
		f.tables = append(f.tables, s.fileCounts())
	}
	return f
}

func (s *study) streamTrial(trial int) streamTrial {
	in, salt := s.file, []byte(nil)
	switch {
	case in == nil:
		in = generateStream(s.Elements, s.Seed, uint64(trial))
	case trial > 0:
		// A file is one stream. A prefix makes another with the same repeats.
		salt = binary.LittleEndian.AppendUint64(nil, s.source(trial).name)
	}
	result := streamTrial{exact: in.exact}
	distinct := make(map[uint64]struct{}, in.exact[checkpoints-1])
	var sketches [len(streamPrecisions)]*sketch.HLLPP
	for j, p := range streamPrecisions {
		sketches[j] = s.newHLLPP(p).sketch
	}
	element := salt
	for i := range checkpoints {
		for _, e := range in.section(i) {
			element = append(element[:len(salt)], e...)
			hash := s.Hash.Sum(element)
			distinct[hash] = struct{}{}
			for _, c := range sketches {
				c.AddHash(hash)
			}
		}
		for j, c := range sketches {
			result.estimates[j][i] = c.Count()
		}
	}
	for j, p := range streamPrecisions {
		loads := make([]int, 1<<p)
		for hash := range distinct {
			loads[hash&(1<<p-1)]++
		}
		result.chiSquare[j] = reducedChiSquare(loads, len(distinct))
		if j == 0 {
			result.loads = loads
		}
	}
	return result
}

// reducedChiSquare is near 1 if total elements fell into the cells at random.
func reducedChiSquare(cells []int, total int) float64 {
	expected, sum := float64(total)/float64(len(cells)), 0.0
	for _, n := range cells {
		sum += (float64(n) - expected) * (float64(n) - expected) / expected
	}
	return sum / float64(len(cells)-1)
}

func (f *findings) addCurves(trials []streamTrial) {
	raw := newTable("estimates", "", "precision", "stream", "percent_of_stream", "exact", "estimate")
	curves := newTable("streams", "", "precision", "percent_of_stream", "mean_exact", "mean_error_percent", "sigma_percent")
	summary := newTable("summary", "HyperLogLog++ at the end of the streams",
		"precision", "mean_error_percent", "sigma_percent", "1.04/sqrt(m)", "1.3/sqrt(m)", "register_chi_square_per_df")
	first := panel{title: "Exact and estimated count of the first stream", x: "Share of the stream (%)", y: "Distinct elements"}
	exact := series{name: "exact", style: guide}
	for i, n := range trials[0].exact {
		exact.add(float64(5*(i+1)), float64(n))
	}
	corridors := chart{name: "corridors"}
	for j, p := range streamPrecisions {
		estimated := series{name: fmt.Sprintf("p = %d", p), style: marked, colour: j}
		mean := series{name: "mean ± σ"}
		var errs, chi sample
		for i := range checkpoints {
			var counts sample
			errs = nil
			for k, t := range trials {
				raw.add(p, k, 5*(i+1), t.exact[i], t.estimates[j][i])
				errs = append(errs, percentError(t.estimates[j][i], t.exact[i]))
				counts = append(counts, float64(t.exact[i]))
			}
			curves.add(p, 5*(i+1), math.Round(counts.mean()), errs.mean(), errs.sigma())
			estimated.add(float64(5*(i+1)), float64(trials[0].estimates[j][i]))
			mean.add(float64(5*(i+1)), errs.mean())
			mean.spread = append(mean.spread, errs.sigma())
		}
		for _, t := range trials {
			chi = append(chi, t.chiSquare[j])
		}
		summary.add(p, errs.mean(), errs.sigma(), percentAt(1.04, p), percentAt(1.3, p), chi.mean())
		first.series = append(first.series, estimated)
		inner, outer := percentAt(1.04, p), percentAt(1.3, p)
		corridors.panels = append(corridors.panels, panel{
			title: fmt.Sprintf("p = %d, %d streams", p, len(trials)), x: "Share of the stream (%)", y: "Error (%)",
			series: []series{
				mean,
				level("±1.04/√m", guide, 5, 100, inner), level("", guide, 5, 100, -inner),
				level("±1.3/√m", faintGuide, 5, 100, outer), level("", faintGuide, 5, 100, -outer),
			},
		})
	}
	first.series = append(first.series, exact)
	f.tables = append(f.tables, raw, curves, summary)
	f.charts = append(f.charts, chart{"estimates", []panel{first}}, corridors)
}

// addEvenness sets the registers' loads beside the Poisson law of a perfect hash.
func (f *findings) addEvenness(trials []streamTrial) {
	m := len(trials[0].loads)
	registers := map[int]int{}
	low, high := math.MaxInt, 0
	for _, t := range trials {
		for _, load := range t.loads {
			registers[load]++
			low, high = min(low, load), max(high, load)
		}
	}
	t := newTable("evenness", "", "elements_in_register", "percent_of_registers", "poisson_percent")
	measured, ideal := series{name: "measured", style: dots}, series{name: "perfect hash (Poisson)", style: guide}
	for load := low; load <= high; load++ {
		logFactorial, _ := math.Lgamma(float64(load + 1))
		var poisson sample
		for _, trial := range trials {
			mean := float64(trial.exact[checkpoints-1]) / float64(m)
			poisson = append(poisson, 100*math.Exp(float64(load)*math.Log(mean)-mean-logFactorial))
		}
		share := 100 * float64(registers[load]) / float64(m*len(trials))
		t.add(load, share, poisson.mean())
		measured.add(float64(load), share)
		ideal.add(float64(load), poisson.mean())
	}
	f.tables = append(f.tables, t)
	f.charts = append(f.charts, chart{"evenness", []panel{{
		title: fmt.Sprintf("How evenly the hash fills %s registers", commas(m)),
		x:     "Distinct elements in a register", y: "Share of registers (%)", series: []series{measured, ideal},
	}}})
}

// fileCounts counts the user's file, as it is, with every algorithm.
func (s *study) fileCounts() *table {
	exact := s.file.exact[checkpoints-1]
	hashes := make([]uint64, len(s.file.elements))
	for i, e := range s.file.elements {
		hashes[i] = s.Hash.Sum(e)
	}
	t := newTable("input", fmt.Sprintf("Your file: %s identifiers, %s distinct", commas(len(hashes)), commas(exact)),
		"algorithm", "exact", "estimate", "error_percent", "encoded_bytes")
	for _, a := range lineUp(exact) {
		c := a.build(a.precision, s.Hash)
		c.add(hashes)
		t.add(a.name, exact, c.count(), percentError(c.count(), exact), len(c.encode()))
	}
	return t
}
