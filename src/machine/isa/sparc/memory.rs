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
            let bytes = if op3 == 0x3c { 4 } else { 8 };
            self.read_memory(self.first(), 0, bytes);
            self.export(from);
            self.may_write_memory(self.first(), 0, Some(bytes));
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
            0x0b => {
                self.read_memory(base, offset, 4);
                self.load(to, base, offset + 4, 4);
            }
            0x0e => {
                self.write_memory(base, offset, 4);
                self.store(from, base, offset + 4, 4);
            }
            // ldstub, swap
            0x0d | 0x0f => {
                let bytes = if bit(op3, 1) { 4 } else { 1 };
                self.read_memory(base, offset, bytes);
                self.export(from);
                self.write_memory(base, offset, bytes);
                self.clobber(to);
            }
            // An alternate space may be other memory, or the same in another byte order.
            0x1d | 0x1f => {
                self.may_read_memory(base);
                self.export(from);
                self.may_write_memory(base, offset, Some(if bit(op3, 1) { 4 } else { 1 }));
                self.clobber(to);
            }
            0x10..=0x12 | 0x18..=0x1b => {
                self.may_read_memory(base);
                self.clobber(to);
            }
            0x13 if rd % 2 == 0 => {
                self.may_read_memory(base);
                self.clobber(to);
                self.clobber(dest(rd + 1));
            }
            0x14..=0x16 => {
                self.export(from);
                self.may_write_memory(base, offset, Some([4, 1, 2][op3 as usize - 0x14]));
            }
            // These may write a whole block, or take the index for a mask.
            0x17 | 0x1e => {
                [from, source(rd | 1)].into_iter().for_each(|value| self.export(value));
                self.may_write_memory(base, offset, None);
            }
            0x37 => self.may_write_memory(base, offset, None),
            // Floating point: single precision, %fsr, quadruple and double precision.
            0x20..=0x27 => {
                let bytes = [4, if rd == 0 { 4 } else { 8 }, 16, 8][op3 as usize % 4];
                if op3 == 0x26 {
                    // On V8 this stores one entry of the queue of exceptions.
                    self.may_write_memory(base, offset, Some(bytes));
                } else {
                    self.access_memory(op3 < 0x24, base, offset, bytes);
                }
            }
            // The same in an alternate space, or for a coprocessor, and prefetches.
            0x2d | 0x30..=0x33 | 0x3d => self.may_read_memory(base),
            0x34 | 0x35 => self.may_write_memory(base, offset, Some(4)),
            0x36 => self.may_write_memory(base, offset, Some(16)),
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
