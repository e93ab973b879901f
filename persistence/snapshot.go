package persistence

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"
	"time"

	"github.com/sketchdb/sketchdb/internal/layerdb"
	"github.com/sketchdb/sketchdb/internal/volume"
)

const (
	// Each layer adds a file or two, and Badger opens, maps and syncs every one
	// of them on each save.
	maxLayers = 250

	// Less waste than this is not worth a full layer.
	foldFloor = 1 << 20

	// The longest pause between two batches of a background save.
	maxRest = 25 * time.Millisecond
	// How many times longer it rests than it has worked. Each batch can delay a
	// request or two, which must stay well under one in a hundred.
	restFactor = 4
)

// A step is a point in a snapshot at which tests inject a failure or a crash.
type step string

const (
	stepBeforeWrite     step = "before a write"
	stepLayerWritten    step = "layer written"
	stepLayerSynced     step = "layer synced"
	stepManifestWritten step = "manifest written"
	stepManifestRenamed step = "manifest renamed"
)

// snapshot commits the keyspace's present state, and returns the size of the
// layer that this took.
func (d *Disk) snapshot() (int64, error) {
	if d.inDoubt {
		return d.writeLayer(true)
	}
	if err := d.verify(); err != nil {
		d.log.Warn("The current snapshot is damaged; writing a full one", "error", err)
		return d.writeLayer(true)
	}
	if estimate := d.committed.estimateFullLayer(d.data.UsedMemory()); d.committed.foldIsDue(estimate) {
		var written int64
		err := d.checkRoom(d.dir, estimate+layerdb.Reserve)
		if err == nil {
			written, err = d.writeLayer(true)
		}
		if !errors.Is(err, syscall.ENOSPC) || d.inDoubt {
			return written, err
		}
		// Folding only tidies up. It must not stop a save for which there is room.
		d.log.Warn("No room to replace the snapshot with a smaller one", "error", err)
	}
	if d.data.Changes() == 0 && d.journal.Position() == d.committed.journalPosition {
		return 0, nil
	}
	return d.writeLayer(d.committed.snapshot.ID == 0)
}

// writeLayer commits a layer: a full one if asked, or if the current database
// cannot be opened.
func (d *Disk) writeLayer(full bool) (int64, error) {
	next := d.committed
	var w *layerdb.Writer
	var err error
	if !full {
		w, err = layerdb.NewWriter(d.snapshotPath(next.snapshot.ID), next.snapshot, d.log, d.admission())
		if errors.Is(err, syscall.ENOSPC) || errors.Is(err, errClosed) {
			return 0, err
		}
		if err != nil {
			d.log.Warn("Cannot add to the current snapshot; writing a full one", "error", err)
		}
	}
	defer d.discardUncommitted()
	if w == nil {
		next.snapshot = layerdb.Contents{ID: next.snapshot.ID + 1}
		next.memoryAtFull = d.data.UsedMemory()
		if w, err = d.createDatabase(next.snapshot); err != nil {
			return 0, err
		}
	}
	defer w.Close()

	atCut := func() { next.journalPosition = d.journal.Position() }
	err = d.data.Snapshot(len(next.snapshot.Layers) == 0, atCut, func(layer io.WriterTo) (err error) {
		if _, err := layer.WriteTo(w); err != nil {
			return err
		}
		if err := d.reach(stepLayerWritten); err != nil {
			return err
		}
		if next.snapshot, err = w.Finish(); err != nil {
			return err
		}
		if err := d.reach(stepLayerSynced); err != nil {
			return err
		}
		return d.commit(next)
	})
	if err != nil {
		return 0, err
	}
	return next.snapshot.Layers[len(next.snapshot.Layers)-1].Bytes, nil
}

func (d *Disk) createDatabase(c layerdb.Contents) (*layerdb.Writer, error) {
	dir := d.snapshotPath(c.ID)
	if err := os.RemoveAll(dir); err != nil {
		return nil, err
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		return nil, err
	}
	if err := volume.Sync(d.dir); err != nil {
		return nil, err
	}
	return layerdb.NewWriter(dir, c, d.log, d.admission())
}

// discardUncommitted gives back the space of a failed layer, or of the database
// that a full layer has replaced.
func (d *Disk) discardUncommitted() {
	if d.inDoubt {
		return
	}
	d.removeStrays()
	if s := d.committed.snapshot; s.ID != 0 {
		if err := layerdb.Rollback(d.snapshotPath(s.ID), s); err != nil {
			d.log.Warn("Cannot remove an unfinished layer", "error", err)
		}
	}
}

// foldIsDue reports whether a full layer of the estimated size should replace
// the committed layers, even if nothing has changed.
func (m manifest) foldIsDue(estimate int64) bool {
	s := m.snapshot
	return len(s.Layers) >= maxLayers || s.DiskBytes() > 2*estimate+foldFloor
}

// verify checks that the committed files are still what was written.
func (d *Disk) verify() error {
	encoded, err := os.ReadFile(d.path(manifestName))
	if err != nil {
		return err
	}
	if !bytes.Equal(encoded, d.committed.encode()) {
		return fmt.Errorf("%s has changed", d.path(manifestName))
	}
	return layerdb.Verify(d.snapshotPath(d.committed.snapshot.ID), d.committed.snapshot)
}

// estimateFullLayer scales the last full layer by the change in memory since.
func (m manifest) estimateFullLayer(memory int64) int64 {
	if len(m.snapshot.Layers) == 0 || m.memoryAtFull < foldFloor {
		return memory // too little data to take a ratio from
	}
	return int64(float64(m.snapshot.Layers[0].Bytes) / float64(m.memoryAtFull) * float64(memory))
}

// admission returns the check that comes before each batch of one layer. It also
// paces a save that nobody waits for, to leave the cores to requests.
func (d *Disk) admission() func(bytes int64) error {
	resumed := time.Now()
	return func(bytes int64) error {
		if d.waiters.Load() == 0 {
			time.Sleep(min(restFactor*time.Since(resumed), maxRest))
		}
		resumed = time.Now()
		if err := d.reach(stepBeforeWrite); err != nil {
			return err
		}
		if d.closing() {
			return errClosed
		}
		return d.checkRoom(d.dir, bytes)
	}
}
