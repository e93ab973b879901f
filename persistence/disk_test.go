package persistence

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func TestRoundTripsAcrossRestarts(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "new", "data")
	want := values{}
	for i, size := range []int{1, 3 << 20, 100, 70_000, 0, 20_000} {
		d, k := open(t, dir)
		if !k.state().equal(want) {
			t.Fatalf("restart %d loaded other data than was saved", i)
		}
		k.set(fmt.Sprint(i%4), size)
		must(t, d.Save())
		want = k.state()
		k.set("not saved", 1)
		must(t, d.Close())
	}
	wantStored(t, dir, want)
}

func TestSaveWritesOnlyChanges(t *testing.T) {
	t.Parallel()
	d, k := open(t, t.TempDir())
	for i := range 100 {
		k.set(fmt.Sprint(i), 30_000)
	}
	must(t, d.Save())
	first, before := d.Status(), sizeOnDisk(t, d.dir)
	if first.LastBytes < 3_000_000 || first.DiskBytes < first.LastBytes || before > first.LastBytes*101/100 {
		t.Fatalf("full save: %+v, %d bytes on disk", first, before)
	}

	k.set("7", 30_000)
	must(t, d.Save())
	if n, grown := d.Status().LastBytes, sizeOnDisk(t, d.dir)-before; n < 30_000 || grown > 32_000 {
		t.Fatalf("a change of 30,000 bytes wrote %d and took %d on disk", n, grown)
	}

	d.reach = func(s step) error { return fmt.Errorf("a save of nothing reached %q", s) }
	must(t, d.Save())
	if s := d.Status(); s.LastBytes != 0 || s.Saves != 3 || !s.LastSave.After(first.LastSave) {
		t.Fatalf("save of nothing: %+v", s)
	}
	wantStored(t, d.dir, k.state())
}

func TestDiskUseFollowsLiveData(t *testing.T) {
	t.Parallel()
	d, k := open(t, t.TempDir())
	const size = 500_000
	for i := range 24 {
		k.set(fmt.Sprint(i%4), size)
		must(t, d.Save())
		if n := sizeOnDisk(t, d.dir); n > 2*4*size+foldFloor+size {
			t.Fatalf("%d bytes on disk after save %d", n, i)
		}
	}
	if id := d.committed.snapshot.ID; id < 2 || id > 5 {
		t.Fatalf("%d of 24 layers were full", id)
	}
	wantStored(t, d.dir, k.state())

	for i := range 4 {
		k.set(fmt.Sprint(i), 0)
	}
	must(t, d.Save())
	if n := sizeOnDisk(t, d.dir); n > 4096 {
		t.Fatalf("%d bytes on disk with no data", n)
	}
	wantStored(t, d.dir, values{})
}

// Badger's defaults would stall writes at 15 uncompacted tables.
func TestManySmallLayers(t *testing.T) {
	t.Parallel()
	d, k := open(t, t.TempDir())
	for i := range 20 {
		k.set(fmt.Sprint(i%7), 10+i)
		must(t, d.Save())
	}
	if n := len(d.committed.snapshot.Layers); n != 20 {
		t.Fatalf("%d layers", n)
	}
	wantStored(t, d.dir, k.state())

	m := d.committed
	for len(m.snapshot.Layers) < maxLayers {
		m.snapshot.Layers = append(m.snapshot.Layers, m.snapshot.Layers[1])
	}
	must(t, d.commit(m))
	must(t, d.Save())
	if n := len(d.committed.snapshot.Layers); n != 1 {
		t.Fatalf("%d layers after the limit", n)
	}
	wantStored(t, d.dir, k.state())
}

func TestOtherFilesAreLeftAlone(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	others := []string{"dump.rdb", "lost+found/1", "snapshot-000001.bak/x", "snapshot-1/x", "000002/x"}
	for _, name := range others {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700))
		must(t, os.WriteFile(filepath.Join(dir, name), nil, 0o600))
	}
	d, k := open(t, dir)
	k.set("a", 1)
	must(t, d.Save())
	must(t, d.Close())
	open(t, dir)
	for _, name := range others {
		_, err := os.Stat(filepath.Join(dir, name))
		must(t, err)
	}
}

func TestDirectoryInUse(t *testing.T) {
	t.Parallel()
	d, _ := open(t, t.TempDir())
	if _, err := Open(newFake(), Options{Dir: d.dir}); err == nil || !strings.Contains(err.Error(), "in use by another server") {
		t.Fatalf("second Open: %v", err)
	}
}

// holdSave starts a background save and holds it after the cut until release.
func holdSave(t *testing.T, d *Disk) (release func()) {
	held, released := make(chan struct{}), make(chan struct{})
	var once sync.Once
	d.reach = func(s step) error {
		if s == stepLayerWritten {
			once.Do(func() { close(held); <-released })
		}
		return nil
	}
	must(t, d.BackgroundSave())
	<-held
	return func() { close(released) }
}

func TestSaveWaitsForBackgroundSave(t *testing.T) {
	t.Parallel()
	d, k := open(t, t.TempDir())
	k.set("before the cut", 10)
	release := holdSave(t, d)
	if err := d.BackgroundSave(); !errors.Is(err, ErrSaveInProgress) || !d.Status().Saving {
		t.Errorf("second BackgroundSave: %v, %+v", err, d.Status())
	}
	k.set("after the cut", 10)
	done := make(chan error)
	go func() { done <- d.Save() }()
	waitFor(t, "Save to wait", func() bool { return d.waiters.Load() == 1 })
	release()
	must(t, <-done)
	wantStored(t, d.dir, k.state())
}

func TestCloseCancelsSave(t *testing.T) {
	t.Parallel()
	d, k := open(t, t.TempDir())
	k.set("a", 10)
	release := holdSave(t, d)
	done := make(chan error)
	go func() { done <- d.Close() }()
	waitFor(t, "Close to start", d.closing)
	release()
	must(t, <-done)
	for _, err := range []error{d.Status().LastError, d.Save(), d.BackgroundSave()} {
		if !errors.Is(err, errClosed) {
			t.Errorf("got %v", err)
		}
	}
	wantStored(t, d.dir, values{})
}

func TestTimerFollowsChangingRules(t *testing.T) {
	t.Parallel()
	var polls atomic.Int32
	k := newFake()
	d, err := Open(k, Options{Dir: t.TempDir(), SaveRules: func() []SaveRule {
		if polls.Add(1) == 1 {
			return nil
		}
		return []SaveRule{{Changes: 1}}
	}})
	must(t, err)
	defer d.Close()
	k.set("a", 10)
	waitFor(t, "a timed save", func() bool { return d.Status().Saves == 1 })
	wantStored(t, d.dir, k.state())
}

func TestSaveIsDue(t *testing.T) {
	t.Parallel()
	rules := []SaveRule{{time.Hour, 1}, {time.Minute, 3}}
	failure := errors.New("failure")
	for _, c := range []struct {
		changes                 int
		sinceSave, sinceAttempt time.Duration
		err                     error
		want                    bool
	}{
		{0, 2 * time.Hour, 0, nil, false},
		{1, time.Hour, 0, nil, true},
		{2, time.Minute, 0, nil, false},
		{3, time.Minute, 0, nil, true},
		{3, time.Second, 0, nil, false},
		{3, time.Hour, 4 * time.Second, failure, false},
		{3, time.Hour, 5 * time.Second, failure, true},
	} {
		k, now := newFake(), time.Now()
		for i := range c.changes {
			k.set(fmt.Sprint(i), 1)
		}
		d := &Disk{data: k, lastAttempt: now.Add(-c.sinceAttempt), status: Status{LastSave: now.Add(-c.sinceSave), LastError: c.err}}
		if got := d.saveIsDue(rules, now); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
