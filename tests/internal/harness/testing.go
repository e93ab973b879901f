package harness

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"testing"
)

// Tool returns the path of a program such as redis-cli. Where it is absent the
// test is skipped, or fails under CI=true.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		unavailable(t, name+" is not installed")
	}
	return path
}

// NeedRedis70 treats one of Redis's programs as absent unless it is of version
// 7.0, whose replies SketchDB follows to the letter.
func NeedRedis70(t testing.TB, name string) {
	t.Helper()
	version, err := exec.Command(Tool(t, name), "--version").Output()
	if err != nil {
		t.Fatal(err)
	}
	if !regexp.MustCompile(`[ =]7\.0\.`).Match(version) {
		unavailable(t, fmt.Sprintf("this test needs %s 7.0, not %q", name, version))
	}
}

func unavailable(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s, and CI=true forbids skipping", why)
	}
	t.Skip(why)
}

// SketchDB starts SketchDB for the length of a test, which fails if the server
// logs a data race or a panic.
func SketchDB(t testing.TB, args ...string) *Server {
	t.Helper()
	s, err := StartSketchDB(args...)
	return own(t, s, err)
}

// Stopped returns a SketchDB on the given directory, for the test to start.
func Stopped(t testing.TB, dir string, args ...string) *Server {
	t.Helper()
	binary, err := Binary()
	if err != nil {
		t.Fatal(err)
	}
	s, err := prepare(binary, args)
	own(t, s, err).dir = dir
	return s
}

// Node starts a node that is in no cluster yet, for the length of a test.
func Node(t testing.TB, args ...string) *Server {
	t.Helper()
	s, err := StartNode(args...)
	return own(t, s, err)
}

// NewCluster starts a cluster for the length of a test.
func NewCluster(t testing.TB, shards, perShard int, args ...string) Cluster {
	t.Helper()
	c, err := StartCluster(shards, perShard, args...)
	if err != nil {
		t.Fatal(err)
	}
	for _, node := range c.Nodes() {
		own(t, node, nil)
	}
	return c
}

// Redis starts redis-server, with persistence off, for the length of a test.
func Redis(t testing.TB, args ...string) *Server {
	t.Helper()
	s, err := Start(Tool(t, "redis-server"), slices.Concat(NoPersistence, args)...)
	return own(t, s, err)
}

// Redis70 is Redis for a test that compares wording or other details that later
// versions have changed.
func Redis70(t testing.TB, args ...string) *Server {
	t.Helper()
	NeedRedis70(t, "redis-server")
	return Redis(t, args...)
}

func own(t testing.TB, s *Server, err error) *Server {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}
