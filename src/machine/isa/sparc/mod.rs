//! SPARC V8, with the V9 instructions that 32-bit programs use (V8+). Only the low 32 bits of a
//! register are described.
//!
//! Registers 1 to 31 are those of the current window. Registers 32 to 47 are the locals and ins of
//! the window that `restore` goes back to, 48 is icc, 49 the trap base, and 50 is %y.

mod arithmetic;
mod memory;

use super::build::{Build, bit, bits, dest, mask, signed, source};
use super::ir::{
    Binary, Condition, DelaySlot, Form, Instruction, Op, Operand, Pc, Reg, Relation, Transfer,
};
use super::{Convention, Isa};

const OUTS: u8 = 8;
const LOCALS: u8 = 16;
const INS: u8 = 24;
const OUTER_WINDOW: u8 = 32;
const O7: Reg = Reg(OUTS + 7);
const I7: Reg = Reg(INS + 7);
const ICC: Reg = Reg(48);
const TBR: Reg = Reg(49);
const Y: Reg = Reg(50);

/// Holds the target of a jump while its delay slot runs.
const TARGET: Reg = Reg::SCRATCH[0];
const TEMP: Reg = Reg::SCRATCH[1];
const SECOND_TEMP: Reg = Reg::SCRATCH[3];

/// The values of a condition field that test nothing.
const NEVER: u32 = 0;
const ALWAYS: u32 = 8;

/// `done`, from which `retry` differs in bit 25.
const DONE: u32 = 0x81f0_0000;
/// The numbers of the traps for a division by zero, and for a failed check of a range.
const FAULTS: [u64; 2] = [2, 5];
const BREAKPOINT: u64 = 1;

const CONVENTION: Convention = Convention {
    word: 4,
    mode_bits: 0,
    alignment: 4,
    stack_pointer: Reg(OUTS + 6),
    frame_pointers: &[Reg(30)],
    arguments: &[Reg(8), Reg(9), Reg(10), Reg(11), Reg(12), Reg(13)],
    result: Reg(OUTS),
    link: Some(O7),
    return_offsets: &[8, 12],
    // The locals, the ins and the outer window.
    preserved: 0xffff_ffff << LOCALS,
    banked: 0xffff << OUTER_WINDOW,
    global_pointer: None,
    exception_pcs: &[],
    trap_vectors: &[TBR],
};

pub(super) struct Sparc;

impl Isa for Sparc {
    fn convention(&self) -> &'static Convention {
        &CONVENTION
    }

    fn decode(&mut self, pc: Pc, code: &[u8]) -> Option<Instruction> {
        let word = |index: usize| Some(u32::from_be_bytes(*code.get(4 * index..)?.first_chunk()?));
        let pc = pc.pointer as u32;
        let Decoder { mut out, slot, .. } = Decoder::run(word(0)?, pc, false)?;
        let Some(slot) = slot else { return Some(out) };

        let annulled = slot != Slot::Always;
        out.delay_slot = Some(if annulled { DelaySlot::Annulled } else { DelaySlot::Executed });
        // A caller that expects a structure says so with an `unimp`, which the callee skips.
        let links = matches!(out.transfer, Transfer::Jump { form: Form::Linking, .. });
        let length = if links && word(2).is_some_and(is_unimp) { 12 } else { 8 };
        out.next = u64::from(pc.wrapping_add(length)).into();
        if slot != Slot::Never {
            fill_slot(&mut out, slot, Decoder::run(word(1)?, pc.wrapping_add(4), true)?)?;
        }
        Some(out)
    }
}

/// When the instruction in a delay slot is executed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Slot {
    Always,
    IfTaken,
    Never,
}

fn fill_slot(jump: &mut Instruction, slot: Slot, filler: Decoder) -> Option<()> {
    match (&mut jump.transfer, filler.out.transfer) {
        (_, Transfer::Next) if filler.slot.is_none() => {}
        // A trap handler ends with `jmp` and `rett`. No other pair of jumps is followed.
        (
            Transfer::Jump { target: Operand::Reg(_), form: form @ Form::Plain },
            Transfer::Jump { .. },
        ) if filler.word >> 30 == 2 && filler.op3() == 0x39 => *form = Form::Resuming,
        _ => return None,
    }
    if slot == Slot::Always && jump.condition != Condition::Always {
        jump.otherwise.clone_from(&filler.out.ops);
    }
    jump.then = filler.out.ops;
    Some(())
}

fn is_unimp(word: u32) -> bool {
    word & 0xc1c0_0000 == 0
}

/// A condition field, which tests icc or else flags that are not followed.
fn condition(field: u32, on_icc: bool) -> Condition {
    let relation = match field {
        ALWAYS => return Condition::Always,
        _ if !on_icc => return Condition::Other,
        1 => Relation::Equal,
        2 => Relation::LessOrEqual,
        3 => Relation::Less,
        4 => Relation::BelowOrEqual,
        5 => Relation::Below,
        6 => Relation::Negative,
        9 => Relation::NotEqual,
        10 => Relation::Greater,
        11 => Relation::GreaterOrEqual,
        12 => Relation::Above,
        13 => Relation::AboveOrEqual,
        14 => Relation::NotNegative,
        _ => return Condition::Other,
    };
    Condition::Flags(ICC, relation)
}

/// Decodes one word.
struct Decoder {
    word: u32,
    pc: u32,
    /// In a delay slot, an instruction cannot have a condition of its own.
    in_slot: bool,
    slot: Option<Slot>,
    out: Instruction,
}

impl Build for Decoder {
    fn op(&mut self, op: Op) {
        self.out.op(op);
    }
}

impl Decoder {
    fn run(word: u32, pc: u32, in_slot: bool) -> Option<Decoder> {
        let out = Instruction::new(4, pc.wrapping_add(4).into());
        let mut decoder = Decoder { word, pc, in_slot, slot: None, out };
        match word >> 30 {
            0 => decoder.branch_or_sethi()?,
            1 => decoder.jump(decoder.relative(word, 30).into(), Some(O7), Form::Linking),
            2 => decoder.control().or_else(|| decoder.arithmetic())?,
            _ => decoder.memory()?,
        }
        Some(decoder)
    }

    fn op3(&self) -> u32 {
        bits(self.word, 24, 19)
    }

    fn rd(&self) -> u32 {
        bits(self.word, 29, 25)
    }

    fn first(&self) -> Operand {
        source(bits(self.word, 18, 14))
    }

    /// A register, or an immediate of `width` bits.
    fn second(&self, width: u32) -> Operand {
        if bit(self.word, 13) {
            Operand::Const(signed(self.word, width) as u64 & mask(32))
        } else {
            source(bits(self.word, 4, 0))
        }
    }

    /// An operation for which 0 is neutral.
    fn combine(&mut self, to: Reg, op: Binary) {
        match (self.first(), self.second(13)) {
            (Operand::Const(0), from) | (from, Operand::Const(0)) => self.mov(to, from),
            (a, b) => self.binary(to, op, a, b),
        }
    }

    fn relative(&self, words: u32, width: u32) -> u64 {
        self.pc.wrapping_add((signed(words, width) << 2) as u32).into()
    }

    fn branch_or_sethi(&mut self) -> Option<()> {
        let word = self.word;
        let field = bits(word, 28, 25);
        match bits(word, 24, 22) {
            0 => self.out.transfer = Transfer::Trap,
            // BPcc, Bicc, FBPfcc, FBfcc and CBccc
            1 if !bit(word, 20) => self.branch(field, !bit(word, 21), self.relative(word, 19)),
            2 => self.branch(field, true, self.relative(word, 22)),
            5 => self.branch(field, false, self.relative(word, 19)),
            6 | 7 => self.branch(field, false, self.relative(word, 22)),
            // BPr tests all 64 bits.
            3 if field < 8 && field & 3 != 0 => {
                let words = bits(word, 21, 20) << 14 | bits(word, 13, 0);
                self.branch(field, false, self.relative(words, 16));
            }
            4 if self.rd() == 0 => {}
            4 => self.mov(dest(self.rd()), u64::from(word << 10)),
            _ => return None,
        }
        Some(())
    }

    fn branch(&mut self, field: u32, on_icc: bool, target: u64) {
        self.slot = match (field, bit(self.word, 29)) {
            (NEVER, false) => None,
            (_, false) => Some(Slot::Always),
            (NEVER | ALWAYS, true) => Some(Slot::Never),
            (_, true) => Some(Slot::IfTaken),
        };
        if field != NEVER {
            self.out.branch(condition(field, on_icc), target);
        }
    }

    fn jump(&mut self, target: Operand, link: Option<Reg>, form: Form) {
        if let Some(link) = link {
            self.mov(link, u64::from(self.pc));
        }
        self.out.jump(target, form);
        self.slot = Some(Slot::Always);
    }

    /// Jumps through registers, traps and windows.
    fn control(&mut self) -> Option<()> {
        let rd = self.rd();
        match self.op3() {
            // jmpl
            0x38 => {
                let form = match (rd, self.first(), self.second(13)) {
                    (0, Operand::Reg(O7 | I7), Operand::Const(8 | 12)) => Form::Returning,
                    (0, ..) => Form::Plain,
                    _ => Form::Linking,
                };
                self.combine(TARGET, Binary::Add);
                self.jump(TARGET.into(), (rd != 0).then(|| dest(rd)), form);
            }
            // rett, or return
            0x39 => {
                if !self.in_slot {
                    self.combine(TARGET, Binary::Add);
                }
                self.leave_window();
                self.jump(TARGET.into(), None, Form::Returning);
            }
            0x3a => self.trap(rd % 16),
            // done and retry, which have no delay slot
            0x3e if self.word & !(1 << 25) == DONE => {
                self.change_window();
                self.clobber(TARGET);
                self.out.jump(TARGET, Form::Resuming);
            }
            // save, restore
            op3 @ (0x3c | 0x3d) => {
                self.combine(TEMP, Binary::Add);
                if op3 == 0x3c {
                    self.enter_window()
                } else {
                    self.leave_window()
                }
                self.mov(dest(rd), TEMP);
            }
            _ => return None,
        }
        Some(())
    }

    /// Ticc. A check for a fault is taken to pass.
    fn trap(&mut self, field: u32) {
        let is_check = field != ALWAYS
            && self.first() == Operand::Const(0)
            && matches!(self.second(8), Operand::Const(number) if FAULTS.contains(&number));
        if field == NEVER || is_check {
            return;
        }
        self.out.condition = condition(field, bits(self.word, 12, 11) == 0);
        for result in [Reg(1), Reg(OUTS), Reg(OUTS + 1), ICC, Y] {
            self.out.then.clobber(result);
        }
        let is_breakpoint = (self.first(), self.second(8)) == (0.into(), BREAKPOINT.into());
        self.out.enter_system(&CONVENTION, !is_breakpoint);
    }

    /// Selects any window, and on V9 any set of globals.
    fn change_window(&mut self) {
        self.clobber_registers(1, ICC.0);
    }

    fn enter_window(&mut self) {
        self.move_registers(OUTER_WINDOW, LOCALS, 16);
        self.move_registers(INS, OUTS, 8);
        self.clobber_registers(OUTS, 16);
    }

    fn leave_window(&mut self) {
        self.move_registers(OUTS, INS, 8);
        self.move_registers(LOCALS, OUTER_WINDOW, 16);
        self.clobber_registers(OUTER_WINDOW, 16);
    }

    fn move_registers(&mut self, to: u8, from: u8, count: u8) {
        (0..count).for_each(|index| self.mov(Reg(to + index), Reg(from + index)));
    }

    fn clobber_registers(&mut self, first: u8, count: u8) {
        (first..first + count).for_each(|number| self.clobber(Reg(number)));
    }
}
