package raftstore

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"
	"github.com/hashicorp/raft"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var testOptions = Options{Log: slog.New(slog.DiscardHandler), Fsync: func() string { return "no" }}

func open(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := Open(dir, testOptions)
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	return s
}

func expectRefusal(t *testing.T, dir, want string) {
	t.Helper()
	if _, err := Open(dir, testOptions); err == nil || !strings.Contains(err.Error(), want) {
		t.Fatalf("got %v, want %q", err, want)
	}
}

// killed copies the directory of an idle store, which is what a kill would leave.
func killed(t *testing.T, s *Store) string {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS(s.dir)))
	return dir
}

func noise(seed uint64, size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)}).Read(b)
	return b
}

func entry(index, term uint64, size int) *raft.Log {
	return &raft.Log{Index: index, Term: term, Type: raft.LogType(index % 6), Extensions: []byte{byte(index)}, Data: noise(index+term, size)}
}

func expectLog(t *testing.T, s *Store, want []*raft.Log) {
	t.Helper()
	var first, last uint64
	if len(want) > 0 {
		first, last = want[0].Index, want[len(want)-1].Index
	}
	gotFirst, _ := s.FirstIndex()
	if gotLast, _ := s.LastIndex(); gotFirst != first || gotLast != last {
		t.Fatalf("the log runs from %d to %d, not %d to %d", gotFirst, gotLast, first, last)
	}
	var got raft.Log
	for _, e := range want {
		check(t, s.GetLog(e.Index, &got))
		if got.Index != e.Index || got.Term != e.Term || got.Type != e.Type || !bytes.Equal(got.Extensions, e.Extensions) || !bytes.Equal(got.Data, e.Data) {
			t.Fatalf("entry %d differs", e.Index)
		}
	}
	for _, index := range []uint64{0, first - 1, last + 1} {
		if err := s.GetLog(index, &got); err != raft.ErrLogNotFound { //nolint:errorlint // Raft compares it so
			t.Fatalf("entry %d, outside the log: %v", index, err)
		}
	}
}

func TestLogFollowsAModel(t *testing.T) {
	t.Parallel()
	s, random := open(t, t.TempDir()), rand.New(rand.NewPCG(1, 2))
	var model []*raft.Log
	next := uint64(1)
	for step := range uint64(300) {
		switch action, cut := random.IntN(12), random.IntN(len(model)+1); {
		case action == 0 && cut > 0: // after a snapshot
			check(t, s.DeleteRange(model[0].Index, model[cut-1].Index))
			model = model[cut:]
		case action == 1 && cut < len(model): // after a conflict
			check(t, s.DeleteRange(model[cut].Index, next-1))
			model, next = model[:cut], model[cut].Index
		default:
			if action == 2 { // after an installed snapshot and a crash
				model, next = nil, next+5
			}
			batch := []*raft.Log{entry(next, step, random.IntN(100)), entry(next+1, step, 0)}
			check(t, s.StoreLogs(batch))
			model, next = append(model, batch...), next+2
		}
		expectLog(t, s, model)
	}
	model = append(model, entry(next, 300, 1), entry(next+1, 300, 1), entry(next+2, 300, 1))
	check(t, s.StoreLogs(model[len(model)-3:]))
	if s.DeleteRange(next+1, next+1) == nil {
		t.Error("the middle of the log was deleted")
	}
	expectLog(t, open(t, killed(t, s)), model)
}

func TestLargeEntries(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s, err := Open(dir, testOptions)
	check(t, err)
	const header = 4
	var entries []*raft.Log
	for i, size := range []int{chunkSize - header - 1, chunkSize - header, chunkSize - header + 1, 2*memtableSize + 1} {
		entries = append(entries, entry(uint64(i+1), 1, size))
	}
	check(t, s.StoreLogs(entries))
	expectLog(t, s, entries)
	entries[3] = entry(4, 2, chunkSize-header)
	check(t, errors.Join(s.DeleteRange(4, 4), s.StoreLog(entries[3]), s.Close()))
	expectLog(t, open(t, dir), entries)
}

func TestVotesAreSyncedWhateverTheSetting(t *testing.T) {
	t.Parallel()
	s := open(t, t.TempDir())
	if term, err := s.GetUint64([]byte("term")); term != 0 || err != nil {
		t.Fatalf("a missing number is %d, %v", term, err)
	}
	if check(t, s.StoreLog(entry(1, 1, 10))); s.synced != 0 {
		t.Error("an entry was synced, under appendfsync no")
	}
	if check(t, s.SetUint64([]byte("term"), 7)); s.synced != 2 {
		t.Errorf("%d of 2 commits are synced", s.synced)
	}
	dir := killed(t, s)
	for _, name := range []string{"00099.mem", "000099.vlog"} { // from a crash as they were made
		check(t, os.WriteFile(filepath.Join(dir, logDirectory, name), nil, 0o600))
	}
	if term, err := open(t, dir).GetUint64([]byte("term")); term != 7 || err != nil {
		t.Errorf("the term came back as %d, %v", term, err)
	}
}

func TestDirectoriesThatAreRefused(t *testing.T) {
	t.Parallel()
	s, single := open(t, t.TempDir()), t.TempDir()
	expectRefusal(t, s.dir, "in use")
	check(t, os.WriteFile(filepath.Join(single, "MANIFEST"), nil, 0o600))
	if expectRefusal(t, single, "single server"); Holds(single) || !Holds(s.dir) {
		t.Error("Holds is wrong")
	}
	newer := t.TempDir()
	body := []byte{format + 1, 'x'}
	mark := binary.LittleEndian.AppendUint64(nil, xxhash.Sum64String(markName)^xxhash.Sum64(body))
	check(t, os.WriteFile(filepath.Join(newer, markName), append(mark, body...), 0o600))
	expectRefusal(t, newer, "newer SketchDB; upgrade")
}

func TestDamageStopsTheStart(t *testing.T) {
	t.Parallel()
	flip := func(at int) func([]byte) []byte {
		return func(b []byte) []byte { b[(at+len(b))%len(b)] ^= 0x40; return b }
	}
	source := t.TempDir()
	s, err := Open(source, testOptions)
	check(t, err)
	check(t, errors.Join(s.StoreLog(entry(1, 1, 9000)), s.Close()))
	s = open(t, source)
	check(t, errors.Join(s.StoreLog(entry(2, 1, 9000)), s.SetUint64([]byte("term"), 2)))
	for name, c := range map[string]struct {
		files  string
		change func([]byte) []byte
	}{
		"memtable":     {"raft/*.mem", flip(5000)},
		"no memtable":  {"raft/*.mem", func([]byte) []byte { return nil }},
		"table":        {"raft/*.sst", flip(5000)},
		"table index":  {"raft/*.sst", flip(-40)},
		"table footer": {"raft/*.sst", flip(-3)},
		"short table":  {"raft/*.sst", func(b []byte) []byte { return b[:len(b)/2] }},
		"manifest":     {"raft/MANIFEST", flip(-1)},
		"no manifest":  {"raft/MANIFEST", func(b []byte) []byte { return b[:16] }},
		"mark":         {markName, flip(8)},
	} {
		t.Run(name, func(t *testing.T) {
			dir := killed(t, s)
			paths, _ := filepath.Glob(filepath.Join(dir, c.files))
			content, err := os.ReadFile(paths[0])
			check(t, errors.Join(err, os.WriteFile(paths[0], c.change(content), 0o600)))
			expectRefusal(t, dir, "wipe")
			expectRefusal(t, dir, "wipe") // a restart must not get past it either
		})
	}
}

func diskUse(t *testing.T, s *Store) (bytes int64) {
	files, err := os.ReadDir(filepath.Join(s.dir, logDirectory))
	check(t, err)
	for _, f := range files {
		if info, err := f.Info(); err == nil && filepath.Ext(f.Name()) == ".sst" {
			bytes += info.Size()
		}
	}
	return bytes
}

func TestDiskUseLevelsOff(t *testing.T) {
	t.Parallel()
	s, e := open(t, t.TempDir()), entry(0, 1, 128<<10)
	for e.Index = 1; e.Index <= 2400; e.Index++ {
		if check(t, s.StoreLog(e)); e.Index%100 != 0 {
			continue
		}
		check(t, s.DeleteRange(s.head.Load().First, e.Index-10))
		if used := diskUse(t, s); used > 160<<20 {
			t.Fatalf("after %d MiB, a log of 14 at most takes %d", e.Index/8, used>>20)
		}
	}
}

func beginSnapshot(t *testing.T, s *Store, index uint64) raft.SnapshotSink {
	sink, err := s.Create(1, index, 3, raft.Configuration{Servers: []raft.Server{{ID: "a", Address: "b"}}}, 2, nil)
	check(t, err)
	_, err = sink.Write(noise(index, 200_000))
	check(t, err)
	return sink
}

func openSnapshot(t *testing.T, s *Store, index uint64) io.ReadCloser {
	t.Helper()
	list, err := s.List()
	if err != nil || len(list) != 1 {
		t.Fatalf("%d snapshots: %v", len(list), err)
	}
	meta, r, err := s.Open(list[0].ID)
	check(t, err)
	if meta.Index != index || meta.Term != 3 || meta.Size != 200_000 || meta.ConfigurationIndex != 2 || meta.Configuration.Servers[0].Address != "b" {
		t.Fatalf("snapshot %d is %+v", index, meta)
	}
	return r
}

func expectSnapshot(t *testing.T, r io.ReadCloser, index uint64) {
	t.Helper()
	defer r.Close()
	if got, err := io.ReadAll(r); err != nil || !bytes.Equal(got, noise(index, 200_000)) {
		t.Fatalf("snapshot %d differs: %v", index, err)
	}
}

func TestSnapshots(t *testing.T) {
	t.Parallel()
	s := open(t, t.TempDir())
	// A node's own snapshot and its leader's may overlap, in either order.
	from20, own5, own10 := beginSnapshot(t, s, 20), beginSnapshot(t, s, 5), beginSnapshot(t, s, 10)
	check(t, errors.Join(own10.Close(), own10.Close(), own10.Cancel()))
	one, two := openSnapshot(t, s, 10), openSnapshot(t, s, 10)
	crashed := open(t, killed(t, s))
	if check(t, from20.Close()); own5.Close() == nil {
		t.Error("an older snapshot replaced a newer")
	}
	check(t, beginSnapshot(t, s, 30).Cancel())
	expectSnapshot(t, one, 10) // though it has been replaced
	expectSnapshot(t, two, 10)
	for index, s := range map[uint64]*Store{10: crashed, 20: s} {
		expectSnapshot(t, openSnapshot(t, s, index), index)
		if kept, _ := filepath.Glob(filepath.Join(s.dir, snapshotPrefix+"*")); len(kept) != 1 {
			t.Errorf("snapshots on disk: %v", kept)
		}
	}
}
