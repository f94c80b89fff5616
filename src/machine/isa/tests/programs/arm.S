    .syntax unified
    .arch armv8-a
    .fpu neon-fp-armv8
#ifdef __thumb__
    .thumb
#endif
    .globl _start, exercise
    .type _start, %function
    .type exercise, %function
_start:
    bl main
    mov r7, #1
    svc 0

/* Runs an access to known bytes, and reads them back. r3 is the buffer, and r4 is 4. */
.macro memory instruction:vararg
    mov r3, r2
    mov r4, #4
    .irp offset, -16, -12, -8, -4, 0, 4, 8, 12
    add r5, r1, #\offset
    str r5, [r2, #\offset]
    .endr
    \instruction
    ldmdb r2, {r5-r8}
    ldm r2, {r5-r8}
.endm

/* Acts on each condition. */
.macro conditions
    .irp condition, eq, ne, hs, lo, mi, pl, vs, vc, hi, ls, ge, lt, gt, le
    it \condition
    add\condition r5, r5, #1
    .endr
.endm

exercise:
    push {r4-r11, lr}
    .irp op, and, ands, eors, sub, subs, rsbs, add, adds, adc, adcs, sbc, sbcs, orr, orrs, bic
    .irp operand, r1, #0xff000, "r1, lsl #3", "r1, lsr #32", "r1, asr #7", "r1, asr #32", \
        "r1, rrx", "r1, ror #9", #0x80000000
    \op r3, r0, \operand
    .endr
    .endr
    .irp op, lsl, lsr, asr, ror, mul, sdiv, udiv, smulbb, smulbt, smultb, smmul, smmulr, \
        uadd8, qadd, sel, pkhbt, usad8
    \op r3, r0, r1
    .endr
    .irp op, lsls, lsrs, asrs, rors, muls, bics, mvns, negs, adcs, sbcs, movs, tst, teq, cmn, \
        sxtb, sxth, uxtb, uxth, rev, clz
    mov r3, r1
    \op r3, r0
    .endr
    .irp op, sxtab, sxtah, uxtab, uxtah, uxtab16
    \op r3, r0, r1, ror #8
    \op r3, r0, r1, ror #24
    .endr
    .irp op, mla, mls, umull, smull, umlal, smlal, umaal, smlald, smlalbb, smlabb, smlatb, smmla
    \op r3, r4, r0, r1
    .endr
    .irp op, ubfx, sbfx, bfi
    \op r3, r0, #5, #27
    \op r3, r1, #0, #9
    .endr
    bfc r3, #3, #7
    sbcs r3, r3, r3
    movw r3, #0xabcd
    movt r3, #0x9876
    mvn r3, #0x3f0
    usat r3, #5, r0
    vmov d0, r0, r1
    vmov r3, r4, d0
    vmov.u8 r5, d0[1]
    vmov r6, s1
    vcmp.f32 s0, s1
    .irp instruction, "cmp r0, r1", "cmn r0, #1", "adds r3, r0, #0", "rsbs r3, r0, #37", \
        "tst r0, r1", "vmrs APSR_nzcv, fpscr", "msr APSR_nzcvq, r1"
    \instruction
    conditions
    .endr
    mrs r3, APSR
    mrc p15, 0, r3, c13, c0, 3
    dmb ish
    pld [r2]

    .irp op, ldr, ldrb, ldrsb, ldrh, ldrsh, str, strb, strh
    .irp address, "[r3, #4]", "[r3, r4]", "[r3, #-4]!", "[r3], #8"
    memory \op r6, \address
    .endr
    .endr
    .irp op, ldm, ldmdb, stm, stmdb
    memory \op r3!, {r4, r6, r7}
    memory \op r3, {r3, r4, r9}
    .endr
    memory ldr r6, [r3, r4, lsl #1]
    memory strd r0, r1, [r3, #-8]!
    memory ldrd r6, r7, [r3], #-8
    memory vstr d0, [r3, #-8]
    memory vstr s0, [r3, #4]
    memory vstmdb r3!, {d0-d1}
    memory vldm r3!, {s0-s2}
    memory vst1.8 {d0-d1}, [r3]!
    memory vst3.16 {d0[1], d1[1], d2[1]}, [r3]!
    memory vld2.32 {d0[], d1[]}, [r3]!
    memory vld4.8 {d0-d3}, [r3], r4
    memory vld1.32 {d0[1]}, [r3]
    memory vldr d0, [r3, #8]
    memory fldmiax r3!, {d0}
    memory stlh r0, [r3]
    memory ldab r6, [r3]
    ldrex r6, [r2]
    strex r4, r0, [r2]
    ldrexd r6, r7, [r2]
    strexd r4, r0, r1, [r2]
    ldrd r6, r7, [r2]
    vpush {d8}
    vpop {d8}

#ifdef __thumb__
    orn r3, r0, r1, lsl #2
    .irp value, 0x00ab00ab, 0xab00ab00, 0xabababab
    eor r3, r0, #\value
    .endr
    addw r3, r0, #0xabc
    subw r3, r0, #0xabc
    memory ldrd r3, r4, [r3]
    cmp r0, r1
    itete hi
    addhi r3, r0, r1
    movls r3, #7
    lslhi.w r3, r3, #1
    mulls r3, r0, r3
    cbz r0, 1f
    cbnz r1, 1f
    nop
    nop
1:  and r3, r0, #1
    tbh [pc, r3, lsl #1]
2:  .hword (3f - 2b) / 2, (4f - 2b) / 2
3:  adr r3, 4f
    mov pc, r3
    .balign 4
4:
#else
    .irp op, add, rsc, rscs, ands
    .irp shift, lsl, lsr, asr, ror
    \op r3, r0, r1, \shift r0
    .endr
    .endr
    mlas r3, r0, r1, r0
    umulls r3, r4, r0, r1
    .irp op, ldmib, ldmda, stmib, stmda
    memory \op r3!, {r4, r6, r7}
    .endr
    memory ldr r4, [r3], -r4, lsl #1
    memory strh r0, [r3, -r4]!
    and r3, r0, #1
    add pc, pc, r3, lsl #2
    nop
    nop
    mov lr, pc
    ldr pc, =a32
#endif
    blx a32
    blx thumb
    ldr lr, =thumb
    blx lr
    pop {r4-r11, pc}

    .arm
    .balign 4
    .type a32, %function
a32:
    cmp r0, r1
    bxlo lr
    str lr, [sp, #-4]!
    ldr pc, [sp], #4

    .thumb
    nop
    .type thumb, %function
thumb:
    bx lr
