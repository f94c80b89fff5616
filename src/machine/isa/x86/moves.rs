//! The x86 instructions that move and extend integers.

use iced_x86::{Code, ConditionCode, FlowControl, Mnemonic, Register};

use super::operands::{Address, general};
use super::{Decoder, FIRST, RAX, RBP, RSP, SECOND};
use crate::machine::isa::build::Build;
use crate::machine::isa::ir::Binary::{self, Add};

impl Decoder {
    /// None, with nothing appended, for any other instruction.
    pub(super) fn transfer_data(&mut self) -> Option<()> {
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
            Mnemonic::Cbw => {
                self.sign_extend(FIRST, RAX, 8);
                self.write_register(Register::AX, FIRST.into());
            }
            Mnemonic::Cwd => self.spread_sign(Register::DX),
            Mnemonic::Cdq => self.spread_sign(Register::EDX),
            Mnemonic::Cqo => self.spread_sign(Register::RDX),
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
            _ if raw.flow_control() != FlowControl::Next => return None,
            _ if raw.op_count() == 1 => self.set_if(),
            _ if raw.op_count() == 2 => self.conditional_move(),
            _ => return None,
        }
        Some(())
    }

    /// Fills `upper` with the sign of as many bits of rax.
    fn spread_sign(&mut self, upper: Register) {
        let width = upper.size() as u32 * 8;
        self.shift_right_signed(FIRST, RAX, width - 1, width);
        self.write_register(upper, FIRST.into());
    }

    fn set_if(&mut self) {
        [self.out.then, self.out.otherwise] = [1, 0].map(|value| {
            self.apart(|this| {
                this.mov(FIRST, value);
                this.write(0, FIRST.into());
            })
        });
        self.out.condition = self.condition();
    }

    fn conditional_move(&mut self) {
        let value = self.read(1, FIRST);
        // The upper half is cleared whether the condition holds or not.
        if let (32, Some(to)) = (self.width(0), general(self.raw.op0_register())) {
            self.out.otherwise.zero_extend(to, to, 32);
        }
        self.out.then = self.apart(|this| this.write(0, value));
        self.out.condition = self.condition();
    }
}
