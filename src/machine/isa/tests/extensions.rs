//! What the instructions of later extensions change, one at a time.

use super::interpreter::Interpreter;
use super::{PC, numbered, register, take};
use crate::machine::isa::Machine::{AArch64, PowerPc};
use crate::machine::isa::ir::{Certainty, Condition, Form, Instruction, Op, Reg};
use crate::machine::isa::{Machine, ZcdSpace};

const THUMB: Machine = Machine::Arm { big_endian_code: false };
const RV32: Machine = Machine::riscv(32, ZcdSpace::Doubles);
const RV64: Machine = Machine::riscv(64, ZcdSpace::Doubles);
const ZDINX: Machine =
    Machine::RiscV { bits: 32, zcd_space: ZcdSpace::PushPop, has_zfinx: true, has_zclsd: true };

/// `word` is as a listing shows it.
fn decode(machine: Machine, word: u32) -> Option<Instruction> {
    let (pc, bytes) = match machine {
        THUMB => (PC + 1, word.rotate_left(16).to_le_bytes()),
        PowerPc => (PC, word.to_be_bytes()),
        _ => (PC, word.to_le_bytes()),
    };
    machine.isa().decode(pc.into(), &bytes)
}

fn after(machine: Machine, word: u32) -> Interpreter {
    let mut state = numbered(machine);
    state.run(&decode(machine, word).unwrap_or_else(|| panic!("{word:#x} is refused")).ops);
    state
}

#[test]
fn exactly_the_results_are_written() {
    for (text, machine, word, results) in [
        ("vaddv.s8 r0, q0", THUMB, 0xeef1_0f00, &[0][..]),
        ("vmlalv.u32 r8, r5, q0, q1", THUMB, 0xfea1_8e02, &[5, 8]),
        ("vmaxv.u16 r5, q0", THUMB, 0xfee6_5f00, &[5]),
        ("vabav.u8 r7, q0, q1", THUMB, 0xfe80_7f03, &[7]),
        ("vidup.u32 q3, r4, 4", THUMB, 0xee25_6fee, &[4]),
        ("vshlc q1, r5, 3", THUMB, 0xeea3_2fc5, &[5]),
        ("vmov r4, r9, q0[2], q0[0]", THUMB, 0xec09_0f04, &[4, 9]),
        ("vadd.i32 q5, q3, r2", THUMB, 0xee27_af42, &[]),
        ("dlstp.8 lr, r5", THUMB, 0xf005_e001, &[14]),
        ("vctp.16 r5", THUMB, 0xf015_e801, &[]),
        ("cx1d p0, r2, r3, 0", THUMB, 0xee00_2040, &[2, 3]),
        ("cx3 p0, r4, r1, r2, 0", THUMB, 0xee81_2004, &[4]),
        ("hfence.gvma", RV64, 0x6200_0073, &[]),
        ("hlv.d a0, (a1)", RV64, 0x6c05_c573, &[10]),
        ("mop.r.0 a0, a1", RV64, 0x81c5_c573, &[10]),
        ("amocas.d a0, a2, (a4)", RV32, 0x28c7_352f, &[10, 11]),
        ("amocas.d a0, a2, (a4)", RV64, 0x28c7_352f, &[10]),
        ("fadd.d fa0, fa2, fa4", RV32, 0x02e6_7553, &[]),
        ("fadd.d a0, a2, a4", ZDINX, 0x02e6_7553, &[10, 11]),
        ("fadd.s a0, a2, a4", ZDINX, 0x00e6_7553, &[10]),
        ("feq.d a0, a2, a4", ZDINX, 0xa2e6_2553, &[10]),
        ("c.flw fa0, (a1)", RV32, 0x6188, &[]),
        ("c.ld a0, (a1)", ZDINX, 0x6188, &[10, 11]),
        ("ldiapp x0, x1, [x2], 16", AArch64, 0xd941_0840, &[0, 1, 2]),
        ("mrrs x2, x3, ttbr0_el1", AArch64, 0xd578_2002, &[2, 3]),
        ("mffprwz 3, 1", PowerPc, 0x7c23_00e6, &[3]),
    ] {
        let written = after(machine, word).written & ((1 << Reg::SCRATCH[0].0) - 1);
        assert_eq!(written, results.iter().map(|number| 1 << number).sum::<u64>(), "{text}");
    }
}

#[test]
fn stores_have_their_place_and_size_and_move_their_base() {
    for (text, machine, word, place, base) in [
        ("vstrw.32 q1, [r3, -12]!", THUMB, 0xed23_3f03, (-12, Some(16)), 0x2f4),
        ("vstrh.32 q1, [r3], 20", THUMB, 0xecab_2f0a, (0, Some(8)), 0x314),
        ("vst43.32 {q0-q3}, [r3]!", THUMB, 0xfca3_1f61, (0, Some(64)), 0x340),
        ("vstrw.32 q0, [r3, q3]", THUMB, 0xec83_0f46, (0, None), 0x300),
        ("stlur q0, [x3, -8]", AArch64, 0x1d9f_8860, (-8, Some(16)), 0x300),
        ("stxv 2, 32(3)", PowerPc, 0xf443_0025, (32, Some(16)), 0x300),
    ] {
        let (offset, bytes) = place;
        // A predicate may switch off any lane of MVE.
        let access = if machine == THUMB { Certainty::Perhaps } else { Certainty::Surely };
        let store = Op::ClobberMemory { base: Reg(3).into(), offset, bytes, access };
        assert_eq!(decode(machine, word).expect(text).ops[0], store, "{text}");
        assert_eq!(register(&after(machine, word), 3), Some(base), "{text}");
    }
}

#[test]
fn a_pair_is_stored_and_loaded_whole() {
    // sd a2, 8(a0), then ld a0, 8(a0)
    let mut state = after(RV32, 0x00c5_3423);
    state.run(&decode(RV32, 0x0085_3503).unwrap().ops);
    assert_eq!([10, 11].map(|n| register(&state, n)), [0xc00, 0xd00].map(Some));
    // stilp x0, x1, [x2, -16]!, then ldiapp x4, x5, [x2], 16
    let mut state = after(AArch64, 0xd901_0840);
    state.run(&decode(AArch64, 0xd945_0844).unwrap().ops);
    assert_eq!([2, 4, 5].map(|n| register(&state, n)), [0x200, 0, 0x100].map(Some));
}

#[test]
fn a_conditional_select_keeps_both_values() {
    // csinc r4, r2, r1, hi
    let csinc = decode(THUMB, 0xea52_9481).unwrap();
    for (ops, value) in [(&csinc.then, 0x200), (&csinc.otherwise, 0x101)] {
        let mut state = numbered(THUMB);
        state.run(ops);
        assert_eq!(register(&state, 4), Some(value));
    }
}

#[test]
fn new_branches_have_their_target_and_condition() {
    for (text, machine, word, target, holds) in [
        ("letp lr, .-2", THUMB, 0xf01f_c803, PC - 1, None),
        ("wlstp.32 lr, r5, .+10", THUMB, 0xf025_c803, PC + 11, Some(false)),
        ("cbhi x2, x1, .+8", AArch64, 0xf441_0042, PC + 8, Some(true)),
        ("cblo w1, 5, .-4", AArch64, 0x7562_bfe1, PC - 4, Some(false)),
        ("cbbeq w1, w2, .+8", AArch64, 0x74c2_8041, PC + 8, Some(true)),
    ] {
        let (mut state, branch) = (numbered(machine), decode(machine, word).expect(text));
        assert_eq!(take(&mut state, &branch), (Some(target), Form::Plain), "{text}");
        assert_ne!(branch.condition, Condition::Always, "{text}");
        assert_eq!(state.holds(branch.condition), holds, "{text}");
    }
}
