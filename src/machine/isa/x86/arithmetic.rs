//! The additions, logic and shifts of x86, with the flags that they set.

use iced_x86::{Mnemonic, OpKind};

use super::{Decoder, FIRST, FLAGS, PART, SECOND};
use crate::machine::isa::build::Build;
use crate::machine::isa::ir::Binary::{
    Add, And, LeadingZeros, Or, ShiftLeft, ShiftRight, ShiftRightSigned, Sub, Xor,
};
use crate::machine::isa::ir::{Binary, Comparison, Condition, Operand, Relation};

impl Decoder {
    /// None, with nothing appended, for any other instruction.
    pub(super) fn compute(&mut self) -> Option<()> {
        let (raw, width) = (self.raw, self.width(0));
        let with_itself = raw.op0_kind() == OpKind::Register
            && raw.op1_kind() == OpKind::Register
            && raw.op0_register() == raw.op1_register();
        match raw.mnemonic() {
            Mnemonic::Xor | Mnemonic::Sub if with_itself => {
                self.write(0, 0.into());
                self.test_signed_result(FLAGS, width, 0);
            }
            Mnemonic::Cmp => {
                let (a, b) = self.read_two(0);
                self.compare(FLAGS, width, a, b);
            }
            Mnemonic::Sub => {
                let (a, b) = self.read_two(0);
                self.compare(FLAGS, width, a, b);
                let (a, b) = (self.unsigned(0, a, FIRST), self.unsigned(1, b, SECOND));
                self.result(Sub, a, b);
            }
            Mnemonic::Add => {
                let (a, b) = self.read_two(0);
                self.compare_as(Comparison::SumWithBorrowFlag, FLAGS, width, a, b);
                self.result(Add, a, b);
            }
            Mnemonic::Adc => {
                let (a, b) = self.read_two(0);
                self.add_with_carry(FIRST, a, b, FLAGS, Relation::Below);
                self.write(0, FIRST.into());
                self.test_result(FLAGS, width, self.written());
            }
            Mnemonic::Sbb => {
                let (a, b) = self.read_two(0);
                self.subtract_with_borrow(FIRST, a, b, FLAGS, Some(width));
                self.write(0, FIRST.into());
            }
            Mnemonic::Inc => self.step(Add, u64::MAX),
            Mnemonic::Dec => self.step(Sub, 1),
            Mnemonic::Neg => {
                let value = self.read(0, FIRST);
                self.compare(FLAGS, width, 0, value);
                self.result(Sub, 0.into(), value);
            }
            // It sets the flags as a comparison with 0 does.
            Mnemonic::Test if with_itself => {
                let value = self.read(0, FIRST);
                self.compare(FLAGS, width, value, 0);
            }
            Mnemonic::Test => {
                let (a, b) = self.read_two(0);
                self.binary(FIRST, And, a, b);
                self.test_signed_result(FLAGS, width, FIRST);
            }
            Mnemonic::And => self.logic(And),
            Mnemonic::Or => self.logic(Or),
            Mnemonic::Xor => self.logic(Xor),
            Mnemonic::Not => {
                let value = self.read(0, FIRST);
                self.result(Xor, value, u64::MAX.into());
            }
            Mnemonic::Andn => {
                let (a, b) = self.read_two(1);
                self.binary(FIRST, Xor, a, u64::MAX);
                self.result(And, FIRST.into(), b);
                self.test_signed_result(FLAGS, width, self.written());
            }
            Mnemonic::Blsr => {
                let value = self.read(1, FIRST);
                self.binary(SECOND, Sub, value, 1);
                self.result(And, value, SECOND.into());
                self.test_signed_result(FLAGS, width, self.written());
            }
            Mnemonic::Lzcnt => {
                let value = self.read(1, FIRST);
                self.result(LeadingZeros, value, u64::from(width).into());
                self.clobber(FLAGS);
            }
            Mnemonic::Bsr => self.highest_bit(),
            Mnemonic::Shl | Mnemonic::Sal => self.shift_with_flags(ShiftLeft),
            Mnemonic::Shr => self.shift_with_flags(ShiftRight),
            Mnemonic::Sar => self.shift_with_flags(ShiftRightSigned),
            Mnemonic::Shlx => _ = self.shift(ShiftLeft, 1),
            Mnemonic::Shrx => _ = self.shift(ShiftRight, 1),
            Mnemonic::Sarx => _ = self.shift(ShiftRightSigned, 1),
            Mnemonic::Rorx => self.rotate(1, false),
            Mnemonic::Rol | Mnemonic::Ror => {
                self.rotate(0, raw.mnemonic() == Mnemonic::Rol);
                self.clobber(FLAGS);
            }
            _ => return None,
        }
        Some(())
    }

    /// `inc` and `dec`, which keep the carry and set the other flags as `subtracted` would.
    fn step(&mut self, op: Binary, subtracted: u64) {
        let value = self.read(0, FIRST);
        self.compare_as(
            Comparison::DifferenceWithoutCarry,
            FLAGS,
            self.width(0),
            value,
            subtracted,
        );
        self.result(op, value, 1.into());
    }

    fn logic(&mut self, op: Binary) {
        let (a, b) = self.read_two(0);
        self.result(op, a, b);
        self.test_signed_result(FLAGS, self.width(0), self.written());
    }

    /// `bsr`, whose result for zero is not defined.
    fn highest_bit(&mut self) {
        let (value, width) = (self.read(1, FIRST), self.width(0));
        self.clobber(FLAGS);
        self.compare(SECOND, width, value, 0);
        self.out.condition = Condition::Flags(SECOND, Relation::NotEqual);
        self.out.then = self.apart(|this| {
            this.binary(FIRST, LeadingZeros, value, u64::from(width));
            this.result(Sub, u64::from(width - 1).into(), FIRST.into());
        });
        if let Operand::Reg(to) = self.written() {
            self.out.otherwise.binary(to, Binary::Other, to, 0);
        }
    }

    /// The low bits of operand `index` that are in `kept`.
    fn count(&mut self, index: u32, kept: u32) -> Operand {
        match self.read(index, SECOND) {
            Operand::Const(by) => Operand::Const(by & u64::from(kept)),
            by => {
                self.binary(SECOND, And, by, u64::from(kept));
                SECOND.into()
            }
        }
    }

    /// Shifts operand `first` by the one after it, and returns that count.
    fn shift(&mut self, op: Binary, first: u32) -> Operand {
        let width = self.width(0);
        let by = self.count(first + 1, width.max(32) - 1);
        let a = self.read(first, FIRST);
        match (op, by) {
            (ShiftRight, _) => {
                let a = self.unsigned(first, a, FIRST);
                self.result(op, a, by);
            }
            (ShiftRightSigned, Operand::Const(by)) => {
                self.shift_right_signed(FIRST, a, (by as u32).min(width - 1), width);
                self.write(0, FIRST.into());
            }
            (ShiftRightSigned, _) if width < 64 => {
                self.sign_extend(FIRST, a, width);
                self.result(op, FIRST.into(), by);
            }
            _ => self.result(op, a, by),
        }
        by
    }

    /// A shift by zero keeps the flags.
    fn shift_with_flags(&mut self, op: Binary) {
        match self.shift(op, 0) {
            Operand::Const(1..) => self.test_result(FLAGS, self.width(0), self.written()),
            _ => self.clobber(FLAGS),
        }
    }

    fn rotate(&mut self, first: u32, left: bool) {
        let width = self.width(0);
        let by = match self.count(first + 1, width - 1) {
            by if !left => by,
            Operand::Const(by) => Operand::Const(u64::from(width) - by),
            by => {
                self.binary(PART, Sub, u64::from(width), by);
                PART.into()
            }
        };
        let value = self.read_unsigned(first, FIRST);
        self.rotate_right(FIRST, value, by, width);
        self.write(0, FIRST.into());
    }
}
