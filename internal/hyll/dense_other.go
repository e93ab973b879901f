//go:build !amd64 || purego

package hyll

func mergeDense(regs *Registers, body *denseBody) { mergeDensePortable(regs, body) }

func packDense(body *denseBody, regs *Registers) { packDensePortable(body, regs) }
