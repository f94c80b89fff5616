//! The SPARC instructions that compute, or that read and write state registers.

use super::{Decoder, ICC, OUTS, TBR, TEMP, condition};
use crate::machine::isa::build::{Build, bit, bits, dest, mask};
use crate::machine::isa::ir::Binary::{Add, And, Mul, Or, Other, ShiftLeft, ShiftRight, Sub, Xor};
use crate::machine::isa::ir::{Condition, Operand};

impl Decoder {
    pub(super) fn arithmetic(&mut self) -> Option<()> {
        let (word, to, a, b) = (self.word, dest(self.rd()), self.first(), self.second(13));
        let opf = bits(word, 13, 5);
        match self.op3() {
            // subcc
            0x14 => {
                self.compare(ICC, 32, a, b);
                if self.rd() != 0 {
                    self.binary(to, Sub, a, b);
                }
            }
            0x19 | 0x1d => return None,
            op3 @ 0x00..0x10 => self.basic(op3),
            op3 @ 0x10..0x20 => {
                self.basic(op3 - 0x10);
                self.clobber(ICC);
            }
            // Tagged arithmetic, and mulscc.
            0x20..=0x24 => {
                self.binary(to, Other, a, b);
                self.clobber(ICC);
            }
            0x25..=0x27 => self.shift(),
            // rd %pc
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
            // sdivx, popc, and LEON's umac and smac
            0x2d | 0x2e | 0x3e | 0x3f => self.binary(to, Other, a, b),
            // wr %ccr
            0x30 if self.rd() == 2 => self.clobber(ICC),
            // wr %psr can select another window.
            0x31 => self.clobber_registers(OUTS, ICC.0 + 1 - OUTS),
            // wrpr %pstate, %cwp and %gl
            0x32 if matches!(self.rd(), 6 | 9 | 16) => self.change_window(),
            // wr %tbr
            0x33 => self.combine(TBR, Xor),
            // Other writes of state registers, and flush.
            0x30 | 0x32 | 0x3b => {}
            0x34 if is_float_operation(opf) => {}
            // Floating-point comparisons, FMOVcc and FMOVr.
            0x35 if matches!(opf, 0x51..=0x53 | 0x55..=0x57) || matches!(opf % 64, 1..=3) => {}
            0x35 if opf < 0x100 && matches!(opf % 32, 5..=7) => {}
            // VIS: those that may write an integer register, and the rest. From 0x148 up come
            // the multiplications that write several windows.
            0x36 => match opf {
                _ if is_integer_vis(opf) => {
                    self.clobber(to);
                    self.clobber(ICC);
                }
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
            (9..=11, _) => self.binary(to, Mul, a, b),
            _ => self.binary(to, Other, a, b),
        }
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
            _ => self.binary(to, Other, a, by),
        }
    }

    fn move_if(&mut self, condition: Condition, from: Operand) {
        let to = dest(self.rd());
        if self.in_slot {
            self.binary(to, Other, to, from);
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
