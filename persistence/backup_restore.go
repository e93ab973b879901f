package persistence

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/sketchdb/sketchdb/internal/volume"
)

// stagingName is where a restore builds the data directory. It lies inside the
// real one, which may be a mount point that no rename can replace.
const stagingName = "restore.tmp"

// RestoreBackup loads a backup file into data, which is empty, and makes dir a
// data directory that holds it. dir must be empty or missing, and is so again
// after a failure.
func RestoreBackup(ctx context.Context, data Keyspace, file io.Reader, dir string) (err error) {
	layer, err := newBackupReader(file)
	if err != nil {
		return err
	}
	if dir == "" {
		return errors.New("no data directory given")
	}
	if dir, err = filepath.Abs(dir); err != nil {
		return err
	}
	created := missingPaths(filepath.Join(dir, lockName))
	lock, err := lockDirectory(dir)
	if err != nil {
		return err
	}
	defer lock.Close()
	defer func() {
		if err != nil {
			for _, path := range created {
				os.Remove(path)
			}
		}
	}()
	if err := checkVacant(dir); err != nil {
		return err
	}
	if err := data.Load(func(yield func(io.Reader, error) bool) { yield(layer, nil) }); err != nil {
		return err
	}

	staging := filepath.Join(dir, stagingName)
	defer os.RemoveAll(staging)
	if err := stage(ctx, data, staging); err != nil {
		return err
	}
	return promote(staging, dir)
}

// missingPaths lists path and its parents for as long as they do not exist.
func missingPaths(path string) (missing []string) {
	for ; ; path = filepath.Dir(path) {
		if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
			return missing
		}
		missing = append(missing, path)
	}
}

func checkVacant(dir string) error {
	entries, err := os.ReadDir(dir)
	for _, e := range entries {
		if name := e.Name(); name != lockName && name != stagingName && name != "lost+found" {
			return fmt.Errorf("data directory %s is not empty (it holds %q): move it aside, or choose another directory", dir, name)
		}
	}
	return err
}

// neverSaved is a keyspace that takes itself for saved, having been loaded, but
// is new to the directory.
type neverSaved struct{ Keyspace }

func (neverSaved) Changes() int64 { return 1 }

func stage(ctx context.Context, data Keyspace, staging string) error {
	if err := os.RemoveAll(staging); err != nil { // left by a restore that was killed
		return err
	}
	d, err := Open(neverSaved{data}, Options{Dir: staging})
	if err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { d.Close() })()
	err = errors.Join(d.Save(), d.Close())
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// promote moves the staged files into dir, and the manifest last: without it, no
// server takes them for a whole directory.
func promote(staging, dir string) (err error) {
	entries, err := os.ReadDir(staging)
	if err != nil {
		return err
	}
	move := func(name string) error {
		if err := os.Rename(filepath.Join(staging, name), filepath.Join(dir, name)); err != nil {
			return err
		}
		return volume.Sync(dir)
	}
	defer func() {
		for _, e := range entries {
			if err != nil && e.Name() != lockName {
				os.RemoveAll(filepath.Join(dir, e.Name()))
			}
		}
	}()
	for _, e := range entries {
		if name := e.Name(); name != lockName && name != manifestName {
			if err := move(name); err != nil {
				return err
			}
		}
	}
	return move(manifestName)
}
