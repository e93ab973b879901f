package persistence

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

// savedThenChanged returns a directory with a snapshot, and a keyspace whose
// next layer takes two batches and is of the given kind.
func savedThenChanged(t *testing.T, kind string) (d *Disk, k *fakeKeyspace, saved values) {
	d, k = open(t, t.TempDir())
	if kind != "first" {
		k.set("kept", 50_000)
		k.set("deleted", map[string]int{"incremental": 100, "full": 5_800_000}[kind])
		must(t, d.Save())
	}
	saved = k.state()
	k.set("deleted", 0)
	k.set("added", 2_200_000)
	return d, k, saved
}

var layerKinds = []string{"first", "incremental", "full"}

var snapshotSteps = []step{
	stepBeforeWrite, stepBeforeWrite, stepLayerWritten, stepBeforeWrite,
	stepLayerSynced, stepManifestWritten, stepManifestRenamed,
}

func TestCrashAtEachStep(t *testing.T) {
	t.Parallel()
	for _, kind := range layerKinds {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			d, k, saved := savedThenChanged(t, kind)
			var reached []step
			var copies []string
			d.reach = func(s step) error {
				reached, copies = append(reached, s), append(copies, crashCopy(t, d.dir))
				return nil
			}
			must(t, d.Save())
			if fmt.Sprint(reached) != fmt.Sprint(snapshotSteps) {
				t.Fatalf("steps: %q", reached)
			}
			if got := len(d.committed.snapshot.Layers) == 2; got != (kind == "incremental") {
				t.Fatalf("wrong kind of layer: %+v", d.committed)
			}
			for i, dir := range copies {
				want := saved
				if reached[i] == stepManifestRenamed {
					want = k.state()
				}
				restarted, loaded := open(t, dir)
				if !loaded.state().equal(want) {
					t.Fatalf("wrong data after a crash at step %d, %s", i, reached[i])
				}
				wantNoWaste(t, restarted)
				loaded.set("after the crash", 20_000)
				must(t, restarted.Save())
				wantStored(t, dir, loaded.state())
			}
		})
	}
}

func wantNoWaste(t *testing.T, d *Disk) {
	t.Helper()
	if n, committed := sizeOnDisk(t, d.dir), d.Status().DiskBytes; n > committed+1024 {
		t.Fatalf("%d bytes on disk for %d committed", n, committed)
	}
}

func TestFailureAtEachStep(t *testing.T) {
	t.Parallel()
	injected := errors.New("injected")
	for _, kind := range layerKinds {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			d, k, saved := savedThenChanged(t, kind)
			// A failure at step 0, opening the database, falls back on a full layer.
			for failAt := 1; failAt < len(snapshotSteps); failAt++ {
				calls, before := 0, d.Status()
				d.reach = func(step) error {
					if calls++; calls-1 == failAt {
						return injected
					}
					return nil
				}
				err := d.Save()
				if s := d.Status(); !errors.Is(err, injected) || !errors.Is(s.LastError, injected) || s.Saves != before.Saves {
					t.Fatalf("step %d: %v, %+v", failAt, err, s)
				}
				if snapshotSteps[failAt] != stepManifestRenamed {
					wantStored(t, d.dir, saved)
					wantNoWaste(t, d)
				}
			}
			wantStored(t, d.dir, k.state())

			k.set("added", 0)
			must(t, d.Save())
			must(t, d.Status().LastError)
			wantStored(t, d.dir, k.state())
			wantNoWaste(t, d)
		})
	}
}

// A rename that was never synced can be undone by a power cut.
func TestUnsyncedSwitchKeepsTheOldSnapshot(t *testing.T) {
	t.Parallel()
	d, _, saved := savedThenChanged(t, "full")
	old := d.committed.encode()
	d.reach = func(s step) error {
		if s == stepManifestRenamed {
			return syscall.EIO
		}
		return nil
	}
	if err := d.Save(); !errors.Is(err, syscall.EIO) {
		t.Fatalf("got %v", err)
	}
	must(t, os.WriteFile(d.path(manifestName), old, 0o600))
	wantStored(t, d.dir, saved)
}

func TestSaveReplacesDamagedSnapshot(t *testing.T) {
	t.Parallel()
	for name, damage := range map[string]func(d *Disk){
		"database removed": func(d *Disk) { must(t, os.RemoveAll(d.snapshotPath(1))) },
		"manifest removed": func(d *Disk) { must(t, os.Remove(d.path(manifestName))) },
		"table damaged":    func(d *Disk) { flipByte(t, filepath.Join(d.snapshotPath(1), "000001.sst"), 10) },
		"unopenable":       func(d *Disk) { must(t, os.Mkdir(filepath.Join(d.snapshotPath(1), "x.mem"), 0o700)) },
	} {
		t.Run(name, func(t *testing.T) {
			d, k := open(t, t.TempDir())
			k.set("a", 50_000)
			must(t, d.Save())
			damage(d)
			k.set("b", 1)
			must(t, d.Save())
			wantStored(t, d.dir, k.state())
		})
	}
}

func TestEmptyFilesFromACrash(t *testing.T) {
	t.Parallel()
	d, k := open(t, t.TempDir())
	k.set("a", 50_000)
	must(t, d.Save())
	for _, name := range []string{"00002.mem", "000002.vlog", "000002.sst"} {
		must(t, os.WriteFile(filepath.Join(d.snapshotPath(1), name), nil, 0o600))
	}
	wantStored(t, d.dir, k.state())
}

func TestNoRoomToFoldStillSavesChanges(t *testing.T) {
	t.Parallel()
	for name, refuseCheck := range map[string]int{"foreseen": 1, "midway": 4} {
		t.Run(name, func(t *testing.T) {
			d, k, _ := savedThenChanged(t, "full")
			checks := 0
			d.checkRoom = func(string, int64) error {
				if checks++; checks == refuseCheck {
					return syscall.ENOSPC
				}
				return nil
			}
			must(t, d.Save())
			if n := len(d.committed.snapshot.Layers); n != 2 {
				t.Fatalf("%d layers", n)
			}
			wantNoWaste(t, d)
			wantStored(t, d.dir, k.state())
		})
	}
}
