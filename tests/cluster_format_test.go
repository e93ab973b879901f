package tests

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/internal/cluster/raftstore"
	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// Each directory in testdata/node-format1 is a node's data that every later build
// must read. Scripts are as in format_test.go, and run on two shards of one node,
// of which the first is kept: it has the keys tagged {b}, and the other {a}.
//
//	go test ./tests -run NodeFormat -update NAME
//
// adds data.tar.gz, replies.txt, and flags.txt with the address that the node had.
const nodeFormats = "testdata/node-format1"

func TestNodeFormat(t *testing.T) {
	t.Parallel()
	if *update != "" {
		recordNode(t, filepath.Join(nodeFormats, *update))
	}
	samples, err := filepath.Glob(nodeFormats + "/*")
	if err != nil || len(samples) == 0 {
		t.Fatalf("no samples found: %v", err)
	}
	for _, sample := range samples {
		t.Run(filepath.Base(sample), func(t *testing.T) {
			node := harness.Node(t, strings.Fields(readText(t, sample, "flags.txt"))...)
			node.Kill()
			check(t, errors.Join(os.RemoveAll(node.Dir()), os.Mkdir(node.Dir(), 0o700)))
			unpackDirectory(t, filepath.Join(sample, "data.tar.gz"), node.Dir())
			for range 2 { // today's snapshot must also build on what it found
				check(t, node.Start())
				_, err := harness.Cluster{{node}}.Leader(0)
				check(t, err)
				dial(t, node).expect(readText(t, sample, "replies.txt") + "SAVE => +OK")
				node.Kill()
			}
		})
	}
}

func TestDirectoriesOfNodesAndServersAreNotMixedUp(t *testing.T) {
	t.Parallel()
	node, single := harness.Node(t), harness.SketchDB(t)
	node.Kill()
	single.Kill()
	node.Args, single.Args = append(node.Args, "--dir", single.Dir()), []string{"--dir", node.Dir()}
	for s, want := range map[*harness.Server]string{node: "belongs to a single server", single: "belongs to a node"} {
		if err := s.Start(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func recordNode(t *testing.T, sample string) {
	if _, err := os.Stat(filepath.Join(sample, "replies.txt")); err == nil {
		t.Fatalf("%s is already recorded, and must stay readable as it is; add another sample", sample)
	}
	nodes := harness.NewCluster(t, 2, 1).Nodes()
	c, router := dial(t, nodes[0]), harness.NewRouter(nodes[0].Addr())
	defer router.Close()
	var replies bytes.Buffer
	for line := range strings.Lines(readText(t, sample, "script.txt")) {
		if question, ok := strings.CutPrefix(strings.TrimSpace(line), "? "); ok {
			fmt.Fprintf(&replies, "%s => %v\n", question, c.ok(c.split(question)...))
		} else if !strings.HasPrefix(line, "#") && strings.TrimSpace(line) != "" {
			if reply, err := router.Do(expandRanges(c.split(line))...); err != nil || reply.IsError() {
				t.Fatalf("%s: %v, %v", line, reply, err)
			}
		}
	}
	nodes[0].Kill()

	// The sample must not call on whatever has the other node's port by then.
	storage, err := raftstore.Open(nodes[0].Dir(), raftstore.Options{Log: slog.Default(), Fsync: func() string { return "no" }})
	check(t, err)
	defer storage.Close()
	name := []byte("sketchdb-layout")
	layout, err := storage.Get(name)
	check(t, err)
	check(t, storage.Set(name, bytes.ReplaceAll(layout, fmt.Appendf(nil, `:%d"`, nodes[1].Port+harness.BusOffset), []byte(`:0"`))))
	flags := bytes.NewBufferString("--cluster-announce-bus-port " + itoa(nodes[0].Port+harness.BusOffset) + "\n")

	var archive bytes.Buffer
	zipped := gzip.NewWriter(&archive)
	files := tar.NewWriter(zipped)
	check(t, errors.Join(files.AddFS(os.DirFS(nodes[0].Dir())), files.Close(), zipped.Close()))
	for name, content := range map[string]*bytes.Buffer{"data.tar.gz": &archive, "flags.txt": flags, "replies.txt": &replies} {
		check(t, os.WriteFile(filepath.Join(sample, name), content.Bytes(), 0o644))
	}
}
