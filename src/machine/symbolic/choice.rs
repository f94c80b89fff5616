//! Turns a choice between 1 and 0 into straight code.
//!
//! `setcc` and `slt` are described as two alternatives. To follow both would cost a copy of the
//! state and a join, and the join would forget that the low byte of a register is 0 or 1.

use crate::machine::isa::ir::{Condition, Instruction, Op, Operand, Transfer};

/// Leaves `instruction` without a condition, if that only chooses between those two numbers.
pub(crate) fn flatten_choice(instruction: &mut Instruction) {
    if let [Op::Move { to, from: Operand::Const(1) }, ref rest @ ..] = instruction.then[..]
        && let [other, ref other_rest @ ..] = instruction.otherwise[..]
        && other == (Op::Move { to, from: Operand::Const(0) })
        && rest == other_rest
        && instruction.transfer == Transfer::Next
        && instruction.predicate.is_none()
    {
        let condition = std::mem::replace(&mut instruction.condition, Condition::Always);
        instruction.then[0] = Op::Holds { to, condition };
        instruction.ops.append(&mut instruction.then);
        instruction.otherwise.clear();
    }
}
