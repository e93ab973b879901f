package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// bench holds the running pair of servers and the data set they were given.
type bench struct {
	redisPath string
	runs      int
	stored    float64 // bytes of sketches in the snapshot rows

	ours, redis *side
	loaded      *dataset
}

// A side is one server and a connection to it.
type side struct {
	server *harness.Server
	*harness.Client
	growth float64 // of used_memory while the data set's buckets were loaded
}

func newSide(server *harness.Server, err error) (*side, error) {
	if err != nil {
		return nil, err
	}
	client, err := harness.Dial(server.Addr())
	if err != nil {
		return nil, errors.Join(err, server.Close())
	}
	return &side{server: server, Client: client}, nil
}

// use leaves both servers holding data, or nothing if it is nil.
func (b *bench) use(data *dataset) error {
	if data != nil && data == b.loaded {
		return nil
	}
	flags := harness.NoPersistence
	if data != nil && data.flags != nil {
		flags = data.flags
	}
	if err := b.start(flags...); err != nil || data == nil {
		return err
	}
	b.loaded = data
	return data.load(b, data)
}

func (b *bench) start(flags ...string) (err error) {
	if err = b.close(); err != nil {
		return err
	}
	if b.ours, err = newSide(harness.StartSketchDB(flags...)); err != nil {
		return err
	}
	b.redis, err = newSide(harness.Start(b.redisPath, flags...))
	return err
}

func (b *bench) close() (err error) {
	for _, s := range b.sides() {
		if s != nil {
			s.Close()
			err = errors.Join(err, s.server.Close())
		}
	}
	b.ours, b.redis, b.loaded = nil, nil, nil
	return err
}

// shortRuns is for work so brief that one run says little.
func (b *bench) shortRuns() int { return 4*b.runs - 3 }

func (b *bench) sides() []*side { return []*side{b.ours, b.redis} }

// load queues a command and sends the pipeline once it is worth a round trip.
func (s *side) load(args ...string) error {
	s.Queue(args...)
	if s.Queued() < 256<<10 {
		return nil
	}
	return s.drain()
}

func (s *side) drain() error {
	_, err := s.FlushOK()
	return err
}

// redial replaces the connection, so that buffers grown by loading are not
// counted as data.
func (s *side) redial() error {
	if err := s.drain(); err != nil {
		return err
	}
	return s.reconnect()
}

func (s *side) reconnect() error {
	s.Close()
	client, err := harness.Dial(s.server.Addr())
	if err != nil {
		return err
	}
	s.Client = client
	_, err = s.Do("PING")
	return err
}

// infoSum adds up numeric fields of one section of INFO.
func (s *side) infoSum(section string, fields ...string) (float64, error) {
	info, err := s.Info(section)
	if err != nil {
		return 0, err
	}
	sum := 0.0
	for _, f := range fields {
		x, err := strconv.ParseFloat(info[f], 64)
		if err != nil {
			return 0, fmt.Errorf("INFO %s, field %s: %w", section, f, err)
		}
		sum += x
	}
	return sum, nil
}

func (s *side) usedMemory() (float64, error) { return s.infoSum("memory", "used_memory") }

func (s *side) cpuSeconds() (float64, error) {
	return s.infoSum("cpu", "used_cpu_sys", "used_cpu_user")
}

// median returns the run that is in the middle by the given figure.
func median[T any](runs []T, by func(T) float64) T {
	slices.SortFunc(runs, func(a, b T) int { return cmp.Compare(by(a), by(b)) })
	return runs[len(runs)/2]
}
