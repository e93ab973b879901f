package cluster

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
)

const (
	pooledConns = 3 // to each peer
	rpcTimeout  = 10 * time.Second
	peerPoll    = 25 * time.Millisecond
)

// sendingTime is added to each wait for these bytes to be stored. With a fixed
// wait, a large entry could time out at every try, and hold up the log for good.
func sendingTime(bytes int) time.Duration {
	return time.Duration(bytes>>17) * time.Second / 16 // 2 MiB a second
}

// transport is Raft's own, made to recover promptly when a peer comes back.
type transport struct {
	*raft.NetworkTransport
	// hangUp fails the calls under way, for which Raft's shutdown would wait.
	hangUp       context.CancelFunc
	replicatesTo func(id raft.ServerID, term uint64) bool
	answered     sync.Map // raft.ServerID: the time.Time of its last heartbeat
}

func newTransport(stream raft.StreamLayer, log hclog.Logger, replicatesTo func(raft.ServerID, uint64) bool) *transport {
	open, hangUp := context.WithCancel(context.Background())
	return &transport{hangUp: hangUp, replicatesTo: replicatesTo, NetworkTransport: raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
		Stream: dialer{stream, open}, MaxPool: pooledConns, Timeout: rpcTimeout, Logger: log,
		// A leader has one batch in flight, so pipelining gains nothing, and Raft's
		// pipeline can block for good once a follower has refused an entry.
		MaxRPCsInFlight: 1,
	})}
}

// AppendEntries implements raft.Transport.
func (t *transport) AppendEntries(id raft.ServerID, to raft.ServerAddress, args *raft.AppendEntriesRequest, reply *raft.AppendEntriesResponse) error {
	err := t.NetworkTransport.AppendEntries(id, to, args, reply)
	heartbeat := args.PrevLogEntry == 0 && len(args.Entries) == 0 && args.LeaderCommitIndex == 0
	if heartbeat && err == nil {
		t.answered.Store(id, time.Now())
	} else if !heartbeat && err != nil {
		t.awaitPeer(id, args.Term)
	}
	return err
}

// InstallSnapshot implements raft.Transport.
func (t *transport) InstallSnapshot(id raft.ServerID, to raft.ServerAddress, args *raft.InstallSnapshotRequest, reply *raft.InstallSnapshotResponse, data io.Reader) error {
	err := t.NetworkTransport.InstallSnapshot(id, to, args, reply, data)
	if err != nil {
		t.awaitPeer(id, args.Term)
	}
	return err
}

// awaitPeer holds a failure back until the peer answers a heartbeat. Raft doubles
// its pause with each failure, up to ten seconds, and would leave a peer that has
// come back without entries for that long, though writes may depend on it.
func (t *transport) awaitPeer(id raft.ServerID, term uint64) {
	for failed := time.Now(); t.replicatesTo(id, term); time.Sleep(peerPoll) {
		if at, ok := t.answered.Load(id); ok && at.(time.Time).After(failed) {
			return
		}
	}
}

// pastDeadConns repeats a call that does no harm twice. Pooled connections die
// unnoticed when a peer restarts, and each would cost a round of an election.
func pastDeadConns(call func() error) (err error) {
	for range pooledConns + 1 {
		if err = call(); err == nil || errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, context.DeadlineExceeded) {
			break
		}
	}
	return err
}

// RequestPreVote implements raft.WithPreVote.
func (t *transport) RequestPreVote(id raft.ServerID, to raft.ServerAddress, args *raft.RequestPreVoteRequest, reply *raft.RequestPreVoteResponse) error {
	return pastDeadConns(func() error { return t.NetworkTransport.RequestPreVote(id, to, args, reply) })
}

// RequestVote implements raft.Transport.
func (t *transport) RequestVote(id raft.ServerID, to raft.ServerAddress, args *raft.RequestVoteRequest, reply *raft.RequestVoteResponse) error {
	return pastDeadConns(func() error { return t.NetworkTransport.RequestVote(id, to, args, reply) })
}

// dialer makes connections that last only while open does.
type dialer struct {
	raft.StreamLayer
	open context.Context
}

func (d dialer) Dial(address raft.ServerAddress, timeout time.Duration) (net.Conn, error) {
	if err := d.open.Err(); err != nil {
		return nil, err
	}
	if isReservation(address) {
		return nil, errors.New("the member has yet to be invited")
	}
	conn, err := d.StreamLayer.Dial(address, timeout)
	if err != nil {
		return nil, err
	}
	return &dialed{Conn: conn, forget: context.AfterFunc(d.open, func() { conn.Close() })}, nil
}

type dialed struct {
	net.Conn
	forget   func() bool
	deadline time.Time
}

func (c *dialed) SetDeadline(t time.Time) error {
	c.deadline = t
	return c.Conn.SetDeadline(t)
}

// Write puts off the deadline, which Raft sets without regard to a call's entries.
func (c *dialed) Write(p []byte) (int, error) {
	if more := sendingTime(len(p)); more > 0 && !c.deadline.IsZero() {
		if err := c.SetDeadline(c.deadline.Add(more)); err != nil {
			return 0, err
		}
	}
	return c.Conn.Write(p)
}

func (c *dialed) Close() error {
	c.forget()
	return c.Conn.Close()
}
