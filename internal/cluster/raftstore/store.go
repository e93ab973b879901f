// Package raftstore keeps a Raft node's log, votes and snapshots in Badger. Any
// goroutine may use a Store. docs/format.md describes the directory.
package raftstore

import (
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"

	"github.com/sketchdb/sketchdb/internal/volume"
)

const (
	logDirectory = "raft"
	format       = 1
	memtableSize = 8 << 20
	// Badger dies of a full disk, so it is left room to flush and compact. Clients
	// are refused earlier than the log is.
	logReserve    = 12 * memtableSize
	clientReserve = logReserve + 64<<20
)

// The first byte of a key.
const (
	keyValue  = 'V' // then a name
	keyEntry  = 'E' // then index (8 bytes) and chunk (4 bytes), big-endian
	keyBounds = 'B' // the first and last index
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
	refusal atomic.Pointer[error]
	closing chan struct{}
	upkeep  sync.WaitGroup

	writing     sync.Mutex // orders changes to the log
	first, last atomic.Uint64

	snapshots sync.Mutex // keeps one from being removed while it is opened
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
	path := filepath.Join(dir, logDirectory)
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, err
	}
	s := &Store{dir: dir, options: o, closing: make(chan struct{})}
	var err error
	if s.lock, err = volume.Lock(filepath.Join(dir, "LOCK")); errors.Is(err, volume.ErrLocked) {
		return nil, fmt.Errorf("data directory %s is in use by another server: stop that one, or choose another directory", dir)
	} else if err != nil {
		return nil, err
	}
	if err := volume.CheckRoom(dir, logReserve); err != nil {
		return nil, errors.Join(err, s.lock.Close())
	}
	if err := s.open(path); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot open %s: %w; if it is damaged, wipe the node and let it rejoin", path, err), s.Close())
	}
	s.upkeep.Go(s.keepUp)
	return s, nil
}

func (s *Store) open(path string) error {
	files, err := os.ReadDir(path)
	if err != nil {
		return err
	}
	for _, f := range files { // a crash can leave one that Badger will not open
		if info, err := f.Info(); err == nil && info.Size() == 0 && (filepath.Ext(f.Name()) == ".mem" || filepath.Ext(f.Name()) == ".vlog") {
			_ = os.Remove(filepath.Join(path, f.Name()))
		}
	}
	// Every value is small enough to stay out of the value log, so compaction
	// alone gives the space of deleted entries back.
	s.db, err = badger.Open(badger.DefaultOptions(path).WithLogger(nil).WithMetricsEnabled(false).WithDetectConflicts(false).
		WithCompression(options.None).WithBlockCacheSize(0).WithMemTableSize(memtableSize).WithNumMemtables(3).
		WithNumCompactors(2).WithNumLevelZeroTables(3).WithValueLogFileSize(1 << 20))
	if err != nil {
		return err
	}
	bounds, err := s.get([]byte{keyBounds})
	if err != nil {
		return err
	}
	if len(bounds) == 16 {
		s.first.Store(binary.BigEndian.Uint64(bounds))
		s.last.Store(binary.BigEndian.Uint64(bounds[8:]))
	}
	return s.removeOldSnapshots(true)
}

func (s *Store) keepUp() {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-s.closing:
			return
		case <-ticker.C:
		}
		err := volume.CheckRoom(s.dir, clientReserve)
		if s.options.Fsync() == "everysec" {
			err = errors.Join(err, s.db.Sync())
		}
		s.refusal.Store(&err)
	}
}

// Admit says why a client's write of this size cannot be taken, if it cannot.
func (s *Store) Admit(size int) error {
	if size >= chunkSize {
		return volume.CheckRoom(s.dir, clientReserve+2*int64(size))
	}
	if err := s.refusal.Load(); err != nil {
		return *err
	}
	return nil
}

// Close syncs and releases the directory.
func (s *Store) Close() (err error) {
	close(s.closing)
	if s.upkeep.Wait(); s.db != nil {
		err = s.db.Close()
	}
	return errors.Join(err, s.lock.Close())
}

// seal returns a value as stored: format, checksum of the key and body, body.
func seal(key, body []byte) []byte {
	b := append(make([]byte, 0, 9+len(body)), format)
	return append(binary.LittleEndian.AppendUint64(b, xxhash.Sum64(key)^xxhash.Sum64(body)), body...)
}

// get returns nil for a missing key.
func (s *Store) get(key []byte) (body []byte, err error) {
	err = s.db.View(func(txn *badger.Txn) error {
		item, err := txn.Get(key)
		if err == nil {
			body, err = item.ValueCopy(nil)
		}
		return err
	})
	switch {
	case errors.Is(err, badger.ErrKeyNotFound):
		return nil, nil
	case err != nil:
		return nil, err
	case len(body) > 0 && body[0] > format:
		return nil, errors.New("it was written by a newer SketchDB; upgrade")
	case len(body) < 9 || binary.LittleEndian.Uint64(body[1:]) != xxhash.Sum64(key)^xxhash.Sum64(body[9:]):
		return nil, fmt.Errorf("record %q is damaged", key)
	}
	return body[9:], nil
}

// Get implements raft.StableStore. A missing name has no bytes.
func (s *Store) Get(name []byte) ([]byte, error) { return s.get(append([]byte{keyValue}, name...)) }

// Set implements raft.StableStore.
func (s *Store) Set(name, value []byte) error {
	key := append([]byte{keyValue}, name...)
	s.writing.Lock()
	defer s.writing.Unlock()
	if err := s.db.Update(func(txn *badger.Txn) error { return txn.Set(key, seal(key, value)) }); err != nil {
		return err
	}
	return s.db.Sync()
}

// GetUint64 implements raft.StableStore. A missing name is 0.
func (s *Store) GetUint64(name []byte) (uint64, error) {
	value, err := s.Get(name)
	if len(value) != 8 {
		return 0, err
	}
	return binary.BigEndian.Uint64(value), nil
}

// SetUint64 implements raft.StableStore.
func (s *Store) SetUint64(name []byte, n uint64) error {
	return s.Set(name, binary.BigEndian.AppendUint64(nil, n))
}
