//go:build !purego

package hyll

import "golang.org/x/sys/cpu"

var hasAVX2 = cpu.X86.HasAVX2

func mergeDense(regs *Registers, body *denseBody) {
	if hasAVX2 {
		mergeDenseAVX2(regs, body)
	} else {
		mergeDensePortable(regs, body)
	}
}

func packDense(body *denseBody, regs *Registers) {
	if hasAVX2 {
		packDenseAVX2(body, regs)
	} else {
		packDensePortable(body, regs)
	}
}

//go:noescape
func mergeDenseAVX2(regs *Registers, body *denseBody)

//go:noescape
func packDenseAVX2(body *denseBody, regs *Registers)
