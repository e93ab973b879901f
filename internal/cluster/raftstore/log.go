package raftstore

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/dgraph-io/badger/v4"
	"github.com/hashicorp/raft"

	"github.com/sketchdb/sketchdb/internal/codec"
	"github.com/sketchdb/sketchdb/internal/volume"
)

// An entry is its term, type, extensions and data, cut into chunks of which the
// last is short, even if empty. The bounds record alone says which entries exist,
// so a write that spans transactions is atomic, and a deleted key that Badger
// brings back is never read.
const chunkSize = 256 << 10

func entryKey(index uint64, chunk int) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64([]byte{keyEntry}, index), uint32(chunk))
}

// writer spreads changes over as many transactions as they need.
type writer struct {
	store *Store
	txn   *badger.Txn
	err   error
}

func (s *Store) newWriter() *writer { return &writer{store: s, txn: s.db.NewTransaction(true)} }

func (w *writer) do(change func() error) {
	if w.err != nil {
		return
	}
	if w.err = change(); errors.Is(w.err, badger.ErrTxnTooBig) {
		if w.err = nil; w.commit() == nil {
			w.txn = w.store.db.NewTransaction(true)
			w.err = change()
		}
	}
}

func (w *writer) set(key, body []byte) {
	value := seal(key, body)
	w.do(func() error { return w.txn.Set(key, value) })
}

func (w *writer) setBounds(first, last uint64) error {
	w.set([]byte{keyBounds}, binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, first), last))
	if w.commit() == nil {
		w.store.first.Store(first)
		w.store.last.Store(last)
	}
	return w.err
}

func (w *writer) commit() error {
	defer w.txn.Discard()
	if w.err == nil {
		w.err = w.txn.Commit()
	}
	if w.err == nil && w.store.options.Fsync() == "always" {
		w.err = w.store.db.Sync()
	}
	return w.err
}

// FirstIndex implements raft.LogStore.
func (s *Store) FirstIndex() (uint64, error) { return s.first.Load(), nil }

// LastIndex implements raft.LogStore.
func (s *Store) LastIndex() (uint64, error) { return s.last.Load(), nil }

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
	if s.Admit(0) != nil {
		if err := volume.CheckRoom(s.dir, logReserve); err != nil {
			return err
		}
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
	first := s.first.Load()
	if first == 0 || entries[0].Index > s.last.Load()+1 {
		first = entries[0].Index
	}
	return w.setBounds(first, entries[len(entries)-1].Index)
}

// GetLog implements raft.LogStore.
func (s *Store) GetLog(index uint64, entry *raft.Log) error {
	var b []byte
	for chunk := 0; len(b) == chunk*chunkSize; chunk++ {
		part, err := s.get(entryKey(index, chunk))
		switch {
		case index == 0 || index < s.first.Load() || index > s.last.Load():
			return raft.ErrLogNotFound
		case err != nil:
			return err
		case part == nil:
			return fmt.Errorf("entry %d of the Raft log is missing", index)
		}
		b = append(b, part...)
	}
	r := codec.NewReader(b)
	*entry = raft.Log{Index: index, Term: uint64(r.Uint(math.MaxInt64)), Type: raft.LogType(r.Uint(127)), Extensions: r.Bytes(), Data: r.Rest()}
	return r.Err()
}

// DeleteRange implements raft.LogStore, which only ever cuts off an end.
func (s *Store) DeleteRange(from, to uint64) error {
	s.writing.Lock()
	first, last := s.first.Load(), s.last.Load()
	switch {
	case from <= first && to >= last:
		first, last = 0, 0
	case from <= first:
		first = max(first, to+1)
	default:
		last = min(last, from-1)
	}
	err := s.newWriter().setBounds(first, last)
	if from < first {
		s.writing.Unlock() // old indexes never come back, so appends need not wait
	} else {
		defer s.writing.Unlock()
	}
	if err != nil {
		return err
	}

	w := s.newWriter()
	err = s.db.View(func(txn *badger.Txn) error {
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
