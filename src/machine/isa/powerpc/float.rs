//! Floating-point and vector arithmetic, which changes little but fields of CR.

use super::{Decoder, cr};
use crate::machine::isa::build::{Build, bit, bits, signed};

/// The AltiVec instructions with two sources. For their low six bits 0, 2, ... 14, bit `n` is set
/// if the five bits above may be `n`. Those with 6 are the comparisons.
const VECTOR_OPERATIONS: [u32; 8] = [
    0x774f_777f,
    0xff77_ffff,
    0xff9f_ffff,
    0xff8f_ff8f,
    0x5700_33ff,
    0x0003_fff3,
    0x4403_7777,
    0x0a00_bfff,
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
            // fcmpu, fcmpo, mcrfs, ftdiv, ftsqrt
            (63, _, 0 | 32 | 64 | 128 | 160) => self.clobber(self.target_field()),
            // Moves, signs and FPSCR.
            (63, _, 8 | 38 | 40 | 70 | 72 | 134 | 136 | 264 | 583 | 711) => self.record(1),
            // Rounding and conversions.
            (63, _, 12 | 14 | 15 | 392 | 424 | 456 | 488 | 814 | 815 | 846) => self.record(1),
            (59, _, 846 | 974) | (63, _, 142 | 143 | 942 | 943 | 974) => self.record(1),
            _ => return None,
        }
        Some(())
    }

    /// Primary opcodes 57 and 61: the loads and stores of VSX that have an offset.
    pub(super) fn vector_access(&mut self) -> Option<()> {
        let (base, offset) = (self.a_or_zero(), signed(self.word, 16));
        match (self.word >> 26, bits(self.word, 2, 0)) {
            (61, form @ (1 | 5)) => self.access_memory(form == 1, base, offset & !15, 16),
            (opcode, 2 | 6) => self.access_memory(opcode == 57, base, offset & !3, 8),
            (opcode, 3 | 7) => self.access_memory(opcode == 57, base, offset & !3, 4),
            _ => return None,
        }
        Some(())
    }

    fn vector(&mut self) -> Option<()> {
        let low = bits(self.word, 5, 0);
        let code = bits(self.word, 10, 0);
        if matches!(low, 6 | 7) && bit(self.word, 10) {
            self.clobber(cr(6));
        }
        // maddld, then vclzlsbb and vctzlsbb, the extraction of a mask, and that of an element.
        let writes_integer = match code {
            1538 => self.a().0 < 2,
            1602 => self.a().0 >= 8,
            _ => low == 51 || low == 13 && code >= 1549,
        };
        if writes_integer {
            self.clobber(self.d());
        }
        let valid = match low {
            // vmuluwm, and the comparisons of doublewords and for inequality.
            _ if writes_integer || code == 137 => true,
            7 => matches!(code % 1024, 7 | 71 | 135 | 199 | 711 | 967),
            0..16 => {
                !bit(low, 0) && bit(VECTOR_OPERATIONS[low as usize / 2], bits(self.word, 10, 6))
            }
            // Three sources.
            _ => matches!(low, 32..=34 | 36..=44 | 46 | 47),
        };
        valid.then_some(())
    }
}
