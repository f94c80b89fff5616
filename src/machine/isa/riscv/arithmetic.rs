//! The integer operations of RISC-V.

use super::{Decoder, SPARE, TEMP};
use crate::machine::isa::build::{Build, bits, dest, signed, source};
use crate::machine::isa::ir::Binary::{
    And, Divide, DivideSigned, LeadingZeros, Mul, MulHigh, MulHighSigned, Or, Other, Remainder,
    RemainderSigned, ShiftLeft, ShiftRight, ShiftRightSigned, Sub, Xor,
};
use crate::machine::isa::ir::{Binary, Operand, Reg, Relation};

/// By the low bits of `funct3`.
const DIVISIONS: [Binary; 4] = [DivideSigned, Divide, RemainderSigned, Remainder];

/// The destination, the two sources and `funct3`.
fn fields(word: u32) -> (Reg, Operand, Operand, u32) {
    let [rd, rs1, rs2] = [7, 15, 20].map(|low| bits(word, low + 4, low));
    (dest(rd), source(rs1), source(rs2), bits(word, 14, 12))
}

impl Decoder {
    pub(super) fn with_immediate(&mut self, word: u32) -> Option<()> {
        let (to, a, _, funct3) = fields(word);
        let b = self.constant(signed(word >> 20, 12));
        match funct3 {
            0 => self.add(to, a, b.into()),
            2 | 3 => self.set_if_less(to, a, b.into(), funct3 == 2),
            // prefetch.r, prefetch.w
            6 if bits(word, 11, 7) == 0 && matches!(b & 31, 1 | 3) => self.may_read_memory(a),
            4 => self.binary(to, Xor, a, b),
            6 => self.binary(to, Or, a, b),
            7 => self.binary(to, And, a, b),
            _ => return self.shift_or_unary(word),
        }
        Some(())
    }

    fn shift_or_unary(&mut self, word: u32) -> Option<()> {
        let (to, a, _, funct3) = fields(word);
        let (by, width) = (bits(word, 25, 20), self.isa.width);
        if by >= width {
            return None;
        }
        match (funct3, word >> 26, by) {
            (1, 0x00, _) => self.binary(to, ShiftLeft, a, u64::from(by)),
            (5, 0x00, _) => self.binary(to, ShiftRight, a, u64::from(by)),
            (5, 0x10, _) => self.shift_right_signed(to, a, by, width),
            // bseti, bclri, binvi, bexti
            (1, 0x0a, _) => self.binary(to, Or, a, 1 << by),
            (1, 0x12, _) => self.binary(to, And, a, self.constant(!(1 << by))),
            (1, 0x1a, _) => self.binary(to, Xor, a, 1 << by),
            (5, 0x12, _) => {
                self.binary(to, ShiftRight, a, u64::from(by));
                self.zero_extend(to, to, 1);
            }
            (1, 0x18, 4) => self.sign_extend(to, a, 8),
            (1, 0x18, 5) => self.sign_extend(to, a, 16),
            (1, 0x18, 0) => self.binary(to, LeadingZeros, a, u64::from(width)),
            (5, 0x18, _) => self.rotate_right(to, a, u64::from(by).into(), width),
            // ctz, cpop; orc.b; rev8
            (1, 0x18, 1 | 2) | (5, 0x0a, 7) => self.binary(to, Other, a, 0),
            (5, 0x1a, _) if by == width - 8 => self.binary(to, Other, a, 0),
            // Cryptography: brev8, hashes, zip and unzip, and the key schedule of AES.
            (5, 0x1a, 7) | (1, 0x04, 0..=3 | 8 | 9) => self.binary(to, Other, a, 0),
            (1 | 5, 0x02, 15) if !self.is_64() => self.binary(to, Other, a, 0),
            (1, 0x04, 4..=7) | (1, 0x0c, 0 | 16..=26) if self.is_64() => {
                self.binary(to, Other, a, 0)
            }
            _ => return None,
        }
        Some(())
    }

    pub(super) fn with_register(&mut self, word: u32) -> Option<()> {
        let (to, a, b, funct3) = fields(word);
        let zero = Operand::Const(0);
        match (word >> 25, funct3) {
            (0x00, 0) => self.add(to, a, b),
            (0x20, 0) => self.binary(to, Sub, a, b),
            (0x00, 1) => self.shift(to, ShiftLeft, a, b, self.isa.width),
            (0x00, 5) => self.shift(to, ShiftRight, a, b, self.isa.width),
            (0x20, 5) => self.shift(to, ShiftRightSigned, a, b, self.isa.width),
            (0x00, 2 | 3) => self.set_if_less(to, a, b, funct3 == 2),
            (0x00, 4) => self.binary(to, Xor, a, b),
            (0x00, 6) => self.binary(to, Or, a, b),
            (0x00, 7) => self.binary(to, And, a, b),
            (0x01, 0) => self.binary(to, Mul, a, b),
            (0x01, 1) => self.binary(to, MulHighSigned, a, b),
            (0x01, 3) => self.binary(to, MulHigh, a, b),
            (0x01, 4..) => self.binary(to, DIVISIONS[funct3 as usize - 4], a, b),
            // xnor, orn, andn
            (0x20, 4) => self.with_inverted(to, Xor, a, b),
            (0x20, 6) => self.with_inverted(to, Or, a, b),
            (0x20, 7) => self.with_inverted(to, And, a, b),
            (0x30, 1 | 5) => self.rotate(to, a, b, funct3 == 1, self.isa.width),
            // bset, binv, bclr, bext
            (funct7 @ (0x14 | 0x34 | 0x24), 1) => {
                self.shift(TEMP, ShiftLeft, Operand::Const(1), b, self.isa.width);
                match funct7 {
                    0x14 => self.binary(to, Or, a, TEMP),
                    0x34 => self.binary(to, Xor, a, TEMP),
                    _ => self.with_inverted(to, And, a, TEMP.into()),
                }
            }
            (0x24, 5) => {
                self.shift(to, ShiftRight, a, b, self.isa.width);
                self.zero_extend(to, to, 1);
            }
            (0x10, 2 | 4 | 6) => self.shift_and_add(to, a, funct3 / 2, b),
            (0x04, 4) if !self.is_64() && b == zero => self.zero_extend(to, a, 16),
            // min, max, minu, maxu
            (0x05, 4) => self.select(to, (a, Relation::Less, b), a, b),
            (0x05, 6) => self.select(to, (a, Relation::Greater, b), a, b),
            (0x05, 5) => self.select(to, (a, Relation::Below, b), a, b),
            (0x05, 7) => self.select(to, (a, Relation::Above, b), a, b),
            // czero.eqz, czero.nez
            (0x07, 5) => self.select(to, (b, Relation::Equal, zero), zero, a),
            (0x07, 7) => self.select(to, (b, Relation::NotEqual, zero), zero, a),
            // mulhsu; clmul
            (0x01, 2) | (0x05, 1..=3) => self.binary(to, Other, a, b),
            // pack, packh, xperm4, xperm8
            (0x04, 4 | 7) | (0x14, 2 | 4) => self.binary(to, Other, a, b),
            (funct7, 0) if self.is_cipher_step(funct7) => self.binary(to, Other, a, b),
            _ => return None,
        }
        Some(())
    }

    /// Whether it is a step of SM4, AES or SHA-512. Some have a byte's number in the top two bits.
    fn is_cipher_step(&self, funct7: u32) -> bool {
        match (funct7 & 0x1f, funct7) {
            (0x18 | 0x1a, _) => true,
            (_, 0x19 | 0x1b | 0x1d | 0x1f | 0x3f) => self.is_64(),
            (0x11 | 0x13 | 0x15 | 0x17, _) | (_, 0x28..=0x2b | 0x2e | 0x2f) => !self.is_64(),
            _ => false,
        }
    }

    pub(super) fn word_with_immediate(&mut self, word: u32) -> Option<()> {
        let (to, a, _, funct3) = fields(word);
        let by = bits(word, 24, 20);
        match (funct3, word >> 25, by) {
            (0, ..) => self.add(to, a, self.constant(signed(word >> 20, 12)).into()),
            (1, 0x00, _) => self.binary(to, ShiftLeft, a, u64::from(by)),
            (5, 0x00, _) => {
                self.zero_extend(to, a, 32);
                self.binary(to, ShiftRight, to, u64::from(by));
            }
            (5, 0x20, _) => self.shift_right_signed(to, a, by, 32),
            // slli.uw
            (1, 0x04 | 0x05, _) => {
                self.zero_extend(to, a, 32);
                self.binary(to, ShiftLeft, to, u64::from(bits(word, 25, 20)));
                return Some(());
            }
            (1, 0x30, 0) => self.binary(to, LeadingZeros, a, 32),
            // ctzw, cpopw
            (1, 0x30, 1 | 2) => self.binary(to, Other, a, 0),
            (5, 0x30, _) => {
                self.zero_extend(SPARE, a, 32);
                self.rotate_right(to, SPARE.into(), u64::from(by).into(), 32);
            }
            _ => return None,
        }
        self.sign_extend(to, to, 32);
        Some(())
    }

    pub(super) fn word_with_register(&mut self, word: u32) -> Option<()> {
        let (to, a, b, funct3) = fields(word);
        match (word >> 25, funct3) {
            (0x00, 0) => self.add(to, a, b),
            (0x20, 0) => self.binary(to, Sub, a, b),
            (0x01, 0) => self.binary(to, Mul, a, b),
            (0x00, 1) => self.shift(to, ShiftLeft, a, b, 32),
            // add.uw, shNadd.uw
            (0x04, 0) | (0x10, 2 | 4 | 6) => {
                self.zero_extend(TEMP, a, 32);
                self.shift_and_add(to, TEMP.into(), funct3 / 2, b);
                return Some(());
            }
            (0x04, 4) if b == Operand::Const(0) => self.zero_extend(to, a, 16),
            (0x00, 5) => {
                self.zero_extend(SPARE, a, 32);
                self.shift(to, ShiftRight, SPARE.into(), b, 32);
            }
            (0x20, 5) => {
                self.sign_extend(SPARE, a, 32);
                self.shift(to, ShiftRightSigned, SPARE.into(), b, 32);
            }
            (0x01, 4..) => {
                self.widen(TEMP, a, 32, funct3 & 1 == 0);
                self.widen(SPARE, b, 32, funct3 & 1 == 0);
                self.binary(to, DIVISIONS[funct3 as usize - 4], TEMP, SPARE);
            }
            (0x30, 1 | 5) => {
                self.zero_extend(SPARE, a, 32);
                self.rotate(to, SPARE.into(), b, funct3 == 1, 32);
            }
            // packw
            (0x04, 4) => self.binary(to, Other, a, b),
            _ => return None,
        }
        self.sign_extend(to, to, 32);
        Some(())
    }

    fn shift(&mut self, to: Reg, op: Binary, a: Operand, by: Operand, width: u32) {
        self.zero_extend(TEMP, by, width.ilog2());
        self.binary(to, op, a, TEMP);
    }

    fn shift_and_add(&mut self, to: Reg, a: Operand, by: u32, b: Operand) {
        if by == 0 {
            return self.add(to, a, b);
        }
        self.binary(TEMP, ShiftLeft, a, u64::from(by));
        self.add(to, TEMP.into(), b);
    }

    fn rotate(&mut self, to: Reg, a: Operand, mut by: Operand, left: bool, width: u32) {
        if left {
            self.binary(TEMP, Sub, 0, by);
            by = TEMP.into();
        }
        self.zero_extend(TEMP, by, width.ilog2());
        self.rotate_right(to, a, TEMP.into(), width);
    }

    fn with_inverted(&mut self, to: Reg, op: Binary, a: Operand, b: Operand) {
        self.binary(TEMP, Xor, b, self.constant(-1));
        self.binary(to, op, a, TEMP);
    }

    fn set_if_less(&mut self, to: Reg, a: Operand, b: Operand, signed: bool) {
        let relation = if signed { Relation::Less } else { Relation::Below };
        self.select(to, (a, relation, b), Operand::Const(1), Operand::Const(0));
    }

    fn select(&mut self, to: Reg, test: (Operand, Relation, Operand), yes: Operand, no: Operand) {
        let condition = self.test(test.0, test.1, test.2);
        self.out.select(condition, to, yes, no);
    }
}
