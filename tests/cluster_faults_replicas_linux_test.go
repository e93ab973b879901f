package tests

import (
	"fmt"
	"hash/crc64"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// dumps describes a node's every key, or why it cannot.
func dumps(t *testing.T, node *harness.Server) (lines []string) {
	c := dial(t, node)
	defer c.Close()
	c.run("READONLY")
	keys := c.do("KEYS", "*")
	if keys.IsError() {
		return []string{node.Addr() + keys.Text}
	}
	for _, key := range sorted(keys, 1).Elems {
		c.Queue("DUMP", key.Text)
		c.Queue("PEXPIRETIME", key.Text)
		replies, err := c.FlushOK()
		if err != nil {
			return []string{node.Addr() + err.Error()}
		}
		lines = append(lines, fmt.Sprintf("%q %d %x", key.Text, replies[1].Int, crc64.Checksum([]byte(replies[0].Text), crc64.MakeTable(crc64.ISO))))
	}
	return append(lines, c.do("DBSIZE").String()) // which counts the keys that are only hidden
}

func expectSameData(t *testing.T, nodes []*harness.Server) {
	t.Helper()
	var want, got []string
	defer func() {
		if !slices.Equal(want, got) {
			t.Logf("only on one node: %.600q", slices.DeleteFunc(slices.Concat(want, got), func(line string) bool { return slices.Contains(want, line) && slices.Contains(got, line) }))
		}
	}()
	eventually(t, "the replicas to hold the same bytes", func() bool {
		want = dumps(t, nodes[0])
		return !slices.ContainsFunc(nodes[1:], func(node *harness.Server) bool {
			got = dumps(t, node)
			return !slices.Equal(got, want)
		})
	})
}

func (s *faultyShard) expectSameData() { expectSameData(s.t, s.nodes) }

// steady keeps a leader in place on a busy machine, for tests that cause no election.
var steady = []string{"--cluster-election-timeout", "1000"}

func TestFaultlessReplicasHoldTheSameBytes(t *testing.T) {
	t.Parallel()
	shards := harness.NewCluster(t, 2, 3, steady...)
	router := harness.NewRouter(shards[0][0].Addr())
	defer func() { router.Close() }()
	do := func(args ...string) harness.Reply {
		t.Helper()
		r, err := router.Do(args...)
		if check(t, err); r.IsError() {
			t.Fatalf("%.100q: %v", args, r)
		}
		return r
	}
	line := func(format string, a ...any) harness.Reply { return do(strings.Fields(fmt.Sprintf(format, a...))...) }
	same := func() {
		t.Helper()
		expectSameData(t, shards[0])
		expectSameData(t, shards[1])
	}
	now := time.Now().Unix()
	line("PFRESERVE aging KEEP 1s 2s KEEP 2s FOREVER")
	line("PFADDAT aging %d future", now+3600)
	line("PFADDAT aging %d a b", now)
	young := line("DUMP aging").Text
	for _, k := range []string{"a", "b", "c", "d"} { // of which some are on each shard
		do(with(elements(k, 0, 500), "SADD", "set"+k)...)
		line("SPOP set%s 100", k)
		line("SET brief%s v PX 30", k)
		line("SET lasting%s v EX 1000", k)
		line("INCRBYFLOAT float%s 0.1", k)
		do(with(elements(k, 0, 3000), "PFADD", "plain"+k)...)
		line("PFCOUNT plain%s", k)
		do(with(elements(k, 0, 3000), "PFADDAT", "window"+k, itoa(now-7200))...)
		line("PFADD window%s now", k)
		do("EVAL", "return redis.call('SET', KEYS[1], redis.call('TIME')[2] .. math.random() .. redis.call('SPOP', KEYS[2]))", "2", "{set"+k+"}x", "set"+k)
	}
	line("PFMERGE union plaina plainb plainc plaind")
	line("PFMERGE windowa windowb windowc windowd")
	line("PFMERGERANGE total windowb %d %d UNION 2 windowc windowd", now-9000, now+60)
	same()

	// One follower of each shard starts again from a snapshot, the other from the log.
	for shard, nodes := range shards {
		leader, err := shards.Leader(shard)
		check(t, err)
		for i, follower := range slices.DeleteFunc(slices.Clone(nodes), func(node *harness.Server) bool { return node == leader }) {
			if i == 0 {
				dial(t, follower).run("SAVE")
			}
			follower.Kill()
			check(t, follower.Start())
			expectSameData(t, nodes)
		}
	}
	router.Close() // its first node may have been one of those
	router = harness.NewRouter(shards[0][0].Addr())
	eventually(t, "the clock to age a key", func() bool { return line("DUMP aging").Text != young })
	same()

	leader, err := shards.Leader(0)
	check(t, err)
	c := dial(t, leader)
	c.ok("CONFIG", "SET", "maxmemory-policy", "allkeys-random", "maxmemory", itoa(c.infoInt("memory", "used_memory")+100_000))
	for i := 0; c.infoInt("stats", "evicted_keys") < 20; i++ {
		line("SET fill%d %s", i, strings.Repeat("x", 10_000))
	}
	same()
}

func TestFaultyLeaderShowsNoWriteThatIsLost(t *testing.T) {
	t.Parallel()
	s := newFaultyShard(t, 3, steady...)
	leader := s.leader()
	writer, watcher := dial(t, leader), dial(t, leader)
	writer.run("SET k kept")
	backup, listener, checker := dial(t, leader), dial(t, leader), dial(t, leader)
	listener.run("SUBSCRIBE news")
	writer.run(`EVAL "return redis.call('PUBLISH', 'news', 'kept')" 1 k`)
	if r, err := listener.Read(); err != nil || !strings.Contains(r.String(), "kept") {
		t.Fatalf("the subscriber got %v, %v", r, err)
	}
	checker.expect("WATCH other\nMULTI")

	s.network.Cut(leader)
	writer.write(frame("EVAL", "redis.call('MSET', 'k', 'lost', '{k}lost', 'lost') redis.call('PUBLISH', 'news', 'lost')", "1", "k"))
	eventually(t, "the leader to run the write", func() bool { return strings.Contains(watcher.run("INFO keyspace").Text, "keys=3") })
	reads := []string{"GET k", "EXISTS {k}lost", "DBSIZE", "KEYS *", "SCAN 0", "RANDOMKEY", "DUMP k", "PFCOUNT {k}lost", "SETNX {k}lost 1",
		`EVAL_RO "return redis.call('GET', KEYS[1])" 1 k`, `EVAL "return redis.call('GET', KEYS[1])" 1 k`}
	expectRefused := func(meanwhile func()) {
		t.Helper()
		var asked []conn
		for _, read := range reads {
			c := dial(t, leader)
			c.run("READONLY")
			c.write(frame(c.split(read)...))
			asked = append(asked, c)
		}
		meanwhile()
		for i, c := range asked {
			r, err := c.Read()
			if code, _, _ := strings.Cut(r.Text, " "); err != nil || !r.IsError() || !slices.Contains([]string{"CLUSTERDOWN", "UNCERTAIN", "MOVED"}, code) {
				t.Errorf("%s on a leader that is cut off: %v, %v", reads[i], r, err)
			}
		}
	}
	expectRefused(func() {
		r := backup.run("BACKUP START")
		for !r.IsError() && !r.Null {
			r = backup.do("BACKUP", "NEXT")
		}
		if !r.IsError() {
			t.Error("a backup of a write that may be lost was completed")
		}
	})
	if r, err := writer.Read(); err != nil || !strings.HasPrefix(r.Text, "UNCERTAIN ") {
		t.Errorf("the write got %v, %v", r, err)
	}
	dial(t, s.writer(s.without(leader))).run("SET other changed")
	expectRefused(func() {})
	if r := checker.do("EXEC"); !r.IsError() {
		t.Errorf("EXEC on a deposed leader, after a watched key changed: %v", r)
	}
	if r := listener.do("PING"); strings.Contains(r.String(), "lost") {
		t.Errorf("a subscriber was told of a write that is lost: %v", r)
	}

	s.network.Heal()
	s.expectSameData()
	watcher.expect("READONLY\nGET k => $\"kept\"\nEXISTS {k}lost => :0")

	// With no leader to say what is committed, a node that starts has nothing to serve.
	for _, node := range s.nodes {
		node.Kill()
	}
	check(t, leader.Start())
	expectRefused(func() {})
}

func TestFaultlessHandOverLeavesNoDoubt(t *testing.T) {
	t.Parallel()
	s := newFaultyShard(t, 3, steady...)
	s.endure(func() {
		s.timeOutage("the leader hands over", s.nodes, func() { dial(t, s.leader()).run("CLUSTER HANDOVER") })
	})
	if s.unknown > 0 || slices.ContainsFunc(s.nodes, func(node *harness.Server) bool { return strings.Contains(node.Log(), "Reloading") }) {
		t.Errorf("%d writes were left in doubt, or a node had to reload its data", s.unknown)
	}

	// Nor does a leader whose followers have frozen hang when it is stopped.
	leader := s.leader()
	c := dial(t, leader)
	for _, follower := range s.without(leader) {
		check(t, syscall.Kill(follower.PID(), syscall.SIGSTOP))
	}
	c.write(frame("SET", "k", "v"))
	check(t, leader.Stop())
}

func TestFaultyFollowerLetsLogAndMemoryLevelOff(t *testing.T) {
	if os.Getenv("SKETCHDB_FAULT_ROUNDS") == "" {
		t.Skip("writes 2 GiB; set SKETCHDB_FAULT_ROUNDS")
	}
	s := newFaultyShard(t, 3, "--cluster-election-timeout", "3000")
	leader := s.leader()
	down := s.without(leader)[0]
	down.Kill()
	c, value := dial(t, leader), noise(1, 1<<20)
	var disk, memory [2]int64 // the most in each half
	for i := range 2048 {
		if c.ok("SET", "k"+itoa(i%8), value); i%32 == 0 {
			peak, err := leader.PeakResident()
			check(t, err)
			disk[i/1024], memory[i/1024] = max(disk[i/1024], diskUse(t, leader.Dir())), peak
		}
	}
	t.Logf("after 1 and 2 GiB, the leader's peak use of disk is %d and %d MiB, and of memory %d and %d MiB", disk[0]>>20, disk[1]>>20, memory[0]>>20, memory[1]>>20)
	if disk[1] > 768<<20 || memory[1] > 2*memory[0] {
		t.Error("that does not level off")
	}

	// Writes now depend on the follower that was away, which needs a snapshot.
	check(t, down.Start())
	began, other := time.Now(), s.without(leader, down)[0]
	other.Kill()
	s.writer(s.without(other))
	t.Logf("writes resume in %v", time.Since(began))
	expectSameData(t, s.without(other))
}
