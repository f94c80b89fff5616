/* The inner loop has two ways back, each with a limit of its own. A run can step over both. */
    .globl main
    .type main, %function
main:
    li t0, 0
    li t5, 100
1:  li t1, 0
    sub t4, t5, t0
2:  lla t2, pattern
    sub t3, t1, t0
    add t2, t2, t3
    lbu t3, 0(t2)
    bnez t3, 3f
    bgeu t1, t5, 4f
    beq t1, t0, 4f
    addi t1, t1, 1
    j 2b
3:  bgeu t1, t5, 4f
    beq t1, t4, 4f
    addi t1, t1, 1
    j 2b
4:  addi t0, t0, 1
    bne t0, t5, 1b
    li a0, 0
    ret
    .size main, . - main

    .data
    .zero 128
pattern:
    .byte 1
    .zero 128
