package commands

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/sketchdb/sketchdb/internal/cluster"
	"github.com/sketchdb/sketchdb/internal/hashslot"
)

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
		for i := range shard.Nodes {
			text.WriteString(nodeLine(view, &shard, i) + "\n")
		}
	}
	s.out.Text(text.String())
	return nil
}

// nodeLine describes a shard's node i. The first passes for its master, so that
// a shard between leaders keeps its slots.
func nodeLine(view *cluster.View, shard *cluster.ShardView, i int) string {
	node := shard.Nodes[i]
	host, port := splitAddress(node.Address)
	_, busPort := splitAddress(node.Bus)
	flags := pick(node.ID == view.ID, "myself,", "") + pick(i == 0, "master", "slave") + pick(node.Up, "", ",fail")
	return strings.TrimSpace(fmt.Sprintf("%s %s:%d@%d %s %s 0 0 %d %s %s", node.ID, host, port, busPort, flags, pick(i == 0, "-", shard.Nodes[0].ID),
		shard.Term, pick(node.Up, "connected", "disconnected"), pick(i == 0, shard.SlotText(), "")))
}

func clusterReplicas(s *Session, args [][]byte) error {
	view := s.engine.node.View()
	for _, shard := range view.Shards {
		switch i := slices.IndexFunc(shard.Nodes, func(n cluster.NodeView) bool { return n.ID == string(args[2]) }); {
		case i > 0:
			return errors.New("The specified node is not a master")
		case i == 0:
			s.out.Array(len(shard.Nodes) - 1)
			for i := range shard.Nodes[1:] {
				s.out.String(nodeLine(view, &shard, i+1))
			}
			return nil
		}
	}
	return fmt.Errorf("Unknown node %s", excerpt(args[2], 128))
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
