//! The M-profile Vector Extension, as far as it reaches core registers and memory.
//!
//! It has the encodings of coprocessors 14 and 15. What it shares with Advanced SIMD changes only
//! vector registers. A VPT block and a tail-predicated loop switch off lanes, never whole
//! instructions, so the decoder needs no state for them: an access may leave out any
//! lane, and a base is written back whatever the predicate.

use super::super::build::{Build, bit, bits};
use super::coprocessor::{access, may_access};
use super::effects::{Effects, constant, reg};
use super::memory::Address;
use super::{PC, SP, fields};

const VECTOR_BYTES: u32 = 16;

/// Arithmetic, of which reductions, counters and a shift with carry write core registers.
pub(super) fn data(e: &mut Effects, word: u32) {
    let [rn, rd, coprocessor, rm] = fields(word);
    // The forms with a scalar operand.
    if bit(word, 6) && !matches!(rm, SP | PC) {
        e.export(reg(rm));
    }
    // Most results are inputs too.
    let mut write = |number| {
        e.export(e.read(number));
        e.clobber(reg(number));
    };
    match (bit(word, 23), bits(word, 22, 20), bits(word, 7, 4)) {
        // `vshlc`.
        (true, high, 0b1100)
            if word >> 28 == 14 && bit(high, 1) && rd & 1 == 0 && coprocessor == 15 =>
        {
            write(rm)
        }
        (true, _, low) if bit(low, 2) => {}
        // `vmaxv`, `vminv` and their relatives.
        (true, 6, _) if coprocessor == 15 && !bit(word, 5) => write(rd),
        // `vabav`.
        (true, 0..=2, _) if word & 0x0001_0121 == 0x0101 => write(rd),
        // The sums, in an even register. A long one has its top half in an odd register.
        (true, high, _) => {
            write(rd & !1);
            if !matches!(high << 1 | 1, SP | PC) {
                write(high << 1 | 1);
            }
        }
        // `vidup`, `vddup`, `viwdup` and `vdwdup`. With a size of 3 this is a comparison.
        (false, size, 0b0110 | 0b1110)
            if word >> 28 == 14 && coprocessor == 15 && bit(rn, 0) && size & 3 != 3 =>
        {
            write(rn & !1);
        }
        _ => {}
    }
}

/// Loads and stores, and the moves of two lanes.
pub(super) fn memory(e: &mut Effects, word: u32) -> Option<()> {
    let [rn, _, _, rt] = fields(word);
    let (load, size, count) = (bit(word, 20), bits(word, 8, 7), bits(word, 6, 0));
    let mode = |unit: u32| Address::encoded(word, constant(count * unit));
    let is_indexed = bit(word, 24) || bit(word, 21);
    match (word >> 28 == 15, bit(word, 12)) {
        // `vmov` of two lanes, which has no address.
        (false, false) if !is_indexed && !bit(word, 23) => {
            for number in [rt, rn] {
                if load { e.export(e.read(number)) } else { e.clobber(reg(number)) }
            }
        }
        // A vector of offsets from a base.
        (_, false) if !is_indexed => may_access(e, Address::offset(rn, constant(0)), load, None),
        // A vector of addresses.
        (true, true) if bit(word, 24) => e.access_anywhere(load),
        // `vld2`, `vld4`, `vst2` and `vst4`, each a part of a transfer of two or four vectors.
        (true, true) => {
            let bytes = VECTOR_BYTES * if bit(word, 0) { 4 } else { 2 };
            may_access(e, Address::encoded(word, constant(bytes)), load, Some(bytes));
        }
        _ if !is_indexed => return None,
        // `vldr` and `vstr` of a system register.
        (false, false) if size == 3 => access(e, mode(4), load, 4),
        _ if size == 3 => return None,
        // In the A and R profiles this is `ldc` or `stc` of the debug channel, with another offset.
        _ if word & 0x1040_ff00 == 0x5e00 => {
            let by_words = Address::encoded(word, constant(bits(word, 7, 0) * 4));
            may_access(e, Address { write_back: false, ..by_words }, load, Some(4));
            may_access(e, mode(1 << size), load, Some(VECTOR_BYTES));
            if by_words.write_back {
                e.other(rn, rn, rn);
            }
        }
        (false, true) => may_access(e, mode(1 << size), load, Some(VECTOR_BYTES)),
        // Bytes or halfwords in memory, and wider lanes.
        (_, false) => {
            let unit = 1 << bits(word, 19, 19);
            let address = Address { rn: rn & 7, ..mode(unit) };
            may_access(e, address, load, Some((VECTOR_BYTES >> size) * unit));
        }
    }
    Some(())
}
