package persistence

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// journaled is a keyspace whose records are "key=value".
type journaled struct {
	*Disk
	k        *fakeKeyspace
	replayed int
}

func tryJournaled(dir string, on bool) (*journaled, error) {
	j := &journaled{k: newFake()}
	var err error
	j.Disk, err = Open(j.k, Options{Dir: dir, Journal: on, Replay: func(record []byte) error {
		key, value, _ := bytes.Cut(bytes.Clone(record), []byte("="))
		j.k.changed[string(key)] = value
		j.k.apply(string(key), value)
		j.replayed++
		return nil
	}})
	return j, err
}

func openJournaled(t testing.TB, dir string, on bool) *journaled {
	t.Helper()
	j, err := tryJournaled(dir, on)
	must(t, err)
	t.Cleanup(func() { must(t, j.Close()) })
	return j
}

func (j *journaled) set(key string, size int) error {
	if err := j.Admit(size); err != nil {
		return err
	}
	value := bytes.Repeat([]byte{byte(size)}, size)
	j.k.mu.Lock()
	j.k.changed[key] = value
	j.k.apply(key, value)
	position := j.Append(append([]byte(key+"="), value...))
	j.k.mu.Unlock()
	return j.Wait(position)
}

func (j *journaled) wantRecovered(t *testing.T, dir string, replayed int) {
	t.Helper()
	r := openJournaled(t, dir, true)
	if !r.k.state().equal(j.k.state()) || r.replayed != replayed {
		t.Fatalf("recovered %d keys of %d from %d records, want %d records", len(r.k.state()), len(j.k.state()), r.replayed, replayed)
	}
	must(t, r.Close())
}

func TestJournalAcrossEachStepOfASnapshot(t *testing.T) {
	t.Parallel()
	j := openJournaled(t, t.TempDir(), true)
	must(t, j.set("before", 300_000))
	j.wantRecovered(t, crashCopy(t, j.dir), 1)
	records := 1
	j.reach = func(s step) error {
		if s == stepLayerWritten {
			must(t, j.set("during", 10))
			records++
		}
		if s == stepManifestRenamed {
			records = 1
		}
		j.wantRecovered(t, crashCopy(t, j.dir), records)
		return nil
	}
	must(t, j.Save())
	if n := j.Status().JournalBytes; n == 0 || n > 100 {
		t.Fatalf("%d bytes of journal for one small record", n)
	}
	must(t, j.Close())
	j.wantRecovered(t, j.dir, 1)
}

func TestJournalTurnedOff(t *testing.T) {
	t.Parallel()
	j := openJournaled(t, t.TempDir(), true)
	must(t, j.set("a", 10))
	must(t, j.Close())
	off := openJournaled(t, j.dir, false)
	must(t, off.Save())
	must(t, off.Close())
	if left, _ := filepath.Glob(j.path("[Jj]*")); len(left) > 0 {
		t.Fatalf("left behind: %q", left)
	}
	j.wantRecovered(t, j.dir, 0)
}

func TestJournalRefusals(t *testing.T) {
	t.Parallel()
	j := openJournaled(t, t.TempDir(), true)
	must(t, j.set("a", 10))
	must(t, j.Close())
	for name, want := range map[string]string{manifestName: "but no MANIFEST", "journal-000001": "remove its file JOURNAL"} {
		dir := crashCopy(t, j.dir)
		must(t, os.RemoveAll(filepath.Join(dir, name)))
		if _, err := tryJournaled(dir, true); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("without %s: %v", name, err)
		}
	}
	if _, err := Open(newFake(), Options{Dir: j.dir}); err == nil || !strings.Contains(err.Error(), "cannot replay journal record 1") {
		t.Errorf("with a record that is refused: %v", err)
	}
}

func TestDeletedDataGivesItsSpaceBack(t *testing.T) {
	t.Parallel()
	for _, saved := range []bool{false, true} {
		t.Run(fmt.Sprint("saved=", saved), func(t *testing.T) {
			t.Parallel()
			j := openJournaled(t, t.TempDir(), true)
			must(t, j.set("a", 3<<20))
			if saved {
				must(t, j.Save())
			}
			must(t, j.set("a", 0))
			waitFor(t, "the space", func() bool {
				s := j.Status()
				return !s.Saving && s.JournalBytes == 0 && s.DiskBytes < 100_000
			})
			wantNoWaste(t, j.Disk)
		})
	}
}

func TestLongJournalStartsASnapshot(t *testing.T) {
	t.Parallel()
	j := openJournaled(t, t.TempDir(), true)
	for range journalLimit>>20 - 1 {
		must(t, j.set("a", 1<<20))
	}
	if now := time.Now(); j.trimIsDue(now, now) {
		t.Fatal("a snapshot is due below the limit")
	}
	must(t, j.set("a", 1<<20))
	if now := time.Now(); !j.trimIsDue(now, now) && j.Status().Saves == 0 && !j.Status().Saving {
		t.Fatal("no snapshot is due above the limit")
	}
	waitFor(t, "a trim", func() bool { return j.Status().JournalBytes < 2<<20 })
}

func TestFailingSavesRefuseWritesWithoutAJournal(t *testing.T) {
	t.Parallel()
	k := newFake()
	d, err := Open(k, Options{Dir: t.TempDir(), SaveRules: func() []SaveRule { return []SaveRule{{time.Hour, 1}} }})
	must(t, err)
	defer d.Close()
	k.set("a", 10)
	d.reach = func(step) error { return syscall.EIO }
	must(t, d.BackgroundSave())
	waitFor(t, "the save", func() bool { return !d.Status().Saving })
	if err := d.Admit(1); !errors.Is(err, syscall.EIO) {
		t.Fatalf("after a failed save: %v", err)
	}
	d.reach = func(step) error { return nil }
	must(t, d.Save())
	must(t, d.Admit(1))
}
