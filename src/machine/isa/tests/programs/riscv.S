#if __riscv_xlen == 64
#define RV64(...) __VA_ARGS__
#else
#define RV64(...)
#endif

    .option arch, +zba, +zbb, +zbs, +v
    .globl _start, exercise
_start:
    .option push
    .option norelax
    la gp, __global_pointer$
    .option pop
    call main
    li a7, 93
    ecall

/* Runs a store over known bytes, and reads them back. */
.macro stores instruction:vararg
    .irp offset, 0, 4, 8, 12
    sw a1, \offset(a2)
    .endr
    \instruction
    .irp offset, 0, 4, 8, 12
    lw a3, \offset(a2)
    .endr
.endm

exercise:
    .irp op, add, sub, sll, srl, sra, slt, sltu, xor, or, and, mul, mulh, mulhu, \
        div, divu, rem, remu, \
        sh1add, sh2add, sh3add, andn, orn, xnor, min, minu, max, maxu, rol, ror, bset, bclr, binv, \
        bext RV64(, addw, subw, sllw, srlw, sraw, mulw, divw, divuw, remw, remuw, rolw, rorw, \
        add.uw, sh1add.uw, sh3add.uw)
    \op t1, a0, a1
    .endr
    .irp op, addi, slti, sltiu, xori, ori, andi RV64(, addiw)
    \op t1, a0, -1366
    mv a3, a0
    \op a3, a3, -22
    .endr
    .irp op, slli, srli, srai, rori, bseti, bclri, binvi, bexti \
        RV64(, slliw, srliw, sraiw, roriw, slli.uw)
    \op t1, a0, 31
    mv a3, a0
    \op a3, a3, 5
    .endr
    .irp op, slli, srli, srai RV64(, slli.uw)
    \op t1, a0, __riscv_xlen - 3
    .endr
    .irp op, sext.b, sext.h, zext.h, clz, cpop, rev8, orc.b RV64(, zext.w, sext.w, clzw, ctzw)
    \op t1, a0
    .endr
    .irp op, sub, xor, or, and, add RV64(, subw, addw)
    mv a3, a0
    \op a3, a3, a1
    .endr
    add zero, a0, a1
    lui a3, 0xfffe5
    lui t1, 0x89abc
    auipc t1, 0xfffff

    .irp op, sb, sh, sw RV64(, sd)
    stores \op a0, 8(a2)
    .endr
    .irp op, lb, lbu, lh, lhu, lw RV64(, lwu, ld)
    \op t1, 8(a2)
    .endr
    sw a0, 84(a2)
    addi t2, a2, 200
    lw t1, -116(t2)
    fcvt.d.w fa0, a0
    stores fsd fa0, 8(a2)
    stores fsw fa0, 4(a2)
    stores fsd ft0, 8(a2)
    stores amoadd.w t1, a0, (a2)
    fld fa1, 8(a2)
    fld ft1, 8(a2)
    flw fa1, 4(a2)
    lr.w t1, (a2)
    stores sc.w t1, a0, (a2)
    feq.d t1, fa0, fa0
    fcvt.w.d t1, fa0
    fclass.d t1, fa0
    frcsr t1
    vsetivli t1, 4, e32, m1, ta, ma
    vmv.v.x v1, a0
    vmv.x.s t1, v1
    vcpop.m t1, v1
    stores vse32.v v1, (a2)

    addi sp, sp, -496
    addi a3, sp, 340
    sw a0, 172(sp)
    lw t1, 172(sp)
    RV64(sd a0, 344(sp); ld t1, 4(a3); sd a1, 168(a2); ld a3, 168(a2); ld a3, 344(sp))
    addi sp, sp, 496

    .irp op, beq, bne, blt, bge, bltu, bgeu
    \op a0, a1, 1f
    nop
1:
    .endr
    beqz a0, 1f
    jal t0, millicode
1:  li a7, 172 /* getpid */
    ecall
    ret

millicode:
    jr t0
