//! Tests of the decoders: single instructions, and whole runs that QEMU judges.

mod aarch64;
mod accesses;
mod arm;
mod exports;
mod extensions;
mod flags;
mod interpreter;
mod llvm;
mod powerpc;
mod privileged;
mod qemu;
mod riscv;
mod sparc;
mod x86;

use super::Machine;
use super::ir::{Form, Instruction, Operand, Reg, Transfer};
use interpreter::Interpreter;
pub(crate) use qemu::{Registers, registers_in_log};

/// Where single instructions lie.
const PC: u64 = 0x1000;

fn decode(machine: Machine, code: &[u8]) -> Option<Instruction> {
    machine.isa().decode(PC.into(), code)
}

/// An interpreter in which each register `n` holds `0x100 * n`.
fn numbered(machine: Machine) -> Interpreter {
    let big_endian = matches!(machine, Machine::PowerPc | Machine::Sparc);
    let mut interpreter = Interpreter::new(machine.isa().convention().word, big_endian);
    (0..Reg::SCRATCH[0].0).for_each(|n| interpreter.set(Reg(n), 0x100 * u64::from(n)));
    interpreter
}

/// Takes the jump, and tells where it goes and what it looks like.
fn take(interpreter: &mut Interpreter, instruction: &Instruction) -> (Option<u64>, Form) {
    let Transfer::Jump { target, form } = instruction.transfer else {
        panic!("no jump: {instruction:?}");
    };
    interpreter.run(&instruction.ops);
    interpreter.run(&instruction.then);
    (interpreter.get(target), form)
}

fn register(interpreter: &Interpreter, number: u8) -> Option<u64> {
    interpreter.get(Operand::Reg(Reg(number)))
}
