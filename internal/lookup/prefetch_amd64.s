#include "textflag.h"

// func prefetch(addresses []uintptr)
TEXT ·prefetch(SB), NOSPLIT, $0-24
	MOVQ addresses_base+0(FP), SI
	MOVQ addresses_len+8(FP), CX
	NEGQ CX
	JZ   done
	MOVQ addresses_len+8(FP), AX
	LEAQ (SI)(AX*8), SI

next:
	MOVQ       (SI)(CX*8), AX
	PREFETCHT0 (AX)
	INCQ       CX
	JNZ        next

done:
	RET
