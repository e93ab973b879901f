package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

const clients = 50

// rate compares requests a second under redis-benchmark.
type rate struct {
	data     *dataset
	command  string
	onRedis  string // if Redis needs another command
	pipeline int
	keyspace int // the range of __rand_int__, if not a hundred million
}

type sample struct {
	perSecond float64
	p50, p99  float64 // milliseconds
	cpu       float64 // the server's microseconds a request
}

func (s sample) String() string {
	return fmt.Sprintf("%s/s · p50 %s ms · p99 %s ms · CPU %s µs", figure(s.perSecond), figure(s.p50), figure(s.p99), figure(s.cpu))
}

func (r rate) measure(b *bench) (result, error) {
	if err := b.use(r.data); err != nil {
		return result{}, err
	}
	commands := [2]string{r.command, cmp.Or(r.onRedis, r.command)}
	const seconds = 0.6
	// The sides can be a hundredfold apart, so each gets the number of requests
	// that fills the same time. Finding it doubles as the warm-up.
	var requests [2]int
	batch := clients * r.pipeline
	for i, s := range b.sides() {
		for n := max(batch, 2000); requests[i] == 0; n *= 4 {
			probe, err := r.run(s, commands[i], n)
			if err != nil {
				return result{}, err
			}
			if float64(n)/probe.perSecond >= 0.05 {
				requests[i] = (int(probe.perSecond*seconds)/batch + 1) * batch
			}
		}
	}
	var samples [2][]sample
	for range b.shortRuns() {
		for i, s := range b.sides() {
			got, err := r.run(s, commands[i], requests[i])
			if err != nil {
				return result{}, err
			}
			samples[i] = append(samples[i], got)
		}
	}
	byRate := func(s sample) float64 { return s.perSecond }
	ours, redis := median(samples[0], byRate), median(samples[1], byRate)
	return result{ours.String(), redis.String(), ours.perSecond / redis.perSecond}, nil
}

// run runs redis-benchmark once. It exits with a failure on any error reply.
func (r rate) run(s *side, command string, requests int) (sample, error) {
	before, err := s.cpuSeconds()
	if err != nil {
		return sample{}, err
	}
	ctx, cancel := context.WithTimeout(context.Background(), harness.Patience)
	defer cancel()
	flags := fmt.Sprintf("-h 127.0.0.1 -p %d -c %d -n %d -P %d -r %d --csv ",
		s.server.Port, clients, requests, r.pipeline, cmp.Or(r.keyspace, 100_000_000))
	cmd := exec.CommandContext(ctx, "redis-benchmark", strings.Fields(flags+command)...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return sample{}, fmt.Errorf("redis-benchmark: %w: %s", err, &stderr)
	}
	after, err := s.cpuSeconds()
	if err != nil {
		return sample{}, err
	}

	table, err := csv.NewReader(bytes.NewReader(out)).ReadAll()
	if err != nil || len(table) != 2 {
		return sample{}, errors.Join(err, fmt.Errorf("redis-benchmark printed %q", out))
	}
	got := sample{cpu: (after - before) * 1e6 / float64(requests)}
	for name, field := range map[string]*float64{"rps": &got.perSecond, "p50_latency_ms": &got.p50, "p99_latency_ms": &got.p99} {
		column := slices.Index(table[0], name)
		if column < 0 {
			return sample{}, fmt.Errorf("redis-benchmark printed no %s column", name)
		}
		if *field, err = strconv.ParseFloat(table[1][column], 64); err != nil {
			return sample{}, err
		}
	}
	return got, nil
}
