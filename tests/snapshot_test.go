package tests

import (
	"os"
	"testing"
	"time"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// snapshotsOnly returns flags under which only a snapshot can keep data.
func snapshotsOnly(save string) []string { return []string{"--save", save, "--appendonly", "no"} }

func populate(c conn) {
	c.t.Helper()
	c.expect(`
		SET text hello
		SET "" "empty key"
		SET "!badger!\x00\xff" ""
		SET expiring v EX 100000
		PFADD sparse a b c
		PFRESERVE empty BUCKET 1h PRECISION 10 HASH XXHASH
		PFRESERVE timeless BUCKET NONE
		PFADD timeless a b
		PFADDAT window 2024-05-01 a b
		PFADDAT window 2024-05-02 b c
		EXPIRE window 100000`)
	c.ok(with(elements("u", 0, 8000), "PFADD", "dense")...)
	c.ok(with(elements("u", 0, 8000), "PFADDAT", "window", "2024-05-03")...)
	c.ok("SET", string(make([]byte, 70_000)), "a key longer than Badger's limit")
}

func expectState(t *testing.T, s *harness.Server, want string) conn {
	t.Helper()
	c := dial(t, s)
	if got := state(c); got != want {
		i := 0
		for i < min(len(got), len(want)) && got[i] == want[i] {
			i++
		}
		i = max(0, i-100)
		t.Fatalf("after the restart the keys differ:\n got ...%.400s\nwant ...%.400s", got[i:], want[i:])
	}
	return c
}

func awaitSnapshot(c conn) {
	c.t.Helper()
	eventually(c.t, "a snapshot", func() bool {
		info, err := c.Info("persistence")
		check(c.t, err)
		return info["rdb_changes_since_last_save"] == "0" && info["rdb_bgsave_in_progress"] == "0"
	})
}

func shutdown(c conn, s *harness.Server, args ...string) {
	c.t.Helper()
	c.write(frame(with(args, "SHUTDOWN")...))
	if replies := c.untilClosed(); replies != "" {
		c.t.Fatalf("SHUTDOWN replied %s, want no reply", replies)
	}
	check(c.t, s.Wait())
}

func TestSnapshotTriggers(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct {
		name, save string
		end        func(conn, *harness.Server)
	}{
		{"timer", "1 1", func(c conn, s *harness.Server) { awaitSnapshot(c); s.Kill() }},
		{"SAVE", "3600 1", func(c conn, s *harness.Server) { c.expect("SAVE => +OK"); s.Kill() }},
		{"BGSAVE", "3600 1", func(c conn, s *harness.Server) {
			c.expect("BGSAVE => +Background saving started")
			awaitSnapshot(c)
			s.Kill()
		}},
		{"SIGTERM", "3600 1", func(c conn, s *harness.Server) { check(c.t, s.Stop()) }},
		{"SHUTDOWN", "3600 1", func(c conn, s *harness.Server) { shutdown(c, s) }},
		{"SHUTDOWN SAVE", "3600 1", func(c conn, s *harness.Server) { shutdown(c, s, "save") }},
	} {
		t.Run(tc.name, func(t *testing.T) {
			t.Parallel()
			s := harness.SketchDB(t, snapshotsOnly(tc.save)...)
			c := dial(t, s)
			populate(c)
			want := state(c)
			tc.end(c, s)
			check(t, s.Start())
			expectState(t, s, want)
		})
	}
}

func TestShutdownNoSaveKeepsTheLastSnapshot(t *testing.T) {
	t.Parallel()
	s := harness.SketchDB(t, snapshotsOnly("3600 1")...)
	c := dial(t, s)
	populate(c)
	want := state(c)
	c.expect(`
		SAVE
		SET unsaved 1
		DEL text
		PFADDAT window 2024-05-01 z
		SHUTDOWN SIDEWAYS => -ERR syntax error
		SHUTDOWN SAVE NOSAVE => -ERR syntax error`)
	shutdown(c, s, "NOSAVE")
	check(t, s.Start())
	expectState(t, s, want)
}

// A snapshot writes only what changed, so each kind of change must reach it.
func TestIncrementalSnapshots(t *testing.T) {
	t.Parallel()
	s := harness.SketchDB(t, snapshotsOnly("3600 1")...)
	c := dial(t, s)
	populate(c)
	for _, change := range []string{
		"PFADDAT window 2024-05-01 late\nPFADD sparse d\nPFADD dense new1 new2 new3 new4\nDEL text",
		"PFDELRANGE window 2024-05-02 2024-05-03\nPERSIST expiring\nEXPIRE sparse 100000",
		"COPY window copy\nRENAME window moved\nPFMERGEAT moved 2024-06-01 sparse",
		"DEL copy\nPFADDAT copy 2020-01-01 reborn\nSET timeless text",
		"PFMERGE copy moved\nPFMERGERANGE sparse moved - +\nRENAME empty moved",
		"FLUSHALL\nPFADDAT copy 2021-01-01 alone",
	} {
		c.run("SAVE")
		c.expect(change)
		want := state(c)
		c.run("SAVE")
		s.Kill()
		check(t, s.Start())
		c = expectState(t, s, want)
	}
}

func TestExpiryRunsOnWhileStopped(t *testing.T) {
	t.Parallel()
	s := harness.SketchDB(t, snapshotsOnly("3600 1")...)
	dial(t, s).expect("SET lasting v\nSET brief v PX 500")
	expired := time.Now().Add(510 * time.Millisecond)
	check(t, s.Stop())
	eventually(t, "the key's time to pass", func() bool { return time.Now().After(expired) })
	check(t, s.Start())
	dial(t, s).expect(`KEYS * => *[$"lasting"]`)
}

func TestPersistenceOffTouchesNoDisk(t *testing.T) {
	t.Parallel()
	s := inMemory(t)
	populate(dial(t, s))
	check(t, s.Restart())
	dial(t, s).expect("DBSIZE => :0")
	if files, err := os.ReadDir(s.Dir()); err != nil || len(files) > 0 {
		t.Errorf("the data directory holds %v, %v; want nothing", files, err)
	}
}
