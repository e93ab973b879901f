package tests

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

type registerCall struct {
	command string
	value   int64 // of SET
}

type registerReply struct {
	value   int64 // a missing key reads as 0
	unknown bool  // the write may take effect at any later time, or never
}

var registerModel = porcupine.Model{
	Init: func() any { return int64(0) },
	Step: func(state, input, output any) (bool, any) {
		value, call, reply := state.(int64), input.(registerCall), output.(registerReply)
		switch call.command {
		case "SET":
			return true, call.value
		case "INCR":
			value++
		}
		return reply.unknown || reply.value == value, value
	},
}

const (
	registersAtOnce = 3
	firstEventTime  = 1_700_000_040
)

// shardHistory is what the clients of one shard asked and were told.
type shardHistory struct {
	t     *testing.T
	start time.Time
	// Each fault has registers of its own, as the checker's work doubles with
	// every unknown outcome on one.
	era    atomic.Int64
	serial atomic.Int64

	mu        sync.Mutex
	registers map[string][]porcupine.Operation
	events    []int64 // the times of acknowledged PFADDATs, each alone in its bucket
	unknown   int
}

func (h *shardHistory) register(i int) string { return fmt.Sprint("register:", h.era.Load(), ":", i) }

// caller is a client that goes where it is sent, unless it is pinned.
type caller struct {
	*shardHistory
	addr   string
	pinned bool
	client *harness.Client
}

func (c *caller) hangUp() {
	if c.client != nil {
		c.client.Close()
		c.client = nil
	}
}

// send tells a command that took effect from one that may have, and from one
// that was refused.
func (c *caller) send(args ...string) (reply harness.Reply, done, unknown bool) {
	var err error
	if c.client == nil {
		if c.client, err = harness.Dial(c.addr); err != nil {
			return reply, false, false
		}
	}
	if reply, err = c.client.Do(args...); err != nil {
		c.hangUp()
		return reply, false, true
	}
	if !reply.IsError() {
		return reply, true, false
	}
	switch words := strings.Fields(reply.Text); {
	case words[0] == "UNCERTAIN":
		return reply, false, true
	case words[0] == "MOVED" && !c.pinned:
		c.hangUp()
		c.addr = words[2]
	case words[0] != "MOVED" && words[0] != "CLUSTERDOWN" && !strings.Contains(reply.Text, "shutting down"):
		c.t.Errorf("%s: %v", args, reply)
	}
	return reply, false, false
}

func (c *caller) call(command, key string) bool {
	call, args := registerCall{command: command}, []string{command, key}
	if command == "SET" {
		call.value = c.serial.Add(1) << 20
		args = append(args, itoa(call.value))
	}
	began := int64(time.Since(c.start))
	reply, done, unknown := c.send(args...)
	ended := int64(time.Since(c.start))
	if !done && (!unknown || command == "GET") {
		return false
	}
	value, _ := strconv.ParseInt(reply.Text, 10, 64)
	c.mu.Lock()
	defer c.mu.Unlock()
	if unknown {
		ended = math.MaxInt64
		c.unknown++
	}
	c.registers[key] = append(c.registers[key], porcupine.Operation{Input: call, Call: began, Output: registerReply{value, unknown}, Return: ended})
	return done
}

func (c *caller) addEvent() bool {
	at := firstEventTime + 60*c.serial.Add(1)
	_, done, _ := c.send("PFADDAT", "events", itoa(at), "e"+itoa(at))
	if done {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.events = append(c.events, at)
	}
	return done
}

// load runs clients until stop is called: some that roam and write, and a reader
// that stays with each node whatever becomes of it.
func (h *shardHistory) load(nodes []*harness.Server) (stop func()) {
	var stopped atomic.Bool
	var running sync.WaitGroup
	for i := range len(nodes) + 5 {
		c, random := &caller{shardHistory: h, addr: nodes[i%len(nodes)].Addr(), pinned: i < len(nodes)}, rand.New(rand.NewPCG(uint64(i), 0))
		running.Go(func() {
			defer c.hangUp()
			for !stopped.Load() {
				asked, command := c.addr, "GET"
				if !c.pinned {
					command = oneOf(random, "GET", "SET", "INCR", "INCR", "INCR", "PFADDAT", "PFADDAT")
				}
				if command == "PFADDAT" && c.addEvent() || command != "PFADDAT" && c.call(command, h.register(random.IntN(registersAtOnce))) {
					continue
				}
				if !c.pinned && c.addr == asked {
					c.hangUp()
					c.addr = nodes[random.IntN(len(nodes))].Addr()
				}
				time.Sleep(10 * time.Millisecond)
			}
		})
	}
	return sync.OnceFunc(func() {
		stopped.Store(true)
		running.Wait()
	})
}

// verify reads everything once more, and checks the whole history.
func (h *shardHistory) verify(leader func() *harness.Server) {
	h.t.Helper()
	last, calls := &caller{shardHistory: h, addr: leader().Addr()}, 0
	defer last.hangUp()
	for key := range h.registers {
		eventually(h.t, "a last read", func() bool { return last.call("GET", key) })
		calls += len(h.registers[key])
		if result := porcupine.CheckOperationsTimeout(registerModel, h.registers[key], harness.Patience); result != porcupine.Ok {
			h.t.Fatalf("the history of %s, %d calls, is not shown to be linearizable: %s", key, len(h.registers[key]), result)
		}
	}
	var counts []harness.Reply
	eventually(h.t, "the counts", func() bool {
		c, failed := dial(h.t, leader()), false
		counts = nil
		for i := 0; i < len(h.events) && !failed; i++ {
			if c.Queue("PFCOUNTRANGE", "events", itoa(h.events[i]), itoa(h.events[i]+1)); i%1000 == 999 || i == len(h.events)-1 {
				replies, err := c.FlushOK()
				counts, failed = append(counts, replies...), err != nil
			}
		}
		return !failed
	})
	for i, count := range counts {
		if count.Int != 1 {
			h.t.Fatalf("the acknowledged event at %d counts as %v", h.events[i], count)
		}
	}
	if len(counts) == 0 {
		h.t.Error("no PFADDAT was acknowledged")
	}
	h.t.Logf("%d calls, %d of unknown outcome, are linearizable; %d acknowledged events are counted", calls, h.unknown, len(counts))
}

func TestFaultCheckerTellsGoodHistoriesFromBad(t *testing.T) {
	t.Parallel()
	known := func(command string, value, at int64) porcupine.Operation {
		return porcupine.Operation{Input: registerCall{command, value}, Call: at, Output: registerReply{value: value}, Return: at + 1}
	}
	maybe := porcupine.Operation{Input: registerCall{command: "INCR"}, Output: registerReply{unknown: true}, Return: math.MaxInt64}
	for name, c := range map[string]struct {
		good  bool
		calls []porcupine.Operation
	}{
		"an unknown write lands late": {true, []porcupine.Operation{maybe, known("GET", 0, 2), known("GET", 1, 4)}},
		"an unknown write is lost":    {true, []porcupine.Operation{maybe, known("INCR", 1, 2), known("GET", 1, 4)}},
		"a write is seen, then lost":  {false, []porcupine.Operation{maybe, known("GET", 1, 2), known("GET", 0, 4)}},
		"a write lands twice":         {false, []porcupine.Operation{maybe, known("GET", 2, 2)}},
		"a read is stale":             {false, []porcupine.Operation{known("SET", 5, 0), known("INCR", 6, 2), known("GET", 5, 4)}},
	} {
		if porcupine.CheckOperations(registerModel, c.calls) != c.good {
			t.Errorf("%s: linearizable is not %t", name, c.good)
		}
	}
}
