/* RISC-V start-up code that installs a handler, drops to user mode in a callee, and calls back. */
#include "../functions.h"

	.globl _start
FUNCTION(_start)
	la t0, handler
	csrw mtvec, t0
	la t0, user
	csrw mepc, t0
	call enter
END(_start)

FUNCTION(enter)
	mret
END(enter)

FUNCTION(user)
	ecall
	call afterwards
1:	j 1b
END(user)

FUNCTION(afterwards)
	ret
END(afterwards)

	.balign 4
FUNCTION(handler)
	csrr t0, mepc
	addi t0, t0, 4
	csrw mepc, t0
	mret
END(handler)
