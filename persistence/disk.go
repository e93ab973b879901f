// Package persistence keeps a keyspace in a data directory, as a snapshot made
// of one full layer and the incremental layers after it, and a journal of the
// writes since. Layers and records are opaque here. docs/format.md
// describes the directory.
//
// A Disk owns its directory from Open to Close. Its methods may be called from
// any goroutine, and one save runs at a time. A save calls into the keyspace,
// so Save and Close must not be called with any of the keyspace's locks held.
package persistence

import (
	"errors"
	"io"
	"iter"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sketchdb/sketchdb/internal/volume"
	"github.com/sketchdb/sketchdb/persistence/internal/journal"
)

var errClosed = errors.New("the data directory has been closed")

// Keyspace is the data that a Disk keeps.
type Keyspace interface {
	// Snapshot fixes a point in time, calling atCut, unless it is nil, while
	// writers are stopped. It then calls write with all the data if full, and
	// otherwise with the changes since the last layer for which write returned nil.
	Snapshot(full bool, atCut func(), write func(layer io.WriterTo) error) error
	// Load applies layers in order. Each reader is valid until the next is yielded.
	Load(layers iter.Seq2[io.Reader, error]) error
	// Changes counts the writes since the cut of the last committed layer.
	// While it is zero, a save takes no incremental layer.
	Changes() int64
	// UsedMemory is the size of the live data in bytes.
	UsedMemory() int64
}

// Options configure a Disk.
type Options struct {
	// Dir is the data directory.
	Dir string
	// Log receives loads, saves and failures. Nil discards them.
	Log *slog.Logger
	// SaveRules returns the rules now in force. It is called several times a
	// second, from another goroutine. Nil means no timed saves.
	SaveRules func() []SaveRule
	// Journal turns the journal on. Without it, an existing journal is still
	// replayed, and the next snapshot removes it.
	Journal bool
	// Fsync returns "always", "everysec" or "no". It is called for each commit,
	// from any goroutine. Nil means "everysec".
	Fsync func() string
	// Replay applies a journal record, whose bytes it must not keep. Open calls
	// it in order for each record after the snapshot.
	Replay func(record []byte) error
}

// Status describes the saves since Open, and the journal.
type Status struct {
	Saving       bool
	LastSave     time.Time     // end of the last successful save, or of Open
	LastError    error         // of the last save; nil if it succeeded
	LastDuration time.Duration // of the last save, successful or not
	LastBytes    int64         // size of the layer that the last successful save wrote
	Saves        int64         // successful saves
	DiskBytes    int64         // size of the committed snapshot's files

	JournalError error // why the journal refuses writes; nil if it takes them
	JournalBytes int64 // size of the journal's records
}

// Disk is an open data directory.
type Disk struct {
	data Keyspace
	dir  string
	log  *slog.Logger
	lock *os.File

	journal     *journal.Journal
	journaling  bool
	saveRules   func() []SaveRule
	saveFailure atomic.Pointer[error] // of a background save, until any save succeeds

	// Tests replace these two.
	reach     func(step) error
	checkRoom func(dir string, bytes int64) error

	// These belong to the running save.
	committed manifest
	inDoubt   bool // committed may not be durable, so its predecessor's files must stay

	waiters atomic.Int32 // calls to Save in progress
	closed  chan struct{}
	timer   sync.WaitGroup

	mu            sync.Mutex
	idle          sync.Cond // signalled when status.Saving turns false
	status        Status
	lastAttempt   time.Time
	lastCommitted manifest // committed, as the last save left it
}

// Open creates and locks the data directory, loads what it holds into data, and
// starts the save timer. After an error, data may hold part of the snapshot.
func Open(data Keyspace, o Options) (*Disk, error) {
	if o.Dir == "" {
		return nil, errors.New("no data directory given")
	}
	dir, err := filepath.Abs(o.Dir)
	if err != nil {
		return nil, err
	}
	d := &Disk{
		data: data, dir: dir, log: o.Log,
		journaling: o.Journal, saveRules: o.SaveRules,
		reach:     func(step) error { return nil },
		checkRoom: volume.CheckRoom,
		closed:    make(chan struct{}),
	}
	d.idle.L = &d.mu
	if d.log == nil {
		d.log = slog.New(slog.DiscardHandler)
	}
	if d.lock, err = lockDirectory(dir); err != nil {
		return nil, err
	}
	if err = d.load(); err == nil {
		err = d.openJournal(o)
	}
	if err != nil {
		d.lock.Close()
		return nil, err
	}
	d.status = Status{LastSave: time.Now(), DiskBytes: d.committed.snapshot.DiskBytes()}
	d.lastCommitted = d.committed
	if o.SaveRules == nil {
		d.saveRules = func() []SaveRule { return nil }
	}
	if o.SaveRules != nil || o.Journal {
		d.timer.Go(d.runTimer)
	}
	return d, nil
}

// Status returns at once, even while a save runs.
func (d *Disk) Status() Status {
	d.mu.Lock()
	defer d.mu.Unlock()
	s := d.status
	s.JournalError, s.JournalBytes = d.journal.Err(), d.journal.Bytes()
	return s
}

// Close stops the timer, cancels a running save, commits and syncs the journal,
// and releases the directory. It takes no snapshot. Later calls do nothing.
func (d *Disk) Close() error {
	d.mu.Lock()
	if d.closing() {
		d.mu.Unlock()
		return nil
	}
	close(d.closed)
	for d.status.Saving {
		d.idle.Wait()
	}
	d.mu.Unlock()
	d.timer.Wait()
	return errors.Join(d.journal.Close(), d.lock.Close())
}

func (d *Disk) closing() bool {
	select {
	case <-d.closed:
		return true
	default:
		return false
	}
}
