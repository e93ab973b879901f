package harness

import "syscall"

// childAttr ties a server's life to ours, so that a test that times out or
// panics leaves no process behind.
func childAttr() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
