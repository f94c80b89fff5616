//! RISC-V's loads, stores and atomic operations on integer registers.

use super::{Decoder, TEMP};
use crate::machine::isa::build::{Build, bits, dest, source};

impl Decoder {
    pub(super) fn load_integer(
        &mut self,
        funct3: u32,
        rd: u32,
        rs1: u32,
        offset: i64,
    ) -> Option<()> {
        let bytes = 1 << (funct3 & 3);
        let narrow = bytes < self.word_bytes();
        match funct3 {
            0..4 if narrow => self.load_signed(dest(rd), source(rs1), offset, bytes),
            0..4 if bytes == self.word_bytes() => self.load(dest(rd), source(rs1), offset, bytes),
            // Zilsd. The base may be one of the pair.
            3 => {
                self.mov(TEMP, source(rs1));
                for (number, offset) in pair(rd)?.into_iter().zip([offset, offset + 4]) {
                    self.load(dest(number), TEMP, offset, 4);
                }
            }
            4.. if narrow => self.load(dest(rd), source(rs1), offset, bytes),
            _ => return None,
        }
        Some(())
    }

    pub(super) fn store_integer(
        &mut self,
        funct3: u32,
        rs2: u32,
        rs1: u32,
        offset: i64,
    ) -> Option<()> {
        match funct3 {
            3 if !self.is_64() => {
                for (number, offset) in pair(rs2)?.into_iter().zip([offset, offset + 4]) {
                    self.store(source(number), source(rs1), offset, 4);
                }
            }
            0..4 => self.store(source(rs2), source(rs1), offset, 1 << funct3),
            _ => return None,
        }
        Some(())
    }

    pub(super) fn atomic(&mut self, word: u32) -> Option<()> {
        let [rd, rs1, rs2] = [7, 15, 20].map(|low| bits(word, low + 4, low));
        let size = bits(word, 14, 12);
        let (bytes, word_bytes) = (1 << size, u16::from(self.word_bytes()));
        match (word >> 27, bytes) {
            // amocas on a pair of registers
            (5, _) if bytes == 2 * word_bytes => {
                self.read_memory(source(rs1), 0, bytes);
                [rs2, rs2 | 1].into_iter().for_each(|number| self.export(source(number)));
                self.may_write_memory(source(rs1), 0, Some(bytes));
                return self.clobber_pair(rd);
            }
            _ if bytes > word_bytes => return None,
            // lr, then the loads and stores of Zalasr
            (2, 4..) | (6, _) if rs2 == 0 => self.read_memory(source(rs1), 0, bytes),
            (7, _) if rd == 0 => return self.store_integer(size, rs2, rs1, 0),
            // sc, then amocas
            (operation @ 3, 4..) | (operation @ 5, _) => {
                if operation == 5 {
                    self.read_memory(source(rs1), 0, bytes);
                }
                self.export(source(rs2));
                self.may_write_memory(source(rs1), 0, Some(bytes));
            }
            // ssamoswap, then the operations that Zabha has for any size
            (9, 4..) | (0 | 1 | 4 | 8 | 12 | 16 | 20 | 24 | 28, _) => {
                self.read_memory(source(rs1), 0, bytes);
                self.export(source(rs2));
                self.write_memory(source(rs1), 0, bytes);
            }
            _ => return None,
        }
        self.clobber(dest(rd));
        Some(())
    }

    pub(super) fn clobber_pair(&mut self, first: u32) -> Option<()> {
        pair(first)?.into_iter().for_each(|number| self.clobber(dest(number)));
        Some(())
    }
}

/// The registers that hold a value of twice their width. Both halves of the pair at 0 are zero.
fn pair(first: u32) -> Option<[u32; 2]> {
    match first {
        0 => Some([0, 0]),
        _ => first.is_multiple_of(2).then_some([first, first + 1]),
    }
}
