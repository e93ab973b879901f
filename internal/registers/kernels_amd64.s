//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Every length here is a positive multiple of 32.

// SPLAT fills a vector with the low byte of AX.
#define SPLAT(x, y) \
	VMOVD        AX, x; \
	VPBROADCASTB x, y

TEXT ·maxBytesAVX2(SB), NOSPLIT, $0-48
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ src_base+24(FP), SI
	XORL AX, AX

loop:
	VMOVDQU (SI)(AX*1), Y0
	VPMAXUB (DI)(AX*1), Y0, Y0
	VMOVDQU Y0, (DI)(AX*1)
	ADDQ    $32, AX
	CMPQ    AX, CX
	JB      loop
	VZEROUPPER
	RET

TEXT ·minByteAVX2(SB), NOSPLIT, $0-25
	MOVQ    regs_base+0(FP), SI
	MOVQ    regs_len+8(FP), CX
	LEAQ    -32(SI)(CX*1), DX
	VMOVDQU (SI), Y0
	VMOVDQU (DX), Y1

loop:
	// Two chains, from either end, that meet in the middle.
	VPMINUB (SI), Y0, Y0
	VPMINUB (DX), Y1, Y1
	ADDQ    $32, SI
	SUBQ    $32, DX
	CMPQ    SI, DX
	JBE     loop

	VPMINUB      Y1, Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VPMINUB      X1, X0, X0
	VPSRLW       $8, X0, X1
	VPMINUB      X1, X0, X0
	VPHMINPOSUW  X0, X0
	VMOVD        X0, AX
	MOVB         AX, ret+24(FP)
	VZEROUPPER
	RET

TEXT ·indexAtLeastAVX2(SB), NOSPLIT, $0-40
	MOVQ    regs_base+0(FP), SI
	MOVQ    regs_len+8(FP), CX
	MOVBLZX value+24(FP), AX
	SPLAT(X1, Y1)
	XORL    AX, AX

loop:
	VPMINUB   (SI)(AX*1), Y1, Y0
	VPCMPEQB  Y1, Y0, Y0
	VPMOVMSKB Y0, BX
	TESTL     BX, BX
	JNZ       found
	ADDQ      $32, AX
	CMPQ      AX, CX
	JB        loop
	JMP       done

found:
	BSFL BX, BX
	ADDQ BX, AX

done:
	MOVQ AX, ret+32(FP)
	VZEROUPPER
	RET

TEXT ·packAVX2(SB), NOSPLIT, $0-49
	MOVQ    dst_base+0(FP), DI
	MOVQ    dst_len+8(FP), CX
	MOVQ    regs_base+24(FP), SI
	LEAQ    (SI)(CX*1), DX
	MOVBLZX base+48(FP), AX
	SPLAT(X2, Y2)
	MOVL    $const_Overflow, AX
	SPLAT(X3, Y3)
	XORL    AX, AX

loop:
	VMOVDQU (SI)(AX*1), Y0
	VMOVDQU (DX)(AX*1), Y1
	VPSUBB  Y2, Y0, Y0
	VPSUBB  Y2, Y1, Y1
	VPMINUB Y3, Y0, Y0
	VPMINUB Y3, Y1, Y1
	VPSLLW  $4, Y1, Y1
	VPOR    Y1, Y0, Y0
	VMOVDQU Y0, (DI)(AX*1)
	ADDQ    $32, AX
	CMPQ    AX, CX
	JB      loop
	VZEROUPPER
	RET

// RAISE raises Y0 and Y1 to the low and high nibbles at offset AX of a source.
// Y4 is the low-nibble mask.
#define RAISE(nibbles, base) \
	VMOVDQU (nibbles)(AX*1), Y2; \
	VPSRLW  $4, Y2, Y3; \
	VPAND   Y4, Y2, Y2; \
	VPAND   Y4, Y3, Y3; \
	VPADDB  base, Y2, Y2; \
	VPADDB  base, Y3, Y3; \
	VPMAXUB Y2, Y0, Y0; \
	VPMAXUB Y3, Y1, Y1

TEXT ·maxPackedAVX2(SB), NOSPLIT, $0-49
	MOVQ    dst_base+0(FP), DI
	MOVQ    nibbles_base+24(FP), SI
	MOVQ    nibbles_len+32(FP), CX
	LEAQ    (DI)(CX*1), DX
	MOVBLZX base+48(FP), AX
	SPLAT(X5, Y5)
	MOVL    $15, AX
	SPLAT(X4, Y4)
	XORL    AX, AX

loop:
	VMOVDQU (DI)(AX*1), Y0
	VMOVDQU (DX)(AX*1), Y1
	RAISE(SI, Y5)
	VMOVDQU Y0, (DI)(AX*1)
	VMOVDQU Y1, (DX)(AX*1)
	ADDQ    $32, AX
	CMPQ    AX, CX
	JB      loop
	VZEROUPPER
	RET

#define SOURCE(i, nibbles, base) \
	MOVQ         (i*Packed__size+Packed_Nibbles)(SI), nibbles; \
	VPBROADCASTB (i*Packed__size+Packed_Base)(SI), base

TEXT ·maxPacked4AVX2(SB), NOSPLIT, $0-32
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	SHRQ $1, CX
	LEAQ (DI)(CX*1), DX
	MOVQ sources+24(FP), SI
	SOURCE(0, R8, Y5)
	SOURCE(1, R9, Y6)
	SOURCE(2, R10, Y7)
	SOURCE(3, R11, Y8)
	MOVL $15, AX
	SPLAT(X4, Y4)
	XORL AX, AX

loop:
	VMOVDQU (DI)(AX*1), Y0
	VMOVDQU (DX)(AX*1), Y1
	RAISE(R8, Y5)
	RAISE(R9, Y6)
	RAISE(R10, Y7)
	RAISE(R11, Y8)
	VMOVDQU Y0, (DI)(AX*1)
	VMOVDQU Y1, (DX)(AX*1)
	ADDQ    $32, AX
	CMPQ    AX, CX
	JB      loop
	VZEROUPPER
	RET

// TALLY adds to four 64-bit sums the nibbles in Y0 and Y1 that equal a value.
// Y6 is zero.
#define TALLY(value, sums) \
	VPCMPEQB value, Y0, Y2; \
	VPCMPEQB value, Y1, Y3; \
	VPADDB   Y3, Y2, Y2; \
	VPSUBB   Y2, Y6, Y2; \
	VPSADBW  Y6, Y2, Y2; \
	VPADDQ   Y2, sums, sums

// TOTAL adds up four 64-bit sums into AX.
#define TOTAL(x, y) \
	VEXTRACTI128 $1, y, X0; \
	VPADDQ       X0, x, X0; \
	VPSRLDQ      $8, X0, X1; \
	VPADDQ       X1, X0, X0; \
	VMOVQ        X0, AX

TEXT ·countPackedAVX2(SB), NOSPLIT, $0-40
	MOVQ  nibbles_base+0(FP), SI
	MOVQ  nibbles_len+8(FP), CX
	ADDQ  SI, CX
	MOVL  $15, AX
	SPLAT(X7, Y7)
	VPXOR X4, X4, X4
	VPXOR X5, X5, X5
	VPXOR X6, X6, X6

loop:
	VMOVDQU (SI), Y0
	VPSRLW  $4, Y0, Y1
	VPAND   Y7, Y0, Y0
	VPAND   Y7, Y1, Y1
	TALLY(Y6, Y4)
	TALLY(Y7, Y5)
	ADDQ    $32, SI
	CMPQ    SI, CX
	JB      loop

	TOTAL(X4, Y4)
	MOVQ AX, atBase+24(FP)
	TOTAL(X5, Y5)
	MOVQ AX, overflowed+32(FP)
	VZEROUPPER
	RET

// A prefetch never faults, so data may be of any length.
TEXT ·prefetch(SB), NOSPLIT, $0-24
	MOVQ       data_base+0(FP), AX
	PREFETCHT0 (AX)
	CMPQ       data_len+8(FP), $64
	JBE        done
	PREFETCHT0 64(AX)

done:
	RET
