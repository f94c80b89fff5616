//! Runs operations on concrete values, of which any may be unknown.
//!
//! It follows the comments in `ir.rs` word for word, in numbers too wide to overflow, and shares
//! no arithmetic with the analyses.

use rustc_hash::FxHashMap;

use super::flags::Flags;
use crate::machine::isa::build::mask;
use crate::machine::isa::ir::{
    Binary, Certainty, Comparison, Condition, Op, Operand, Reg, Relation,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Value {
    Unknown,
    Number(u64),
    Observed(Flags),
    /// The borrow is 0 in all kinds but one.
    Compared {
        kind: Comparison,
        bits: u32,
        a: u64,
        b: u64,
        borrow: i128,
    },
}

/// An access to memory that an operation has described.
#[derive(Clone, Copy, Debug)]
pub(super) struct Access {
    pub(super) is_store: bool,
    /// Its first address and its length, if both are known.
    pub(super) extent: Option<(u64, u64)>,
    pub(super) is_certain: bool,
}

/// The low `bits` of `value` as a signed number.
fn signed(value: u64, bits: u32) -> i128 {
    let value = i128::from(value & mask(bits));
    if value >> (bits - 1) == 1 { value - (1 << bits) } else { value }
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
    pub(super) accesses: Vec<Access>,
    /// The known values that have been exported.
    pub(super) exported: Vec<u64>,
}

impl Interpreter {
    pub(super) fn new(word: u8, big_endian: bool) -> Self {
        let (width, registers) = (u32::from(word) * 8, [Value::Unknown; Reg::COUNT]);
        Interpreter {
            width,
            big_endian,
            registers,
            memory: FxHashMap::default(),
            written: 0,
            accesses: Vec::new(),
            exported: Vec::new(),
        }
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

    pub(super) fn set_flags(&mut self, reg: Reg, flags: Flags) {
        self.registers[usize::from(reg.0)] = Value::Observed(flags);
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
        if let Value::Observed(observed) = self.registers[usize::from(flags.0)] {
            return observed.holds(relation);
        }
        let Value::Compared { kind, bits, a, b, borrow } = self.registers[usize::from(flags.0)]
        else {
            return None;
        };
        let (ua, ub, sa, sb) = (i128::from(a), i128::from(b), signed(a, bits), signed(b, bits));
        // The result in its width, and the true ones that each kind of order compares with zero.
        let (result, unsigned_order, signed_order) = match kind {
            Comparison::Difference => (ua - ub, Some(ua - ub), Some(sa - sb)),
            Comparison::DifferenceWithoutCarry => (ua - ub, None, Some(sa - sb)),
            Comparison::SignedDifference => (ua - ub, Some(sa - sb), None),
            Comparison::DifferenceWithBorrow => (0, Some(ua - ub - borrow), Some(sa - sb - borrow)),
            Comparison::Sum => (ua + ub, Some(ua + ub - (1 << bits)), Some(sa + sb)),
            Comparison::SumWithBorrowFlag => {
                (ua + ub, Some((1 << bits) - 1 - ua - ub), Some(sa + sb))
            }
            Comparison::ResultAndCarry => (ua, Some(ub - 1), None),
            Comparison::ResultAlone => (ua, Some(-borrow), None),
            Comparison::Result => (ua, None, None),
        };
        let result = signed(result as u64, bits);
        let has_borrow = kind == Comparison::DifferenceWithBorrow;
        let has_sign = !has_borrow && kind != Comparison::SignedDifference;
        match relation {
            Relation::Equal => (!has_borrow).then_some(result == 0),
            Relation::Negative => has_sign.then_some(result < 0),
            Relation::Below => Some(unsigned_order? < 0),
            Relation::Above => (!has_borrow).then_some(unsigned_order? >= 0 && result != 0),
            Relation::Less => Some(signed_order? < 0),
            Relation::Greater => (!has_borrow).then_some(signed_order? > 0),
            _ => self.holds(Condition::Flags(flags, relation.negated())).map(|holds| !holds),
        }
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
                self.access(false, base, offset, Some(bytes.into()), true);
                return Some((to, number(self.load(base, offset, bytes))));
            }
            Op::Compare { flags, kind, bits, a, b } => {
                let compared = self.compare(flags, kind, bits.into(), a, b);
                return Some((flags, compared.unwrap_or(Value::Unknown)));
            }
            Op::Holds { to, condition } => {
                return Some((to, number(self.holds(condition).map(u64::from))));
            }
            Op::Clobber(to) => return Some((to, Value::Unknown)),
            Op::Export(value) => self.exported.extend(self.get(value)),
            Op::Read { base, offset, bytes } => self.access(false, base, offset, bytes, true),
            Op::Store { from, base, offset, bytes } => {
                self.access(true, base, offset, Some(bytes.into()), true);
                self.store(self.get(from), base, offset, bytes.into());
            }
            Op::ClobberMemory { base, offset, bytes, access } => {
                if access != Certainty::Never {
                    self.access(true, base, offset, bytes, access == Certainty::Surely);
                }
                match bytes {
                    Some(bytes) => self.store(None, base, offset, bytes),
                    None => self.memory.clear(),
                }
            }
        }
        None
    }

    fn access(
        &mut self,
        is_store: bool,
        base: Operand,
        offset: i64,
        bytes: Option<u16>,
        is_certain: bool,
    ) {
        let start = self.get(base).map(|base| base.wrapping_add_signed(offset) & mask(self.width));
        let extent = start.zip(bytes.map(u64::from));
        self.accesses.push(Access { is_store, extent, is_certain: is_certain && bytes.is_some() });
    }

    fn compare(
        &self,
        flags: Reg,
        kind: Comparison,
        bits: u32,
        a: Operand,
        b: Operand,
    ) -> Option<Value> {
        assert!(bits <= self.width, "a comparison of {bits} bits is too wide");
        let before = self.holds(Condition::Flags(flags, Relation::Below));
        let (kind, borrow) = match (kind, before) {
            (Comparison::DifferenceWithBorrow, _) => (kind, before?),
            (Comparison::ResultAlone, None) => (Comparison::Result, false),
            _ => (kind, before == Some(true)),
        };
        let (a, b) = (self.get(a)? & mask(bits), self.get(b)? & mask(bits));
        Some(Value::Compared { kind, bits, a, b, borrow: borrow.into() })
    }

    fn binary(&self, op: Binary, a: Operand, b: Operand) -> Option<u64> {
        let (a, b) = (self.get(a)?, self.get(b)?);
        let (sa, sb) = (signed(a, self.width), signed(b, self.width));
        let overflows = sb == -1 && sa == -(1 << (self.width - 1));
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
            Binary::ShiftRightSigned => (sa >> b.min(64)) as u64,
            Binary::Divide => a.checked_div(b)?,
            Binary::Remainder => a.checked_rem(b)?,
            Binary::DivideSigned | Binary::RemainderSigned if overflows => return None,
            Binary::DivideSigned => sa.checked_div(sb)? as u64,
            Binary::RemainderSigned => sa.checked_rem(sb)? as u64,
            Binary::MulHigh => ((u128::from(a) * u128::from(b)) >> self.width) as u64,
            Binary::MulHighSigned => ((sa * sb) >> self.width) as u64,
            Binary::LeadingZeros => (0..b).rev().take_while(|n| a >> n & 1 == 0).count() as u64,
            Binary::Other => return None,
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
