// Package journal keeps a sequence of opaque records in segments, each a small
// Badger database that is written once and removed whole.
//
// The caller holds the directory's lock. Methods may be called from any
// goroutine, but Rotate, Trim and Close one at a time. Append takes only a lock
// that is never held during I/O. The locks are taken in the order syncing,
// files, creating, mu.
package journal

import (
	"encoding/binary"
	"errors"
	"log/slog"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
)

// A Step is a point at which tests inject a failure or a crash.
type Step string

// The steps, each reached before the work that it names.
const (
	StepCreate  Step = "create a segment"
	StepWrite   Step = "write an entry"
	StepMark    Step = "write the mark"
	StepSync    Step = "sync"
	StepRemove  Step = "remove a segment"
	StepRecover Step = "tidy a recovered segment"
)

var errClosed = errors.New("the journal has been closed")

// Options configure a Journal. All are required.
type Options struct {
	Dir string
	Log *slog.Logger
	// Write is false for a journal that is only replayed and then trimmed away.
	Write bool
	// Fsync returns "always", "everysec" or "no".
	Fsync func() string
	// DataSize returns about the size of a snapshot of everything.
	DataSize func() int64
	// CheckRoom returns an error unless dir can take that many more bytes.
	CheckRoom func(dir string, bytes int64) error
	// Reach may fail a step.
	Reach func(Step) error
}

// Journal is an open journal.
type Journal struct {
	Options
	run uint32

	safe    atomic.Uint64         // records up to here may be acknowledged
	refusal atomic.Pointer[error] // failure, or else shortage
	stored  atomic.Int64          // bytes in all segments
	writing atomic.Bool           // there is an active segment

	mu       sync.Mutex
	led      sync.Cond // signalled when a commit ends
	leading  bool
	pending  []byte
	appended uint64
	failure  error // why commits fail
	shortage error // why there is too little room to admit writes
	closed   bool

	files    sync.Mutex
	group    group
	mark     mark
	marked   uint64 // the written position that the mark's file holds
	markFile *os.File
	scratch  []byte
	active   *segment   // nil until there is something to write
	retired  []*segment // oldest first
	lostSync error      // set until a snapshot covers all that was written

	syncing sync.Mutex // keeps segments from being removed during a sync

	creating sync.Mutex
	lastID   uint64
	spare    atomic.Pointer[segment]

	wantSpare, wantSeal chan struct{}
	stop                chan struct{}
	background          sync.WaitGroup
}

// Append adds a copy of record to the next group, and returns its position.
func (j *Journal) Append(record []byte) uint64 {
	j.mu.Lock()
	j.pending = append(binary.AppendUvarint(j.pending, uint64(len(record))), record...)
	j.appended++
	position := j.appended
	j.mu.Unlock()
	return position
}

// Position is that of the last record appended.
func (j *Journal) Position() uint64 {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.appended
}

// Bytes is the size of the stored records.
func (j *Journal) Bytes() int64 { return j.stored.Load() }

// Wait returns once the record at position is safe, or commits are failing.
func (j *Journal) Wait(position uint64) error {
	if position <= j.safe.Load() {
		return nil
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	for position = min(position, j.appended); position > j.safe.Load(); {
		switch {
		case j.failure != nil:
			return j.failure
		case j.leading:
			j.led.Wait()
		case j.closed:
			return errClosed
		default:
			j.lead(false)
		}
	}
	return nil
}

// lead commits all that is pending. The caller holds j.mu, which is released
// meanwhile, and has seen that nobody else leads.
func (j *Journal) lead(sync bool) {
	j.leading = true
	sync = sync || j.failure != nil // recovery is believed only once a sync works
	j.mu.Unlock()
	runtime.Gosched() // lets clients that are ready join the group
	written, err := j.flush()
	if err == nil && (sync || j.Fsync() == "always") {
		err = j.sync()
	}
	j.mu.Lock()
	if err == nil {
		j.advance(written)
	}
	j.setFailure(err)
	j.leading = false
	j.led.Broadcast()
}

// advance is called with j.mu held.
func (j *Journal) advance(position uint64) { j.safe.Store(max(j.safe.Load(), position)) }

// setFailure is called with j.mu held.
func (j *Journal) setFailure(err error) {
	if err != nil || j.failure != nil {
		j.failure = err
		j.publishRefusal()
	}
}

// Close commits and syncs what is pending.
func (j *Journal) Close() error {
	close(j.stop)
	j.background.Wait()
	j.mu.Lock()
	for j.leading {
		j.led.Wait()
	}
	j.closed = true
	if j.Write {
		j.lead(true)
	}
	err := j.failure
	j.mu.Unlock()

	j.files.Lock()
	j.retire()
	j.files.Unlock()
	err = errors.Join(err, j.seal())
	j.dropSpare()
	if j.markFile != nil {
		err = errors.Join(err, j.markFile.Sync(), j.markFile.Close())
	}
	return err
}
