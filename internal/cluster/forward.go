package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
)

// Forward sends a request to the leader of a shard, for its Options.Serve. An
// error reads on from the shard's name.
func (n *Node) Forward(ctx context.Context, shard int, request []byte) ([]byte, error) {
	view := &n.View().Shards[shard]
	leader := view.Leader()
	if leader == nil {
		return nil, view.NoLeader()
	}
	if leader.ID == n.id {
		return n.options.Serve(request)
	}
	// A leader that is cut off neither answers nor closes the connection.
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go every(ctx, gossipPeriod, func() {
		if now := n.View().Shards[shard].Leader(); now == nil || now.ID != leader.ID {
			cancel(errors.New("its leader went away"))
		}
	})
	reply, err := n.bus.Call(ctx, leader.Bus, append([]byte{askForward}, request...))
	n.sent.Add(int64(len(request)))
	n.received.Add(int64(len(reply)))
	if err != nil {
		return nil, fmt.Errorf("did not answer: %w", cmp.Or(context.Cause(ctx), err))
	}
	return reply, nil
}

// Forwarded returns the bytes that Forward has sent and received.
func (n *Node) Forwarded() (sent, received int64) { return n.sent.Load(), n.received.Load() }

// Broadcast sends a request to every other node that is up, for its
// Options.Serve, and waits for them. A node that fails misses it.
func (n *Node) Broadcast(request []byte) {
	ctx, cancel := context.WithTimeout(n.alive, n.options.Timeout)
	defer cancel()
	request = append([]byte{askForward}, request...)
	var sending sync.WaitGroup
	for _, shard := range n.View().Shards {
		for _, node := range shard.Nodes {
			if node.Up && node.ID != n.id {
				sending.Go(func() { _, _ = n.bus.Call(ctx, node.Bus, request) })
			}
		}
	}
	sending.Wait()
}
