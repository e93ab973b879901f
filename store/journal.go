package store

import (
	"fmt"
	"math"

	"github.com/sketchdb/sketchdb/internal/codec"
)

// Journal is told of every change, in an order that replays to the same state.
type Journal interface {
	// Append takes a borrowed record, which holds all that a transaction did
	// under one locking, and returns its position. The shards are still locked.
	Append(record []byte) (position uint64)
}

// A record is a sequence of items. Numbers are unsigned varints, and bytes
// follow their length.
const (
	itemClock     = 1 // Unix milliseconds of the items that follow
	itemDatabase  = 2 // database of the items that follow; at first, 0
	itemRemoval   = 3 // key: expired or evicted
	itemOperation = 4 // bytes given to Log
	itemAging     = 5 // key: the clock aged its buckets

	keptRecord = 256 << 10
)

// record is what a transaction has logged under its present locks.
type record struct {
	bytes []byte
	now   int64
	db    int
}

// SetJournal starts reporting changes to j. No transaction may be running.
func (s *Store) SetJournal(j Journal) { s.journal = j }

// SetFollowing says whether the store changes only by Replay, as on a replica.
// Keys past their time are then hidden, but neither expired nor evicted. It
// needs AllLocks.
func (tx *Tx) SetFollowing(following bool) { tx.store.following = following }

// Following needs any lock.
func (tx *Tx) Following() bool { return tx.store.following }

// Journaled reports whether Log does anything.
func (tx *Tx) Journaled() bool { return tx.store.journal != nil && !tx.timeless }

// Log records an operation that has changed keys. Replay hands it back with
// the same DB and Now.
func (tx *Tx) Log(operation []byte) { tx.log(itemOperation, operation) }

func (tx *Tx) log(item byte, body []byte) {
	if !tx.Journaled() {
		return
	}
	r := &tx.record
	if item != itemRemoval && r.now != tx.Now {
		r.bytes, r.now = codec.AppendUint(append(r.bytes, itemClock), tx.Now), tx.Now
	}
	if r.db != tx.DB {
		r.bytes, r.db = codec.AppendUint(append(r.bytes, itemDatabase), tx.DB), tx.DB
	}
	r.bytes = codec.AppendBytes(append(r.bytes, item), body)
}

// commit appends the record while its shards are still held, so that the
// journal's order is the order in which each key changed.
func (tx *Tx) commit() {
	tx.position = tx.store.journal.Append(tx.record.bytes)
	for l := tx.held; l != 0; l &= l - 1 {
		tx.store.shards[l.lowest()].position = tx.position
	}
	if tx.record = (record{bytes: tx.record.bytes[:0]}); cap(tx.record.bytes) > keptRecord {
		tx.record.bytes = nil
	}
}

// Position returns, after Unlock, the last journal position that anything the
// transaction has read or written may depend on.
func (tx *Tx) Position() uint64 { return tx.position }

// Changes counts the changes that the transaction has made, expiry aside.
func (tx *Tx) Changes() int64 { return tx.changes }

// Replay applies a record, passing each operation to apply. The transaction
// must hold AllLocks. No key expires by the clock meanwhile: each
// that did is in the journal as a removal.
func (tx *Tx) Replay(record []byte, apply func(operation []byte) error) error {
	tx.DB, tx.Now, tx.timeless = 0, 0, true
	r := codec.NewReader(record)
	for r.More() {
		switch item := r.Uint(math.MaxInt8); item {
		case itemClock:
			tx.Now = r.Uint(math.MaxInt64)
		case itemDatabase:
			tx.DB = int(r.Uint(Databases - 1))
		case itemRemoval, itemAging:
			key := r.Bytes()
			if e := tx.Find(key); e == nil || r.Err() != nil {
				continue
			} else if w, isWindow := e.object.(*Window); item == itemAging && isWindow {
				tx.age(e, w)
			} else if item == itemRemoval {
				tx.Delete(e)
			}
		case itemOperation:
			if err := apply(r.Bytes()); err != nil {
				return err
			}
		default:
			return fmt.Errorf("%w: unknown item %d", codec.ErrMalformed, item)
		}
	}
	return r.Err()
}
