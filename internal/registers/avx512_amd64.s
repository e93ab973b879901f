//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// These are the AVX2 kernels of the same names at twice the width. Every length
// here is a positive multiple of 64.

TEXT ·maxBytesAVX512(SB), NOSPLIT, $0-48
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ src_base+24(FP), SI
	XORL AX, AX

loop:
	VMOVDQU64 (SI)(AX*1), Z0
	VPMAXUB   (DI)(AX*1), Z0, Z0
	VMOVDQU64 Z0, (DI)(AX*1)
	ADDQ      $64, AX
	CMPQ      AX, CX
	JB        loop
	VZEROUPPER
	RET

TEXT ·minByteAVX512(SB), NOSPLIT, $0-25
	MOVQ      regs_base+0(FP), SI
	MOVQ      regs_len+8(FP), CX
	LEAQ      -64(SI)(CX*1), DX
	VMOVDQU64 (SI), Z0
	VMOVDQU64 (DX), Z1

loop:
	VPMINUB (SI), Z0, Z0
	VPMINUB (DX), Z1, Z1
	ADDQ    $64, SI
	SUBQ    $64, DX
	CMPQ    SI, DX
	JBE     loop

	VPMINUB       Z1, Z0, Z0
	VEXTRACTI64X4 $1, Z0, Y1
	VPMINUB       Y1, Y0, Y0
	VEXTRACTI128  $1, Y0, X1
	VPMINUB       X1, X0, X0
	VPSRLW        $8, X0, X1
	VPMINUB       X1, X0, X0
	VPHMINPOSUW   X0, X0
	VMOVD         X0, AX
	MOVB          AX, ret+24(FP)
	VZEROUPPER
	RET

#define SOURCE(i, nibbles, base) \
	MOVQ         (i*Packed__size+Packed_Nibbles)(SI), nibbles; \
	VPBROADCASTB (i*Packed__size+Packed_Base)(SI), base

#define RAISE(nibbles, base) \
	VMOVDQU64 (nibbles)(AX*1), Z2; \
	VPSRLW    $4, Z2, Z3; \
	VPANDQ    Z4, Z2, Z2; \
	VPANDQ    Z4, Z3, Z3; \
	VPADDB    base, Z2, Z2; \
	VPADDB    base, Z3, Z3; \
	VPMAXUB   Z2, Z0, Z0; \
	VPMAXUB   Z3, Z1, Z1

TEXT ·maxPacked4AVX512(SB), NOSPLIT, $0-32
	MOVQ         dst_base+0(FP), DI
	MOVQ         dst_len+8(FP), CX
	SHRQ         $1, CX
	LEAQ         (DI)(CX*1), DX
	MOVQ         sources+24(FP), SI
	SOURCE(0, R8, Z5)
	SOURCE(1, R9, Z6)
	SOURCE(2, R10, Z7)
	SOURCE(3, R11, Z8)
	MOVL         $15, AX
	VPBROADCASTB AX, Z4
	XORL         AX, AX

loop:
	VMOVDQU64 (DI)(AX*1), Z0
	VMOVDQU64 (DX)(AX*1), Z1
	RAISE(R8, Z5)
	RAISE(R9, Z6)
	RAISE(R10, Z7)
	RAISE(R11, Z8)
	VMOVDQU64 Z0, (DI)(AX*1)
	VMOVDQU64 Z1, (DX)(AX*1)
	ADDQ      $64, AX
	CMPQ      AX, CX
	JB        loop
	VZEROUPPER
	RET

#define COUNT(table, counters) \
	VPSHUFB Z14, table, Z15; \
	VPADDB  Z15, counters, counters

// FLUSH empties the nibble counters of a pair into its sums.
#define FLUSH(counters, even, both) \
	VPANDQ  Z31, counters, Z15; \
	VPSADBW Z14, Z15, Z15; \
	VPADDQ  Z15, even, even; \
	VPSADBW Z14, counters, Z15; \
	VPADDQ  Z15, both, both; \
	VPXORQ  counters, counters, counters

#define HALVE(sums, half, to) \
	VEXTRACTI64X4 $1, sums, Y15; \
	VPADDQ        half, Y15, Y15; \
	VMOVDQU       Y15, (to)(DI)

#define START(pair, table, counters, even, both) \
	VBROADCASTI32X4 ·pairTables+(12-2*pair)(SB), table; \
	VPXORQ          counters, counters, counters; \
	VPXORQ          even, even, even; \
	VPXORQ          both, both, both

#define STORE(pair, even, evenHalf, both, bothHalf) \
	HALVE(even, evenHalf, pair*pairSums__size+pairSums_even); \
	HALVE(both, bothHalf, pair*pairSums__size+pairSums_both)

// Z0-Z6 tables, Z7-Z13 counters, Z16-Z29 sums, Z30 the bias, Z31 the low-nibble mask.
TEXT ·histogramAVX512(SB), NOSPLIT, $0-48
	MOVQ    regs_base+0(FP), SI
	MOVQ    regs_len+8(FP), R8
	ADDQ    SI, R8
	MOVQ    sums+32(FP), DI
	MOVQ    counts+40(FP), R9
	MOVBLZX lowest+24(FP), BX

	MOVL         $(128-const_histogramWindow), AX
	SUBL         BX, AX
	VPBROADCASTB AX, Z30
	MOVL         $15, AX
	VPBROADCASTB AX, Z31
	START(0, Z0, Z7, Z16, Z17)
	START(1, Z1, Z8, Z18, Z19)
	START(2, Z2, Z9, Z20, Z21)
	START(3, Z3, Z10, Z22, Z23)
	START(4, Z4, Z11, Z24, Z25)
	START(5, Z5, Z12, Z26, Z27)
	START(6, Z6, Z13, Z28, Z29)

block:
	LEAQ    (15*64)(SI), DX
	CMPQ    DX, R8
	CMOVQHI R8, DX

vector:
	VPADDB   (SI), Z30, Z14
	VPMOVB2M Z14, K1
	COUNT(Z0, Z7)
	COUNT(Z1, Z8)
	COUNT(Z2, Z9)
	COUNT(Z3, Z10)
	COUNT(Z4, Z11)
	COUNT(Z5, Z12)
	COUNT(Z6, Z13)
	KORTESTQ K1, K1
	JNZ      anyAbove

next:
	ADDQ $64, SI
	CMPQ SI, DX
	JB   vector

	VPXOR X14, X14, X14
	FLUSH(Z7, Z16, Z17)
	FLUSH(Z8, Z18, Z19)
	FLUSH(Z9, Z20, Z21)
	FLUSH(Z10, Z22, Z23)
	FLUSH(Z11, Z24, Z25)
	FLUSH(Z12, Z26, Z27)
	FLUSH(Z13, Z28, Z29)
	CMPQ  SI, R8
	JB    block

	STORE(0, Z16, Y16, Z17, Y17)
	STORE(1, Z18, Y18, Z19, Y19)
	STORE(2, Z20, Y20, Z21, Y21)
	STORE(3, Z22, Y22, Z23, Y23)
	STORE(4, Z24, Y24, Z25, Y25)
	STORE(5, Z26, Y26, Z27, Y27)
	STORE(6, Z28, Y28, Z29, Y29)
	VZEROUPPER
	RET

anyAbove:
	KMOVQ K1, AX

above:
	BSFQ    AX, BX
	MOVBLZX (SI)(BX*1), BX
	ANDL    $63, BX
	INCL    (R9)(BX*4)
	LEAQ    -1(AX), BX
	ANDQ    BX, AX
	JNZ     above
	JMP     next
