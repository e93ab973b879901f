//go:build !purego

package hyll

import "github.com/sketchdb/sketchdb/internal/registers"

// mergeWidth is how many strings are read side by side: more would outrun the
// processor's prefetchers.
const mergeWidth = 8

func mergeDense(regs *Registers, strings [][]byte) {
	if !registers.HasAVX2 {
		mergeDensePortable(regs, strings)
		return
	}
	first := min(len(strings), mergeWidth)
	if mergeFew(regs, strings[:first]); first < len(strings) {
		raiseByFew(regs, strings[first:])
	}
}

func raiseByFew(regs *Registers, strings [][]byte) {
	var more Registers
	for i := 0; i < len(strings); i += mergeWidth {
		mergeFew(&more, strings[i:min(i+mergeWidth, len(strings))])
		registers.Max(regs[:], more[:])
	}
}

func mergeFew(regs *Registers, strings [][]byte) {
	if registers.HasAVX512 {
		mergeDenseAVX512(regs, strings)
	} else {
		mergeDenseAVX2(regs, strings)
	}
}

func packDense(body *denseBody, regs *Registers) {
	switch {
	case registers.HasAVX512:
		packDenseAVX512(body, regs)
	case registers.HasAVX2:
		packDenseAVX2(body, regs)
	default:
		packDensePortable(body, regs)
	}
}

//go:noescape
func mergeDenseAVX512(regs *Registers, strings [][]byte)

//go:noescape
func packDenseAVX512(body *denseBody, regs *Registers)

//go:noescape
func mergeDenseAVX2(regs *Registers, strings [][]byte)

//go:noescape
func packDenseAVX2(body *denseBody, regs *Registers)
