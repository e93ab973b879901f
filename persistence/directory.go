package persistence

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/sketchdb/sketchdb/internal/volume"
)

const (
	lockName        = "LOCK"
	manifestName    = "MANIFEST"
	newManifestName = "MANIFEST.new"
	snapshotPrefix  = "snapshot-"
)

func snapshotName(id uint64) string { return fmt.Sprintf("%s%06d", snapshotPrefix, id) }

func (d *Disk) path(name string) string { return filepath.Join(d.dir, name) }

func (d *Disk) snapshotPath(id uint64) string { return d.path(snapshotName(id)) }

// lockDirectory creates dir if need be, and takes its lock.
func lockDirectory(dir string) (*os.File, error) {
	if err := createDirectory(dir); err != nil {
		return nil, fmt.Errorf("cannot create the data directory: %w", err)
	}
	lock, err := volume.Lock(filepath.Join(dir, lockName))
	if errors.Is(err, volume.ErrLocked) {
		return nil, fmt.Errorf("data directory %s is in use by another server: stop that one, or choose another directory", dir)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot lock the data directory, which must be writable: %w", err)
	}
	return lock, nil
}

// createDirectory is os.MkdirAll with each new entry synced.
func createDirectory(dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	parent := filepath.Dir(dir)
	if err := createDirectory(parent); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return volume.Sync(parent)
}

// snapshotIDs lists the snapshot databases in the directory, committed or not.
func (d *Disk) snapshotIDs() ([]uint64, error) {
	entries, err := os.ReadDir(d.dir)
	if err != nil {
		return nil, err
	}
	var ids []uint64
	for _, e := range entries {
		id, err := strconv.ParseUint(strings.TrimPrefix(e.Name(), snapshotPrefix), 10, 64)
		if err == nil && id > 0 && e.Name() == snapshotName(id) {
			ids = append(ids, id)
		}
	}
	return ids, nil
}

// removeStrays removes every snapshot database but the committed one. A failure
// costs only space, and the next save tries again.
func (d *Disk) removeStrays() {
	ids, err := d.snapshotIDs()
	for _, id := range ids {
		if id != d.committed.snapshot.ID {
			err = errors.Join(err, os.RemoveAll(d.snapshotPath(id)))
		}
	}
	if err != nil {
		d.log.Warn("Cannot remove an old snapshot", "error", err)
	}
}

// commit makes m the directory's manifest. If it fails after the rename, m is
// in force but a power cut could still bring back the one before.
func (d *Disk) commit(m manifest) error {
	err := volume.WriteFile(d.path(newManifestName), m.encode())
	if err == nil {
		err = d.reach(stepManifestWritten)
	}
	if err == nil {
		err = os.Rename(d.path(newManifestName), d.path(manifestName))
	}
	if err != nil {
		_ = os.Remove(d.path(newManifestName)) // the next commit overwrites it anyway
		return err
	}
	d.committed = m
	if err = d.reach(stepManifestRenamed); err == nil {
		err = volume.Sync(d.dir)
	}
	d.inDoubt = err != nil
	return err
}
