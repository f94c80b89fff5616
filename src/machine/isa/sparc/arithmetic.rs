//! The SPARC instructions that compute, or that read and write state registers.

use super::{Decoder, ICC, OUTS, SECOND_TEMP, TBR, TEMP, Y, condition};
use crate::machine::isa::build::{Build, bit, bits, dest, mask, source};
use crate::machine::isa::ir::Binary::{
    Add, And, Divide, DivideSigned, Mul, MulHigh, MulHighSigned, Or, Other, ShiftLeft, ShiftRight,
    ShiftRightSigned, Sub, Xor,
};
use crate::machine::isa::ir::{Comparison, Condition, Op, Operand, Relation};

impl Decoder {
    pub(super) fn arithmetic(&mut self) -> Option<()> {
        let (word, to, a, b) = (self.word, dest(self.rd()), self.first(), self.second(13));
        let opf = bits(word, 13, 5);
        match self.op3() {
            0x19 | 0x1d => return None,
            op3 @ 0x00..0x10 => self.basic(op3),
            op3 @ 0x10..0x20 => self.with_flags(op3 - 0x10),
            // Tagged arithmetic, and mulscc.
            0x20..=0x24 => {
                self.binary(to, Other, a, b);
                [ICC, Y].into_iter().for_each(|reg| self.clobber(reg));
            }
            0x25..=0x27 => self.shift(),
            // rd %y, rd %pc
            0x28 if bits(word, 18, 14) == 0 => self.mov(to, Y),
            0x28 if bits(word, 18, 14) == 5 => self.mov(to, u64::from(self.pc)),
            // rd. With %g0, these are also stbar, membar and flushw.
            0x28..=0x2b => self.clobber(to),
            // MOVcc
            0x2c => {
                let on_icc = bit(word, 18) && bits(word, 12, 11) == 0;
                self.move_if(condition(bits(word, 17, 14), on_icc), self.second(11));
            }
            // MOVr
            0x2f if bits(word, 11, 10) != 0 => self.move_if(Condition::Other, self.second(10)),
            // sdivx, popc
            0x2d | 0x2e => self.binary(to, Other, a, b),
            // LEON's umac and smac
            0x3e | 0x3f => {
                self.binary(to, Other, a, b);
                self.clobber(Y);
            }
            // wr %y, wr %ccr
            0x30 if self.rd() == 0 => self.combine(Y, Xor),
            0x30 if self.rd() == 2 => self.clobber(ICC),
            // wr %psr can select another window.
            0x31 => self.clobber_registers(OUTS, ICC.0 + 1 - OUTS),
            // wrpr %pstate, %cwp and %gl
            0x32 if matches!(self.rd(), 6 | 9 | 16) => self.change_window(),
            // wr %tbr
            0x33 => self.combine(TBR, Xor),
            // Other writes of state registers.
            0x30 | 0x32 => [a, b].into_iter().for_each(|value| self.export(value)),
            // flush
            0x3b => {}
            0x34 if is_float_operation(opf) => {}
            // Floating-point comparisons, FMOVcc and FMOVr.
            0x35 if matches!(opf, 0x51..=0x53 | 0x55..=0x57) || matches!(opf % 64, 1..=3) => {}
            0x35 if opf < 0x100 && matches!(opf % 32, 5..=7) => {}
            // VIS: those that may write an integer register, and the rest. From 0x148 up come
            // the multiplications that write several windows.
            0x36 => match opf {
                _ if is_integer_vis(opf) => {
                    // Those that compute from integers, such as alignaddr.
                    if opf < 0x20 {
                        [a, source(word & 31)].into_iter().for_each(|value| self.export(value));
                    }
                    self.clobber(to);
                    self.clobber(ICC);
                }
                // movxtod, movwtos
                0x118 | 0x119 => self.export(source(word & 31)),
                0x000..0x148 => {}
                _ => return None,
            },
            // Fused multiply-add.
            0x37 => {}
            _ => return None,
        }
        Some(())
    }

    fn basic(&mut self, op3: u32) {
        let (to, a, b) = (dest(self.rd()), self.first(), self.second(13));
        match (op3, b) {
            (0, _) => self.combine(to, Add),
            (1, _) => self.binary(to, And, a, b),
            (2, _) => self.combine(to, Or),
            (3, _) => self.combine(to, Xor),
            (4, _) => self.binary(to, Sub, a, b),
            // andn, orn, xnor
            (5..=7, Operand::Const(value)) => {
                self.binary(to, [And, Or, Xor][op3 as usize - 5], a, value ^ mask(32));
            }
            (5..=7, _) => {
                self.binary(TEMP, Xor, b, mask(32));
                self.binary(to, [And, Or, Xor][op3 as usize - 5], a, TEMP);
            }
            (8, _) => self.add_with_carry(to, a, b, ICC, Relation::Below),
            (12, _) => self.subtract_with_borrow(to, a, b, ICC, None),
            (9, _) => self.binary(to, Mul, a, b),
            (10 | 11, _) => {
                self.binary(Y, if op3 == 10 { MulHigh } else { MulHighSigned }, a, b);
                self.binary(to, Mul, a, b);
            }
            (14 | 15, _) if !self.in_slot => self.divide(op3 == 15),
            _ => self.binary(to, Other, a, b),
        }
    }

    /// The form of a basic operation that sets icc.
    fn with_flags(&mut self, op3: u32) {
        let (to, a, b) = (dest(self.rd()), self.first(), self.second(13));
        match op3 {
            0 => self.compare_as(Comparison::SumWithBorrowFlag, ICC, 32, a, b),
            4 => self.compare(ICC, 32, a, b),
            12 => return self.subtract_with_borrow(to, a, b, ICC, Some(32)),
            14 | 15 => self.clobber(ICC),
            _ => {}
        }
        if self.rd() != 0 || !matches!(op3, 0 | 4) {
            self.basic(op3);
        }
        match op3 {
            // tst
            2 if a == 0.into() => self.test_signed_result(ICC, 32, b),
            2 if b == 0.into() => self.test_signed_result(ICC, 32, a),
            1..=3 | 5..=7 => self.test_signed_result(ICC, 32, to),
            8 | 10 | 11 => self.test_result(ICC, 32, to),
            _ => {}
        }
    }

    /// The dividend has its upper half in %y, and is described only if it fits in the lower.
    fn divide(&mut self, signed: bool) {
        let (to, a, b) = (dest(self.rd()), self.first(), self.second(13));
        let mut extension = Operand::Const(0);
        if signed {
            self.shift_right_signed(TEMP, a, 31, 32);
            extension = TEMP.into();
        }
        self.compare(TEMP, 32, Y, extension);
        self.out.condition = Condition::Flags(TEMP, Relation::Equal);
        self.out.then.binary(to, if signed { DivideSigned } else { Divide }, a, b);
        self.out.otherwise.binary(to, Other, a, b);
    }

    fn shift(&mut self) {
        let (to, a, wide) = (dest(self.rd()), self.first(), bit(self.word, 12));
        let count_bits = if wide { 6 } else { 5 };
        let by = match self.second(13) {
            Operand::Const(by) => Operand::Const(by & mask(count_bits)),
            by => {
                self.zero_extend(TEMP, by, count_bits);
                TEMP.into()
            }
        };
        match (self.op3(), wide, by) {
            (0x25, ..) => self.binary(to, ShiftLeft, a, by),
            (0x26 | 0x27, _, Operand::Const(0)) => self.mov(to, a),
            (0x26, false, _) => self.binary(to, ShiftRight, a, by),
            (0x27, false, Operand::Const(by)) => self.shift_right_signed(to, a, by as u32, 32),
            (0x27, false, _) => self.binary(to, ShiftRightSigned, a, by),
            _ => self.binary(to, Other, a, by),
        }
    }

    fn move_if(&mut self, condition: Condition, from: Operand) {
        let to = dest(self.rd());
        if self.in_slot && condition == Condition::Other {
            self.binary(to, Other, to, from);
        } else if self.in_slot {
            // Flips the bits that differ, under a mask that is all ones if the condition holds.
            self.op(Op::Holds { to: TEMP, condition });
            self.sign_extend(TEMP, TEMP, 1);
            self.binary(SECOND_TEMP, Xor, to, from);
            self.binary(TEMP, And, TEMP, SECOND_TEMP);
            self.binary(to, Xor, to, TEMP);
        } else {
            self.out.condition = condition;
            self.out.then.mov(to, from);
        }
    }
}

fn is_integer_vis(opf: u32) -> bool {
    matches!(opf, 0x000..=0x030 | 0x110..0x118 | 0x120..0x130)
        || matches!(opf, 0x034 | 0x03c | 0x03f | 0x041 | 0x043 | 0x045 | 0x047 | 0x04a)
}

fn is_float_operation(opf: u32) -> bool {
    match opf {
        // Moves, square roots and arithmetic, in three precisions.
        0x00..0x0c | 0x28..0x2c | 0x40..0x50 => opf & 3 != 0,
        // Widening products and conversions.
        0x69 | 0x6e | 0x81..=0x84 | 0x88 | 0x8c => true,
        _ => matches!(opf, 0xc4 | 0xc6..=0xc9 | 0xcb..=0xce | 0xd1..=0xd3),
    }
}
