// Package layerdb keeps a sequence of layers, opaque byte streams, in one
// Badger database.
//
// The caller owns the record of what is committed, a Contents, and stores it
// elsewhere. Nothing is deleted or compacted, so Badger only adds files and
// appends to its own MANIFEST. A Contents can therefore list every file, which
// serves twice: damage is found before Badger, which panics on some, reads it;
// and an unfinished layer is undone by cutting the directory back to the list.
//
// Badger is open only for the life of a Writer or a Reader, because its mapped
// files count as resident memory. One of them may use a directory at a time,
// from one goroutine.
package layerdb

import (
	"fmt"
	"log/slog"
	"math"
	"strings"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"

	"github.com/sketchdb/sketchdb/internal/volume"
)

// Contents describes a database as of its last committed layer.
type Contents struct {
	ID     uint64 // bound into each chunk's checksum
	Layers []Layer
	Files  []File
}

// Layer describes one stored byte stream.
type Layer struct {
	Chunks   uint32
	Bytes    int64
	Checksum uint64 // xxhash of its chunks' checksums, in order
}

const memTableSize = 1 << 20

func openBadger(dir string, readOnly bool, log *slog.Logger) (db *badger.DB, err error) {
	err = volume.Guard(func() (err error) {
		db, err = badger.Open(badgerOptions(dir, readOnly, log))
		return err
	})
	return db, err
}

func badgerOptions(dir string, readOnly bool, log *slog.Logger) badger.Options {
	return badger.DefaultOptions(dir).
		WithReadOnly(readOnly).
		WithLogger(errorLog{log}).
		WithBypassLockGuard(true). // the caller holds the lock of the directory above
		WithMetricsEnabled(false).
		WithDetectConflicts(false).
		WithCompression(options.None).
		WithBlockCacheSize(0).
		WithBloomFalsePositive(0). // chunks are only ever read in order
		WithMemTableSize(memTableSize).
		WithNumMemtables(1).
		WithBaseTableSize(256 << 10).
		WithNumCompactors(0).
		WithNumLevelZeroTablesStall(math.MaxInt32).
		WithValueThreshold(chunkSize / 4).
		// Opening for writing reads the whole of the last value-log file.
		WithValueLogFileSize(32 << 20).
		// Otherwise a damaged entry header can panic, or leave a lock held
		// that Close then waits on.
		WithVerifyValueChecksum(true)
}

// errorLog passes on Badger's errors and drops its chatter.
type errorLog struct{ log *slog.Logger }

func (l errorLog) Errorf(format string, args ...any) {
	l.log.Error("Badger reported an error", "error", strings.TrimSpace(fmt.Sprintf(format, args...)))
}
func (errorLog) Warningf(string, ...any) {}
func (errorLog) Infof(string, ...any)    {}
func (errorLog) Debugf(string, ...any)   {}
