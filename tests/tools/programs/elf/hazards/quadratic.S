/* x86-64 code whose edges are the square of its size. */

	.globl main
	.type main, @function
main:
	push %rbx
	.rept 3000
#ifdef SETJMP
	call _setjmp@PLT
#else
1:	jmp *(%rdi)
	.pushsection .data
	.quad 1b
	.popsection
#endif
	.endr
	call puts@PLT
	pop %rbx
	ret
	.size main, . - main

	.section .note.GNU-stack, "", @progbits
