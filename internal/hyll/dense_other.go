//go:build !amd64 || purego

package hyll

func mergeDense(regs *Registers, strings [][]byte) { mergeDensePortable(regs, strings) }

func packDense(body *denseBody, regs *Registers) { packDensePortable(body, regs) }
