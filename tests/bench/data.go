package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
)

const (
	hour  = 60 // in minutes, as is every time here
	day   = 24 * hour
	month = 30 * day

	// A midnight that is no round number of days, so that the month does not
	// happen to line up with the top of the rollup tree: 2025-03-01 UTC.
	firstMinute = 1740787200 / 60

	windowKey   = "visitors"
	stringCount = 100_000
)

// A dataset is what a row needs on both servers before it is measured.
type dataset struct {
	load      func(*bench, *dataset) error
	minutes   int
	perMinute int
	flags     []string // of both servers, if persistence is not to be off
}

var (
	denseMonth     = &dataset{load: loadDense, minutes: month, perMinute: 20_000}
	sparse10       = &dataset{load: loadSparse, minutes: month, perMinute: 10}
	sparse100      = &dataset{load: loadSparse, minutes: month, perMinute: 100}
	sparse1000     = &dataset{load: loadSparse, minutes: 2 * day, perMinute: 1000}
	threeDenseKeys = &dataset{load: loadThreeDense, perMinute: 20_000}
	stringKeys     = &dataset{load: loadStrings}
)

func unixTime(minute int) string { return strconv.Itoa((firstMinute + minute) * 60) }

func redisKey(resolution string, n int) string { return resolution + ":" + strconv.Itoa(n) }

// visitors calls visit with the id of each visitor in one minute. Three in ten
// are drawn from a pool of regulars, and the rest are never seen again.
func (d *dataset) visitors(minute int, visit func(id uint64)) {
	regulars := uint64(d.perMinute) * 50
	returning := d.perMinute * 3 / 10
	rng := rand.NewPCG(1, uint64(minute))
	for range returning {
		visit((rng.Uint64() >> 32) * regulars >> 32)
	}
	for i := returning; i < d.perMinute; i++ {
		visit(regulars + uint64(minute*d.perMinute+i))
	}
}

// sketch builds a minute's registers directly: sending a dense month as
// elements would take 864 million of them.
func (d *dataset) sketch(minute int) *registers {
	r := new(registers)
	d.visitors(minute, r.add)
	return r
}

// mergeAt queues one dense minute for SketchDB.
func (s *side) mergeAt(key string, minute int, hyll string) error {
	s.Queue("SET", "staging", hyll)
	return s.load("PFMERGEAT", key, unixTime(minute), "staging")
}

// loadBuckets runs load and notes how much each server's memory grew.
func loadBuckets(b *bench, d *dataset, load func(minute int) error) error {
	var before [2]float64
	for i, s := range b.sides() {
		var err error
		if before[i], err = s.usedMemory(); err != nil {
			return err
		}
	}
	for minute := range d.minutes {
		if err := load(minute); err != nil {
			return err
		}
	}
	b.ours.Queue("DEL", "staging")
	if err := warmUp(b.ours, windowKey, d.minutes); err != nil {
		return err
	}
	for i, s := range b.sides() {
		if err := s.redial(); err != nil {
			return err
		}
		after, err := s.usedMemory()
		if err != nil {
			return err
		}
		s.growth = after - before[i]
	}
	return nil
}

func loadDense(b *bench, d *dataset) error {
	hours, days := make([]registers, d.minutes/hour), make([]registers, d.minutes/day)
	err := loadBuckets(b, d, func(minute int) error {
		r := d.sketch(minute)
		hours[minute/hour].merge(r)
		hyll := r.hyll()
		return errors.Join(b.ours.mergeAt(windowKey, minute, hyll), b.redis.load("SET", redisKey("minute", minute), hyll))
	})
	if err != nil {
		return err
	}
	// The hand-kept keys come last: Redis's bytes per bucket do not include them.
	for i := range hours {
		days[i*hour/day].merge(&hours[i])
		b.redis.Queue("SET", redisKey("hour", i), hours[i].hyll())
	}
	for i := range days {
		b.redis.Queue("SET", redisKey("day", i), days[i].hyll())
	}
	return b.redis.drain()
}

func loadSparse(b *bench, d *dataset) error {
	return loadBuckets(b, d, func(minute int) error {
		var ids []string
		d.visitors(minute, func(id uint64) { ids = append(ids, strconv.FormatUint(id, 10)) })
		return errors.Join(
			b.ours.load(append([]string{"PFADDAT", windowKey, unixTime(minute)}, ids...)...),
			b.redis.load(append([]string{"PFADD", redisKey("minute", minute)}, ids...)...))
	})
}

func loadThreeDense(b *bench, d *dataset) error {
	for _, s := range b.sides() {
		for i, key := range []string{"a", "b", "c"} {
			s.Queue("SET", key, d.sketch(i).hyll())
		}
	}
	return errors.Join(b.ours.drain(), b.redis.drain())
}

// loadStrings fills the keys that redis-benchmark makes of key:__rand_int__.
func loadStrings(b *bench, _ *dataset) error {
	for _, s := range b.sides() {
		for i := range stringCount {
			if err := s.load("SET", fmt.Sprintf("key:%012d", i), "xxx"); err != nil {
				return err
			}
		}
	}
	return errors.Join(b.ours.drain(), b.redis.drain())
}
