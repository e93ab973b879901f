package layerdb

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/sketchdb/sketchdb/internal/volume"
)

// The second layer starts in a value log other than the first, and outgrows it.
func TestBatchesWriteOnlyToAllocatedBlocks(t *testing.T) {
	dir, batch := t.TempDir(), make([]byte, chunkSize*chunksPerBatch)
	c := addLayer(t, dir, Contents{ID: 1}, batch, 1)
	w, err := NewWriter(dir, c, quiet, func(int64) error { return nil })
	must(t, err)
	defer w.Close()
	wantBlocks := func(name string, bytes int64) {
		t.Helper()
		info, err := os.Stat(filepath.Join(dir, name))
		must(t, err)
		if got := info.Sys().(*syscall.Stat_t).Blocks * 512; got < bytes {
			t.Fatalf("%s has %d bytes allocated, not %d", name, got, bytes)
		}
	}
	const batchesPerLog = 16
	for i := range int64(batchesPerLog + 1) {
		_, err := w.Write(batch)
		must(t, err)
		if i < batchesPerLog-1 { // the next one fills the log, which Badger then cuts to size
			wantBlocks("000002.vlog", (i+2)*volume.FaultUnit)
		}
	}
	wantBlocks("000003.vlog", 2*volume.FaultUnit)
	wantBlocks("00001.mem", memLogSize)

	c, err = w.Finish()
	must(t, err)
	if n := readAll(t, dir, c); n != (batchesPerLog+2)*int64(len(batch)) || c.DiskBytes() > n*101/100 {
		t.Fatalf("read %d bytes, which take %d", n, c.DiskBytes())
	}
}
