package remote

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/sketchdb/sketchdb/internal/hashslot"
)

const (
	retryPause  = 100 * time.Millisecond
	watchPeriod = 500 * time.Millisecond
	// nodePatience bounds a wait that another try, or another node, can make good.
	nodePatience = 3 * time.Second
)

// Router pipelines commands to one server, or to the leaders of a cluster. There
// it follows a failover by sending commands again, so they must be safe to run
// twice, and in any order within one pipeline.
type Router struct {
	ctx     context.Context // ends the waits for a leader
	options *Options
	single  *Conn // nil in a cluster

	slotMap
	conns map[string]*Conn
	queue []routed
	next  int // the first of queue whose reply is not taken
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
		r.slotMap, err = readSlots(slots)
	}
	return r, err
}

// Leader is the server that holds some or all of the slots.
type Leader struct {
	*Options
	// Shard names those slots, or is "" for a single server.
	Shard string
}

// Blame puts the name of the shard, if there is one, in an error.
func (l Leader) Blame(err error) error {
	if err == nil || l.Shard == "" {
		return err
	}
	return fmt.Errorf("%s: %w", l.Shard, err)
}

// Leaders returns the leader of each shard, or the one server.
func (r *Router) Leaders() (all []Leader) {
	if r.single != nil {
		return []Leader{{Options: r.options}}
	}
	seen := map[string]bool{}
	for slot, address := range r.leaders {
		if !seen[address] {
			all, seen[address] = append(all, Leader{r.options.At(address), fmt.Sprintf("shard %d (slots from %d)", len(all), slot)}), true
		}
	}
	return all
}

// LeaderOf returns the address that Leaders gives for the server that holds key.
func (r *Router) LeaderOf(key string) string {
	if r.single != nil {
		return r.options.Addr
	}
	return r.leaders[hashslot.Of([]byte(key))]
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
			return Reply{}, fmt.Errorf("no leader took a command for slot %d: %s", r.queue[r.next].slot, cause.Error())
		}
		time.Sleep(retryPause)
		if latest, ok := r.survey(r.ctx, r.options); ok {
			r.slotMap = latest
		}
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
	for address := range byLeader {
		failures[address] = r.connect(address)
	}
	defer r.watchLeaders()()
	for address, commands := range byLeader {
		if conn := r.conns[address]; failures[address] == nil {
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
			if c.done = c.err == nil || refused && !refusal.LeaderChanged(); !c.done && !refused {
				err = c.err
			}
		}
		if err != nil {
			r.drop(address)
		}
	}
}

// watchLeaders ends the wait for a leader that has been replaced. A machine that
// is lost closes no connections, and one that is only slow deserves the timeout.
func (r *Router) watchLeaders() (stop func()) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(r.ctx))
	known, conns := r.slotMap, maps.Clone(r.conns)
	var watching sync.WaitGroup
	watching.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(watchPeriod):
			}
			latest, ok := known.survey(ctx, r.options)
			for address, conn := range conns {
				if ok && !slices.Contains(latest.leaders, address) {
					conn.Close()
				}
			}
		}
	})
	return func() { cancel(); watching.Wait() }
}

func (r *Router) connect(address string) error {
	if r.conns[address] != nil {
		return nil
	}
	// What was read before an interrupt is still sent.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.ctx), nodePatience)
	defer cancel()
	conn, err := Dial(ctx, r.options.At(address))
	if err == nil {
		r.conns[address] = conn
	}
	return err
}

func (r *Router) drop(address string) {
	if conn := r.conns[address]; conn != nil {
		conn.Close()
		delete(r.conns, address)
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
