package journal

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"

	"github.com/sketchdb/sketchdb/internal/volume"
)

const (
	segmentPrefix = "journal-"
	valueLogName  = "000001.vlog"
	indexLogName  = "00001.mem"

	// A segment ends before Badger would start a second value log or memtable,
	// neither of which would have its blocks allocated.
	maxSegmentBytes = 32 << 20
	indexPerEntry   = 96 // above the 71 bytes of the memtable's log, and the skiplist's mean

	smallIndex, largeIndex = 512 << 10, 4 << 20
	smallDisk              = 256 << 20 // free bytes under which the small index is used

	// The space that a new segment takes on a small disk.
	segmentCost = 2*smallIndex + volume.FaultUnit
)

// A segment is a Badger database whose every value is in one value log.
type segment struct {
	id   uint64
	dir  string
	last uint64 // no group with a part here has a later record
	size int64  // of the value log, or a little more

	// These are unset in a segment from an earlier run.
	db          *badger.DB
	log         *os.File // the value log, until it has been synced for the last time
	allocated   int64
	entries     int
	maxEntries  int
	sealing     bool
	releaseOnce sync.Once
}

func segmentName(id uint64) string { return fmt.Sprintf("%s%06d", segmentPrefix, id) }

func segmentID(name string) (uint64, bool) {
	id, err := strconv.ParseUint(strings.TrimPrefix(name, segmentPrefix), 10, 64)
	return id, err == nil && name == segmentName(id)
}

// Owns reports whether a name in the data directory is the journal's.
func Owns(name string) bool {
	_, ok := segmentID(name)
	return ok || name == markName
}

func createSegment(parent string, id uint64) (*segment, error) {
	if err := volume.CheckRoom(parent, segmentCost+64<<10); err != nil {
		return nil, err
	}
	index, indexLog := int64(largeIndex), int64(largeIndex)
	if volume.CheckRoom(parent, smallDisk) != nil {
		index, indexLog = smallIndex, 2*smallIndex // the whole file, as it is under one unit
	}
	s := &segment{id: id, dir: filepath.Join(parent, segmentName(id)), maxEntries: int(index / indexPerEntry)}
	if err := os.Mkdir(s.dir, 0o700); err != nil {
		return nil, err
	}
	err := volume.Guard(func() (err error) {
		s.db, err = badger.OpenManaged(badger.DefaultOptions(s.dir).
			WithLogger(nil).
			WithBypassLockGuard(true). // the caller holds the lock of the directory above
			WithMetricsEnabled(false).
			WithDetectConflicts(false).
			WithCompression(options.None).
			WithBlockCacheSize(0).
			WithMemTableSize(index).
			WithNumMemtables(1).
			WithNumCompactors(0).
			WithValueThreshold(headerSize).
			WithValueLogFileSize(maxSegmentBytes))
		return err
	})
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(s.dir))
	}
	if err := s.claim(indexLog); err != nil {
		return nil, errors.Join(err, s.remove())
	}
	return s, nil
}

// claim allocates the mapped files of a new segment and makes their names durable.
func (s *segment) claim(indexLog int64) error {
	err := volume.AllocatePath(filepath.Join(s.dir, indexLogName), 0, indexLog)
	if err != nil {
		return err
	}
	if s.log, err = os.OpenFile(filepath.Join(s.dir, valueLogName), os.O_RDWR, 0); err != nil {
		return err
	}
	if err := s.grow(); err != nil {
		return err
	}
	return errors.Join(volume.Sync(s.dir), volume.Sync(filepath.Dir(s.dir)))
}

func (s *segment) grow() error {
	if err := volume.Allocate(s.log, s.allocated, volume.FaultUnit); err != nil {
		return err
	}
	s.allocated += volume.FaultUnit
	return nil
}

// storedSize bounds what a fragment adds to the value log.
func storedSize(f fragment) int64 {
	const prefix = 7
	return int64(prefix + logKeySize + headerSize + len(f.bytes) + logCRCSize)
}

func (s *segment) halfFull() bool {
	return s.size >= maxSegmentBytes/2 || s.entries >= s.maxEntries/2
}

func (s *segment) full() bool {
	return s.size >= maxSegmentBytes-2*maxFragment || s.entries >= s.maxEntries
}

func (s *segment) put(entry []byte) error {
	txn := s.db.NewTransactionAt(0, true)
	defer txn.Discard()
	if err := txn.Set(entry[:keySize], entry[keySize:]); err != nil {
		return err
	}
	return txn.CommitAt(1, nil)
}

// release closes Badger and leaves only the value log.
func (s *segment) release() (err error) {
	s.releaseOnce.Do(func() {
		if s.db != nil {
			// Recovery has no use for the index, but Badger writes it from memory to
			// a new mapped file. Close would do that in a goroutine where a full
			// disk is fatal, and DropPrefix does it here. Its log makes the room.
			err = volume.Guard(func() error {
				_ = os.Truncate(filepath.Join(s.dir, indexLogName), 0) // a failure only leaves less room
				if err := s.db.DropPrefix([]byte{'J'}); err != nil {
					return err
				}
				return s.db.Close()
			})
			s.db = nil
		}
		files, listErr := os.ReadDir(s.dir)
		err = errors.Join(err, listErr)
		for _, f := range files {
			if f.Name() != valueLogName {
				err = errors.Join(err, os.Remove(filepath.Join(s.dir, f.Name())))
			}
		}
	})
	return err
}

func (s *segment) remove() error {
	if s.log != nil {
		s.log.Close()
	}
	_ = s.release() // what it leaves goes next
	return os.RemoveAll(s.dir)
}
