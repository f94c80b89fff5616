    .arch armv8.5-a+sve
    .globl _start, exercise
_start:
    bl main
    mov x8, 93
    svc 0

/* Runs an access to known bytes, and reads them back. x3 is the buffer, and x4 is 2. */
.macro memory instruction:vararg
    mov x3, x2
    mov x4, 2
    stp x1, x0, [x2, -16]
    stp x0, x1, [x2]
    stp x1, x1, [x2, 16]
    \instruction
    ldp x5, x6, [x2, -16]
    ldp x5, x6, [x2]
    ldp x5, x6, [x2, 16]
.endm

/* Runs an instruction, and then acts on half of the conditions. */
.macro flags instruction:vararg
    \instruction
    .irp condition, eq, hs, mi, vs, hi, ge, gt
    cset w5, \condition
    .endr
.endm

/* Instructions on registers of one width. */
.macro arithmetic d, a, b, top
    .irp op, add, adds, subs, and, bics, orr, orn, eor, eon
    .irp shift, "lsl 0", "lsl 5", "lsr 9", "asr \top"
    \op \d, \a, \b, \shift
    .endr
    .endr
    .irp extension, uxtb, "uxtw 2", "sxth 1", sxtw
    sub \d, \a, w1, \extension
    .endr
    .irp op, lsl, lsr, asr, ror, mul, mneg, udiv, sdiv, adc, adcs, sbc, sbcs
    \op \d, \a, \b
    .endr
    .irp op, ubfm, sbfm, bfm
    .irp field, "0, 7", "0, \top", "3, \top", "4, 12", "12, 4", "9, 8"
    \op \d, \a, \field
    .endr
    .endr
    .irp op, csel, csinc, csinv, csneg
    \op \d, \a, \b, hi
    .endr
    .irp op, movz, movn, movk
    \op \d, 0xabcd, lsl 16
    .endr
    add \d, \a, 0xabc, lsl 12
    madd \d, \a, \b, \a
    extr \d, \a, \b, 3
    extr \d, \a, \b, 0
    eor \d, \a, \b, ror 7
    rev \d, \a
    clz \d, \a
    ngcs \d, \a
    .irp nzcv, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    cmp \a, \b
    ccmn \a, \b, \nzcv, lt
    .endr
    cmp \a, \b
    .irp condition, ne, lo, pl, vc, ls, lt, le
    cset w5, \condition
    .endr
    flags cmp \a, \b
    flags ccmp \a, 1, 2, ne
    flags ccmn \a, 1, 0, lo
    flags ccmp \a, \b, 6, hi
    flags cmn \a, 1
    flags cmn \a, 0
    flags tst \a, 1
    .irp branch, "cbz \a", "cbnz \a", "tbnz \b, \top", "tbz \b, \top", "tbz \b, 0", "tbnz \b, 30"
    \branch, 1f
    nop
1:
    .endr
.endm

exercise:
    stp x29, x30, [sp, -16]!
    arithmetic w3, w0, w1, 31
    arithmetic x3, x0, x1, 63
    .irp value, 0x5555555555555555, 0xc3c3c3c3c3c3c3c3, 0x0ff000000ff00000, 0xf00000000000ffff
    eor x3, x0, \value
    .endr
    orr w3, wzr, 0x81818181
    smaddl x3, w0, w1, x0
    umsubl x3, w0, w1, x0
    umulh x3, x0, x1
    smulh x3, x0, x1
    ldr q2, exercise
    ldr s2, exercise
    mov x29, sp
    and sp, x29, -64
    sub sp, sp, 16
    mov sp, x29

    fmov d0, x0
    dup v1.2d, x1
    fmov w3, s1
    umov w4, v0.b[1]
    smov x5, v0.h[1]
    fcvtzs x6, d0, 3
    flags fcmp d0, d1
    flags fccmp d1, d0, 2, eq
    mrs x3, nzcv
    flags msr nzcv, x1
    flags cfinv
    cntb x3
    addvl x3, x3, 1
    flags whilelo p0.b, x0, x1
    cntp x3, p0, p0.b
    lastb x3, p0, z0.d

    .irp op, "ldr x6", "ldr w6", "ldrb w6", "ldrsb w6", "ldrsh x6", "ldrsw x6", "ldr q2", \
        "str x0", "strh w1", "str q1", "str s1"
    .irp address, "[x3, 16]", "[x3, -3]", "[x3, w4, sxtw]", "[x3, -16]!", "[x3], 8"
    memory \op, \address
    .endr
    .endr
    .irp op, "ldp w6, w7", "ldpsw x6, x7", "stp w0, w1", "stp q0, q1", "ldp d2, d3"
    memory \op, [x3, -32]!
    memory \op, [x3], 32
    .endr
    memory ldr x6, [x3, x4, lsl 3]
    memory ldp x3, x4, [x3]
    memory st1 {v0.16b, v1.16b}, [x3], 32
    memory st3 {v0.s, v1.s, v2.s}[1], [x3], 12
    memory ld2r {v2.8h, v3.8h}, [x3], 4
    memory ld1 {v2.8b}, [x3], x4
    memory st1b z1.b, p0, [x3]
    memory stlrh w1, [x3]
    memory ldar x6, [x3]
    memory ldapursh w6, [x3, 6]
    memory ldadd x1, x6, [x3]
    memory swp w1, w6, [x3]
    memory cas x0, x1, [x3]
    memory casp x6, x7, x0, x1, [x3]
    ldxp x6, x7, [x2]
    stxp w4, x1, x0, [x2]
    ldxr x6, [x2]
    stxr w4, x0, [x2]
    ldr x6, [x2]
    prfm pldl1keep, [x2]

    adr x30, 1f
    blr x30
    ldp x29, x30, [sp], 16
1:  ret
