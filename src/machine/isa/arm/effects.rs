//! What arithmetic and jumps do, for both A32 and Thumb. Registers are given by their fields.

use super::super::build::{Build, mask};
use super::super::ir::{
    Binary, Comparison, Condition, Form, Instruction, Op, Operand, Reg, Relation, Transfer,
};
use super::memory::Address;
use super::{CONVENTION, ELR_HYP, FLAGS, LR, PC, SP};

/// Holds a shifted or extended operand.
pub(super) const OPERAND: Reg = Reg::SCRATCH[0];
pub(super) const ADDRESS: Reg = Reg::SCRATCH[1];
/// Takes what an instruction writes to the program counter.
const TARGET: Reg = Reg::SCRATCH[2];
/// Holds a second value on the way to a result.
pub(super) const SPARE: Reg = Reg::SCRATCH[3];

/// Where a result for register `number` goes.
pub(super) fn reg(number: u32) -> Reg {
    if number == PC { TARGET } else { Reg(number as u8) }
}

pub(super) fn constant(value: u32) -> Operand {
    Operand::Const(value.into())
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Alu {
    And,
    Eor,
    Sub,
    Rsb,
    Add,
    Adc,
    Sbc,
    Rsc,
    Orr,
    Orn,
    Mov,
    Bic,
    Mvn,
}

/// What a logical operation that sets the flags makes of the carry.
#[derive(Clone, Copy)]
enum Carry {
    Kept,
    /// The last bit that was shifted out of this operand.
    Bit(Operand, u32),
    Other,
}

/// An instruction under construction, as if it had no condition code.
pub(super) struct Effects {
    pub(super) instruction: Instruction,
    pointer: u32,
    writes_pc: bool,
    carry: Carry,
}

impl Build for Effects {
    fn op(&mut self, op: Op) {
        if let Op::Move { to, .. }
        | Op::Binary { to, .. }
        | Op::Load { to, .. }
        | Op::Holds { to, .. }
        | Op::Clobber(to) = op
        {
            self.writes_pc |= to == TARGET;
        }
        self.instruction.op(op);
    }
}

impl Effects {
    pub(super) fn new(pointer: u32, size: u8) -> Self {
        let next = pointer.wrapping_add(size.into());
        let instruction = Instruction::new(size, next.into());
        Effects { instruction, pointer, writes_pc: false, carry: Carry::Kept }
    }

    /// None if the program counter is the destination of an instruction that may not jump.
    pub(super) fn finish(self) -> Option<Instruction> {
        let jumps = matches!(self.instruction.transfer, Transfer::Jump { .. });
        (jumps || !self.writes_pc).then_some(self.instruction)
    }

    pub(super) fn is_thumb(&self) -> bool {
        self.pointer & 1 == 1
    }

    /// The program counter as instructions read it: two instructions ahead.
    pub(super) fn pc(&self) -> u32 {
        (self.pointer & !1).wrapping_add(if self.is_thumb() { 4 } else { 8 })
    }

    pub(super) fn read(&self, number: u32) -> Operand {
        if number == PC { constant(self.pc()) } else { reg(number).into() }
    }

    /// A register as the base of an address, where the program counter is aligned to a word.
    pub(super) fn base(&self, number: u32) -> Operand {
        if number == PC { constant(self.pc() & !3) } else { reg(number).into() }
    }

    /// Register `rm` after `lsl`, `lsr`, `asr` or `ror` (`kind` 0 to 3) by an encoded amount.
    pub(super) fn shifted(&mut self, rm: u32, kind: u32, amount: u32) -> Operand {
        let value = self.read(rm);
        self.carry = match (kind, amount) {
            (0, 0) => Carry::Kept,
            (0, _) => Carry::Bit(value, 32 - amount),
            (3, 0) => Carry::Bit(value, 0),
            _ => Carry::Bit(value, (amount + 31) % 32),
        };
        match (kind, amount) {
            (0, 0) => return value,
            (0, _) => self.binary(OPERAND, Binary::ShiftLeft, value, constant(amount)),
            (1, 0) => return constant(0),
            (1, _) => self.binary(OPERAND, Binary::ShiftRight, value, constant(amount)),
            (2, 0) => self.shift_right_signed(OPERAND, value, 31, 32),
            (2, _) => self.shift_right_signed(OPERAND, value, amount, 32),
            // `rrx`.
            (_, 0) => {
                self.holds(SPARE, FLAGS, Relation::AboveOrEqual);
                self.binary(SPARE, Binary::ShiftLeft, SPARE, 31);
                self.binary(OPERAND, Binary::ShiftRight, value, 1);
                self.binary(OPERAND, Binary::Or, OPERAND, SPARE);
            }
            _ => self.rotate_right(OPERAND, value, constant(amount), 32),
        }
        OPERAND.into()
    }

    /// The same, by the low byte of register `rs`.
    pub(super) fn shifted_by_register(&mut self, rm: u32, kind: u32, rs: u32) -> Operand {
        self.carry = Carry::Other;
        let shifts = [Binary::ShiftLeft, Binary::ShiftRight, Binary::ShiftRightSigned];
        if let Some(&op) = shifts.get(kind as usize) {
            self.zero_extend(OPERAND, self.read(rs), 8);
            self.binary(OPERAND, op, self.read(rm), OPERAND);
        } else {
            self.zero_extend(OPERAND, self.read(rs), 5);
            self.rotate_right(OPERAND, self.read(rm), OPERAND.into(), 32);
        }
        OPERAND.into()
    }

    /// Sets the flags as `alu` on `a` and `b` does.
    pub(super) fn set_flags(&mut self, alu: Alu, a: Operand, b: Operand) {
        match alu {
            Alu::Sub => self.compare(FLAGS, 32, a, b),
            Alu::Rsb => self.compare(FLAGS, 32, b, a),
            Alu::Add => self.compare_sum(FLAGS, 32, a, b),
            _ => self.compute(alu, OPERAND, a, b, true),
        }
    }

    pub(super) fn alu(&mut self, alu: Alu, rd: u32, a: Operand, b: Operand, set_flags: bool) {
        self.compute(alu, reg(rd), a, b, set_flags);
    }

    fn compute(&mut self, alu: Alu, to: Reg, a: Operand, b: Operand, set_flags: bool) {
        let compares = matches!(alu, Alu::Sub | Alu::Rsb | Alu::Add);
        // A constant that needs a rotation sets the carry, and A32 can rotate any.
        let is_rotated = matches!(b, Operand::Const(b) if b > 0xff || !self.is_thumb());
        let carry = match (alu, self.carry) {
            (Alu::Adc | Alu::Sbc | Alu::Rsc, _) => Carry::Other,
            (_, Carry::Kept) if is_rotated => Carry::Other,
            (_, carry) => carry,
        };
        if set_flags && compares {
            self.set_flags(alu, a, b);
        } else if let (true, Carry::Bit(value, bit)) = (set_flags, carry) {
            self.binary(SPARE, Binary::And, value, constant(1 << bit));
        }
        let b = if matches!(alu, Alu::Orn | Alu::Bic | Alu::Mvn) { self.inverted(b) } else { b };
        let width = set_flags.then_some(32);
        match alu {
            Alu::Mov | Alu::Mvn => self.mov(to, b),
            Alu::And | Alu::Bic => self.binary(to, Binary::And, a, b),
            Alu::Orr | Alu::Orn => self.binary(to, Binary::Or, a, b),
            Alu::Eor => self.binary(to, Binary::Xor, a, b),
            Alu::Add => self.binary(to, Binary::Add, a, b),
            Alu::Sub => self.binary(to, Binary::Sub, a, b),
            Alu::Rsb => self.binary(to, Binary::Sub, b, a),
            Alu::Adc => self.add_with_carry(to, a, b, FLAGS, Relation::AboveOrEqual),
            Alu::Sbc => return self.subtract_with_borrow(to, a, b, FLAGS, width),
            Alu::Rsc => return self.subtract_with_borrow(to, b, a, FLAGS, width),
        }
        match carry {
            _ if !set_flags || compares => {}
            Carry::Kept => self.compare_as(Comparison::ResultAlone, FLAGS, 32, to, 0),
            Carry::Bit(..) => self.compare_as(Comparison::ResultAndCarry, FLAGS, 32, to, SPARE),
            Carry::Other => self.test_result(FLAGS, 32, to),
        }
    }

    fn inverted(&mut self, value: Operand) -> Operand {
        if let Operand::Const(value) = value {
            return Operand::Const(value ^ mask(32));
        }
        self.binary(OPERAND, Binary::Xor, value, mask(32));
        OPERAND.into()
    }

    /// `op` of two registers.
    pub(super) fn operate(&mut self, op: Binary, rd: u32, rn: u32, rm: u32) {
        self.binary(reg(rd), op, self.read(rn), self.read(rm));
    }

    pub(super) fn leading_zeros(&mut self, rd: u32, rm: u32) {
        self.binary(reg(rd), Binary::LeadingZeros, self.read(rm), 32);
    }

    /// `bfi` into the bits from `low` to `high`, or `bfc` if `rn` is pc.
    pub(super) fn insert_field(&mut self, rd: u32, rn: u32, low: u32, high: u32) {
        let from = if rn == PC { constant(0) } else { self.read(rn) };
        self.insert(reg(rd), from, low, high - low + 1, 32);
    }

    /// A result that is not followed, computed from two registers.
    pub(super) fn other(&mut self, rd: u32, rn: u32, rm: u32) {
        self.operate(Binary::Other, rd, rn, rm);
    }

    /// The same, in two registers that are inputs too.
    pub(super) fn other_pair(&mut self, low: u32, high: u32, rn: u32, rm: u32) {
        self.export(self.read(low));
        self.export(self.read(high));
        self.other(low, rn, rm);
        self.other(high, low, low);
    }

    pub(super) fn move_top(&mut self, rd: u32, half: u32) {
        self.zero_extend(reg(rd), self.read(rd), 16);
        self.binary(reg(rd), Binary::Or, reg(rd), constant(half << 16));
    }

    /// The `width` bits of `rn` from bit `low` up. None if they are not all in the register.
    pub(super) fn extract(
        &mut self,
        to: Reg,
        rn: u32,
        low: u32,
        width: u32,
        signed: bool,
    ) -> Option<()> {
        let mut value = self.read(rn);
        if low != 0 {
            self.binary(to, Binary::ShiftRight, value, constant(low));
            value = to.into();
        }
        self.widen(to, value, width, signed);
        (low + width <= 32).then_some(())
    }

    /// Extends the low `width` bits of `rm` rotated by `bytes`, and adds `rn` unless that is pc.
    pub(super) fn extend(&mut self, [rd, rn, rm]: [u32; 3], bytes: u32, width: u32, signed: bool) {
        let to = if rn == PC { reg(rd) } else { OPERAND };
        if bytes * 8 + width <= 32 {
            self.extract(to, rm, bytes * 8, width, signed);
        } else {
            // The rotation brings bits round from the bottom.
            self.rotate_right(to, self.read(rm), constant(bytes * 8), 32);
            self.widen(to, to, width, signed);
        }
        if rn != PC {
            self.binary(reg(rd), Binary::Add, reg(rn), to);
        }
    }

    /// The code pointer at `offset` from the program counter, in the same instruction set.
    pub(super) fn relative(&self, offset: i64) -> u64 {
        u64::from(self.pc().wrapping_add(offset as u32) | (self.pointer & 1))
    }

    pub(super) fn branch(&mut self, condition: Condition, offset: i64) {
        self.instruction.branch(condition, self.relative(offset));
    }

    /// Branches if register `rn` has this relation to `value`, and leaves the flags alone.
    pub(super) fn compare_and_branch(&mut self, rn: u32, is: Relation, value: u32, offset: i64) {
        self.compare(OPERAND, 32, self.read(rn), constant(value));
        self.branch(Condition::Flags(OPERAND, is), offset);
    }

    pub(super) fn call(&mut self, target: impl Into<Operand>) {
        let mut target = target.into();
        if target == reg(LR).into() {
            self.mov(TARGET, target);
            target = TARGET.into();
        }
        self.mov(reg(LR), self.instruction.next.pointer);
        self.instruction.jump(target, Form::Linking);
    }

    /// `bx`.
    pub(super) fn exchange(&mut self, rm: u32) {
        self.instruction.jump(self.read(rm), form(rm == LR));
    }

    /// Jumps to the code pointer that the operations have written to the program counter.
    pub(super) fn jump_to_result(&mut self, returning: bool) {
        self.instruction.jump(TARGET, form(returning));
    }

    /// The same for a result that is Thumb code whatever its lowest bit.
    pub(super) fn jump_to_thumb_result(&mut self, returning: bool) {
        self.binary(TARGET, Binary::Or, TARGET, constant(1));
        self.jump_to_result(returning);
    }

    /// Returns from an exception to what the operations have written to the program counter.
    pub(super) fn return_from_exception(&mut self) {
        self.clobber(FLAGS);
        self.change_mode();
        self.instruction.jump(TARGET, Form::Resuming);
    }

    /// `eret`, which goes to the link register except in Hyp mode.
    pub(super) fn return_from_any_mode(&mut self) {
        self.mov(TARGET, reg(LR));
        self.return_from_exception();
        self.instruction.other_exception_pcs = &[ELR_HYP];
    }

    /// `rfe`, which loads the program counter and the status. The offset of `mode` is ignored.
    pub(super) fn return_from_memory(&mut self, mode: Address) {
        let lowest = if mode.add { 0 } else { -8 } + if mode.add == mode.index { 4 } else { 0 };
        self.load(TARGET, self.base(mode.rn), lowest, 4);
        self.read_memory(self.base(mode.rn), lowest + 4, 4);
        if mode.write_back {
            self.clobber(reg(mode.rn));
        }
        self.return_from_exception();
    }

    /// `bxns` and `blxns`. The lowest bit of the target gives the security state.
    pub(super) fn leave_secure_state(&mut self, rm: u32, links: bool) {
        self.binary(TARGET, Binary::Or, self.read(rm), constant(1));
        if links {
            self.mov(reg(LR), self.instruction.next.pointer);
        }
        self.instruction.jump(TARGET, Form::Foreign);
    }

    /// `msr` to the register of a mode, which may be the current one. `name` is the SYSm field.
    pub(super) fn write_banked(&mut self, name: u32, rn: u32) {
        if name == 0b11110 {
            return self.mov(ELR_HYP, self.read(rn));
        }
        self.export(self.read(rn));
        // r8 to lr of user mode. A mode cannot name the copies that are its own alone.
        if name <= 6 {
            self.clobber(reg(8 + name));
        }
    }

    /// Another processor mode has its own copies of these registers.
    pub(super) fn change_mode(&mut self) {
        (8..=LR).for_each(|number| self.clobber(reg(number)));
    }

    /// `msr` to the fields of the current status register in `fields`.
    pub(super) fn write_status(&mut self, fields: u32) {
        if fields & 8 != 0 {
            self.clobber(FLAGS);
        }
        if fields & 1 != 0 {
            self.change_mode();
        }
    }

    /// `srs`, which pushes two words on the stack of a mode that may be the current one.
    pub(super) fn store_return_state(&mut self, write_back: bool) {
        self.export(reg(LR));
        self.forget_memory(reg(SP), -8, 20);
        self.clobber(ADDRESS);
        self.write_memory(ADDRESS, 0, 8);
        if write_back {
            self.clobber(reg(SP));
        }
    }

    /// Loads or stores through addresses that are in no core register.
    pub(super) fn access_anywhere(&mut self, load: bool) {
        self.clobber(ADDRESS);
        if load { self.may_read_memory(ADDRESS) } else { self.may_write_memory(ADDRESS, 0, None) }
    }

    pub(super) fn system(&mut self) {
        self.clobber(reg(0));
        self.clobber(reg(1));
        self.instruction.enter_system(&CONVENTION, false);
    }

    pub(super) fn supervisor_call(&mut self) {
        self.system();
        self.instruction.is_supervisor_call = true;
    }

    /// `smc` and `hvc`, whose calling convention has results in up to eight registers.
    pub(super) fn firmware(&mut self) {
        (2..8).for_each(|number| self.clobber(reg(number)));
        self.system();
    }

    pub(super) fn trap(&mut self) {
        self.instruction.transfer = Transfer::Trap;
    }
}

fn form(returning: bool) -> Form {
    if returning { Form::Returning } else { Form::Plain }
}
