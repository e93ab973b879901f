// Package volume holds the file-system calls that durability rests on: locks,
// syncs, free space and faults in mapped files. It keeps no state.
package volume

import (
	"errors"
	"fmt"
	"os"
	"syscall"
)

// ErrLocked means that another open file holds the lock.
var ErrLocked = errors.New("locked")

// Lock takes an exclusive lock on path, creating the file if need be. The lock
// lasts until the file is closed or the process ends.
func Lock(path string) (*os.File, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		f.Close()
		if errors.Is(err, syscall.EWOULDBLOCK) {
			return nil, ErrLocked
		}
		return nil, &os.PathError{Op: "flock", Path: path, Err: err}
	}
	return f, nil
}

// Sync flushes a file, or a directory's entries, to stable storage.
func Sync(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// WriteFile replaces the contents of path and syncs them.
func WriteFile(path string, data []byte) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	if _, err = f.Write(data); err == nil {
		err = f.Sync()
	}
	return errors.Join(err, f.Close())
}

// AllocatePath is Allocate for a file that someone else has open.
func AllocatePath(path string, offset, size int64) error {
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	return errors.Join(Allocate(f, offset, size), f.Close())
}

// spareInodes covers the files that Badger creates between two checks.
const spareInodes = 16

// CheckRoom returns an error that wraps syscall.ENOSPC unless the file system
// of dir can take the given bytes and a few new files.
func CheckRoom(dir string, bytes int64) error {
	var st syscall.Statfs_t
	if err := syscall.Statfs(dir, &st); err != nil {
		return &os.PathError{Op: "statfs", Path: dir, Err: err}
	}
	// A file system without a fixed size or inode table reports a total of zero.
	if free := st.Bavail * uint64(st.Bsize); st.Blocks > 0 && free < uint64(bytes) {
		return fmt.Errorf("%w: %s has %d bytes free and needs at least %d", syscall.ENOSPC, dir, free, bytes)
	}
	if st.Files > 0 && st.Ffree < spareInodes {
		return fmt.Errorf("%w: %s has %d inodes free and needs at least %d", syscall.ENOSPC, dir, st.Ffree, spareInodes)
	}
	return nil
}
