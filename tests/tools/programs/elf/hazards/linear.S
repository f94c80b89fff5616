/* x86-64 code whose edges are few, but which invites work in the square of its size. */

	.globl main
	.type main, @function
main:
#if defined BRANCHES_BACK
	/* Each branch brings another constant to the head of the loop. */
	xor %eax, %eax
	.set value, 0
0:	.rept 3000
	cmp %ecx, (%rdi)
	jne 1f
	.set value, value + 1
	mov $value, %eax
	jmp 0b
1:
	.endr
#elif defined TAIL_CALLS
	.rept 6000
	jne 1f
	jmp *(%rdi)
1:
	.endr
#else
	/* A table of functions, of which none has been seen before. */
	mov (%rdi), %eax
	cmp $3999, %eax
	ja 1f
	lea table(%rip), %rdx
	movslq (%rdx, %rax, 4), %rax
	add %rdx, %rax
	jmp *%rax
1:
#endif
	ret
	.size main, . - main

#ifdef TABLE
	.macro entry
	.type function\@, @function
function\@:
	nop
	nop
	ret
	.size function\@, . - function\@
	.pushsection .rodata
	.long function\@ - table
	.popsection
	.endm

	.pushsection .rodata
table:
	.popsection
	.rept 4000
	entry
	.endr
#endif

	.section .note.GNU-stack, "", @progbits
