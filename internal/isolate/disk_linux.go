package isolate

import (
	"fmt"
	"os"
	"syscall"
	"testing"
	"time"
)

// OnSmallDisk runs the calling test again in a child process with mounts of its
// own, where it calls body with a tmpfs of the given size. It skips the test
// without the right to mount.
func OnSmallDisk(t *testing.T, mebibytes int, body func(t *testing.T, dir string)) {
	t.Parallel()
	const marker = "SKETCHDB_TEST_SMALL_DISK"
	if dir := os.Getenv(marker); dir != "" {
		if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, fmt.Sprintf("size=%dm", mebibytes)); err != nil {
			t.Skipf("cannot mount a tmpfs: %v", err)
		}
		body(t, dir)
		return
	}
	Rerun(t, syscall.CLONE_NEWNS, 2*time.Minute, marker+"="+t.TempDir())
}
