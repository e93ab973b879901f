package hyll

// A dense body is 12,288 bytes, read as one little-endian bit string in which
// register i is bits 6i to 6i+5. Three bytes hold four registers:
//
//	bbaaaaaa ccccbbbb ddddddcc

import (
	"encoding/binary"

	"github.com/sketchdb/sketchdb/internal/registers"
)

const (
	registerBits  = 6
	registerMax   = 1<<registerBits - 1
	denseBodySize = registerCount * registerBits / 8
	denseSize     = headerSize + denseBodySize
)

type (
	denseString [denseSize]byte
	denseBody   = [denseBodySize]byte
)

// newDense returns an empty dense string with the header of s.
func newDense(s []byte) *denseString {
	d := new(denseString)
	copy(d[:], s[:headerSize])
	d[encodingAt] = denseEncoding
	return d
}

func (d *denseString) body() *denseBody { return (*denseBody)(d[headerSize:]) }

// window locates a register within two bytes. They end at its last bit rather
// than start at its first, so that the last register's stay inside the string.
func window(index int) (at, shift uint) {
	bit := uint(index)*registerBits + headerSize*8 - 3
	return bit / 8, bit%8 + 3
}

func (d *denseString) get(index int) uint8 {
	at, shift := window(index)
	return uint8(binary.LittleEndian.Uint16(d[at:])>>shift) & registerMax
}

func (d *denseString) set(index int, rank uint8) {
	at, shift := window(index)
	others := binary.LittleEndian.Uint16(d[at:]) &^ (registerMax << shift)
	binary.LittleEndian.PutUint16(d[at:], others|uint16(rank)<<shift)
}

func (d *denseString) count() uint64 {
	var regs Registers
	mergeDense(&regs, [][]byte{d[:]})
	return registers.Count(regs[:])
}

// mergeDensePortable overwrites regs with the union of one or more dense strings.
func mergeDensePortable(regs *Registers, strings [][]byte) {
	clear(regs[:])
	for _, s := range strings {
		raiseDense(regs, (*denseString)(s).body())
	}
}

// raiseDense raises regs to the registers of body, eight at a time.
func raiseDense(regs *Registers, body *denseBody) {
	const tops = 0x8080808080808080
	for i := range registerCount / 8 {
		in, out := body[6*i:6*i+6], regs[8*i:8*i+8]
		w := uint64(binary.LittleEndian.Uint32(in)) | uint64(binary.LittleEndian.Uint16(in[4:]))<<32
		w = w&0xffffff | w>>24<<32
		w = w&0x00000fff00000fff | w&0x00fff00000fff000<<4
		w = w&0x003f003f003f003f | w&0x0fc00fc00fc00fc0<<2

		// A byte's top bit survives the subtraction where old is no smaller.
		old := binary.LittleEndian.Uint64(out)
		keep := (((old | tops) - w) | old) & tops >> 7 * 0xff
		binary.LittleEndian.PutUint64(out, old&keep|w&^keep)
	}
}

// packDensePortable overwrites body with regs, each capped at registerMax.
func packDensePortable(body *denseBody, regs *Registers) {
	for i := range registerCount / 4 {
		in, out := regs[4*i:4*i+4], body[3*i:3*i+3]
		a, b := min(in[0], registerMax), min(in[1], registerMax)
		c, d := min(in[2], registerMax), min(in[3], registerMax)
		out[0], out[1], out[2] = a|b<<6, b>>2|c<<4, c>>4|d<<2
	}
}
