//go:build !purego

#include "textflag.h"

// Both kernels turn between 24 packed bytes and 32 registers at each step, and
// touch no byte outside their arguments.

// spread turns each three bytes x y z into the words xy and yz. The high lane
// is loaded from byte 8 of the 24, so its twelve bytes start at its byte 4.
DATA spread<>+0(SB)/8, $0x0504040302010100
DATA spread<>+8(SB)/8, $0x0b0a0a0908070706
DATA spread<>+16(SB)/8, $0x0908080706050504
DATA spread<>+24(SB)/8, $0x0f0e0e0d0c0b0b0a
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
// to 9 and the next in bits 10 to 15; two shifts then give each its own byte.
#define MERGE32(in, out) \
	VMOVDQU     in(SI), X0;            \
	VINSERTI128 $1, in+8(SI), Y0, Y0;  \
	VPSHUFB     Y4, Y0, Y0;            \
	VPMULLW     Y5, Y0, Y0;            \
	VPSRLW      $4, Y0, Y1;            \
	VPSRLW      $2, Y0, Y0;            \
	VPAND       Y6, Y1, Y1;            \
	VPAND       Y7, Y0, Y0;            \
	VPOR        Y1, Y0, Y0;            \
	VPMAXUB     out(DI), Y0, Y0;       \
	VMOVDQU     Y0, out(DI)

// func mergeDenseAVX2(regs *Registers, body *denseBody)
TEXT ·mergeDenseAVX2(SB), NOSPLIT, $0-16
	MOVQ    regs+0(FP), DI
	MOVQ    body+8(FP), SI
	VMOVDQU spread<>(SB), Y4
	SPLAT(0x00010010, X5, Y5)
	SPLAT(0x003f003f, X6, Y6)
	SPLAT(0x3f003f00, X7, Y7)
	MOVL    $(16384/128), CX

loop:
	MERGE32(0, 0)
	MERGE32(24, 32)
	MERGE32(48, 64)
	MERGE32(72, 96)
	ADDQ $96, SI
	ADDQ $128, DI
	DECL CX
	JNZ  loop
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
