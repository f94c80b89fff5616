//! Short ways for the decoders to take words apart and to put instructions together.

use super::Convention;
use super::ir::{
    Binary, Certainty, Comparison, Condition, Form, Instruction, Op, Operand, Ops, Reg, Transfer,
};

/// Takes the unknown part of a [`Binary::Other`]. No decoder uses it for anything else.
const UNKNOWN: Reg = Reg::SCRATCH[4];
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
            self.clobber(UNKNOWN);
            self.op(Op::Binary { to: UNKNOWN, op, a, b: UNKNOWN.into() });
            a = UNKNOWN.into();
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

    fn compare(&mut self, flags: Reg, a: impl Into<Operand>, b: impl Into<Operand>) {
        let (a, b) = (a.into(), b.into());
        self.op(Op::Compare { flags, kind: Comparison::Difference, bits: 64, a, b });
    }

    fn clobber(&mut self, reg: Reg) {
        self.op(Op::Clobber(reg));
    }

    fn clobber_memory(&mut self, base: impl Into<Operand>, offset: i64, bytes: Option<u16>) {
        let base = base.into();
        self.op(Op::ClobberMemory { base, offset, bytes, access: Certainty::Perhaps });
    }

    /// Keeps the low `width` bits of `from`.
    fn zero_extend(&mut self, to: Reg, from: impl Into<Operand>, width: u32) {
        self.binary(to, Binary::And, from, mask(width));
    }

    /// Reads the low `width` bits of `from` as a signed number.
    fn sign_extend(&mut self, to: Reg, from: impl Into<Operand>, width: u32) {
        self.binary(to, Binary::SignExtend, from, u64::from(width));
    }

    /// An arithmetic shift of a value of `width` bits, by less than `width`.
    fn shift_right_signed(&mut self, to: Reg, from: impl Into<Operand>, by: u32, width: u32) {
        self.binary(to, Binary::ShiftRight, from, u64::from(by));
        self.sign_extend(to, to, width - by);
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

    /// A plain jump that is taken only if `condition` holds.
    pub(super) fn branch(&mut self, condition: Condition, target: u64) {
        self.condition = condition;
        self.jump(target, Form::Plain);
    }
}
