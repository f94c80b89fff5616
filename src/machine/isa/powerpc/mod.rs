//! 32-bit big-endian PowerPC, with its floating-point, AltiVec and supervisor instructions, and
//! what 32-bit code uses of VSX and transactions. SPE and paired singles reuse the
//! encodings of AltiVec and VSX, and cannot be told from them here.
//!
//! Registers 0 to 31 are the general ones. Then come LR, CTR, the eight fields of CR, the
//! exception pcs, and the carry of XER. Bits are numbered from the least significant here, not
//! as in the manuals.

mod extended;
mod float;
mod indexed;

use super::build::{Build, bit, bits, mask, signed};
use super::ir::Binary::{Add, And, Mul, Or, ShiftLeft, ShiftRight, Sub, Xor};
use super::ir::{
    Comparison, Condition, Form, Instruction, Op, Operand, Pc, Reg, Relation, Transfer,
};
use super::{Convention, Isa};

const LR: Reg = Reg(32);
const CTR: Reg = Reg(33);
/// Where `rfi`, `rfci`, `rfmci` and `rfdi` go.
const SRR0: Reg = Reg(42);
const CSRR0: Reg = Reg(43);
const MCSRR0: Reg = Reg(44);
const DSRR0: Reg = Reg(45);
/// The flags of the last operation that has set the carry.
const XER: Reg = Reg(46);
/// What a set carry says of them.
const CARRY: Relation = Relation::AboveOrEqual;

const TEMP: Reg = Reg::SCRATCH[0];
const SECOND_TEMP: Reg = Reg::SCRATCH[1];

const CONVENTION: Convention = Convention {
    word: 4,
    mode_bits: 0,
    alignment: 4,
    stack_pointer: Reg(1),
    frame_pointers: &[Reg(31)],
    arguments: &[Reg(3), Reg(4), Reg(5), Reg(6), Reg(7), Reg(8), Reg(9), Reg(10)],
    result: Reg(3),
    link: Some(LR),
    return_offsets: &[0],
    // r2, and r13 to r31.
    preserved: 0xffff_e004,
    banked: 0,
    global_pointer: Some((Reg(13), "_SDA_BASE_")),
    exception_pcs: &[SRR0, CSRR0, MCSRR0, DSRR0],
    trap_vectors: &[],
};

pub(super) struct PowerPc;

impl Isa for PowerPc {
    fn convention(&self) -> &'static Convention {
        &CONVENTION
    }

    fn decode(&mut self, pc: Pc, code: &[u8]) -> Option<Instruction> {
        let word = u32::from_be_bytes(*code.first_chunk()?);
        let pc = pc.pointer as u32;
        let mut decoder = Decoder { word, pc, out: Instruction::new(4, pc.wrapping_add(4).into()) };
        decoder.primary()?;
        Some(decoder.out)
    }
}

fn cr(field: u32) -> Reg {
    Reg(34 + field as u8)
}

/// That bit `index` of CR, counted as in the manuals, has the given value.
fn cr_bit_is(index: u32, value: bool) -> Condition {
    let relation = match (index % 4, value) {
        (0, true) => Relation::Below,
        (0, false) => Relation::AboveOrEqual,
        (1, true) => Relation::Above,
        (1, false) => Relation::BelowOrEqual,
        (2, true) => Relation::Equal,
        (2, false) => Relation::NotEqual,
        _ => return Condition::Other,
    };
    Condition::Flags(cr(index / 4), relation)
}

struct Decoder {
    word: u32,
    pc: u32,
    out: Instruction,
}

impl Build for Decoder {
    fn op(&mut self, op: Op) {
        self.out.op(op);
    }
}

impl Decoder {
    /// The first register field: the target of arithmetic, but the source of logic and stores.
    fn d(&self) -> Reg {
        Reg(bits(self.word, 25, 21) as u8)
    }

    fn a(&self) -> Reg {
        Reg(bits(self.word, 20, 16) as u8)
    }

    fn b(&self) -> Reg {
        Reg(bits(self.word, 15, 11) as u8)
    }

    fn a_or_zero(&self) -> Operand {
        if self.a() == Reg(0) { Operand::Const(0) } else { self.a().into() }
    }

    fn target_field(&self) -> Reg {
        cr(bits(self.word, 25, 23))
    }

    /// Clobbers a field of CR if the instruction is the form with a dot.
    fn record(&mut self, field: u32) {
        if bit(self.word, 0) {
            self.clobber(cr(field));
        }
    }

    /// Compares a result with zero, as the form with a dot does.
    fn test(&mut self, result: Reg) {
        self.compare_as(Comparison::SignedDifference, cr(0), 32, result, 0);
    }

    fn add_carrying(&mut self, b: Operand) {
        self.compare_sum(XER, 32, self.a().into(), b);
        self.binary(self.d(), Add, self.a(), b);
    }

    fn subtract_carrying(&mut self, from: Operand) {
        self.compare(XER, 32, from, self.a());
        self.binary(self.d(), Sub, from, self.a());
    }

    fn primary(&mut self) -> Option<()> {
        let (word, d, a) = (self.word, self.d(), self.a());
        let offset = signed(word, 16);
        let (low, high) = (u64::from(word & 0xffff), u64::from(word << 16));
        let extended = offset as u64 & mask(32);
        let opcode = word >> 26;
        match opcode {
            // The architecture keeps this word illegal, and C libraries abort with it.
            0 if word == 0 => self.out.transfer = Transfer::Trap,
            3 => self.trap(),
            4 | 59 | 60 | 63 => self.float_or_vector()?,
            57 | 61 => self.vector_access()?,
            7 => self.binary(d, Mul, a, extended),
            8 => self.subtract_carrying(extended.into()),
            10 => self.compare_with(low.into(), true)?,
            11 => self.compare_with(extended.into(), false)?,
            12 | 13 => self.add_carrying(extended.into()),
            14 => self.add_to_base(d, extended.into()),
            15 => self.add_to_base(d, high.into()),
            16 => self.conditional_branch(self.target(16).into(), Form::Plain),
            17 if word & 0x03ff_f01f == 2 => {
                [0].into_iter().chain(3..=12).for_each(|number| self.clobber(Reg(number)));
                [CTR, XER, cr(0)].into_iter().for_each(|reg| self.clobber(reg));
                // A level above 0 calls the hypervisor.
                self.out.enter_system(&CONVENTION, bits(word, 11, 5) == 0);
            }
            18 => self.jump(self.target(26).into(), Form::Plain),
            19 => self.control()?,
            20 | 21 | 23 => self.rotate(opcode),
            24 if low == 0 => self.mov(a, d),
            24..=29 => {
                let op = [Or, Xor, And][(opcode as usize - 24) / 2];
                self.binary(a, op, d, if opcode % 2 == 0 { low } else { high });
            }
            31 => self.extended()?,
            46 | 47 => self.multiple(opcode == 46, offset),
            32..=55 => self.access(opcode - 32, self.a_or_zero(), offset)?,
            _ => return None,
        }
        // addic., andi. and andis.
        match opcode {
            13 => self.test(d),
            28 | 29 => self.test(a),
            _ => {}
        }
        Some(())
    }

    fn add_to_base(&mut self, to: Reg, value: Operand) {
        match self.a_or_zero() {
            Operand::Const(_) => self.mov(to, value),
            base => self.binary(to, Add, base, value),
        }
    }

    /// tw and twi. One that may pass is taken to.
    fn trap(&mut self) {
        let conditions = bits(self.word, 25, 21);
        let compares_with_itself =
            self.word >> 26 == 31 && bits(self.word, 20, 16) == bits(self.word, 15, 11);
        if conditions == 31 || conditions & 4 != 0 && compares_with_itself {
            self.out.transfer = Transfer::Trap;
        }
    }

    fn compare_with(&mut self, b: Operand, unsigned: bool) -> Option<()> {
        let kind = if unsigned { Comparison::Difference } else { Comparison::SignedDifference };
        self.compare_as(kind, self.target_field(), 32, self.a(), b);
        // This bit asks for 64 bits.
        (!bit(self.word, 21)).then_some(())
    }

    /// The target of a branch whose displacement ends at bit `width`.
    fn target(&self, width: u32) -> u64 {
        let base = if bit(self.word, 1) { 0 } else { self.pc };
        base.wrapping_add(signed(self.word & !3, width) as u32).into()
    }

    /// `form` holds unless the branch links, which it does whether it is taken or not.
    fn jump(&mut self, mut target: Operand, form: Form) {
        if !bit(self.word, 0) {
            return self.out.jump(target, form);
        }
        if target == LR.into() {
            self.mov(TEMP, LR);
            target = TEMP.into();
        }
        self.mov(LR, self.out.next.pointer);
        self.out.jump(target, Form::Linking);
    }

    fn conditional_branch(&mut self, target: Operand, form: Form) {
        let (tests, counts) = (!bit(self.word, 25), !bit(self.word, 23));
        if counts {
            self.binary(CTR, Sub, CTR, 1);
        }
        self.out.condition = match (tests, counts) {
            (false, false) => Condition::Always,
            (true, false) => cr_bit_is(bits(self.word, 20, 16), bit(self.word, 24)),
            (false, true) => {
                self.compare(SECOND_TEMP, 32, CTR, 0);
                let on_zero = bit(self.word, 22);
                let relation = if on_zero { Relation::Equal } else { Relation::NotEqual };
                Condition::Flags(SECOND_TEMP, relation)
            }
            (true, true) => Condition::Other,
        };
        self.jump(target, form);
    }

    /// Primary opcode 19.
    fn control(&mut self) -> Option<()> {
        match bits(self.word, 10, 1) {
            0 => self.mov(self.target_field(), cr(bits(self.word, 20, 18))),
            16 => self.conditional_branch(LR.into(), Form::Returning),
            528 if bit(self.word, 23) => self.conditional_branch(CTR.into(), Form::Plain),
            // rfmci, rfdi, rfi, rfci
            38 => self.out.jump(MCSRR0, Form::Resuming),
            39 => self.out.jump(DSRR0, Form::Resuming),
            50 => self.out.jump(SRR0, Form::Resuming),
            51 => self.out.jump(CSRR0, Form::Resuming),
            // Logic on bits of CR.
            33 | 129 | 193 | 225 | 257 | 289 | 417 | 449 => self.clobber(self.target_field()),
            // isync
            150 => {}
            _ => return None,
        }
        Some(())
    }

    /// rlwimi, rlwinm and rlwnm.
    fn rotate(&mut self, opcode: u32) {
        let (source, to) = (self.d(), self.a());
        let (first, last) = (bits(self.word, 10, 6), bits(self.word, 5, 1));
        let (from_first, to_last) = (u32::MAX >> first, u32::MAX << (31 - last));
        let kept = if first <= last { from_first & to_last } else { from_first | to_last };
        match opcode {
            20 => {
                self.rotate_and_mask(TEMP, kept);
                self.binary(to, And, to, u64::from(!kept));
                self.binary(to, Or, to, TEMP);
            }
            21 => self.rotate_and_mask(to, kept),
            _ => {
                self.zero_extend(TEMP, self.b(), 5);
                self.binary(TEMP, Sub, 32, TEMP);
                self.rotate_right(to, source.into(), TEMP.into(), 32);
                self.binary(to, And, to, u64::from(kept));
            }
        }
        if bit(self.word, 0) {
            self.test(to);
        }
    }

    fn rotate_and_mask(&mut self, to: Reg, kept: u32) {
        let (source, by) = (self.d(), bits(self.word, 15, 11));
        if by == 0 {
            return self.binary(to, And, source, u64::from(kept));
        }
        let (left, right) = (u64::from(by), u64::from(32 - by));
        let from_left_shift = u32::MAX << by;
        let filled = if kept & !from_left_shift == 0 {
            self.binary(to, ShiftLeft, source, left);
            from_left_shift
        } else if kept & from_left_shift == 0 {
            self.binary(to, ShiftRight, source, right);
            !from_left_shift
        } else {
            self.rotate_right(to, source.into(), right.into(), 32);
            u32::MAX
        };
        if kept != filled {
            self.binary(to, And, to, u64::from(kept));
        }
    }

    /// A load or store. `kind` is its primary opcode less 32, and is odd if it updates its base.
    fn access(&mut self, kind: u32, base: Operand, offset: i64) -> Option<()> {
        let (d, a) = (self.d(), self.a());
        let bytes = if kind < 8 { [4, 1][kind as usize / 2 % 2] } else { 2 };
        match kind / 2 {
            0 | 1 | 4 => self.load(d, base, offset, bytes),
            5 => self.load_signed(d, base, offset, bytes),
            2 | 3 | 6 => self.store(d, base, offset, bytes),
            8 | 10 => self.access_memory(kind < 20, base, offset, 4),
            9 | 11 => self.access_memory(kind < 20, base, offset, 8),
            _ => return None,
        }
        if kind % 2 == 1 {
            let loads_base = a == d && matches!(kind / 2, 0 | 1 | 4 | 5);
            if a == Reg(0) || loads_base {
                return None;
            }
            match offset {
                0 => self.mov(a, base),
                _ => self.binary(a, Add, base, offset as u64 & mask(32)),
            }
        }
        Some(())
    }

    /// lmw and stmw.
    fn multiple(&mut self, loads: bool, offset: i64) {
        self.mov(TEMP, self.a_or_zero());
        for (number, offset) in (self.d().0..32).zip((offset..).step_by(4)) {
            if loads {
                self.load(Reg(number), TEMP, offset, 4);
            } else {
                self.store(Reg(number), TEMP, offset, 4);
            }
        }
    }
}
