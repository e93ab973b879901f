package cluster

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"time"

	"github.com/hashicorp/raft"

	"github.com/sketchdb/sketchdb/store"
)

const (
	// A snapshot is taken when the log outgrows both this and the data.
	minLogBytes = 64 << 20
	// It leaves about trailingBytes of the log, so that a follower that lags a
	// little can do without it. One that a user asks for leaves fewer entries.
	trailingBytes   = 16 << 20
	minTrailingLogs = 8
	trailingLogs    = 1024
)

var errTorn = errors.New("a snapshot was loaded only in part")

// trim takes snapshots by the log's size, where Raft would count entries.
func (n *Node) trim(group *raft.Raft) {
	every(n.alive, time.Second/4, func() {
		if n.replica.logBytes.Load() > max(minLogBytes, n.replica.store.UsedMemory()) && !n.replica.unsettled() {
			if err := n.snapshot(group, math.MaxInt64); err != nil && n.alive.Err() == nil {
				n.options.Log.Warn("Cannot take a snapshot", "error", err)
				select {
				case <-n.alive.Done():
				case <-time.After(time.Second):
				}
			}
		}
	})
}

// unsettled reports whether a snapshot would be written only to be thrown away.
func (r *replica) unsettled() bool {
	return r.reloading.Load() > 0 || r.ahead.Load() && r.leading.Load() == 0
}

// Snapshot takes a snapshot and trims the log.
func (n *Node) Snapshot() error {
	g := n.group.Load()
	if g == nil {
		return ErrNotJoined
	}
	return n.snapshot(g.raft, trailingLogs)
}

func (n *Node) snapshot(group *raft.Raft, mostTrailing int64) error {
	config := group.ReloadableConfig()
	if entries := n.replica.logEntries.Load(); entries > 0 {
		meanSize := max(n.replica.logBytes.Load()/entries, entryOverhead)
		config.TrailingLogs = uint64(max(trailingBytes/meanSize, minTrailingLogs))
	}
	config.TrailingLogs = min(config.TrailingLogs, uint64(mostTrailing))
	err := group.ReloadConfig(config)
	if err == nil {
		err = outcome(n.alive, func() raft.Future { return group.Snapshot() })
	}
	if errors.Is(err, raft.ErrNothingNewToSnapshot) {
		return nil
	}
	return err
}

// A snapshot is its cursor, as two 8-byte numbers, and then a full layer.

// Snapshot implements raft.FSM. The cut is taken later, by Persist.
func (r *replica) Snapshot() (raft.FSMSnapshot, error) { return snapshot{r}, nil }

type snapshot struct{ *replica }

func (snapshot) Release() {}

func (s snapshot) Persist(sink raft.SnapshotSink) error {
	bytes, entries := s.logBytes.Load(), s.logEntries.Load()
	if err := s.write(sink); err != nil {
		return errors.Join(err, sink.Cancel())
	}
	if err := sink.Close(); err != nil {
		return err
	}
	s.logBytes.Add(-bytes)
	s.logEntries.Add(-entries)
	return nil
}

func (r *replica) write(w io.Writer) error {
	var at cursor
	var loads uint64
	out := &prefixed{alive: r.alive, w: w, prefix: func() []byte {
		return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(nil, at.reign), at.position)
	}}
	var atCutErr error
	err := r.store.Export(r.alive, out, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		if at, loads = r.at, r.loads; r.reloading.Load() > 0 || r.torn.Load() {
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
		return errDeposed
	}
	if r.at.reign != at.reign {
		return nil // that reign ended with nothing to drop
	}
	return r.await(at)
}

// prefixed writes a prefix, which is known only by then, before the first bytes.
// It fails once the node stops, which then need not wait for a snapshot.
type prefixed struct {
	alive  context.Context
	w      io.Writer
	prefix func() []byte
}

func (p *prefixed) Write(b []byte) (int, error) {
	if err := p.alive.Err(); err != nil {
		return 0, err
	}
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
	if err := r.load(data); err != nil {
		return err
	}
	snapshots, err := r.storage.List()
	if len(snapshots) > 0 {
		r.applied.Store(snapshots[0].Index)
		r.log.Info("Loaded a snapshot", "index", snapshots[0].Index)
	}
	return err
}

func (r *replica) load(data io.ReadCloser) error {
	defer data.Close()
	r.stepDown(0)
	defer r.beginReload()()
	in := bufio.NewReader(data)
	var at [2]uint64
	if err := binary.Read(in, binary.LittleEndian, &at); err != nil {
		return err
	}
	// Raft carries on after a failure, as if the store were unchanged.
	r.torn.Store(true)
	if err := r.store.Load(func(yield func(io.Reader, error) bool) { yield(in, nil) }); err != nil {
		return err
	}
	r.exclusively(func(*store.Tx) {
		r.moveTo(cursor{at[0], at[1]})
		r.torn.Store(false)
	})
	return nil
}
