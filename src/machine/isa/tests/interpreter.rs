//! Runs operations on concrete values, of which any may be unknown.

use rustc_hash::FxHashMap;

use crate::machine::isa::build::mask;
use crate::machine::isa::ir::{Binary, Condition, Op, Operand, Reg, Relation};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Value {
    Unknown,
    Number(u64),
    Compared(u64, u64),
}

#[derive(Clone)]
pub(super) struct Interpreter {
    width: u32,
    big_endian: bool,
    registers: [Value; Reg::COUNT],
    /// The bytes that are known.
    memory: FxHashMap<u64, u8>,
    /// Bit `n` is set once an operation has written register `n`.
    pub(super) written: u64,
}

impl Interpreter {
    pub(super) fn new(word: u8, big_endian: bool) -> Self {
        let (width, registers) = (u32::from(word) * 8, [Value::Unknown; Reg::COUNT]);
        Interpreter { width, big_endian, registers, memory: FxHashMap::default(), written: 0 }
    }

    pub(super) fn get(&self, operand: Operand) -> Option<u64> {
        match operand {
            Operand::Const(value) => {
                assert!(value <= mask(self.width), "the constant {value:#x} is too wide");
                Some(value)
            }
            Operand::Reg(reg) => match self.registers[usize::from(reg.0)] {
                Value::Number(value) => Some(value),
                _ => None,
            },
        }
    }

    pub(super) fn set(&mut self, reg: Reg, value: u64) {
        self.registers[usize::from(reg.0)] = Value::Number(value & mask(self.width));
    }

    /// Forgets whatever is different in `other`.
    pub(super) fn keep_common(&mut self, other: &Interpreter) {
        self.memory.retain(|address, byte| other.memory.get(address) == Some(byte));
        for (value, other) in self.registers.iter_mut().zip(other.registers) {
            if *value != other {
                *value = Value::Unknown;
            }
        }
    }

    pub(super) fn holds(&self, condition: Condition) -> Option<bool> {
        let Condition::Flags(flags, relation) = condition else {
            return (condition == Condition::Always).then_some(true);
        };
        let Value::Compared(a, b) = self.registers[usize::from(flags.0)] else { return None };
        Some(match relation {
            Relation::Equal => a == b,
            Relation::NotEqual => a != b,
            Relation::Below => a < b,
            Relation::BelowOrEqual => a <= b,
            Relation::Above => a > b,
            Relation::AboveOrEqual => a >= b,
            _ => return None,
        })
    }

    pub(super) fn run(&mut self, ops: &[Op]) {
        for &op in ops {
            if let Some((to, value)) = self.evaluate(op) {
                self.registers[usize::from(to.0)] = value;
                self.written |= 1 << to.0;
            }
        }
    }

    /// Carries out a write to memory, or returns the write to a register.
    fn evaluate(&mut self, op: Op) -> Option<(Reg, Value)> {
        let number = |value: Option<u64>| value.map_or(Value::Unknown, Value::Number);
        match op {
            Op::Move { to, from: Operand::Reg(from) } => {
                return Some((to, self.registers[usize::from(from.0)]));
            }
            Op::Move { to, from } => return Some((to, number(self.get(from)))),
            Op::Binary { to, op, a, b } => return Some((to, number(self.binary(op, a, b)))),
            Op::Load { to, base, offset, bytes } => {
                return Some((to, number(self.load(base, offset, bytes))));
            }
            Op::Compare { flags, a, b, .. } => {
                let operands = self.get(a).zip(self.get(b));
                return Some((
                    flags,
                    operands.map_or(Value::Unknown, |(a, b)| Value::Compared(a, b)),
                ));
            }
            Op::Clobber(to) | Op::Holds { to, .. } => return Some((to, Value::Unknown)),
            Op::Export(_) | Op::Read { .. } => {}
            Op::Store { from, base, offset, bytes } => {
                self.store(self.get(from), base, offset, bytes.into());
            }
            Op::ClobberMemory { base, offset, bytes: Some(bytes), .. } => {
                self.store(None, base, offset, bytes);
            }
            Op::ClobberMemory { bytes: None, .. } => self.memory.clear(),
        }
        None
    }

    fn binary(&self, op: Binary, a: Operand, b: Operand) -> Option<u64> {
        let (a, b) = (self.get(a)?, self.get(b)?);
        let result = match op {
            Binary::Add => a.wrapping_add(b),
            Binary::Sub => a.wrapping_sub(b),
            Binary::Mul => a.wrapping_mul(b),
            Binary::And => a & b,
            Binary::Or => a | b,
            Binary::Xor => a ^ b,
            Binary::ShiftLeft | Binary::ShiftRight if b >= self.width.into() => 0,
            Binary::ShiftLeft => a << b,
            Binary::ShiftRight => a >> b,
            Binary::SignExtend => ((a << (64 - b)) as i64 >> (64 - b)) as u64,
            _ => return None,
        };
        Some(result & mask(self.width))
    }

    /// The addresses of an access, from that of its least significant byte.
    fn addresses(&self, base: Operand, offset: i64, bytes: u16) -> Option<Vec<u64>> {
        let start = self.get(base)?.wrapping_add_signed(offset) & mask(self.width);
        let range = start..start + u64::from(bytes);
        Some(if self.big_endian { range.rev().collect() } else { range.collect() })
    }

    pub(super) fn load(&self, base: Operand, offset: i64, bytes: u8) -> Option<u64> {
        let addresses = self.addresses(base, offset, bytes.into())?;
        addresses
            .iter()
            .try_rfold(0, |value, at| Some(value << 8 | u64::from(*self.memory.get(at)?)))
    }

    pub(super) fn store(&mut self, value: Option<u64>, base: Operand, offset: i64, bytes: u16) {
        let Some(addresses) = self.addresses(base, offset, bytes) else {
            return self.memory.clear();
        };
        for (index, address) in addresses.into_iter().enumerate() {
            match value {
                Some(value) => self.memory.insert(address, value.to_le_bytes()[index]),
                None => self.memory.remove(&address),
            };
        }
    }
}
