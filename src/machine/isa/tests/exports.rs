//! An address that leaves the described registers must be seen to leave.

use super::{PC, numbered};
use crate::machine::isa::Machine::{self, AArch64, PowerPc, Sparc, X86_64};
use crate::machine::isa::ZcdSpace;

const ARM: Machine = Machine::Arm { big_endian_code: false };
const RV64: Machine = Machine::riscv(64, ZcdSpace::Doubles);

/// The numbers of the registers whose values the instruction exports.
fn exported(machine: Machine, code: &[u8]) -> Vec<u64> {
    let mut state = numbered(machine);
    state.run(&machine.isa().decode(PC.into(), code).unwrap().ops);
    state.exported.iter().map(|value| value / 0x100).collect()
}

#[test]
fn copies_into_other_registers_and_undescribed_stores_export() {
    for (text, machine, word, registers) in [
        ("vmov s0, r3", ARM, 0xee00_3a10_u32, &[3][..]),
        ("vmov d0, r3, r4", ARM, 0xec44_3b10, &[3, 4]),
        ("vdup.32 q0, r3", ARM, 0xeea0_3b10, &[3]),
        ("mcr p15, 0, r3, c13, c0, 3", ARM, 0xee0d_3f70, &[3]),
        ("strex r1, r3, [r2]", ARM, 0xe182_1f93, &[3]),
        ("vldr d0, [r3]", ARM, 0xed93_0b00, &[]),
        ("fmv.d.x fa0, a1", RV64, 0xf205_8553, &[11]),
        ("vmv.v.x v1, a0", RV64, 0x5e05_40d7, &[10]),
        ("csrw mscratch, sp", RV64, 0x3401_1073, &[2]),
        ("amoswap.d a0, a1, (a2)", RV64, 0x08b6_352f, &[11]),
        ("fmov d0, x3", AArch64, 0x9e67_0060, &[3]),
        ("dup v0.2d, x3", AArch64, 0x4e08_0c60, &[3]),
        ("mov v0.d[1], x3", AArch64, 0x4e18_1c60, &[3]),
        ("mov z0.d, x3", AArch64, 0x05e0_3860, &[3]),
        ("msr tpidr_el0, x3", AArch64, 0xd51b_d043, &[3]),
        ("stxr w1, x3, [x2]", AArch64, 0xc801_7c43, &[3]),
        ("mtsprg 0, r3", PowerPc, 0x7c70_43a6, &[3]),
        ("stwcx. r3, 0, r4", PowerPc, 0x7c60_212d, &[3]),
        ("swap [%o0], %o1", Sparc, 0xd27a_0000, &[9]),
    ] {
        let is_big_endian = matches!(machine, PowerPc | Sparc);
        let code = if is_big_endian { word.to_be_bytes() } else { word.to_le_bytes() };
        assert_eq!(exported(machine, &code), registers, "{text}");
    }
}

#[test]
fn x86_exports_its_inputs_and_not_its_addresses() {
    for (text, code, registers) in [
        ("movq xmm0, rsp", &[0x66, 0x48, 0x0f, 0x6e, 0xc4][..], &[4][..]),
        ("pinsrq xmm0, rbx, 1", &[0x66, 0x48, 0x0f, 0x3a, 0x22, 0xc3, 1], &[3]),
        ("movups [rsp + rbx], xmm0", &[0x0f, 0x11, 0x04, 0x1c], &[]),
        ("xadd [rbx], rbx", &[0x48, 0x0f, 0xc1, 0x1b], &[3]),
        // It leaves in rdi an address that no operation computes.
        ("rep stosq", &[0xf3, 0x48, 0xab], &[0, 1, 7]),
        ("pushf", &[0x9c], &[]),
    ] {
        assert_eq!(exported(X86_64, code), registers, "{text}");
    }
}
