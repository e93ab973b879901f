package admin

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/sketchdb/sketchdb/internal/cluster"
)

// shortID is how much of a node's id is shown, and is enough to name it.
const shortID = 8

// Status prints the nodes. It fails if a shard has no leader.
func (a *Admin) Status(ctx context.Context) error {
	v, err := a.joinedView(ctx)
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(a.Report, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "SHARD\tSLOTS\tADDRESS\tID\tSTATE\tAPPLIED")
	for i, shard := range v.Shards {
		for _, node := range shard.Nodes {
			state, applied := "follower", fmt.Sprint(node.Applied)
			switch {
			case !node.Up:
				state, applied = "down", "-"
			case node.Leader:
				state = "leader"
			case node.Learner:
				state = "catching up"
			}
			fmt.Fprintf(table, "%d\t%s\t%s\t%.*s\t%s\t%s\n", i, shard.SlotText(), node.Address, shortID, node.ID, state, applied)
		}
	}
	if err := table.Flush(); err != nil {
		return err
	}
	return checkLeaders(v)
}

// find returns the shard and the id of the node with an address or id.
func (a *Admin) find(ctx context.Context, name string) (shard int, id string, err error) {
	v, err := a.joinedView(ctx)
	if err != nil {
		return 0, "", err
	}
	for i := range v.Shards {
		for _, node := range v.Shards[i].Nodes {
			if node.Address == name || len(name) >= shortID && strings.HasPrefix(node.ID, name) {
				return i, node.ID, nil
			}
		}
	}
	return 0, "", fmt.Errorf("no node has the address or id %q; sketchdb cluster status lists them", name)
}

// shard returns a shard as its leader sees it.
func (a *Admin) shard(ctx context.Context, index int) (*cluster.ShardView, error) {
	v, err := a.joinedView(ctx)
	for asked := 0; err == nil; asked++ {
		leader := v.Shards[index].Leader()
		switch {
		case leader != nil && leader.ID == v.ID:
			return &v.Shards[index], nil
		case leader == nil || asked > 0:
			return nil, fmt.Errorf("%s %w", v.Name(index), v.Shards[index].NoLeader())
		}
		if v, err = a.view(ctx, leader.Address); err == nil && index >= len(v.Shards) {
			err = fmt.Errorf("%s is in no cluster", leader.Address)
		}
	}
	return nil, err
}

// awaitShard returns a shard once it has a leader and passes a check.
func (a *Admin) awaitShard(ctx context.Context, index int, check func(*cluster.ShardView) error) (shard *cluster.ShardView, err error) {
	err = a.until(ctx, func() (err error) {
		if shard, err = a.shard(ctx, index); err != nil || check == nil {
			return err
		}
		return check(shard)
	})
	return shard, err
}

// Add brings an empty node into a shard, and waits until it has caught up.
func (a *Admin) Add(ctx context.Context, address string, index int) error {
	v, err := a.joinedView(ctx)
	if err != nil {
		return err
	}
	if index < 0 || index >= len(v.Shards) {
		return fmt.Errorf("--shard must be from 0 to %d", len(v.Shards)-1)
	}
	newcomer, err := a.view(ctx, address)
	if err != nil {
		return err
	}
	shard, err := a.awaitShard(ctx, index, nil)
	if err != nil {
		return err
	}
	if _, err := a.do(ctx, shard.Leader().Address, "CLUSTER", "ADDNODE", newcomer.Bus); err != nil {
		return err
	}
	fmt.Fprintf(a.Report, "Copying shard %d to %s\n", index, newcomer.Address)
	_, err = a.awaitShard(ctx, index, func(shard *cluster.ShardView) error {
		i := slices.IndexFunc(shard.Nodes, func(n cluster.NodeView) bool { return n.ID == newcomer.ID })
		if i < 0 || shard.Nodes[i].Learner {
			return fmt.Errorf("%s is still catching up, and gets its vote when it has", newcomer.Address)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return a.awaitNews(ctx, index, newcomer)
}

// awaitNews waits until the Server has heard from a new member, which Status
// would otherwise leave out or show as down.
func (a *Admin) awaitNews(ctx context.Context, index int, newcomer *cluster.View) error {
	return a.until(ctx, func() error {
		v, err := a.joinedView(ctx)
		if err == nil && !slices.ContainsFunc(v.Shards[index].Nodes, func(n cluster.NodeView) bool { return n.ID == newcomer.ID && n.Up }) {
			err = fmt.Errorf("%s has joined, but %s has not heard from it", newcomer.Address, v.Address)
		}
		return err
	})
}

// Remove takes a node, up or down, out of its shard.
func (a *Admin) Remove(ctx context.Context, name string) error {
	index, id, err := a.find(ctx, name)
	if err != nil {
		return err
	}
	return a.remove(ctx, index, id)
}

func (a *Admin) remove(ctx context.Context, index int, id string) error {
	shard, err := a.awaitShard(ctx, index, nil)
	if err == nil && shard.Leader().ID == id {
		if _, err = a.do(ctx, shard.Leader().Address, "CLUSTER", "HANDOVER"); err == nil {
			shard, err = a.awaitShard(ctx, index, func(shard *cluster.ShardView) error {
				if shard.Leader().ID == id {
					return fmt.Errorf("%s still leads its shard", shard.Leader().Address)
				}
				return nil
			})
		}
	}
	if err != nil {
		return err
	}
	if _, err := a.do(ctx, shard.Leader().Address, "CLUSTER", "REMOVENODE", id); err != nil {
		return err
	}
	// The node that was given may be the one removed, which hears no more.
	a.Server = a.Server.At(shard.Leader().Address)
	fmt.Fprintf(a.Report, "Removed node %.*s; stop it, and wipe its data directory before any other use\n", shortID, id)
	return nil
}

// Replace adds an empty node to the shard of an old one, and then removes that.
func (a *Admin) Replace(ctx context.Context, old, address string) error {
	index, id, err := a.find(ctx, old)
	if err != nil {
		return err
	}
	newcomer, err := a.view(ctx, address)
	if err != nil {
		return err
	}
	if newcomer.ID == id {
		return fmt.Errorf("%s is the node to be replaced", address)
	}
	if err := a.Add(ctx, address, index); err != nil {
		return err
	}
	// At the old node's own address, the new one has already displaced it.
	shard, err := a.awaitShard(ctx, index, nil)
	if err != nil || !slices.ContainsFunc(shard.Nodes, func(n cluster.NodeView) bool { return n.ID == id }) {
		return err
	}
	if err := a.remove(ctx, index, id); err != nil {
		return err
	}
	return a.awaitNews(ctx, index, newcomer) // the Server is now the leader, perhaps a new one
}
