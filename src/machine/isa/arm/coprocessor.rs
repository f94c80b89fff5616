//! Coprocessor, floating-point and Advanced SIMD instructions, whose fields A32 and Thumb share.

use super::super::build::{Build, bit, bits};
use super::effects::{Effects, constant, reg};
use super::memory::Address;
use super::{FLAGS, HVBAR, MVBAR, PC, SP, VBAR, custom, mve};

/// An instruction whose bits 27 to 24 are `110x` or `1110`.
pub(super) fn decode(e: &mut Effects, word: u32) -> Option<()> {
    let (coprocessor, rt, load) = (bits(word, 11, 8), bits(word, 15, 12), bit(word, 20));
    let float = matches!(coprocessor, 9..=11);
    if word >> 28 == 15 && matches!(coprocessor, 8..=13) {
        // The later additions to floating point and SIMD, all among their own registers.
        return Some(());
    }
    let memory = !bit(word, 25);
    let may_be_vector = e.is_thumb() && coprocessor >= 14;
    match bits(word, 25, 21) {
        _ if e.is_thumb() && coprocessor < 8 => custom::decode(e, word),
        0b00000 if may_be_vector => return mve::memory(e, word),
        0b00000 => return None,
        0b00010 if load => {
            e.clobber(reg(rt));
            e.clobber(reg(bits(word, 19, 16)));
        }
        0b00010 => [rt, bits(word, 19, 16)].into_iter().for_each(|number| e.export(e.read(number))),
        _ if memory && may_be_vector => return mve::memory(e, word),
        _ if memory && float => return float_memory(e, word),
        _ if memory => {
            may_access(e, Address::encoded(word, constant(bits(word, 7, 0) * 4)), load, None)
        }
        _ if !bit(word, 4) && may_be_vector => mve::data(e, word),
        _ if !bit(word, 4) => return (float || !e.is_thumb()).then_some(()),
        _ if load => e.clobber(if rt == PC { FLAGS } else { reg(rt) }),
        _ if word & 0x00ff_0fff == 0x000c_0f10 => e.mov(VBAR, e.read(rt)),
        _ if word & 0x00ff_0fff == 0x000c_0f30 => e.mov(MVBAR, e.read(rt)),
        _ if word & 0x00ff_0fff == 0x008c_0f10 => e.mov(HVBAR, e.read(rt)),
        // The upkeep of caches.
        _ if word & 0x00ff_0f00 == 0x0007_0f00 => e.may_read_memory(e.read(rt)),
        _ => e.export(e.read(rt)),
    }
    Some(())
}

fn float_memory(e: &mut Effects, word: u32) -> Option<()> {
    let (count, load) = (bits(word, 7, 0), bit(word, 20));
    let register_bytes = 1 << (bits(word, 11, 8) - 8);
    let mode = Address::encoded(word, constant(count * register_bytes.min(4)));
    match (mode.index, mode.add, mode.write_back) {
        (true, _, false) => access(e, mode, load, register_bytes),
        (true, true, true) => return None,
        // `vlldm` and `vlstm`, with the frame of 32 registers and the status.
        (false, false, _) if e.is_thumb() && word & 0xff7f == 0x0a00 => {
            may_access(e, Address::offset(mode.rn, constant(0)), load, Some(0x88));
        }
        (false, false, _) => return None,
        _ if register_bytes == 2 => return None,
        // `vscclrm`.
        _ if e.is_thumb() && mode.rn == PC && load => {}
        // `fldmx` and `fstmx` have an odd count, and step over one word.
        _ => access(e, mode, load, count * 4 / register_bytes * register_bytes),
    }
    Some(())
}

/// `vld1` to `vld4` and `vst1` to `vst4`.
pub(super) fn structures(e: &mut Effects, word: u32) -> Option<()> {
    let (load, elements) = (bit(word, 21), bits(word, 9, 8) + 1);
    let bytes = match (bit(word, 23), bits(word, 11, 10)) {
        (false, _) => 8 * [4, 4, 4, 4, 3, 3, 3, 1, 2, 2, 2].get(bits(word, 11, 8) as usize)?,
        (true, 3) if load => elements << bits(word, 7, 6).min(2),
        (true, 3) => return None,
        (true, size) => elements << size,
    };
    let (rn, rm) = (bits(word, 19, 16), bits(word, 3, 0));
    let offset = if rm == SP || rm == PC { constant(bytes) } else { e.read(rm) };
    let mode = Address { rn, offset, add: true, index: false, write_back: rm != PC };
    access(e, mode, load, bytes);
    Some(())
}

/// A load or store of registers that are not followed.
pub(super) fn access(e: &mut Effects, address: Address, load: bool, bytes: u32) {
    e.at(address, |e, base, offset| {
        if bytes != 0 {
            e.access_memory(load, base, offset, bytes as u16);
        }
    });
}

/// The same where it may leave out any of the bytes.
pub(super) fn may_access(e: &mut Effects, address: Address, load: bool, bytes: Option<u32>) {
    e.at(address, |e, base, offset| {
        if load {
            e.may_read_memory(base);
        } else {
            e.may_write_memory(base, offset, bytes.map(|bytes| bytes as u16));
        }
    });
}
