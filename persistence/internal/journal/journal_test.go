package journal

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func waitFor(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !condition(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting for %s", what)
		}
	}
}

func testOptions(dir string) Options {
	return Options{
		Dir: dir, Log: slog.New(slog.DiscardHandler), Write: true,
		Fsync: func() string { return "no" }, DataSize: func() int64 { return 0 },
		CheckRoom: func(string, int64) error { return nil }, Reach: func(Step) error { return nil },
	}
}

func open(t testing.TB, o Options) *Journal {
	t.Helper()
	j, err := Open(o, 0, func([]byte) error { return nil })
	must(t, err)
	return j
}

func recovered(o Options, position uint64) (records [][]byte, err error) {
	j, err := Open(o, position, func(r []byte) error {
		records = append(records, bytes.Clone(r))
		return nil
	})
	if err != nil {
		return nil, err
	}
	return records, j.Close()
}

func wantRecords(t testing.TB, dir string, position uint64, want [][]byte) {
	t.Helper()
	got, err := recovered(testOptions(dir), position)
	must(t, err)
	if !slices.EqualFunc(got, want, bytes.Equal) {
		t.Fatalf("the %d records recovered differ from the %d expected", len(got), len(want))
	}
}

func randomRecords(sizes ...int) (records [][]byte) {
	random := rand.NewChaCha8([32]byte{})
	for _, size := range sizes {
		records = append(records, make([]byte, size))
		_, _ = random.Read(records[len(records)-1])
	}
	return records
}

// crashCopy copies dir as a kill would leave it, up to 1 MiB of each file. A
// file may vanish meanwhile, as a retired segment is closed.
func crashCopy(t testing.TB, dir string) string {
	copied := t.TempDir()
	buf := make([]byte, 1<<20)
	_ = filepath.WalkDir(dir, func(path string, e os.DirEntry, _ error) error {
		if target := copied + path[len(dir):]; e.IsDir() {
			must(t, os.MkdirAll(target, 0o700))
		} else if f, err := os.Open(path); err == nil {
			n, _ := f.Read(buf)
			f.Close()
			must(t, os.WriteFile(target, buf[:n], 0o600))
		}
		return nil
	})
	return copied
}

func TestConcurrentWritersAcrossSegments(t *testing.T) {
	t.Parallel()
	o := testOptions(t.TempDir())
	j := open(t, o)
	const writers, each = 8, 300
	want := make([][]byte, writers*each)
	var wg sync.WaitGroup
	for w := range writers {
		wg.Go(func() {
			for i := range each {
				record := fmt.Append(nil, w, i)
				position := j.Append(record)
				want[position-1] = record
				if err := j.Wait(position); err != nil {
					t.Error(err)
				}
				if w == 0 && i%100 == 0 {
					j.Rotate()
				}
			}
		})
	}
	wg.Wait()
	wantRecords(t, crashCopy(t, o.Dir), 0, want)
	must(t, j.Close())
	wantRecords(t, o.Dir, 1000, want[1000:])
}

func TestRecordLargerThanASegment(t *testing.T) {
	t.Parallel()
	o := testOptions(t.TempDir())
	j, want := open(t, o), randomRecords(10, maxSegmentBytes+1, 0, maxFragment-3)
	for _, r := range want {
		must(t, j.Wait(j.Append(r)))
	}
	j.Trim(1)
	must(t, j.Close())
	wantRecords(t, o.Dir, 1, want[1:])
	wantRecords(t, o.Dir, 2, want[2:])
}

func TestFullSegmentStaysInItsAllocatedFiles(t *testing.T) {
	t.Parallel()
	s, err := createSegment(t.TempDir(), 1)
	must(t, err)
	for ; !s.full(); s.entries++ {
		must(t, s.put(fragment{first: uint64(s.entries)}.appendEntry(nil, 1)))
	}
	logs, _ := filepath.Glob(filepath.Join(s.dir, "0*"))
	if len(logs) != 2 || filepath.Base(logs[0]) != valueLogName || filepath.Base(logs[1]) != indexLogName {
		t.Errorf("files: %q", logs)
	}
	must(t, s.release())
	must(t, s.remove())
}

func TestCrashAtEachStep(t *testing.T) {
	t.Parallel()
	type crash struct {
		dir             string
		snapshot, acked uint64
	}
	var (
		mu              sync.Mutex
		crashes         []crash
		snapshot, acked atomic.Uint64
	)
	seen := map[Step]bool{}
	o := testOptions(t.TempDir())
	o.Fsync = func() string { return "always" }
	o.Reach = func(s Step) error {
		mu.Lock()
		defer mu.Unlock()
		c := crash{acked: acked.Load(), dir: crashCopy(t, o.Dir), snapshot: snapshot.Load()}
		seen[s], crashes = true, append(crashes, c)
		return nil
	}
	j, want := open(t, o), randomRecords(10, 2*maxFragment, 20)
	for i, r := range want {
		must(t, j.Wait(j.Append(r)))
		acked.Add(1)
		if i == 1 {
			j.Rotate()
			must(t, j.seal())
			snapshot.Store(2)
			j.Trim(2)
		}
	}
	must(t, j.Close())
	if len(seen) != 5 {
		t.Fatalf("steps: %v", seen)
	}
	for _, c := range crashes {
		// Crash in the recovery too.
		again, dirs := testOptions(c.dir), []string{c.dir}
		again.Reach = func(Step) error { dirs = append(dirs, crashCopy(t, c.dir)); return nil }
		got, err := recovered(again, c.snapshot)
		must(t, err)
		end := c.snapshot + uint64(len(got))
		if end < c.acked {
			t.Fatalf("recovered to %d of %d acknowledged", end, c.acked)
		}
		for _, dir := range dirs {
			wantRecords(t, dir, c.snapshot, want[c.snapshot:end])
		}
	}
}

func TestFailureAtEachStep(t *testing.T) {
	t.Parallel()
	for _, step := range []Step{StepCreate, StepWrite, StepMark, StepSync} {
		t.Run(string(step), func(t *testing.T) {
			t.Parallel()
			var healed atomic.Bool
			var writes atomic.Int32
			o := testOptions(t.TempDir())
			o.Fsync = func() string { return "always" }
			o.Reach = func(s Step) error {
				if s != step || healed.Load() || s == StepWrite && writes.Add(1) == 1 {
					return nil
				}
				return syscall.EIO
			}
			j, want := open(t, o), randomRecords(2*maxFragment, 10)
			for _, r := range want {
				if err := j.Wait(j.Append(r)); !errors.Is(err, syscall.EIO) || !errors.Is(j.Admit(1), syscall.EIO) {
					t.Fatalf("Wait: %v, Admit: %v", err, j.Admit(1))
				}
			}
			healed.Store(true)
			var snapshot uint64
			if step == StepSync {
				if j.commitUnclaimed(); j.Err() == nil || !j.WantsTrim() {
					t.Fatal("a failed sync was forgiven without a snapshot")
				}
				snapshot = 1
				j.Trim(snapshot)
			}
			waitFor(t, "recovery", func() bool { return j.Admit(1) == nil })
			must(t, j.Wait(2))
			wantRecords(t, crashCopy(t, o.Dir), snapshot, want[snapshot:])
			must(t, j.Close())
		})
	}
}

func TestSlowSyncDelaysNoCommit(t *testing.T) {
	t.Parallel()
	syncing, proceed := make(chan struct{}, 1), make(chan struct{})
	o := testOptions(t.TempDir())
	o.Fsync = func() string { return "everysec" }
	o.Reach = func(s Step) error {
		if s == StepSync {
			signal(syncing)
			<-proceed
		}
		return nil
	}
	j := open(t, o)
	j.Append([]byte("nobody waits for this"))
	<-syncing
	must(t, j.Wait(j.Append(nil)))
	close(proceed)
	must(t, j.Close())
}

func TestAdmitFollowsFreeSpace(t *testing.T) {
	t.Parallel()
	var free atomic.Int64
	o := testOptions(t.TempDir())
	o.CheckRoom = func(_ string, bytes int64) error {
		if bytes > free.Load() {
			return syscall.ENOSPC
		}
		return nil
	}
	j := open(t, o)
	if err := j.Admit(1); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("on a full disk: %v", err)
	}
	free.Store(20 << 20)
	waitFor(t, "room", func() bool { return j.Admit(1) == nil })
	if err := j.Admit(20 << 20); !errors.Is(err, syscall.ENOSPC) || j.WantsTrim() {
		t.Fatalf("a large write: %v", err)
	}
	must(t, j.Wait(j.Append(make([]byte, 3<<20))))
	if !j.WantsTrim() {
		t.Fatal("no snapshot is wanted as the disk fills")
	}
	must(t, j.Close())
}

func BenchmarkCommit(b *testing.B) {
	for _, size := range []int{32, 2048, 64 << 10} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			j, record := open(b, testOptions(b.TempDir())), make([]byte, size)
			b.SetBytes(int64(size))
			for b.Loop() {
				must(b, j.Wait(j.Append(record)))
			}
			must(b, j.Close())
		})
	}
}
