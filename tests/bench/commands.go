package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// numbered returns n distinct elements of one length.
func numbered(first, n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = "user:" + strconv.Itoa(1e9+first+i)
	}
	return names
}

// A cost is what one command took.
type cost struct{ milliseconds, megabytes float64 }

// oneCommand sends n elements at once to new servers, whose peak memory is
// still that of their start.
func oneCommand(b *bench, n int) (costs [2]cost, err error) {
	b.loaded = nil
	if err := b.use(journaled); err != nil {
		return costs, err
	}
	for i, head := range [][]string{{"PFADDAT", "k", "now"}, {"PFADD", "k"}} {
		s := b.sides()[i]
		s.Queue(append(head, numbered(0, n)...)...)
		before, err1 := s.server.PeakResident()
		start := time.Now()
		err2 := s.drain()
		elapsed := time.Since(start)
		after, err3 := s.server.PeakResident()
		if err := errors.Join(err1, err2, err3); err != nil {
			return costs, err
		}
		costs[i] = cost{elapsed.Seconds() * 1e3, float64(after-before) / megabyte}
	}
	return costs, nil
}

func tenfoldCommand(b *bench, unit string, by func(cost) float64) (result, error) {
	var runs [2][2][]cost // by side and size
	for range b.runs {
		for size, n := range []int{100_000, 1_000_000} {
			costs, err := oneCommand(b, n)
			if err != nil {
				return result{}, err
			}
			for i, c := range costs {
				runs[i][size] = append(runs[i][size], c)
			}
		}
	}
	var text [2]string
	var ratio [2]float64
	for i := range runs {
		small, large := by(median(runs[i][0], by)), by(median(runs[i][1], by))
		text[i], ratio[i] = fmt.Sprintf("%s %s against %s %[2]s", figure(large), unit, figure(small)), large/small
	}
	return result{text[0], text[1], ratio[0]}, nil
}

func linearTime(b *bench) (result, error) {
	return tenfoldCommand(b, "ms", func(c cost) float64 { return c.milliseconds })
}

func linearMemory(b *bench) (result, error) {
	return tenfoldCommand(b, "MB", func(c cost) float64 { return c.megabytes })
}

// allocations reports the worst of the common commands.
func allocations(b *bench) (result, error) {
	if err := b.use(journaled); err != nil {
		return result{}, err
	}
	requests := b.runs * 100 * clients * 64
	var text []string
	worst := 0.0
	for _, r := range []rate{
		{command: "PFADD plain __rand_int__"},
		{command: "PFADDAT window " + unixTime(0) + " __rand_int__"},
		{command: "SET key:__rand_int__ xxx", keyspace: 1000},
		{command: "GET key:__rand_int__", keyspace: 1000},
	} {
		r.pipeline = 64
		// The first run warms up. The second costs little but its connections,
		// which the third has as many of.
		var made [3]float64
		for i, n := range []int{requests, clients * 64, requests + clients*64} {
			before, err1 := b.ours.infoSum("stats", "total_allocations")
			_, err2 := r.run(b.ours, r.command, n)
			after, err3 := b.ours.infoSum("stats", "total_allocations")
			if err := errors.Join(err1, err2, err3); err != nil {
				return result{}, err
			}
			made[i] = after - before
		}
		each := max(0, made[2]-made[1]) / float64(requests)
		worst = max(worst, each)
		text = append(text, fmt.Sprintf("`%s` %.4f", strings.Fields(r.command)[0], each))
	}
	return result{strings.Join(text, " · "), "", worst}, nil
}
