package tests

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// expectTool runs the binary. It must fail with the given text, or succeed if
// that is empty. It returns all that was printed.
func expectTool(t *testing.T, failure string, args ...string) string {
	t.Helper()
	binary, err := harness.Binary()
	check(t, err)
	out, err := exec.Command(binary, args...).CombinedOutput()
	if (err != nil) != (failure != "") || !strings.Contains(string(out), failure) {
		t.Fatalf("%v: %v: %s\nwant the failure %q", args, err, out, failure)
	}
	return string(out)
}

func expectEntries(t *testing.T, dir string, want int) {
	t.Helper()
	if entries, err := os.ReadDir(dir); err != nil || len(entries) != want {
		t.Fatalf("%s holds %v, want %d entries; error: %v", dir, entries, want, err)
	}
}

func TestBackupAndRestore(t *testing.T) {
	t.Parallel()
	source, target := inMemory(t), harness.SketchDB(t)
	c := dial(t, source)
	populate(c)
	c.ok("SET", "large", strings.Repeat("x", 3<<20))
	c.expect("SELECT 9\nSET elsewhere 1\nSELECT 0")
	file := filepath.Join(t.TempDir(), "backup")
	expectTool(t, "", "backup", file, "--addr", source.Addr())
	expectEntries(t, filepath.Dir(file), 1)
	if info, err := os.Stat(file); err != nil || info.Mode() != 0o600 {
		t.Fatalf("%v, %v", info, err)
	}

	expectTool(t, "in use", "restore", file, "--dir", target.Dir())
	check(t, target.Stop())
	expectTool(t, "not empty", "restore", file, "--dir", target.Dir())
	check(t, os.RemoveAll(target.Dir()))
	expectTool(t, "", "restore", "--dir", target.Dir(), file)
	check(t, target.Start())
	for _, c := range []conn{c, expectState(t, target, state(c))} {
		c.run("PFADDAT window 2024-06-01 later")
	}
	check(t, target.Restart())
	expectState(t, target, state(c)).expect("SELECT 9\nGET elsewhere => $\"1\"")
}

func TestFailedBackupOrRestoreLeavesNothing(t *testing.T) {
	t.Parallel()
	source, home := inMemory(t), t.TempDir()
	populate(dial(t, source))
	file := filepath.Join(home, "backup")
	expectTool(t, "", "backup", "--addr", "redis://"+source.Addr(), file)
	good, err := os.ReadFile(file)
	check(t, err)
	for failure, content := range map[string]string{
		"not a SketchDB backup": "",
		"cut short":             string(good[:len(good)-12]),
		"checksum mismatch":     string(good[:len(good)-1]) + string([]byte{^good[len(good)-1]}),
		"follows its end":       string(good) + "\n",
	} {
		check(t, os.WriteFile(file, []byte(content), 0o600))
		expectTool(t, failure, "restore", file, "--dir", filepath.Join(home, "new", "data"))
		expectTool(t, failure, "restore", file, "--dir", t.TempDir())
		expectEntries(t, home, 1)
	}
	expectTool(t, "not a regular file", "backup", home, "--addr", source.Addr())
	expectTool(t, "usage", "backup", "--addr", source.Addr())
}

func TestBackupNeedsThePassword(t *testing.T) {
	t.Parallel()
	source, file := inMemory(t), filepath.Join(t.TempDir(), "backup")
	dial(t, source).run("CONFIG SET requirepass sesame")
	expectTool(t, "", "ping", "--addr", source.Addr())
	expectTool(t, "needs a password", "backup", file, "--addr", source.Addr())
	if out := expectTool(t, "WRONGPASS", "backup", file, "--addr", source.Addr(), "--password", "barley"); strings.Contains(out, "barley") {
		t.Errorf("printed the password: %s", out)
	}
	expectEntries(t, filepath.Dir(file), 0)
	expectTool(t, "", "backup", file, "--addr", "redis://:sesame@"+source.Addr())
}

func TestUnfinishedBackupHoldsNothingUp(t *testing.T) {
	t.Parallel()
	server := harness.SketchDB(t)
	c := dial(t, server)
	c.ok("SET", "large", strings.Repeat("x", 4<<20))
	stall := func() conn {
		client := dial(t, server)
		client.run("BACKUP START")
		eventually(t, "the first chunk", func() bool { return client.run("BACKUP NEXT").Text != "" })
		c.run("SET during backup")
		return client
	}
	stall().run("BACKUP ABORT")
	c.run("SAVE")
	check(t, stall().Close())
	c.run("SAVE")
	stall()
	check(t, server.Stop())
	if log := server.Log(); strings.Count(log, "the client gave up") != 2 || !strings.Contains(log, "the server is shutting down") {
		t.Errorf("a backup was left to time out:\n%s", log)
	}
}
