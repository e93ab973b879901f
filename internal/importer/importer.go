// Package importer feeds events to a server as pipelined PFADDAT commands.
//
// The caller's goroutine fills one batch while another goroutine sends the one
// before. The sender takes whatever is waiting as soon as it is free, so a
// trickle goes out at once and a flood in full batches.
package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sketchdb/sketchdb/internal/ingest"
	"github.com/sketchdb/sketchdb/internal/remote"
)

const (
	// heartbeat is short enough for any idle timeout that a server can have.
	heartbeat = 500 * time.Millisecond
	// The replies to a pipeline of this many commands fit in the server's buffer
	// even if each is an error, so neither side waits for the other to read.
	maxPipeline = 8192
)

// Options say where events go.
type Options struct {
	Key     string
	Streams bool // each event goes to Key:By
	// Refused is told of each refused command, with the place of its first row.
	// It runs on the sender's goroutine.
	Refused func(file string, line int64, key string, rows int64, cause remote.Error)
}

// Totals count rows. Those that were read, but neither imported nor refused,
// were not sent or got no reply.
type Totals struct {
	Read, Imported int64
	Refused        map[string]int64 // by the error's code
}

// Source passes events to add until they end, add fails or ctx ends.
type Source func(ctx context.Context, add func(file string, events []ingest.Event) error) error

type importer struct {
	Options
	server *remote.Router
	prefix string
	totals Totals

	stopped     chan struct{} // closed when the sender ends
	mutex       sync.Mutex
	waiting     *batch
	ready, room chan struct{} // wake the sender, and the reader
}

// Run imports the events of source. If ctx ends or source fails, it still sends
// the events that it has.
func Run(ctx context.Context, server *remote.Router, o Options, source Source) (Totals, error) {
	im := &importer{
		Options: o, server: server, prefix: o.Key, totals: Totals{Refused: map[string]int64{}},
		waiting: newBatch(), stopped: make(chan struct{}), ready: make(chan struct{}, 1), room: make(chan struct{}, 1),
	}
	if o.Streams {
		im.prefix += ":"
	}
	if err := im.probe(); err != nil {
		return im.totals, err
	}
	reading, stop := context.WithCancel(ctx)
	defer stop()
	sent := make(chan error)
	go func() {
		err := im.sendAll()
		close(im.stopped)
		stop()
		sent <- err
	}()
	err := source(reading, im.add)
	close(im.ready)
	if err = cmp.Or(<-sent, err); errors.Is(err, context.Canceled) {
		err = context.Cause(ctx)
	}
	return im.totals, err
}

func (im *importer) add(file string, events []ingest.Event) error {
	im.totals.Read += int64(len(events))
	for {
		im.mutex.Lock()
		for ; len(events) > 0 && !im.waiting.full(); events = events[1:] {
			im.waiting.add(im.prefix, file, &events[0])
		}
		im.mutex.Unlock()
		if wake(im.ready); len(events) == 0 {
			return nil
		}
		select {
		case <-im.room:
		case <-im.stopped:
			return context.Canceled
		}
	}
}

func wake(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (im *importer) sendAll() (err error) {
	b := newBatch()
	for more := true; more && err == nil; {
		select {
		case _, more = <-im.ready:
			im.mutex.Lock()
			b, im.waiting = im.waiting, b
			im.mutex.Unlock()
			wake(im.room)
			err = im.sendBatch(b)
			b.reset()
		case <-time.After(heartbeat):
			err = im.probe()
		}
	}
	return err
}

// probe finds a server that is gone or wants a password while there is nothing
// to send, and keeps it from closing the connection as idle.
func (im *importer) probe() error {
	im.server.Send(im.Key, "EXISTS", im.Key)
	_, err := im.server.Receive()
	if _, refused := errors.AsType[remote.Error](err); refused || err == nil {
		return err
	}
	return lost(err)
}

func lost(cause error) error { return fmt.Errorf("lost the connection: %w", cause) }

func (im *importer) sendBatch(b *batch) error {
	ids := string(b.ids)
	for groups := range slices.Chunk(b.byStream(), maxPipeline) {
		b.send(im.server, ids, groups)
		if err := im.receive(b, groups); err != nil {
			return err
		}
	}
	return nil
}

// receive takes the reply to every one of the groups, so that the totals are exact.
func (im *importer) receive(b *batch, groups []int32) (failure error) {
	for _, i := range groups {
		g := &b.groups[i]
		_, err := im.server.Receive()
		if err == nil {
			im.totals.Imported += int64(g.size)
			continue
		}
		refusal, refused := errors.AsType[remote.Error](err)
		if !refused {
			return cmp.Or(failure, lost(err))
		}
		im.totals.Refused[refusal.Code()] += int64(g.size)
		if failure == nil {
			im.Refused(g.file, g.line, b.streams[g.stream].key, int64(g.size), refusal)
			if !im.survives(refusal) {
				failure = refusal
			}
		}
	}
	return failure
}

// survives reports whether a refusal is of one time or one stream, so that other
// rows may still be taken.
func (im *importer) survives(refusal remote.Error) bool {
	switch refusal.Code() {
	case "WRONGTYPE":
		return im.Streams
	case "ERR":
		return !strings.HasPrefix(string(refusal), "ERR unknown command")
	}
	return false
}
