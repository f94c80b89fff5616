//! The accesses of PowerPC whose address is the sum of two registers, and those of strings.

use super::{Decoder, TEMP, cr};
use crate::machine::isa::build::{Build, bit, mask};
use crate::machine::isa::ir::Binary::And;
use crate::machine::isa::ir::Reg;

/// No processor clears a longer cache block with dcbz.
const LONGEST_BLOCK: u16 = 128;

impl Decoder {
    /// `code` is the extended opcode under primary opcode 31.
    pub(super) fn indexed(&mut self, code: u32) -> Option<()> {
        let d = self.d();
        // lswi and stswi have a count in place of an index.
        let count = if self.b().0 == 0 { 32 } else { self.b().0 };
        let string = (0..count.div_ceil(4)).map(|index| Reg((d.0 + index) % 32));
        self.add_to_base(TEMP, self.b().into());
        match code {
            _ if code % 32 == 23 && code / 32 < 24 => self.access(code / 32, TEMP.into(), 0)?,
            // lbarx; lharx, lhbrx; lwarx, eciwx, lwbrx
            52 => self.load_unknown(1),
            116 | 790 => self.load_unknown(2),
            20 | 310 | 534 => self.load_unknown(4),
            // stbcx., sthcx., stwcx.
            694 if bit(self.word, 0) => self.store_conditional(1),
            726 if bit(self.word, 0) => self.store_conditional(2),
            150 if bit(self.word, 0) => self.store_conditional(4),
            // ecowx, stwbrx, sthbrx
            438 | 662 | 918 => {
                self.export(d);
                self.write_memory(TEMP, 0, if code == 918 { 2 } else { 4 });
            }
            // lswx, lswi
            533 => {
                self.may_read_memory(TEMP);
                // It leaves as they are the registers past its count.
                for reg in (0..32).map(Reg) {
                    self.export(reg);
                    self.clobber(reg);
                }
            }
            597 => {
                self.read_memory(self.a_or_zero(), 0, count.into());
                string.for_each(|reg| self.clobber(reg));
            }
            // stswx, stswi
            661 => {
                (0..32).for_each(|number| self.export(Reg(number)));
                self.may_write_memory(TEMP, 0, None);
            }
            725 => {
                string.for_each(|reg| self.export(reg));
                self.write_memory(self.a_or_zero(), 0, count.into());
            }
            // The data cache: flushing, touching and locking, also for another address space.
            54 | 86 | 134 | 166 | 246 | 278 | 390 | 454 | 470 | 63 | 127 | 255 | 319 => {
                self.may_read_memory(TEMP);
            }
            // dcba, dcbz
            758 | 1014 => {
                self.align(LONGEST_BLOCK);
                self.may_write_memory(TEMP, 0, Some(LONGEST_BLOCK));
            }
            // Another address space, which may map the same memory: loads, then stores.
            31 | 95 | 287 | 607 => {
                self.clobber(TEMP);
                self.may_read_memory(TEMP);
                if code != 607 {
                    self.clobber(d);
                }
            }
            159 | 223 | 415 | 735 | 1023 => {
                self.export(d);
                self.clobber(TEMP);
                self.may_write_memory(TEMP, 0, None);
            }
            _ => self.indexed_vector(code)?,
        }
        Some(())
    }

    /// Those of floating-point and vector registers.
    fn indexed_vector(&mut self, code: u32) -> Option<()> {
        match code {
            // lvsl, lvsr
            6 | 38 => {}
            // lvebx, lvehx, lvewx, lvx and lvxl, and the stores that are 128 further
            7 | 39 | 71 | 103 | 359 | 135 | 167 | 199 | 231 | 487 => {
                let bytes = [1, 2, 4, 16][code as usize / 32 % 4];
                self.align(bytes);
                self.access_memory(!bit(code, 7), TEMP, 0, bytes);
            }
            // lxsibzx; lxsihzx; lfiwax, lfiwzx and words of VSX; lxvdsx, lxsdx; whole vectors
            781 => self.read_memory(TEMP, 0, 1),
            813 => self.read_memory(TEMP, 0, 2),
            855 | 887 | 12 | 76 | 364 | 524 => self.read_memory(TEMP, 0, 4),
            332 | 588 => self.read_memory(TEMP, 0, 8),
            268 | 780 | 812 | 844 | 876 => self.read_memory(TEMP, 0, 16),
            // lxvl, lxvll, and the streams dst and dstst
            269 | 301 | 342 | 374 => self.may_read_memory(self.a_or_zero()),
            // stxsibx; stxsihx; stfiwx, stxsiwx, stxsspx; stxsdx; whole vectors; stxvl, stxvll
            909 => self.write_memory(TEMP, 0, 1),
            941 => self.write_memory(TEMP, 0, 2),
            983 | 140 | 652 => self.write_memory(TEMP, 0, 4),
            716 => self.write_memory(TEMP, 0, 8),
            396 | 908 | 940 | 972 | 1004 => self.write_memory(TEMP, 0, 16),
            397 | 429 => self.may_write_memory(self.a_or_zero(), 0, Some(16)),
            _ => return None,
        }
        Some(())
    }

    fn load_unknown(&mut self, bytes: u16) {
        self.read_memory(TEMP, 0, bytes);
        self.clobber(self.d());
    }

    fn store_conditional(&mut self, bytes: u16) {
        self.export(self.d());
        self.may_write_memory(TEMP, 0, Some(bytes));
        self.clobber(cr(0));
    }

    fn align(&mut self, bytes: u16) {
        self.binary(TEMP, And, TEMP, mask(32) & !u64::from(bytes - 1));
    }
}
