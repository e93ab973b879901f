package layerdb

import (
	"errors"
	"log/slog"
	"slices"

	"github.com/cespare/xxhash/v2"
	"github.com/dgraph-io/badger/v4"
)

// Badger allocates a buffer the size of one value for each transaction, so the
// garbage of a layer is about its size divided by this.
const chunksPerBatch = 32

// When dirty pages pile up, the kernel makes a writer wait inside a page fault,
// where Go cannot preempt it and a garbage collection would stall everyone else.
// Syncing as we go moves that wait into a system call.
const chunksPerSync = 4 * chunksPerBatch

// Writer adds one layer to a database. End it with Finish or Close.
type Writer struct {
	dir    string
	before Contents
	db     *badger.DB
	admit  func(bytes int64) error

	memLog, valueLog mappedLog

	layer Layer
	sum   xxhash.Digest
	batch [chunksPerBatch][]byte // values, allocated on first use and then reused
	keys  [chunksPerBatch]chunkKey
	full  int // how many values of batch are complete
	err   error
}

// NewWriter opens the database in dir, whose committed state is c, for one more
// layer. If c has no files, dir is an empty directory.
//
// admit is asked before each write, with the free space that the write needs,
// and its error fails the layer.
func NewWriter(dir string, c Contents, log *slog.Logger, admit func(bytes int64) error) (*Writer, error) {
	if err := Rollback(dir, c); err != nil {
		return nil, err
	}
	if err := admit(Reserve); err != nil {
		return nil, err
	}
	db, err := openBadger(dir, false, log)
	if err != nil {
		return nil, err
	}
	w := &Writer{dir: dir, before: c, db: db, admit: admit}
	// Badger silently cuts the last value log at the first damaged entry.
	if err := errors.Join(Verify(dir, c), w.findLogs()); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	w.sum.Reset()
	return w, nil
}

// Write appends p to the layer. After an error, every later call fails too.
func (w *Writer) Write(p []byte) (int, error) {
	written := 0
	for written < len(p) && w.err == nil {
		value := w.batch[w.full]
		if value == nil {
			value = make([]byte, headerSize, headerSize+chunkSize)
		}
		n := min(len(p)-written, cap(value)-len(value))
		w.batch[w.full] = append(value, p[written:written+n]...)
		written += n
		if len(value)+n == cap(value) {
			w.endChunk()
		}
		if w.full == chunksPerBatch {
			w.err = w.flush()
		}
	}
	return written, w.err
}

func (w *Writer) endChunk() {
	value := w.batch[w.full]
	w.keys[w.full] = keyOf(len(w.before.Layers), w.layer.Chunks)
	sealChunk(w.before.ID, w.keys[w.full], value)
	_, _ = w.sum.Write(value[:checksumSize])
	w.layer.Chunks++
	w.layer.Bytes += int64(len(value) - headerSize)
	w.full++
}

func (w *Writer) flush() error {
	if err := w.makeRoom(); err != nil {
		return err
	}
	if w.full > 0 && w.layer.Chunks%chunksPerSync == 0 {
		if err := w.db.Sync(); err != nil {
			return err
		}
	}
	txn := w.db.NewTransaction(true)
	defer txn.Discard()
	for i, value := range w.batch[:w.full] {
		if err := txn.Set(w.keys[i][:], value); err != nil {
			return err
		}
		w.batch[i] = value[:headerSize]
	}
	w.full = 0
	return txn.Commit()
}

// Finish closes the database, makes the layer durable and returns the contents
// that include it. Until the caller has stored those, Rollback undoes the layer.
func (w *Writer) Finish() (Contents, error) {
	if w.err == nil {
		if len(w.batch[w.full]) > headerSize {
			w.endChunk()
		}
		w.err = w.flush()
	}
	if err := errors.Join(w.err, w.close(w.err == nil)); err != nil {
		return Contents{}, err
	}
	files, err := syncFiles(w.dir, w.before)
	if err != nil {
		return Contents{}, err
	}
	w.layer.Checksum = w.sum.Sum64()
	return Contents{ID: w.before.ID, Layers: append(slices.Clip(w.before.Layers), w.layer), Files: files}, nil
}

// Close gives up the layer and releases the database. It does nothing after
// Finish or another Close.
func (w *Writer) Close() error { return w.close(false) }

func (w *Writer) close(whole bool) error {
	if w.db.IsClosed() {
		return nil
	}
	w.freeRoomForTable(whole)
	return w.db.Close()
}
