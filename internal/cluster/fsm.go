package cluster

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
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
	if err := r.apply(entry); err != nil {
		panic(fmt.Sprintf("cannot apply Raft entry %d: %v; if a newer SketchDB wrote it, upgrade, otherwise wipe this node and let it rejoin", entry.Index, err))
	}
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
			r.at, r.committed = cursor{reign: index}, 0
			r.ahead.Store(false)
		}
	})
	return nil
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
			r.at.position = position - 1
		})
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.committed = max(r.committed, position-1)
	r.progress.Broadcast()
	return errors.Join(err, records.Err())
}

// rebuild brings the store to where the log was before an index, dropping the
// writes of a lost reign that never committed.
func (r *replica) rebuild(before uint64) (err error) {
	r.mu.Lock()
	whole := r.committed == r.at.position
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
			r.at, r.committed = cursor{}, 0
			r.ahead.Store(false)
		})
	} else {
		meta, data, err := r.storage.Open(snapshots[0].ID)
		if err != nil {
			return err
		}
		if err := r.Restore(data); err != nil {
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

// A snapshot is its cursor, as two 8-byte numbers, and then a full layer.

// Snapshot implements raft.FSM. The cut is taken later, by Persist.
func (r *replica) Snapshot() (raft.FSMSnapshot, error) { return snapshot{r}, nil }

type snapshot struct{ *replica }

func (snapshot) Release() {}

func (s snapshot) Persist(sink raft.SnapshotSink) error {
	logged := s.logBytes.Load()
	if err := s.write(sink); err != nil {
		return errors.Join(err, sink.Cancel())
	}
	s.logBytes.Add(-logged)
	return sink.Close()
}

func (r *replica) write(w io.Writer) error {
	var at cursor
	var loads uint64
	out := &prefixed{w: w, prefix: func() []byte {
		return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(nil, at.reign), at.position)
	}}
	var atCutErr error
	err := r.store.Export(context.Background(), out, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		if at, loads = r.at, r.loads; r.reloading.Load() > 0 {
			atCutErr = errors.New("the data is being reloaded")
		}
	})
	if err != nil || atCutErr != nil {
		return errors.Join(err, atCutErr)
	}
	// The cut may have held writes that were not yet committed.
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.loads != loads {
		return ErrDeposed
	}
	if r.at.reign != at.reign {
		return nil // that reign ended with nothing to drop
	}
	return r.await(at)
}

// prefixed writes a prefix, which is known only by then, before the first bytes.
type prefixed struct {
	w      io.Writer
	prefix func() []byte
}

func (p *prefixed) Write(b []byte) (int, error) {
	if p.prefix != nil {
		if _, err := p.w.Write(p.prefix()); err != nil {
			return 0, err
		}
		p.prefix = nil
	}
	return p.w.Write(b)
}

// Restore implements raft.FSM.
func (r *replica) Restore(data io.ReadCloser) error {
	defer data.Close()
	r.stepDown(0)
	defer r.beginReload()()
	in := bufio.NewReader(data)
	var at [2]uint64
	if err := binary.Read(in, binary.LittleEndian, &at); err != nil {
		return err
	}
	if err := r.store.Load(func(yield func(io.Reader, error) bool) { yield(in, nil) }); err != nil {
		return err
	}
	r.exclusively(func(*store.Tx) {
		r.at, r.committed = cursor{at[0], at[1]}, at[1]
		r.ahead.Store(false)
	})
	return nil
}
