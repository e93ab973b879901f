package cluster

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sketchdb/sketchdb/internal/cluster/raftstore"
	"github.com/sketchdb/sketchdb/internal/codec"
	"github.com/sketchdb/sketchdb/store"
)

// A leader runs commands on its own store at once, as a single server does, and
// holds their replies until the journal records that they made are committed.
// So its store runs ahead of the log. If it is deposed with records that never
// commit, it serves nothing until it has rebuilt the store from the log.
//
// A reign starts with a claim entry, and is named by that entry's index. Its
// records are numbered from 1. Every replica takes a batch only if it belongs to
// the latest reign and follows on from the last record, so a batch that reaches
// the log late, or after a lost one, changes nothing anywhere. A committed batch
// therefore also proves that its reign was still current, which is how reads are
// confirmed: by committing an empty record after them.
//
//	claim: 'C' | format
//	batch: 'B' | reign | first position | (length | record)...
const (
	entryClaim  = 'C'
	entryBatch  = 'B'
	entryFormat = 1
)

var (
	errDeposed = errors.New("this node stopped leading its shard")
	errStalled = errors.New("a majority of the shard is not storing its log; check the nodes' disks")
)

// cursor is how far a store has come.
type cursor struct{ reign, position uint64 }

// replica keeps one store in step with a Raft group.
type replica struct {
	alive   context.Context
	store   *store.Store
	replay  func(tx *store.Tx, record []byte) error
	storage *raftstore.Store
	log     *slog.Logger

	patience time.Duration // with a majority; see stallTimeouts
	overdue  atomic.Bool   // it has run out, and no claim has succeeded since

	// These change only with every shard of the store locked.
	leading   atomic.Uint64 // the reign, while this node leads
	ahead     atomic.Bool   // the store may hold what the log does not
	reloading atomic.Int32
	torn      atomic.Bool // a snapshot has been loaded only in part

	// After a start, the store lacks what it once held until applied, an index of
	// the log, reaches awaited.
	applied, awaited atomic.Uint64

	logBytes, logEntries atomic.Int64 // since the last snapshot

	mu        sync.Mutex
	progress  sync.Cond
	at        cursor // of the store
	committed uint64 // the last position of at.reign known to be committed
	changed   uint64 // and the last at which this node, as leader, changed the store
	proposing uint64 // the reign whose records this node proposes, or 0
	sealed    uint64 // the last reign that ended with all of it confirmed
	pending   []byte // records after proposed
	proposed  uint64
	claimed   uint64 // the index of the last claim seen
	loads     uint64 // counts reloads
	wake      chan struct{}
}

// Append implements store.Journal. Positions matter only within a reign, and
// Confirm finds them itself.
func (r *replica) Append(record []byte) uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.append(record)
	r.changed = r.at.position
	return 0
}

func (r *replica) append(record []byte) {
	r.pending = codec.AppendBytes(r.pending, record)
	r.at.position++
	r.wakeLead()
}

func (r *replica) wakeLead() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

// confirm returns once a majority has all that the store held when it was
// called, and has agreed since then that the reign is current.
func (r *replica) confirm(reign uint64) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.sealed == reign:
		return nil
	case r.proposing != reign:
		return errDeposed
	case len(r.pending) == 0 && r.leading.Load() == reign: // otherwise retire has added the last
		r.append(nil)
	}
	return r.await(r.at)
}

// await is called with r.mu held.
func (r *replica) await(c cursor) error {
	for r.at.reign == c.reign && r.committed < c.position && r.proposing == c.reign {
		r.progress.Wait()
	}
	if r.at.reign != c.reign || r.committed < c.position {
		return errDeposed
	}
	return nil
}

// readable reports whether the store holds only committed data, and no less of
// it than before the node last started.
func (r *replica) readable() bool {
	return !r.ahead.Load() && r.reloading.Load() == 0 && !r.torn.Load() && r.applied.Load() >= r.awaited.Load()
}

// exclusively runs f while no command does, with r.mu held.
func (r *replica) exclusively(f func(tx *store.Tx)) {
	tx := r.store.NewTx()
	tx.Lock(store.AllLocks)
	defer tx.Unlock()
	r.mu.Lock()
	defer r.mu.Unlock()
	f(tx)
}
