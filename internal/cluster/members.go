package cluster

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/hashicorp/raft"
)

// ErrNotJoined is the answer of a node that is in no cluster.
var ErrNotJoined = errors.New("this node is in no cluster yet; use sketchdb cluster create, or add")

var errTaken = errors.New("the node is already in a cluster or shard; wipe its data directory to move it")

// caughtUp is how many entries a learner may lag and still be given its vote.
const caughtUp = 256

// Bootstrap makes this node a founding member of a new cluster. Each of them is
// given the same layout.
func (n *Node) Bootstrap(layout *Layout) error {
	shard := layout.shardOf(n.id)
	if shard < 0 {
		return errors.New("the layout does not list this node")
	}
	for i, s := range layout.Shards {
		if len(s.Members) == 0 {
			return fmt.Errorf("shard %d of the layout has no members", i)
		}
		for _, m := range s.Members {
			if layout.shardOf(m.ID) != i {
				return fmt.Errorf("the layout has node %s in two shards", m.ID)
			}
			// A wrong secret or address is better found now than in the log.
			got, err := n.askStatus(n.alive, m.Bus)
			if err == nil && got.ID != m.ID {
				err = fmt.Errorf("node %s answers there", got.ID)
			}
			if err != nil {
				return fmt.Errorf("node %s is not to be reached at %s: %w", m.ID, m.Bus, err)
			}
		}
	}
	return n.join(stored{shard, *layout}, true)
}

func (n *Node) join(s stored, founding bool) error {
	n.joining.Lock()
	defer n.joining.Unlock()
	if g := n.group.Load(); g != nil {
		if g.layout.ID == s.Layout.ID && g.shard == s.Shard {
			return nil
		}
		return errTaken
	}
	if _, err := s.Layout.owners(); err != nil || n.alive.Err() != nil {
		return errors.Join(err, n.alive.Err())
	}
	if founding {
		var founders raft.Configuration
		for _, m := range s.Layout.Shards[s.Shard].Members {
			founders.Servers = append(founders.Servers, raft.Server{ID: raft.ServerID(m.ID), Address: raft.ServerAddress(m.Bus)})
		}
		storage := n.replica.storage
		if err := raft.BootstrapCluster(n.raftConfig(), storage, storage, storage, nil, founders); err != nil && !errors.Is(err, raft.ErrCantBootstrap) {
			return err
		}
	}
	if err := n.saveLayout(s); err != nil {
		return err
	}
	return n.startRaft(s)
}

func (n *Node) saveLayout(s stored) error {
	encoded, err := json.Marshal(s)
	if err != nil {
		return err
	}
	return n.replica.storage.Set(layoutKey, encoded)
}

func (n *Node) led() (*membership, error) {
	switch g := n.group.Load(); {
	case g == nil:
		return nil, ErrNotJoined
	case n.Reign() == 0:
		return nil, errors.New("this node does not lead its shard")
	default:
		return g, nil
	}
}

func (n *Node) changeMembers(start func() raft.Future) error {
	err := n.replica.commit(0, start)
	if errors.Is(err, errStalled) {
		return fmt.Errorf("the change may yet take effect, but %w", err)
	}
	return err
}

// Add brings the node at a bus address into the shard that this node leads. It
// gets its vote once it has caught up.
func (n *Node) Add(address string) error {
	n.changing.Lock()
	defer n.changing.Unlock()
	return n.add(address)
}

func (n *Node) add(address string) error {
	g, err := n.led()
	if err != nil {
		return err
	}
	newcomer, err := n.askStatus(n.alive, address)
	if err != nil {
		return fmt.Errorf("cannot reach %s: %w", address, err)
	}
	invitation, err := json.Marshal(stored{g.shard, g.layout})
	if err != nil {
		return err
	}
	if newcomer.Cluster != "" && (newcomer.Cluster != g.layout.ID || newcomer.Shard != g.shard) {
		return errTaken
	}
	if err := n.makeWay(g.raft, newcomer); err != nil {
		return err
	}
	if _, err := n.bus.Call(n.alive, address, append([]byte{askJoin}, invitation...)); err != nil {
		return err
	}
	defer n.refreshView()
	return n.changeMembers(func() raft.Future {
		return g.raft.AddNonvoter(raft.ServerID(newcomer.ID), raft.ServerAddress(newcomer.Bus), 0, 0)
	})
}

// Remove takes another node out of the shard that this node leads.
func (n *Node) Remove(id string) error {
	n.changing.Lock()
	defer n.changing.Unlock()
	g, err := n.led()
	if err != nil {
		return err
	}
	var found bool
	var voters, up int
	for _, node := range n.View().Shards[g.shard].Nodes {
		if found = found || node.ID == id; node.ID != id && !node.Learner {
			if voters++; node.Up {
				up++
			}
		}
	}
	switch {
	case !found:
		return fmt.Errorf("node %.64q is not in this shard", id)
	case id == n.id:
		return errors.New("a leader cannot remove itself; let it hand over first")
	case 2*up <= voters:
		return fmt.Errorf("that would leave %d of %d voters up, which is no majority", up, voters)
	}
	defer n.refreshView()
	return n.changeMembers(func() raft.Future { return g.raft.RemoveServer(raft.ServerID(id), 0, 0) })
}

// HandOver makes another member the leader.
func (n *Node) HandOver() error {
	g, err := n.led()
	if err != nil {
		return err
	}
	var heir *NodeView
	for _, node := range n.View().Shards[g.shard].Nodes {
		if node.Up && !node.Learner && node.ID != n.id && (heir == nil || node.Applied > heir.Applied) {
			heir = &node
		}
	}
	if heir == nil {
		return errors.New("no other member is up to take over")
	}
	if err := n.replica.retire(); err != nil {
		return err
	}
	defer n.replica.stepDown(0) // if Raft still has this node lead, a new reign starts
	return outcome(n.alive, func() raft.Future {
		return g.raft.LeadershipTransferToServer(raft.ServerID(heir.ID), raft.ServerAddress(heir.Bus))
	})
}

// replicatesTo reports whether this node leads in a term, with id as a member.
func (n *Node) replicatesTo(id raft.ServerID, term uint64) bool {
	g := n.group.Load()
	return g != nil && n.alive.Err() == nil && g.raft.State() == raft.Leader && g.raft.CurrentTerm() == term &&
		slices.ContainsFunc(g.raft.GetConfiguration().Configuration().Servers, func(s raft.Server) bool { return s.ID == id })
}

// tendMembers, on a leader, takes wiped members back and promotes learners.
func (n *Node) tendMembers() {
	g, err := n.led()
	if err != nil || !n.changing.TryLock() {
		return
	}
	n.running.Go(func() {
		defer n.changing.Unlock()
		for _, node := range n.View().Shards[g.shard].Nodes {
			var err error
			switch {
			case node.Up && node.Learner && node.Applied > 0 && node.Applied+caughtUp >= n.appliedRecently(g):
				err = n.changeMembers(func() raft.Future { return g.raft.AddVoter(raft.ServerID(node.ID), raft.ServerAddress(node.Bus), 0, 0) })
			case !node.Up && n.wiped(node.Member) || n.halfAdded(g.raft, node.Member):
				n.options.Log.Warn("A member has come back empty; adding it afresh", "bus", node.Bus)
				err = n.add(node.Bus)
			}
			if err != nil {
				n.options.Log.Warn("Cannot change the shard's members", "bus", node.Bus, "error", err)
			}
		}
		n.lastApplied = [2]uint64{n.lastApplied[1], g.raft.AppliedIndex()}
	})
}

// appliedRecently is where the log stood when a report now at hand was made.
func (n *Node) appliedRecently(g *membership) uint64 {
	if n.lastApplied[0] == 0 {
		return g.raft.AppliedIndex()
	}
	return n.lastApplied[0]
}
