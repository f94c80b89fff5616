//! The 16-bit instructions of RISC-V.

use super::{A0, A1, Decoder, RA, SP, T0, gather};
use crate::machine::isa::ZcdSpace;
use crate::machine::isa::build::{Build, bit, bits, dest, signed, source};
use crate::machine::isa::ir::Binary::{Add, And, Mul, Or, ShiftLeft, ShiftRight, Sub, Xor};

/// ra and s0 to s11, in the order of a register list.
const SAVED: [u32; 13] = [1, 8, 9, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27];

/// The register that the three bits from `low` up name.
fn short_register(half: u32, low: u32) -> u32 {
    8 + bits(half, low + 2, low)
}

/// The six-bit immediate of most instructions.
fn immediate(half: u32) -> u32 {
    gather(half, &[(12, 12, 5), (6, 2, 0)])
}

impl Decoder {
    pub(super) fn compressed(&mut self, half: u32) -> Option<()> {
        match half & 3 {
            0 => self.quadrant_0(half),
            1 => self.quadrant_1(half),
            _ => self.quadrant_2(half),
        }
    }

    fn quadrant_0(&mut self, half: u32) -> Option<()> {
        let (data, base) = (short_register(half, 2), short_register(half, 7));
        let word_offset = gather(half, &[(12, 10, 3), (6, 6, 2), (5, 5, 6)]);
        let double_offset = gather(half, &[(12, 10, 3), (6, 5, 6)]);
        match half >> 13 {
            0 => match gather(half, &[(12, 11, 4), (10, 7, 6), (6, 6, 2), (5, 5, 3)]) {
                0 => return None,
                offset => self.add_immediate(dest(data), SP, offset.into()),
            },
            4 => {
                let byte_offset = gather(half, &[(6, 6, 0), (5, 5, 1)]).into();
                let half_offset = byte_offset & 2;
                match (bits(half, 12, 10), bit(half, 6)) {
                    (0, _) => self.load(dest(data), source(base), byte_offset, 1),
                    (1, false) => self.load(dest(data), source(base), half_offset, 2),
                    (1, true) => self.load_signed(dest(data), source(base), half_offset, 2),
                    (2, _) => self.store(source(data), source(base), byte_offset, 1),
                    (3, false) => self.store(source(data), source(base), half_offset, 2),
                    _ => return None,
                }
            }
            funct3 => self.access(funct3, data, base, word_offset, double_offset)?,
        }
        Some(())
    }

    /// A load or a store, with the offsets that it has if it is of four and of eight bytes.
    fn access(&mut self, funct3: u32, data: u32, base: u32, word: u32, double: u32) -> Option<()> {
        let (word, double) = (word.into(), double.into());
        match (funct3, self.is_64()) {
            (1 | 5, _) if self.isa.zcd_space != ZcdSpace::Doubles => return None,
            (3, false) if self.isa.has_zclsd => self.load_integer(3, data, base, double)?,
            (7, false) if self.isa.has_zclsd => self.store_integer(3, data, base, double)?,
            (1, _) => self.read_memory(source(base), double, 8),
            (3, false) => self.read_memory(source(base), word, 4),
            (2, _) if data != 0 => self.load_integer(2, data, base, word)?,
            (3, true) if data != 0 => self.load_integer(3, data, base, double)?,
            (5, _) => self.write_memory(source(base), double, 8),
            (6, _) => self.store(source(data), source(base), word, 4),
            (7, false) => self.write_memory(source(base), word, 4),
            (7, true) => self.store(source(data), source(base), double, 8),
            _ => return None,
        }
        Some(())
    }

    fn quadrant_1(&mut self, half: u32) -> Option<()> {
        let rd = bits(half, 11, 7);
        let value = signed(immediate(half), 6);
        match half >> 13 {
            0 => self.add_immediate(dest(rd), rd, value),
            1 if self.is_64() && rd == 0 => return None,
            1 if self.is_64() => {
                self.add_immediate(dest(rd), rd, value);
                self.sign_extend(dest(rd), dest(rd), 32);
            }
            1 => self.short_jump(RA, half),
            2 => self.add_immediate(dest(rd), 0, value),
            // c.mop, among which are c.sspush and c.sspopchk.
            3 if value == 0 && rd == RA => self.store_anywhere(),
            3 if value == 0 && rd == T0 => self.load_anywhere(),
            3 if value == 0 => return (rd < 16 && rd % 2 == 1).then_some(()),
            3 if rd == SP => {
                let offset =
                    gather(half, &[(12, 12, 9), (6, 6, 4), (5, 5, 6), (4, 3, 7), (2, 2, 5)]);
                self.add_immediate(dest(SP), SP, signed(offset, 10));
            }
            3 => self.add_immediate(dest(rd), 0, value << 12),
            4 => self.short_arithmetic(half)?,
            5 => self.short_jump(0, half),
            funct3 => {
                let offset =
                    gather(half, &[(12, 12, 8), (11, 10, 3), (6, 5, 6), (4, 3, 1), (2, 2, 5)]);
                self.branch(funct3 & 1, short_register(half, 7), 0, signed(offset, 9))?;
            }
        }
        Some(())
    }

    fn short_jump(&mut self, link: u32, half: u32) {
        let offset = gather(half, &[(12, 12, 11), (11, 11, 4), (10, 9, 8), (8, 8, 10)])
            | gather(half, &[(7, 7, 6), (6, 6, 7), (5, 3, 1), (2, 2, 5)]);
        self.jump_and_link(link, self.relative(signed(offset, 12)).into());
    }

    fn short_arithmetic(&mut self, half: u32) -> Option<()> {
        let (rd, b) = (dest(short_register(half, 7)), source(short_register(half, 2)));
        let (value, width) = (immediate(half), self.isa.width);
        match (bits(half, 11, 10), bit(half, 12), bits(half, 6, 5)) {
            (0, ..) if value < width => self.binary(rd, ShiftRight, rd, u64::from(value)),
            (1, ..) if value < width => self.shift_right_signed(rd, rd, value, width),
            (2, ..) => self.binary(rd, And, rd, self.constant(signed(value, 6))),
            (3, false, op) => self.binary(rd, [Sub, Xor, Or, And][op as usize], rd, b),
            (3, true, op @ (0 | 1)) if self.is_64() => {
                self.binary(rd, [Sub, Add][op as usize], rd, b);
                self.sign_extend(rd, rd, 32);
            }
            (3, true, 2) => self.binary(rd, Mul, rd, b),
            (3, true, 3) => match bits(half, 4, 2) {
                0 => self.zero_extend(rd, rd, 8),
                1 => self.sign_extend(rd, rd, 8),
                2 => self.zero_extend(rd, rd, 16),
                3 => self.sign_extend(rd, rd, 16),
                4 if self.is_64() => self.zero_extend(rd, rd, 32),
                5 => self.binary(rd, Xor, rd, self.constant(-1)),
                _ => return None,
            },
            _ => return None,
        }
        Some(())
    }

    fn quadrant_2(&mut self, half: u32) -> Option<()> {
        let (rd, rs2) = (bits(half, 11, 7), bits(half, 6, 2));
        let has_push_pop = self.isa.zcd_space == ZcdSpace::PushPop;
        match half >> 13 {
            0 if immediate(half) >= self.isa.width => return None,
            0 => self.binary(dest(rd), ShiftLeft, source(rd), u64::from(immediate(half))),
            funct3 @ 1..=3 => {
                let word_offset = gather(half, &[(12, 12, 5), (6, 4, 2), (3, 2, 6)]);
                let double_offset = gather(half, &[(12, 12, 5), (6, 5, 3), (4, 2, 6)]);
                self.access(funct3, rd, SP, word_offset, double_offset)?;
            }
            4 => match (bit(half, 12), rd, rs2) {
                (false, 0, 0) => return None,
                (false, _, 0) => self.jump_register(0, rd, 0),
                (false, ..) => self.mov(dest(rd), source(rs2)),
                (true, 0, 0) => self.call_system(false),
                (true, _, 0) => self.jump_register(RA, rd, 0),
                (true, ..) => self.add(dest(rd), source(rd), source(rs2)),
            },
            5 if has_push_pop && bit(half, 12) => self.push_or_pop(half)?,
            5 if has_push_pop => self.move_pair(half)?,
            funct3 => {
                let word_offset = gather(half, &[(12, 9, 2), (8, 7, 6)]);
                let double_offset = gather(half, &[(12, 10, 3), (9, 7, 6)]);
                self.access(funct3, rs2, SP, word_offset, double_offset)?;
            }
        }
        Some(())
    }

    fn push_or_pop(&mut self, half: u32) -> Option<()> {
        let list = match bits(half, 7, 4) {
            0..4 => return None,
            15 => &SAVED[..],
            last => &SAVED[..last as usize - 3],
        };
        let bytes = self.word_bytes();
        let frame = (list.len() * usize::from(bytes)).next_multiple_of(16) as i64
            + i64::from(bits(half, 3, 2)) * 16;
        // The last register of the list lies just below the top of the frame.
        let slots = list.iter().rev().zip((1..).map(|slot| -slot * i64::from(bytes)));
        match bits(half, 11, 8) {
            0x8 => {
                slots.for_each(|(&reg, offset)| self.store(source(reg), source(SP), offset, bytes));
                self.add_immediate(dest(SP), SP, -frame);
            }
            kind @ (0xa | 0xc | 0xe) => {
                slots.for_each(|(&reg, at)| self.load(dest(reg), source(SP), frame + at, bytes));
                self.add_immediate(dest(SP), SP, frame);
                if kind == 0xc {
                    self.mov(dest(A0), 0);
                }
                if kind != 0xa {
                    self.jump_register(0, RA, 0);
                }
            }
            _ => return None,
        }
        Some(())
    }

    /// cm.mvsa01 and cm.mva01s. The table jumps beside them are refused.
    fn move_pair(&mut self, half: u32) -> Option<()> {
        let [first, second] = [7, 2].map(|low| SAVED[1 + bits(half, low + 2, low) as usize]);
        let moves = match (bits(half, 11, 10), bits(half, 6, 5)) {
            (3, 1) if first != second => [(first, A0), (second, A1)],
            (3, 3) => [(A0, first), (A1, second)],
            _ => return None,
        };
        for (to, from) in moves {
            self.mov(dest(to), source(from));
        }
        Some(())
    }
}
