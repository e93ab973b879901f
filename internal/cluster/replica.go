package cluster

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/raft"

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

// ErrDeposed says that a node stopped leading before a majority had its writes.
var ErrDeposed = errors.New("this node stopped leading its shard")

// cursor is how far a store has come.
type cursor struct{ reign, position uint64 }

// replica keeps one store in step with a Raft group.
type replica struct {
	store   *store.Store
	replay  func(tx *store.Tx, record []byte) error
	storage *raftstore.Store
	log     *slog.Logger
	raft    *raft.Raft

	// These change only with every shard of the store locked.
	leading   atomic.Uint64 // the reign, while this node leads
	ahead     atomic.Bool   // the store may hold what the log does not
	reloading atomic.Int32

	logBytes atomic.Int64 // since the last snapshot

	mu        sync.Mutex
	progress  sync.Cond
	at        cursor // of the store
	committed uint64 // the last position of at.reign known to be committed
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
	return 0
}

func (r *replica) append(record []byte) {
	r.pending = codec.AppendBytes(r.pending, record)
	r.at.position++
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
	if r.leading.Load() != reign {
		return ErrDeposed
	}
	if len(r.pending) == 0 {
		r.append(nil)
	}
	return r.await(r.at)
}

// await is called with r.mu held.
func (r *replica) await(c cursor) error {
	for r.at.reign == c.reign && r.committed < c.position && r.leading.Load() == c.reign {
		r.progress.Wait()
	}
	if r.at.reign != c.reign || r.committed < c.position {
		return ErrDeposed
	}
	return nil
}

// lead claims the shard and proposes batches, one at a time so that each gathers
// all that arrived during the last, until leadership or the node ends.
func (r *replica) lead(alive context.Context, leadership <-chan bool) {
	claim := r.raft.Apply([]byte{entryClaim, entryFormat}, 0)
	if claim.Error() != nil || !r.stepUp(claim.Index()) {
		return
	}
	reign := claim.Index()
	r.log.Info("Leading the shard", "reign", reign)
	defer r.stepDown(0)
	for {
		select {
		case <-alive.Done():
			return
		case leads := <-leadership:
			if !leads {
				return
			}
		case <-r.wake:
		}
		entry := r.takeBatch(reign)
		if entry == nil {
			continue
		}
		if err := r.raft.Apply(entry, 0).Error(); err != nil || r.leading.Load() != reign {
			r.log.Warn("No longer leading the shard", "error", err)
			return
		}
	}
}

func (r *replica) takeBatch(reign uint64) []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.pending) == 0 || r.leading.Load() != reign {
		return nil
	}
	entry := append(make([]byte, 0, 21+len(r.pending)), entryBatch)
	entry = append(codec.AppendUint(codec.AppendUint(entry, reign), r.proposed+1), r.pending...)
	if r.pending, r.proposed = r.pending[:0], r.at.position; cap(r.pending) > 1<<20 {
		r.pending = nil
	}
	return entry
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

func (r *replica) stepUp(reign uint64) (ok bool) {
	r.exclusively(func(tx *store.Tx) {
		if ok = r.claimed == reign && r.at == (cursor{reign, 0}); ok {
			r.pending, r.proposed = nil, 0
			r.ahead.Store(true)
			r.leading.Store(reign)
			tx.SetFollowing(false)
		}
	})
	return ok
}

// stepDown ends any reign, and keeps all but the one claimed from starting.
func (r *replica) stepDown(claimed uint64) {
	r.exclusively(func(tx *store.Tx) {
		if r.claimed = claimed; r.leading.Swap(0) != 0 {
			r.ahead.Store(r.committed < r.at.position)
			tx.SetFollowing(true)
			r.progress.Broadcast()
		}
	})
}
