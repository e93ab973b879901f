package raftstore

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/hashicorp/raft"

	"github.com/sketchdb/sketchdb/internal/isolate"
)

func expectNoSpace(t *testing.T, what string, err error) {
	t.Helper()
	if !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("%s on a full disk: %v", what, err)
	}
}

func TestDiskFilledByTheLog(t *testing.T) { isolate.OnSmallDisk(t, 256, diskFilledByTheLog) }

func diskFilledByTheLog(t *testing.T, dir string) {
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
	isolate.OnSmallDisk(t, 256, diskFilledByAnotherFile)
}

func diskFilledByAnotherFile(t *testing.T, dir string) {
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
