    .machine any
    .globl _start, exercise
_start:
    stwu 1, -16(1)
    bl main
    li 0, 1
    sc

/* Runs a store over known bytes, and reads them back. r6 is the buffer, and r7 is 8. */
.macro stores instruction:vararg
    mr 6, 5
    .irp offset, 0, 4, 8, 12
    stw 4, \offset(5)
    .endr
    \instruction
    .irp offset, 0, 4, 8, 12
    lwz 8, \offset(5)
    .endr
.endm

exercise:
    .irp op, add, add., addc, adde, addo, subf, subfc., subfe, mullw, mulhw, mulhwu, \
        divw., divwu, and, and., andc, or, orc, nor, nand, xor, eqv, slw, srw, sraw.
    \op 8, 3, 4
    .endr
    .irp op, addi, addis, addic, addic., subfic, mulli
    \op 8, 3, -21846
    .endr
    .irp op, ori, oris, xori, xoris, andi., andis.
    \op 8, 3, 0xa5a5
    .endr
    .irp op, neg, not, mr., extsb, extsh., cntlzw, addze, addme, subfze., subfme
    \op 8, 3
    .endr
    .irp fields, "0, 4, 27", "5, 0, 26", "2, 22, 29", "27, 5, 31", "8, 24, 31", "9, 28, 3"
    rlwinm 8, 3, \fields
    rlwimi. 8, 4, \fields
    .endr
    rlwnm 8, 3, 4, 8, 23
    addic 8, 3, 0
    addic 8, 3, -1
    subfe 8, 8, 8
    mtxer 3
    cmpwi 2, 3, -1
    srawi 8, 3, 31
    srawi 8, 3, 0
    srawi. 8, 3, 13

    li 7, 8
    .irp op, stb, sth, stw
    stores \op 3, 8(6)
    stores \op\()u 3, 8(6)
    stores \op\()x 3, 6, 7
    stores \op\()ux 3, 6, 7
    .endr
    .irp op, lbz, lhz, lha, lwz
    \op 8, -8(6)
    \op\()u 8, -8(6)
    \op\()x 8, 6, 7
    \op\()ux 8, 6, 7
    .endr
    .irp op, stwbrx, sthbrx, stfsx, stfdux, stfiwx
    stores \op 3, 6, 7
    .endr
    stores stfs 1, 4(6)
    stores stfdu 1, 8(6)
    stores stmw 29, 4(6)
    lmw 29, 4(5)
    lwbrx 8, 5, 7
    lhbrx 8, 5, 7
    lfs 1, 4(5)
    lfdx 1, 5, 7
    dcbt 5, 7
    lwarx 8, 0, 5
    stores stwcx. 3, 0, 6
    stores dcbz 6, 7
#ifndef E500
    stores stswi 3, 6, 7
    lswi 8, 5, 7
    stores stvx 3, 6, 7
    stores stvewx 3, 6, 7
    lvx 1, 5, 7
    vcmpequw. 1, 1, 1
#endif

    fcmpu 6, 1, 2
    fadd. 1, 1, 2
    mfcr 8
    mtcrf 0x86, 3
    crnor 29, 0, 1
    cmpw 5, 3, 4
    cmplw 7, 3, 4
    cmplwi 1, 3, 37
    mcrf 6, 7
    .irp op, beq, bne, blt, bge, bgt, ble, bso
    .irp field, 1, 5, 6
    \op \field, 1f
    nop
1:
    .endr
    .endr
#ifdef E500
    isel 8, 3, 4, 28
    isel 8, 0, 4, 29
#endif
    twi 0, 3, 0

    li 8, 3
    mtctr 8
1:  mfctr 8
    bdnz 1b
    bdzt 2, 1f
    nop
1:  mflr 9
    bcl 20, 31, 1f
1:  beql 7, 2f
    bl 3f
    mtlr 9
    li 0, 20 /* getpid */
    sc
    blr
2:  bltlr 1
    blr
3:  mflr 10
    bl 4f
    mtctr 10
    bctr
4:  blrl

    .section .note.GNU-stack, "", @progbits
