// Package volumetest gives tests a file system that they may fill.
package volumetest

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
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
	child := exec.Command(os.Args[0], "-test.v", "-test.timeout=2m", "-test.run=^"+t.Name()+"$") //nolint:gosec // this test binary
	child.Env = append(os.Environ(), marker+"="+t.TempDir())
	child.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS, Pdeathsig: syscall.SIGKILL}
	out, err := child.CombinedOutput()
	if _, failed := errors.AsType[*exec.ExitError](err); failed {
		t.Fatalf("%v\n%s", err, out)
	} else if err != nil || strings.Contains(string(out), "--- SKIP") {
		t.Skipf("a small disk takes root: %v\n%s", err, out)
	}
}
