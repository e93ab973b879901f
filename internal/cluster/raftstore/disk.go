package raftstore

import (
	"cmp"
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/sketchdb/sketchdb/internal/volume"
)

// Badger dies of a full disk, so it is left room to flush and compact. Clients
// are refused first, then snapshots, and the log last.
const (
	logReserve      = 16 * memtableSize
	snapshotReserve = logReserve + 32<<20
	clientReserve   = logReserve + 64<<20
)

// Admit says why a client's write of this size cannot be taken, if it cannot.
func (s *Store) Admit(size int) error {
	if err := cmp.Or(s.failure.Load(), s.shortage.Load()); err != nil {
		return *err
	}
	if size >= chunkSize {
		return volume.CheckRoom(s.dir, clientReserve+2*int64(size))
	}
	return nil
}

// checkRoom says why the log cannot take these bytes, and brings Admit up to date.
func (s *Store) checkRoom(bytes int64) error {
	if err := s.failure.Load(); err != nil {
		return *err
	}
	if err := volume.CheckRoom(s.dir, clientReserve+2*bytes); err != nil {
		s.shortage.Store(&err)
		return volume.CheckRoom(s.dir, logReserve+2*bytes)
	}
	s.shortage.Store(nil)
	return nil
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
		if s.checkRoom(0) == nil {
			s.allocate()
		}
		if s.options.Fsync() == "everysec" {
			_ = s.sync() // it keeps its own failure
		}
	}
}

// eachMemtable calls f with the log of each memtable, oldest first. One that has
// gone meanwhile is in a table, which Badger has synced.
func (s *Store) eachMemtable(f func(*os.File) error) error {
	dir := filepath.Join(s.dir, logDirectory)
	files, err := os.ReadDir(dir)
	for _, file := range files {
		if filepath.Ext(file.Name()) != ".mem" {
			continue
		}
		log, openErr := os.OpenFile(filepath.Join(dir, file.Name()), os.O_RDWR, 0)
		if openErr == nil {
			err = errors.Join(err, f(log), log.Close())
		} else if !errors.Is(openErr, fs.ErrNotExist) {
			err = errors.Join(err, openErr)
		}
	}
	return err
}

// allocate claims the blocks of the memtables' logs, so that votes can still be
// written after something else has filled the disk.
func (s *Store) allocate() {
	_ = s.eachMemtable(func(log *os.File) error { // at worst the blocks are claimed on use
		// Badger takes a file that it has not sized itself for an old one.
		if info, err := log.Stat(); err != nil || info.Size() != 2*memtableSize {
			return err
		}
		return volume.Allocate(log, 0, memtableSize+memtableSize/4)
	})
}

// sync makes every commit so far durable. Badger's own Sync leaves out a
// memtable that has just filled, and holds up writes while it runs.
func (s *Store) sync() error {
	s.syncing.Lock()
	defer s.syncing.Unlock()
	if err := s.failure.Load(); err != nil {
		return *err
	}
	commits := s.head.Load().Commits
	if commits == s.synced {
		return nil
	}
	err := s.eachMemtable(func(log *os.File) error {
		err := log.Sync()
		if err != nil { // the kernel may have dropped the pages, and will not say so twice
			s.options.Log.Error("Cannot sync the Raft log; this node takes no more of it until it is restarted", "error", err)
			s.failure.Store(&err)
		}
		return err
	})
	if err != nil {
		return err
	}
	s.synced = commits
	return s.writeMark()
}

// writeMark needs no sync of its own: a mark that lags only checks less.
func (s *Store) writeMark() error {
	_, err := s.mark.WriteAt(seal([]byte(markName), binary.BigEndian.AppendUint64(nil, s.synced)), 0)
	return err
}
