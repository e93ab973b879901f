package admin

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"slices"
	"strings"

	"github.com/sketchdb/sketchdb/internal/cluster"
	"github.com/sketchdb/sketchdb/internal/hashslot"
)

func checkShape(nodes, perShard int) error {
	switch {
	case perShard != 1 && perShard != 3 && perShard != 5:
		return fmt.Errorf("a shard has 1, 3 or 5 nodes, not %d", perShard)
	case nodes < 1 || nodes%perShard != 0:
		return fmt.Errorf("the number of nodes, %d, is not a multiple of %d; give more nodes, or --nodes-per-shard", nodes, perShard)
	case nodes/perShard > hashslot.Count:
		return fmt.Errorf("a cluster has at most %d shards", hashslot.Count)
	}
	return nil
}

func host(m cluster.Member) string {
	host, _, _ := net.SplitHostPort(m.Address)
	return host
}

// Create makes a cluster of empty nodes.
func (a *Admin) Create(ctx context.Context, addresses []string, perShard int) error {
	if err := checkShape(len(addresses), perShard); err != nil {
		return err
	}
	var members []cluster.Member
	for _, address := range addresses {
		v, err := a.view(ctx, address)
		switch {
		case err != nil:
			return err
		case v.Cluster != "":
			return fmt.Errorf("%s is already in a cluster; wipe its data directory to reuse it", address)
		case slices.ContainsFunc(members, func(m cluster.Member) bool { return m.ID == v.ID || m.Bus == v.Bus }):
			return fmt.Errorf("%s is given twice, or announces the address of another node", address)
		}
		members = append(members, cluster.Member{ID: v.ID, Bus: v.Bus, Address: v.Address})
	}
	// Dealing out each host's nodes in turn keeps a shard off one machine.
	slices.SortStableFunc(members, func(a, b cluster.Member) int { return strings.Compare(host(a), host(b)) })
	groups := make([][]cluster.Member, len(members)/perShard)
	for i, m := range members {
		groups[i%len(groups)] = append(groups[i%len(groups)], m)
	}
	layout, err := json.Marshal(cluster.NewLayout(groups))
	if err != nil {
		return err
	}
	for i, address := range addresses {
		if _, err := a.do(ctx, address, "CLUSTER", "BOOTSTRAP", string(layout)); err != nil && i > 0 {
			return fmt.Errorf("%w; the nodes before it have joined, so wipe them before trying again", err)
		} else if err != nil {
			return err
		}
	}
	return a.awaitLeaders(ctx, addresses)
}
