// Package isolate runs a test in namespaces of its own, which end with it. That
// takes root; without it, the test is skipped.
package isolate

import (
	"errors"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"
)

// Rerun runs the calling test again in a child process, which has the namespaces
// that flags name, and more variables by which to know that it is the child.
func Rerun(t *testing.T, flags uintptr, timeout time.Duration, variables ...string) {
	child := exec.Command(os.Args[0], "-test.v", "-test.timeout="+timeout.String(), "-test.run=^"+t.Name()+"$") //nolint:gosec // this test binary
	child.Env = append(os.Environ(), variables...)
	child.SysProcAttr = &syscall.SysProcAttr{Unshareflags: flags, Pdeathsig: syscall.SIGKILL}
	out, err := child.CombinedOutput()
	switch _, failed := errors.AsType[*exec.ExitError](err); {
	case failed:
		t.Fatalf("%v\n%s", err, out)
	case err != nil:
		t.Skipf("cannot make a namespace, which takes root: %v", err)
	case strings.Contains(string(out), "--- SKIP"):
		t.Skipf("%s", out)
	}
}
