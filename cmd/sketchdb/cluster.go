package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/sketchdb/sketchdb/internal/cluster/admin"
	"github.com/sketchdb/sketchdb/internal/remote"
)

// clusterAction runs once its flags are parsed.
type clusterAction func(ctx context.Context, a *admin.Admin, operands []string) error

var clusterTools = []struct {
	name, usage, summary string
	operands             int // -1 for one or more
	declare              func(flags *flag.FlagSet) clusterAction
}{
	{"local", "[--shards 3] [--nodes-per-shard 3]", "run a trial cluster on this machine", 0, clusterLocal},
	{"create", "HOST:PORT... [--nodes-per-shard 3]", "make a cluster of empty nodes", -1, clusterCreate},
	{"status", "[--addr HOST:PORT]", "list the nodes; exit 1 if a shard has no leader", 0, func(*flag.FlagSet) clusterAction {
		return func(ctx context.Context, a *admin.Admin, _ []string) error { return a.Status(ctx) }
	}},
	{"add", "HOST:PORT --shard N", "add an empty node to a shard", 1, func(flags *flag.FlagSet) clusterAction {
		shard := flags.Int("shard", -1, "the `number` of the shard, as status shows it")
		return thenStatus(func(ctx context.Context, a *admin.Admin, nodes []string) error { return a.Add(ctx, nodes[0], *shard) })
	}},
	{"remove", "NODE", "remove a node, given its address or id", 1, func(*flag.FlagSet) clusterAction {
		return thenStatus(func(ctx context.Context, a *admin.Admin, nodes []string) error { return a.Remove(ctx, nodes[0]) })
	}},
	{"replace", "NODE HOST:PORT", "put an empty node in another's place", 2, func(*flag.FlagSet) clusterAction {
		return thenStatus(func(ctx context.Context, a *admin.Admin, nodes []string) error {
			return a.Replace(ctx, nodes[0], nodes[1])
		})
	}},
	{"load", "FILE [--db N] [--replace]", "write a backup's keys to a cluster", 1, clusterLoad},
}

func clusterTool(args []string) error {
	for _, tool := range clusterTools {
		if len(args) == 0 || args[0] != tool.name {
			continue
		}
		flags := flag.NewFlagSet("sketchdb cluster "+tool.name+" "+tool.usage, flag.ContinueOnError)
		a := &admin.Admin{Server: remote.Flags(flags, time.Minute), Report: os.Stdout}
		action := tool.declare(flags)
		operands, err := parseOperands(flags, args[1:])
		if err != nil {
			return err
		}
		if len(operands) != tool.operands && (tool.operands >= 0 || len(operands) == 0) || slices.Contains(operands, "") {
			return fmt.Errorf("usage: %s; --help lists the flags", flags.Name())
		}
		ctx, stop := untilInterrupted()
		defer stop()
		return action(ctx, a, operands)
	}
	fmt.Println("Usage:")
	for _, tool := range clusterTools {
		fmt.Printf("  %-60s %s\n", "sketchdb cluster "+tool.name+" "+tool.usage, tool.summary)
	}
	if len(args) > 0 && (args[0] == "--help" || args[0] == "-h" || args[0] == "help") {
		return nil
	}
	return errors.New("sketchdb cluster needs one of those actions")
}

// thenStatus shows the cluster after a change. Another shard's trouble is no
// failure of the change.
func thenStatus(change clusterAction) clusterAction {
	return func(ctx context.Context, a *admin.Admin, operands []string) error {
		if err := change(ctx, a, operands); err != nil {
			return err
		}
		if err := a.Status(ctx); err != nil {
			fmt.Fprintln(os.Stderr, "warning:", err)
		}
		return nil
	}
}

func nodesPerShard(flags *flag.FlagSet, n *int) {
	flags.IntVar(n, "nodes-per-shard", 3, "the `number` of copies of each key: 1, 3 or 5")
}

func clusterCreate(flags *flag.FlagSet) clusterAction {
	var perShard int
	nodesPerShard(flags, &perShard)
	unlist(flags, "addr")
	return thenStatus(func(ctx context.Context, a *admin.Admin, nodes []string) error {
		a.Server = a.Server.At(nodes[0])
		return a.Create(ctx, nodes, perShard)
	})
}

func clusterLocal(flags *flag.FlagSet) clusterAction {
	var t admin.Trial
	unlist(flags, "addr", "tls", "cacert", "cert", "key-file")
	flags.IntVar(&t.Shards, "shards", 3, "the `number` of shards")
	nodesPerShard(flags, &t.PerShard)
	flags.IntVar(&t.Port, "port", 7000, "the first node's `port`; the others follow it")
	flags.StringVar(&t.Dir, "dir", "./sketchdb-cluster", "the `directory` for the nodes' data and logs")
	flags.StringVar(&t.HTTP, "http", "", "serve the dashboard at this `address`")
	return func(ctx context.Context, a *admin.Admin, _ []string) error { return a.Run(ctx, t) }
}

func clusterLoad(flags *flag.FlagSet) clusterAction {
	var b admin.Backup
	flags.IntVar(&b.DB, "db", -1, "take only this `database` of the backup, and put it in database 0")
	flags.BoolVar(&b.Replace, "replace", false, "load into a cluster that has keys, overwriting those that the backup has too")
	return func(ctx context.Context, a *admin.Admin, files []string) error {
		b.Path = files[0]
		if err := a.Load(ctx, b, os.Stderr); err != nil {
			return fmt.Errorf("cannot load %s: %w", b.Path, err)
		}
		return nil
	}
}
