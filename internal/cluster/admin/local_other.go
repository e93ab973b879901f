//go:build !linux

package admin

import "syscall"

func nodeAttr() *syscall.SysProcAttr { return nil }
