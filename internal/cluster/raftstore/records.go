package raftstore

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/cespare/xxhash/v2"
	"github.com/dgraph-io/badger/v4"
)

const format = 1

// The first byte of a key. Every commit writes the head, so it sorts after the
// entries: before them, each new table would overlap the whole log, and
// compaction would rewrite all of it.
const (
	keyEntry = 'E' // then index (8 bytes) and chunk (4 bytes), big-endian
	keyHead  = 'H'
	keyValue = 'V' // then a name
)

var errNewer = errors.New("it was written by a newer SketchDB; upgrade this node")

// seal returns a value as stored: checksum, format, body. Every version keeps
// the first two, so that a newer format can be told from damage.
func seal(key, body []byte) []byte {
	b := append(append(make([]byte, 8, 9+len(body)), format), body...)
	binary.LittleEndian.PutUint64(b, xxhash.Sum64(key)^xxhash.Sum64(b[8:]))
	return b
}

func unseal(key, value []byte) ([]byte, error) {
	switch {
	case len(value) < 9 || binary.LittleEndian.Uint64(value) != xxhash.Sum64(key)^xxhash.Sum64(value[8:]):
		return nil, fmt.Errorf("record %q fails its checksum", key)
	case value[8] != format:
		return nil, errNewer
	}
	return value[9:], nil
}

// appendBody appends the body of a key's value to b.
func appendBody(b []byte, txn *badger.Txn, key []byte) ([]byte, error) {
	item, err := txn.Get(key)
	if err != nil {
		return nil, err
	}
	err = item.Value(func(value []byte) error {
		body, err := unseal(key, value)
		b = append(b, body...)
		return err
	})
	return b, err
}

// head alone says which entries exist. So a write that spans transactions is
// atomic, and a deleted key that Badger brings back is never read.
type head struct {
	First, Last uint64 // 0 if the log is empty
	Commits     uint64 // how often the head has been written
}

func readHead(txn *badger.Txn) (h head, err error) {
	body, err := appendBody(nil, txn, []byte{keyHead})
	if errors.Is(err, badger.ErrKeyNotFound) {
		return h, nil
	}
	if err == nil {
		_, err = binary.Decode(body, binary.BigEndian, &h)
	}
	return h, err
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

func (w *writer) commit() error {
	defer w.txn.Discard()
	if w.err == nil {
		w.err = w.txn.Commit()
	}
	return w.err
}

// finish commits with a new head. The caller holds the store's writing lock.
func (w *writer) finish(h head) error {
	h.Commits++
	var body []byte
	for _, n := range []uint64{h.First, h.Last, h.Commits} {
		body = binary.BigEndian.AppendUint64(body, n)
	}
	if w.set([]byte{keyHead}, body); w.commit() == nil {
		w.store.head.Store(&h)
	}
	return w.err
}

// Get implements raft.StableStore. A missing name has no bytes.
func (s *Store) Get(name []byte) (value []byte, err error) {
	err = s.db.View(func(txn *badger.Txn) error {
		value, err = appendBody(nil, txn, append([]byte{keyValue}, name...))
		return err
	})
	if errors.Is(err, badger.ErrKeyNotFound) {
		return nil, nil
	}
	return value, err
}

// Set implements raft.StableStore. It does not ask for room, since Raft panics
// if it cannot store a term; see allocate.
func (s *Store) Set(name, value []byte) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	w := s.newWriter()
	w.set(append([]byte{keyValue}, name...), value)
	if err := w.finish(*s.head.Load()); err != nil {
		return err
	}
	return s.sync()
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
