//! Reads and writes the operands of x86 instructions, in all their widths.

use iced_x86::{OpKind, Register, UsedMemory};

use super::{ADDRESS, Decoder, FIRST, PART, SECOND};
use crate::machine::isa::build::{Build, mask};
use crate::machine::isa::ir::Binary::{Add, And, Or, ShiftLeft, ShiftRight};
use crate::machine::isa::ir::{Binary, Operand, Reg};

/// The general register of which `register` is a part.
pub(super) fn general(register: Register) -> Option<Reg> {
    register.is_gpr().then(|| Reg(register.full_register().number() as u8))
}

fn is_high_byte(register: Register) -> bool {
    matches!(register, Register::AH | Register::CH | Register::DH | Register::BH)
}

/// A displacement from the instruction pointer is already absolute.
pub(super) struct Address {
    pub(super) segment: Register,
    base: Register,
    index: Register,
    scale: u32,
    displacement: u64,
}

impl From<&UsedMemory> for Address {
    fn from(memory: &UsedMemory) -> Self {
        Address {
            segment: memory.segment(),
            base: memory.base(),
            index: memory.index(),
            scale: memory.scale(),
            displacement: memory.displacement(),
        }
    }
}

impl From<&iced_x86::Instruction> for Address {
    fn from(raw: &iced_x86::Instruction) -> Self {
        Address {
            segment: raw.memory_segment(),
            base: raw.memory_base(),
            index: raw.memory_index(),
            scale: raw.memory_index_scale(),
            displacement: raw.memory_displacement64(),
        }
    }
}

impl Decoder {
    /// A base and an offset.
    pub(super) fn address(&mut self, address: Address) -> (Operand, i64) {
        if matches!(address.segment, Register::FS | Register::GS) {
            self.clobber(ADDRESS);
            return (ADDRESS.into(), 0);
        }
        let base = match (general(address.base), general(address.index)) {
            (None, None) => return (address.displacement.into(), 0),
            (Some(base), None) => base,
            (base, Some(mut index)) => {
                // xlat
                if address.index == Register::AL {
                    self.zero_extend(ADDRESS, index, 8);
                    index = ADDRESS;
                }
                if address.scale > 1 {
                    self.binary(ADDRESS, ShiftLeft, index, u64::from(address.scale.ilog2()));
                    index = ADDRESS;
                }
                base.map_or(index, |base| {
                    self.binary(ADDRESS, Add, base, index);
                    ADDRESS
                })
            }
        };
        if address.base.is_gpr32() || address.index.is_gpr32() {
            self.binary(ADDRESS, Add, base, address.displacement);
            self.zero_extend(ADDRESS, ADDRESS, 32);
            return (ADDRESS.into(), 0);
        }
        (base.into(), address.displacement as i64)
    }

    /// Whether every operand is a general register, a constant or plain memory.
    pub(super) fn has_integer_operands(&self) -> bool {
        (0..self.raw.op_count()).all(|index| match self.raw.op_kind(index) {
            OpKind::Register => self.raw.op_register(index).is_gpr(),
            OpKind::Memory => true,
            _ => self.raw.try_immediate(index).is_ok(),
        })
    }

    /// In bits. A constant is as wide as the first operand.
    pub(super) fn width(&self, index: u32) -> u32 {
        match self.raw.op_kind(index) {
            OpKind::Register => self.raw.op_register(index).size() as u32 * 8,
            OpKind::Memory => self.raw.memory_size().size() as u32 * 8,
            _ if index > 0 => self.width(0),
            _ => 64,
        }
    }

    /// An operand, with anything in the bits above its width. It may be put into `scratch`.
    pub(super) fn read(&mut self, index: u32, scratch: Reg) -> Operand {
        let register = self.raw.op_register(index);
        match (self.raw.op_kind(index), general(register)) {
            (OpKind::Register, Some(reg)) if is_high_byte(register) => {
                self.binary(scratch, ShiftRight, reg, 8);
            }
            (OpKind::Register, Some(reg)) => return reg.into(),
            (OpKind::Memory, _) => {
                let (base, offset) = self.address(Address::from(&self.raw));
                self.load(scratch, base, offset, (self.width(index) / 8) as u8);
            }
            _ => return self.raw.immediate(index).into(),
        }
        scratch.into()
    }

    /// The same, with zeros above its width.
    pub(super) fn read_unsigned(&mut self, index: u32, scratch: Reg) -> Operand {
        let value = self.read(index, scratch);
        self.unsigned(index, value, scratch)
    }

    /// Operand `first` and the one after it.
    pub(super) fn read_two(&mut self, first: u32) -> (Operand, Operand) {
        (self.read(first, FIRST), self.read(first + 1, SECOND))
    }

    /// Clears the bits above its width in the `value` that was read of an operand.
    pub(super) fn unsigned(&mut self, index: u32, value: Operand, scratch: Reg) -> Operand {
        let width = self.width(index);
        match value {
            Operand::Const(value) => Operand::Const(value & mask(width)),
            value if width == 64 || self.raw.op_kind(index) == OpKind::Memory => value,
            value => {
                self.zero_extend(scratch, value, width);
                scratch.into()
            }
        }
    }

    /// Reads an operand into `scratch`, where later writes leave it alone.
    pub(super) fn copy(&mut self, index: u32, scratch: Reg) {
        let value = self.read(index, scratch);
        if value != scratch.into() {
            self.mov(scratch, value);
        }
    }

    /// Writes as many low bits of `value` as the operand has.
    pub(super) fn write(&mut self, index: u32, value: Operand) {
        if self.raw.op_kind(index) == OpKind::Memory {
            let (base, offset) = self.address(Address::from(&self.raw));
            self.store(value, base, offset, (self.width(index) / 8) as u8);
        } else {
            self.write_register(self.raw.op_register(index), value);
        }
    }

    /// Writes `a op b` to the first operand.
    pub(super) fn result(&mut self, op: Binary, a: Operand, b: Operand) {
        match general(self.raw.op0_register()) {
            Some(to) if self.width(0) == 64 => self.binary(to, op, a, b),
            _ => {
                self.binary(FIRST, op, a, b);
                self.write(0, FIRST.into());
            }
        }
    }

    /// What holds that result in its low bits.
    pub(super) fn written(&self) -> Operand {
        let register = self.raw.op0_register();
        general(register).filter(|_| !is_high_byte(register)).unwrap_or(FIRST).into()
    }

    pub(super) fn write_register(&mut self, register: Register, value: Operand) {
        let Some(to) = general(register) else { return };
        match (register.size() as u32 * 8, value) {
            (64, _) => self.mov(to, value),
            (32, Operand::Const(value)) => self.mov(to, value & mask(32)),
            (32, _) => self.zero_extend(to, value, 32),
            (width, _) => {
                let mut replaced = mask(width);
                self.zero_extend(PART, value, width);
                if is_high_byte(register) {
                    self.binary(PART, ShiftLeft, PART, 8);
                    replaced <<= 8;
                }
                self.binary(to, And, to, !replaced);
                self.binary(to, Or, to, PART);
            }
        }
    }
}
