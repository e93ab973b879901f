package commands

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/internal/config"
	"github.com/sketchdb/sketchdb/internal/resp"
)

// memoryJournal keeps records, and calls each safe at once.
type memoryJournal [][]byte

func (j *memoryJournal) Append(record []byte) uint64 {
	*j = append(*j, bytes.Clone(record))
	return 0
}

func memoryEngine(t testing.TB, pairs ...string) *Engine {
	settings := config.Defaults()
	settings.Save, settings.AppendOnly = nil, false
	settings.SlowLogMicros = -1 // these sessions have no client to name
	live := config.NewLive(settings)
	if err := live.Set(pairs); err != nil {
		t.Fatal(err)
	}
	e, err := Open(live, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	return e
}

// send runs inline commands and returns the raw replies.
func send(s *Session, script string) string {
	var in resp.Reader
	for script += "\n"; script != ""; s.Run(&in, 1<<30) {
		n := copy(in.Space(), script)
		in.Filled(n)
		script = script[n:]
	}
	return string(s.Replies())
}

const journaledWrites = `PFADD plain secret1 secret2
PFADD empty
PFCOUNT plain
PFADDAT w 2026-03-01T10:00 secret3 secret4
PFADDAT w 2026-03-02T10:00 secret5
PFADDAT w -5m secret6
PFADD w secret7
PFRESERVE x HASH XXHASH PRECISION 18
PFADD x secret8
PFMERGEAT m 1000 plain
PFMERGE m w
PFMERGE u plain w
PFMERGERANGE r w 2026-03-01 2026-03-02 TZ Asia/Kolkata
PFDELRANGE w 2026-03-02 2026-03-03 TZ Asia/Kolkata
SET gone v PXAT 1
PFADD gone secret9
EXPIRE plain 1000
SELECT 3
SET s v EX 1000
MOVE s 0`

func journalOf(t testing.TB, script string) (*Engine, memoryJournal) {
	e := memoryEngine(t)
	var journal memoryJournal
	e.store.SetJournal(&journal)
	if replies := send(e.Connect(nil), script); strings.Contains("\n"+replies, "\n-") {
		t.Fatal(replies)
	}
	return e, journal
}

func TestReplayGivesTheSameBytesUnderOtherSettings(t *testing.T) {
	original, journal := journalOf(t, journaledWrites)
	replica := memoryEngine(t, "window-bucket", "1h", "hll-sparse-max-bytes", "0")
	replay := replica.recoverer()
	for _, record := range journal {
		if bytes.Contains(record, []byte("secret")) {
			t.Errorf("an element is in the record %q", record)
		}
		if err := replay(record); err != nil {
			t.Fatal(err)
		}
	}
	for _, key := range strings.Fields("plain empty w x m u r gone s") {
		query := "DUMP " + key + "\nPEXPIRETIME " + key
		if want, got := send(original.Connect(nil), query), send(replica.Connect(nil), query); got != want || strings.HasPrefix(got, "$-1") {
			t.Errorf("%s replays as %.200q, want %.200q", key, got, want)
		}
	}
}

func TestWhatChangesNothingIsNotJournaled(t *testing.T) {
	e, journal := journalOf(t, "PFADD p a\nPFADDAT w 1 a\nPFCOUNT p")
	e.store.SetJournal(&journal)
	before := len(journal)
	send(e.Connect(nil), "PFADD p a\nPFADDAT w 2 a\nPFCOUNT p\nDEL none\nSET p v NX\nPFDELRANGE w 600 700\nPFADDAT p 1 b")
	if len(journal) != before {
		t.Errorf("journaled %q", journal[before:])
	}
}

func FuzzReplay(f *testing.F) {
	_, journal := journalOf(f, journaledWrites)
	for _, record := range journal {
		f.Add(record)
		f.Add(record[:len(record)-1])
	}
	f.Fuzz(func(t *testing.T, record []byte) {
		e := memoryEngine(t)
		replay := e.recoverer()
		for _, earlier := range journal[:4] {
			if err := replay(earlier); err != nil {
				t.Fatal(err)
			}
		}
		_ = replay(record)
		if got := send(e.Connect(nil), "FLUSHALL\nDBSIZE"); got != "+OK\r\n:0\r\n" || e.store.UsedMemory() != 0 {
			t.Errorf("afterwards: %q, %d bytes", got, e.store.UsedMemory())
		}
	})
}
