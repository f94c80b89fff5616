//! The 32-bit Thumb encodings. A word has the first halfword in its upper half.

use super::super::build::{Build, bit, bits, signed};
use super::super::ir::{Binary, Condition, Operand, Relation};
use super::effects::{Alu, Effects, OPERAND, constant, reg};
use super::memory::{Access, Address, registers};
use super::{FLAGS, LR, PC, SP, condition, coprocessor, fields};

/// `sg`, which marks an entry to secure code.
const SECURE_GATEWAY: u32 = 0xe97f_e97f;

pub(super) fn decode(e: &mut Effects, word: u32) -> Option<()> {
    match word >> 24 {
        0xe8 | 0xe9 if bit(word, 22) => dual_or_exclusive(e, word),
        0xe8 | 0xe9 => multiple(e, word),
        0xea | 0xeb => shifted_register(e, word),
        // Advanced SIMD arithmetic.
        0xef | 0xff => Some(()),
        0xec..=0xee | 0xfc..=0xfe => coprocessor::decode(e, word),
        0xf0..=0xf7 if bit(word, 15) => branch(e, word),
        0xf0..=0xf7 if bit(word, 25) => plain_immediate(e, word),
        0xf0..=0xf7 => data(e, word, constant(expand(immediate(word)))),
        0xf9 if !bit(word, 20) => coprocessor::structures(e, word),
        0xf8 | 0xf9 => single(e, word),
        0xfa => register(e, word),
        _ => multiply(e, word),
    }
}

fn immediate(word: u32) -> u32 {
    bits(word, 26, 26) << 11 | bits(word, 14, 12) << 8 | bits(word, 7, 0)
}

/// The value of a modified immediate: a repeated byte, or a rotated one.
fn expand(imm12: u32) -> u32 {
    match [1, 0x0001_0001, 0x0100_0100, 0x0101_0101].get(imm12 as usize >> 8) {
        Some(pattern) => pattern * (imm12 & 0xff),
        None => (0x80 | imm12 & 0x7f).rotate_right(imm12 >> 7),
    }
}

fn shift_amount(word: u32) -> u32 {
    bits(word, 14, 12) << 2 | bits(word, 7, 6)
}

fn data(e: &mut Effects, word: u32, operand: Operand) -> Option<()> {
    let [rn, _, rd, _] = fields(word);
    let alu = match bits(word, 24, 21) {
        0 => Alu::And,
        1 => Alu::Bic,
        2 if rn == PC => Alu::Mov,
        2 => Alu::Orr,
        3 if rn == PC => Alu::Mvn,
        3 => Alu::Orn,
        4 => Alu::Eor,
        8 => Alu::Add,
        10 => Alu::Adc,
        11 => Alu::Sbc,
        13 => Alu::Sub,
        14 => Alu::Rsb,
        _ => return None,
    };
    if rd == PC && bit(word, 20) && matches!(alu, Alu::And | Alu::Eor | Alu::Add | Alu::Sub) {
        e.set_flags(alu, e.read(rn), operand);
    } else {
        e.alu(alu, rd, e.read(rn), operand, bit(word, 20));
    }
    Some(())
}

fn shifted_register(e: &mut Effects, word: u32) -> Option<()> {
    let [rn, _, rd, rm] = fields(word);
    match (bits(word, 24, 20), bit(word, 15)) {
        // Armv8.1-M has conditional selects and long shifts among the forms of `orrs`.
        (0b00101, true) if bits(word, 15, 14) == 2 && rm != SP => select(e, word)?,
        (0b00101, _) if rm == SP || rm == PC => {
            match rd {
                PC => e.other(rn, rn, rn),
                _ => e.other_pair(rn & !1, rd, rn & !1, rd),
            }
            if rm == SP {
                // In Armv8-A this is `orrs` after all.
                e.clobber(FLAGS);
            }
        }
        (_, true) => return None,
        // `pkhbt` and `pkhtb`.
        (0b01100, _) => e.other(rd, rn, rm),
        _ => {
            let operand = e.shifted(rm, bits(word, 5, 4), shift_amount(word));
            data(e, word, operand)?;
        }
    }
    Some(())
}

/// `csel`, `csinc`, `csinv` and `csneg`, in which the program counter stands for zero.
fn select(e: &mut Effects, word: u32) -> Option<()> {
    let [rn, kind, rd, rm] = fields(word);
    let [first, second] = [rn, rm].map(|n| if n == PC { constant(0) } else { e.read(n) });
    let instruction = &mut e.instruction;
    instruction.condition = condition(FLAGS, bits(word, 7, 4));
    instruction.then.mov(reg(rd), first);
    match kind & 3 {
        0 => instruction.otherwise.mov(reg(rd), second),
        1 => instruction.otherwise.binary(reg(rd), Binary::Add, second, constant(1)),
        2 => instruction.otherwise.binary(reg(rd), Binary::Xor, second, constant(u32::MAX)),
        _ => instruction.otherwise.binary(reg(rd), Binary::Sub, constant(0), second),
    }
    (rd != PC && instruction.condition != Condition::Always).then_some(())
}

fn plain_immediate(e: &mut Effects, word: u32) -> Option<()> {
    let [rn, _, rd, _] = fields(word);
    let (imm12, low, high) = (immediate(word), shift_amount(word), bits(word, 4, 0));
    match bits(word, 24, 20) {
        0 => e.alu(Alu::Add, rd, e.base(rn), constant(imm12), false),
        10 => e.alu(Alu::Sub, rd, e.base(rn), constant(imm12), false),
        4 => e.mov(reg(rd), constant(rn << 12 | imm12)),
        12 => e.move_top(rd, rn << 12 | imm12),
        // Saturation.
        16 | 18 | 24 | 26 => e.other(rd, rn, rn),
        op @ (20 | 28) => e.extract(reg(rd), rn, low, high + 1, op == 20)?,
        22 if low <= high => e.insert_field(rd, rn, low, high),
        _ => return None,
    }
    Some(())
}

fn register(e: &mut Effects, word: u32) -> Option<()> {
    let [rn, PC, rd, rm] = fields(word) else { return None };
    match (bits(word, 23, 20), bits(word, 7, 4)) {
        (op @ 0..=7, 0) => {
            let operand = e.shifted_by_register(rn, op >> 1, rm);
            e.alu(Alu::Mov, rd, operand, operand, bit(op, 0));
        }
        (op @ (0 | 1 | 4 | 5), 8..=11) => {
            e.extend([rd, rn, rm], bits(word, 5, 4), if op < 4 { 16 } else { 8 }, !bit(op, 0));
        }
        (11, 8) => e.leading_zeros(rd, rm),
        // The extension of two bytes, parallel and saturating arithmetic, reversals and checksums.
        (2 | 3 | 8 | 9, 8..=11) | (8..=10 | 12..=14, 0..=2 | 4..=6) => e.other(rd, rn, rm),
        (10, 8) | (12 | 13, 8..=10) => e.other(rd, rn, rm),
        _ => return None,
    }
    Some(())
}

fn multiply(e: &mut Effects, word: u32) -> Option<()> {
    let [rn, ra, rd, rm] = fields(word);
    match (bits(word, 23, 20), bits(word, 7, 4)) {
        (0, 0) => e.multiply(rd, rn, rm, (ra != PC).then_some((Binary::Add, ra))),
        (0, 1) => e.multiply(rd, rn, rm, Some((Binary::Sub, ra))),
        // `autg` and `bxaut`.
        (5, 0) if rd == PC => {}
        (5, 1) if rd == PC => e.exchange(rn),
        (1, 0..=3) => {
            e.multiply_halves([rd, rn, rm], [bit(word, 5), bit(word, 4)], (ra != PC).then_some(ra));
        }
        (5, 0) if ra == PC => e.operate(Binary::MulHighSigned, rd, rn, rm),
        (2..=6, 0 | 1) | (7, 0) => e.other_product([rd, rn, rm], ra),
        (9, 15) => e.operate(Binary::DivideSigned, rd, rn, rm),
        (11, 15) => e.operate(Binary::Divide, rd, rn, rm),
        (op @ (8 | 10 | 12 | 14), 0) => e.multiply_long([ra, rd, rn, rm], !bit(op, 1), bit(op, 2)),
        (12, 8..=13) | (13, 12 | 13) | (14, 6) => e.other_pair(ra, rd, rn, rm),
        _ => return None,
    }
    Some(())
}

fn single(e: &mut Effects, word: u32) -> Option<()> {
    let [rn, rt, mode, rm] = fields(word);
    let (access, bytes) = match (bit(word, 24), bits(word, 22, 21)) {
        (false, size @ 0..=2) => (Access::load_if(bit(word, 20)), 1 << size),
        (true, size @ 0..=1) => (Access::LoadSigned, 1 << size),
        _ => return None,
    };
    let address = if rn == PC && access == Access::Store {
        return None;
    } else if rn == PC || bit(word, 23) {
        Address { add: bit(word, 23), ..Address::offset(rn, constant(bits(word, 11, 0))) }
    } else if bits(word, 11, 6) == 0 {
        Address::offset(rn, e.shifted(rm, 0, bits(word, 5, 4)))
    } else if matches!(mode, 9 | 11..) {
        let (index, add, write_back) = (bit(mode, 2), bit(mode, 1), bit(mode, 0));
        Address { rn, offset: constant(bits(word, 7, 0)), add, index, write_back }
    } else {
        return None;
    };
    let preload = rt == PC && bytes < 4 && access != Access::Store && !address.write_back;
    if !preload {
        e.single(access, rt, bytes, address);
    } else if access == Access::Load {
        e.may_read_memory(e.base(rn));
    }
    Some(())
}

fn multiple(e: &mut Effects, word: u32) -> Option<()> {
    let (mode, list, load) =
        (Address::encoded(word, constant(0)), bits(word, 15, 0), bit(word, 20));
    if word >> 16 == 0xe89f {
        // `clrm`, in whose list the flags have the place of the program counter.
        registers(list & 0x7fff).for_each(|number| e.mov(reg(number), constant(0)));
        if bit(list, PC) {
            e.clobber(FLAGS);
        }
    } else if mode.index != mode.add {
        e.multiple(load, list, mode)?;
    } else if load && list == 0xc000 {
        e.return_from_memory(Address { index: !mode.add, ..mode });
    } else if !load && mode.rn == SP && list & !0x1f == 0xc000 {
        e.store_return_state(mode.write_back);
    } else {
        return None;
    }
    Some(())
}

fn dual_or_exclusive(e: &mut Effects, word: u32) -> Option<()> {
    let [rn, rt, rt2, rm] = fields(word);
    let (load, offset) = (bit(word, 20), bits(word, 7, 0) * 4);
    let mode = Address::encoded(word, constant(offset));
    if mode.index || mode.write_back {
        if word != SECURE_GATEWAY {
            e.pair(load, [rt, rt2], mode);
        }
        return Some(());
    }
    let (at_base, bytes) = (Address::offset(rn, constant(0)), 1 << bits(word, 5, 4));
    match (mode.add, load, bits(word, 7, 4)) {
        // `tt`.
        (false, false, _) if rt == PC => e.clobber(reg(rt2)),
        (false, false, _) => e.store_exclusive(rt2, [rt, rt], rn, offset, 4),
        (true, true, 0 | 1) if rt == PC && rt2 == 0 => table_branch(e, rn, rm, bits(word, 4, 4)),
        _ if rt == PC => return None,
        (false, true, _) => e.single(Access::Load, rt, 4, Address::offset(rn, constant(offset))),
        (true, true, 7 | 15) => e.pair(true, [rt, rt2], at_base),
        (true, true, 4 | 5 | 12..=14) | (true, _, 8..=10) => {
            e.single(Access::load_if(load), rt, bytes, at_base);
        }
        (true, false, 4 | 5 | 7 | 12..=15) => e.store_exclusive(rm, [rt, rt2], rn, 0, bytes),
        _ => return None,
    }
    Some(())
}

/// `tbb` and `tbh`, whose entries count halfwords from the program counter.
fn table_branch(e: &mut Effects, rn: u32, rm: u32, size: u32) {
    let index = e.shifted(rm, 0, size);
    e.binary(OPERAND, Binary::Add, e.read(rn), index);
    e.load(OPERAND, OPERAND, 0, 1 << size);
    e.binary(OPERAND, Binary::ShiftLeft, OPERAND, constant(1));
    e.binary(reg(PC), Binary::Add, OPERAND, e.relative(0));
    e.jump_to_result(false);
}

fn branch(e: &mut Effects, word: u32) -> Option<()> {
    let (sign, j1, j2) = (bits(word, 26, 26), bits(word, 13, 13), bits(word, 11, 11));
    let low = bits(word, 10, 0) << 1;
    let top = sign << 2 | (j1 ^ sign ^ 1) << 1 | (j2 ^ sign ^ 1);
    let far = signed(top << 22 | bits(word, 25, 16) << 12 | low, 25);
    match (bit(word, 14), bit(word, 12)) {
        (false, false) if bits(word, 25, 23) == 7 => control(e, word)?,
        (false, false) => {
            let near = sign << 20 | j2 << 19 | j1 << 18 | bits(word, 21, 16) << 12 | low;
            e.branch(condition(FLAGS, bits(word, 25, 22)), signed(near, 21));
        }
        (false, true) => e.branch(Condition::Always, far),
        (true, true) => e.call(e.relative(far)),
        (true, false) if bit(word, 0) => low_overhead_loop(e, word)?,
        (true, false) => e.call(e.relative(far) & !3),
    }
    Some(())
}

/// `dls`, `wls` and `le`, which count in the link register, and their tail-predicated forms.
fn low_overhead_loop(e: &mut Effects, word: u32) -> Option<()> {
    let rn = bits(word, 19, 16);
    let offset = i64::from(bits(word, 10, 1) << 2 | bits(word, 11, 11) << 1);
    match (bits(word, 26, 20), bit(word, 13), rn == PC) {
        (0..=4, true, false) if offset == 0 => e.mov(reg(LR), reg(rn)),
        // `vctp`, then `lctp`.
        (0..=3, true, false) if offset == 2 => {}
        (0, true, true) if offset == 0 => {}
        (0..=4, false, false) => {
            e.compare_and_branch(rn, Relation::Equal, 0, offset);
            e.instruction.otherwise.mov(reg(LR), reg(rn));
        }
        (0, false, true) => {
            e.compare_and_branch(LR, Relation::Above, 1, -offset);
            e.instruction.then.binary(reg(LR), Binary::Sub, reg(LR), constant(1));
        }
        // `letp` counts elements, whose number in a vector the start of the loop has set.
        (1, false, true) => {
            e.other(LR, LR, LR);
            e.branch(Condition::Other, -offset);
        }
        (2, false, true) => e.branch(Condition::Always, -offset),
        _ => return None,
    }
    Some(())
}

fn control(e: &mut Effects, word: u32) -> Option<()> {
    let [rn, _, rd, _] = fields(word);
    match (bits(word, 26, 20), bit(word, 13), bits(word, 7, 0)) {
        (0x7f, true, _) => e.trap(),
        (_, true, _) => return None,
        // `msr` to the status, to what selects an M-profile stack, and to anything else.
        (0x38, _, 0..=3) => e.write_status(rd),
        (0x38, _, 8 | 9 | 20) => {
            e.export(e.read(rn));
            e.clobber(reg(SP));
        }
        (0x38, _, 0x20 | 0x30) => e.write_banked(bits(word, 4, 4) << 4 | rd, rn),
        (0x38 | 0x39, ..) => e.export(e.read(rn)),
        // `cps` with a mode, then `pacbti` and `pac`, then other hints and barriers.
        (0x3a, ..) if bit(word, 8) => e.change_mode(),
        (0x3a, _, 0x0d | 0x1d) if rd == 0 => e.clobber(reg(12)),
        (0x3a | 0x3b, ..) => {}
        (0x3c, ..) => e.exchange(rn),
        (0x3d, _, 0) => e.return_from_any_mode(),
        (0x3d, _, back) => {
            e.alu(Alu::Sub, PC, e.read(LR), constant(back), false);
            e.return_from_exception();
        }
        (0x3e | 0x3f, ..) => e.clobber(reg(rd)),
        (0x7e | 0x7f, ..) => e.firmware(),
        _ => return None,
    }
    Some(())
}
