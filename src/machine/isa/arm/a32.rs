//! The A32 encodings.

use super::super::build::{Build, bit, bits, signed};
use super::super::ir::{Binary, Condition, Operand};
use super::effects::{Alu, Effects, OPERAND, constant, reg};
use super::memory::{Access, Address, registers};
use super::{FLAGS, LR, PC, coprocessor, fields};

pub(super) fn decode(e: &mut Effects, word: u32) -> Option<()> {
    if word >> 28 == 15 {
        return unconditional(e, word);
    }
    let [_, rd, rs, rm] = fields(word);
    let (kind, amount) = (bits(word, 6, 5), bits(word, 11, 7));
    // A comparison that sets no flags would be useless, so these encodings mean other things.
    let special = bits(word, 24, 20) & 0b11001 == 0b10000;
    match bits(word, 27, 25) {
        0 if bit(word, 7) && bit(word, 4) => match (kind, bit(word, 24)) {
            (0, false) => multiply(e, word)?,
            (0, true) => synchronise(e, word)?,
            _ => extra_memory(e, word)?,
        },
        0 if special && bit(word, 7) => halfword_multiply(e, word),
        0 if special => miscellaneous(e, word)?,
        0 => {
            let operand = if bit(word, 4) {
                e.shifted_by_register(rm, kind, rs)
            } else {
                e.shifted(rm, kind, amount)
            };
            data(e, word, operand);
        }
        1 if special => {
            let half = bits(word, 19, 16) << 12 | bits(word, 11, 0);
            match bits(word, 22, 21) {
                0 => e.mov(reg(rd), constant(half)),
                2 => e.move_top(rd, half),
                // With no fields, this is a hint.
                1 => e.write_status(bits(word, 19, 16)),
                _ => {}
            }
        }
        1 => data(e, word, constant(bits(word, 7, 0).rotate_right(2 * rs))),
        3 if bit(word, 4) => media(e, word)?,
        class @ (2 | 3) => {
            let offset =
                if class == 2 { constant(bits(word, 11, 0)) } else { e.shifted(rm, kind, amount) };
            let bytes = if bit(word, 22) { 1 } else { 4 };
            e.single(Access::load_if(bit(word, 20)), rd, bytes, address(word, offset)?);
        }
        4 => multiple(e, word)?,
        5 if bit(word, 24) => e.call(e.relative(signed(word, 24) * 4)),
        5 => e.branch(Condition::Always, signed(word, 24) * 4),
        7 if bit(word, 24) => e.supervisor_call(),
        _ => coprocessor::decode(e, word)?,
    }
    Some(())
}

fn data(e: &mut Effects, word: u32, operand: Operand) {
    use Alu::{Adc, Add, And, Bic, Eor, Mov, Mvn, Orr, Rsb, Rsc, Sbc, Sub};
    const ALU: [Alu; 16] =
        [And, Eor, Sub, Rsb, Add, Adc, Sbc, Rsc, And, Eor, Sub, Add, Orr, Mov, Bic, Mvn];
    let [rn, rd, ..] = fields(word);
    let (opcode, set_flags) = (bits(word, 24, 21), bit(word, 20));
    let alu = ALU[opcode as usize];
    if matches!(opcode, 8..=11) {
        e.set_flags(alu, e.read(rn), operand);
    } else if rd == PC && set_flags {
        e.alu(alu, rd, e.read(rn), operand, false);
        e.return_from_exception();
    } else {
        e.alu(alu, rd, e.read(rn), operand, set_flags);
        if rd == PC {
            e.jump_to_result(alu == Mov && operand == reg(LR).into());
        }
    }
}

/// The addressing mode of a single or double access, where post-indexing always writes back.
fn address(word: u32, offset: Operand) -> Option<Address> {
    let mut address = Address::encoded(word, offset);
    address.write_back |= !address.index;
    (address.rn != PC || !address.write_back).then_some(address)
}

fn extra_memory(e: &mut Effects, word: u32) -> Option<()> {
    let [_, rt, high, low] = fields(word);
    let address =
        address(word, if bit(word, 22) { constant(high << 4 | low) } else { e.read(low) })?;
    match (bits(word, 6, 5), bit(word, 20)) {
        (1, load) => e.single(Access::load_if(load), rt, 2, address),
        (kind, true) => e.single(Access::LoadSigned, rt, kind as u8 - 1, address),
        _ if bit(rt, 0) => return None,
        (kind, false) => e.pair(kind == 2, [rt, rt + 1], address),
    }
    Some(())
}

fn multiple(e: &mut Effects, word: u32) -> Option<()> {
    let (list, load, other_mode) = (bits(word, 15, 0), bit(word, 20), bit(word, 22));
    let mode = Address::encoded(word, constant(0));
    e.multiple(load, list, mode)?;
    match (other_mode, load) {
        (false, _) => {}
        (true, true) if bit(list, PC) => e.return_from_exception(),
        // These move the registers of user mode, which from r8 up may not be the current ones.
        (true, true) => registers(list & 0x7f00).for_each(|number| e.clobber(reg(number))),
        (true, false) => {
            e.forget_memory(reg(mode.rn), mode.lowest(list), 4 * list.count_ones() as u16);
            registers(list & 0x7f00).for_each(|number| e.export(reg(number)));
            return (!mode.write_back).then_some(());
        }
    }
    Some(())
}

fn synchronise(e: &mut Effects, word: u32) -> Option<()> {
    let [rn, rd, kind, rt] = fields(word);
    let address = Address::offset(rn, constant(0));
    let bytes = [4, 8, 1, 2][bits(word, 22, 21) as usize];
    match (bit(word, 23), bit(word, 20), kind) {
        // `swp` and `swpb`.
        (false, false, 0) if !bit(word, 21) => {
            e.load(OPERAND, e.base(rn), 0, bytes);
            e.single(Access::Store, rt, bytes, address);
            e.mov(reg(rd), OPERAND);
        }
        (true, true, 14 | 15) if bytes == 8 && !bit(rd, 0) => e.pair(true, [rd, rd + 1], address),
        (true, true, 12 | 14 | 15) if bytes < 8 && rd != PC => {
            e.single(Access::Load, rd, bytes, address);
        }
        (true, false, 12) if bytes < 8 => e.single(Access::Store, rt, bytes, address),
        (true, false, 14 | 15) => e.store_exclusive(rd, [rt, rt | 1], rn, 0, bytes),
        _ => return None,
    }
    Some(())
}

fn multiply(e: &mut Effects, word: u32) -> Option<()> {
    let [rd, ra, rm, rn] = fields(word);
    match bits(word, 23, 20) {
        0 | 1 => e.multiply(rd, rn, rm, None),
        2 | 3 => e.multiply(rd, rn, rm, Some((Binary::Add, ra))),
        6 => e.multiply(rd, rn, rm, Some((Binary::Sub, ra))),
        5 | 7 => return None,
        4 => e.other_pair(ra, rd, rn, rm),
        _ => e.multiply_long([ra, rd, rn, rm], bit(word, 22), bit(word, 21)),
    }
    match (bit(word, 20), bit(word, 23)) {
        (false, _) => {}
        (true, false) => e.test_result(FLAGS, 32, reg(rd)),
        (true, true) => e.clobber(FLAGS),
    }
    Some(())
}

fn halfword_multiply(e: &mut Effects, word: u32) {
    let [rd, ra, rm, rn] = fields(word);
    let tops = [bit(word, 5), bit(word, 6)];
    match bits(word, 22, 21) {
        0 => e.multiply_halves([rd, rn, rm], tops, Some(ra)),
        1 => e.other_product([rd, rn, rm], if bit(word, 5) { PC } else { ra }),
        2 => e.other_pair(ra, rd, rn, rm),
        _ => e.multiply_halves([rd, rn, rm], tops, None),
    }
}

fn miscellaneous(e: &mut Effects, word: u32) -> Option<()> {
    let [rn, rd, _, rm] = fields(word);
    let jump = bits(word, 19, 8) == 0xfff;
    match (bits(word, 6, 4), bits(word, 22, 21)) {
        // `mrs`, `msr` to the current status, and `msr` to a saved status or another mode.
        (0, 0 | 2) => e.clobber(reg(rd)),
        (0, 1) if !bit(word, 9) => e.write_status(rn),
        (0, 1) => e.write_banked(bits(word, 8, 8) << 4 | rn, rm),
        (0, _) => e.export(e.read(rm)),
        (1 | 2, 1) if jump => e.exchange(rm),
        (3, 1) if jump => e.call(e.read(rm)),
        (1, 3) => e.leading_zeros(rd, rm),
        // `crc32` and saturating arithmetic.
        (4 | 5, _) => e.other(rd, rn, rm),
        (6, 3) => e.return_from_any_mode(),
        (7, 2 | 3) => e.firmware(),
        (7, _) => e.system(),
        _ => return None,
    }
    Some(())
}

fn media(e: &mut Effects, word: u32) -> Option<()> {
    let [rn, rd, rs, rm] = fields(word);
    let (op, low, high) = (bits(word, 24, 20), bits(word, 11, 7), bits(word, 20, 16));
    match (op, bits(word, 7, 5)) {
        // Parallel arithmetic, then packing, selection and the extension of two bytes.
        (1..=3 | 5..=7, 0..=4 | 7) | (8, 0 | 2..=6) | (12, 3) => e.other(rd, rn, rm),
        (10 | 11 | 14 | 15, 3) => {
            e.extend([rd, rn, rm], rs >> 2, if bit(op, 0) { 16 } else { 8 }, op < 12);
        }
        // Saturation and reversal.
        (10 | 11 | 14 | 15, 0..=2 | 4 | 6) | (11 | 15, 5) => e.other(rd, rm, rm),
        // Multiplication, division and sums of differences have their result in the first field.
        (17, 0) => e.operate(Binary::DivideSigned, rn, rm, rs),
        (19, 0) => e.operate(Binary::Divide, rn, rm, rs),
        (21, 0) if rd == PC => e.operate(Binary::MulHighSigned, rn, rm, rs),
        (16, 0..=3) | (24, 0) | (21, 0 | 1 | 6 | 7) => e.other_product([rn, rm, rs], rd),
        (20, 0..=3) => e.other_pair(rd, rn, rm, rs),
        (26 | 27 | 30 | 31, 2 | 6) => e.extract(reg(rd), rm, low, high + 1, op < 28)?,
        (28 | 29, 0 | 4) if low <= high => e.insert_field(rd, rm, low, high),
        (31, 7) => e.trap(),
        _ => return None,
    }
    Some(())
}

fn unconditional(e: &mut Effects, word: u32) -> Option<()> {
    match bits(word, 27, 20) {
        // `setend`, then `cps` with a mode, then `cps` without and `setpan`.
        0x10 if bit(word, 16) => return None,
        0x10 if bits(word, 17, 16) == 2 => e.change_mode(),
        0x10 | 0x11 => {}
        // Advanced SIMD arithmetic.
        0x20..=0x3f => {}
        0x40..=0x4f if !bit(word, 20) => coprocessor::structures(e, word)?,
        // Barriers, then preloads.
        0x57 if bits(word, 19, 8) == 0xff0 => {}
        op @ 0x40..=0x7f if op & 3 == 1 && bits(word, 15, 12) == 15 => {
            if bit(word, 24) {
                e.may_read_memory(e.base(bits(word, 19, 16)));
            }
        }
        op if op & 0xe5 == 0x84 && bits(word, 19, 8) == 0xd05 => {
            e.store_return_state(bit(word, 21))
        }
        op if op & 0xe5 == 0x81 && bits(word, 15, 0) == 0x0a00 => {
            e.return_from_memory(Address::encoded(word, constant(0)))
        }
        0xa0..=0xbf => {
            e.call(e.relative(signed(word, 24) * 4) | u64::from(bits(word, 24, 24) << 1 | 1))
        }
        0xc0..=0xef => coprocessor::decode(e, word)?,
        _ => return None,
    }
    Some(())
}
