package tests

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/sketchdb/sketchdb/internal/cluster"
	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// faultyShard is a shard to which things happen.
type faultyShard struct {
	*shardHistory
	nodes   []*harness.Server
	network *harness.Network
	outages map[string][]time.Duration
}

// newFaultyShard has quick elections, unless SKETCHDB_FAULT_ROUNDS asks for a
// long run, which has the default settings.
func newFaultyShard(t *testing.T, nodes int, flags ...string) *faultyShard {
	t.Helper()
	if os.Getenv("SKETCHDB_FAULT_ROUNDS") == "" && !harness.Race() {
		flags = append([]string{"--cluster-election-timeout", "200"}, flags...)
	}
	c, network := harness.NewCuttableShard(t, nodes, flags...)
	t.Cleanup(func() {
		for _, node := range c[0] {
			if log := node.Log(); t.Failed() {
				t.Logf("%s ends its log with:\n%s", node.Addr(), log[max(0, len(log)-2500):])
			}
		}
	})
	h := &shardHistory{t: t, start: time.Now(), registers: map[string][]porcupine.Operation{}}
	return &faultyShard{h, c[0], network, map[string][]time.Duration{}}
}

func (s *faultyShard) without(nodes ...*harness.Server) []*harness.Server {
	return slices.DeleteFunc(slices.Clone(s.nodes), func(node *harness.Server) bool { return slices.Contains(nodes, node) })
}

// writer returns the one of some nodes that takes a write, once one does.
func (s *faultyShard) writer(nodes []*harness.Server) *harness.Server {
	s.t.Helper()
	var i int
	eventually(s.t, "a write to succeed", func() bool {
		i = slices.IndexFunc(nodes, func(node *harness.Server) bool {
			c := caller{shardHistory: s.shardHistory, addr: node.Addr()}
			defer c.hangUp()
			return c.call("INCR", s.register(0))
		})
		return i >= 0
	})
	return nodes[i]
}

func (s *faultyShard) leader() *harness.Server { return s.writer(s.nodes) }

func (s *faultyShard) members(node *harness.Server) []cluster.NodeView {
	c := dial(s.t, node)
	defer c.Close()
	var view cluster.View
	check(s.t, json.Unmarshal([]byte(c.run("CLUSTER VIEW").Text), &view))
	return view.Shards[0].Nodes
}

// awaitWhole waits until every node votes and has what the leader had at the call.
func (s *faultyShard) awaitWhole() {
	s.t.Helper()
	applied := s.members(s.leader())[0].Applied
	eventually(s.t, "every node to catch up", func() bool {
		members := s.members(s.leader())
		return len(members) == len(s.nodes) && !slices.ContainsFunc(members, func(m cluster.NodeView) bool { return !m.Up || m.Learner || m.Applied < applied })
	})
}

// minority is the leader and as many others as the shard can lose.
func (s *faultyShard) minority() []*harness.Server {
	leader := s.leader()
	return append(s.without(leader)[:len(s.nodes)/2-1], leader)
}

func (s *faultyShard) timeOutage(name string, survivors []*harness.Server, cause func()) {
	began := time.Now()
	cause()
	s.writer(survivors)
	s.outages[name] = append(s.outages[name], time.Since(began))
}

func (s *faultyShard) kill(name string, victims, survivors []*harness.Server) {
	s.timeOutage(name, survivors, func() {
		for _, node := range victims {
			check(s.t, syscall.Kill(node.PID(), syscall.SIGKILL))
		}
		for _, node := range victims {
			if node.Kill(); slices.Contains(survivors, node) {
				check(s.t, node.Start())
			}
		}
	})
}

func (s *faultyShard) killLeader() {
	victims := s.minority()
	s.kill("the leader is killed", victims, s.without(victims...))
	for _, node := range victims {
		check(s.t, node.Start())
	}
}

func (s *faultyShard) killAll() { s.kill("all are killed and restarted", s.nodes, s.nodes) }

func (s *faultyShard) cutOffLeader() {
	victims := s.minority()
	s.timeOutage("the leader is cut off", s.without(victims...), func() { s.network.Cut(victims...) })
	s.network.Heal()
}

// pauseLeader has reads waiting for a leader when it wakes, unaware of its successor.
func (s *faultyShard) pauseLeader() {
	leader := s.leader()
	readers := make([]caller, 8)
	for i := range readers {
		readers[i] = caller{shardHistory: s.shardHistory, addr: leader.Addr()}
		readers[i].send("PING")
		defer readers[i].hangUp()
	}
	defer func() { _ = syscall.Kill(leader.PID(), syscall.SIGCONT) }() // after a failure too
	s.timeOutage("the leader is paused", s.without(leader), func() { check(s.t, syscall.Kill(leader.PID(), syscall.SIGSTOP)) })
	var reading sync.WaitGroup
	for i := range readers {
		reading.Go(func() { readers[i].call("GET", s.register(0)) })
	}
	s.writer(s.without(leader))
	check(s.t, syscall.Kill(leader.PID(), syscall.SIGCONT))
	reading.Wait()
}

func (s *faultyShard) stopLeader() {
	leader := s.leader()
	s.timeOutage("the leader shuts down", s.without(leader), func() { check(s.t, leader.Stop()) })
	check(s.t, leader.Start())
}

// wipeLeader proves that the node comes back by a snapshot: it has one, though
// the shard has written too little for it to take its own.
func (s *faultyShard) wipeLeader() {
	eventually(s.t, "more entries than a snapshot leaves", func() bool { return s.members(s.leader())[0].Applied > 1200 })
	victim := s.leader()
	for _, node := range s.without(victim) {
		c := dial(s.t, node)
		eventually(s.t, "a snapshot", func() bool { return !c.do("SAVE").IsError() })
	}
	victim.Kill()
	check(s.t, os.RemoveAll(victim.Dir()))
	check(s.t, victim.Start())
	id := dial(s.t, victim).run("CLUSTER MYID").Text
	eventually(s.t, "the wiped node to get its vote", func() bool {
		return slices.ContainsFunc(s.members(s.leader()), func(m cluster.NodeView) bool { return m.ID == id && !m.Learner })
	})
	if found, _ := filepath.Glob(filepath.Join(victim.Dir(), "raft-snapshot-*")); len(found) == 0 {
		s.t.Error("the wiped node was sent no snapshot")
	}
}

// endure causes faults under load, SKETCHDB_FAULT_ROUNDS times each.
func (s *faultyShard) endure(faults ...func()) {
	dial(s.t, s.leader()).do("PFRESERVE", "events", "BUCKET", "1m")
	stop := s.load(s.nodes)
	defer stop()
	for range numberFromEnv(s.t, "SKETCHDB_FAULT_ROUNDS", "1") {
		for _, fault := range faults {
			served := s.serial.Load()
			eventually(s.t, "some load", func() bool { return s.serial.Load() > served+50 })
			fault()
			s.awaitWhole()
			s.era.Add(1)
		}
	}
	stop()
	s.verify(s.leader)
	s.expectSameData()
	for name, times := range s.outages {
		slices.Sort(times)
		s.t.Logf("%s, %d times: writes resume in %v (median), %v (most)", name, len(times),
			times[len(times)/2].Round(time.Millisecond), times[len(times)-1].Round(time.Millisecond))
	}
}

func TestFaultsOfThreeNodes(t *testing.T) {
	t.Parallel()
	s := newFaultyShard(t, 3)
	s.endure(s.killLeader, s.cutOffLeader, s.pauseLeader, s.wipeLeader, s.killAll, s.stopLeader)
}

func TestFaultsOfFiveNodes(t *testing.T) {
	t.Parallel()
	s := newFaultyShard(t, 5)
	s.endure(s.killLeader, s.cutOffLeader)
}

// Taking a wiped node back is several changes of members, and the lead may move
// between any two.
func TestFaultyRejoinOutlastsItsLeader(t *testing.T) {
	t.Parallel()
	s := newFaultyShard(t, 3)
	for range numberFromEnv(t, "SKETCHDB_FAULT_ROUNDS", "1") {
		victim := s.without(s.leader())[0]
		old := dial(t, victim).run("CLUSTER MYID").Text
		victim.Kill()
		check(t, os.RemoveAll(victim.Dir()))
		check(t, victim.Start())
		survivors := s.without(victim)
		eventually(t, "the old member to go", func() bool {
			leader := s.writer(survivors)
			c := dial(t, leader)
			defer c.Close()
			c.do("CLUSTER", "HANDOVER")
			return !slices.ContainsFunc(s.members(leader), func(m cluster.NodeView) bool { return m.ID == old })
		})
		s.awaitWhole()
	}
}
