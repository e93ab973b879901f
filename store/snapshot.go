package store

import (
	"bufio"
	"io"
	"slices"
	"sync"
	"sync/atomic"
)

// A snapshot stops all writers only to advance the epoch: that is its cut. It
// then walks the tables a few keys at a time. A writer that reaches a key
// before the walk does captures it first, so each key is saved once, as it was
// at the cut.

// A step of the walk holds its shard for at most this many keys or bytes.
const (
	stepKeys  = 256
	stepBytes = 64 << 10
)

type snapshotState struct {
	mu           sync.Mutex // held throughout a snapshot
	savedEpoch   uint32     // the cut of the last committed layer
	savedChanges atomic.Int64
}

// cut is one snapshot in progress.
type cut struct {
	epoch   uint32
	changes int64
	cleared []int // databases that the layer holds whole
	tables  []*tableCut
	frozen  []frozenKey // written so far, without their parts
}

// tableCut is the part of a cut in one table. The shard's lock guards it.
type tableCut struct {
	shard        *shard
	table        *table
	db           int
	since, epoch uint32 // the layer holds what changed in (since, epoch]
	deleted      []deletion
	left         int // entries below this position are still to be walked

	records []byte
	frozen  []frozenKey
	err     error
}

// frozenKey is a parted object as of the cut, to be written without a lock.
type frozenKey struct {
	key          string
	expiry       int64
	live, frozen parted
	since        uint64 // the version already on disk, or 0
	version      uint64
}

// capture hands e to the running snapshot, if that still needs it.
func (t *table) capture(e *Entry) {
	if t.cut != nil {
		t.cut.capture(e)
	}
}

func (c *tableCut) capture(e *Entry) {
	if e.changed <= c.since || e.changed > c.epoch || e.captured == c.epoch || e.born > c.epoch {
		return
	}
	e.captured = c.epoch
	if w, ok := e.object.(parted); ok {
		f := frozenKey{key: e.key, expiry: e.expiry, live: w, frozen: w.freeze()}
		if f.version = f.frozen.versions().version; c.since > 0 {
			f.since = w.versions().saved.Load()
		}
		c.frozen = append(c.frozen, f)
	} else if c.err == nil {
		c.records, c.err = appendKeyRecord(c.records, recordKey, e.key, e.expiry, e.object, e.bytes)
	}
}

// Snapshot fixes a point in time, calling atCut, if not nil, while no
// transaction runs. It then passes write a layer: the whole keyspace if full,
// otherwise what changed since the last layer for which write returned nil.
func (s *Store) Snapshot(full bool, atCut func(), write func(layer io.WriterTo) error) error {
	s.snapshots.mu.Lock()
	defer s.snapshots.mu.Unlock()
	c := s.cut(full, func() {
		s.lastCut = s.epoch
		if atCut != nil {
			atCut()
		}
	})
	defer c.release()
	if err := write(c); err != nil {
		return err
	}
	s.commit(c)
	return nil
}

// Changes returns the number of changes that no committed layer holds.
func (s *Store) Changes() int64 { return s.NewTx().Counts().Unsaved }

func (s *Store) cut(full bool, atCut func()) *cut {
	tx := s.NewTx()
	tx.Lock(AllLocks)
	defer tx.Unlock()
	atCut()
	c := &cut{epoch: s.epoch, changes: tx.Counts().changes}
	s.epoch++
	for db := range Databases {
		since := s.snapshots.savedEpoch
		if full || s.replaced[db] > since {
			since = 0
			c.cleared = append(c.cleared, db)
		}
		for i := range s.shards {
			sh := &s.shards[i]
			if t := sh.tables[db]; t.changed > since {
				t.cut = &tableCut{shard: sh, table: t, db: db, since: since, epoch: c.epoch, deleted: t.deleted, left: len(t.entries)}
				c.tables = append(c.tables, t.cut)
			}
		}
	}
	return c
}

// release tells writers to stop capturing.
func (c *cut) release() {
	for _, tc := range c.tables {
		tc.shard.mu.Lock()
		tc.table.cut = nil
		tc.shard.mu.Unlock()
	}
}

func (s *Store) commit(c *cut) {
	s.snapshots.savedEpoch = c.epoch
	s.snapshots.savedChanges.Store(c.changes)
	for _, w := range c.frozen {
		w.live.versions().saved.Store(w.version)
	}
	for _, tc := range c.tables {
		tc.shard.mu.Lock()
		tc.table.deleted = slices.Clone(tc.table.deleted[len(tc.deleted):])
		tc.shard.mu.Unlock()
	}
}

// WriteTo streams the layer. It can be called once.
func (c *cut) WriteTo(w io.Writer) (int64, error) {
	out := &layerWriter{w: bufio.NewWriterSize(w, stepBytes)}
	out.record(recordFormat, layerFormat)
	for _, db := range c.cleared {
		out.record(recordClear, int64(db))
	}
	for _, tc := range c.tables {
		if err := c.writeTable(out, tc); err != nil {
			return out.written, err
		}
	}
	out.record(recordEnd, 0)
	return out.written, out.flush()
}

func (c *cut) writeTable(out *layerWriter, tc *tableCut) error {
	out.record(recordSelect, int64(tc.db))
	if tc.since > 0 {
		for _, d := range tc.deleted {
			out.deletion(d.key)
		}
	}
	var records []byte
	for done := false; !done && out.err == nil; {
		var frozen []frozenKey
		var err error
		if records, frozen, done, err = tc.step(records[:0]); err != nil {
			return err
		}
		out.write(records)
		for _, w := range frozen {
			out.parted(w)
			c.frozen = append(c.frozen, frozenKey{live: w.live, version: w.version})
		}
	}
	return out.err
}

// step walks a few more keys, and swaps what has been captured for spare.
func (c *tableCut) step(spare []byte) (records []byte, frozen []frozenKey, done bool, err error) {
	c.shard.mu.Lock()
	defer c.shard.mu.Unlock()
	c.left = min(c.left, len(c.table.entries))
	for stop := max(c.left-stepKeys, 0); c.left > stop && len(c.records) < stepBytes; {
		c.left--
		c.capture(c.table.entries[c.left])
	}
	records, frozen = c.records, c.frozen
	c.records, c.frozen = spare, nil
	if c.left == 0 {
		c.records = nil
	}
	return records, frozen, c.left == 0, c.err
}
