package layerdb

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/cespare/xxhash/v2"
	"github.com/dgraph-io/badger/v4"

	"github.com/sketchdb/sketchdb/internal/volume"
)

// Reader streams the layers of a database in order. It hands out no byte of a
// chunk before checking it, and needs no free space.
type Reader struct {
	contents Contents
	db       *badger.DB
	txn      *badger.Txn
	chunks   *badger.Iterator

	layer  int
	seen   Layer // the part of the current layer that has been fetched
	sum    xxhash.Digest
	value  []byte
	unread []byte
	err    error
}

// NewReader opens the database in dir, whose committed state is c, after
// removing from it what is not committed.
func NewReader(dir string, c Contents, log *slog.Logger) (*Reader, error) {
	if err := Verify(dir, c); err != nil {
		return nil, err
	}
	if err := Rollback(dir, c); err != nil {
		return nil, err
	}
	db, err := openBadger(dir, true, log)
	if err != nil {
		return nil, err
	}
	r := &Reader{contents: c, db: db, txn: db.NewTransaction(false), layer: -1}
	r.chunks = r.txn.NewIterator(badger.IteratorOptions{})
	r.chunks.Rewind()
	return r, nil
}

// Next moves to the next layer, checking what was left unread of the current
// one. It returns false after the last layer or an error.
func (r *Reader) Next() bool {
	for r.layer >= 0 && r.fetch() {
	}
	if r.err != nil || r.layer+1 == len(r.contents.Layers) {
		return false
	}
	r.layer++
	r.seen, r.unread = Layer{}, nil
	r.sum.Reset()
	return true
}

// Err returns the damage that stopped the reader, if any.
func (r *Reader) Err() error { return r.err }

// Read reads from the current layer, and returns io.EOF at its end.
func (r *Reader) Read(p []byte) (int, error) {
	if len(r.unread) == 0 && !r.fetch() {
		if r.err != nil {
			return 0, r.err
		}
		return 0, io.EOF
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

// fetch loads the current layer's next chunk, if it has one.
func (r *Reader) fetch() bool {
	if r.err != nil {
		return false
	}
	if want := r.contents.Layers[r.layer]; r.seen.Chunks == want.Chunks {
		if r.seen.Checksum = r.sum.Sum64(); r.seen != want {
			r.err = fmt.Errorf("layer %d is not the one that was committed", r.layer)
		}
		return false
	}
	key := keyOf(r.layer, r.seen.Chunks)
	err := volume.Guard(func() error { return r.copyValue(key) })
	if err == nil {
		r.unread, err = openChunk(r.contents.ID, key, r.value)
	}
	if err != nil {
		r.err = fmt.Errorf("layer %d, chunk %d: %w", r.layer, r.seen.Chunks, err)
		return false
	}
	_, _ = r.sum.Write(r.value[:checksumSize])
	r.seen.Chunks++
	r.seen.Bytes += int64(len(r.unread))
	return true
}

func (r *Reader) copyValue(key chunkKey) (err error) {
	if !r.chunks.Valid() || !bytes.Equal(r.chunks.Item().Key(), key[:]) {
		return errors.New("missing")
	}
	r.value, err = r.chunks.Item().ValueCopy(r.value)
	r.chunks.Next()
	return err
}

// Close releases the database.
func (r *Reader) Close() error {
	if errors.Is(r.err, volume.ErrPanic) {
		return nil // Badger may still hold a lock that its Close would wait on
	}
	r.chunks.Close()
	r.txn.Discard()
	return r.db.Close()
}
