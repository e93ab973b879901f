package cluster

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/hashicorp/raft"

	"github.com/sketchdb/sketchdb/internal/codec"
	"github.com/sketchdb/sketchdb/store"
)

// batchBytes ends a batch. Raft bounds its messages and its cache by counting
// entries, so they stay small only if entries do.
const batchBytes = 1 << 20

// stallTimeouts is how many election timeouts a majority has to store an entry.
// Raft keeps a leader whose followers answer but cannot write, as on full disks.
const stallTimeouts = 10

// outcome waits for a future until ctx ends. Raft never answers some of those
// that are under way when it shuts down.
func outcome(ctx context.Context, start func() raft.Future) error {
	done := make(chan error, 1)
	go func() { done <- start().Error() }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// commit is outcome for what a majority must store. After errStalled, Raft goes
// on trying.
func (r *replica) commit(size int, start func() raft.Future) error {
	ctx, cancel := context.WithTimeoutCause(r.alive, r.patience+sendingTime(size), errStalled)
	defer cancel()
	return outcome(ctx, start)
}

// claim waits for as long as it takes, since no client is waiting for it.
func (r *replica) claim(group *raft.Raft) (reign uint64, err error) {
	late := time.AfterFunc(r.patience, func() { r.overdue.Store(true) })
	defer r.overdue.Store(false)
	defer late.Stop()
	var claim raft.ApplyFuture
	err = outcome(r.alive, func() raft.Future {
		claim = group.Apply([]byte{entryClaim, entryFormat}, 0)
		return claim
	})
	if err != nil {
		return 0, err
	}
	return claim.Index(), nil
}

// stalled reports whether this node would lead, if a majority stored its log.
func (r *replica) stalled(group *raft.Raft) bool {
	return r.overdue.Load() && r.leading.Load() == 0 && group.State() == raft.Leader && group.CommitIndex() < group.LastIndex()
}

// lead claims the shard and proposes batches, one at a time so that each gathers
// all that arrived during the last, until the reign, leadership or the node ends.
// A batch that stalls ends the reign, so that clients are refused and not kept waiting.
func (r *replica) lead(group *raft.Raft, began func()) {
	reign, err := r.claim(group)
	if err != nil || !r.stepUp(reign) {
		return
	}
	r.log.Info("Leading the shard", "reign", reign)
	defer r.stepDown(0)
	began()
	for {
		select {
		case <-r.alive.Done():
			return
		case leads := <-group.LeaderCh():
			if !leads {
				return
			}
		case <-r.wake:
		}
		entry, current := r.takeBatch(reign)
		if !current {
			return
		}
		if entry == nil {
			continue
		}
		if err := r.commit(len(entry), func() raft.Future { return group.Apply(entry, 0) }); err != nil {
			r.overdue.Store(errors.Is(err, errStalled))
			r.log.Warn("No longer leading the shard", "error", err)
			return
		}
	}
}

func (r *replica) takeBatch(reign uint64) (entry []byte, current bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if current = r.proposing == reign; !current || len(r.pending) == 0 {
		return nil, current
	}
	size, last := len(r.pending), r.at.position
	if size > batchBytes {
		for size, last = 0, r.proposed; size < batchBytes; last++ {
			rest := codec.NewReader(r.pending[size:])
			rest.Take(int(rest.Uint(math.MaxInt64)))
			size = len(r.pending) - len(rest.Rest())
		}
	}
	entry = append(make([]byte, 0, 21+size), entryBatch)
	entry = append(codec.AppendUint(codec.AppendUint(entry, reign), r.proposed+1), r.pending[:size]...)
	switch r.proposed = last; {
	case size < len(r.pending):
		r.pending = r.pending[size:]
		r.wakeLead()
	case size > batchBytes || cap(r.pending) > batchBytes:
		r.pending = nil
	default:
		r.pending = r.pending[:0]
	}
	return entry, true
}

func (r *replica) stepUp(reign uint64) (ok bool) {
	r.exclusively(func(tx *store.Tx) {
		if ok = r.claimed == reign && r.at == (cursor{reign, 0}); ok {
			r.pending, r.proposed, r.proposing = nil, 0, reign
			r.ahead.Store(true)
			r.leading.Store(reign)
			tx.SetFollowing(false)
		}
	})
	return ok
}

// retire stops taking commands and commits one last record, which confirms all
// that the reign did. So a planned change of leader leaves no client in doubt and
// nothing to rebuild. stepDown must follow.
func (r *replica) retire() error {
	var last cursor
	r.exclusively(func(tx *store.Tx) {
		if r.leading.Swap(0) != 0 {
			tx.SetFollowing(true)
			r.append(nil)
			last = r.at
		}
	})
	if last.reign == 0 {
		return errDeposed
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	err := r.await(last)
	if err == nil {
		r.sealed = last.reign
	}
	return err
}

// stepDown ends any reign, and keeps all but the one claimed from starting.
func (r *replica) stepDown(claimed uint64) {
	r.exclusively(func(tx *store.Tx) {
		if r.claimed = claimed; r.proposing != 0 {
			r.proposing, r.pending = 0, nil
			r.leading.Store(0)
			r.ahead.Store(r.committed < r.changed)
			tx.SetFollowing(true)
			r.progress.Broadcast()
			r.wakeLead()
		}
	})
}
