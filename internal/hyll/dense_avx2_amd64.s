//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Both kernels turn between 24 packed bytes and 32 registers at each step, and
// touch no byte outside their arguments.

// spread turns each three bytes x y z into the words xy and yz. A load starts four
// bytes before its 24, which puts twelve in each lane.
DATA spread<>+0(SB)/8, $0x0908080706050504
DATA spread<>+8(SB)/8, $0x0f0e0e0d0c0b0b0a
DATA spread<>+16(SB)/8, $0x0504040302010100
DATA spread<>+24(SB)/8, $0x0b0a0a0908070706
GLOBL spread<>(SB), RODATA|NOPTR, $32

// squeeze drops every fourth byte of a lane.
DATA squeeze<>+0(SB)/8, $0x0908060504020100
DATA squeeze<>+8(SB)/8, $0x808080800e0d0c0a
GLOBL squeeze<>(SB), RODATA|NOPTR, $16

// join lists the doublewords that put the two squeezed lanes end to end.
DATA join<>+0(SB)/8, $0x0707060504020100
GLOBL join<>(SB), RODATA|NOPTR, $8

#define SPLAT(doubleword, x, y) \
	MOVL         $doubleword, AX; \
	VMOVD        AX, x;           \
	VPBROADCASTD x, y

// Multiplying the xy words by 16 leaves every word with one register in bits 4
// to 9 and the next in bits 10 to 15. A maximum of whole words is one of the
// upper registers; the lower ones need a mask first.
#define LOAD(in, y) \
	VMOVDQU in-4(SI)(AX*1), y; \
	VPSHUFB Y12, y, y;         \
	VPMULLW Y13, y, y

// LAST is LOAD for the end of a block, where the string may end too.
#define LAST(in, y) \
	VBROADCASTI128 in-4(SI)(AX*1), y;        \
	VINSERTI128    $1, in+8(SI)(AX*1), y, y; \
	VPSHUFB        Y10, y, y;                \
	VPMULLW        Y13, y, y

#define RAISE(upper, lower) \
	VPMAXUW Y8, upper, upper; \
	VPAND   Y14, Y8, Y8;      \
	VPMAXUW Y8, lower, lower

// Two shifts give each register its own byte.
#define FINISH(out, upper, lower) \
	VPSRLW  $2, upper, upper;    \
	VPSRLW  $4, lower, lower;    \
	VPAND   Y11, upper, upper;   \
	VPOR    lower, upper, upper; \
	VMOVDQU upper, out(DI)

// func mergeDenseAVX2(regs *Registers, strings [][]byte)
TEXT ·mergeDenseAVX2(SB), NOSPLIT, $0-32
	MOVQ    regs+0(FP), DI
	MOVQ    strings_base+8(FP), R8
	MOVQ    strings_len+16(FP), R9
	VMOVDQU spread<>(SB), Y12
	VBROADCASTI128 spread<>(SB), Y10
	SPLAT(0x00010010, X13, Y13)
	SPLAT(0x03f003f0, X14, Y14)
	SPLAT(0x3f003f00, X11, Y11)
	MOVL    $const_headerSize, AX

block:
	MOVQ R8, BX
	MOVQ R9, CX
	MOVQ (BX), SI
	LOAD(0, Y0)
	LOAD(24, Y2)
	LOAD(48, Y4)
	LAST(72, Y6)
	VPAND Y14, Y0, Y1
	VPAND Y14, Y2, Y3
	VPAND Y14, Y4, Y5
	VPAND Y14, Y6, Y7
	JMP  next

source:
	ADDQ $24, BX
	MOVQ (BX), SI
	LOAD(0, Y8)
	RAISE(Y0, Y1)
	LOAD(24, Y8)
	RAISE(Y2, Y3)
	LOAD(48, Y8)
	RAISE(Y4, Y5)
	LAST(72, Y8)
	RAISE(Y6, Y7)

next:
	DECQ CX
	JNZ  source

	FINISH(0, Y0, Y1)
	FINISH(32, Y2, Y3)
	FINISH(64, Y4, Y5)
	FINISH(96, Y6, Y7)
	ADDQ $96, AX
	ADDQ $128, DI
	CMPQ AX, $const_denseSize
	JB   block
	VZEROUPPER
	RET

// Two multiply-adds gather four registers into the low 24 bits of a doubleword.
#define PACK32(in) \
	VPMINUB    in(SI), Y3, Y0; \
	VPMADDUBSW Y4, Y0, Y0;     \
	VPMADDWD   Y5, Y0, Y0;     \
	VPSHUFB    Y6, Y0, Y0;     \
	VPERMD     Y0, Y7, Y0

// func packDenseAVX2(body *denseBody, regs *Registers)
TEXT ·packDenseAVX2(SB), NOSPLIT, $0-16
	MOVQ           body+0(FP), DI
	MOVQ           regs+8(FP), SI
	SPLAT(0x3f3f3f3f, X3, Y3)
	SPLAT(0x40014001, X4, Y4)
	SPLAT(0x10000001, X5, Y5)
	VBROADCASTI128 squeeze<>(SB), Y6
	VPMOVZXBD      join<>(SB), Y7
	MOVL           $(16384/128), CX

loop:
	// Each store's eight spare bytes are overwritten by the next; the last is exact.
	PACK32(0)
	VMOVDQU      Y0, (DI)
	PACK32(32)
	VMOVDQU      Y0, 24(DI)
	PACK32(64)
	VMOVDQU      Y0, 48(DI)
	PACK32(96)
	VMOVDQU      X0, 72(DI)
	VEXTRACTI128 $1, Y0, X0
	VMOVQ        X0, 88(DI)
	ADDQ         $128, SI
	ADDQ         $96, DI
	DECL         CX
	JNZ          loop
	VZEROUPPER
	RET
