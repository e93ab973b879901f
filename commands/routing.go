package commands

import (
	"fmt"
	"slices"

	"github.com/sketchdb/sketchdb/internal/cluster"
	"github.com/sketchdb/sketchdb/internal/hashslot"
)

const (
	errCrossSlot   = codedError("CROSSSLOT Keys in request don't hash to the same slot")
	errNotServed   = codedError("CLUSTERDOWN Hash slot not served")
	errNotLeading  = codedError("CLUSTERDOWN This node does not lead its shard now; try again")
	errReadOnly    = codedError("READONLY You can't write against a read only replica.")
	errLeaderLost  = codedError("UNCERTAIN This node stopped leading its shard before a majority had the write, which may or may not last")
	errWrongShard  = codedError("ERR A node sent keys to the wrong shard; do their slot maps differ?")
	errForeignKeys = codedError("ERR Script attempted to access a non local key in a cluster node")

	// touchesData are the flags of commands that only a shard's leader may run,
	// or for reads a follower that the client has chosen.
	touchesData = write | readonly | scripted
	noSlot      = -1
)

// placement is where a command's keys are.
type placement struct {
	slot                 int // of the first key, or noSlot
	manySlots, elsewhere bool
}

func (c *command) place(view *cluster.View, args [][]byte) placement {
	p := placement{slot: noSlot}
	c.keys.each(args, func(key []byte) {
		slot := hashslot.Of(key)
		if p.slot == noSlot {
			p.slot = slot
		}
		p.manySlots = p.manySlots || slot != p.slot
		p.elsewhere = p.elsewhere || view.Owner(slot) != view.Shard
	})
	return p
}

// route says why a command cannot run on this node of a cluster, if it cannot,
// and otherwise sets s.spanning if it needs other shards too.
func (s *Session) route(c *command, args [][]byte) error {
	s.spanning, s.needsLeader = false, false
	if c.flags&touchesData == 0 && !c.hasKeys() {
		return nil
	}
	view := s.engine.node.View()
	if !view.Joined() {
		return errNotServed
	}
	p := c.place(view, args)
	t := s.transaction
	s.needsLeader = !s.staleReads && (p.slot != noSlot || c.flags&spans != 0)
	switch {
	case s.peer && p.elsewhere:
		return errWrongShard
	case s.peer:
		return nil
	case c.flags&spans != 0 && t == nil:
		// With no fixed first key, any node can gather the parts.
		s.spanning = p.elsewhere || p.slot == noSlot && (len(view.Shards) > 1 || s.engine.node.Reign() == 0)
		if s.spanning && (c.keys.first == 0 || s.relays) || s.relays && s.engine.node.Reign() == 0 {
			s.spanning = true
			return nil
		}
	case c.flags&spans != 0 && p.slot == noSlot && len(view.Shards) > 1:
		return codedError("CROSSSLOT MATCH reads every shard, which a transaction cannot")
	case p.manySlots:
		return errCrossSlot
	}
	if t != nil && c.flags&immediate == 0 {
		t.note(p.slot, s.needsLeader)
	}
	return s.redirect(view, c, p.slot)
}

func (s *Session) redirect(view *cluster.View, c *command, slot int) error {
	// A script with no keys may run on a follower, where checkLocal guards it.
	node, writes := s.engine.node, c.flags&write != 0 || c.flags&scripted != 0 && slot != noSlot
	shard := view.Shard
	if slot != noSlot {
		shard = view.Owner(slot)
	}
	switch {
	case shard == view.Shard && node.Reign() != 0:
		return nil
	case slot == noSlot && writes:
		return errReadOnly
	case shard == view.Shard && !writes && (s.staleReads && isMember(view) || slot == noSlot) && node.Readable():
		return nil
	}
	leader := view.Shards[shard].Leader()
	if leader == nil || leader.ID == view.ID || slot == noSlot {
		return errShardDown(view, shard, view.Shards[shard].NoLeader())
	}
	return codedError(fmt.Sprintf("MOVED %d %s", slot, leader.Address))
}

// isMember is false of a node that has been removed, whose data grows ever older.
func isMember(view *cluster.View) bool {
	return slices.ContainsFunc(view.Shards[view.Shard].Nodes, func(n cluster.NodeView) bool { return n.ID == view.ID })
}

// checkLocal keeps a script to what this node could do for its client.
func (s *Session) checkLocal(c *command, args [][]byte) error {
	if s.engine.node == nil {
		return nil
	}
	view, follows := s.engine.node.View(), s.engine.node.Reign() == 0
	switch p, spanning := c.place(view, args), c.flags&spans != 0; {
	case follows && c.flags&write != 0:
		return errReadOnly
	case p.elsewhere, p.manySlots && !spanning, spanning && p.slot == noSlot && len(view.Shards) > 1:
		return errForeignKeys
	case follows && !s.staleReads && (p.slot != noSlot || spanning):
		return errForeignKeys
	case c.flags&write != 0:
		return s.countScriptWrite(args)
	}
	return nil
}

// countScriptWrite holds a script's writes to the limit of one, as they make one
// Raft entry together with the rest of any transaction.
func (s *Session) countScriptWrite(args [][]byte) error {
	const framing = 8 // for what the journal adds to each argument
	total := &s.engine.scripts.host.size
	if s.transaction != nil {
		total = &s.transaction.size
	}
	size := *total + requestSize(args) + framing*len(args)
	if size > cluster.MaxWrite {
		return fmt.Errorf("a script's arguments and writes take at most %d bytes in a cluster; its earlier writes stand", cluster.MaxWrite)
	}
	*total = size
	return nil
}

// oneDatabase refuses what needs more than database 0, as Redis Cluster does.
func (s *Session) oneDatabase(what string) error {
	if s.engine.node != nil {
		return fmt.Errorf("%s is not allowed in cluster mode", what)
	}
	return nil
}
