package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"
)

var (
	journaled = &dataset{
		load:  func(*bench, *dataset) error { return nil },
		flags: []string{"--save", "", "--appendonly", "yes", "--appendfsync", "everysec"},
	}
	// The rule never fires, and there is no journal to start a snapshot of its
	// own, so the first one that a row asks for is a full one.
	storedDense = &dataset{load: loadStored, perMinute: 20_000, flags: []string{"--save", "86400 1", "--appendonly", "no"}}
)

func identity(x float64) float64 { return x }

// loadStored adds dense minutes until SketchDB holds b.stored bytes.
func loadStored(b *bench, d *dataset) error {
	for d.minutes = 0; ; {
		if used, err := b.ours.infoSum("memory", "used_memory_dataset"); err != nil || used >= b.stored {
			return errors.Join(err, b.redis.drain())
		}
		for range 100 {
			hyll := d.sketch(d.minutes).hyll()
			err := errors.Join(b.ours.mergeAt(windowKey, d.minutes, hyll), b.redis.load("SET", redisKey("minute", d.minutes), hyll))
			if err != nil {
				return err
			}
			d.minutes++
		}
		if err := b.ours.drain(); err != nil {
			return err
		}
	}
}

func (s *side) must(args ...string) error {
	s.Queue(args...)
	return s.drain()
}

// addTo returns a command that adds to one minute of storedDense.
func (b *bench) addTo(s *side, minute int, elements ...string) []string {
	if s == b.ours {
		return append([]string{"PFADDAT", windowKey, unixTime(minute)}, elements...)
	}
	return append([]string{"PFADD", redisKey("minute", minute)}, elements...)
}

// p99While adds to random minutes, one at a time, for as long as more says, and
// returns the 99th percentile in microseconds.
func (b *bench) p99While(s *side, more func() (bool, error)) (float64, error) {
	rng := rand.New(rand.NewPCG(3, rangeSource.Uint64()))
	return s.p99Of(func() []string {
		return b.addTo(s, rng.IntN(storedDense.minutes), strconv.FormatUint(rng.Uint64(), 36))
	}, more)
}

func (s *side) p99Of(command func() []string, more func() (bool, error)) (float64, error) {
	var micros []float64
	for {
		for range 200 {
			args := command()
			start := time.Now()
			if err := s.must(args...); err != nil {
				return 0, err
			}
			micros = append(micros, float64(time.Since(start))/1e3)
		}
		if again, err := more(); err != nil || !again {
			slices.Sort(micros)
			return micros[len(micros)*99/100], err
		}
	}
}

// snapshotLatency measures once: only a server's first snapshot is sure to be full.
func snapshotLatency(b *bench) (result, error) {
	b.loaded = nil
	if err := b.use(storedDense); err != nil {
		return result{}, err
	}
	var text [2]string
	var ratio [2]float64
	for i, s := range b.sides() {
		saving := func() (bool, error) {
			n, err := s.infoSum("persistence", "rdb_bgsave_in_progress")
			return n > 0, err
		}
		start := time.Now()
		quiet, err := b.p99While(s, func() (bool, error) {
			_, err := saving() // the same extra traffic in both phases
			return time.Since(start) < time.Duration(b.runs)*time.Second, err
		})
		if err != nil {
			return result{}, err
		}
		start = time.Now()
		if err := s.must("BGSAVE"); err != nil {
			return result{}, err
		}
		busy, err := b.p99While(s, saving)
		if err != nil {
			return result{}, err
		}
		if info, err := s.Info("persistence"); err != nil || info["rdb_last_bgsave_status"] != "ok" {
			return result{}, errors.Join(err, errors.New("the snapshot failed"))
		}
		text[i] = fmt.Sprintf("%s µs against %s µs, for %s s", figure(busy), figure(quiet), figure(time.Since(start).Seconds()))
		ratio[i] = busy / quiet
	}
	return result{text[0], text[1], ratio[0]}, nil
}

func secondSnapshot(b *bench) (result, error) {
	b.loaded = nil
	if err := b.use(storedDense); err != nil {
		return result{}, err
	}
	save := func() (float64, error) {
		if err := b.ours.must("SAVE"); err != nil {
			return 0, err
		}
		return b.ours.infoSum("persistence", "snapshot_last_bytes")
	}
	first, err := save()
	if err != nil {
		return result{}, err
	}
	for _, minute := range rangeSource.Perm(storedDense.minutes)[:storedDense.minutes/100] {
		reply, err := b.ours.Do(b.addTo(b.ours, minute, numbered(minute*100, 100)...)...)
		if err != nil || reply.Int != 1 {
			return result{}, errors.Join(err, fmt.Errorf("an add that should change a bucket replied %v", reply))
		}
	}
	second, err := save()
	text := fmt.Sprintf("%s MB against %s MB", figure(second/megabyte), figure(first/megabyte))
	return result{text, "rewrites everything", 100 * second / first}, err
}

// startup times a start from a snapshot in the page cache, up to the first reply.
func startup(b *bench) (result, error) {
	if err := b.use(storedDense); err != nil {
		return result{}, err
	}
	var seconds [2]float64
	for i, s := range b.sides() {
		if err := s.must("SAVE"); err != nil {
			return result{}, err
		}
		count := []string{"DBSIZE"}
		if s == b.ours {
			count = []string{"PFCOUNTRANGE", windowKey, "-", "+"}
		}
		want, err := s.Do(count...)
		if err != nil {
			return result{}, err
		}
		var runs []float64
		for range b.runs {
			s.server.Kill()
			start := time.Now()
			if err := s.server.Start(); err != nil {
				return result{}, err
			}
			runs = append(runs, time.Since(start).Seconds())
			if err := s.reconnect(); err != nil {
				return result{}, err
			}
			if got, err := s.Do(count...); err != nil || got.Int != want.Int || got.Int == 0 {
				return result{}, errors.Join(err, fmt.Errorf("%s is %v after the start, and was %v", count[0], got, want))
			}
		}
		seconds[i] = median(runs, identity)
	}
	return result{figure(seconds[0]) + " s", figure(seconds[1]) + " s", seconds[1] / seconds[0]}, nil
}
