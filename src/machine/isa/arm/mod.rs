//! 32-bit ARM: A32 and Thumb, of the A, R and M profiles.
//!
//! The decoders follow the encoding classes of the architecture manuals, and [`effects`] gives the
//! meaning that both instruction sets share. Two things are refused: `setend`, which changes what
//! every later load means, and branch futures, after which a core may jump without fetching the
//! branch that stands in the code.

mod a32;
mod coprocessor;
mod custom;
mod effects;
mod memory;
mod multiply;
mod mve;
mod thumb16;
mod thumb32;

use super::ir::{Condition, Instruction, Pc, Predicate, Reg, Relation, Transfer};
use super::{Convention, Isa};
use effects::Effects;

const SP: u32 = 13;
const LR: u32 = 14;
const PC: u32 = 15;
const FLAGS: Reg = Reg(16);
const ELR_HYP: Reg = Reg(17);
const VBAR: Reg = Reg(18);
const MVBAR: Reg = Reg(19);
const HVBAR: Reg = Reg(20);

/// The condition code that always holds.
const ALWAYS: u32 = 14;

const CONVENTION: Convention = Convention {
    word: 4,
    mode_bits: 1,
    alignment: 2,
    stack_pointer: Reg(SP as u8),
    frame_pointers: &[Reg(7), Reg(11)],
    arguments: &[Reg(0), Reg(1), Reg(2), Reg(3)],
    result: Reg(0),
    link: Some(Reg(LR as u8)),
    return_offsets: &[0],
    // r4 to r11.
    preserved: 0x0ff0,
    banked: 0,
    global_pointer: None,
    exception_pcs: &[ELR_HYP],
    trap_vectors: &[VBAR, MVBAR, HVBAR],
};

pub(super) struct Arm {
    pub(super) big_endian_code: bool,
}

impl Isa for Arm {
    fn convention(&self) -> &'static Convention {
        &CONVENTION
    }

    fn decode(&mut self, pc: Pc, code: &[u8]) -> Option<Instruction> {
        let pointer = u32::try_from(pc.pointer).ok()?;
        match pointer & 3 {
            0 => self.a32(pointer, code),
            2 => None,
            _ => self.thumb(pointer, pc.state, code),
        }
    }
}

impl Arm {
    fn a32(&self, pointer: u32, code: &[u8]) -> Option<Instruction> {
        let read = if self.big_endian_code { u32::from_be_bytes } else { u32::from_le_bytes };
        let word = read(*code.first_chunk()?);
        let mut effects = Effects::new(pointer, 4);
        a32::decode(&mut effects, word)?;
        Some(conditional(effects.finish()?, word >> 28))
    }

    /// `it` is the architecture's ITSTATE: a condition code above a mask of what is left to run.
    fn thumb(&self, pointer: u32, it: u8, code: &[u8]) -> Option<Instruction> {
        let read = if self.big_endian_code { u16::from_be_bytes } else { u16::from_le_bytes };
        let half = |at: usize| Some(u32::from(read(*code.get(at..)?.first_chunk()?)));
        let first = half(0)?;
        let wide = first >= 0xe800;
        let mut effects = Effects::new(pointer, if wide { 4 } else { 2 });
        if wide {
            thumb32::decode(&mut effects, first << 16 | half(2)?)?;
        } else {
            thumb16::decode(&mut effects, first, it != 0)?;
        }
        let mut instruction = effects.finish()?;
        if it == 0 {
            return Some(instruction);
        }

        // An IT block holds no IT and no branch with a condition of its own, and only ends in a jump.
        let last = it & 7 == 0;
        let jumps = matches!(instruction.transfer, Transfer::Jump { .. });
        let nested = instruction.next.state != 0 || instruction.condition != Condition::Always;
        if nested || (jumps && !last) {
            return None;
        }
        instruction.next.state = if last { 0 } else { (it & 0xe0) | (it << 1 & 0x1f) };
        let breakpoint = first >> 8 == 0xbe;
        Some(conditional(instruction, if breakpoint { ALWAYS } else { u32::from(it >> 4) }))
    }
}

/// The register fields of a 32-bit instruction, at bits 16, 12, 8 and 0.
fn fields(word: u32) -> [u32; 4] {
    [16, 12, 8, 0].map(|low| word >> low & 15)
}

/// Makes all that `instruction` does depend on a condition code.
fn conditional(mut instruction: Instruction, code: u32) -> Instruction {
    if code < ALWAYS {
        instruction.condition = condition(FLAGS, code);
        instruction.predicate = Some(Predicate { flags: FLAGS, code: code as u8 });
        instruction.then = std::mem::take(&mut instruction.ops);
    }
    instruction
}

/// The meaning of a condition code, which AArch64 shares.
pub(super) fn condition(flags: Reg, code: u32) -> Condition {
    let relation = match code {
        0 => Relation::Equal,
        1 => Relation::NotEqual,
        2 => Relation::AboveOrEqual,
        3 => Relation::Below,
        4 => Relation::Negative,
        5 => Relation::NotNegative,
        8 => Relation::Above,
        9 => Relation::BelowOrEqual,
        10 => Relation::GreaterOrEqual,
        11 => Relation::Less,
        12 => Relation::Greater,
        13 => Relation::LessOrEqual,
        ALWAYS.. => return Condition::Always,
        _ => return Condition::Other,
    };
    Condition::Flags(flags, relation)
}
