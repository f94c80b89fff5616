//! Floating-point and vector instructions, as far as they reach integer registers, flags or memory.

use super::super::build::{Build, bit, bits};
use super::super::ir::{Binary, Instruction};
use super::{FIRST, FLAGS, destination, or_sp, source};

/// Floating-point and Advanced SIMD arithmetic.
pub(super) fn simd(i: &mut Instruction, word: u32) -> Option<()> {
    let (rd, opcode) = (destination(word, 0), bits(word, 18, 16));
    if word & 0xbfe0_ec00 == 0x0e00_2c00 {
        // `smov` and `umov`.
        i.clobber(rd);
    } else if word & 0xbfe0_ec00 == 0x0e00_0c00 {
        // `dup` and `ins` from an integer register.
        i.export(source(word, 5));
    } else if bits(word, 30, 24) == 0x1e {
        match (bit(word, 21), bits(word, 15, 10)) {
            // Conversions and moves from an integer register, then to one.
            (false, _) | (true, 0) if matches!(opcode, 2 | 3 | 7) => i.export(source(word, 5)),
            (false, _) | (true, 0) => {
                i.clobber(rd);
                if bits(word, 21, 16) == 0x3e {
                    // `fjcvtzs`.
                    i.clobber(FLAGS);
                }
            }
            _ if bit(word, 31) => return None,
            // `fcmp` and `fccmp`.
            (true, op) if op & 15 == 8 || op & 3 == 1 => i.clobber(FLAGS),
            _ => {}
        }
    } else if bit(word, 31) && word >> 24 != 0xce {
        return None;
    }
    Some(())
}

/// The Scalable Vector Extension, by whole groups: it may clobber more than an instruction does.
pub(super) fn scalable(i: &mut Instruction, word: u32) {
    let rd = destination(word, 0);
    match (word >> 24, bit(word, 21), bits(word, 15, 12)) {
        // `addvl` and `addpl`, then `rdvl` and the element counts.
        (0x04, true, 5) if !bit(word, 23) => {
            i.binary(or_sp(word, 0), Binary::Other, or_sp(word, 16), 0)
        }
        (0x04, true, 5) => i.clobber(rd),
        (0x04, true, 14 | 15) => update(i, word),
        // `index`, then `dup`, `insr` and `cpy`.
        (0x04, true, 4) => [5, 16].into_iter().for_each(|low| i.export(source(word, low))),
        (0x05, true, 3) if bits(word, 11, 10) == 2 => i.export(or_sp(word, 5)),
        (0x05, true, 10 | 11) if bits(word, 20, 16) == 8 => i.export(or_sp(word, 5)),
        // `lasta`, `lastb`, `clasta` and `clastb`.
        (0x05, true, 10 | 11) if bits(word, 19, 17) == 0 => update(i, word),
        // Predicate counts, then whatever compares or makes a predicate.
        (0x25, true, 8..=11) => update(i, word),
        (0x24 | 0x25, ..) | (0x45, true, 8 | 9) => i.clobber(FLAGS),
        (0x84 | 0x85 | 0xc4 | 0xc5, _, 8..) if !bit(word, 22) => {
            i.clobber(FIRST);
            i.may_read_memory(FIRST);
        }
        (0x84 | 0x85 | 0xa4 | 0xa5 | 0xc4 | 0xc5, ..) => i.may_read_memory(or_sp(word, 5)),
        // A vector of addresses, to which `stnt1` adds a register.
        (0xe4 | 0xe5, _, form @ (2 | 3 | 10 | 11)) if form < 4 || bit(word, 22) => {
            if form < 4 {
                i.export(source(word, 16));
            }
            i.clobber(FIRST);
            i.may_write_memory(FIRST, 0, None);
        }
        (0xe4 | 0xe5, ..) => i.may_write_memory(or_sp(word, 5), 0, None),
        _ => {}
    }
}

/// A result that may be computed from the old value of its register.
fn update(i: &mut Instruction, word: u32) {
    i.binary(destination(word, 0), Binary::Other, source(word, 0), 0);
}

/// The Scalable Matrix Extension, by whole groups too.
pub(super) fn matrix(i: &mut Instruction, word: u32) -> Option<()> {
    match word >> 24 {
        // Loads and stores of tiles, and of several vectors.
        0xe0 | 0xe1 | 0xa0 | 0xa1 if bit(word, 30) || !bit(word, 23) => {
            if bit(word, 21) {
                i.may_write_memory(or_sp(word, 5), 0, None)
            } else {
                i.may_read_memory(or_sp(word, 5))
            }
        }
        // `movt` from the lookup table, then to it.
        0xc0 if word & 0x00ff_8fe0 == 0x004c_03e0 => i.clobber(destination(word, 0)),
        0xc0 if word & 0x00ff_8fe0 == 0x004e_03e0 => i.export(source(word, 0)),
        0x80 | 0x81 | 0xa0 | 0xa1 | 0xc0 | 0xc1 => {}
        _ => return None,
    }
    Some(())
}
