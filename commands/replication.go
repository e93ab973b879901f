package commands

import (
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/sketchdb/sketchdb/internal/cluster"
)

// These describe a shard in the terms of Redis's replication. An offset is a
// position in the shard's log.

// waitPoll is how often WAIT looks for news of the followers.
const waitPoll = 10 * time.Millisecond

// standing is a node's place in its shard. A single server's is zero.
type standing struct {
	offset    int64
	leader    *cluster.NodeView  // if one is known
	followers []cluster.NodeView // that are up, if this node leads
	voters    int
}

func (e *Engine) standing() (st standing) {
	if e.node == nil || !e.node.View().Joined() {
		return st
	}
	view := e.node.View()
	shard := &view.Shards[view.Shard]
	st.leader = shard.Leader()
	for _, node := range shard.Nodes {
		if st.voters += pick(node.Learner, 0, 1); node.ID == view.ID {
			st.offset = int64(node.Applied)
		} else if node.Up && e.node.Reign() != 0 {
			st.followers = append(st.followers, node)
		}
	}
	return st
}

// follows reports whether this is a node of a cluster that does not lead.
func (e *Engine) follows() bool {
	return e.node != nil && e.node.Reign() == 0 && e.node.View().Joined()
}

func (st standing) leaderAddress() (host string, port int64) {
	if st.leader == nil {
		return "", 0
	}
	return splitAddress(st.leader.Address)
}

func role(s *Session, _ [][]byte) error {
	st := s.engine.standing()
	if s.engine.follows() {
		host, port := st.leaderAddress()
		s.out.Array(5)
		s.out.String("slave")
		s.out.String(host)
		s.out.Int(port)
		s.out.String(pick(st.leader != nil, "connected", "connecting"))
		s.out.Int(st.offset)
		return nil
	}
	s.out.Array(3)
	s.out.String("master")
	s.out.Int(st.offset)
	s.out.Array(len(st.followers))
	for _, node := range st.followers {
		host, port := splitAddress(node.Address)
		s.out.Strings([]string{host, strconv.FormatInt(port, 10), strconv.FormatUint(node.Applied, 10)})
	}
	return nil
}

func infoReplication(s *Session, r *report) {
	st, follows := s.engine.standing(), s.engine.follows()
	r.field("role", pick(follows, "slave", "master"))
	if follows {
		host, port := st.leaderAddress()
		r.field("master_host", host)
		r.field("master_port", port)
		r.field("master_link_status", pick(st.leader != nil, "up", "down"))
		r.field("slave_repl_offset", st.offset)
	}
	r.field("connected_slaves", len(st.followers))
	for i, node := range st.followers {
		host, port := splitAddress(node.Address)
		r.field(fmt.Sprint("slave", i), fmt.Sprintf("ip=%s,port=%d,state=%s,offset=%d", host, port, pick(node.Learner, "send_bulk", "online"), node.Applied))
	}
	r.field("master_failover_state", "no-failover")
	r.field("master_repl_offset", st.offset)
	r.field("repl_backlog_active", false)
}

func wait(s *Session, args [][]byte) error {
	if s.engine.follows() {
		return errors.New("WAIT cannot be used with replica instances.")
	}
	wanted, err := parseInt(args[1])
	if err != nil {
		return err
	}
	timeout, err := parseInt(args[2])
	if err != nil {
		return errors.New("timeout is not an integer or out of range")
	} else if timeout < 0 {
		return errors.New("timeout is negative")
	}
	// No write is acknowledged before a majority has it.
	have := s.engine.standing().voters / 2
	if s.engine.node != nil && !s.atomic && int64(have) < wanted {
		have = max(have, s.awaitFollowers(wanted, timeout))
	}
	s.out.Count(have)
	return nil
}

// awaitFollowers counts those known to have all that is written so far. It does
// not wait for any that are down, so it ends even with no timeout.
func (s *Session) awaitFollowers(wanted, timeoutMillis int64) (have int) {
	s.tx.Unlock()
	node, started := s.engine.node, time.Now()
	reign := node.Reign()
	if reign == 0 || node.Confirm(reign) != nil {
		return 0
	}
	// The next view may already be in the making, but the one after is current.
	view, stale, target := node.View(), 2, int64(0)
	for s.engine.alive.Err() == nil && (timeoutMillis == 0 || time.Since(started).Milliseconds() < timeoutMillis) {
		time.Sleep(waitPoll)
		if latest := node.View(); latest != view && stale > 0 {
			view, stale, target = latest, stale-1, s.engine.standing().offset
		}
		st := s.engine.standing()
		if node.Reign() != reign {
			break
		}
		have = 0
		for _, follower := range st.followers {
			have += pick(stale == 0 && int64(follower.Applied) >= target, 1, 0)
		}
		if int64(have) >= wanted || have == len(st.followers) {
			break
		}
	}
	return have
}
