package admin

import "syscall"

// nodeAttr stops a trial's nodes even if their parent is killed. In a group of
// their own, they hear of a terminal's interrupt only through it.
func nodeAttr() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM, Setpgid: true}
}
