package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// A span is a range of minutes that includes from and excludes to.
type span struct{ from, to int }

// rangeSource is never reseeded, so no run repeats another's ranges and no
// cache of answers can help.
var rangeSource = rand.New(rand.NewPCG(2, 2))

func drawSpans(n, minutes int) []span {
	spans := make([]span, n)
	for i := range spans {
		a, b := rangeSource.IntN(minutes), rangeSource.IntN(minutes)
		spans[i] = span{min(a, b), max(a, b) + 1}
	}
	return spans
}

func minuteKeys(s span) (keys []string) {
	for m := s.from; m < s.to; m++ {
		keys = append(keys, redisKey("minute", m))
	}
	return keys
}

// rollupKeys covers a span with the fewest minute, hour and day keys.
func rollupKeys(s span) (keys []string) {
	for m := s.from; m < s.to; {
		name, width := "minute", 1
		switch {
		case m%day == 0 && m+day <= s.to:
			name, width = "day", day
		case m%hour == 0 && m+hour <= s.to:
			name, width = "hour", hour
		}
		keys = append(keys, redisKey(name, m/width))
		m += width
	}
	return keys
}

// serverMicros returns the time the server has spent in a command so far.
func (s *side) serverMicros(command string) (float64, error) {
	info, err := s.Info("commandstats")
	stats, ok := info["cmdstat_"+strings.ToLower(command)]
	if err != nil || !ok {
		return 0, err
	}
	var calls, micros float64
	if _, err := fmt.Sscanf(stats, "calls=%f,usec=%f", &calls, &micros); err != nil {
		return 0, fmt.Errorf("INFO commandstats %q: %w", stats, err)
	}
	return micros, nil
}

// timeSpans sends a command for each span, one at a time, and returns the
// counts and the mean server time in microseconds.
func (s *side) timeSpans(command string, spans []span, args func(span) []string) ([]harness.Reply, float64, error) {
	if err := s.drain(); err != nil {
		return nil, 0, err
	}
	before, err := s.serverMicros(command)
	if err != nil {
		return nil, 0, err
	}
	var counts []harness.Reply
	for _, sp := range spans {
		s.Queue(append([]string{command}, args(sp)...)...)
		reply, err := s.FlushOK()
		if err != nil {
			return nil, 0, fmt.Errorf("%s: %w", command, err)
		}
		counts = append(counts, reply...)
	}
	after, err := s.serverMicros(command)
	if err == nil && after <= before {
		err = fmt.Errorf("INFO commandstats shows no time in %s", command)
	}
	return counts, (after - before) / float64(len(spans)), err
}

func (s *side) timeWindow(key string, spans []span) ([]harness.Reply, float64, error) {
	return s.timeSpans("PFCOUNTRANGE", spans, func(sp span) []string {
		return []string{key, unixTime(sp.from), unixTime(sp.to)}
	})
}

// warmUp queries a freshly loaded key, so that any rollup that is built on
// first use is there when memory and time are measured.
func warmUp(s *side, key string, minutes int) error {
	_, _, err := s.timeWindow(key, drawSpans(2000, minutes))
	return err
}

// ranges compares PFCOUNTRANGE with PFCOUNT over the keys that cover a range.
type ranges struct {
	data      *dataset
	keys      func(span) []string
	perRun    int
	tolerance float64 // between counts; a sparse range is more exact than Redis's
}

func (r ranges) measure(b *bench) (result, error) {
	if err := b.use(r.data); err != nil {
		return result{}, err
	}
	var runs [][2]float64
	for range b.runs {
		spans := drawSpans(r.perRun, r.data.minutes)
		got, ours, err := b.ours.timeWindow(windowKey, spans)
		if err != nil {
			return result{}, err
		}
		want, redis, err := b.redis.timeSpans("PFCOUNT", spans, r.keys)
		if err != nil {
			return result{}, err
		}
		for i, sp := range spans {
			if want[i].Int == 0 || math.Abs(float64(got[i].Int-want[i].Int)) > r.tolerance*float64(want[i].Int) {
				return result{}, fmt.Errorf("minutes %d to %d: SketchDB counts %v, Redis %v", sp.from, sp.to, got[i], want[i])
			}
		}
		runs = append(runs, [2]float64{ours, redis})
	}
	// Runs differ in their ranges, so the two sides are kept as a pair.
	m := median(runs, quotient)
	return result{figure(m[0]) + " µs", figure(m[1]) + " µs", quotient(m)}, nil
}

func quotient(pair [2]float64) float64 { return pair[1] / pair[0] }

func tenfoldHistory(b *bench) (result, error) {
	if err := b.use(denseMonth); err != nil {
		return result{}, err
	}
	const shortKey, short = "three-days", month / 10
	for minute := range short {
		if err := b.ours.mergeAt(shortKey, minute, denseMonth.sketch(minute).hyll()); err != nil {
			return result{}, err
		}
	}
	if err := warmUp(b.ours, shortKey, short); err != nil {
		return result{}, err
	}
	var runs [][2]float64
	for range b.runs {
		_, few, err := b.ours.timeWindow(shortKey, drawSpans(2000, short))
		if err != nil {
			return result{}, err
		}
		_, many, err := b.ours.timeWindow(windowKey, drawSpans(2000, month))
		if err != nil {
			return result{}, err
		}
		runs = append(runs, [2]float64{few, many})
	}
	m := median(runs, quotient)
	return result{fmt.Sprintf("%s µs against %s µs", figure(m[1]), figure(m[0])), "", quotient(m)}, nil
}
