package persistence

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/sketchdb/sketchdb/internal/isolate"
	"github.com/sketchdb/sketchdb/internal/volume"
)

func TestFullDisk(t *testing.T) { isolate.OnSmallDisk(t, 32, fullDisk) }

func fullDisk(t *testing.T, dir string) {
	d, k := open(t, dir)
	k.set("a", 3<<20)
	must(t, d.Save())
	saved := k.state()

	k.set("too large", 64<<20)
	if err := d.Save(); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("saving more than fits: %v", err)
	}
	wantNoWaste(t, d)
	must(t, d.Close())

	filler := fillDisk(t, dir)
	if d, k = open(t, dir); !k.state().equal(saved) {
		t.Fatal("wrong data after starting on a full disk")
	}
	k.set("b", 1<<20)
	if err := d.Save(); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("saving to a full disk: %v", err)
	}
	must(t, os.Remove(filler))
	must(t, d.Save())
	wantStored(t, dir, k.state())
}

// Someone else takes all the space just after each of a save's checks has passed.
func TestDiskFilledDuringASave(t *testing.T) { isolate.OnSmallDisk(t, 32, diskFilledDuringASave) }

func diskFilledDuringASave(t *testing.T, dir string) {
	d, k := open(t, dir)
	k.set("kept", 50_000)
	must(t, d.Save())
	saved := k.state()
	k.set("added", 5<<20)
	for fillAt := range 4 { // the opening, and three batches
		checks, filler := 0, ""
		d.checkRoom = func(dir string, bytes int64) error {
			err := volume.CheckRoom(dir, bytes)
			if checks++; checks-1 == fillAt {
				filler = fillDisk(t, dir)
			}
			return err
		}
		err := d.Save()
		must(t, os.Remove(filler))
		if err == nil && fillAt == 3 { // its blocks came with the batch before
			saved = k.state()
		} else if !errors.Is(err, syscall.ENOSPC) {
			t.Fatalf("filled after check %d: %v", fillAt, err)
		}
		wantStored(t, dir, saved)
		wantNoWaste(t, d)
	}
	must(t, d.Save())
	wantStored(t, dir, k.state())
}

func fillDisk(t *testing.T, dir string) (filler string) {
	t.Helper()
	filler = filepath.Join(dir, "filler")
	if err := os.WriteFile(filler, make([]byte, 64<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("filling the disk: %v", err)
	}
	return filler
}

func TestJournalOnAFullDisk(t *testing.T) { isolate.OnSmallDisk(t, 32, journalOnAFullDisk) }

func journalOnAFullDisk(t *testing.T, dir string) {
	j := openJournaled(t, dir, true)
	set := func(key string, size int) {
		waitFor(t, "room", func() bool { return j.set(key, size) == nil })
	}
	for i := range 1000 { // more than the disk holds
		set(fmt.Sprint(i%10), 100_000+i)
	}
	if err := j.Admit(64 << 20); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("a write larger than the disk: %v", err)
	}
	must(t, j.Save())
	set("last", 10)

	filler := fillDisk(t, dir)
	must(t, j.Wait(j.Append([]byte("0=")))) // admitted just before
	j.k.set("0", 0)
	waitFor(t, "a refusal", func() bool { return errors.Is(j.Admit(1), syscall.ENOSPC) })
	must(t, j.Close())
	fillDisk(t, dir)
	want := j.k.state()
	if j = openJournaled(t, dir, true); !j.k.state().equal(want) || !errors.Is(j.Admit(1), syscall.ENOSPC) {
		t.Fatalf("wrong data, or writes admitted, on a full disk: %v", j.Admit(1))
	}
	must(t, os.Remove(filler))
	set("resumed", 10)
	must(t, j.Close())
}

// The space of a deleted file comes back only once it is no longer mapped.
func TestClosingOnAFullDisk(t *testing.T) { isolate.OnSmallDisk(t, 32, closingOnAFullDisk) }

func closingOnAFullDisk(t *testing.T, dir string) {
	j := openJournaled(t, dir, true)
	must(t, j.set("a", 100))
	fillDisk(t, dir)
	must(t, j.Close())
	maps, err := os.ReadFile("/proc/self/maps")
	must(t, err)
	for line := range strings.Lines(string(maps)) {
		if strings.Contains(line, dir) {
			t.Errorf("still mapped: %s", line)
		}
	}
	wantState := j.k.state()
	if j = openJournaled(t, dir, true); !j.k.state().equal(wantState) {
		t.Error("wrong data after closing on a full disk")
	}
	must(t, j.Close())
}
