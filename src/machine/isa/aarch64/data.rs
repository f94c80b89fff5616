//! Integer arithmetic.

use super::super::build::{Build, DISCARD, bit, bits, mask, signed};
use super::super::ir::{Binary, Instruction, Operand, Ops, Reg, Relation};
use super::conditional::{conditional_compare, extreme, select};
use super::{FIRST, FLAGS, SECOND, destination, narrow, or_sp, source, width};

pub(super) fn immediate(i: &mut Instruction, word: u32, pc: u64) -> Option<()> {
    let (rd, width) = (destination(word, 0), width(word));
    match bits(word, 25, 23) {
        0 | 1 => {
            let offset = signed(bits(word, 23, 5) << 2 | bits(word, 30, 29), 21);
            let (base, shift) = if bit(word, 31) { (pc & !0xfff, 12) } else { (pc, 0) };
            i.mov(rd, base.wrapping_add_signed(offset << shift));
        }
        2 => {
            let value = u64::from(bits(word, 21, 10)) << (12 * bits(word, 22, 22));
            add(i, word, result_or_sp(word, bit(word, 29)), or_sp(word, 5).into(), value.into());
        }
        // Minimum and maximum, then arithmetic on tagged pointers.
        3 if bit(word, 22) => {
            let value =
                if bit(word, 18) { bits(word, 17, 10).into() } else { signed(word >> 10, 8) };
            extreme(i, word, bits(word, 19, 18), (value as u64).into());
        }
        3 => i.binary(or_sp(word, 0), Binary::Other, or_sp(word, 5), 0),
        4 => {
            let rd = result_or_sp(word, bits(word, 30, 29) == 3);
            logical(i, word, rd, bit_pattern(word)?.into());
        }
        5 => move_wide(i, word)?,
        _ if bit(word, 22) != bit(word, 31) || bits(word, 15, 10) >= width => return None,
        6 => bit_field(i, word)?,
        _ if bits(word, 30, 29) == 0 && !bit(word, 21) => extract(i, word),
        _ => return None,
    }
    Some(())
}

pub(super) fn register(i: &mut Instruction, word: u32) -> Option<()> {
    let (rd, rn, rm) = (destination(word, 0), source(word, 5), source(word, 16));
    match (bit(word, 28), bits(word, 24, 21)) {
        (false, op @ 0..=7) => {
            let mut operand = shifted(i, word)?;
            if bit(op, 0) {
                i.binary(SECOND, Binary::Xor, operand, u64::MAX);
                operand = SECOND.into();
            }
            logical(i, word, rd, operand);
        }
        (false, 8 | 10 | 12) => {
            let operand = shifted(i, word)?;
            add(i, word, rd, rn, operand);
        }
        (false, 9) if bits(word, 12, 10) <= 4 => {
            let operand = extended(i, word, bits(word, 12, 10));
            add(i, word, result_or_sp(word, bit(word, 29)), or_sp(word, 5).into(), operand);
        }
        // `addpt` and `subpt`, then `maddpt` and `msubpt`, which spoil a pointer that overflows.
        (true, 0) if word & 0xa000_e000 == 0x8000_2000 => {
            i.binary(or_sp(word, 0), Binary::Other, or_sp(word, 5), rm);
        }
        (true, 11) if word >> 29 == 4 => i.binary(rd, Binary::Other, source(word, 10), rn),
        (true, 0) => with_carry(i, word)?,
        (true, 2) if bit(word, 29) => conditional_compare(i, word),
        (true, 4) if !bit(word, 29) && !bit(word, 11) => select(i, word),
        (true, 6) if bit(word, 30) => one_source(i, word)?,
        (true, 6) => two_sources(i, word)?,
        (true, 8) if bits(word, 30, 29) == 0 => {
            i.binary(FIRST, Binary::Mul, rn, rm);
            accumulate(i, word);
        }
        // Long multiplications, of W registers.
        (true, op @ (9 | 13)) if word >> 29 == 4 => {
            let extend = if op == 9 { Binary::SignExtend } else { Binary::And };
            let by = if op == 9 { 32 } else { mask(32) };
            i.binary(FIRST, extend, rn, by);
            i.binary(SECOND, extend, rm, by);
            i.binary(FIRST, Binary::Mul, FIRST, SECOND);
            accumulate(i, word);
        }
        (true, 10) if word >> 29 == 4 => i.binary(rd, Binary::MulHighSigned, rn, rm),
        (true, 14) if word >> 29 == 4 => i.binary(rd, Binary::MulHigh, rn, rm),
        _ => return None,
    }
    Some(())
}

/// The destination of the instructions that can write the stack pointer unless they set flags.
fn result_or_sp(word: u32, sets_flags: bool) -> Reg {
    if sets_flags { destination(word, 0) } else { or_sp(word, 0) }
}

/// Writes `a op b` to an X or W register.
pub(super) fn result(ops: &mut impl Build, word: u32, rd: Reg, op: Binary, a: Operand, b: Operand) {
    let value = match (op, a, b) {
        (Binary::Add | Binary::Or, value, Operand::Const(0))
        | (Binary::Add | Binary::Or, Operand::Const(0), value) => value,
        (Binary::And, _, Operand::Const(b)) => return ops.binary(rd, op, a, b & mask(width(word))),
        _ => {
            ops.binary(rd, op, a, b);
            rd.into()
        }
    };
    let value = narrow(ops, rd, value, width(word));
    if value != rd.into() {
        ops.mov(rd, value);
    }
}

/// A result that is not followed, computed from the first source and `b`.
fn other(i: &mut Instruction, word: u32, b: Operand) {
    result(i, word, destination(word, 0), Binary::Other, source(word, 5), b);
}

fn add(i: &mut Instruction, word: u32, rd: Reg, a: Operand, b: Operand) {
    if bit(word, 29) {
        compare(&mut i.ops, word, a, b);
    }
    if rd != DISCARD {
        result(i, word, rd, if bit(word, 30) { Binary::Sub } else { Binary::Add }, a, b);
    }
}

/// Sets the flags as a subtraction or an addition does, according to bit 30.
pub(super) fn compare(ops: &mut Ops, word: u32, a: Operand, b: Operand) {
    if bit(word, 30) {
        ops.compare(FLAGS, width(word), a, b)
    } else {
        ops.compare_sum(FLAGS, width(word), a, b)
    }
}

fn logical(i: &mut Instruction, word: u32, rd: Reg, operand: Operand) {
    let kind = bits(word, 30, 29);
    let op = [Binary::And, Binary::Or, Binary::Xor, Binary::And][kind as usize];
    result(i, word, rd, op, source(word, 5), operand);
    if kind == 3 {
        i.test_signed_result(FLAGS, width(word), rd);
    }
}

/// The immediate of a logical instruction: a rotated run of ones, repeated.
fn bit_pattern(word: u32) -> Option<u64> {
    let (rotation, ones) = (bits(word, 21, 16), bits(word, 15, 10));
    let size = 1 << (bits(word, 22, 22) << 6 | !ones & 63).checked_ilog2()?;
    let ones = ones % size + 1;
    if ones == size || size > width(word) {
        return None;
    }
    let repeated = u64::MAX / mask(size) * mask(ones);
    Some(repeated.rotate_right(rotation) & mask(width(word)))
}

fn move_wide(i: &mut Instruction, word: u32) -> Option<()> {
    let (rd, shift, all) = (destination(word, 0), 16 * bits(word, 22, 21), mask(width(word)));
    let value = u64::from(bits(word, 20, 5)) << shift;
    match bits(word, 30, 29) {
        0 => i.mov(rd, !value & all),
        2 => i.mov(rd, value),
        3 => {
            i.binary(rd, Binary::And, source(word, 0), !(0xffff << shift) & all);
            i.binary(rd, Binary::Or, rd, value);
        }
        _ => return None,
    }
    (shift < width(word)).then_some(())
}

fn bit_field(i: &mut Instruction, word: u32) -> Option<()> {
    let (rd, rn, width) = (destination(word, 0), source(word, 5), width(word));
    let (rotation, top) = (bits(word, 21, 16), bits(word, 15, 10));
    let signed = match bits(word, 30, 29) {
        _ if rotation >= width => return None,
        0 => true,
        1 => {
            insert(i, word);
            return Some(());
        }
        2 => false,
        _ => return None,
    };
    // A left shift drops the bits above `top` by itself.
    let kept = if !signed && top + 1 == rotation { width } else { top + 1 };
    let (op, by) = if rotation <= top {
        (Binary::ShiftRight, rotation)
    } else {
        (Binary::ShiftLeft, width - rotation)
    };
    let mut value = if signed && op == Binary::ShiftRight { rn } else { narrow(i, rd, rn, kept) };
    if by != 0 {
        i.binary(rd, op, value, u64::from(by));
        value = rd.into();
    }
    let size = if op == Binary::ShiftRight { kept - by } else { kept + by };
    if signed {
        i.sign_extend(rd, value, size);
    } else if value != rd.into() {
        i.mov(rd, value);
    }
    if width == 32 && (signed || size > 32) {
        i.zero_extend(rd, rd, 32);
    }
    Some(())
}

/// `bfxil` and `bfi`.
fn insert(i: &mut Instruction, word: u32) {
    let (rd, rn, width) = (destination(word, 0), source(word, 5), width(word));
    let (rotation, top) = (bits(word, 21, 16), bits(word, 15, 10));
    if rotation <= top {
        i.binary(FIRST, Binary::ShiftRight, rn, u64::from(rotation));
        i.insert(rd, FIRST.into(), 0, top - rotation + 1, width);
    } else {
        i.insert(rd, rn, width - rotation, top + 1, width);
    }
}

/// `extr`, which is a rotation if its sources are the same.
fn extract(i: &mut Instruction, word: u32) {
    let (low, width) = (bits(word, 15, 10), width(word));
    let lower = narrow(i, SECOND, source(word, 16), width);
    i.binary(SECOND, Binary::ShiftRight, lower, u64::from(low));
    i.binary(FIRST, Binary::ShiftLeft, source(word, 5), u64::from(width - low));
    result(i, word, destination(word, 0), Binary::Or, FIRST.into(), SECOND.into());
}

/// The second source after its shift. The upper half of a W operand is left to the result's mask.
fn shifted(i: &mut Instruction, word: u32) -> Option<Operand> {
    let (rm, amount, width) = (source(word, 16), bits(word, 15, 10), width(word));
    match bits(word, 23, 22) {
        _ if amount >= width => return None,
        _ if amount == 0 => return Some(rm),
        0 => i.binary(SECOND, Binary::ShiftLeft, rm, u64::from(amount)),
        1 => {
            let value = narrow(i, SECOND, rm, width);
            i.binary(SECOND, Binary::ShiftRight, value, u64::from(amount));
        }
        2 => i.shift_right_signed(SECOND, rm, amount, width),
        _ => {
            let value = narrow(i, SECOND, rm, width);
            i.rotate_right(SECOND, value, u64::from(amount).into(), width);
        }
    }
    Some(SECOND.into())
}

/// The low `width` bits of `value` as a number of 64, in `scratch` if that must be computed.
fn whole(i: &mut Instruction, scratch: Reg, value: Operand, width: u32, signed: bool) -> Operand {
    if signed && width < 64 {
        i.sign_extend(scratch, value, width);
        return scratch.into();
    }
    narrow(i, scratch, value, width)
}

/// The second source, extended as bits 15 to 13 say, then shifted left.
pub(super) fn extended(i: &mut Instruction, word: u32, shift: u32) -> Operand {
    let (rm, size) = (source(word, 16), 8 << bits(word, 14, 13));
    let value = whole(i, SECOND, rm, size, bit(word, 15));
    if shift == 0 {
        return value;
    }
    i.binary(SECOND, Binary::ShiftLeft, value, u64::from(shift));
    SECOND.into()
}

/// Adds the product in [`FIRST`] to the third source, or subtracts it.
fn accumulate(i: &mut Instruction, word: u32) {
    let op = if bit(word, 15) { Binary::Sub } else { Binary::Add };
    result(i, word, destination(word, 0), op, source(word, 10), FIRST.into());
}

fn with_carry(i: &mut Instruction, word: u32) -> Option<()> {
    let (rd, rn, rm) = (destination(word, 0), source(word, 5), source(word, 16));
    let flags_width = bit(word, 29).then_some(width(word));
    match bits(word, 15, 10) {
        0 if bit(word, 30) => i.subtract_with_borrow(rd, rn, rm, FLAGS, flags_width),
        0 => {
            i.add_with_carry(rd, rn, rm, FLAGS, Relation::AboveOrEqual);
            if let Some(width) = flags_width {
                i.test_result(FLAGS, width, rd);
            }
        }
        // `rmif`, `setf8` and `setf16`.
        1 | 33 | 2 | 18 if bit(word, 29) => {
            i.clobber(FLAGS);
            return Some(());
        }
        _ => return None,
    }
    narrow(i, rd, rd.into(), width(word));
    Some(())
}

fn one_source(i: &mut Instruction, word: u32) -> Option<()> {
    match (bit(word, 29), bits(word, 20, 16), bits(word, 15, 10)) {
        (false, 0, 4) => {
            i.binary(
                destination(word, 0),
                Binary::LeadingZeros,
                source(word, 5),
                u64::from(width(word)),
            );
        }
        (false, 0, 0..=8) => other(i, word, source(word, 5)),
        // Pointer authentication.
        (false, 1, 0..=17) if bit(word, 31) => {}
        _ => return None,
    }
    Some(())
}

fn two_sources(i: &mut Instruction, word: u32) -> Option<()> {
    let (rd, rn, rm) = (destination(word, 0), source(word, 5), source(word, 16));
    let width = width(word);
    match (bit(word, 29), bits(word, 15, 10)) {
        (false, kind @ (2 | 3)) => {
            let (a, b) =
                (whole(i, FIRST, rn, width, kind == 3), whole(i, SECOND, rm, width, kind == 3));
            result(
                i,
                word,
                rd,
                if kind == 3 { Binary::DivideSigned } else { Binary::Divide },
                a,
                b,
            );
        }
        (false, kind @ 8..=11) => {
            let value = whole(i, FIRST, rn, width, kind == 10);
            i.zero_extend(SECOND, rm, width.ilog2());
            let shifts = [Binary::ShiftLeft, Binary::ShiftRight, Binary::ShiftRightSigned];
            if let Some(&op) = shifts.get(kind as usize - 8) {
                result(i, word, rd, op, value, SECOND.into());
            } else {
                i.rotate_right(rd, value, SECOND.into(), width);
                narrow(i, rd, rd.into(), width);
            }
        }
        (false, kind @ 24..=27) => extreme(i, word, kind - 24, rm),
        // `irg`.
        (false, 4) => i.binary(or_sp(word, 0), Binary::Other, or_sp(word, 5), rm),
        (false, 0 | 5 | 12 | 16..=23) => other(i, word, rm),
        // `subps`.
        (true, 0) => {
            other(i, word, rm);
            i.clobber(FLAGS);
        }
        _ => return None,
    }
    Some(())
}
