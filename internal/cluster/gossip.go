package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"
)

// gossipPeriod is how often a node asks each other node how it stands.
const gossipPeriod = 250 * time.Millisecond

// The first byte of a request on the bus.
const (
	askStatus  = 'S' // the asker's bus address; the reply is a status
	askJoin    = 'J' // stored
	askForward = 'F' // for Options.Serve
)

// rumour is the last that was heard from a bus address.
type rumour struct {
	status  *status
	at      time.Time
	refused bool // the last attempt failed
	asking  bool
}

func (n *Node) handle(request []byte) ([]byte, error) {
	if len(request) == 0 {
		return nil, errors.New("empty request")
	}
	switch body := request[1:]; request[0] {
	case askStatus:
		// Asking back finds a shard whose every member has been replaced.
		n.heardMu.Lock()
		if from := string(body); from != "" && n.heard[from] == nil {
			n.heard[from] = &rumour{at: time.Now()}
		}
		n.heardMu.Unlock()
		return json.Marshal(n.status())
	case askJoin:
		var s stored
		if err := json.Unmarshal(body, &s); err != nil {
			return nil, err
		}
		return nil, n.join(s, false)
	case askForward:
		// Serve may wait for Open, which on failure waits for this handler.
		if n.group.Load() == nil {
			return nil, ErrNotJoined
		}
		return n.options.Serve(body)
	}
	return nil, fmt.Errorf("unknown request %q; are all nodes of one version?", request[0])
}

func (n *Node) askStatus(ctx context.Context, address string) (*status, error) {
	ctx, cancel := context.WithTimeout(ctx, max(2*n.options.Timeout, 2*time.Second))
	defer cancel()
	reply, err := n.bus.Call(ctx, address, append([]byte{askStatus}, n.options.Bus...))
	if err != nil {
		return nil, err
	}
	s := new(status)
	return s, json.Unmarshal(reply, s)
}

func (n *Node) gossip() {
	every(n.alive, gossipPeriod, func() {
		n.refreshView()
		if n.View().Joined() {
			n.askAround()
			n.rememberMembers()
			n.tendMembers()
		}
	})
}

func (n *Node) askAround() {
	n.heardMu.Lock()
	defer n.heardMu.Unlock()
	members := map[string]bool{}
	for _, shard := range n.View().Shards {
		for _, node := range shard.Nodes {
			if members[node.Bus] = true; n.heard[node.Bus] == nil {
				n.heard[node.Bus] = new(rumour)
			}
		}
	}
	for address, r := range n.heard {
		if address == n.options.Bus || !members[address] && time.Since(r.at) > time.Minute {
			delete(n.heard, address)
		} else if !r.asking {
			r.asking = true
			n.running.Go(func() { n.ask(address, r) })
		}
	}
}

func (n *Node) ask(address string, r *rumour) {
	s, err := n.askStatus(n.alive, address)
	n.heardMu.Lock()
	news := r.refused != (err != nil) || err == nil && (r.status == nil || r.status.Leads != s.Leads)
	if r.asking, r.refused = false, err != nil; err == nil {
		r.status, r.at = s, time.Now()
	}
	n.heardMu.Unlock()
	if news {
		n.refreshView()
	}
}

// rememberMembers stores who is in each shard, to find them after a restart.
func (n *Node) rememberMembers() {
	n.joining.Lock()
	defer n.joining.Unlock()
	g := *n.group.Load()
	g.layout.Shards = slices.Clone(g.layout.Shards)
	changed := false
	for i, shard := range n.View().Shards {
		var members []Member
		for _, node := range shard.Nodes {
			members = append(members, node.Member)
		}
		known := &g.layout.Shards[i].Members
		if len(members) != len(*known) || slices.ContainsFunc(members, func(m Member) bool { return !slices.Contains(*known, m) }) {
			*known, changed = members, true
		}
	}
	if changed && n.saveLayout(stored{g.shard, g.layout}) == nil {
		n.group.Store(&g)
	}
}
