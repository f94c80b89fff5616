//! Short ways for the decoders to take words apart and to put instructions together.

use super::Convention;
use super::ir::{
    Binary, Certainty, Comparison, Condition, Form, Instruction, Op, Operand, Ops, Reg, Relation,
    Transfer,
};

/// Holds a value within one method of [`Build`]. No decoder uses it for anything else.
const PRIVATE: Reg = Reg::SCRATCH[4];
/// Takes what is written to a zero register.
pub(super) const DISCARD: Reg = Reg::SCRATCH[2];

/// Register `number` as an operand, where register 0 is always zero.
pub(super) fn source(number: u32) -> Operand {
    if number == 0 { Operand::Const(0) } else { Reg(number as u8).into() }
}

/// The same as the place of a result.
pub(super) fn dest(number: u32) -> Reg {
    if number == 0 { DISCARD } else { Reg(number as u8) }
}

/// Bits `high` down to `low` of `word`, where bit 0 is the least significant.
pub(super) fn bits(word: u32, high: u32, low: u32) -> u32 {
    (word >> low) & (u32::MAX >> (31 - (high - low)))
}

pub(super) fn bit(word: u32, index: u32) -> bool {
    (word >> index) & 1 == 1
}

/// The low `width` bits of `value` as a signed number.
pub(super) fn signed(value: u32, width: u32) -> i64 {
    i64::from(((value << (32 - width)) as i32) >> (32 - width))
}

/// A value whose low `width` bits are set. `width` is at most 64.
pub(super) fn mask(width: u32) -> u64 {
    u64::MAX.checked_shr(64 - width).unwrap_or(0)
}

/// Appends operations. A plain number as an operand is a constant, which the decoder has cut to
/// the width of an address.
pub(super) trait Build {
    fn op(&mut self, op: Op);

    fn mov(&mut self, to: Reg, from: impl Into<Operand>) {
        let from = from.into();
        self.op(Op::Move { to, from });
    }

    fn binary(&mut self, to: Reg, op: Binary, a: impl Into<Operand>, b: impl Into<Operand>) {
        let (mut a, b) = (a.into(), b.into());
        if op == Binary::Other {
            // Or else the quotient and the remainder of two numbers would be one value.
            self.clobber(PRIVATE);
            self.op(Op::Binary { to: PRIVATE, op, a, b: PRIVATE.into() });
            a = PRIVATE.into();
        }
        self.op(Op::Binary { to, op, a, b });
    }

    fn load(&mut self, to: Reg, base: impl Into<Operand>, offset: i64, bytes: u8) {
        let base = base.into();
        self.op(Op::Load { to, base, offset, bytes });
    }

    fn load_signed(&mut self, to: Reg, base: impl Into<Operand>, offset: i64, bytes: u8) {
        self.load(to, base, offset, bytes);
        self.sign_extend(to, to, u32::from(bytes) * 8);
    }

    fn store(
        &mut self,
        from: impl Into<Operand>,
        base: impl Into<Operand>,
        offset: i64,
        bytes: u8,
    ) {
        let (from, base) = (from.into(), base.into());
        self.op(Op::Store { from, base, offset, bytes });
    }

    /// Sets `flags` as the subtraction of the low `width` bits does.
    fn compare(&mut self, flags: Reg, width: u32, a: impl Into<Operand>, b: impl Into<Operand>) {
        self.compare_as(Comparison::Difference, flags, width, a, b);
    }

    fn compare_as(
        &mut self,
        kind: Comparison,
        flags: Reg,
        width: u32,
        a: impl Into<Operand>,
        b: impl Into<Operand>,
    ) {
        let [a, b] = [a.into(), b.into()].map(|operand| match operand {
            Operand::Const(value) => Operand::Const(value & mask(width)),
            Operand::Reg(_) => operand,
        });
        self.op(Op::Compare { flags, kind, bits: width as u8, a, b });
    }

    /// Sets `flags` as an addition does on ARM, where the carry is the opposite of a borrow.
    fn compare_sum(&mut self, flags: Reg, width: u32, a: Operand, b: Operand) {
        match b {
            // Zero and the lowest number are their own negatives, and give other flags.
            Operand::Const(b) if b & mask(width - 1) != 0 => {
                self.compare(flags, width, a, b.wrapping_neg());
            }
            _ => self.compare_as(Comparison::Sum, flags, width, a, b),
        }
    }

    /// Sets `flags` so that they tell only whether `result` is zero, and its sign.
    fn test_result(&mut self, flags: Reg, width: u32, result: impl Into<Operand>) {
        self.compare_as(Comparison::Result, flags, width, result, 0);
    }

    /// The same where the overflow flag is cleared, so that the signed orders compare it with zero.
    fn test_signed_result(&mut self, flags: Reg, width: u32, result: impl Into<Operand>) {
        self.compare_as(Comparison::DifferenceWithoutCarry, flags, width, result, 0);
    }

    fn holds(&mut self, to: Reg, flags: Reg, relation: Relation) {
        self.op(Op::Holds { to, condition: Condition::Flags(flags, relation) });
    }

    /// `a + b`, and 1 more if `flags` have the relation `carry`.
    fn add_with_carry(&mut self, to: Reg, a: Operand, b: Operand, flags: Reg, carry: Relation) {
        self.holds(PRIVATE, flags, carry);
        self.binary(PRIVATE, Binary::Add, PRIVATE, b);
        self.binary(to, Binary::Add, a, PRIVATE);
    }

    /// `a - b - borrow`, which also sets the `flags` from `width` bits if that is given.
    fn subtract_with_borrow(
        &mut self,
        to: Reg,
        a: Operand,
        b: Operand,
        flags: Reg,
        width: Option<u32>,
    ) {
        self.holds(PRIVATE, flags, Relation::Below);
        if let Some(width) = width {
            self.compare_as(Comparison::DifferenceWithBorrow, flags, width, a, b);
        }
        if a == b {
            // The usual way to make a mask of the borrow, whatever the register holds.
            return self.binary(to, Binary::Sub, 0, PRIVATE);
        }
        self.binary(PRIVATE, Binary::Add, PRIVATE, b);
        self.binary(to, Binary::Sub, a, PRIVATE);
    }

    fn clobber(&mut self, reg: Reg) {
        self.op(Op::Clobber(reg));
    }

    /// Says that `value` goes where no operation follows it.
    fn export(&mut self, value: impl Into<Operand>) {
        let value = value.into();
        if value != Operand::Const(0) {
            self.op(Op::Export(value));
        }
    }

    /// A read of all these bytes, for a result that is not described.
    fn read_memory(&mut self, base: impl Into<Operand>, offset: i64, bytes: u16) {
        let base = base.into();
        self.op(Op::Read { base, offset, bytes: Some(bytes) });
    }

    /// Reads of any extent, or none: a masked load, a prefetch, or the upkeep of a cache.
    fn may_read_memory(&mut self, base: impl Into<Operand>) {
        let base = base.into();
        self.op(Op::Read { base, offset: 0, bytes: None });
    }

    /// A write of all these bytes, with data that is not described.
    fn write_memory(&mut self, base: impl Into<Operand>, offset: i64, bytes: u16) {
        let (base, bytes) = (base.into(), Some(bytes));
        self.op(Op::ClobberMemory { base, offset, bytes, access: Certainty::Surely });
    }

    /// A write of any of these bytes, or of none.
    fn may_write_memory(&mut self, base: impl Into<Operand>, offset: i64, bytes: Option<u16>) {
        let base = base.into();
        self.op(Op::ClobberMemory { base, offset, bytes, access: Certainty::Perhaps });
    }

    /// Takes back what earlier stores have said about the contents of these bytes.
    fn forget_memory(&mut self, base: impl Into<Operand>, offset: i64, bytes: u16) {
        let (base, bytes) = (base.into(), Some(bytes));
        self.op(Op::ClobberMemory { base, offset, bytes, access: Certainty::Never });
    }

    /// The load or store of a register that is left out.
    fn access_memory(&mut self, load: bool, base: impl Into<Operand>, offset: i64, bytes: u16) {
        if load {
            self.read_memory(base, offset, bytes);
        } else {
            self.write_memory(base, offset, bytes);
        }
    }

    /// Keeps the low `width` bits of `from`.
    fn zero_extend(&mut self, to: Reg, from: impl Into<Operand>, width: u32) {
        self.binary(to, Binary::And, from, mask(width));
    }

    /// Reads the low `width` bits of `from` as a signed number.
    fn sign_extend(&mut self, to: Reg, from: impl Into<Operand>, width: u32) {
        self.binary(to, Binary::SignExtend, from, u64::from(width));
    }

    fn widen(&mut self, to: Reg, from: impl Into<Operand>, width: u32, signed: bool) {
        if signed { self.sign_extend(to, from, width) } else { self.zero_extend(to, from, width) }
    }

    /// An arithmetic shift of a value of `width` bits, by less than `width`.
    fn shift_right_signed(&mut self, to: Reg, from: impl Into<Operand>, by: u32, width: u32) {
        self.binary(to, Binary::ShiftRight, from, u64::from(by));
        self.sign_extend(to, to, width - by);
    }

    /// Rotates a value of `width` bits by at most `width`. If an address is wider, the bits above
    /// must be zero in `from`, and are left over in `to`.
    fn rotate_right(&mut self, to: Reg, from: Operand, by: Operand, width: u32) {
        let back = if let Operand::Const(by) = by {
            Operand::Const(u64::from(width) - by)
        } else {
            self.binary(PRIVATE, Binary::Sub, u64::from(width), by);
            PRIVATE.into()
        };
        self.binary(PRIVATE, Binary::ShiftLeft, from, back);
        self.binary(to, Binary::ShiftRight, from, by);
        self.binary(to, Binary::Or, to, PRIVATE);
    }

    /// Puts the low `length` bits of `from` at bit `low` of `to`, which has `width` bits.
    fn insert(&mut self, to: Reg, from: Operand, low: u32, length: u32, width: u32) {
        let kept = !(mask(length) << low) & mask(width);
        if from == Operand::Const(0) {
            return self.binary(to, Binary::And, to, kept);
        }
        self.zero_extend(PRIVATE, from, length);
        if low != 0 {
            self.binary(PRIVATE, Binary::ShiftLeft, PRIVATE, u64::from(low));
        }
        self.binary(to, Binary::And, to, kept);
        self.binary(to, Binary::Or, to, PRIVATE);
    }
}

impl Build for Ops {
    fn op(&mut self, op: Op) {
        self.push(op);
    }
}

/// Appends to the operations that run before the condition is tested.
impl Build for Instruction {
    fn op(&mut self, op: Op) {
        self.ops.push(op);
    }
}

impl Instruction {
    /// An instruction of `size` bytes that does nothing and goes on at the code pointer `next`.
    pub(super) fn new(size: u8, next: u64) -> Self {
        Instruction { size, next: next.into(), ..Instruction::default() }
    }

    pub(super) fn jump(&mut self, target: impl Into<Operand>, form: Form) {
        let target = target.into();
        self.transfer = Transfer::Jump { target, form };
    }

    /// Goes to the system, which may take exceptions of its own before it comes back.
    pub(super) fn enter_system(&mut self, convention: &Convention, is_supervisor_call: bool) {
        convention.exception_pcs.iter().for_each(|&reg| self.clobber(reg));
        (self.transfer, self.is_supervisor_call) = (Transfer::System, is_supervisor_call);
    }

    /// Gives `to` the value `yes` if `condition` holds, and else `no`.
    pub(super) fn select(&mut self, condition: Condition, to: Reg, yes: Operand, no: Operand) {
        self.condition = condition;
        self.then.mov(to, yes);
        self.otherwise.mov(to, no);
    }

    /// A plain jump that is taken only if `condition` holds.
    pub(super) fn branch(&mut self, condition: Condition, target: u64) {
        self.condition = condition;
        self.jump(target, Form::Plain);
    }
}
