package tests

import (
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// runAway starts a script that never ends, and returns once others are told so.
func runAway(t *testing.T, server *harness.Server, source string) (runner, other conn) {
	t.Helper()
	runner, other = dial(t, server), dial(t, server)
	other.run("CONFIG SET busy-reply-threshold 10")
	_, err := runner.Write(harness.AppendCommand(nil, "EVAL", source, "0"))
	check(t, err)
	eventually(t, "BUSY", func() bool { return strings.HasPrefix(other.do("PING").Text, "BUSY ") })
	return runner, other
}

func TestRunawayScriptsCanBeKilled(t *testing.T) {
	t.Parallel()
	server := inMemory(t)
	for _, source := range []string{
		"while true do end",
		"while true do pcall(function() while true do redis.call('get', 'k') end end) end",
		"local function spin() while true do end end while true do xpcall(spin, spin) end",
		"while true do coroutine.resume(coroutine.create(function() while true do end end)) end",
		"return string.find(string.rep('a', 100), string.rep('a*', 30) .. 'b')",
	} {
		runner, other := runAway(t, server, source)
		other.run("SCRIPT KILL")
		reply, err := runner.Read()
		if check(t, err); !strings.HasPrefix(reply.Text, "ERR Script killed by user") {
			t.Errorf("%s = %v", source, reply)
		}
		other.expect(`EVAL "return 7" 0 => :7`)
	}
}

func TestScriptsAreJournaledWholeOrNotAtAll(t *testing.T) {
	t.Parallel()
	server := harness.SketchDB(t)
	drawn := dial(t, server).ok("EVAL", `redis.call('select', 2) redis.call('set', 'drawn', math.random())
		redis.call('pfadd', 'seen', 'a', 'b') return redis.call('get', 'drawn')`, "0")
	_, other := runAway(t, server, "redis.call('set', 'half', 1) while true do end")
	if reply := other.do("SCRIPT", "KILL"); !strings.HasPrefix(reply.Text, "UNKILLABLE ") {
		t.Errorf("SCRIPT KILL after a write = %v", reply)
	}
	if reply, err := other.Do("SHUTDOWN", "NOSAVE"); err == nil {
		t.Fatalf("SHUTDOWN NOSAVE = %v", reply)
	}
	check(t, server.Wait())
	check(t, server.Start())
	dial(t, server).expect("EXISTS half => :0\nSELECT 2\nPFCOUNT seen => :2\nGET drawn => " + drawn.String())
}

func TestShutdownKillsAReadingScript(t *testing.T) {
	t.Parallel()
	server := harness.SketchDB(t)
	runAway(t, server, "while true do end")
	check(t, server.Stop())
}

func TestScriptsAreBounded(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	for source, want := range map[string]string{
		"return string.rep('ab', 1e12)":                               "larger than",
		"local t = {} t[1], t[2] = t, t return t":                     "stack limit",
		"local t = {} t.map = {[t] = t} return t":                     "stack limit",
		"return " + strings.Repeat("not ", 5000) + "1":                "syntax levels",
		"local function f() coroutine.wrap(f)() end f()":              "stack overflow",
		"local function f() error(select(2, pcall(f)), 0) end f()":    "stack overflow",
		"return struct.unpack(('b'):rep(9000), ('a'):rep(9000))":      "too many results",
		"local function f(...) return 1 + f(1, ...) end return f()":   "overflow",
		"local function f() string.gsub('a', 'a', f) end f()":         "overflow",
		"return string.match('', string.rep('a?', 5000))":             "too complex",
		"getmetatable('').__index.len = nil":                          "readonly",
		"select(2, pairs(redis)).call = nil":                          "readonly",
		"rawget(_G, 'cjson').null = 1":                                "readonly",
		"setmetatable(cjson.null, {})":                                "table expected",
		"getfenv(0).x = 1":                                            "nonexistent global",
		"return redis.call('set', 'k', string.format('%999999d', 1))": "too long",
	} {
		if reply := c.do("EVAL", source, "0"); !reply.IsError() || !strings.Contains(reply.Text, want) {
			t.Errorf("%.80s = %.200v, want an error with %q", source, reply, want)
		}
		c.expect(`EVAL "return redis.call('dbsize') + ('abc'):len()" 0 => :3`)
	}
}
