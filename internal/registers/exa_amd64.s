//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Each step merges 16 registers of every array. It finds their highest tops,
// then shifts each window down to line up with them, in 32-bit lanes.
//
//	AX  first register of the step   Y15  zero
//	BX  its byte offset in Highs     Y14  15 in each 16-bit lane
//	DI  first array, the result      Y13  16 in each 16-bit lane: the top's own bit
//	R8  end of the arrays            Y12  0, 4, 8, 12: the shifts that unpack Highs
//	SI  current array                Y11  bits that changed
TEXT ·exaMergeAVX2(SB), NOSPLIT, $0-25
	MOVQ      arrays_base+0(FP), DI
	MOVQ      arrays_len+8(FP), R8
	IMULQ     $Exa__size, R8
	ADDQ      DI, R8
	MOVQ      (Exa_Tops+8)(DI), CX
	MOVQ      Exa_Tops(DI), R9
	MOVQ      Exa_Lows(DI), R10
	MOVQ      Exa_Highs(DI), R11
	VPXOR     Y15, Y15, Y15
	VPXOR     Y11, Y11, Y11
	VPCMPEQW  Y0, Y0, Y0
	VPSRLW    $12, Y0, Y14
	VPSUBW    Y0, Y14, Y13
	MOVL      $0x0c080400, AX
	VMOVD     AX, X12
	VPMOVZXBQ X12, Y12
	XORL      AX, AX
	XORL      BX, BX

step:
	VPXOR X0, X0, X0
	MOVQ  DI, SI

tops:
	MOVQ    Exa_Tops(SI), DX
	VPMAXUB (DX)(AX*1), X0, X0
	ADDQ    $Exa__size, SI
	CMPQ    SI, R8
	JB      tops

	VPMOVZXBW X0, Y1
	VPXOR     Y2, Y2, Y2
	VPXOR     Y3, Y3, Y3
	MOVQ      DI, SI

windows:
	MOVQ         Exa_Tops(SI), DX
	MOVQ         Exa_Lows(SI), R12
	MOVQ         Exa_Highs(SI), R13
	VPMOVZXBW    (DX)(AX*1), Y4
	VMOVDQU      (R12)(AX*2), Y5
	VPBROADCASTQ (R13)(BX*1), Y6
	VPSUBW       Y4, Y1, Y4
	VPSRLVQ      Y12, Y6, Y6
	VPAND        Y14, Y6, Y6
	VPOR         Y13, Y6, Y6
	VPUNPCKLWD   Y6, Y5, Y7
	VPUNPCKHWD   Y6, Y5, Y8
	VPUNPCKLWD   Y15, Y4, Y9
	VPUNPCKHWD   Y15, Y4, Y10
	VPSRLVD      Y9, Y7, Y7
	VPSRLVD      Y10, Y8, Y8
	VPOR         Y7, Y2, Y2
	VPOR         Y8, Y3, Y3
	ADDQ         $Exa__size, SI
	CMPQ         SI, R8
	JB           windows

	VPXOR   (R9)(AX*1), X0, X4
	VPOR    Y4, Y11, Y11
	VMOVDQU X0, (R9)(AX*1)

	// Packing undoes the order that unpacking left the lanes in.
	VPBLENDW  $0xaa, Y15, Y2, Y4
	VPBLENDW  $0xaa, Y15, Y3, Y5
	VPACKUSDW Y5, Y4, Y4
	VPXOR     (R10)(AX*2), Y4, Y5
	VPOR      Y5, Y11, Y11
	VMOVDQU   Y4, (R10)(AX*2)

	VPSRLD       $16, Y2, Y2
	VPSRLD       $16, Y3, Y3
	VPACKUSDW    Y3, Y2, Y2
	VPAND        Y14, Y2, Y2
	VPSLLVQ      Y12, Y2, Y2
	VEXTRACTI128 $1, Y2, X3
	VPOR         X3, X2, X2
	VPSRLDQ      $8, X2, X3
	VPOR         X3, X2, X2
	VMOVQ        (R11)(BX*1), X3
	VMOVQ        X2, (R11)(BX*1)
	VPXOR        X2, X3, X3
	VPUNPCKLQDQ  X15, X3, X3
	VPOR         Y3, Y11, Y11

	ADDQ $16, AX
	ADDQ $8, BX
	CMPQ AX, CX
	JB   step

	VPTEST Y11, Y11
	SETNE  changed+24(FP)
	VZEROUPPER
	RET
