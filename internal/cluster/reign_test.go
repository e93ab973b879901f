package cluster

import (
	"errors"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/sketchdb/sketchdb/store"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// impatientShard has slow elections, so that a busy machine causes none.
func impatientShard(t *testing.T) (nodes []*Node) {
	var members []Member
	for range 3 {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		check(t, err)
		address := l.Addr().String()
		check(t, l.Close())
		n, err := Open(store.New(), Options{
			Dir: filepath.Join(t.TempDir(), "node"), Log: slog.New(slog.DiscardHandler), Fsync: func() string { return "no" },
			Listen: []string{address}, Bus: address, Secret: "secret", Timeout: time.Second,
			Replay: func(*store.Tx, []byte) error { return nil },
		})
		check(t, err)
		t.Cleanup(func() { check(t, n.Close()) })
		n.replica.patience = 200 * time.Millisecond
		nodes, members = append(nodes, n), append(members, Member{ID: n.id, Bus: address})
	}
	layout := NewLayout([][]Member{members})
	for _, n := range nodes {
		check(t, n.Bootstrap(layout))
	}
	return nodes
}

func TestReignEndsWhileAMajorityCannotWrite(t *testing.T) {
	nodes := impatientShard(t)
	var leader *Node
	var reign uint64
	serves := func() bool {
		return slices.ContainsFunc(nodes, func(n *Node) bool {
			leader, reign = n, n.Reign()
			return reign != 0 && n.Confirm(reign) == nil
		})
	}
	// A node that cannot find its directory refuses the log as it does on a full disk.
	moveFollowers := func(from, to string) {
		for _, n := range nodes {
			if n != leader {
				check(t, os.Rename(n.options.Dir+from, n.options.Dir+to))
			}
		}
	}
	eventually(t, "a leader", serves)
	moveFollowers("", ".away")
	if leader.Confirm(reign) == nil || leader.Reign() != 0 {
		t.Error("the reign outlasted its majority")
	}
	for _, n := range nodes {
		eventually(t, "every node to know the cause", func() bool { return errors.Is(n.View().Shards[0].NoLeader(), errStalled) })
	}
	moveFollowers(".away", "")
	eventually(t, "the shard to resume", serves)
}
