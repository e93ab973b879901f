package main

import (
	"errors"
	"fmt"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

const (
	year        = 365 * day
	rollingDays = 28
	fewStreams  = 1000
	manyStreams = 10 * fewStreams
)

var (
	denseDays     = &dataset{load: loadDenseDays, perMinute: 50_000}
	hourlyStreams = &dataset{load: loadStreams, perMinute: 20}
)

// loadDenseDays loads a year, and the days that its first window reaches back to.
func loadDenseDays(b *bench, d *dataset) error {
	b.ours.Queue("PFRESERVE", windowKey, "BUCKET", "1d")
	for i := range year/day + rollingDays - 1 {
		hyll := d.sketch(i).hyll()
		if err := errors.Join(b.ours.mergeAt(windowKey, i*day, hyll), b.redis.load("SET", redisKey("day", i), hyll)); err != nil {
			return err
		}
	}
	return errors.Join(b.ours.drain(), b.redis.drain())
}

// timeQueued sends what is queued, and returns the replies and the milliseconds
// that the client waited.
func (s *side) timeQueued() ([]harness.Reply, float64, error) {
	start := time.Now()
	replies, err := s.FlushOK()
	return replies, float64(time.Since(start)) / 1e6, err
}

func rollingActives(b *bench) (result, error) {
	if err := b.use(denseDays); err != nil {
		return result{}, err
	}
	const first = (rollingDays - 1) * day
	var runs [][2]float64
	for range b.shortRuns() {
		b.ours.Queue("PFQUERY", unixTime(first), unixTime(first+year), "KEYS", "1", windowKey, "STEP", "1d", "WINDOW", strconv.Itoa(rollingDays)+"d")
		for row := range year / day {
			args := []string{"PFCOUNT"}
			for i := range rollingDays {
				args = append(args, redisKey("day", row+i))
			}
			b.redis.Queue(args...)
		}
		got, ours, err1 := b.ours.timeQueued()
		want, redis, err2 := b.redis.timeQueued()
		if err := errors.Join(err1, err2); err != nil {
			return result{}, err
		}
		for i, count := range want {
			if rows := got[0].Elems; len(rows) != len(want) || rows[i].Elems[2].Int != count.Int {
				return result{}, fmt.Errorf("row %d of %d differs from Redis's %v", i, len(rows), count)
			}
		}
		runs = append(runs, [2]float64{ours, redis})
	}
	m := median(runs, quotient)
	return result{figure(m[0]) + " ms", figure(m[1]) + " ms", quotient(m)}, nil
}

// The first fewStreams match stream:0*.
func streamKey(stream int) string { return fmt.Sprintf("stream:%04d", stream) }

func loadStreams(b *bench, d *dataset) error {
	for stream := range manyStreams {
		for h := range day / hour {
			ids := numbered((stream*day/hour+h)*d.perMinute, d.perMinute)
			err := b.ours.load(append([]string{"PFADDAT", streamKey(stream), unixTime(h * hour)}, ids...)...)
			if err == nil && stream < fewStreams {
				err = b.redis.load(append([]string{"PFADD", redisKey(streamKey(stream), h)}, ids...)...)
			}
			if err != nil {
				return err
			}
		}
	}
	return errors.Join(b.ours.drain(), b.redis.drain())
}

func hourlyQuery(pattern string, options ...string) []string {
	return append([]string{"PFQUERY", unixTime(0), unixTime(day), "MATCH", pattern, "STEP", "1h"}, options...)
}

func (s *side) timeStreams(pattern string, streams int) (float64, error) {
	s.Queue(hourlyQuery(pattern, "EACH")...)
	got, millis, err := s.timeQueued()
	if err != nil {
		return 0, err
	}
	total := 0
	for _, pair := range got[0].Elems {
		for _, row := range pair.Elems[1].Elems {
			total += int(row.Elems[2].Int)
		}
	}
	if want := streams * day / hour * hourlyStreams.perMinute; total < want*99/100 || total > want*101/100 {
		return 0, fmt.Errorf("the rows of %s add up to %d, not %d", pattern, total, want)
	}
	return millis, nil
}

// streamsByHour has Redis count each key alone, which it answers from the
// key's cached count after the first run.
func streamsByHour(b *bench) (result, error) {
	if err := b.use(hourlyStreams); err != nil {
		return result{}, err
	}
	var runs [][2]float64
	for range b.shortRuns() {
		for i := range fewStreams * day / hour {
			b.redis.Queue("PFCOUNT", redisKey(streamKey(i%fewStreams), i/fewStreams))
		}
		ours, err1 := b.ours.timeStreams("stream:0*", fewStreams)
		_, redis, err2 := b.redis.timeQueued()
		if err := errors.Join(err1, err2); err != nil {
			return result{}, err
		}
		runs = append(runs, [2]float64{ours, redis})
	}
	m := median(runs, quotient)
	return result{figure(m[0]) + " ms", figure(m[1]) + " ms", quotient(m)}, nil
}

// tenfoldStreams takes the server's time, as the client's goes to parsing rows.
func tenfoldStreams(b *bench) (result, error) {
	if err := b.use(hourlyStreams); err != nil {
		return result{}, err
	}
	inServer := func(pattern string, streams int) (float64, error) {
		before, err1 := b.ours.serverMicros("PFQUERY")
		_, err2 := b.ours.timeStreams(pattern, streams)
		after, err3 := b.ours.serverMicros("PFQUERY")
		return (after - before) / 1000, errors.Join(err1, err2, err3)
	}
	var runs [][2]float64
	for range b.shortRuns() {
		few, err1 := inServer("stream:0*", fewStreams)
		many, err2 := inServer("stream:*", manyStreams)
		if err := errors.Join(err1, err2); err != nil {
			return result{}, err
		}
		runs = append(runs, [2]float64{few, many})
	}
	m := median(runs, quotient)
	return result{fmt.Sprintf("%s ms against %s ms", figure(m[1]), figure(m[0])), "", quotient(m)}, nil
}

// queryLatency bounds a writer's p99 as a share of one query's time: a query
// that held its keys would make that about 100%.
func queryLatency(b *bench) (result, error) {
	if err := b.use(hourlyStreams); err != nil {
		return result{}, err
	}
	reader, err := harness.Dial(b.ours.server.Addr())
	if err != nil {
		return result{}, err
	}
	defer reader.Close()
	add := func() []string {
		return []string{"PFADDAT", streamKey(rangeSource.IntN(manyStreams)), unixTime(day), strconv.FormatUint(rangeSource.Uint64(), 36)}
	}
	start := time.Now()
	quiet, err := b.ours.p99Of(add, func() (bool, error) { return time.Since(start) < time.Second, nil })
	if err != nil {
		return result{}, err
	}

	var done atomic.Bool
	var queries, millis float64
	failure := make(chan error, 1)
	go func() {
		var err error
		start := time.Now()
		for ; err == nil && time.Since(start) < time.Duration(b.runs)*time.Second; queries++ {
			reader.Queue(hourlyQuery("stream:*", "WINDOW", "6h")...)
			_, err = reader.FlushOK()
		}
		millis = float64(time.Since(start)) / 1e6 / queries
		done.Store(true)
		failure <- err
	}()
	busy, err := b.ours.p99Of(add, func() (bool, error) { return !done.Load(), nil })
	err = errors.Join(err, <-failure)
	text := fmt.Sprintf("%s µs (%s µs when quiet) against %s ms", figure(busy), figure(quiet), figure(millis))
	return result{text, "blocks", busy / 10 / millis}, err
}

// tieredYear draws its minutes from a pool of plain keys, as a dense bucket has
// one size whatever it holds. Minutes that end up merged are thinned to one in
// ten, which leaves the same buckets.
func tieredYear(b *bench) (result, error) {
	if err := b.use(nil); err != nil {
		return result{}, err
	}
	const pool = 251
	s := b.ours
	s.Queue("PFRESERVE", windowKey, "KEEP", "1m", "2d", "KEEP", "1h", "90d", "KEEP", "1d", "FOREVER")
	staged := []string{"DEL"}
	for i := range pool {
		staged = append(staged, redisKey("staging", i))
		if err := s.load("SET", staged[1+i], denseMonth.sketch(i).hyll()); err != nil {
			return result{}, err
		}
	}
	start := time.Now()
	for minute := range year {
		if minute < year-3*day && minute%10 != 0 {
			continue
		}
		if err := s.load("PFMERGEAT", windowKey, unixTime(minute), staged[1+minute%pool]); err != nil {
			return result{}, err
		}
	}
	s.Queue(staged...)
	if err := s.redial(); err != nil {
		return result{}, err
	}
	info, err1 := s.Do("PFINFO", windowKey)
	used, err2 := s.usedMemory()
	text := fmt.Sprintf("%s MB in %s buckets, loaded in %s s", figure(used/megabyte), figure(float64(info.Map()["buckets"].Int)), figure(time.Since(start).Seconds()))
	return result{text, "", used / megabyte}, errors.Join(err1, err2)
}
