package raftstore

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/hashicorp/raft"
)

// smallDisk runs the calling test again in a child with mounts of its own, and
// returns a directory in that child only.
func smallDisk(t *testing.T) string {
	t.Parallel()
	const marker = "SKETCHDB_TEST_SMALL_DISK"
	if dir := os.Getenv(marker); dir != "" {
		if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=256m"); err != nil {
			t.Skipf("cannot mount a tmpfs: %v", err)
		}
		return dir
	}
	child := exec.Command(os.Args[0], "-test.v", "-test.timeout=2m", "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), marker+"="+t.TempDir())
	child.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS, Pdeathsig: syscall.SIGKILL}
	out, err := child.CombinedOutput()
	if _, failed := errors.AsType[*exec.ExitError](err); failed {
		t.Fatalf("%v\n%s", err, out)
	} else if err != nil || strings.Contains(string(out), "--- SKIP") {
		t.Skipf("a small disk takes root: %v\n%s", err, out)
	}
	return ""
}

func expectNoSpace(t *testing.T, what string, err error) {
	t.Helper()
	if !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("%s on a full disk: %v", what, err)
	}
}

func TestDiskFilledByTheLog(t *testing.T) {
	dir := smallDisk(t)
	if dir == "" {
		return
	}
	s := open(t, dir)
	var stored []*raft.Log
	for clientsRefused := false; ; clientsRefused = s.Admit(1) != nil {
		e := entry(uint64(len(stored)+1), 1, 200_000)
		if err := s.StoreLog(e); err != nil {
			if expectNoSpace(t, "an append", err); !clientsRefused {
				t.Error("clients were not refused before the log was")
			}
			break
		}
		stored = append(stored, e)
	}
	expectLog(t, s, stored)
	check(t, syscall.Mount("tmpfs", dir, "tmpfs", syscall.MS_REMOUNT, "size=600m"))
	check(t, s.StoreLog(entry(uint64(len(stored)+1), 1, 1)))
	check(t, s.Admit(1))
}

func TestDiskFilledByAnotherFile(t *testing.T) {
	dir := smallDisk(t)
	if dir == "" {
		return
	}
	s, err := Open(dir, testOptions)
	check(t, err)
	stored := []*raft.Log{entry(1, 1, 100)}
	check(t, s.StoreLogs(stored))
	other := filepath.Join(dir, "other")
	expectNoSpace(t, "another file", os.WriteFile(other, make([]byte, 256<<20), 0o600))

	expectNoSpace(t, "an append", s.StoreLog(entry(2, 1, 100_000)))
	expectNoSpace(t, "a client's write", s.Admit(1))
	_, err = s.Create(1, 1, 1, raft.Configuration{}, 1, nil)
	expectNoSpace(t, "a snapshot", err)
	for term := range uint64(1000) {
		check(t, s.SetUint64([]byte("term"), term))
	}
	check(t, s.Close())
	expectRefusal(t, dir, "no space left")

	check(t, os.Remove(other))
	s = open(t, dir)
	if term, err := s.GetUint64([]byte("term")); term != 999 || err != nil {
		t.Errorf("the term came back as %d, %v", term, err)
	}
	expectLog(t, s, stored)
}
