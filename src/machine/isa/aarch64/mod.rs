//! AArch64, by the encoding classes of the architecture manual.
//!
//! Pointer authentication leaves a pointer as it is.

mod atomic;
mod conditional;
mod data;
mod memory;
mod vector;

use super::arm::condition;
use super::build::{Build, DISCARD, bit, bits, mask, signed};
use super::ir::{Binary, Condition, Form, Instruction, Operand, Pc, Reg, Relation, Transfer};
use super::{Convention, Isa};

const LR: Reg = Reg(30);
const SP: Reg = Reg(31);
const FLAGS: Reg = Reg(32);
/// `ELR_EL1` to `ELR_EL3`.
const ELR: [Reg; 3] = [Reg(33), Reg(34), Reg(35)];
/// Whichever of them was written last.
const LAST_ELR: Reg = Reg(36);
/// `VBAR_EL1` to `VBAR_EL3`.
const VBAR: [Reg; 3] = [Reg(37), Reg(38), Reg(39)];
const FIRST: Reg = Reg::SCRATCH[0];
const SECOND: Reg = Reg::SCRATCH[1];

const CONVENTION: Convention = Convention {
    word: 8,
    mode_bits: 0,
    alignment: 4,
    stack_pointer: SP,
    frame_pointers: &[Reg(29)],
    arguments: &[Reg(0), Reg(1), Reg(2), Reg(3), Reg(4), Reg(5), Reg(6), Reg(7)],
    result: Reg(0),
    link: Some(LR),
    return_offsets: &[0],
    // x19 to x29.
    preserved: 0x3ff8_0000,
    banked: 0,
    global_pointer: None,
    exception_pcs: &[ELR[0], ELR[1], ELR[2], LAST_ELR],
    trap_vectors: &VBAR,
};

pub(super) struct AArch64;

impl Isa for AArch64 {
    fn convention(&self) -> &'static Convention {
        &CONVENTION
    }

    fn decode(&mut self, pc: Pc, code: &[u8]) -> Option<Instruction> {
        let (word, pc) = (u32::from_le_bytes(*code.first_chunk()?), pc.pointer);
        let mut i = Instruction::new(4, pc.wrapping_add(4));
        match bits(word, 28, 25) {
            _ if pc % 4 != 0 => return None,
            0 if word >> 16 == 0 => i.transfer = Transfer::Trap,
            0 => vector::matrix(&mut i, word)?,
            1 | 3 => return None,
            2 => vector::scalable(&mut i, word),
            // `autiasppc` and `autibsppc`.
            9 if word & 0xffc0_001f == 0xf380_001f => {}
            8 | 9 => data::immediate(&mut i, word, pc)?,
            10 | 11 => control(&mut i, word, pc)?,
            5 | 13 => data::register(&mut i, word)?,
            7 | 15 => vector::simd(&mut i, word)?,
            _ => memory::decode(&mut i, word, pc)?,
        }
        Some(i)
    }
}

/// The register in the field at bit `low`, where 31 is the stack pointer.
fn or_sp(word: u32, low: u32) -> Reg {
    Reg(bits(word, low + 4, low) as u8)
}

/// The same for a source where 31 is zero.
fn source(word: u32, low: u32) -> Operand {
    match or_sp(word, low) {
        SP => Operand::Const(0),
        reg => reg.into(),
    }
}

/// The same for a destination where 31 is nowhere.
fn destination(word: u32, low: u32) -> Reg {
    match or_sp(word, low) {
        SP => DISCARD,
        reg => reg,
    }
}

/// The low `width` bits of `value`, in `scratch` if they must be computed.
fn narrow(ops: &mut impl Build, scratch: Reg, value: Operand, width: u32) -> Operand {
    match value {
        Operand::Const(value) => Operand::Const(value & mask(width)),
        _ if width == 64 => value,
        _ => {
            ops.zero_extend(scratch, value, width);
            scratch.into()
        }
    }
}

/// The width of the operands of an instruction that has it in its top bit.
fn width(word: u32) -> u32 {
    if bit(word, 31) { 64 } else { 32 }
}

/// The address that is as many words from `pc` as the `size` bits from bit `low` say.
fn relative(pc: u64, word: u32, low: u32, size: u32) -> u64 {
    pc.wrapping_add_signed(signed(word >> low, size) * 4)
}

fn control(i: &mut Instruction, word: u32, pc: u64) -> Option<()> {
    match word >> 24 {
        0x14..=0x17 => i.jump(relative(pc, word, 0, 26), Form::Plain),
        0x94..=0x97 => call(i, relative(pc, word, 0, 26).into()),
        0x54 => i.branch(condition(FLAGS, word & 15), relative(pc, word, 5, 19)),
        0x34 | 0x35 | 0xb4 | 0xb5 => {
            let target = relative(pc, word, 5, 19);
            branch_on(i, word, source(word, 0), width(word), Relation::NotEqual, target);
        }
        0x36 | 0x37 | 0xb6 | 0xb7 => {
            let (index, target) =
                (bits(word, 31, 31) << 5 | bits(word, 23, 19), relative(pc, word, 5, 14));
            if index % 32 == 31 {
                branch_on(i, word, source(word, 0), index + 1, Relation::Less, target);
            } else {
                i.binary(FIRST, Binary::And, source(word, 0), 1 << index);
                branch_on(i, word, FIRST.into(), 64, Relation::NotEqual, target);
            }
        }
        0x74 | 0x75 | 0xf4 | 0xf5 => compare_and_branch(i, word, relative(pc, word, 5, 9))?,
        // `retaasppc` and `retabsppc`.
        0x55 if word & 0x00c0_001f == 0x1f => i.jump(LR, Form::Returning),
        0xd4 => exception(i, word)?,
        0xd5 if bits(word, 23, 22) == 0 => system(i, word),
        // `mrrs`, `msrr` and `sysp`, on a pair of registers.
        0xd5 if bits(word, 23, 22) == 1 => {
            for half in [word, word | 1] {
                if bit(word, 21) {
                    i.clobber(destination(half, 0))
                } else {
                    i.export(source(half, 0))
                }
            }
        }
        0xd6 | 0xd7 => indirect(i, word)?,
        _ => return None,
    }
    Some(())
}

/// Branches if `value` has the `relation` to zero, or without bit 24 if it has not.
fn branch_on(
    i: &mut Instruction,
    word: u32,
    value: Operand,
    width: u32,
    relation: Relation,
    target: u64,
) {
    let relation = if bit(word, 24) { relation } else { relation.negated() };
    i.compare(SECOND, width, value, 0);
    i.branch(Condition::Flags(SECOND, relation), target);
}

/// `cb<cc>` with a register or an immediate, `cbb<cc>` and `cbh<cc>`.
fn compare_and_branch(i: &mut Instruction, word: u32, target: u64) -> Option<()> {
    let has_immediate = bit(word, 24);
    let (width, other) = match (has_immediate, bits(word, 15, 14)) {
        (true, 0 | 2) => (width(word), Operand::Const(bits(word, 20, 15).into())),
        (false, 0) => (width(word), source(word, 16)),
        (false, size @ (2 | 3)) if !bit(word, 31) => (2 << size, source(word, 16)),
        _ => return None,
    };
    let relation = match bits(word, 23, 21) {
        0 => Relation::Greater,
        1 if has_immediate => Relation::Less,
        1 => Relation::GreaterOrEqual,
        2 => Relation::Above,
        3 if has_immediate => Relation::Below,
        3 => Relation::AboveOrEqual,
        6 => Relation::Equal,
        7 => Relation::NotEqual,
        _ => return None,
    };
    i.compare(SECOND, width, source(word, 0), other);
    i.branch(Condition::Flags(SECOND, relation), target);
    Some(())
}

fn call(i: &mut Instruction, mut target: Operand) {
    if target == LR.into() {
        i.mov(FIRST, LR);
        target = FIRST.into();
    }
    i.mov(LR, i.next.pointer);
    i.jump(target, Form::Linking);
}

fn indirect(i: &mut Instruction, word: u32) -> Option<()> {
    let authenticated = match bits(word, 20, 10) {
        0x7c0 if word & 31 == 0 => false,
        0x7c2 | 0x7c3 => true,
        _ => return None,
    };
    match (bits(word, 24, 21), authenticated) {
        (0, _) | (8, true) => i.jump(source(word, 5), Form::Plain),
        (1, _) | (9, true) => call(i, source(word, 5)),
        (2, false) => i.jump(source(word, 5), Form::Returning),
        (2, true) => i.jump(LR, Form::Returning),
        // `eret`.
        (4, _) => {
            [FLAGS, SP].into_iter().for_each(|reg| i.clobber(reg));
            i.jump(LAST_ELR, Form::Resuming);
            i.other_exception_pcs = &ELR;
        }
        _ => return None,
    }
    Some(())
}

fn exception(i: &mut Instruction, word: u32) -> Option<()> {
    match (bits(word, 23, 21), bits(word, 4, 0)) {
        // `svc` and `hlt`, and `hvc` and `smc`, whose calling convention has more results.
        (0, 1..=3) | (2, 0) => {
            let results = if bit(word, 1) { 18 } else { 2 };
            (0..results).for_each(|number| i.clobber(Reg(number)));
            i.enter_system(&CONVENTION, bits(word, 4, 0) == 1);
        }
        (1, 0) => i.transfer = Transfer::Trap,
        _ => return None,
    }
    Some(())
}

/// The system register with this name, if it is one that is followed.
fn followed(name: [u32; 5]) -> Option<Reg> {
    let (registers, level) = match name {
        [3, level, 4, 0, 1] => (ELR, level),
        [3, level, 12, 0, 0] => (VBAR, level),
        _ => return None,
    };
    [0, 4, 6].iter().position(|&own| own == level).map(|index| registers[index])
}

fn move_system_register(i: &mut Instruction, word: u32, register: Reg) {
    if bit(word, 21) {
        return i.mov(destination(word, 0), register);
    }
    i.mov(register, source(word, 0));
    if ELR.contains(&register) {
        i.mov(LAST_ELR, register);
    }
}

fn system(i: &mut Instruction, word: u32) {
    let read = bit(word, 21);
    let name =
        [(20, 19), (18, 16), (15, 12), (11, 8), (7, 5)].map(|(high, low)| bits(word, high, low));
    if let Some(register) = followed(name) {
        return move_system_register(i, word, register);
    }
    if read {
        i.clobber(destination(word, 0));
    } else if name[0] >= 2 {
        i.export(source(word, 0));
    }
    match (read, name) {
        // Random numbers tell in the flags whether there was one.
        (true, [3, 3, 2, 4, _]) => i.clobber(FLAGS),
        (true, _) => {}
        // `cfinv`, `xaflag`, `axflag` and `msr nzcv`.
        (_, [0, 0, 4, _, 0..=2] | [3, 3, 4, 2, 0]) => i.clobber(FLAGS),
        // `msr spsel`.
        (_, [0, 0, 4, _, 5] | [3, 0, 4, 2, 0]) => i.clobber(SP),
        // `chkfeat`.
        (_, [0, 3, 2, 5, 0]) => i.clobber(Reg(16)),
        // `dc zva` and `dc gzva`, on a block whose size depends on the core.
        (_, [1, 3, 7, 4, 1 | 4]) => i.may_write_memory(source(word, 0), 0, None),
        // The upkeep of data caches.
        (_, [1, _, 7, 4 | 6 | 10..=15, _]) => i.may_read_memory(source(word, 0)),
        _ => {}
    }
}
