//! Floating-point and vector arithmetic, which changes little but fields of CR.

use super::{Decoder, cr};
use crate::load::elf::isa::build::{Build, bit, bits};

/// The AltiVec instructions with two sources. For their low six bits 0, 2, ... 14, bit `n` is set
/// if the five bits above may be `n`. Those with 6 are the comparisons.
const VECTOR_OPERATIONS: [u32; 8] = [
    0x7747_7747,
    0x0077_7777,
    0x031f_7ff7,
    0xff8f_ff8f,
    0x5700_3333,
    0x0003_fff3,
    0x0003_7777,
    0x0000_bfff,
];

impl Decoder {
    /// Primary opcodes 4, 59, 60 and 63.
    pub(super) fn float_or_vector(&mut self) -> Option<()> {
        let word = self.word;
        match (word >> 26, bits(word, 5, 1), bits(word, 10, 1)) {
            (4, ..) => self.vector()?,
            // xsxexpdp and xsxsigdp
            (60, _, 694 | 695) if self.a().0 < 2 => self.clobber(self.d()),
            // A VSX comparison writes one of these.
            (60, ..) => {
                self.clobber(self.target_field());
                self.clobber(cr(6));
            }
            // Arithmetic.
            (_, 18 | 20..=22 | 24..=26 | 28..=31, _) | (63, 23, _) => self.record(1),
            // fcmpu, fcmpo, mcrfs
            (63, _, 0 | 32 | 64) => self.clobber(self.target_field()),
            // Moves, signs and FPSCR.
            (63, _, 8 | 38 | 40 | 70 | 72 | 134 | 136 | 264 | 583 | 711) => self.record(1),
            // Rounding and conversions.
            (63, _, 12 | 14 | 15 | 392 | 424 | 456 | 488 | 814 | 815 | 846) => self.record(1),
            _ => return None,
        }
        Some(())
    }

    fn vector(&mut self) -> Option<()> {
        let low = bits(self.word, 5, 0);
        if low == 6 && bit(self.word, 10) {
            self.clobber(cr(6));
        }
        let valid = match low {
            0..16 => {
                !bit(low, 0) && bit(VECTOR_OPERATIONS[low as usize / 2], bits(self.word, 10, 6))
            }
            // Three sources.
            _ => matches!(low, 32..=34 | 36..=44 | 46 | 47),
        };
        valid.then_some(())
    }
}
