//! The 16-bit Thumb encodings.

use super::super::build::{Build, bit, bits, signed};
use super::super::ir::{Condition, Relation};
use super::effects::{Alu, Effects, constant, reg};
use super::memory::{Access, Address};
use super::{FLAGS, LR, PC, SP, condition};

/// The fields of low registers at bits 0, 3, 6 and 8.
fn fields(half: u32) -> [u32; 4] {
    [0, 3, 6, 8].map(|low| half >> low & 7)
}

pub(super) fn decode(e: &mut Effects, half: u32, in_it_block: bool) -> Option<()> {
    let [rd, rn, rm, upper] = fields(half);
    let (imm5, imm8) = (bits(half, 10, 6), bits(half, 7, 0));
    let (set_flags, load) = (!in_it_block, bit(half, 11));
    let access = Access::load_if(load);
    match half >> 11 {
        kind @ 0..=2 => {
            let operand = e.shifted(rn, kind, imm5);
            e.alu(Alu::Mov, rd, operand, operand, set_flags);
        }
        3 => {
            let operand = if bit(half, 10) { constant(rm) } else { e.read(rm) };
            e.alu(
                if bit(half, 9) { Alu::Sub } else { Alu::Add },
                rd,
                e.read(rn),
                operand,
                set_flags,
            );
        }
        4 => e.alu(Alu::Mov, upper, e.read(upper), constant(imm8), set_flags),
        5 => e.set_flags(Alu::Sub, e.read(upper), constant(imm8)),
        6 => e.alu(Alu::Add, upper, e.read(upper), constant(imm8), set_flags),
        7 => e.alu(Alu::Sub, upper, e.read(upper), constant(imm8), set_flags),
        8 if bit(half, 10) => high_registers(e, half)?,
        8 => data(e, half, set_flags),
        9 => e.single(Access::Load, upper, 4, Address::offset(PC, constant(imm8 * 4))),
        10 | 11 => {
            let op = bits(half, 11, 9) as usize;
            let access = match op {
                0..=2 => Access::Store,
                4..=6 => Access::Load,
                _ => Access::LoadSigned,
            };
            e.single(access, rd, [4, 2, 1, 1, 4, 2, 1, 2][op], Address::offset(rn, e.read(rm)));
        }
        12 | 13 => e.single(access, rd, 4, Address::offset(rn, constant(imm5 * 4))),
        14 | 15 => e.single(access, rd, 1, Address::offset(rn, constant(imm5))),
        16 | 17 => e.single(access, rd, 2, Address::offset(rn, constant(imm5 * 2))),
        18 | 19 => e.single(access, upper, 4, Address::offset(SP, constant(imm8 * 4))),
        20 => e.alu(Alu::Add, upper, e.base(PC), constant(imm8 * 4), false),
        21 => e.alu(Alu::Add, upper, e.base(SP), constant(imm8 * 4), false),
        22 | 23 => miscellaneous(e, half)?,
        24 | 25 => e.multiple(load, imm8, block(upper, true, !(load && bit(imm8, upper))))?,
        26 | 27 => match bits(half, 11, 8) {
            14 => e.trap(),
            15 => e.supervisor_call(),
            code => e.branch(condition(FLAGS, code), signed(half, 8) * 2),
        },
        _ => e.branch(Condition::Always, signed(half, 11) * 2),
    }
    Some(())
}

/// The words from `rn` up, or those below it.
fn block(rn: u32, add: bool, write_back: bool) -> Address {
    Address { rn, offset: constant(0), add, index: !add, write_back }
}

fn data(e: &mut Effects, half: u32, set_flags: bool) {
    let [rd, rm, ..] = fields(half);
    let (a, b) = (e.read(rd), e.read(rm));
    let (alu, a, b) = match bits(half, 9, 6) {
        0 => (Alu::And, a, b),
        1 => (Alu::Eor, a, b),
        op @ 2..=4 => (Alu::Mov, a, e.shifted_by_register(rd, op - 2, rm)),
        5 => (Alu::Adc, a, b),
        6 => (Alu::Sbc, a, b),
        7 => (Alu::Mov, a, e.shifted_by_register(rd, 3, rm)),
        8 => return e.set_flags(Alu::And, a, b),
        9 => (Alu::Rsb, b, constant(0)),
        10 => return e.set_flags(Alu::Sub, a, b),
        11 => return e.set_flags(Alu::Add, a, b),
        12 => (Alu::Orr, a, b),
        13 => {
            e.multiply(rd, rd, rm, None);
            if set_flags {
                e.test_result(FLAGS, 32, reg(rd));
            }
            return;
        }
        14 => (Alu::Bic, a, b),
        _ => (Alu::Mvn, a, b),
    };
    e.alu(alu, rd, a, b, set_flags);
}

fn high_registers(e: &mut Effects, half: u32) -> Option<()> {
    let (rd, rm) = (bits(half, 7, 7) << 3 | bits(half, 2, 0), bits(half, 6, 3));
    match (bits(half, 9, 8), rd) {
        (op @ (0 | 2), _) => {
            e.alu(if op == 0 { Alu::Add } else { Alu::Mov }, rd, e.read(rd), e.read(rm), false);
            if rd == PC {
                e.jump_to_thumb_result(op == 2 && rm == LR);
            }
        }
        (1, _) => e.set_flags(Alu::Sub, e.read(rd), e.read(rm)),
        (_, 0) => e.exchange(rm),
        (_, 8) if rm != PC => e.call(reg(rm)),
        (_, 4 | 12) => e.leave_secure_state(rm, rd == 12),
        _ => return None,
    }
    Some(())
}

fn miscellaneous(e: &mut Effects, half: u32) -> Option<()> {
    let [rd, rm, ..] = fields(half);
    let (imm8, extra) = (bits(half, 7, 0), bits(half, 8, 8));
    match bits(half, 11, 8) {
        0 => {
            let alu = if bit(half, 7) { Alu::Sub } else { Alu::Add };
            e.alu(alu, SP, e.read(SP), constant(bits(half, 6, 0) * 4), false);
        }
        1 | 3 | 9 | 11 => {
            let relation = if bit(half, 11) { Relation::NotEqual } else { Relation::Equal };
            let offset = bits(half, 9, 9) << 6 | bits(half, 7, 3) << 1;
            e.compare_and_branch(rd, relation, 0, offset.into());
        }
        2 => e.extend([rd, PC, rm], 0, if bit(half, 6) { 8 } else { 16 }, !bit(half, 7)),
        4 | 5 => e.multiple(false, extra << LR | imm8, block(SP, false, true))?,
        12 | 13 => e.multiple(true, extra << PC | imm8, block(SP, true, true))?,
        // `setpan` and `cps`.
        6 if matches!(imm8 >> 4, 1 | 6 | 7) => {}
        // `hlt`, then the reversals.
        10 if imm8 >> 6 == 2 => e.system(),
        10 => e.other(rd, rm, rm),
        14 => e.system(),
        // Hints, then `it`.
        15 if imm8 & 15 == 0 => {}
        15 if imm8 < 0xf0 => e.instruction.next.state = imm8 as u8,
        _ => return None,
    }
    Some(())
}
