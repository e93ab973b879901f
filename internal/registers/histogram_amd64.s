//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Sixteen bytes read from 12-2k are the VPSHUFB table of pair k: it maps index
// 2+2k to 0x01, index 3+2k to 0x10, and the rest to zero.
DATA ·pairTables+0(SB)/8, $0
DATA ·pairTables+8(SB)/8, $0x1001000000000000
DATA ·pairTables+16(SB)/8, $0
DATA ·pairTables+24(SB)/8, $0
GLOBL ·pairTables(SB), RODATA|NOPTR, $32

#define COUNT(table, counters) \
	VPSHUFB Y14, table, Y15; \
	VPADDB  Y15, counters, counters

// FLUSH adds the nibble counters of a pair to its pairSums. Y14 is zero.
#define FLUSH(pair, counters) \
	VPAND   32(SP), counters, Y15; \
	VPSADBW Y14, Y15, Y15; \
	VPADDQ  (pair*pairSums__size+pairSums_even)(DI), Y15, Y15; \
	VMOVDQU Y15, (pair*pairSums__size+pairSums_even)(DI); \
	VPSADBW Y14, counters, Y15; \
	VPADDQ  (pair*pairSums__size+pairSums_both)(DI), Y15, Y15; \
	VMOVDQU Y15, (pair*pairSums__size+pairSums_both)(DI)

// Each register is biased so that the window ends at 127. A value above it has
// its top bit set, so VPSHUFB ignores it and VPMOVMSKB finds it.
//
// Y0-Y6 tables, Y7-Y13 counters, 0(SP) the bias, 32(SP) the low-nibble mask.
TEXT ·histogramAVX2(SB), NOSPLIT, $64-48
	MOVQ    regs_base+0(FP), SI
	MOVQ    regs_len+8(FP), R8
	ADDQ    SI, R8
	MOVQ    sums+32(FP), DI
	MOVQ    counts+40(FP), R9
	MOVBLZX lowest+24(FP), BX

	MOVL         $(128-const_histogramWindow), AX
	SUBL         BX, AX
	VMOVD        AX, X0
	VPBROADCASTB X0, Y0
	VMOVDQU      Y0, 0(SP)
	MOVL         $15, AX
	VMOVD        AX, X0
	VPBROADCASTB X0, Y0
	VMOVDQU      Y0, 32(SP)

	VBROADCASTI128 ·pairTables+12(SB), Y0
	VBROADCASTI128 ·pairTables+10(SB), Y1
	VBROADCASTI128 ·pairTables+8(SB), Y2
	VBROADCASTI128 ·pairTables+6(SB), Y3
	VBROADCASTI128 ·pairTables+4(SB), Y4
	VBROADCASTI128 ·pairTables+2(SB), Y5
	VBROADCASTI128 ·pairTables+0(SB), Y6

block:
	// A nibble counter is full after 15 vectors.
	LEAQ    (15*32)(SI), DX
	CMPQ    DX, R8
	CMOVQHI R8, DX
	VPXOR   X7, X7, X7
	VPXOR   X8, X8, X8
	VPXOR   X9, X9, X9
	VPXOR   X10, X10, X10
	VPXOR   X11, X11, X11
	VPXOR   X12, X12, X12
	VPXOR   X13, X13, X13

vector:
	VMOVDQU   (SI), Y14
	VPADDB    0(SP), Y14, Y14
	VPMOVMSKB Y14, AX
	COUNT(Y0, Y7)
	COUNT(Y1, Y8)
	COUNT(Y2, Y9)
	COUNT(Y3, Y10)
	COUNT(Y4, Y11)
	COUNT(Y5, Y12)
	COUNT(Y6, Y13)
	TESTL     AX, AX
	JNZ       above

next:
	ADDQ $32, SI
	CMPQ SI, DX
	JB   vector

	VPXOR X14, X14, X14
	FLUSH(0, Y7)
	FLUSH(1, Y8)
	FLUSH(2, Y9)
	FLUSH(3, Y10)
	FLUSH(4, Y11)
	FLUSH(5, Y12)
	FLUSH(6, Y13)
	CMPQ  SI, R8
	JB    block
	VZEROUPPER
	RET

above:
	BSFL    AX, BX
	MOVBLZX (SI)(BX*1), BX
	ANDL    $63, BX
	INCL    (R9)(BX*4)
	LEAL    -1(AX), BX
	ANDL    BX, AX
	JNZ     above
	JMP     next
