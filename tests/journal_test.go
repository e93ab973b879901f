package tests

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// noise returns bytes that do not compress.
func noise(seed, n int) string {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], uint64(seed))
	b := make([]byte, n)
	_, _ = rand.NewChaCha8(key).Read(b) // never fails
	return string(b)
}

// walkFiles visits the files under dir, of which a running server may remove some.
func walkFiles(t *testing.T, dir string, visit func(path string, info fs.FileInfo)) {
	t.Helper()
	check(t, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		if err == nil && info.Mode().IsRegular() {
			visit(path, info)
		}
		return err
	}))
}

// diskUse counts blocks, as files may be sparse.
func diskUse(t *testing.T, dir string) (total int64) {
	walkFiles(t, dir, func(_ string, info fs.FileInfo) { total += info.Sys().(*syscall.Stat_t).Blocks * 512 })
	return total
}

// findText returns the first offset of text in each file that holds it.
func findText(t *testing.T, dir, text string) map[string]int64 {
	found := map[string]int64{}
	walkFiles(t, dir, func(path string, _ fs.FileInfo) {
		content, err := os.ReadFile(path)
		check(t, err)
		if i := bytes.Index(content, []byte(text)); i >= 0 {
			found[path] = int64(i)
		}
	})
	return found
}

func TestJournalAloneKeepsEverything(t *testing.T) {
	t.Parallel()
	s := harness.SketchDB(t, "--save", "")
	c := dial(t, s)
	populate(c)
	want := state(c)
	for range 2 {
		s.Kill()
		check(t, s.Start())
		expectState(t, s, want)
	}
}

func TestUnchangedAddWritesNothing(t *testing.T) {
	t.Parallel()
	c := dial(t, harness.SketchDB(t))
	for _, add := range [][]string{
		{"PFADD", "sparse", "a", "b"},
		with(elements("u", 0, 8000), "PFADD", "dense"),
		{"PFADDAT", "window", "2024-05-01", "a", "b"},
		with(elements("u", 0, 8000), "PFADDAT", "window", "2024-05-02"),
	} {
		var sizes [3]int64
		for i := range sizes {
			if i > 0 {
				c.ok(add...)
			}
			sizes[i] = c.infoInt("persistence", "aof_current_size")
		}
		if sizes[1] <= sizes[0] || sizes[2] != sizes[1] {
			t.Errorf("%s: journal sizes %d; want it to grow with the add and not with its repeat", add[:3], sizes)
		}
	}
}

func TestDiskUseLevelsOff(t *testing.T) {
	t.Parallel()
	// No rule and no SAVE: the journal's size alone must bring snapshots about.
	s := harness.SketchDB(t, "--save", "")
	c := dial(t, s)
	const trigger = 64 << 20
	for i := range 3*trigger>>20 + 8 {
		c.ok("SET", "k"+itoa(i%4), noise(i, 1<<20))
	}
	eventually(t, "200 MiB of writes to take under 100 MiB", func() bool { return diskUse(t, s.Dir()) < 100<<20 })
	want := state(c)
	s.Kill()
	check(t, s.Start())
	expectState(t, s, want)
}

func TestRemovedDataGivesItsSpaceBack(t *testing.T) {
	t.Parallel()
	s := harness.SketchDB(t)
	c := dial(t, s)
	for _, removal := range []string{"DEL big", "PEXPIRE big 1", "FLUSHALL"} {
		c.ok("SET", "big", noise(1, 12<<20))
		c.run("SAVE")
		if used := diskUse(t, s.Dir()); used < 12<<20 {
			t.Fatalf("12 MiB of noise take %d bytes", used)
		}
		c.run(removal)
		eventually(t, "the key to go", func() bool { return c.run("DBSIZE").Int == 0 })
		c.run("SAVE")
		eventually(t, "the space to come back after "+removal, func() bool { return diskUse(t, s.Dir()) < 4<<20 })
	}
}

func TestNoRawElementReachesTheDisk(t *testing.T) {
	t.Parallel()
	const secret, control = "visitor@example", "an ordinary value"
	s := harness.SketchDB(t)
	c := dial(t, s)
	c.expect("PFRESERVE xx HASH XXHASH\nPFRESERVE timeless BUCKET NONE\nPFRESERVE current")
	for _, n := range []int{1, 8000} {
		for _, head := range []string{"PFADD plain", "PFADDAT window 2024-05-01", "PFADDAT xx now", "PFADD timeless", "PFADD current"} {
			c.ok(with(elements(secret, 0, n), strings.Fields(head)...)...)
		}
	}
	c.ok("SET", "control", control)
	c.do("PFADD", "control", secret)
	c.do("PFADDAT", "window", "never", secret)
	for _, stage := range []string{"journal", "snapshot"} {
		s.Kill()
		if len(findText(t, s.Dir(), control)) == 0 {
			t.Errorf("%s: the search cannot see a plain string, so it proves nothing", stage)
		}
		if found := findText(t, s.Dir(), secret); len(found) > 0 {
			t.Errorf("%s: raw elements in %v", stage, found)
		}
		check(t, s.Start())
		dial(t, s).run("SAVE")
	}
}

// refusesToStart tries twice: a first refusal must not clear the way for a second start.
func refusesToStart(t *testing.T, s *harness.Server, phrases ...string) {
	t.Helper()
	for range 2 {
		seen := len(s.Log())
		if err := s.Start(); err == nil {
			t.Fatalf("the server started, with %v keys", dial(t, s).run("DBSIZE"))
		}
		for _, phrase := range phrases {
			if log := s.Log()[seen:]; !strings.Contains(strings.ToLower(log), phrase) {
				t.Fatalf("the refusal does not say %q:\n%s", phrase, log)
			}
		}
	}
}

func TestDamageStopsTheStart(t *testing.T) {
	t.Parallel()
	const inSnapshot, inJournal = "a value in the snapshot", "a value in the journal"
	holding := func(text string, harm func(path string, offset int64) error) func(*testing.T, string) {
		return func(t *testing.T, dir string) {
			found := findText(t, dir, text)
			if len(found) == 0 {
				t.Fatalf("no file holds %q", text)
			}
			for path, offset := range found {
				check(t, harm(path, offset))
			}
		}
	}
	overwrite := func(path string, offset int64) error {
		f, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		_, err = f.WriteAt([]byte{'?'}, offset)
		return errors.Join(err, f.Close())
	}
	remove := func(path string, _ int64) error { return os.Remove(path) }
	for _, tc := range []struct {
		name string
		harm func(t *testing.T, dir string)
		says []string
	}{
		{"journal record", holding(inJournal, overwrite), []string{"damaged", "backup"}},
		{"journal file missing", holding(inJournal, remove), []string{"damaged", "backup"}},
		{"snapshot record", holding(inSnapshot, overwrite), []string{"damaged", "backup"}},
		{"snapshot file missing", holding(inSnapshot, remove), []string{"damaged", "backup"}},
		{"manifest missing", func(t *testing.T, dir string) { check(t, os.Remove(filepath.Join(dir, "MANIFEST"))) }, []string{"damaged", "backup"}},
		{"newer format", func(t *testing.T, dir string) {
			path := filepath.Join(dir, "MANIFEST")
			manifest, err := os.ReadFile(path)
			check(t, err)
			body := manifest[:len(manifest)-8]
			body[8]++
			check(t, os.WriteFile(path, binary.LittleEndian.AppendUint64(body, xxhash.Sum64(body)), 0o600))
		}, []string{"newer", "upgrade"}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			t.Parallel()
			s := harness.SketchDB(t)
			c := dial(t, s)
			c.ok("SET", "saved", inSnapshot)
			c.run("SAVE")
			c.ok("SET", "journaled", inJournal)
			// With records after it, the damaged one cannot pass for a torn last write.
			c.expect("SET later 1\nSET last 2")
			s.Kill()
			tc.harm(t, s.Dir())
			refusesToStart(t, s, tc.says...)
		})
	}
}

func TestDirectoryInUseStopsTheStart(t *testing.T) {
	t.Parallel()
	s := harness.SketchDB(t)
	c := dial(t, s)
	c.run("SET before 1")
	refusesToStart(t, harness.Stopped(t, s.Dir()), "in use by another server", "another directory")
	c.run("SET after 1")
	s.Kill()
	check(t, s.Start())
	dial(t, s).expect("EXISTS before after => :2")
}
