    .intel_syntax noprefix
    .globl _start, exercise
_start:
    call main
    mov edi, eax
    mov eax, 60
    syscall

/* Runs a store over known bytes, and reads them back. */
.macro stores instruction:vararg
    mov [r8], rsi
    mov [r8 + 8], rsi
    \instruction
    mov r9, [r8]
    mov r9, [r8 + 8]
.endm

/* Runs an instruction with a in rax and b in rcx. */
.macro fresh instruction:vararg
    mov rax, rdi
    mov rcx, rsi
    \instruction
.endm

/* Divides by numbers that cannot fault, with and without an upper half of its own. */
.macro divisions divisor, upper, extend
    fresh or rcx, 2
    mov \upper, 0
    div \divisor
    mov \upper, 1
    div \divisor
    and rcx, -2
    \extend
    idiv \divisor
.endm

exercise:
    mov r8, rdx
    .irp op, mov, add, sub, cmp, and, or, xor, adc, sbb, test, xchg, xadd, cmpxchg
    .irp operands, "rax, rcx", "eax, ecx", "ax, cx", "al, ch", "ah, al", "eax, eax"
    fresh \op \operands
    .endr
    stores \op [r8 + 4], eax
    .endr
    .irp op, mov, add, sub, and, xor, cmp, sbb
    .irp operands, "rax, -3", "eax, -300", "ax, -3", "ah, 0x85", "eax, [r8]"
    fresh \op \operands
    .endr
    .endr
    .irp op, shl, shr, sar, rol, ror
    .irp operands, "rax, 37", "eax, 5", "ax, 20", "ah, 1", "rax, cl", "eax, cl", "al, cl", "eax, 0"
    fresh \op \operands
    .endr
    .endr
    .irp op, inc, dec, neg, not, mul, imul
    .irp operand, rcx, ecx, ch, "word ptr [r8]"
    fresh \op \operand
    .endr
    .endr
    .irp op, movzx, movsx
    .irp operands, "rax, cx", "eax, ch", "ax, cl", "eax, byte ptr [r8]"
    fresh \op \operands
    .endr
    .endr
    .irp instruction, cbw, cwd, cwde, cdqe, cdq, cqo, lahf, sahf, stc, \
        "movsxd rax, ecx", "bswap eax", \
        "imul eax, ecx, -7", "imul rax, rcx", "bsf eax, ecx", "popcnt ax, cx", "shld eax, ecx, 3", \
        "lea eax, [rax + rcx * 4 - 9]", "lea rax, [eax + ecx * 8 - 9]", "lea rax, [rcx * 2 + 5]", \
        "lea ax, [rip + 1]", "movd eax, xmm0", "andn eax, eax, ecx", "mulx eax, eax, ecx"
    fresh \instruction
    .endr
    .irp op, shlx, shrx, sarx
    fresh \op eax, eax, ecx
    fresh \op rax, [r8], rcx
    .endr
    .irp op, bsr, lzcnt, blsr
    fresh \op eax, ecx
    fresh \op rax, rcx
    .endr
    fresh rorx eax, ecx, 9
    fresh bt eax, ecx
    divisions rcx, rdx, cqo
    divisions ecx, edx, cdq
    divisions cx, dx, cwd
    divisions cl, ah, cbw
    .irp condition, e, ne, b, be, a, ae, l, le, g, ge, s, ns, o, p
    fresh cmp eax, ecx
    set\condition ah
    cmov\condition eax, ecx
    cmov\condition rcx, [r8]
    j\condition 1f
    nop
1:
    .endr

    movq xmm0, rdi
    stores movups [r8], xmm0
    stores movss [r8 + 8], xmm0
    stores fnstcw [r8 + 8]
    stores setb [r8 + 9]
    movups xmm1, [r8 + 3]
    addsd xmm1, [r8]
    cvtsi2sd xmm1, dword ptr [r8]
    vmovdqu ymm1, [r8 - 8]
    fld tbyte ptr [r8]
    fstp dword ptr [r8]
    test byte ptr [r8], cl
    popcnt eax, [r8]
    prefetcht0 [r8]
    push rbx
    mov rbx, r8
    fresh xlatb
    pop rbx
    push rdi
    push rsi
    lea rdi, [r8 + 16]
    mov rsi, r8
    movsq
    lodsb
    stosd
    pop rsi
    pop rdi
    mov ecx, 70
    stores btc dword ptr [r8], ecx
    push rdi
    lea rdi, [r8 + 3]
    mov ecx, 7
    stores rep stosb
    pop rdi

    push rbp
    mov rbp, rsp
    push -5
    push rsp
    push qword ptr [rsp + 8]
    pop qword ptr [rsp]
    pop rax
    push si
    pop ax
    pushfq
    popfq
    call 2f
    lea rax, [rip + 2f]
    push rax
    call [rsp]
    leave
    mov ecx, 2
1:  dec eax
    loop 1b
    jrcxz 1f
    ud2
1:  mov eax, 39 /* getpid */
    syscall
    ret
2:  ret 8

    .section .note.GNU-stack, "", @progbits
