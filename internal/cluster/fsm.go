package cluster

import (
	"errors"
	"fmt"
	"math"

	"github.com/hashicorp/raft"

	"github.com/sketchdb/sketchdb/internal/codec"
	"github.com/sketchdb/sketchdb/store"
)

// entryOverhead is about what the log stores beside an entry's data.
const entryOverhead = 128

// Apply implements raft.FSM. A replica that cannot follow its log must not go
// on, or it would serve and hand out wrong data.
func (r *replica) Apply(entry *raft.Log) any {
	r.logBytes.Add(int64(len(entry.Data)) + entryOverhead)
	r.logEntries.Add(1)
	err := errTorn
	if !r.torn.Load() {
		err = r.apply(entry)
	}
	if err != nil {
		panic(fmt.Sprintf("cannot apply Raft entry %d: %v; if a newer SketchDB wrote it, upgrade, otherwise wipe this node and let it rejoin", entry.Index, err))
	}
	r.applied.Store(entry.Index)
	return nil
}

func (r *replica) apply(entry *raft.Log) error {
	if len(entry.Data) == 0 {
		return codec.ErrMalformed
	}
	body := codec.NewReader(entry.Data[1:])
	switch entry.Data[0] {
	case entryBatch:
		reign, first := uint64(body.Uint(math.MaxInt64)), uint64(body.Uint(math.MaxInt64))
		return r.applyBatch(reign, first, &body)
	case entryClaim:
		if format := body.Uint(math.MaxInt32); format != entryFormat {
			return fmt.Errorf("unknown format %d", format)
		}
		return r.applyClaim(entry.Index)
	}
	return fmt.Errorf("unknown kind %q", entry.Data[0])
}

func (r *replica) applyClaim(index uint64) error {
	if r.stepDown(index); r.ahead.Load() {
		if err := r.rebuild(index); err != nil {
			return err
		}
	}
	r.exclusively(func(*store.Tx) {
		// A snapshot may be from later than the entries that are applied after it.
		if r.claimed = index; index > r.at.reign {
			r.moveTo(cursor{reign: index})
		}
	})
	return nil
}

// moveTo says that the store holds just what is committed up to c. It is called
// inside exclusively.
func (r *replica) moveTo(c cursor) {
	r.at, r.committed, r.changed = c, c.position, 0
	r.ahead.Store(false)
}

func (r *replica) applyBatch(reign, first uint64, records *codec.Reader) error {
	r.mu.Lock()
	at, follows := r.at, reign == r.at.reign && first <= r.committed+1
	r.mu.Unlock()
	if !follows {
		return records.Err()
	}
	// The store already holds the records up to its cursor: this node ran them,
	// or loaded them in a snapshot.
	position := first
	for ; position <= at.position && records.More(); position++ {
		records.Bytes()
	}
	var err error
	if records.More() {
		r.exclusively(func(tx *store.Tx) {
			for ; records.More() && err == nil; position++ {
				err = r.replay(tx, records.Bytes())
			}
			r.at.position, r.committed = position-1, position-1
		})
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.committed = max(r.committed, position-1)
	r.progress.Broadcast()
	return errors.Join(err, records.Err())
}

// awaitLog keeps readers away until the log that the node starts with has been
// applied again, which waits for a leader to say how much of it is committed.
func (r *replica) awaitLog() error {
	index, err := r.storage.LastIndex()
	for ; err == nil; index-- {
		var entry raft.Log
		if err = r.storage.GetLog(index, &entry); err == nil && entry.Type == raft.LogCommand {
			r.awaited.Store(index)
			break
		}
	}
	if errors.Is(err, raft.ErrLogNotFound) {
		return nil
	}
	return err
}

// rebuild brings the store to where the log was before an index, dropping the
// writes of a lost reign that never committed.
func (r *replica) rebuild(before uint64) (err error) {
	r.mu.Lock()
	whole := r.committed >= r.changed
	r.mu.Unlock()
	if whole {
		return nil
	}
	r.log.Warn("Reloading the shard's data, to drop writes that a majority never had")
	defer r.beginReload()()
	// A snapshot that finishes meanwhile can take the entries away.
	for range 3 {
		if err = r.reload(before); err == nil {
			break
		}
	}
	return err
}

// beginReload keeps readers and snapshots from the store until end is called.
func (r *replica) beginReload() (end func()) {
	r.exclusively(func(*store.Tx) {
		r.reloading.Add(1)
		r.loads++
	})
	return func() { r.reloading.Add(-1) }
}

func (r *replica) reload(before uint64) error {
	snapshots, err := r.storage.List()
	if err != nil {
		return err
	}
	next := uint64(1)
	if len(snapshots) == 0 {
		r.exclusively(func(tx *store.Tx) {
			for db := range store.Databases {
				tx.Flush(db)
			}
			r.moveTo(cursor{})
		})
	} else {
		meta, data, err := r.storage.Open(snapshots[0].ID)
		if err != nil {
			return err
		}
		if err := r.load(data); err != nil {
			return err
		}
		next = meta.Index + 1
	}
	for ; next < before; next++ {
		var entry raft.Log
		if err := r.storage.GetLog(next, &entry); err != nil {
			return err
		}
		if entry.Type == raft.LogCommand {
			if err := r.apply(&entry); err != nil {
				return err
			}
		}
	}
	return nil
}
