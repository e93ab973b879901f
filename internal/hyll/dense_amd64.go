//go:build !purego

package hyll

import (
	"golang.org/x/sys/cpu"

	"github.com/sketchdb/sketchdb/internal/registers"
)

var hasAVX2 = cpu.X86.HasAVX2

// mergeWidth is how many strings are read side by side: more would outrun the
// processor's prefetchers.
const mergeWidth = 8

func mergeDense(regs *Registers, strings [][]byte) {
	if !hasAVX2 {
		mergeDensePortable(regs, strings)
		return
	}
	first := min(len(strings), mergeWidth)
	if mergeDenseAVX2(regs, strings[:first]); first < len(strings) {
		raiseDenseAVX2(regs, strings[first:])
	}
}

func raiseDenseAVX2(regs *Registers, strings [][]byte) {
	var more Registers
	for i := 0; i < len(strings); i += mergeWidth {
		mergeDenseAVX2(&more, strings[i:min(i+mergeWidth, len(strings))])
		registers.Max(regs[:], more[:])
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
func mergeDenseAVX2(regs *Registers, strings [][]byte)

//go:noescape
func packDenseAVX2(body *denseBody, regs *Registers)
