// Package cluster makes a server one node of a sharded, replicated cluster.
// Each shard is a hashicorp/raft group whose log is the store's journal. Nodes
// learn of other shards by asking each other, over the bus.
//
// A Node's methods may be called from any goroutine. Unless one says otherwise,
// the caller must hold none of the store's locks.
package cluster

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"

	"github.com/sketchdb/sketchdb/internal/cluster/bus"
	"github.com/sketchdb/sketchdb/internal/cluster/raftstore"
	"github.com/sketchdb/sketchdb/internal/hashslot"
	"github.com/sketchdb/sketchdb/store"
)

const (
	// MaxWrite is the largest write, since one is a single Raft entry.
	MaxWrite = 64 << 20
	// BusOffset is added to a node's client port for its bus, as in Redis.
	BusOffset = 10000
)

var (
	identityKey = []byte("sketchdb-node")
	layoutKey   = []byte("sketchdb-layout")
)

// Options configure a Node.
type Options struct {
	Dir string
	Log *slog.Logger
	// Fsync is "always", "everysec" or "no", for the Raft log.
	Fsync func() string

	Listen []string // the bus listens on these
	Bus    string   // and others reach it here
	// Address is where clients reach this node.
	Address string
	Secret  string
	// The two are nil for a bus without TLS.
	ServerTLS, ClientTLS *tls.Config
	// Timeout is how long followers wait for their leader before an election.
	Timeout time.Duration

	// Replay applies a journal record in a transaction that holds every lock.
	Replay func(tx *store.Tx, record []byte) error
	// Serve answers what another node passed to Forward or Broadcast.
	Serve func(request []byte) (reply []byte, err error)
}

// Node is this server's place in a cluster.
type Node struct {
	options Options
	id      string
	bus     *bus.Bus
	replica replica
	alive   context.Context
	stop    context.CancelFunc
	running sync.WaitGroup

	joining sync.Mutex                 // also orders saves of the layout
	group   atomic.Pointer[membership] // nil until the node has joined
	view    atomic.Pointer[View]

	sent, received atomic.Int64

	changing    sync.Mutex // one change of members at a time
	lastApplied [2]uint64  // at the last two rounds of tendMembers

	heardMu sync.Mutex
	heard   map[string]*rumour // by bus address
}

// membership is what a node has once it is in a cluster.
type membership struct {
	raft      *raft.Raft
	transport *transport
	shard     int
	owners    *[hashslot.Count]uint16
	layout    Layout // as stored
}

// stored is the value at layoutKey.
type stored struct {
	Shard  int    `json:"shard"`
	Layout Layout `json:"layout"`
}

// Open starts a node over an empty store. If the directory belongs to a
// cluster, the node loads its data and takes its place again.
func Open(data *store.Store, o Options) (n *Node, err error) {
	storage, err := raftstore.Open(o.Dir, raftstore.Options{Log: o.Log, Fsync: o.Fsync})
	if err != nil {
		return nil, err
	}
	n = &Node{options: o, heard: map[string]*rumour{}}
	n.alive, n.stop = context.WithCancel(context.Background())
	n.replica = replica{alive: n.alive, store: data, replay: o.Replay, storage: storage, log: o.Log, wake: make(chan struct{}, 1)}
	n.replica.patience = stallTimeouts * o.Timeout
	n.replica.progress.L = &n.replica.mu
	n.replica.exclusively(func(tx *store.Tx) { tx.SetFollowing(true) })
	data.SetJournal(&n.replica)
	if err := n.start(); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	n.running.Go(n.gossip)
	return n, nil
}

func (n *Node) start() error {
	o, storage := &n.options, n.replica.storage
	id, err := storage.Get(identityKey)
	if err == nil && len(id) == 0 {
		id = []byte(newID())
		err = storage.Set(identityKey, id)
	}
	if err != nil {
		return err
	}
	n.id = string(id)
	n.refreshView()
	n.joining.Lock()
	defer n.joining.Unlock()
	n.bus, err = bus.Open(bus.Options{
		Listen: o.Listen, Advertise: o.Bus, Secret: o.Secret, ServerTLS: o.ServerTLS, ClientTLS: o.ClientTLS, Log: o.Log, Handle: n.handle,
	})
	if err != nil {
		return err
	}
	encoded, err := storage.Get(layoutKey)
	if err != nil || len(encoded) == 0 {
		return err
	}
	var s stored
	if err := json.Unmarshal(encoded, &s); err != nil {
		return fmt.Errorf("the stored layout is damaged: %w; wipe this node and let it rejoin", err)
	}
	return n.startRaft(s)
}

func (n *Node) raftConfig() *raft.Config {
	c := raft.DefaultConfig()
	c.LocalID = raft.ServerID(n.id)
	c.HeartbeatTimeout, c.ElectionTimeout, c.LeaderLeaseTimeout = n.options.Timeout, n.options.Timeout, n.options.Timeout
	c.CommitTimeout = 20 * time.Millisecond
	c.TrailingLogs = trailingLogs
	c.SnapshotInterval, c.SnapshotThreshold = time.Hour, 1<<20 // see trim
	c.ShutdownOnRemove = false
	c.Logger = hclog.New(&hclog.LoggerOptions{Name: "raft", Level: hclog.Warn, DisableTime: true, Output: &raftLog{log: n.options.Log}})
	return c
}

// startRaft is called with n.joining held.
func (n *Node) startRaft(s stored) error {
	owners, err := s.Layout.owners()
	if err != nil {
		return err
	}
	if s.Shard < 0 || s.Shard >= len(s.Layout.Shards) {
		return fmt.Errorf("the layout has no shard %d", s.Shard)
	}
	config, storage := n.raftConfig(), n.replica.storage
	cache, err := raft.NewLogCache(16, storage)
	if err = errors.Join(err, n.replica.awaitLog()); err != nil {
		return err
	}
	// A node of another group, at an address that was one of ours, must not be
	// taken for a member.
	transport := newTransport(n.bus.Raft(fmt.Sprint(s.Layout.ID, "/", s.Shard)), config.Logger, n.replicatesTo)
	group, err := raft.NewRaft(config, &n.replica, cache, storage, storage, transport)
	if err != nil {
		transport.Close()
		return fmt.Errorf("cannot start Raft: %w; if the data directory is damaged, wipe this node and let it rejoin", err)
	}
	n.group.Store(&membership{raft: group, transport: transport, shard: s.Shard, owners: owners, layout: s.Layout})
	n.refreshView()
	n.running.Go(func() { n.followLeadership(group) })
	n.running.Go(func() { n.trim(group) })
	return nil
}

// followLeadership leads whenever Raft says that this node does.
func (n *Node) followLeadership(group *raft.Raft) {
	for n.alive.Err() == nil {
		if group.State() == raft.Leader {
			n.replica.lead(group, n.refreshView)
		}
		n.refreshView()
		select {
		case <-n.alive.Done():
		case <-group.LeaderCh():
		case <-time.After(50 * time.Millisecond):
		}
	}
}

func every(ctx context.Context, period time.Duration, f func()) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			f()
		}
	}
}

// ID returns the node's name, which lasts as long as its directory.
func (n *Node) ID() string { return n.id }

// Reign returns a number for this node's present spell as its shard's leader,
// or 0. It cannot change while the caller holds any of the store's locks.
func (n *Node) Reign() uint64 { return n.replica.leading.Load() }

// Readable reports whether a follower may serve reads: its store holds only
// committed data, and it is not catching up from nothing. Like Reign, it may be
// called with locks held.
func (n *Node) Readable() bool { return n.View().votes && n.replica.readable() }

// Confirm returns nil once it is certain that what was read or written in a
// reign, up to now, is committed and was current.
func (n *Node) Confirm(reign uint64) error { return n.replica.confirm(reign) }

// Admit says why a write of this size cannot be taken, if it cannot. It may be
// called with locks held.
func (n *Node) Admit(size int) error { return n.replica.storage.Admit(size) }

// Drain gives what is waiting in Confirm one more Timeout, and then fails it.
func (n *Node) Drain() { time.AfterFunc(n.options.Timeout, n.stop) }

// Close hands over the lead, if it can, and leaves the directory.
func (n *Node) Close() (err error) {
	n.stop()
	n.joining.Lock()
	g := n.group.Load()
	n.joining.Unlock()
	if g != nil {
		if g.raft.State() == raft.Leader {
			_ = g.raft.LeadershipTransfer().Error() // otherwise there is an election
		}
		stopped := g.raft.Shutdown()
		g.transport.hangUp()
		err = stopped.Error()
	}
	if n.bus != nil {
		err = errors.Join(err, n.bus.Close())
	}
	n.running.Wait()
	return errors.Join(err, n.replica.storage.Close())
}
