// Package raftstore keeps a Raft node's log, votes and snapshots in Badger. Any
// goroutine may use a Store. docs/format.md describes the directory.
package raftstore

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"

	"github.com/sketchdb/sketchdb/internal/volume"
)

const (
	logDirectory = "raft"
	markName     = "SYNCED"
	memtableSize = 8 << 20
)

// Options configure a Store.
type Options struct {
	Log *slog.Logger
	// Fsync is "always", "everysec" or "no". Votes are always synced.
	Fsync func() string
}

// Store is a raft.LogStore, raft.StableStore and raft.SnapshotStore.
type Store struct {
	dir     string
	options Options
	lock    *os.File
	db      *badger.DB
	closing chan struct{}
	upkeep  sync.WaitGroup

	// A shortage of room passes; a failed sync does not.
	shortage, failure atomic.Pointer[error]

	writing sync.Mutex // orders changes to the head
	head    atomic.Pointer[head]

	syncing sync.Mutex
	synced  uint64   // commits
	mark    *os.File // holds synced

	snapshots    sync.Mutex // keeps one from being removed while it is opened
	lastSnapshot uint64     // the last number given out
}

// Holds reports whether a data directory is that of a node of a cluster.
func Holds(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, logDirectory))
	return err == nil
}

// Open creates or opens a data directory.
func Open(dir string, o Options) (*Store, error) {
	if _, err := os.Stat(filepath.Join(dir, "MANIFEST")); err == nil {
		return nil, fmt.Errorf("data directory %s belongs to a single server; give the node another, and load a backup of this one into the cluster", dir)
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("cannot create the data directory: %w", err)
	}
	s := &Store{dir: dir, options: o, closing: make(chan struct{})}
	var err error
	if s.lock, err = volume.Lock(filepath.Join(dir, "LOCK")); errors.Is(err, volume.ErrLocked) {
		return nil, fmt.Errorf("data directory %s is in use by another server: stop that one, or choose another directory", dir)
	} else if err != nil {
		return nil, fmt.Errorf("cannot lock the data directory, which must be writable: %w", err)
	}
	if err := s.checkRoom(0); err != nil {
		return nil, errors.Join(err, s.lock.Close())
	}
	if err := s.open(); err != nil {
		if !errors.Is(err, errNewer) {
			err = fmt.Errorf("%w; if it is damaged, wipe it and let the node rejoin, or for a shard's only copy load a backup into a new cluster", err)
		}
		return nil, errors.Join(fmt.Errorf("cannot open data directory %s: %w", dir, err), s.release())
	}
	s.upkeep.Go(s.keepUp)
	return s, nil
}

func (s *Store) open() (err error) {
	path := filepath.Join(s.dir, logDirectory)
	if s.mark, err = os.OpenFile(filepath.Join(s.dir, markName), os.O_RDWR|os.O_CREATE, 0o600); err != nil {
		return err
	}
	if err := errors.Join(s.readMark(), os.MkdirAll(path, 0o700)); err != nil {
		return err
	}
	err = volume.Guard(func() (err error) {
		s.db, err = openBadger(path)
		return err
	})
	if err != nil {
		return err
	}
	if err := s.db.View(s.verify); err != nil {
		return err
	}
	s.allocate()
	return errors.Join(s.writeMark(), s.mark.Sync(), volume.Sync(s.dir), volume.Sync(filepath.Dir(s.dir)), s.removeStrays())
}

func openBadger(path string) (db *badger.DB, err error) {
	files, err := os.ReadDir(path)
	if err != nil {
		return nil, err
	}
	for _, f := range files { // a crash can leave one that Badger will not open
		if info, err := f.Info(); err == nil && info.Size() == 0 && (filepath.Ext(f.Name()) == ".mem" || filepath.Ext(f.Name()) == ".vlog") {
			_ = os.Remove(filepath.Join(path, f.Name()))
		}
	}
	// Every value is small enough to stay out of the value log, so compaction
	// alone gives the space of deleted entries back. The stall bounds how much
	// one compaction writes, for logReserve.
	o := badger.DefaultOptions(path).WithLogger(nil).WithMetricsEnabled(false).WithDetectConflicts(false).
		WithCompression(options.None).WithBlockCacheSize(0).WithMemTableSize(memtableSize).WithNumMemtables(2).
		WithNumCompactors(2).WithNumLevelZeroTables(3).WithNumLevelZeroTablesStall(6).WithValueLogFileSize(1 << 20).
		WithChecksumVerificationMode(options.OnTableRead).
		WithBypassLockGuard(true) // the directory above is locked
	if err := checkTables(o); err != nil {
		return nil, err
	}
	if db, err = badger.Open(o); err != nil {
		return nil, err // it may come with a database that panics when closed
	}
	return db, nil
}

// Close syncs and releases the directory.
func (s *Store) Close() error {
	close(s.closing)
	s.upkeep.Wait()
	return errors.Join(s.sync(), s.release())
}

func (s *Store) release() (err error) {
	// Closing Badger writes a table. Without room for one, it is left as a crash leaves it.
	if s.db != nil && volume.CheckRoom(s.dir, 4*memtableSize) == nil {
		err = s.db.Close()
	}
	if s.mark != nil {
		err = errors.Join(err, s.mark.Close())
	}
	return errors.Join(err, s.lock.Close())
}
