package tests

import (
	"bufio"
	"crypto/x509"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

func refuseBadChanges(m managed) {
	member, single := m.Cluster[1][0].Addr(), inMemory(m.T, nodeFlags...).Addr()
	stranger := harness.Node(m.T, "--requirepass", clusterPassword, "--cluster-secret", "another").Addr()
	empty := harness.Node(m.T, "--requirepass", clusterPassword).Addr()
	for command, failure := range map[string]string{
		"create " + empty:                                      "not a multiple of 3",
		"create --nodes-per-shard 2 " + empty:                  "1, 3 or 5",
		"create --nodes-per-shard 1 " + member:                 "already in a cluster",
		"create --nodes-per-shard 1 " + single:                 "--cluster-enabled yes",
		"create --nodes-per-shard 1 " + empty + " " + empty:    "given twice",
		"create --nodes-per-shard 1 " + empty + " " + stranger: "secret",
		"add " + empty:                       "--shard must be from 0 to 1",
		"add --shard 0 " + member:            "already in a cluster",
		"add --shard 0 " + stranger:          "secret",
		"add --shard 0 nowhere":              "HOST:PORT",
		"remove " + empty:                    "no node has the address",
		"replace " + member + " " + member:   "is the node to be replaced",
		"replace " + member + " " + stranger: "secret",
		"replace " + member:                  "usage",
		"local --tls":                        "no TLS",
		"local --shards 0":                   "from 1 shard",
	} {
		expectTool(m.T, failure, m.via(strings.Fields("cluster "+command)...)...)
	}
	expectTool(m.T, "give --password", "cluster", "status", "--addr", member)
	expectTool(m.T, "in no cluster", "cluster", "status", "--addr", empty, "--password", clusterPassword)
	expectTool(m.T, "usage", m.via("cluster", "add", "", "--shard", "0")...)
	if out := expectTool(m.T, "", m.via("cluster", "status")...); strings.Count(out, "leader") != 2 || strings.Count(out, "follower") != 4 {
		m.Errorf("the refusals changed the cluster:\n%s", out)
	}
}

// The nodes speak TLS to each other and to the tools. The test's own writer uses their plain ports.
func TestMembersChangeWhileAClusterServes(t *testing.T) {
	t.Parallel()
	authority := issue(t, "authority", nil)
	certificate := issue(t, "node", authority)
	der, err := x509.MarshalPKCS8PrivateKey(certificate.PrivateKey)
	check(t, err)
	cert, key, ca := pemFile(t, "CERTIFICATE", certificate.Leaf.Raw), pemFile(t, "PRIVATE KEY", der), pemFile(t, "CERTIFICATE", authority.Leaf.Raw)
	secure := map[*harness.Server]string{}
	start := func() *harness.Server {
		port, err := harness.NodePorts(1)
		check(t, err)
		node := harness.Node(t, "--requirepass", clusterPassword, "--tls-cluster", "yes", "--tls-port", itoa(port),
			"--tls-cert-file", cert, "--tls-key-file", key, "--tls-ca-cert-file", ca)
		secure[node] = "127.0.0.1:" + itoa(port)
		return node
	}
	c := harness.Cluster{{start(), start(), start()}}
	via := func(args ...string) []string {
		return append(args, "--addr", secure[c[0][0]], "--password", clusterPassword, "--cacert", ca, "--cert", cert, "--key-file", key)
	}
	expectTool(t, "", via("cluster", "create", secure[c[0][0]], secure[c[0][1]], secure[c[0][2]])...)
	importer := newFileTool(t, via("import", "-", "--key", "e", "--id", "user", "--time", "time")...)
	in, sent := importer.live(), 0
	in.write("user,time\n")

	// change runs the tool with rows on their way, and checks who is left.
	change := func(gone, added *harness.Server, args ...string) {
		t.Helper()
		for end := sent + 10; sent < end; sent++ {
			in.write("u" + itoa(sent) + "," + itoa(noon) + "\n")
		}
		if c[0] = slices.DeleteFunc(c[0], func(node *harness.Server) bool { return node == gone }); added != nil {
			c[0] = append(c[0], added)
		}
		out := expectTool(t, "", via(with(args, "cluster")...)...)
		_, table, _ := strings.Cut(out, "APPLIED\n")
		if strings.Count(table, "\n") != len(c[0]) || slices.ContainsFunc(c[0], func(node *harness.Server) bool { return !strings.Contains(table, secure[node]) }) {
			t.Fatalf("after %v, want %d nodes:\n%s", args, len(c[0]), out)
		}
	}
	for range 2 {
		added := start()
		change(nil, added, "add", secure[added], "--shard", "0")
	}
	leader, _ := leaderAndFollower(t, c, 0)
	change(leader, nil, "remove", secure[leader])
	_, follower := leaderAndFollower(t, c, 0)
	change(follower, nil, "remove", dialNode(t, follower).run("CLUSTER MYID").Text[:8])
	removed := dialNode(t, follower)
	removed.run("READONLY")
	eventually(t, "a removed node to stop serving", func() bool { return strings.HasPrefix(removed.do("PFCOUNT", "e").Text, "MOVED") })

	leader, _ = leaderAndFollower(t, c, 0)
	added := start()
	change(leader, added, "replace", secure[leader], secure[added])
	_, follower = leaderAndFollower(t, c, 0)
	follower.Kill()
	added = start()
	change(follower, added, "replace", secure[follower], secure[added])
	_, follower = leaderAndFollower(t, c, 0)
	follower.Kill()
	change(follower, nil, "remove", secure[follower])

	check(t, in.Close())
	expectPrinted(t, importer.ends(0), "Rows: 70 imported, 0 bad\n")
	expectPrinted(t, managed{c, t}.do("PFCOUNT", "e").Text, "70")
	file := t.TempDir() + "/backup"
	expectTool(t, "", via("backup", file)...)
	expectText(t, expectTool(t, "", via("cluster", "load", file, "--replace")...), "keys: 1")
}

func TestLocalCluster(t *testing.T) {
	t.Parallel()
	port, err := harness.NodePorts(2)
	check(t, err)
	args := []string{"cluster", "local", "--shards", "2", "--nodes-per-shard", "1", "--port", itoa(port), "--dir", t.TempDir()}
	for run := range 2 {
		tool := newFileTool(t, args...)
		tool.Stdout = nil
		out, err := tool.StdoutPipe()
		check(t, err)
		check(t, tool.Start())
		var printed string
		for lines := bufio.NewScanner(out); !strings.Contains(printed, "is ready") && lines.Scan(); {
			printed += lines.Text() + "\n"
		}
		router := harness.NewRouter("127.0.0.1:" + itoa(port))
		for _, key := range []string{"a", "b"} {
			if reply, err := router.Do("INCR", key); err != nil || reply.Int != int64(run+1) {
				t.Errorf("INCR %s = %v, %v in run %d\n%s", key, reply, err, run+1, printed)
			}
		}
		router.Close()
		expectTool(t, "choose another --port", args...)
		check(t, tool.Process.Signal(syscall.SIGINT))
		tool.ends(0)
		nodes := regexp.MustCompile(`process (\d+)`).FindAllStringSubmatch(printed, -1)
		for _, node := range nodes {
			if pid, _ := strconv.Atoi(node[1]); len(nodes) != 2 || syscall.Kill(pid, 0) == nil {
				t.Errorf("process %d of %d is left", pid, len(nodes))
			}
		}
	}
	expectTool(t, "holds a cluster of --shards 2", append(args, "--shards", "1")...)
}
