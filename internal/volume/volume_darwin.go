package volume

import (
	"os"
	"syscall"
)

// Allocate checks that there is room for a range of f. APFS copies on write, so
// it cannot promise the blocks.
func Allocate(f *os.File, _, size int64) error { return CheckRoom(f.Name(), size) }

// BootID names this boot of the kernel, and so the life of its page cache. It
// is empty if unknown.
func BootID() string {
	id, _ := syscall.Sysctl("kern.bootsessionuuid")
	return id
}
