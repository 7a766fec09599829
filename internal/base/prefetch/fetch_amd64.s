#include "textflag.h"

// The assembler has no name for PREFETCHW (AX).
#define PREFETCHW_AX BYTE $0x0f; BYTE $0x0d; BYTE $0x08

// func Lines(addresses []uintptr)
TEXT ·Lines(SB), NOSPLIT, $0-24
	MOVQ addresses_base+0(FP), SI
	MOVQ addresses_len+8(FP), CX
	LEAQ (SI)(CX*8), SI
	NEGQ CX
	JZ   done

next:
	MOVQ       (SI)(CX*8), AX
	PREFETCHT0 (AX)
	INCQ       CX
	JNZ        next

done:
	RET

// func forWriting(addresses []uintptr)
TEXT ·forWriting(SB), NOSPLIT, $0-24
	MOVQ addresses_base+0(FP), SI
	MOVQ addresses_len+8(FP), CX
	LEAQ (SI)(CX*8), SI
	NEGQ CX
	JZ   done

next:
	MOVQ (SI)(CX*8), AX
	PREFETCHW_AX
	INCQ CX
	JNZ  next

done:
	RET

// func ToWrite(address, size uintptr)
TEXT ·ToWrite(SB), NOSPLIT, $0-16
	MOVQ address+0(FP), AX
	MOVQ size+8(FP), CX
	ADDQ AX, CX
	ANDQ $-64, AX

next:
	PREFETCHW_AX
	ADDQ $64, AX
	CMPQ AX, CX
	JB   next
	RET
