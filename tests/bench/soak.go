package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

const (
	soakClients = 1000
	soakPace    = 50 * time.Millisecond // between one client's commands
	soakStreams = 50
	// soakSlack is how far a gauge's peak in the last third may pass that in the second.
	soakSlack = 1.15
)

var (
	soakFlags = []string{"--save", "60 1", "--appendonly", "yes", "--maxmemory", "200mb", "--maxmemory-policy", "allkeys-lru"}
	soakValue = strings.Repeat("0123456789abcdef", 64)
	// The first three must level off, and the others show that the work was done.
	soakGauges = []string{"Resident MB", "Disk MB", "Goroutines", "`used_memory` MB", "Expired", "Evicted", "Snapshots"}
)

// soak runs the same mixed traffic on each server in turn.
func (b *bench) soak(length time.Duration) error {
	fmt.Printf("| Server | Until | %s |\n|%s\n", strings.Join(soakGauges, " | "), strings.Repeat("---|", 2+len(soakGauges)))
	var latencies []string
	var failures []error
	for _, name := range []string{"SketchDB", "Redis"} {
		var s *side
		var err error
		ours := name == "SketchDB"
		if ours {
			s, err = newSide(harness.StartSketchDB(append([]string{"--window-keep", "10s 1m 1m 4m"}, soakFlags...)...))
		} else {
			s, err = newSide(harness.Start(b.redisPath, soakFlags...))
		}
		if err != nil {
			return err
		}
		peaks, micros, err := s.soak(ours, length)
		s.Close()
		if err = errors.Join(err, s.server.Close()); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		for third, gauges := range peaks {
			fmt.Printf("| %s | %v |", name, length*time.Duration(third+1)/3)
			for _, g := range gauges {
				fmt.Printf(" %.0f |", g)
			}
			fmt.Println()
		}
		for i, gauge := range soakGauges[:3] {
			if ours && peaks[2][i] > soakSlack*peaks[1][i] {
				failures = append(failures, fmt.Errorf("%s did not level off", gauge))
			}
		}
		at := func(permille int) string { return figure(float64(micros[(len(micros)-1)*permille/1000]) / 1e3) }
		latencies = append(latencies, fmt.Sprintf("| %s | %s | %s | %s | %s | %s |", name, figure(float64(len(micros))/length.Seconds()), at(500), at(990), at(999), at(1000)))
	}
	fmt.Printf("\n| Server | Commands/s | p50 ms | p99 ms | p99.9 ms | Slowest ms |\n|---|---|---|---|---|---|\n%s\n", strings.Join(latencies, "\n"))
	return errors.Join(failures...)
}

// soak returns the gauges' peaks in each third of the time, and every latency in order.
func (s *side) soak(ours bool, length time.Duration) (peaks [3][]float64, micros []uint32, err error) {
	ctx, stop := context.WithCancelCause(context.Background())
	each := make([][]uint32, soakClients)
	var running sync.WaitGroup
	for i := range each {
		running.Go(func() { stop(soakClient(ctx, s.server.Addr(), ours, i, &each[i])) })
	}
	for start := time.Now(); time.Since(start) < length && ctx.Err() == nil && err == nil; time.Sleep(time.Second) {
		third := &peaks[min(3*time.Since(start)/length, 2)]
		var gauges []float64
		gauges, err = s.gauges()
		for i, old := range *third {
			gauges[i] = max(gauges[i], old)
		}
		*third = gauges
	}
	err = cmp.Or(context.Cause(ctx), err)
	stop(nil)
	running.Wait()
	micros = slices.Concat(each...)
	slices.Sort(micros)
	return peaks, micros, err
}

func (s *side) gauges() ([]float64, error) {
	info, err := s.Info("everything")
	field := func(name string) float64 {
		x, _ := strconv.ParseFloat(info[name], 64) // Redis has no goroutines
		return x
	}
	var disk int64
	_ = filepath.Walk(s.server.Dir(), func(_ string, file fs.FileInfo, err error) error {
		if err == nil { // files come and go
			disk += 512 * file.Sys().(*syscall.Stat_t).Blocks
		}
		return nil
	})
	return []float64{
		field("used_memory_rss") / megabyte, float64(disk) / megabyte, field("goroutines"),
		field("used_memory") / megabyte, field("expired_keys"), field("evicted_keys"), field("rdb_saves"),
	}, err
}

// soakClient sends a command at each tick, and now and then reconnects.
func soakClient(ctx context.Context, addr string, ours bool, id int, micros *[]uint32) error {
	rng := rand.New(rand.NewPCG(7, uint64(id)))
	time.Sleep(soakPace*time.Duration(id)/soakClients + soakPace*time.Duration(id%20))
	ticker := time.NewTicker(soakPace)
	defer ticker.Stop()
	for ctx.Err() == nil {
		c, err := harness.Dial(addr)
		if err != nil {
			return err
		}
		for n := rng.IntN(4000); n > 0 && err == nil && ctx.Err() == nil; n-- {
			<-ticker.C
			queueSoakCommand(c, rng, ours)
			start := time.Now()
			_, err = c.FlushOK()
			*micros = append(*micros, uint32(time.Since(start).Microseconds()))
		}
		if c.Close(); err != nil {
			return err
		}
	}
	return nil
}

// queueSoakCommand gives Redis a key a minute, with a TTL, in place of a window.
func queueSoakCommand(c *harness.Client, rng *rand.Rand, ours bool) {
	number := func(prefix string, below int) string { return prefix + strconv.Itoa(rng.IntN(below)) }
	stream, minute := number("visits:", soakStreams), time.Now().Unix()/60
	ofMinute := func(ago int64) string { return stream + ":" + strconv.FormatInt(minute-ago, 10) }
	switch roll := rng.IntN(100); {
	case roll < 40 && ours:
		c.Queue("PFADDAT", stream, "now", number("u", 1e7), number("u", 1e7), number("u", 1e7))
	case roll < 40:
		if c.Queue("PFADD", ofMinute(0), number("u", 1e7), number("u", 1e7), number("u", 1e7)); roll == 0 {
			c.Queue("EXPIRE", ofMinute(0), "300")
		}
	case roll < 45 && ours:
		c.Queue("PFCOUNTRANGE", stream, "-3m", "now")
	case roll < 45:
		c.Queue("PFCOUNT", ofMinute(0), ofMinute(1), ofMinute(2), ofMinute(3))
	case roll < 55:
		c.Queue("SET", number("page:", 1e6), soakValue, "EX", number("1", 10))
	case roll < 70:
		c.Queue("SET", number("page:", 1e6), soakValue)
	case roll < 75:
		c.Queue("HINCRBY", number("session:", 1e4), number("field", 8), "1")
	default:
		c.Queue("GET", number("page:", 1e6))
	}
}
