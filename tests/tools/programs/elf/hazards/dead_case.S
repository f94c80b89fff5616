/* A check that cannot fail, whose branch leads to a literal pool or to the padding before it. */

	.syntax unified
	.globl main
	.type main, %function
main:
	and r0, r0, #3
	cmp r0, #3
	bhi 1f
	mov r0, #0
	bx lr
1:
#ifdef PADDED
	nop
#endif
	.word 0xffffffff
	.size main, . - main
