//! Floating-point and vector instructions, as far as they reach integer registers, flags or memory.

use super::super::build::{Build, bit, bits};
use super::super::ir::Instruction;
use super::{FLAGS, destination, or_sp};

/// Floating-point and Advanced SIMD arithmetic.
pub(super) fn simd(i: &mut Instruction, word: u32) -> Option<()> {
    let (rd, opcode) = (destination(word, 0), bits(word, 18, 16));
    if word & 0xbfe0_ec00 == 0x0e00_2c00 {
        // `smov` and `umov`.
        i.clobber(rd);
    } else if bits(word, 30, 24) == 0x1e {
        match (bit(word, 21), bits(word, 15, 10)) {
            // Conversions and moves from an integer register, then to one.
            (false, _) | (true, 0) if matches!(opcode, 2 | 3 | 7) => {}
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
        (0x04, true, 5) if !bit(word, 23) => i.clobber(or_sp(word, 0)),
        (0x04, true, 5 | 14 | 15) => i.clobber(rd),
        // `lasta`, `lastb`, `clasta` and `clastb`.
        (0x05, true, 10 | 11) if bits(word, 19, 17) == 0 => i.clobber(rd),
        // Predicate counts, then whatever compares or makes a predicate.
        (0x25, true, 8..=11) => i.clobber(rd),
        (0x24 | 0x25, ..) | (0x45, true, 8 | 9) => i.clobber(FLAGS),
        (0xe4 | 0xe5, ..) => i.clobber_memory(or_sp(word, 5), 0, None),
        _ => {}
    }
}

/// The Scalable Matrix Extension, by whole groups too.
pub(super) fn matrix(i: &mut Instruction, word: u32) -> Option<()> {
    match word >> 24 {
        // Stores of tiles, and of several vectors.
        0xe0 | 0xe1 if bit(word, 21) => i.clobber_memory(or_sp(word, 5), 0, None),
        0xa0 | 0xa1 if bit(word, 21) && !bit(word, 23) => i.clobber_memory(or_sp(word, 5), 0, None),
        // `movt` from the lookup table.
        0xc0 if word & 0x00ff_8fe0 == 0x004c_03e0 => i.clobber(destination(word, 0)),
        0x80 | 0x81 | 0xa0 | 0xa1 | 0xc0 | 0xc1 | 0xe0 | 0xe1 => {}
        _ => return None,
    }
    Some(())
}
