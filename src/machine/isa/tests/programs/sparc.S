    .globl _start, exercise
_start:
    call main
     sub %sp, 32, %sp
    mov 1, %g1
    ta 0x10

/* Runs a store over known bytes, and reads them back. */
.macro stores op, operands:vararg
    .irp offset, 0, 4, 8, 12
    st %i1, [%i2 + \offset]
    .endr
    mov %i0, %l1
    \op \operands
    .irp offset, 0, 4, 8, 12
    ld [%i2 + \offset], %l0
    .endr
.endm

exercise:
    save %sp, -96, %sp
    .irp op, add, addcc, addx, addxcc, sub, subcc, subx, subxcc, and, andcc, andn, or, orcc, \
        orn, xor, xnor, xnorcc, umul, smulcc, taddcc, mulscc, sll, srl, sra
    \op %i0, %i1, %l0
    \op %i0, 13, %l0
    .endr
    add %i0, -1366, %l0
    add %i0, %i1, %g0
    sethi %hi(0x89abcc00), %l0
    rd %y, %l0
    tst %i0
    or %i1, 2, %l1
    wr %g0, %y
    udiv %i0, %l1, %l0
    sra %i0, 31, %l0
    wr %l0, %y
    sdiv %i0, %l1, %l0
    udivcc %i0, %l1, %l0
    ld [%i2], %f0
    ldd [%i2], %f0

    mov 8, %l2
    .irp op, stb, sth, st
    stores \op, %i0, [%i2 + 8]
    stores \op, %i0, [%i2 + %l2]
    .endr
    .irp op, ldub, ldsb, lduh, ldsh, ld, ldd
    \op [%i2 + %l2], %l0
    .endr
    add %i2, 16, %l0
    ldd [%l0 - 8], %l0
    stores std, %i0, [%i2 + 8]
    stores st, %f0, [%i2 + 4]
    stores std, %f0, [%i2 + 8]
    stores st, %fsr, [%i2 + 4]
    stores ldstub, [%i2 + 5], %l1
    stores swap, [%i2 + 4], %l1

    .irp op, be, bne, bleu, bgu, bcs, bcc, bl, ble, bg, bge, bneg, bpos, bvs, ba, bn, fbe
    cmp %i0, %i1
    \op 1f
     addcc %l0, 1, %l0
    nop
1:  cmp %i0, %i1
    \op,a 1f
     inc %l0
    nop
1:
    .endr
    tn 5
    call structure
     mov %i0, %o0
    unimp 12
    mov 20, %g1 /* getpid */
    ta 0x10

#ifdef __sparc_v9__
    sllx %i0, 32, %g1
    sllx %i0, 7, %o1
    srlx %g1, 20, %o1
    srax %g1, %i1, %o1
    mulx %i0, %i1, %o1
    rd %pc, %o1
    wr %i0, 0, %ccr
    stores stx, %g1, [%i2 + 8]
    ldx [%i2], %o1
    ldsw [%i2 + 4], %o1
    stores cas, [%i2], %i1, %l1
    cmp %i0, %i1
    movgu %icc, -5, %o1
    movcs %xcc, %i1, %o1
    movrz %g1, -3, %o1
    bleu,a,pn %icc, 2f
     move %icc, 7, %o1
    brnz,pt %g1, 2f
     nop
    bne %xcc, 2f
     nop
2:  return %i7 + 8
     add %o0, 1, %o0
#else
    ret
     restore %i0, 1, %o0
#endif

structure:
    jmp %o7 + 12
     clr %o7

    .section .note.GNU-stack, "", @progbits
