package tests

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

func TestClientsAreRefusedWhileAMajorityCannotWrite(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 1, 3, "--cluster-election-timeout", "200")
	// A node that cannot find its directory refuses the log as it does on a full disk.
	var followers []*harness.Server
	move := func(from, to string) {
		for _, node := range followers {
			check(t, os.Rename(node.Dir()+from, node.Dir()+to))
		}
	}
	m := managed{c, t}
	eventually(t, "a first write", func() bool { return !m.do("SET", "kept", "1").IsError() })
	leader, _ := leaderAndFollower(t, c, 0)
	followers = slices.DeleteFunc(c.Nodes(), func(node *harness.Server) bool { return node == leader })
	client := dial(t, leader)
	move("", ".away")
	// On a busy machine there may be an election first.
	if r := client.do("SET", "doubtful", "1"); !r.IsError() || !slices.Contains([]string{"UNCERTAIN", "CLUSTERDOWN"}, strings.Fields(r.Text)[0]) {
		t.Errorf("a write that no follower can store got %v", r)
	}
	const cause = "has no leader: a majority of the shard is not storing its log"
	for _, node := range []*harness.Server{leader, followers[0]} {
		asker := dial(t, node)
		eventually(t, "the cause to be named", func() bool { return strings.Contains(asker.do("SET", "refused", "1").Text, cause) })
	}
	move(".away", "")
	eventually(t, "the shard to resume", func() bool { return !m.do("SET", "later", "1").IsError() })
	eventually(t, "only the writes that were taken", func() bool { return m.do("GET", "kept").Text == "1" && m.do("GET", "refused").Null })
}
