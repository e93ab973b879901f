package tests

import (
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/internal/rdb"
	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

func TestStringPayloadsCrossToRedisAndBack(t *testing.T) {
	t.Parallel()
	redis, ours := dial(t, harness.Redis(t)), fresh(t)
	for _, pair := range [][2]conn{{redis, ours}, {ours, redis}} {
		from, to := pair[0], pair[1]
		from.run("FLUSHALL")
		from.ok(with(elements("u", 0, 300), "PFADD", "sparse")...)
		from.ok(with(elements("u", 0, 9000), "PFADD", "dense")...)
		values := []string{"", "0", "-0", "007", "-129", "70000", "2147483648", strings.Join(elements("\x00user", 0, 9000), "")}
		for _, n := range []int{63, 64, 16383, 16384, 1 << 20} {
			values = append(values, strings.Repeat("a", n))
		}
		for i, value := range values {
			from.ok("SET", itoa(i), value)
		}
		for _, key := range from.run("KEYS *").Elems {
			to.ok("RESTORE", key.Text, "0", from.ok("DUMP", key.Text).Text, "REPLACE")
			if got, want := to.ok("GET", key.Text).Text, from.ok("GET", key.Text).Text; got != want {
				t.Errorf("%s = %.60q, want %.60q", key.Text, got, want)
			}
		}
	}
}

func TestEveryTypeSurvivesDumpRestoreAndRestart(t *testing.T) {
	t.Parallel()
	server := harness.SketchDB(t)
	from, to := fresh(t), dial(t, server)
	populate(from)
	to.run("PFADDAT window 2020-01-01 replaced")
	to.run("SAVE")
	for _, key := range from.run("KEYS *").Elems {
		to.ok("RESTORE", key.Text, itoa(max(from.ok("PTTL", key.Text).Int, 0)), from.ok("DUMP", key.Text).Text, "REPLACE")
	}
	expectState(t, server, state(from))
	check(t, server.Restart())
	expectState(t, server, state(from)).expect("PFCOUNTRANGE window 2024-05-01 2024-05-03 => :3")
}

func TestRefusedPayloadChangesNothing(t *testing.T) {
	t.Parallel()
	redis, c := dial(t, harness.Redis(t)), fresh(t)
	redis.run("HSET h a b")
	c.run("PFADDAT k 2024-05-01 a b")
	window, before := c.run("DUMP k").Text, state(c)
	for payload, want := range map[string]string{
		redis.run("DUMP h").Text:                              "holds a Redis hash",
		window[:len(window)-1]:                                "checksum",
		string(rdb.Seal([]byte(window[:len(window)-12]))):     "Bad data format",
		string(rdb.Seal([]byte("S\x02"))):                     "upgrade",
		string(rdb.Seal([]byte("\x00\xc3\x02\x7f\xff\x00a"))): "Bad data format",
	} {
		if r := c.do("RESTORE", "k", "0", payload, "REPLACE"); !r.IsError() || !strings.Contains(r.Text, want) {
			t.Errorf("%q: %v, want %q", payload, r, want)
		}
	}
	if r := c.do("RESTORE", "k", "9223372036854775807", window, "REPLACE"); !r.IsError() {
		t.Errorf("a TTL past the end of time: %v", r)
	}
	if state(c) != before {
		t.Error("a refused RESTORE changed the key")
	}
	if r := redis.do("RESTORE", "k", "0", window); r.Text != "ERR Bad data format" {
		t.Errorf("Redis answered a windowed key with %v", r)
	}
}

func TestRestoreReadsStringsOfLaterRedis(t *testing.T) {
	t.Parallel()
	fresh(t).expect(`
		RESTORE k 0 "\x00\x05\x68\x65\x6c\x6c\x6f\x0c\x00\xa8\x04\xeb\xb6\x9f\x1e\xbe\x43"
		GET k => $"hello"`)
}
