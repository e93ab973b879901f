package persistence

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"
	"time"

	"github.com/sketchdb/sketchdb/internal/layerdb"
	"github.com/sketchdb/sketchdb/internal/volume"
	"github.com/sketchdb/sketchdb/persistence/internal/journal"
)

// load brings the directory's committed state into the keyspace.
func (d *Disk) load() error {
	encoded, err := os.ReadFile(d.path(manifestName))
	if errors.Is(err, fs.ErrNotExist) {
		return d.initialize()
	}
	if err != nil {
		return d.unreadable(err)
	}
	if d.committed, err = decodeManifest(encoded); err != nil {
		return d.unreadable(fmt.Errorf("%s: %w", manifestName, err))
	}
	// The last process may have died between renaming the manifest and syncing
	// it. What the one before names must not go until it has been.
	if err := volume.Sync(d.dir); err != nil {
		return err
	}
	if d.committed.snapshot.ID != 0 {
		if err := d.loadSnapshot(); err != nil {
			return err
		}
	}
	d.removeStrays()
	return nil
}

// initialize gives a new directory its manifest before it has any data, so that
// data without a manifest is always damage.
func (d *Disk) initialize() error {
	ids, err := d.snapshotIDs()
	if err != nil {
		return d.unreadable(err)
	}
	if len(ids) > 0 {
		return d.unreadable(fmt.Errorf("it holds %s but no %s", snapshotName(ids[0]), manifestName))
	}
	entries, err := os.ReadDir(d.dir)
	if err != nil {
		return d.unreadable(err)
	}
	for _, e := range entries {
		if journal.Owns(e.Name()) || e.Name() == stagingName {
			return d.unreadable(fmt.Errorf("it holds %s but no %s", e.Name(), manifestName))
		}
	}
	if err := d.commit(manifest{}); err != nil {
		return fmt.Errorf("cannot write to the data directory: %w", err)
	}
	return nil
}

func (d *Disk) loadSnapshot() error {
	start, snapshot := time.Now(), d.committed.snapshot
	r, err := layerdb.NewReader(d.snapshotPath(snapshot.ID), snapshot, d.log)
	if err != nil {
		return d.unreadable(err)
	}
	defer r.Close()
	err = d.data.Load(func(yield func(io.Reader, error) bool) {
		for r.Next() {
			if !yield(r, nil) {
				return
			}
		}
		if r.Err() != nil {
			yield(nil, r.Err())
		}
	})
	if r.Err() != nil {
		return d.unreadable(fmt.Errorf("%s: %w", snapshotName(snapshot.ID), r.Err()))
	}
	if err != nil {
		return fmt.Errorf("cannot load %s: %w; if a newer SketchDB wrote it, run that version, otherwise restore the data directory from a backup",
			d.snapshotPath(snapshot.ID), err)
	}
	d.log.Info("Snapshot loaded", "layers", len(snapshot.Layers), "bytes", snapshot.DiskBytes(), "took", time.Since(start))
	return nil
}

// unreadable adds to err what the operator can do about it.
func (d *Disk) unreadable(err error) error {
	switch {
	case errors.Is(err, errNewerFormat):
		return fmt.Errorf("data directory %s: %w; upgrade SketchDB, or choose another directory", d.dir, err)
	case errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.EROFS):
		return fmt.Errorf("data directory %s: %w; let the server's user read and write everything in it", d.dir, err)
	}
	return fmt.Errorf("data directory %s is damaged: %w; restore it from a backup, or move it aside to start empty", d.dir, err)
}
