package commands

import (
	"io"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/sketchdb/sketchdb/store"
)

func TestStalledBackupLetsSnapshotsGoOn(t *testing.T) {
	e := &Engine{store: store.New(), log: slog.New(slog.DiscardHandler)}
	tx := e.store.NewTx()
	tx.Lock(store.AllLocks)
	tx.SetString(nil, []byte("k"), make([]byte, 4*backupChunk), 0)
	tx.Unlock()

	b := e.startBackup(10 * time.Millisecond)
	<-b.ctx.Done()
	if _, more := <-b.chunks; more || b.err == nil || !strings.Contains(b.err.Error(), "fetched nothing") {
		t.Fatalf("more = %t, error = %v", more, b.err)
	}
	if err := e.store.Snapshot(true, nil, func(io.WriterTo) error { return nil }); err != nil {
		t.Fatal(err)
	}
}
