//! The instructions whose result depends on a condition.

use super::super::build::{Build, bit, bits, mask};
use super::super::ir::{Binary, Comparison, Condition, Instruction, Operand, Ops, Relation};
use super::data::{compare, result};
use super::{FLAGS, SECOND, condition, destination, source, width};

/// `ccmp` and `ccmn`.
pub(super) fn conditional_compare(i: &mut Instruction, word: u32) {
    let b = if bit(word, 11) { u64::from(bits(word, 20, 16)).into() } else { source(word, 16) };
    i.condition = condition(FLAGS, bits(word, 15, 12));
    compare(&mut i.then, word, source(word, 5), b);
    set_flags(&mut i.otherwise, word & 15, width(word));
}

/// Sets the flags to `nzcv`, by a comparison that gives as many of them as any does.
fn set_flags(ops: &mut Ops, nzcv: u32, width: u32) {
    use Comparison::{Difference, DifferenceWithoutCarry, Result, Sum};
    let (lowest, minus_one) = (1 << (width - 1), mask(width));
    let (kind, a, b) = match nzcv {
        0b0000 => (Difference, 1, minus_one),
        0b0001 => (DifferenceWithoutCarry, lowest, 1),
        0b0010 => (Difference, 1, 0),
        0b0011 => (Difference, lowest, 1),
        0b0100 => (Sum, 0, 0),
        0b0101 => (Result, 0, 0),
        0b0110 => (Difference, 0, 0),
        0b0111 => (Sum, lowest, lowest),
        0b1000 => (Difference, 0, 1),
        0b1001 => (Difference, 0, lowest),
        0b1010 => (Difference, minus_one, 0),
        0b1011 => (DifferenceWithoutCarry, 0, lowest),
        // No result is both zero and negative.
        _ => return ops.clobber(FLAGS),
    };
    ops.compare_as(kind, FLAGS, width, a, b);
}

/// `csel`, `csinc`, `csinv` and `csneg`.
pub(super) fn select(i: &mut Instruction, word: u32) {
    let (rd, rm, zero) = (destination(word, 0), source(word, 16), Operand::Const(0));
    let (op, a, b) = match (bit(word, 30), bit(word, 10)) {
        (false, increment) => (Binary::Add, rm, u64::from(increment).into()),
        (true, false) => (Binary::Xor, rm, u64::MAX.into()),
        (true, true) => (Binary::Sub, zero, rm),
    };
    i.condition = condition(FLAGS, bits(word, 15, 12));
    result(&mut i.then, word, rd, Binary::Add, source(word, 5), zero);
    result(&mut i.otherwise, word, rd, op, a, b);
}

/// `smax`, `umax`, `smin` and `umin` (`kind` 0 to 3) of the first source and `b`.
pub(super) fn extreme(i: &mut Instruction, word: u32, kind: u32, b: Operand) {
    let relations = [Relation::Greater, Relation::Above, Relation::Less, Relation::Below];
    let (rd, a) = (destination(word, 0), source(word, 5));
    i.compare(SECOND, width(word), a, b);
    i.condition = Condition::Flags(SECOND, relations[kind as usize]);
    result(&mut i.then, word, rd, Binary::Add, a, Operand::Const(0));
    result(&mut i.otherwise, word, rd, Binary::Add, b, Operand::Const(0));
}
