//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Sixteen bytes read from 8 are the VPSHUFB table of the window's lower half, and
// from 0 that of its upper half.
DATA weights<>+0(SB)/8, $0
DATA weights<>+8(SB)/8, $0x0102040810204080
DATA weights<>+16(SB)/8, $0
GLOBL weights<>(SB), RODATA|NOPTR, $24

// Y0 is zero.
#define WEIGH(biased, table, sum) \
	VPSHUFB biased, table, Y8; \
	VPSADBW Y0, Y8, Y8;        \
	VPADDQ  Y8, sum, sum

// Registers are biased as for the histogram, so that the window ends at 127.
TEXT ·weighAVX2(SB), NOSPLIT, $0-48
	MOVQ    regs_base+0(FP), SI
	MOVQ    regs_len+8(FP), R8
	ADDQ    SI, R8
	MOVQ    sums+32(FP), DI
	MOVQ    counts+40(FP), R9
	MOVBLZX lowest+24(FP), BX

	MOVL           $(128-const_weighWindow), AX
	SUBL           BX, AX
	VMOVD          AX, X1
	VPBROADCASTB   X1, Y1
	VBROADCASTI128 weights<>+8(SB), Y2
	VBROADCASTI128 weights<>+0(SB), Y3
	VPXOR          X0, X0, X0
	VPXOR          X4, X4, X4
	VPXOR          X5, X5, X5

pair:
	VPADDB    (SI), Y1, Y6
	VPADDB    32(SI), Y1, Y7
	WEIGH(Y6, Y2, Y4)
	WEIGH(Y6, Y3, Y5)
	WEIGH(Y7, Y2, Y4)
	WEIGH(Y7, Y3, Y5)
	VPOR      Y6, Y7, Y8
	VPMOVMSKB Y8, AX
	TESTL     AX, AX
	JNZ       find

next:
	ADDQ    $64, SI
	CMPQ    SI, R8
	JB      pair
	VMOVDQU Y4, (DI)
	VMOVDQU Y5, 32(DI)
	VZEROUPPER
	RET

find:
	VPMOVMSKB Y6, AX
	VPMOVMSKB Y7, BX
	SHLQ      $32, BX
	ORQ       BX, AX

above:
	BSFQ    AX, BX
	MOVBLZX (SI)(BX*1), BX
	ANDL    $63, BX
	INCL    (R9)(BX*4)
	LEAQ    -1(AX), BX
	ANDQ    BX, AX
	JNZ     above
	JMP     next
