//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Both kernels turn between 48 packed bytes and 64 registers at each step, and
// need VBMI.

// A load ends with its 48 bytes and so starts 16 early, which for the first is
// the header. spread gives each quadword six of them.
DATA spread<>+0(SB)/8, $0x0000151413121110
DATA spread<>+8(SB)/8, $0x00001b1a19181716
DATA spread<>+16(SB)/8, $0x000021201f1e1d1c
DATA spread<>+24(SB)/8, $0x0000272625242322
DATA spread<>+32(SB)/8, $0x00002d2c2b2a2928
DATA spread<>+40(SB)/8, $0x0000333231302f2e
DATA spread<>+48(SB)/8, $0x0000393837363534
DATA spread<>+56(SB)/8, $0x00003f3e3d3c3b3a
GLOBL spread<>(SB), RODATA|NOPTR, $64

// squeeze drops every fourth byte.
DATA squeeze<>+0(SB)/8, $0x0908060504020100
DATA squeeze<>+8(SB)/8, $0x141211100e0d0c0a
DATA squeeze<>+16(SB)/8, $0x1e1d1c1a19181615
DATA squeeze<>+24(SB)/8, $0x2928262524222120
DATA squeeze<>+32(SB)/8, $0x343231302e2d2c2a
DATA squeeze<>+40(SB)/8, $0x3e3d3c3a39383635
GLOBL squeeze<>(SB), RODATA|NOPTR, $64

// LOAD leaves each register in the top six bits of a byte. What lies below cannot
// change which register is the largest, so it is masked only once, by FINISH.
#define LOAD(in, z) \
	VPERMB         in(SI)(AX*1), Z12, z; \
	VPMULTISHIFTQB z, Z13, z

#define RAISE(in, z) \
	LOAD(in, Z8); \
	VPMAXUB Z8, z, z

#define FINISH(out, z) \
	VPSRLW    $2, z, z;  \
	VPANDQ    Z14, z, z; \
	VMOVDQU64 z, out(DI)

// func mergeDenseAVX512(regs *Registers, strings [][]byte)
TEXT ·mergeDenseAVX512(SB), NOSPLIT, $0-32
	MOVQ         regs+0(FP), DI
	MOVQ         strings_base+8(FP), R8
	MOVQ         strings_len+16(FP), R9
	VMOVDQU64    spread<>(SB), Z12
	MOVQ         $0x28221c16100a043e, AX // bit 6i-2 for byte i
	VPBROADCASTQ AX, Z13
	MOVL         $const_registerMax, AX
	VPBROADCASTB AX, Z14
	XORL         AX, AX

block:
	MOVQ R8, BX
	MOVQ R9, CX
	MOVQ (BX), SI
	LOAD(0, Z0)
	LOAD(48, Z1)
	LOAD(96, Z2)
	LOAD(144, Z3)
	JMP  next

source:
	ADDQ $24, BX
	MOVQ (BX), SI
	RAISE(0, Z0)
	RAISE(48, Z1)
	RAISE(96, Z2)
	RAISE(144, Z3)

next:
	DECQ CX
	JNZ  source

	FINISH(0, Z0)
	FINISH(64, Z1)
	FINISH(128, Z2)
	FINISH(192, Z3)
	ADDQ $192, AX
	ADDQ $256, DI
	CMPQ AX, $const_denseBodySize
	JB   block
	VZEROUPPER
	RET

// Two multiply-adds gather four registers into the low 24 bits of a doubleword.
#define PACK \
	VPMINUB    (SI), Z3, Z0; \
	VPMADDUBSW Z4, Z0, Z0;   \
	VPMADDWD   Z5, Z0, Z0;   \
	VPERMB     Z0, Z6, Z0

// func packDenseAVX512(body *denseBody, regs *Registers)
TEXT ·packDenseAVX512(SB), NOSPLIT, $0-16
	MOVQ         body+0(FP), DI
	MOVQ         regs+8(FP), SI
	MOVL         $const_registerMax, AX
	VPBROADCASTB AX, Z3
	MOVL         $0x40014001, AX
	VPBROADCASTD AX, Z4
	MOVL         $0x10000001, AX
	VPBROADCASTD AX, Z5
	VMOVDQU64    squeeze<>(SB), Z6
	MOVL         $(16384/64-1), CX

loop:
	// Each store's 16 spare bytes are overwritten by the next; the last is exact.
	PACK
	VMOVDQU64 Z0, (DI)
	ADDQ      $64, SI
	ADDQ      $48, DI
	DECL      CX
	JNZ       loop

	PACK
	VMOVDQU       Y0, (DI)
	VEXTRACTI32X4 $2, Z0, 32(DI)
	VZEROUPPER
	RET
