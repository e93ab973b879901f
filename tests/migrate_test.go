package tests

import (
	"bytes"
	"fmt"
	"math"
	"net"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tidwall/redcon"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

type migration struct {
	t              *testing.T
	from, to       string
	source, target conn
}

func newMigration(t *testing.T, targetFlags ...string) migration {
	t.Parallel()
	source, target := harness.Redis(t), inMemory(t, targetFlags...)
	return migration{t, "redis://" + source.Addr(), target.Addr(), dial(t, source), dial(t, target)}
}

func (m migration) command(flags ...string) *exec.Cmd {
	binary, err := harness.Binary()
	check(m.t, err)
	return exec.CommandContext(m.t.Context(), binary, with(flags, "migrate", "--from", m.from, "--to", m.to)...)
}

func (m migration) run(status int, flags ...string) string {
	m.t.Helper()
	cmd := m.command(flags...)
	output, err := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != status {
		m.t.Fatalf("%v: %v, want status %d:\n%s", flags, err, status, output)
	}
	return string(output)
}

func (m migration) expectSame(args ...string) {
	m.t.Helper()
	got, want := m.target.ok(args...), m.source.ok(args...)
	if args[0] == "SMEMBERS" || args[0] == "HGETALL" {
		for _, r := range []harness.Reply{got, want} {
			slices.SortFunc(r.Elems, func(a, b harness.Reply) int { return strings.Compare(a.Text, b.Text) })
		}
	}
	for i := 1; args[0] == "ZRANGE" && i < len(want.Elems); i += 2 { // Redis 7.2 prints fewer digits
		score, err := strconv.ParseFloat(want.Elems[i].Text, 64)
		if check(m.t, err); !math.IsInf(score, 0) {
			want.Elems[i].Text = fmt.Sprintf("%.17g", score)
		}
	}
	if got.String() != want.String() {
		m.t.Errorf("%q = %.200s, want %.200s", args, got, want)
	}
}

func TestMigrateCopiesEveryType(t *testing.T) {
	m := newMigration(t)
	sizes := []int{2, 512, 3000}
	for _, n := range sizes {
		items := elements("\xff\x00", 0, n)
		m.source.ok(with(items, "RPUSH", "list"+itoa(n))...)
		m.source.ok(with(items, "SADD", "set"+itoa(n))...)
		m.source.ok(with(items, "HSET", "hash"+itoa(n))...)
		m.source.ok(with(items, "PFADD", "hll"+itoa(n))...)
		m.source.ok(with(elements("0.1", 0, n), "ZADD", "zset"+itoa(n))...)
	}
	m.source.ok(with(elements("k", 0, 2000), "MSET")...)
	m.source.expect(`
		SET "\xff\r\n" "" EX 5000
		EXPIRE list3000 5000
		ZADD zset2 -inf low
		XADD "a\nstream" * a 1
		SELECT 3
		SET other 3
		SELECT 0`)
	changes := m.source.infoInt("persistence", "rdb_changes_since_last_save")
	for _, c := range [][]string{{"1017 copied, 0 merged"}, {"0 copied, 3 merged"}, {"1014 copied, 3 merged", "--replace"}} {
		expectText(t, m.run(0, c[1:]...), c[0], `skipped "a\nstream" (db 0): the type stream`)
		for _, n := range sizes {
			m.expectSame("LRANGE", "list"+itoa(n), "0", "-1")
			m.expectSame("SMEMBERS", "set"+itoa(n))
			m.expectSame("HGETALL", "hash"+itoa(n))
			m.expectSame("ZRANGE", "zset"+itoa(n), "0", "-1", "WITHSCORES")
			m.expectSame("PFCOUNT", "hll"+itoa(n), "missing")
		}
		for _, name := range []string{"\xff\r\n", "list3000"} {
			if ttl := m.target.ok("TTL", name).Int; ttl < 4000 || ttl > 5000 {
				t.Errorf("TTL %q = %d", name, ttl)
			}
		}
		m.target.expect("TTL set3000 => :-1\nDBSIZE => :1016\nSELECT 3\nGET other => $\"3\"\nSELECT 0")
	}
	if m.source.infoInt("persistence", "rdb_changes_since_last_save") != changes {
		t.Error("the source was written to")
	}
	m.from, m.to = m.from+"/3", "redis://"+m.to+"/5"
	expectText(t, m.run(0), "1 copied")
	m.target.expect("SELECT 5\nKEYS * => *[$\"other\"]")
}

// The source is a mock, since Redis 7.0 has no HEXPIRE. Its replies have the
// shapes of Redis 8.8's and Valkey 9.1's.
func TestMigrateSkipsHashesWhoseFieldsExpire(t *testing.T) {
	t.Parallel()
	for _, counter := range []string{"subexpiry", "keys_with_volatile_items"} {
		replies := map[string]any{
			"INFO":                      "db0:keys=2,expires=0,avg_ttl=0," + counter + "=1\r\n",
			"SCAN 0 MATCH * COUNT 256":  []any{"0", []string{"lasting", "fading"}},
			"TYPE":                      redcon.SimpleString("hash"),
			"PTTL":                      redcon.SimpleInt(-1),
			"HSCAN lasting 0 COUNT 512": []any{"0", []string{"a", "1"}},
			"HSCAN fading 0 COUNT 512":  []any{"7", []string{"a", "1"}},
			"HSCAN fading 7 COUNT 512":  []any{"0", []string{"b", "2", "c", "3"}},
			"HPTTL":                     []redcon.SimpleInt{-1},
			"HPTTL fading FIELDS 2 b c": []redcon.SimpleInt{-1, 5000},
		}
		source, err := net.Listen("tcp", "127.0.0.1:0")
		check(t, err)
		t.Cleanup(func() { source.Close() })
		go func() {
			_ = redcon.Serve(source, func(c redcon.Conn, cmd redcon.Command) {
				reply, ok := replies[string(bytes.Join(cmd.Args, []byte(" ")))]
				if !ok {
					reply = replies[string(cmd.Args[0])]
				}
				c.WriteAny(reply)
			}, nil, nil)
		}()
		target := inMemory(t)
		m := migration{t: t, from: source.Addr().String(), to: target.Addr()}
		expectText(t, m.run(0), `skipped "fading" (db 0): some of its fields have TTLs`, "1 copied")
		dial(t, target).expect(`KEYS * => *[$"lasting"]`)
	}
}

func TestMigrateKeepsNewerData(t *testing.T) {
	m := newMigration(t)
	m.source.expect("SET text old\nPFADD plain a b\nPFADD window a\nSET unmatched 1")
	m.target.expect("SET text new\nPFADD plain b c\nPFADDAT window now x y")
	expectText(t, m.run(0, "--match", "[^u]*"), `"text" (db 0): it exists`, `"window" (db 0): the target has a windowed key`)
	m.target.expect("GET text => $\"new\"\nPFCOUNT plain => :3\nDBSIZE => :3")
	m.run(0, "--replace")
	m.target.expect("GET text => $\"old\"\nPFCOUNT plain => :3\nPFCOUNTRANGE window - + => :2")
}

func TestMigrateAfterInterruption(t *testing.T) {
	m := newMigration(t)
	m.source.ok(with(elements("", 0, 200_000), "RPUSH", "list")...)
	cmd := m.command()
	check(t, cmd.Start())
	eventually(t, "the first piece", func() bool { return m.target.run("DBSIZE").Int > 0 })
	_ = cmd.Process.Kill() // it may have finished
	_ = cmd.Wait()
	if n := m.target.run("LLEN list").Int; n != 0 && n != 200_000 {
		t.Errorf("a list of %d items is visible", n)
	}
	m.target.run("RPUSH sketchdb-migrate:staging:earlier a")
	m.run(0)
	m.target.expect("LLEN list => :200000\nDBSIZE => :1")
}

func TestMigrateFolds(t *testing.T) {
	m := newMigration(t)
	m.source.expect(`
		PFADD dau:2024-02-28 a b
		PFADD dau:2024-02-29 b c d
		PFADD dau:2020-01-01 z
		PFADD dau:2024-02-30 e
		SET dau:2024-03-01 text
		SET other 1`)
	m.target.expect("PFADDAT live 2024-03-05T10:00 x\nPFRESERVE brief KEEP 1d 30d\nPFADD plain a")
	const pattern = "--pattern=dau:%Y-%m-%d"
	expectText(t, m.run(1, pattern, "--key", "plain"), "not a windowed key")
	m.target.expect("DBSIZE => :3")
	for range 2 {
		expectText(t, m.run(0, pattern), "3 folded", `"dau:2024-02-30" (db 0): its name holds no valid date`, "not a valid HyperLogLog")
		m.target.expectMap("PFINFO dau", "bucket=86400 buckets=3")
		m.target.expect("PFCOUNTRANGE dau 2024-02-28 2024-03-01 => :4\nDBSIZE => :5")
	}
	m.run(0, pattern, "--key", "live")
	m.target.expectMap("PFCOUNTRANGE live 2024-02-29T00:00 2024-02-29T00:01 WITHBOUNDS", "count=3 from=1709164800 to=1709251200")
	m.target.expectMap("PFCOUNTRANGE live 2024-03-05T10:00 2024-03-05T10:01 WITHBOUNDS", "count=1 to=1709632860")
	expectText(t, m.run(0, pattern, "--key", "brief"), "2 folded", `skipped "dau:2020-01-01"`)
}

func TestMigrateIntoACluster(t *testing.T) {
	t.Parallel()
	source, c := harness.Redis(t), harness.NewCluster(t, 2, 1)
	m := migration{t: t, from: "redis://" + source.Addr(), to: c[1][0].Addr(), source: dial(t, source)}
	target := managed{c, t}
	for _, name := range []string{"a", "b"} { // one on each shard
		m.source.ok(with(elements("", 0, 1200), "RPUSH", name)...)
		m.source.expect(strings.ReplaceAll("PFADD {N}hll x y\nSET {N}text old EX 5000\nPFADD N:2024-02-28 p q", "N", name))
		target.do("PFADD", "{"+name+"}hll", "z")
		target.do("SET", "{"+name+"}text", "new")
		target.do("SET", "sketchdb-migrate:staging:{"+name+"}", "left behind")
	}
	m.source.expect("SET }odd{} 1\nSELECT 3\nSET other 3\nSELECT 0")
	expectText(t, m.run(1), "database 3", "not allowed in cluster mode")
	m.from += "/0"
	expectText(t, m.run(0, "--replace", "--pattern", "*:%Y-%m-%d", "--key", "dau:*"), "5 copied, 2 merged, 2 folded, 0 skipped")
	for _, name := range []string{"a", "b"} {
		got := fmt.Sprintln(target.do("LLEN", name).Int, target.do("PFCOUNT", "{"+name+"}hll").Int, target.do("GET", "{"+name+"}text").Text,
			target.do("TTL", "{"+name+"}text").Int > 4000, target.do("PFCOUNTRANGE", "dau:"+name, "2024-02-28", "2024-02-29").Int)
		expectPrinted(t, got, "1200 3 old true 2\n")
	}
	if keys := dial(t, c[0][0]).run("DBSIZE").Int + dial(t, c[1][0]).run("DBSIZE").Int; keys != 9 {
		t.Errorf("the cluster has %d keys, want 9", keys)
	}
	c[0][0].Kill()
	expectText(t, m.run(1), "shard 0")
}

func TestMigrateRefusals(t *testing.T) {
	m := newMigration(t)
	m.source.run("SET a 1")
	expectText(t, m.run(1, "--from", m.to), "same server")
	expectText(t, m.run(1, "--from", m.to, "--to", m.from), "not SketchDB")
	cluster := harness.Redis(t, "--cluster-enabled", "yes", "--cluster-port", itoa(freeClusterPort(t)))
	expectText(t, m.run(1, "--from", cluster.Addr()), "cluster node")
	m.source.run("CONFIG SET requirepass right-secret")
	expectText(t, m.run(1), "source needs a password")
	if output := m.run(1, "--from", strings.Replace(m.from, "//", "//:wrong-secret@", 1)); strings.Contains(output, "secret") {
		t.Errorf("a password was printed: %s", output)
	}
	m.from = strings.Replace(m.from, "//", "//default:right-secret@", 1)
	m.target.run("CONFIG SET maxmemory 1 maxmemory-policy noeviction")
	m.source.ok("SET", "a", strings.Repeat("x", 1000))
	m.source.ok("SET", "b", strings.Repeat("x", 1000))
	expectText(t, m.run(1), "failed \"", "OOM")
	m.target.run("CONFIG SET maxmemory 0")
	m.run(0)
	m.target.expect("DBSIZE => :2")
}

func freeClusterPort(t *testing.T) int {
	port, err := harness.FreePort()
	check(t, err)
	return port
}
