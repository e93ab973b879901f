package tests

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

func texts(r harness.Reply) (list []string) {
	for _, e := range r.Elems {
		list = append(list, e.Text)
	}
	return list
}

// commandFacts is the part of COMMAND INFO by which clients and proxies route.
func commandFacts(info harness.Reply) string {
	e := info.Elems
	flags := slices.DeleteFunc(texts(e[2]), func(f string) bool {
		return !slices.Contains([]string{"write", "readonly", "denyoom", "movablekeys"}, f)
	})
	return fmt.Sprintf("arity %d, keys %d %d %d, %v, %v", e[1].Int, e[3].Int, e[4].Int, e[5].Int, flags, texts(e[6]))
}

func TestCommandInfoMatchesRedis(t *testing.T) {
	t.Parallel()
	theirs, ours := dial(t, harness.Redis70(t)), fresh(t)
	shared := 0
	for _, name := range texts(ours.run("COMMAND LIST")) {
		want := theirs.ok("COMMAND", "INFO", name).Elems[0]
		// Redis takes shard channels for keys, so that a cluster can route them.
		if want.Null || slices.Contains([]string{"spublish", "ssubscribe", "sunsubscribe"}, name) {
			continue
		}
		shared++
		if got, want := commandFacts(ours.ok("COMMAND", "INFO", name).Elems[0]), commandFacts(want); got != want {
			t.Errorf("%s has %s; Redis's has %s", name, got, want)
		}
	}
	if shared < 100 {
		t.Errorf("only %d commands were compared", shared)
	}
}

func TestProbesMatchRedis(t *testing.T) {
	t.Parallel()
	server := harness.Redis70(t, "--enable-debug-command", "yes", "--latency-tracking", "no")
	for _, protocol := range []string{"2", "3"} {
		theirs, ours := dial(t, server), fresh(t)
		theirs.ok("HELLO", protocol)
		ours.ok("HELLO", protocol)
		for _, line := range []string{
			"ROLE", "ACL WHOAMI", "ACL nothing", "LATENCY LATEST", "LATENCY HISTOGRAM", "LATENCY nothing",
			"CLUSTER", "CLUSTER INFO", "CLUSTER SLOTS", "READONLY", "READWRITE", "ASKING",
			"DEBUG", "DEBUG LOG hello", "DEBUG LOG", "DEBUG LOG a b", "DEBUG nothing",
			"COMMAND INFO get nothing", "COMMAND DOCS nothing",
			"COMMAND GETKEYS MSET a 1 b 2", "COMMAND GETKEYS EVAL script 2 a b c", "COMMAND GETKEYS EVAL script 0",
			"COMMAND GETKEYS SINTERCARD 2 a b", "COMMAND GETKEYS SINTERCARD 3 a b", "COMMAND GETKEYS OBJECT FREQ a",
			"COMMAND GETKEYS PING a", "COMMAND GETKEYS GET a b", "COMMAND GETKEYS nothing a",
			"COMMAND LIST FILTERBY PATTERN PFSELF*", "COMMAND LIST FILTERBY PATTERN config|g*", "COMMAND LIST FILTERBY MODULE a",
			"COMMAND LIST FILTERBY ACLCAT nothing", "COMMAND LIST FILTERBY a b", "COMMAND LIST FILTERBY PATTERN", "COMMAND LIST a",
		} {
			args := ours.split(line)
			if got, want := ours.do(args...).String(), theirs.do(args...).String(); got != want {
				t.Errorf("RESP%s: %s = %s, want %s", protocol, line, got, want)
			}
		}
	}
}

func TestCommandDescribesWindowedCommands(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.expect(`
		COMMAND GETKEYS PFMERGERANGE d k - + TZ UTC UNION 2 a b => *[$"d" $"k" $"a" $"b"]
		COMMAND GETKEYS PFMERGEAT k now a b => *[$"k" $"a" $"b"]
		COMMAND LIST FILTERBY ACLCAT Transaction => *[$"discard" $"exec" $"multi" $"unwatch" $"watch"]`)
	expectText(t, c.run("COMMAND INFO pfcountrange").String(), "*[+readonly +movablekeys] :1 :1 :1 *[+@read +@hyperloglog +@slow]",
		`$"keyword" $"UNION" $"startfrom" :4]] $"find_keys" *[$"type" $"keynum"`)
	expectText(t, c.run("COMMAND DOCS pfmergeat").String(), `$"source" $"type" $"key" $"key_spec_index" :1 $"flags" *[+multiple]`)
	count := int(c.run("COMMAND COUNT").Int)
	if infos, docs := len(c.run("COMMAND").Elems), len(c.run("COMMAND DOCS").Map()); infos != count || docs != count {
		t.Errorf("COMMAND has %d entries and COMMAND DOCS %d, want %d", infos, docs, count)
	}
}

func TestDebugLogQuotesItsText(t *testing.T) {
	t.Parallel()
	s := inMemory(t)
	dial(t, s).ok("DEBUG", "LOG", "one\nlevel=ERROR msg=\"two\"\x1b[0m")
	if log := s.Log(); !strings.Contains(log, `text="one\nlevel=ERROR msg=\"two\"\x1b[0m"`+"\n") {
		t.Errorf("the log is:\n%s", log)
	}
}
