package commands

import (
	"encoding/json"
	"errors"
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
			{name: "cluster|replicas", arity: 3, flags: admin, run: clusterReplicas,
				syntax: "id", summary: "Describes the followers of a leader."},
			{name: "cluster|slaves", arity: 3, flags: admin, run: clusterReplicas,
				syntax: "id", summary: "Is CLUSTER REPLICAS."},
			{name: "cluster|countkeysinslot", arity: 3, run: countKeysInSlot,
				syntax: "slot", summary: "Counts this node's keys in a slot, by visiting all its keys."},
			{name: "cluster|getkeysinslot", arity: 4, run: getKeysInSlot,
				syntax: "slot count", summary: "Lists this node's keys in a slot, by visiting all its keys."},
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

func clusterMyID(s *Session, _ [][]byte) error {
	s.out.String(s.engine.node.ID())
	return nil
}

func clusterView(s *Session, _ [][]byte) error {
	encoded, err := json.Marshal(s.engine.node.View())
	s.out.Bulk(encoded)
	return err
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

func (e *Engine) mode() string { return pick(e.node == nil, "standalone", "cluster") }
