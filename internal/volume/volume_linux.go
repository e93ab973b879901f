package volume

import (
	"errors"
	"os"
	"syscall"
)

// Allocate claims blocks for a range of f, so that writing to it through a
// mapping cannot run out of space. A file system that cannot do so is only
// checked for room.
func Allocate(f *os.File, offset, size int64) error {
	for {
		err := syscall.Fallocate(int(f.Fd()), 0, offset, size)
		switch {
		case err == nil:
			return nil
		case errors.Is(err, errors.ErrUnsupported):
			return CheckRoom(f.Name(), size)
		case !errors.Is(err, syscall.EINTR):
			return &os.PathError{Op: "fallocate", Path: f.Name(), Err: err}
		}
	}
}

// BootID names this boot of the kernel, and so the life of its page cache. It
// is empty if unknown.
func BootID() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return string(id)
}
