//! The x86 instructions whose results are described exactly.

use iced_x86::{Code, ConditionCode, Mnemonic, OpKind, Register};

use super::operands::{Address, general};
use super::{Decoder, FIRST, FLAGS, RAX, RBP, RSP, SECOND};
use crate::machine::isa::build::Build;
use crate::machine::isa::ir::Binary::{Add, And, Mul, Or, ShiftLeft, ShiftRight, Sub, Xor};
use crate::machine::isa::ir::{Binary, Operand};

impl Decoder {
    /// None, with nothing appended, for any other instruction.
    pub(super) fn integer(&mut self) -> Option<()> {
        if !self.has_integer_operands() {
            return None;
        }
        self.transfer_data().or_else(|| self.compute())
    }

    fn transfer_data(&mut self) -> Option<()> {
        let raw = self.raw;
        let stack_bytes = || raw.stack_pointer_increment().unsigned_abs() as u8;
        match raw.mnemonic() {
            Mnemonic::Nop | Mnemonic::Endbr64 => {}
            Mnemonic::Mov => {
                let value = self.read(1, FIRST);
                self.write(0, value);
            }
            Mnemonic::Movzx => {
                let value = self.read_unsigned(1, FIRST);
                self.write(0, value);
            }
            Mnemonic::Movsx | Mnemonic::Movsxd => {
                let value = self.read(1, FIRST);
                self.result(Binary::SignExtend, value, u64::from(self.width(1)).into());
            }
            Mnemonic::Cdqe => self.sign_extend(RAX, RAX, 32),
            Mnemonic::Cwde => {
                self.sign_extend(RAX, RAX, 16);
                self.zero_extend(RAX, RAX, 32);
            }
            Mnemonic::Lea => {
                let mut address = Address::from(&raw);
                address.segment = Register::None;
                match self.address(address) {
                    (base, 0) => self.write(0, base),
                    (base, offset) => self.result(Add, base, (offset as u64).into()),
                }
            }
            Mnemonic::Xchg => {
                self.copy(0, FIRST);
                self.copy(1, SECOND);
                // Memory is the first operand, so its address is still the old one.
                self.write(0, SECOND.into());
                self.write(1, FIRST.into());
            }
            Mnemonic::Push => {
                let value = self.read(0, FIRST);
                self.push(value, stack_bytes());
            }
            Mnemonic::Pop => {
                self.pop(FIRST, stack_bytes(), stack_bytes().into());
                self.write(0, FIRST.into());
            }
            Mnemonic::Leave if raw.code() == Code::Leaveq => {
                self.mov(RSP, RBP);
                self.pop(RBP, 8, 8);
            }
            _ if raw.condition_code() == ConditionCode::None => return None,
            // setcc
            _ if raw.op_count() == 1 => {
                self.clobber(FIRST);
                self.result(And, FIRST.into(), 1.into());
            }
            _ if raw.op_count() == 2 => self.conditional_move(),
            _ => return None,
        }
        Some(())
    }

    fn conditional_move(&mut self) {
        let value = self.read(1, FIRST);
        // The upper half is cleared whether the condition holds or not.
        if let (32, Some(to)) = (self.width(0), general(self.raw.op0_register())) {
            self.out.otherwise.zero_extend(to, to, 32);
        }
        let unconditional = self.out.ops.len();
        self.write(0, value);
        self.out.then = self.out.ops.drain(unconditional..).collect();
        self.out.condition = self.condition();
    }

    fn compute(&mut self) -> Option<()> {
        let raw = self.raw;
        let with_itself = raw.op0_kind() == OpKind::Register
            && raw.op1_kind() == OpKind::Register
            && raw.op0_register() == raw.op1_register();
        match raw.mnemonic() {
            Mnemonic::Xor | Mnemonic::Sub if with_itself => self.write(0, 0.into()),
            Mnemonic::Cmp | Mnemonic::Sub => {
                let (a, b) = (self.read_unsigned(0, FIRST), self.read_unsigned(1, SECOND));
                self.compare(FLAGS, 64, a, b);
                if raw.mnemonic() == Mnemonic::Sub {
                    self.result(Sub, a, b);
                }
                return Some(());
            }
            // It sets the flags as a comparison with 0 does.
            Mnemonic::Test if with_itself => {
                let value = self.read_unsigned(0, FIRST);
                self.compare(FLAGS, 64, value, Operand::Const(0));
                return Some(());
            }
            Mnemonic::Test => {}
            Mnemonic::Add => self.combine(Add, 0),
            Mnemonic::And => self.combine(And, 0),
            Mnemonic::Or => self.combine(Or, 0),
            Mnemonic::Xor => self.combine(Xor, 0),
            Mnemonic::Imul if raw.op_count() > 1 => self.combine(Mul, raw.op_count() - 2),
            Mnemonic::Inc => self.update(Add, 1),
            Mnemonic::Dec => self.update(Sub, 1),
            Mnemonic::Not => {
                self.update(Xor, u64::MAX);
                return Some(());
            }
            Mnemonic::Neg => {
                let value = self.read(0, FIRST);
                self.result(Sub, 0.into(), value);
            }
            Mnemonic::Shl | Mnemonic::Sal | Mnemonic::Shr | Mnemonic::Sar => self.shift(),
            _ => return None,
        }
        self.clobber(FLAGS);
        Some(())
    }

    /// Writes the first operand.
    fn result(&mut self, op: Binary, a: Operand, b: Operand) {
        match general(self.raw.op0_register()) {
            Some(to) if self.width(0) == 64 => self.binary(to, op, a, b),
            _ => {
                self.binary(FIRST, op, a, b);
                self.write(0, FIRST.into());
            }
        }
    }

    /// Writes the first operand, a register, with something computed from the register operands.
    pub(super) fn unknown_result(&mut self, reads_old_value: bool) {
        let raw = self.raw;
        let mut inputs = (u32::from(!reads_old_value)..raw.op_count())
            .filter_map(|index| general(raw.op_register(index)));
        match (inputs.next(), inputs.next()) {
            (Some(a), b) => self.result(Binary::Other, a.into(), b.unwrap_or(a).into()),
            (None, _) => {
                self.clobber(FIRST);
                self.write(0, FIRST.into());
            }
        }
    }

    /// An operation on the operand `first` and the one after it.
    fn combine(&mut self, op: Binary, first: u32) {
        let (a, b) = (self.read(first, FIRST), self.read(first + 1, SECOND));
        self.result(op, a, b);
    }

    fn update(&mut self, op: Binary, b: u64) {
        let a = self.read(0, FIRST);
        self.result(op, a, b.into());
    }

    fn shift(&mut self) {
        let width = self.width(0);
        let count_mask = if width == 64 { 63 } else { 31 };
        let by = match self.read(1, SECOND) {
            Operand::Const(by) => Operand::Const(by & count_mask),
            by => {
                self.binary(SECOND, And, by, count_mask);
                SECOND.into()
            }
        };
        let mnemonic = self.raw.mnemonic();
        let a = match mnemonic {
            Mnemonic::Shr => self.read_unsigned(0, FIRST),
            _ => self.read(0, FIRST),
        };
        match (mnemonic, by) {
            (Mnemonic::Shr, _) => self.result(ShiftRight, a, by),
            (Mnemonic::Sar, Operand::Const(by)) => {
                self.shift_right_signed(FIRST, a, (by as u32).min(width - 1), width);
                self.write(0, FIRST.into());
            }
            (Mnemonic::Sar, _) => self.result(Binary::Other, a, by),
            _ => self.result(ShiftLeft, a, by),
        }
    }
}
