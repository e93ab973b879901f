//go:build !linux

package server

import (
	"errors"
	"syscall"
)

func readNow(fd int, b []byte) (int, syscall.Errno) { return withErrno(syscall.Read(fd, b)) }

func writeNow(fd int, b []byte) (int, syscall.Errno) { return withErrno(syscall.Write(fd, b)) }

func withErrno(n int, err error) (int, syscall.Errno) {
	errno, _ := errors.AsType[syscall.Errno](err)
	return n, errno
}
