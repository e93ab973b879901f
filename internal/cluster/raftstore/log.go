package raftstore

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/dgraph-io/badger/v4"
	"github.com/hashicorp/raft"

	"github.com/sketchdb/sketchdb/internal/codec"
)

// An entry is its term, type, extensions and data, cut into chunks of which the
// last is short, even if empty.
const chunkSize = 256 << 10

func entryKey(index uint64, chunk int) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64([]byte{keyEntry}, index), uint32(chunk))
}

// FirstIndex implements raft.LogStore.
func (s *Store) FirstIndex() (uint64, error) { return s.head.Load().First, nil }

// LastIndex implements raft.LogStore.
func (s *Store) LastIndex() (uint64, error) { return s.head.Load().Last, nil }

// IsMonotonic makes Raft empty the log when it installs a snapshot, so that the
// log never has a gap.
func (s *Store) IsMonotonic() bool { return true }

// StoreLog implements raft.LogStore.
func (s *Store) StoreLog(entry *raft.Log) error { return s.StoreLogs([]*raft.Log{entry}) }

// StoreLogs implements raft.LogStore.
func (s *Store) StoreLogs(entries []*raft.Log) error {
	if len(entries) == 0 {
		return nil
	}
	var size int64
	for _, e := range entries {
		size += int64(len(e.Data))
	}
	if err := s.checkRoom(size); err != nil {
		return err
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	w := s.newWriter()
	for _, e := range entries {
		b := append(codec.AppendBytes(append(codec.AppendUint(nil, e.Term), byte(e.Type)), e.Extensions), e.Data...)
		for chunk := 0; chunk*chunkSize <= len(b); chunk++ {
			w.set(entryKey(e.Index, chunk), b[chunk*chunkSize:min((chunk+1)*chunkSize, len(b))])
		}
	}
	h := *s.head.Load()
	// A crash can come between installing a snapshot and emptying the log.
	if h.First == 0 || entries[0].Index > h.Last+1 {
		h.First = entries[0].Index
	}
	h.Last = entries[len(entries)-1].Index
	if err := w.finish(h); err != nil || s.options.Fsync() != "always" {
		return err
	}
	return s.sync()
}

// GetLog implements raft.LogStore.
func (s *Store) GetLog(index uint64, entry *raft.Log) error {
	// In one transaction, or an entry that is being replaced could come out mixed.
	return s.db.View(func(txn *badger.Txn) error {
		h, err := readHead(txn)
		if err != nil {
			return err
		}
		if index == 0 || index < h.First || index > h.Last {
			return raft.ErrLogNotFound
		}
		return readEntry(txn, index, entry)
	})
}

func readEntry(txn *badger.Txn, index uint64, entry *raft.Log) (err error) {
	var b []byte
	for chunk := 0; len(b) == chunk*chunkSize; chunk++ {
		if b, err = appendBody(b, txn, entryKey(index, chunk)); err != nil {
			return fmt.Errorf("entry %d of the Raft log: %w", index, err)
		}
	}
	r := codec.NewReader(b)
	*entry = raft.Log{Index: index, Term: uint64(r.Uint(math.MaxInt64)), Type: raft.LogType(r.Uint(127)), Extensions: r.Bytes(), Data: r.Rest()}
	return r.Err()
}

// DeleteRange implements raft.LogStore, which only ever cuts off an end. The
// next sync makes it last.
func (s *Store) DeleteRange(from, to uint64) error {
	s.writing.Lock()
	h := *s.head.Load()
	switch {
	case from <= h.First && to >= h.Last:
		h.First, h.Last = 0, 0
	case from <= h.First:
		h.First = max(h.First, to+1)
		err := s.newWriter().finish(h)
		s.writing.Unlock() // old indexes never come back, so appends need not wait
		if err != nil {
			return err
		}
		return s.sweep(0, h.First-1)
	case to >= h.Last:
		h.Last = min(h.Last, from-1)
	default:
		s.writing.Unlock()
		return fmt.Errorf("entries %d to %d are in the middle of the Raft log", from, to)
	}
	defer s.writing.Unlock()
	if err := s.newWriter().finish(h); err != nil {
		return err
	}
	return s.sweep(h.Last+1, math.MaxUint64)
}

// sweep deletes the keys of entries that the head leaves out. That takes room
// too, and without it they are left to a later sweep.
func (s *Store) sweep(from, to uint64) error {
	w := s.newWriter()
	err := s.db.View(func(txn *badger.Txn) error {
		if s.checkRoom(0) != nil {
			return nil //nolint:nilerr // the entries are gone all the same
		}
		keys := txn.NewIterator(badger.IteratorOptions{Prefix: []byte{keyEntry}})
		defer keys.Close()
		for keys.Seek(entryKey(from, 0)); keys.Valid() && binary.BigEndian.Uint64(keys.Item().Key()[1:]) <= to; keys.Next() {
			key := keys.Item().KeyCopy(nil)
			w.do(func() error { return w.txn.Delete(key) })
		}
		return nil
	})
	return errors.Join(err, w.commit())
}
