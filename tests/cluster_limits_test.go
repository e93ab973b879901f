package tests

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

func TestFaultyDisksOfAMajorityLeaveNoClientWaiting(t *testing.T) {
	if os.Getenv("SKETCHDB_FAULT_ROUNDS") == "" {
		t.Skip("waits out ten election timeouts; set SKETCHDB_FAULT_ROUNDS")
	}
	t.Parallel()
	c := harness.NewCluster(t, 1, 3)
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
	if r := client.do("SET", "doubtful", "1"); !strings.HasPrefix(r.Text, "UNCERTAIN ") {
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

func TestScriptsAreHeldToTheLimitOfOneWrite(t *testing.T) {
	t.Parallel()
	c := dial(t, harness.NewCluster(t, 1, 1)[0][0])
	// A write counts even if it changes nothing, which keeps these quick.
	const script = "local v = string.rep('x', 2^20) for i = 1, ARGV[1] do redis.call('SETNX', KEYS[1], v) end return 1"
	const refusal = "a script's arguments and writes take at most 67108864 bytes"
	expectText(t, c.do("EVAL", script, "1", "k", "65").Text, refusal)
	c.expect("STRLEN k => :1048576")
	c.ok("EVAL", script, "1", "k", "63")

	c.run("MULTI")
	for range 2 {
		c.ok("EVAL", script, "1", "k", "40")
	}
	expectText(t, c.do("EXEC").String(), "*[:1 -", refusal)
}

func TestBadLayoutsFoundNoCluster(t *testing.T) {
	t.Parallel()
	node := harness.Node(t)
	c := dial(t, node)
	member := func(id string) string {
		return fmt.Sprintf(`{"id":%q,"bus":"127.0.0.1:%d"}`, id, node.Port+harness.BusOffset)
	}
	self := member(c.run("CLUSTER MYID").Text)
	for second, refusal := range map[string]string{"": "has no members", self: "in two shards", member("other"): "answers there"} {
		layout := fmt.Sprintf(`{"format":1,"id":"x","shards":[{"slots":[[0,5]],"members":[%s]},{"slots":[[6,16383]],"members":[%s]}]}`, self, second)
		expectText(t, c.do("CLUSTER", "BOOTSTRAP", layout).Text, refusal)
	}
	c.expect("CLUSTER SLOTS => *[]")
}
