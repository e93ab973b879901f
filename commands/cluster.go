package commands

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"

	"github.com/sketchdb/sketchdb/internal/cluster"
	"github.com/sketchdb/sketchdb/internal/hashslot"
)

var errNoCluster = errors.New("This instance has cluster support disabled")

func clusterCommands() []*command {
	const change = admin | noMulti
	list := []*command{
		{name: "cluster", arity: -2, summary: "Describes and changes a cluster.", subcommands: []*command{
			{name: "cluster|slots", arity: 2, run: clusterSlots,
				summary: "Returns the nodes that hold each run of slots, leader first."},
			{name: "cluster|shards", arity: 2, run: clusterShards,
				summary: "Returns each shard's slots and nodes."},
			{name: "cluster|nodes", arity: 2, run: clusterNodes,
				summary: "Describes the nodes, a line each."},
			{name: "cluster|info", arity: 2, run: clusterInfo,
				summary: "Reports the cluster's state."},
			{name: "cluster|keyslot", arity: 3, run: clusterKeySlot,
				syntax: "name", summary: "Returns the slot of a key."},
			{name: "cluster|myid", arity: 2, run: clusterMyID,
				summary: "Returns this node's id."},
			{name: "cluster|view", arity: 2, run: clusterView,
				summary: "Returns the cluster as this node sees it, in JSON, for sketchdb cluster."},
			{name: "cluster|bootstrap", arity: 3, flags: change, run: clusterBootstrap,
				syntax: "layout", summary: "Makes this node a founder of a new cluster, for sketchdb cluster."},
			{name: "cluster|addnode", arity: 3, flags: change, run: clusterAddNode,
				syntax: "bus-address", summary: "Adds a node to the shard that this one leads."},
			{name: "cluster|removenode", arity: 3, flags: change, run: clusterRemoveNode,
				syntax: "id", summary: "Removes a node from the shard that this one leads."},
			{name: "cluster|handover", arity: 2, flags: change, run: clusterHandOver,
				summary: "Makes another node lead this one's shard."},
		}},
		{name: "readonly", arity: 1, flags: fast, run: chooseReads,
			summary: "Lets a follower serve this connection's reads, which may then lag."},
		{name: "readwrite", arity: 1, flags: fast, run: chooseReads,
			summary: "Sends this connection's reads to leaders again."},
		{name: "asking", arity: 1, flags: fast, run: asking,
			summary: "Does nothing, as no slot is ever on the move."},
	}
	for _, c := range append(list[1:], list[0].subcommands...) {
		run := c.run
		c.run = func(s *Session, args [][]byte) error {
			if s.engine.node == nil {
				return errNoCluster
			}
			return run(s, args)
		}
	}
	return list
}

func splitAddress(address string) (host string, port int64) {
	host, digits, _ := net.SplitHostPort(address)
	port, _ = strconv.ParseInt(digits, 10, 64)
	return host, port
}

func clusterSlots(s *Session, _ [][]byte) error {
	type run struct {
		slots [2]int
		nodes []cluster.NodeView
	}
	var runs []run
	for _, shard := range s.engine.node.View().Shards {
		// Clients drop their whole map if it has a hole, so a shard between
		// leaders is listed under a node that will redirect them.
		var nodes []cluster.NodeView
		for _, node := range shard.Nodes {
			if node.Up && !node.Learner {
				nodes = append(nodes, node)
			}
		}
		if nodes == nil {
			nodes = shard.Nodes[:1]
		}
		for _, slots := range shard.Slots {
			runs = append(runs, run{slots, nodes})
		}
	}
	s.out.Array(len(runs))
	for _, r := range runs {
		s.out.Array(2 + len(r.nodes))
		s.out.Count(r.slots[0])
		s.out.Count(r.slots[1])
		for _, node := range r.nodes {
			host, port := splitAddress(node.Address)
			s.out.Array(4)
			s.out.String(host)
			s.out.Int(port)
			s.out.String(node.ID)
			s.out.Map(0)
		}
	}
	return nil
}

func pick[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}

func clusterShards(s *Session, _ [][]byte) error {
	shards := s.engine.node.View().Shards
	s.out.Array(len(shards))
	for _, shard := range shards {
		s.out.Map(2)
		s.out.String("slots")
		s.out.Array(2 * len(shard.Slots))
		for _, slots := range shard.Slots {
			s.out.Count(slots[0])
			s.out.Count(slots[1])
		}
		s.out.String("nodes")
		s.out.Array(len(shard.Nodes))
		for _, node := range shard.Nodes {
			host, port := splitAddress(node.Address)
			s.out.Map(7)
			s.out.TextField("id", node.ID)
			s.out.Field(pick(s.settings.Cluster.TLS, "tls-port", "port"), port)
			s.out.TextField("ip", host)
			s.out.TextField("endpoint", host)
			s.out.TextField("role", pick(node.Leader, "master", "replica"))
			s.out.Field("replication-offset", int64(node.Applied))
			s.out.TextField("health", pick(node.Up, pick(node.Learner, "loading", "online"), "fail"))
		}
	}
	return nil
}

func clusterNodes(s *Session, _ [][]byte) error {
	view := s.engine.node.View()
	shards := view.Shards
	if !view.Joined() {
		self := cluster.Member{ID: view.ID, Bus: view.Bus, Address: view.Address}
		shards = []cluster.ShardView{{Nodes: []cluster.NodeView{{Member: self, Up: true}}}}
	}
	var text strings.Builder
	for _, shard := range shards {
		for i, node := range shard.Nodes {
			host, port := splitAddress(node.Address)
			_, busPort := splitAddress(node.Bus)
			flags := pick(node.ID == view.ID, "myself,", "") + pick(i == 0, "master", "slave") + pick(node.Up, "", ",fail")
			line := fmt.Sprintf("%s %s:%d@%d %s %s 0 0 %d %s %s", node.ID, host, port, busPort, flags, pick(i == 0, "-", shard.Nodes[0].ID),
				shard.Term, pick(node.Up, "connected", "disconnected"), pick(i == 0, shard.SlotText(), ""))
			text.WriteString(strings.TrimSpace(line) + "\n")
		}
	}
	s.out.Text(text.String())
	return nil
}

func clusterInfo(s *Session, _ [][]byte) error {
	view := s.engine.node.View()
	var assigned, served, nodes int
	var term, ownTerm uint64
	for i, shard := range view.Shards {
		for _, slots := range shard.Slots {
			assigned += slots[1] - slots[0] + 1
			served += pick(shard.Leader() != nil, slots[1]-slots[0]+1, 0)
		}
		nodes, term, ownTerm = nodes+len(shard.Nodes), max(term, shard.Term), pick(i == view.Shard, shard.Term, ownTerm)
	}
	var r report
	r.field("cluster_state", pick(served == hashslot.Count, "ok", "fail"))
	r.field("cluster_slots_assigned", assigned)
	r.field("cluster_slots_ok", served)
	r.field("cluster_slots_pfail", 0)
	r.field("cluster_slots_fail", assigned-served)
	r.field("cluster_known_nodes", max(nodes, 1))
	r.field("cluster_size", len(view.Shards))
	r.field("cluster_current_epoch", term)
	r.field("cluster_my_epoch", ownTerm)
	sent, received := s.engine.node.Forwarded()
	r.field("cluster_forwarded_bytes_sent", sent)
	r.field("cluster_forwarded_bytes_received", received)
	s.out.Text(r.String())
	return nil
}

func clusterKeySlot(s *Session, args [][]byte) error {
	s.out.Count(hashslot.Of(args[2]))
	return nil
}

func clusterMyID(s *Session, _ [][]byte) error {
	s.out.String(s.engine.node.ID())
	return nil
}

func clusterView(s *Session, _ [][]byte) error {
	encoded, err := json.Marshal(s.engine.node.View())
	s.out.Bulk(encoded)
	return err
}

func clusterBootstrap(s *Session, args [][]byte) error {
	var layout cluster.Layout
	if err := json.Unmarshal(args[2], &layout); err != nil {
		return fmt.Errorf("the layout is not valid JSON: %w", err)
	}
	s.out.OK()
	return s.engine.node.Bootstrap(&layout)
}

func clusterAddNode(s *Session, args [][]byte) error {
	s.out.OK()
	return s.engine.node.Add(string(args[2]))
}

func clusterRemoveNode(s *Session, args [][]byte) error {
	s.out.OK()
	return s.engine.node.Remove(string(args[2]))
}

func clusterHandOver(s *Session, _ [][]byte) error {
	s.out.OK()
	return s.engine.node.HandOver()
}

func chooseReads(s *Session, args [][]byte) error {
	s.staleReads = is(args[0], "readonly")
	s.out.OK()
	return nil
}

func asking(s *Session, _ [][]byte) error {
	s.out.OK()
	return nil
}

// follows reports whether this is a node of a cluster that does not lead.
func (e *Engine) follows() bool {
	return e.node != nil && e.node.Reign() == 0 && e.node.View().Joined()
}

func (e *Engine) mode() string { return pick(e.node == nil, "standalone", "cluster") }

// leader returns the address of this node's shard's leader, if it knows one.
func (e *Engine) leader() (host string, port int64, known bool) {
	view := e.node.View()
	if leader := view.Shards[view.Shard].Leader(); leader != nil {
		host, port = splitAddress(leader.Address)
	}
	return host, port, host != ""
}
