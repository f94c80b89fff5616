//! The loads and stores of SPARC.

use super::{Decoder, TEMP};
use crate::machine::isa::build::{Build, bit, dest, signed, source};
use crate::machine::isa::ir::{Binary, Operand};

impl Decoder {
    pub(super) fn memory(&mut self) -> Option<()> {
        let (rd, op3) = (self.rd(), self.op3());
        let (to, from) = (dest(rd), source(rd));
        // casa and casxa have no index.
        if matches!(op3, 0x3c | 0x3e) {
            self.clobber_memory(self.first(), 0, Some(if op3 == 0x3c { 4 } else { 8 }));
            self.clobber(to);
            return Some(());
        }
        let (base, offset) = self.address();
        match op3 {
            0x00 | 0x08 => self.load(to, base, offset, 4),
            0x01 | 0x02 => self.load(to, base, offset, op3 as u8),
            0x09 | 0x0a => self.load_signed(to, base, offset, op3 as u8 - 8),
            0x03 if rd % 2 == 0 => {
                self.mov(TEMP, base);
                self.load(to, TEMP, offset, 4);
                self.load(dest(rd + 1), TEMP, offset + 4, 4);
            }
            0x04 => self.store(from, base, offset, 4),
            0x05 | 0x06 => self.store(from, base, offset, op3 as u8 - 4),
            0x07 if rd % 2 == 0 => {
                self.store(from, base, offset, 4);
                self.store(source(rd + 1), base, offset + 4, 4);
            }
            // ldx and stx have the low half second.
            0x0b => self.load(to, base, offset + 4, 4),
            0x0e => {
                self.clobber_memory(base, offset, Some(4));
                self.store(from, base, offset + 4, 4);
            }
            // ldstub, swap
            0x0d | 0x0f | 0x1d | 0x1f => {
                self.clobber_memory(base, offset, Some(if bit(op3, 1) { 4 } else { 1 }));
                self.clobber(to);
            }
            // An alternate space may be other memory, or the same in another byte order.
            0x10..=0x12 | 0x18..=0x1b => self.clobber(to),
            0x13 if rd % 2 == 0 => {
                self.clobber(to);
                self.clobber(dest(rd + 1));
            }
            0x14 | 0x24 | 0x34 | 0x35 => self.clobber_memory(base, offset, Some(4)),
            0x15 | 0x16 => self.clobber_memory(base, offset, Some(op3 as u16 - 0x14)),
            // These may write a whole block, or take the index for a mask.
            0x17 | 0x1e | 0x37 => self.clobber_memory(base, offset, None),
            // Floating-point and coprocessor loads, and prefetches.
            0x20..=0x23 | 0x2d | 0x30..=0x33 | 0x3d => {}
            // The stores of %fsr, and of quadruple and double precision.
            0x25 => self.clobber_memory(base, offset, Some(if rd == 0 { 4 } else { 8 })),
            0x26 | 0x36 => self.clobber_memory(base, offset, Some(16)),
            0x27 => self.clobber_memory(base, offset, Some(8)),
            _ => return None,
        }
        Some(())
    }

    fn address(&mut self) -> (Operand, i64) {
        match self.second(13) {
            Operand::Const(offset) => (self.first(), signed(offset as u32, 32)),
            Operand::Reg(_) => {
                self.combine(TEMP, Binary::Add);
                (TEMP.into(), 0)
            }
        }
    }
}
