package tests

import (
	"strconv"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

func (c conn) usedMemory() int64 {
	c.t.Helper()
	info, err := c.Info("memory")
	check(c.t, err)
	used, err := strconv.ParseInt(info["used_memory"], 10, 64)
	check(c.t, err)
	return used
}

func TestEvictionPolicies(t *testing.T) {
	t.Parallel()
	value := strings.Repeat("v", 1000)
	hot := elements("hot", 0, 100)
	for policy, want := range map[string]struct{ keepsHot, keepsLasting bool }{
		"allkeys-lru": {true, false}, "allkeys-lfu": {true, false}, "allkeys-random": {false, false},
		"volatile-lru": {true, true}, "volatile-lfu": {true, true}, "volatile-random": {false, true}, "volatile-ttl": {true, true},
	} {
		t.Run(policy, func(t *testing.T) {
			t.Parallel()
			c := fresh(t, "--maxmemory-policy", policy)
			lasting := elements("lasting", 0, 100)
			for i := range 100 {
				c.Queue("PFADDAT", "history"+itoa(i), "1000", "a")
				c.Queue("SET", lasting[i], value)
				c.Queue("SET", hot[i], value, "EX", "900000")
			}
			c.flush()
			limit := c.usedMemory() + 2<<20
			c.ok("CONFIG", "SET", "maxmemory", itoa(limit))
			for round := range 60 {
				// Recency has a resolution of 10 ms.
				tick := c.run("TIME").Elems[1].Text
				eventually(t, "the clock to move", func() bool { return micros(t, c.run("TIME").Elems[1].Text)/1e4 != micros(t, tick)/1e4 })
				for i := range 200 {
					c.Queue("SET", "cold"+itoa(round*200+i), value, "EX", "10000")
				}
				c.Queue(with(hot, "TOUCH")...)
				c.flush()
			}
			eventually(t, "memory to fit", func() bool { return c.usedMemory() <= limit })
			if n := c.ok(with(elements("history", 0, 100), "EXISTS")...).Int; n != 100 {
				t.Errorf("%d of 100 windowed keys are left", n)
			}
			if n := c.ok(with(hot, "EXISTS")...).Int; want.keepsHot && n < 90 || !want.keepsHot && n > 50 {
				t.Errorf("%d of 100 hot keys are left", n)
			}
			if n := c.ok(with(lasting, "EXISTS")...).Int; want.keepsLasting != (n == 100) && policy != "allkeys-lfu" {
				t.Errorf("%d of 100 keys with no TTL are left", n)
			}
		})
	}
}

func micros(t *testing.T, text string) int {
	n, err := strconv.Atoi(text)
	check(t, err)
	return n
}

func TestHistoryIsRefusedRatherThanEvicted(t *testing.T) {
	t.Parallel()
	server := harness.SketchDB(t, "--maxmemory-policy", "allkeys-lru")
	c := dial(t, server)
	c.expect("PFADDAT kept 60 a\nPFADDAT cached 60 a\nEXPIRE cached 10000\nSET plain v\nCONFIG SET maxmemory 1")
	if reply := c.do("PFADDAT", "kept", "60", "b"); !strings.HasPrefix(reply.Text, "OOM") {
		t.Errorf("an add past the limit gave %v", reply)
	}
	server.Kill()
	check(t, server.Start())
	dial(t, server).expect("DBSIZE => :1\nPFCOUNT kept => :1")
}
