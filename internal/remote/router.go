package remote

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"strconv"
	"time"

	"github.com/sketchdb/sketchdb/internal/hashslot"
)

const retryPause = 100 * time.Millisecond

// Router pipelines commands to one server, or to the leaders of a cluster. There
// it follows a failover by sending commands again, so they must be safe to run
// twice, and in any order within one pipeline.
type Router struct {
	ctx     context.Context // ends the waits for a leader
	options *Options
	single  *Conn // nil in a cluster

	leaders []string // by slot
	nodes   []string
	conns   map[string]*Conn
	queue   []routed
	next    int // the first of queue whose reply is not taken
}

type routed struct {
	slot  int
	args  []string
	done  bool
	reply Reply
	err   error
}

// Route connects to a server, which may be any node of a cluster.
func Route(ctx context.Context, o *Options) (*Router, error) {
	conn, err := Dial(ctx, o)
	if err != nil {
		return nil, err
	}
	r := &Router{ctx: ctx, options: o, conns: map[string]*Conn{}}
	slots, err := conn.Do("CLUSTER", "SLOTS")
	switch refusal, _ := errors.AsType[Error](err); refusal.Code() {
	case "ERR": // it has no cluster support
		r.single = conn
		return r, nil
	case "NOAUTH":
		err = errors.New("the server needs a password (NOAUTH): set SKETCHDB_REQUIREPASS, or give --password")
	}
	if conn.Close(); err == nil {
		err = r.learn(slots)
	}
	return r, err
}

// learn reads the reply of CLUSTER SLOTS.
func (r *Router) learn(slots Reply) error {
	leaders, nodes := make([]string, hashslot.Count), []string(nil)
	for _, run := range slots.Elems {
		for i, node := range run.Elems[min(2, len(run.Elems)):] {
			if len(node.Elems) < 2 {
				return errProtocol
			}
			address := net.JoinHostPort(string(node.Elems[0].Bytes), strconv.FormatInt(node.Elems[1].Int, 10))
			for s := max(run.Elems[0].Int, 0); i == 0 && s <= min(run.Elems[1].Int, hashslot.Count-1); s++ {
				leaders[s] = address
			}
			nodes = append(nodes, address)
		}
	}
	if slices.Contains(leaders, "") {
		return errors.New("the node is in no cluster yet; use sketchdb cluster create")
	}
	r.leaders, r.nodes = leaders, nodes
	return nil
}

// Leaders returns options for the leader of each shard, or for the one server.
func (r *Router) Leaders() (all []*Options) {
	if r.single != nil {
		return []*Options{r.options}
	}
	seen := map[string]bool{}
	for _, address := range r.leaders {
		if !seen[address] {
			all, seen[address] = append(all, r.options.At(address)), true
		}
	}
	return all
}

// Send queues a command for whichever server holds key.
func (r *Router) Send(key string, args ...string) {
	if r.single != nil {
		r.single.Send(args...)
		return
	}
	r.queue = append(r.queue, routed{slot: hashslot.Of([]byte(key)), args: slices.Clone(args)})
}

// Receive sends what is queued, and returns the replies in the order of their
// commands, as Conn.Receive does.
func (r *Router) Receive() (Reply, error) {
	if r.single != nil {
		return r.single.Receive()
	}
	for started := time.Now(); !r.queue[r.next].done; {
		if r.exchange(); r.queue[r.next].done {
			break
		}
		cause := r.queue[r.next].err
		if r.options.Timeout > 0 && time.Since(started) > r.options.Timeout || r.ctx.Err() != nil {
			// Not an Error, which would say that only this command is lost.
			return Reply{}, fmt.Errorf("no leader took the command: %s", cause.Error())
		}
		time.Sleep(retryPause)
		r.refresh()
	}
	c := r.queue[r.next]
	if r.next++; r.next == len(r.queue) {
		clear(r.queue)
		r.queue, r.next = r.queue[:0], 0
	}
	return c.reply, c.err
}

// exchange tries once each command that has no answer yet.
func (r *Router) exchange() {
	byLeader := map[string][]*routed{}
	for i := range r.queue {
		if c := &r.queue[i]; !c.done {
			byLeader[r.leaders[c.slot]] = append(byLeader[r.leaders[c.slot]], c)
		}
	}
	failures := map[string]error{}
	for address, commands := range byLeader {
		conn, err := r.conn(address)
		if failures[address] = err; err == nil {
			for _, c := range commands {
				conn.Send(c.args...)
			}
			failures[address] = conn.out.Flush()
		}
	}
	for address, commands := range byLeader {
		err := failures[address]
		for _, c := range commands {
			if c.err = err; err != nil {
				continue
			}
			c.reply, c.err = r.conns[address].Receive()
			refusal, refused := errors.AsType[Error](c.err)
			if c.done = c.err == nil || refused && !passes(refusal); !c.done && !refused {
				err = c.err
			}
		}
		if err != nil {
			r.drop(address)
		}
	}
}

// passes reports whether a refusal comes of a change of leader.
func passes(refusal Error) bool {
	return slices.Contains([]string{"MOVED", "CLUSTERDOWN", "TRYAGAIN", "UNCERTAIN"}, refusal.Code())
}

func (r *Router) conn(address string) (conn *Conn, err error) {
	if conn = r.conns[address]; conn == nil {
		// What was read before an interrupt is still sent.
		if conn, err = Dial(context.WithoutCancel(r.ctx), r.options.At(address)); err == nil {
			r.conns[address] = conn
		}
	}
	return conn, err
}

func (r *Router) drop(address string) {
	if conn := r.conns[address]; conn != nil {
		conn.Close()
		delete(r.conns, address)
	}
}

// refresh asks a node at random, as one that is cut off may be misinformed.
func (r *Router) refresh() {
	for range r.nodes {
		address := r.nodes[rand.IntN(len(r.nodes))]
		conn, err := r.conn(address)
		if err != nil {
			continue
		}
		if slots, err := conn.Do("CLUSTER", "SLOTS"); err == nil && r.learn(slots) == nil {
			return
		}
		r.drop(address)
	}
}

// Close closes every connection.
func (r *Router) Close() {
	if r.single != nil {
		r.single.Close()
	}
	for address := range r.conns {
		r.drop(address)
	}
}
