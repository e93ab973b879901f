package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"time"
)

const megabyte = 1e6

func bytesPerBucket(data *dataset) func(*bench) (result, error) {
	return func(b *bench) (result, error) {
		if err := b.use(data); err != nil {
			return result{}, err
		}
		if b.ours.growth <= 0 || b.redis.growth <= 0 {
			return result{}, errors.New("used_memory did not grow")
		}
		n := float64(data.minutes)
		return result{figure(b.ours.growth/n) + " B", figure(b.redis.growth/n) + " B", b.ours.growth / b.redis.growth}, nil
	}
}

// resident asks the operating system, not the server, for resident bytes.
func (s *side) resident() (float64, error) {
	pid := strconv.Itoa(s.server.PID())
	if runtime.GOOS != "linux" {
		out, err := exec.Command("ps", "-o", "rss=", "-p", pid).Output()
		if err != nil {
			return 0, err
		}
		kib, err := strconv.ParseFloat(strings.TrimSpace(string(out)), 64)
		return kib * 1024, err
	}
	statm, err := os.ReadFile("/proc/" + pid + "/statm")
	if err != nil {
		return 0, err
	}
	var size, pages int
	_, err = fmt.Sscan(string(statm), &size, &pages)
	return float64(pages * os.Getpagesize()), err
}

func idleRSS(b *bench) (result, error) {
	if err := b.start(); err != nil {
		return result{}, err
	}
	time.Sleep(time.Second) // the idleness being measured
	ours, err1 := b.ours.resident()
	redis, err2 := b.redis.resident()
	return result{figure(ours/megabyte) + " MB", figure(redis/megabyte) + " MB", ours / megabyte}, errors.Join(err1, err2)
}

func loadedRSS(b *bench) (result, error) {
	if err := b.use(denseMonth); err != nil {
		return result{}, err
	}
	// The month may pack into less than 500 MB; a second key makes up the rest.
	for start := 0; start < month; start += day {
		used, err := b.ours.usedMemory()
		if err != nil {
			return result{}, err
		}
		if used >= 500*megabyte {
			break
		}
		for minute := start; minute < start+day; minute++ {
			if err := b.ours.mergeAt("filler", minute, denseMonth.sketch(minute).hyll()); err != nil {
				return result{}, err
			}
		}
		if err := b.ours.drain(); err != nil {
			return result{}, err
		}
	}
	var text [2]string
	var ratio [2]float64
	for i, s := range b.sides() {
		rss, err1 := s.resident()
		used, err2 := s.usedMemory()
		if err := errors.Join(err1, err2); err != nil {
			return result{}, err
		}
		text[i], ratio[i] = fmt.Sprintf("%s MB against %s MB", figure(rss/megabyte), figure(used/megabyte)), rss/used
	}
	return result{text[0], text[1], ratio[0]}, nil
}
