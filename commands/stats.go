package commands

import (
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sketchdb/sketchdb/store"
)

// maxErrorCodes bounds errorstats, since scripts can invent codes.
const maxErrorCodes = 128

// stats are the figures behind INFO.
type stats struct {
	commands                []commandStats // by command id
	connections, rejections atomic.Int64

	mu         sync.Mutex
	errors     map[string]int64 // by code
	errorTotal int64
	base       store.Counts // as of the last CONFIG RESETSTAT
	peakMemory int64
	rate       int64 // commands a second
	rateSince  time.Time
	rateCalls  int64
}

type commandStats struct {
	calls, nanoseconds, rejected, failed atomic.Int64
}

// tally gathers a session's run of one command, so that a pipeline does not
// contend for the shared counters on every call.
type tally struct {
	command       *command
	calls, failed int64
	time          time.Duration
}

func (t *tally) add(to *stats, c *command, took time.Duration, failed bool) {
	if c != t.command {
		t.flush(to)
		t.command = c
	}
	t.calls++
	t.time += took
	if failed {
		t.failed++
	}
}

func (t *tally) flush(to *stats) {
	if t.calls == 0 {
		return
	}
	c := &to.commands[t.command.id]
	c.calls.Add(t.calls)
	c.nanoseconds.Add(int64(t.time))
	if t.failed > 0 {
		c.failed.Add(t.failed)
	}
	*t = tally{}
}

func (s *stats) countError(text string) {
	code, _, _ := strings.Cut(text, " ")
	s.mu.Lock()
	defer s.mu.Unlock()
	s.errorTotal++
	if s.errors == nil {
		s.errors = map[string]int64{}
	}
	if len(code) > 32 || strings.ContainsAny(code, ":\r\n") {
		code = "ERR"
	}
	if s.errors[code] > 0 || len(s.errors) < maxErrorCodes {
		s.errors[strings.Clone(code)]++
	}
}

func (s *stats) totalCalls() (calls int64) {
	for i := range s.commands {
		calls += s.commands[i].calls.Load()
	}
	return calls
}

// sample updates the figures that are measured over time.
func (s *stats) sample(now time.Time, usedMemory int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.peakMemory = max(s.peakMemory, usedMemory)
	if interval := now.Sub(s.rateSince); interval >= time.Second {
		calls := s.totalCalls()
		s.rate = max(int64(float64(calls-s.rateCalls)/interval.Seconds()), 0)
		s.rateSince, s.rateCalls = now, calls
	}
}

func (s *stats) reset(counts store.Counts) {
	for i := range s.commands {
		c := &s.commands[i]
		for _, counter := range []*atomic.Int64{&c.calls, &c.nanoseconds, &c.rejected, &c.failed} {
			counter.Store(0)
		}
	}
	s.connections.Store(0)
	s.rejections.Store(0)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.errors, s.errorTotal, s.base, s.peakMemory = nil, 0, counts, 0
}
