package tests

import (
	"errors"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sketchdb/sketchdb/internal/isolate"
	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// isolated runs the calling test again in a child with mounts and a network of
// its own, which end with it. It returns true in that child only.
func isolated(t *testing.T) bool {
	t.Parallel()
	const marker = "SKETCHDB_TEST_OUTER_NETWORK"
	ip := harness.Tool(t, "ip")
	network, err := os.Readlink("/proc/self/ns/net")
	if err != nil {
		t.Skipf("no namespaces: %v", err)
	}
	if outer := os.Getenv(marker); strings.HasPrefix(outer, "net:") && outer != network {
		if out, err := exec.Command(ip, "link", "set", "lo", "up").CombinedOutput(); err != nil {
			t.Skipf("cannot bring up loopback: %v: %s", err, out)
		}
		return true
	}
	binary, err := harness.Binary()
	check(t, err)
	isolate.Rerun(t, syscall.CLONE_NEWNS|syscall.CLONE_NEWNET, 5*time.Minute, marker+"="+network, "SKETCHDB_BIN="+binary)
	return false
}

func TestProtectedMode(t *testing.T) {
	if !isolated(t) {
		return
	}
	const outside = "192.0.2.1" // given to this namespace's own loopback device
	if out, err := exec.Command("ip", "address", "add", outside+"/32", "dev", "lo").CombinedOutput(); err != nil {
		t.Skipf("cannot add an address: %v: %s", err, out)
	}
	for name, s := range map[string]*harness.Server{
		"sketchdb": inMemory(t, "--bind", "0.0.0.0"),
		"redis":    harness.Redis(t, "--bind", "0.0.0.0"),
	} {
		t.Run(name, func(t *testing.T) {
			remote := func() conn { return dialOn(t, "tcp", net.JoinHostPort(outside, itoa(s.Port))) }
			denied := func() {
				t.Helper()
				c := remote()
				c.write(frame("SET", "denied", "1"))
				if got := c.untilClosed(); !strings.HasPrefix(got, "-DENIED ") || !strings.Contains(got, "protected mode") {
					t.Errorf("a remote client got %q", got)
				}
			}
			local := dial(t, s)
			denied()
			local.run("CONFIG SET protected-mode no")
			remote().expect("PING => +PONG")
			local.run("CONFIG SET protected-mode yes")
			denied()
			local.expect("DBSIZE => :0\nCONFIG SET requirepass secret")
			remote().expect("PING => -NOAUTH Authentication required.\nAUTH secret => +OK\nPING => +PONG")
		})
	}
}

func onSmallDisk(t *testing.T) (s *harness.Server, volume string) {
	volume = t.TempDir()
	if err := syscall.Mount("tmpfs", volume, "tmpfs", 0, "size=32m"); err != nil {
		t.Skipf("cannot mount a tmpfs: %v", err)
	}
	t.Cleanup(func() { check(t, syscall.Unmount(volume, syscall.MNT_DETACH)) })
	s = harness.Stopped(t, filepath.Join(volume, "data"))
	check(t, s.Start())
	populate(dial(t, s))
	return s, volume
}

// writeUntilRefused checks how a server behaves once its disk is full. The first
// refusals may pass, when a snapshot wins back the journal's space.
func writeUntilRefused(c conn) {
	c.t.Helper()
	var r harness.Reply
	refused := func(args ...string) bool {
		c.t.Helper()
		r = c.do(args...)
		if r.IsError() && (!strings.HasPrefix(r.Text, "MISCONF ") || !strings.Contains(r.Text, "no space left")) {
			c.t.Fatalf("%s on a full disk: %v", args[0], r)
		}
		return r.IsError()
	}
	probed := func() (replies string) {
		for _, line := range []string{"DBSIZE", "GET small", "PFCOUNT sparse", "PFCOUNT window", "PEXPIRETIME text"} {
			replies += c.run(line).String()
		}
		return replies
	}
	for i := range 512 {
		key := "fill" + itoa(i)
		if !refused("SET", key, noise(i, 128<<10)) {
			continue
		}
		if c.ok("EXISTS", key).Int != 0 {
			c.t.Errorf("%s exists, though its SET got %v", key, r)
		}
		before := probed()
		if refused("SET", "small", key) && refused("PFADD", "sparse", key) && refused("PFADDAT", "window", "2024-06-01", key) &&
			refused("COPY", "text", key) && refused("EXPIRE", "text", "100000") {
			c.expect(`GET text => $"hello"` + "\nPFCOUNTRANGE window 2024-05-01 2024-05-03 => :3")
			if probed() != before {
				c.t.Error("refused writes changed the data")
			}
			return
		}
	}
	c.t.Fatal("after 64 MiB were sent to a disk of 32 MiB, writes are still taken")
}

func expectWritesResume(c conn, s *harness.Server) {
	c.t.Helper()
	eventually(c.t, "writes to resume", func() bool { return !c.do("SET", "resumed", "1").IsError() })
	want := state(c)
	s.Kill()
	check(c.t, s.Start())
	expectState(c.t, s, want)
}

func TestDiskFilledByTheServer(t *testing.T) {
	if !isolated(t) {
		return
	}
	s, volume := onSmallDisk(t)
	c := dial(t, s)
	writeUntilRefused(c)
	// What was acknowledged must be readable after a crash, room or no room.
	want := state(c)
	s.Kill()
	check(t, s.Start())
	c = expectState(t, s, want)
	check(t, syscall.Mount("tmpfs", volume, "tmpfs", syscall.MS_REMOUNT, "size=128m"))
	expectWritesResume(c, s)
}

func TestDiskFilledByAnotherFile(t *testing.T) {
	if !isolated(t) {
		return
	}
	s, volume := onSmallDisk(t)
	c := dial(t, s)
	other := filepath.Join(volume, "other")
	if err := os.WriteFile(other, make([]byte, 32<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("filling the disk: %v", err)
	}
	writeUntilRefused(c)
	// The space that the journal had set aside may be enough for a snapshot.
	if r := c.do("SAVE"); r.IsError() && !strings.Contains(r.Text, "no space left") {
		t.Errorf("SAVE on a full disk: %v", r)
	}
	check(t, os.Remove(other))
	expectWritesResume(c, s)
}
