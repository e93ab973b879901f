package tests

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

const clusterPassword = "sesame"

var nodeFlags = []string{"--requirepass", clusterPassword, "--http", "127.0.0.1:0"}

// managed is a cluster of two shards of three nodes that have a password.
type managed struct {
	harness.Cluster
	*testing.T
}

// via appends the flags that lead a tool to the cluster.
func (m managed) via(args ...string) []string {
	return append(args, "--addr", m.Cluster[0][1].Addr(), "--password", clusterPassword)
}

// do follows redirections, and waits out an election.
func (m managed) do(args ...string) (reply harness.Reply) {
	m.Helper()
	for shard := range m.Cluster {
		eventually(m.T, "a leader", func() bool {
			leader, _ := leaderAndFollower(m.T, m.Cluster, shard)
			c := dialNode(m.T, leader)
			defer c.Close()
			reply = c.do(args...)
			return !strings.HasPrefix(reply.Text, "CLUSTERDOWN")
		})
		if !strings.HasPrefix(reply.Text, "MOVED") {
			break
		}
	}
	return reply
}

func (m managed) flush() {
	for shard := range m.Cluster {
		leader, _ := leaderAndFollower(m.T, m.Cluster, shard)
		dialNode(m.T, leader).run("FLUSHALL")
	}
}

func TestClusterTools(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 2, 3, nodeFlags...)
	for _, step := range []struct {
		name string
		run  func(managed)
	}{
		{"load every type", loadSamples}, {"load and back up", loadAndBackUp}, {"dashboard", askDashboards},
		{"bad input", refuseBadChanges}, {"import through a failover", importThroughFailover}, {"a shard down", failWithShardDown},
	} {
		t.Run(step.name, func(t *testing.T) { step.run(managed{c, t}) })
	}
}

func loadSamples(m managed) {
	samples, err := filepath.Glob(storedFormats + "/*/backup.bin")
	if err != nil || len(samples) == 0 {
		m.Fatalf("no samples found: %v", err)
	}
	for _, sample := range samples {
		out := expectTool(m.T, "", m.via("cluster", "load", sample)...)
		for line := range strings.Lines(readText(m.T, filepath.Dir(sample), "replies.txt")) {
			command, want, _ := strings.Cut(strings.TrimSpace(line), " => ")
			args, err := splitArgs(command)
			if check(m.T, err); command == "DBSIZE" {
				expectText(m.T, out, "keys: "+want[1:]+"\n")
			} else if args[0] == "EXISTS" { // of keys in several slots
				var found int64
				for _, key := range args[1:] {
					found += m.do("EXISTS", key).Int
				}
				expectPrinted(m.T, ":"+itoa(found), want)
			} else if got := m.do(args...).String(); got != want {
				m.Errorf("%s = %s, want %s", command, got, want)
			}
		}
		expectTool(m.T, "not empty", m.via("cluster", "load", sample)...)
		m.flush()
	}
}

// The keys go from a server to the cluster, and from there to a server and to a cluster of another shape.
func loadAndBackUp(m managed) {
	t, source, dir := m.T, inMemory(m.T), m.TempDir()
	c, file, damaged := dial(t, source), filepath.Join(dir, "backup"), filepath.Join(dir, "damaged")
	populate(c)
	c.ok(with(elements("u", 0, 9), "PFADDAT", "{}odd{name}", "60")...)
	c.ok("SET", "large", strings.Repeat("0123456789", 250_000))
	c.expect("EXPIRE large 100000\nSELECT 9\nSET elsewhere 1\nSELECT 0")
	expectTool(t, "", "backup", file, "--addr", source.Addr())
	good := readText(t, file)
	check(t, os.WriteFile(damaged, []byte(good[:len(good)-1]+string([]byte{^good[len(good)-1]})), 0o600))
	for failure, args := range map[string][]string{
		"keys in database 9": {file}, "no keys in database 3": {file, "--db", "3"}, "from 0 to 15": {file, "--db", "16"},
		"checksum mismatch": {damaged, "--db", "0"}, "no such file": {file + "x"},
	} {
		expectTool(t, failure, m.via(with(args, "cluster", "load")...)...)
	}
	expectTool(t, "", m.via("cluster", "load", file, "--db", "0")...) // so the refusals left it empty
	expectPrinted(t, m.do("PEXPIRETIME", "large").Text, c.run("PEXPIRETIME large").Text)

	expectTool(t, "", m.via("backup", file)...)
	expectTool(t, "", "restore", file, "--dir", filepath.Join(dir, "data"))
	restored := harness.Stopped(t, filepath.Join(dir, "data"))
	check(t, restored.Start())
	expectState(t, restored, state(c))
	other := harness.NewCluster(t, 1, 1, "--cluster-election-timeout", "100")[0][0]
	expectTool(t, "", "cluster", "load", file, "--addr", other.Addr())
	expectState(t, other, state(c))
	expectTool(t, "database 9", "migrate", "--from", source.Addr(), "--to", other.Addr())

	expectTool(t, "", "backup", file, "--addr", source.Addr())
	expectTool(t, "", m.via("cluster", "load", file, "--db", "9", "--replace")...)
	expectPrinted(t, m.do("GET", "elsewhere").Text, "1")
	m.flush()
}

func TestRestorePieces(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.run("SET text hello")
	payload := c.run("DUMP text").Text
	c.ok("HSET", "pieces", "0", payload[:4], "1", payload[4:])
	for arguments, failure := range map[string]string{
		"k pieces 0 3": "no piece 2", "k pieces 0 1": "payload", "k pieces 0 0": "at least 1", "k pieces 0 x": "not an integer",
		"k pieces -1 2": "Invalid TTL", "k pieces 0 2 MORE": "syntax", "k missing 0 2": "no such key", "k text 0 2": "WRONGTYPE", "text pieces 0 2": "BUSYKEY",
	} {
		expectText(t, c.do(c.split("RESTOREPIECES "+arguments)...).Text, failure)
	}
	c.expect(`DBSIZE => :2
		RESTOREPIECES k pieces 200000000000000 2 ABSTTL => +OK
		GET k => $"hello"
		PEXPIRETIME k => :200000000000000
		RESTOREPIECES pieces pieces 0 2 REPLACE => +OK
		GET pieces => $"hello"`)
}

func askDashboards(m managed) {
	single := fresh(m.T)
	for i, key := range []string{"a", "b", "c"} {
		for day := range 3 {
			add := with(elements("u", 10*i+5*day, 40+20*i), "PFADDAT", key, itoa(noon+day*86400))
			single.ok(add...)
			m.do(add...)
		}
	}
	for _, query := range []string{
		"PFKEYS *", "PFKEYS * LIMIT 2", "PFINFO a", "PFINFO b", "PFCOUNTRANGE a - +", "PFCOUNTRANGE b - +", "PFQUERY - + KEYS 1 b WITHBOUNDS",
		"PFQUERY - + MATCH * STEP 1d NEW TZ Asia/Tokyo", "PFQUERY - + KEYS 2 a b STEP 1d EACH", "PFCOMPARE a - + b - + WITHBOUNDS", "PFCOMPARE b - + c - +",
		"PFRETENTION a - + STEP 1d", "PFRETENTION b - + STEP 1d",
	} {
		want := wireForm(single.run(query))
		if strings.HasPrefix(query, "PFINFO") {
			want = want[:40] // its size in bytes may differ
		}
		for _, node := range m.Nodes() {
			url := regexp.MustCompile(`url="?http://([^\s"]+)`).FindStringSubmatch(node.Log())[1]
			expectHTTP(m.T, "http://any:"+clusterPassword+"@"+url+"api/query", query, nil, 200, want)
		}
	}
}

// wireForm encodes a reply in RESP2 again.
func wireForm(r harness.Reply) string {
	switch {
	case r.IsAggregate():
		text := fmt.Sprintf("*%d\r\n", len(r.Elems))
		for _, element := range r.Elems {
			text += wireForm(element)
		}
		return text
	case r.Null:
		return "$-1\r\n"
	case r.Type == '$':
		return fmt.Sprintf("$%d\r\n%s\r\n", len(r.Text), r.Text)
	}
	return string(r.Type) + r.Text + "\r\n"
}

// The leader is frozen, and so closes no connection, like a machine that is lost.
func importThroughFailover(m managed) {
	single := inMemory(m.T)
	rows := func(from, to int) string {
		var text strings.Builder
		for i := from; i < to; i++ {
			fmt.Fprintf(&text, "u%d,%d,s%d\n", i, noon+i/100, i%7)
		}
		return text.String()
	}
	const header, command = "user,time,site\n", "import - --key e --id user --time time --by site"
	piped(m.T, header+rows(0, 40000), command+" --addr "+single.Addr()).ends(0)
	tool := newFileTool(m.T, m.via(strings.Fields(command)...)...)
	in := tool.live()
	in.write(header + rows(0, 20000))
	eventually(m.T, "the first rows", func() bool {
		return m.do("EXISTS", "e:s0").Int == 1
	})
	leader, _ := leaderAndFollower(m.T, m.Cluster, 1)
	check(m.T, syscall.Kill(leader.PID(), syscall.SIGSTOP))
	in.write(rows(20000, 40000))
	check(m.T, in.Close())
	expectPrinted(m.T, tool.ends(0), "Rows: 40000 imported, 0 bad\n")
	leader.Kill()
	const query = "PFQUERY - + MATCH e:* STEP 1m EACH"
	expectPrinted(m.T, m.do(strings.Fields(query)...).String(), dial(m.T, single).run(query).String())
}

func failWithShardDown(m managed) {
	for _, node := range m.Cluster[1] {
		node.Kill()
	}
	dir := m.TempDir()
	expectTool(m.T, "shard 1 (slots from 8192)", m.via("backup", filepath.Join(dir, "backup"))...)
	expectEntries(m.T, dir, 0)
	expectTool(m.T, "shard 1 (slots from 8192)", m.via("cluster", "load", storedFormats+"/sketches/backup.bin", "--replace")...)
	c := dialNode(m.T, m.Cluster[0][1])
	eventually(m.T, "the loss to be seen", func() bool { return strings.Contains(c.run("CLUSTER INFO").Text, "state:fail") })
	expectTool(m.T, "shard 1 (slots 8192-16383) has no leader", m.via("cluster", "status")...)
}
