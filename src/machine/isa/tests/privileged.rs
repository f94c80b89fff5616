//! Exception returns, trap vectors and supervisor calls, on every instruction set.

use super::{decode, numbered, take};
use crate::machine::isa::Machine::{AArch64, PowerPc, Sparc, X86_64};
use crate::machine::isa::ir::{Form, Instruction, Transfer};
use crate::machine::isa::{Machine, ZcdSpace};

const RV32: Machine = Machine::riscv(32, ZcdSpace::Doubles);
const A32: Machine = Machine::Arm { big_endian_code: false };

fn word(machine: Machine, word: u32) -> Instruction {
    let is_big = matches!(machine, PowerPc | Sparc);
    decode(machine, &if is_big { word.to_be_bytes() } else { word.to_le_bytes() }).unwrap()
}

#[test]
fn an_exception_return_goes_to_the_address_that_was_set() {
    for (text, machine, set, resume, target) in [
        ("csrw mepc, t0; mret", RV32, 0x3412_9073, 0x3020_0073, 0x500),
        ("csrrw t0, sepc, t0; sret", RV32, 0x1412_92f3, 0x1020_0073, 0x500),
        ("csrc mepc, s0; mret", RV32, 0x3414_3073, 0x3020_0073, 0x2000),
        ("msr elr_el2, x5; eret", AArch64, 0xd51c_4025, 0xd69f_03e0, 0x500),
        ("mtsrr0 7; rfi", PowerPc, 0x7cfa_03a6, 0x4c00_0064, 0x700),
        ("mtcsrr0 7; rfci", PowerPc, 0x7cfa_0ba6, 0x4c00_0066, 0x700),
        ("mov lr, r5; movs pc, lr", A32, 0xe1a0_e005, 0xe1b0_f00e, 0x500),
        ("mov lr, r5; subs pc, lr, 4", A32, 0xe1a0_e005, 0xe25e_f004, 0x4fc),
        ("str r5, [sp, 4]; ldm sp, {r0, pc}^", A32, 0xe58d_5004, 0xe8dd_8001, 0x500),
        ("str r5, [sp]; rfeia sp!", A32, 0xe58d_5000, 0xf8bd_0a00, 0x500),
        ("str r5, [sp, -8]; rfedb sp", A32, 0xe50d_5008, 0xf91d_0a00, 0x500),
        ("mov [rsp], rbp; iretq", X86_64, 0x242c_8948, 0xcf48, 0x500),
    ] {
        let mut state = numbered(machine);
        state.run(&word(machine, set).ops);
        let jump = take(&mut state, &word(machine, resume));
        assert_eq!(jump, (Some(target), Form::Resuming), "{text}");
    }
}

#[test]
fn eret_may_use_a_register_that_was_not_written_last() {
    for (machine, code) in [
        // msr elr_el2, x5; msr elr_el1, x6; eret
        (AArch64, [0xd51c_4025, 0xd518_4026, 0xd69f_03e0]),
        // msr elr_hyp, r5; mov lr, r6; eret
        (A32, [0xe12e_f305, 0xe1a0_e006, 0xe160_006e]),
    ] {
        let (mut state, [first, second, eret]) =
            (numbered(machine), code.map(|w| word(machine, w)));
        state.run(&first.ops);
        state.run(&second.ops);
        assert_eq!(take(&mut state, &eret).0, Some(0x600));
        assert!(eret.other_exception_pcs.iter().any(|&reg| state.get(reg.into()) == Some(0x500)));
    }
}

#[test]
fn writing_a_trap_vector_is_a_move() {
    for (text, machine, code, index) in [
        ("csrw mtvec, t0", RV32, 0x3052_9073, 0),
        ("csrw stvec, t0", RV32, 0x1052_9073, 1),
        ("msr vbar_el3, x5", AArch64, 0xd51e_c005, 2),
        ("mcr p15, 0, r5, c12, c0, 0", A32, 0xee0c_5f10, 0),
        ("wr %g5, %tbr", Sparc, 0x8199_4000, 0),
    ] {
        let mut state = numbered(machine);
        state.run(&word(machine, code).ops);
        let vector = machine.isa().convention().trap_vectors[index];
        assert_eq!(state.get(vector.into()), Some(0x500), "{text}");
    }
}

#[test]
fn supervisor_calls_are_told_from_other_ways_into_the_system() {
    for (text, machine, call, other) in [
        ("ecall, ebreak", RV32, 0x0000_0073, 0x0010_0073),
        ("svc, smc", AArch64, 0xd400_0001, 0xd400_0003),
        ("svc, bkpt", A32, 0xef00_0000, 0xe120_0070),
        ("sc, sc 1", PowerPc, 0x4400_0002, 0x4400_0022),
        ("ta 16, ta 1", Sparc, 0x91d0_2010, 0x91d0_2001),
        ("syscall, int3", X86_64, 0x050f, 0xcc),
    ] {
        let (call, other) = (word(machine, call), word(machine, other));
        assert_eq!([call.transfer, other.transfer], [Transfer::System; 2], "{text}");
        assert!(call.is_supervisor_call && !other.is_supervisor_call, "{text}");
        let mut state = numbered(machine);
        state.run(&call.ops);
        let pcs = machine.isa().convention().exception_pcs;
        assert!(pcs.iter().all(|&reg| state.get(reg.into()).is_none()), "{text}");
    }
}
