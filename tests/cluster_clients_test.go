package tests

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// The keys b and f are in two slots of shard 0, c is in shard 1 and a in shard 2.
func TestClusterAsClientsSeeIt(t *testing.T) {
	t.Parallel()
	theirLeader, theirFollower := startRedisCluster(t)
	c := harness.NewCluster(t, 3, 3)
	for _, node := range c.Nodes() {
		eventually(t, "every node to be heard of", func() bool { return !strings.Contains(dial(t, node).run("CLUSTER NODES").Text, "fail") })
	}
	t.Run("slots of keys", func(t *testing.T) { compareKeySlots(dial(t, theirLeader), dial(t, c[0][0])) })
	t.Run("replies", func(t *testing.T) {
		for _, node := range []*harness.Server{theirLeader, theirFollower} {
			eventually(t, "Redis's cluster", func() bool { return strings.Contains(dial(t, node).run("CLUSTER INFO").Text, "state:ok") })
		}
		leader, follower := leaderAndFollower(t, c, 0)
		compareSessions(t, theirLeader, leader, clusterSessions+leaderSessions)
		compareSessions(t, theirFollower, follower, clusterSessions+followerSessions)
	})
	t.Run("topology", func(t *testing.T) { checkTopology(t, c, theirLeader) })
	t.Run("replication", func(t *testing.T) { checkReplication(t, c) })
	t.Run("messages", func(t *testing.T) {
		listener := dial(t, c[2][1])
		listener.run("SUBSCRIBE news")
		listener.run("SSUBSCRIBE a")
		dial(t, c[0][2]).expect("PUBLISH news hello\nSPUBLISH a again")
		for _, want := range []string{`*[$"message" $"news" $"hello"]`, `*[$"smessage" $"a" $"again"]`} {
			if got, err := listener.Read(); err != nil || got.String() != want {
				t.Errorf("received %v, %v; want %s", got, err, want)
			}
		}
	})
	t.Run("Redis's tools", func(t *testing.T) {
		node := c[1][1]
		expectText(t, runTool(t, "", "redis-cli", "--cluster", "check", node.Addr()), "All nodes agree", "All 16384 slots covered", "2 additional replica")
		out := runTool(t, "", "redis-benchmark", toolArgs(node, "--cluster", "-q", "-n", "300", "-c", "6", "-t", "set,incr,mset")...)
		if expectText(t, out, "3 master nodes", "MSET (10 keys): "); complaint.MatchString(out) {
			t.Errorf("redis-benchmark complained:\n%s", out)
		}
		runTool(t, "", "redis-cli", "--cluster", "call", node.Addr(), "FLUSHALL", "--cluster-only-masters")
		expectText(t, runTool(t, "", "redis-cli", "--cluster", "info", node.Addr()), "0 keys in 3 masters")
		expectText(t, dial(t, node).do("CLUSTER", "MEET", "127.0.0.1", "1").Text, "use sketchdb cluster")
	})
	t.Run("counts through a failover", func(t *testing.T) { checkClients(t, c) })
	t.Run("a shard down", func(t *testing.T) {
		for _, node := range c[2] {
			node.Kill()
		}
		leader, _ := leaderAndFollower(t, c, 0)
		client := dial(t, leader)
		eventually(t, "CLUSTERDOWN", func() bool { return strings.HasPrefix(client.do("GET", "a").Text, "CLUSTERDOWN The shard 2 ") })
		expectText(t, client.run("CLUSTER INFO").Text, "cluster_state:fail", "cluster_slots_fail:5461")
		client.expect("SET b 1 => +OK")
	})
}

func leaderAndFollower(t *testing.T, c harness.Cluster, shard int) (leader, follower *harness.Server) {
	t.Helper()
	leader, err := c.Leader(shard)
	check(t, err)
	return leader, c[shard][(slices.Index(c[shard], leader)+1)%len(c[shard])]
}

// startRedisCluster returns the nodes that hold the slots of our shard 0.
func startRedisCluster(t *testing.T) (leader, follower *harness.Server) {
	var nodes []*harness.Server
	var meet string
	for i, slots := range []string{"0 5460", "", "5461 16383"} {
		bus := itoa(freeClusterPort(t))
		nodes = append(nodes, harness.Redis70(t, "--cluster-enabled", "yes", "--cluster-port", bus, "--repl-diskless-sync-delay", "0"))
		client := dial(t, nodes[i])
		if slots != "" {
			client.expect("CLUSTER ADDSLOTSRANGE " + slots + "\nCLUSTER SET-CONFIG-EPOCH " + itoa(i+1))
		}
		client.expect(meet)
		meet += fmt.Sprintf("CLUSTER MEET 127.0.0.1 %d %s\n", nodes[i].Port, bus)
	}
	id, client := dial(t, nodes[0]).run("CLUSTER MYID").Text, dial(t, nodes[1])
	eventually(t, "Redis's nodes to meet", func() bool { return !client.do("CLUSTER", "REPLICATE", id).IsError() })
	return nodes[0], nodes[1]
}

func compareKeySlots(theirs, ours conn) {
	random := rand.New(rand.NewPCG(1, 2))
	keys := make([]string, 5000)
	for i := range keys {
		key := make([]byte, random.IntN(12))
		for j := range key {
			key[j] = []byte{'{', '}', 'a', byte(random.Uint32())}[random.IntN(4)]
		}
		keys[i] = string(key)
		theirs.Queue("CLUSTER", "KEYSLOT", keys[i])
		ours.Queue("CLUSTER", "KEYSLOT", keys[i])
	}
	want := theirs.flush()
	for i, got := range ours.flush() {
		if got.Int != want[i].Int {
			ours.t.Errorf("the slot of %q is %d, want %d", keys[i], got.Int, want[i].Int)
		}
	}
}

// A line is one connection's commands.
const (
	clusterSessions = `
		GET a; GET {a}b; MGET a b; MGET b f; DEL b f; MGET b {b}1; WATCH a; WATCH b f; ASKING; GET a
		SELECT 0; SELECT 1; SELECT 99; SELECT x; MOVE b 1; SWAPDB 0 0; COPY b {b}2 DB 1
		READONLY; GET {b}none; GET a; SET b 1; READWRITE; GET {b}none; READONLY; RESET; GET {b}none
		MULTI; SET b 1; SET f 1; EXEC; MULTI; SET b 1; SET a 1; EXEC; MULTI; MGET b f; EXEC; MULTI; PING; EXEC
		MULTI; GET {b}none; PING; EXEC; READONLY; MULTI; GET {b}none; PING; EXEC
		EVAL "return 1" 0; EVAL "return 1" 1 a; EVAL "return 1" 2 b f; EVAL "return redis.call('SELECT', 1)" 0
		EVAL "return redis.call('GET', 'a')" 0; EVAL "return redis.call('MGET', 'b', 'f')" 0
		EVAL "return redis.call('GET', '{b}none')" 0; EVAL "return redis.call('SET', 'b', 1)" 0
		EVAL_RO "return redis.call('GET', '{b}none')" 0; READONLY; EVAL_RO "return redis.call('GET', KEYS[1])" 1 {b}none
		CLUSTER COUNTKEYSINSLOT 16384; CLUSTER COUNTKEYSINSLOT x; CLUSTER GETKEYSINSLOT -1 1; CLUSTER GETKEYSINSLOT 1 -1
		CLUSTER REPLICAS nobody; CLUSTER KEYSLOT; CLUSTER nothing; INFO cluster; SAVE; FLUSHALL; KEYS none`
	leaderSessions = `
		MSET b 1 {b}2 2; SET f 1; CLUSTER COUNTKEYSINSLOT 3300; CLUSTER GETKEYSINSLOT 3168 9; CLUSTER GETKEYSINSLOT 3300 0
		DBSIZE; SCAN 0 MATCH f COUNT 1000; WATCH b; INCR b; MULTI; GET b; EXEC; WATCH b; MULTI; INCR f; EXEC`
	followerSessions = `
		FLUSHDB; SET b 1; EVAL "return 1" 1 b`
)

var loopbackAddress = regexp.MustCompile(`127\.0\.0\.1:\d+`)

func compareSessions(t *testing.T, theirNode, ourNode *harness.Server, sessions string) {
	for line := range strings.Lines(strings.TrimSpace(sessions)) {
		theirs, ours := dial(t, theirNode), dial(t, ourNode)
		for command := range strings.SplitSeq(line, ";") {
			reply := func(c conn) string {
				return loopbackAddress.ReplaceAllString(c.do(c.split(command)...).String(), "NODE")
			}
			if got, want := reply(ours), reply(theirs); got != want {
				t.Errorf("%s = %s, want %s", strings.TrimSpace(command), got, want)
			}
		}
	}
}

// outline keeps a reply's types and field names, and the first node of each list.
func outline(r harness.Reply) string {
	text := string(r.Type)
	for i, element := range r.Elems {
		if len(r.Elems) == 14 && i%2 == 0 {
			text += element.Text
		}
		if text += outline(element); element.IsAggregate() && i != 1 {
			break
		}
	}
	return text
}

func checkTopology(t *testing.T, c harness.Cluster, theirNode *harness.Server) {
	for _, protocol := range []string{"2", "3"} {
		theirs, ours := dial(t, theirNode), dial(t, c[1][2])
		theirs.ok("HELLO", protocol)
		ours.expectMap("HELLO "+protocol, "mode=cluster")
		for _, subcommand := range []string{"SLOTS", "SHARDS", "NODES", "INFO", "MYID"} {
			want := theirs.ok("CLUSTER", subcommand)
			// Until Redis hears that a node is a replica, it lists it as a shard with no slots.
			want.Elems = slices.DeleteFunc(want.Elems, func(r harness.Reply) bool { return subcommand == "SHARDS" && len(r.Elems[1].Elems) == 0 })
			if got, want := outline(ours.ok("CLUSTER", subcommand)), outline(want); got != want {
				t.Errorf("CLUSTER %s in RESP%s has the form %s, want %s", subcommand, protocol, got, want)
			}
		}
	}
	client := redis.NewClient(&redis.Options{Addr: c[1][2].Addr()})
	defer client.Close()
	slots, shards, nodes := client.ClusterSlots(t.Context()).Val(), client.ClusterShards(t.Context()).Val(), client.ClusterNodes(t.Context()).Val() //nolint:staticcheck // clients still route by CLUSTER SLOTS
	if len(slots) != 3 || len(shards) != 3 {
		t.Fatalf("slots %v, shards %v", slots, shards)
	}
	for i, run := range []string{"0-5460", "5461-10922", "10923-16383"} {
		leader, _ := leaderAndFollower(t, c, i)
		id, first := dial(t, leader).run("CLUSTER MYID").Text, shards[i].Nodes[0]
		got := fmt.Sprintf("%d-%d %d %s %s, %d %s %s %d", slots[i].Start, slots[i].End, len(slots[i].Nodes), slots[i].Nodes[0].Addr, slots[i].Nodes[0].ID,
			first.Port, first.Role, first.Health, len(dial(t, c[0][0]).ok("CLUSTER", "REPLICAS", id).Elems))
		expectPrinted(t, got, fmt.Sprintf("%s 3 %s %s, %d master online 2", run, leader.Addr(), id, leader.Port))
		if !regexp.MustCompile(fmt.Sprintf(`(?m)^%s %s@\d+ (myself,)?master - 0 0 \d+ connected %s$`, id, leader.Addr(), run)).MatchString(nodes) {
			t.Errorf("no line for the leader of %s in:\n%s", run, nodes)
		}
	}
}

func checkReplication(t *testing.T, c harness.Cluster) {
	leaderNode, followerNode := leaderAndFollower(t, c, 0)
	leader, follower := dial(t, leaderNode), dial(t, followerNode)
	leader.expect("SET b waited\nWAIT 1 0 => :1\nWAIT 2 0 => :2\nWAIT 9 0 => :2\nMULTI\nWAIT 2 0\nEXEC => *[:1]")
	follower.run("READONLY")
	eventually(t, "the follower's copy", func() bool { return follower.run("GET b").Text == "waited" })
	expectText(t, leader.run("INFO").Text, "redis_mode:cluster", "role:master", "connected_slaves:2", "port="+itoa(followerNode.Port)+",state=online")
	expectText(t, leader.run("ROLE").String(), "master", `$"`+itoa(followerNode.Port))
	expectText(t, follower.run("ROLE").String(), `*[$"slave" $"127.0.0.1" :`+itoa(leaderNode.Port)+` $"connected"`)
	expectText(t, follower.do("WAIT", "0", "0").Text, "ERR WAIT cannot be used with replica")
	follower.expectMap("HELLO 2", "role=replica")
	saved := leader.run("LASTSAVE").Int
	eventually(t, "LASTSAVE to move", func() bool { leader.run("SAVE"); return leader.run("LASTSAVE").Int > saved })

	// A read that was queued on a leader must not run once that has stepped down.
	queued := dial(t, leaderNode)
	queued.expect("MULTI\nGET b\nPING")
	leader.run("CLUSTER HANDOVER")
	eventually(t, "the new leader", func() bool { return strings.HasPrefix(leader.do("GET", "b").Text, "MOVED") })
	expectText(t, queued.do("EXEC").Text, "CLUSTERDOWN")
	awaitAgreement(t, c.Nodes())
}

// awaitAgreement waits until all the nodes name the same leaders.
func awaitAgreement(t *testing.T, nodes []*harness.Server) {
	t.Helper()
	leaders := regexp.MustCompile(`(?m)^\w+ \S+ (myself,)?master `)
	var clients []conn
	for _, node := range nodes {
		clients = append(clients, dialNode(t, node))
	}
	eventually(t, "the nodes to agree", func() bool {
		seen := map[string]bool{}
		for _, c := range clients {
			seen[strings.ReplaceAll(fmt.Sprint(leaders.FindAllString(c.run("CLUSTER NODES").Text, -1)), "myself,", "")] = true
			if !strings.Contains(c.run("CLUSTER INFO").Text, "state:ok") {
				return false
			}
		}
		return len(seen) == 1
	})
}

// dialNode gives the node's password, if it has one.
func dialNode(t *testing.T, node *harness.Server) conn {
	t.Helper()
	c := dial(t, node)
	if i := slices.Index(node.Args, "--requirepass"); i >= 0 {
		c.ok("AUTH", node.Args[i+1])
	}
	return c
}
