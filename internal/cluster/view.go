package cluster

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hashicorp/raft"

	"github.com/sketchdb/sketchdb/internal/hashslot"
)

// View is the cluster as one node sees it at one moment. It never changes.
type View struct {
	ID      string      `json:"id"`      // of the node
	Bus     string      `json:"bus"`     // its bus address
	Address string      `json:"address"` // and that for clients
	Cluster string      `json:"cluster"` // "" until it has joined one
	Version int         `json:"version"` // of the slot map
	Shard   int         `json:"shard"`   // its own
	Shards  []ShardView `json:"shards"`

	owners *[hashslot.Count]uint16
	votes  bool // the node is a full member, by its own log
}

// ShardView is one shard.
type ShardView struct {
	Slots [][2]int `json:"slots"`
	// Nodes starts with the leader, if there is one.
	Nodes []NodeView `json:"nodes"`
	Term  uint64     `json:"term"`
	// Stalled says that it has no leader because a majority does not store its log.
	Stalled bool `json:"stalled,omitempty"`
}

// NodeView is one member of a shard.
type NodeView struct {
	Member
	Leader  bool   `json:"leader"`
	Up      bool   `json:"up"`
	Applied uint64 `json:"applied"` // its position in the shard's log
}

// Leader returns the shard's leader, or nil if none is known to be up.
func (s *ShardView) Leader() *NodeView {
	if len(s.Nodes) == 0 || !s.Nodes[0].Leader {
		return nil
	}
	return &s.Nodes[0]
}

// NoLeader returns the error for a shard without one. It reads on from the shard's name.
func (s *ShardView) NoLeader() error {
	if s.Stalled {
		return fmt.Errorf("has no leader: %w", errStalled)
	}
	return errors.New("has no leader")
}

// Joined reports whether the node is in a cluster.
func (v *View) Joined() bool { return v.owners != nil }

// Owner returns the shard that holds a slot. The node must have joined.
func (v *View) Owner(slot int) int { return int(v.owners[slot]) }

// View returns the latest view. It may be called with locks held.
func (n *Node) View() *View { return n.view.Load() }

// refreshView combines what this node knows first hand with what it has heard.
func (n *Node) refreshView() {
	n.heardMu.Lock()
	defer n.heardMu.Unlock()
	v := &View{ID: n.id, Bus: n.options.Bus, Address: n.options.Address}
	defer n.view.Store(v)
	g := n.group.Load()
	if g == nil {
		return
	}
	v.Cluster, v.Version, v.Shard, v.owners = g.layout.ID, g.layout.Version, g.shard, g.owners

	reports := map[string]*status{n.id: n.status()}
	v.votes = slices.ContainsFunc(reports[n.id].Members, func(m Member) bool { return m.ID == n.id && !m.Learner })
	for _, r := range n.heard {
		if r.status != nil && r.status.Cluster == v.Cluster && time.Since(r.at) < n.options.Timeout+2*gossipPeriod && !r.refused {
			reports[r.status.ID] = r.status
		}
	}
	for i, shard := range g.layout.Shards {
		v.Shards = append(v.Shards, viewShard(i, shard, reports))
	}
}

func viewShard(index int, shard Shard, reports map[string]*status) ShardView {
	// The best informed report is the leader's of the latest term.
	var best *status
	var stalled bool
	for _, r := range reports {
		if r.Shard != index || len(r.Members) == 0 {
			continue
		}
		stalled = stalled || r.Stalled
		if best == nil || r.Leads && (!best.Leads || r.Term > best.Term) || !best.Leads && r.Applied > best.Applied {
			best = r
		}
	}
	view, members := ShardView{Slots: shard.Slots}, shard.Members
	if best != nil {
		view.Term, view.Stalled, members = best.Term, stalled && !best.Leads, best.Members
	}
	for _, m := range members {
		node := NodeView{Member: m}
		if i := slices.IndexFunc(shard.Members, func(known Member) bool { return known.ID == m.ID }); i >= 0 {
			node.Address = shard.Members[i].Address
		}
		if r := reports[m.ID]; r != nil {
			node.Up, node.Address, node.Applied, node.Leader = true, r.Address, r.Applied, r == best && r.Leads
		}
		if node.Leader {
			view.Nodes = slices.Insert(view.Nodes, 0, node)
		} else {
			view.Nodes = append(view.Nodes, node)
		}
	}
	return view
}

// status is what a node says of itself.
type status struct {
	ID      string   `json:"id"`
	Address string   `json:"address"`
	Bus     string   `json:"bus"`
	Cluster string   `json:"cluster,omitempty"`
	Shard   int      `json:"shard"`
	Leads   bool     `json:"leads,omitempty"`
	Stalled bool     `json:"stalled,omitempty"`
	Term    uint64   `json:"term,omitempty"`
	Applied uint64   `json:"applied,omitempty"`
	Members []Member `json:"members,omitempty"` // of its shard, by its Raft log
}

func (n *Node) status() *status {
	s := &status{ID: n.id, Address: n.options.Address, Bus: n.options.Bus}
	if g := n.group.Load(); g != nil {
		s.Cluster, s.Shard, s.Leads = g.layout.ID, g.shard, n.Reign() != 0
		s.Term, s.Applied, s.Stalled = g.raft.CurrentTerm(), g.raft.AppliedIndex(), n.replica.stalled(g.raft)
		for _, server := range g.raft.GetConfiguration().Configuration().Servers {
			s.Members = append(s.Members, Member{ID: string(server.ID), Bus: busOf(server), Learner: server.Suffrage != raft.Voter})
		}
	}
	return s
}

// Name is how errors speak of a shard.
func (v *View) Name(shard int) string {
	return fmt.Sprintf("shard %d (slots %s)", shard, v.Shards[shard].SlotText())
}

// SlotText lists the shard's slots as CLUSTER NODES does.
func (s *ShardView) SlotText() (text string) {
	for i, run := range s.Slots {
		if i > 0 {
			text += " "
		}
		if text += fmt.Sprint(run[0]); run[1] > run[0] {
			text += fmt.Sprint("-", run[1])
		}
	}
	return text
}
