//! Holds a decoder against a real run.
//!
//! QEMU prints the registers before each instruction of `programs/main.c`. The instruction's
//! operations must lead from one such state to the next: each register that they leave known has
//! the right value, flags that they do not write stay the same, and control goes where they say.
//! Memory is known as far as stores were seen, so a missing store shows in a later load.

use std::path::Path;
use std::process::Command;

use object::{Object, ObjectSegment};

use super::interpreter::Interpreter;
use crate::machine::isa::Machine;
use crate::machine::isa::ir::{Instruction, Op, Pc, Reg, Transfer};

pub(super) struct Target<'a> {
    pub(super) machine: Machine,
    /// A command, with options that spaces separate.
    pub(super) compiler: &'a str,
    /// The file in `programs` that defines `_start` and `exercise`.
    pub(super) assembly: &'a str,
    /// A command too.
    pub(super) qemu: &'a str,
    /// What each of QEMU's printed states starts with.
    pub(super) marker: &'a str,
    /// Reads one of them, the marker included.
    pub(super) parse: fn(&str) -> State,
}

pub(super) struct State {
    /// A code pointer.
    pub(super) pc: u64,
    pub(super) registers: Vec<(Reg, u64)>,
    /// Flags in any form: only whether they change is looked at.
    pub(super) flags: Vec<(Reg, u64)>,
}

/// The hexadecimal numbers that follow `label`.
pub(super) fn numbers<'a>(text: &'a str, label: &str) -> impl Iterator<Item = u64> + use<'a> {
    let (_, rest) = text.split_once(label).unwrap_or_else(|| panic!("no {label:?} in {text}"));
    rest.split_whitespace().map_while(|word| u64::from_str_radix(word, 16).ok())
}

pub(super) fn number(text: &str, label: &str) -> u64 {
    numbers(text, label).next().unwrap_or_else(|| panic!("no number after {label:?} in {text}"))
}

pub(super) fn check(target: &Target) {
    for level in ["-O0", "-O2", "-Os"] {
        let (executable, states) = build_and_run(target, level);
        if let Err(fault) = replay(target.machine, &executable, &states) {
            panic!("{} {level}: {fault}", target.compiler);
        }
    }
}

fn command(line: &str) -> Command {
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    command.args(words);
    command
}

fn run(command: &mut Command) {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}: {}\n{errors}", output.status);
}

fn build_and_run(target: &Target, level: &str) -> (Vec<u8>, Vec<State>) {
    let programs = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/machine/isa/tests/programs");
    let folder = tempfile::tempdir().unwrap();
    let (executable, log) = (folder.path().join("program"), folder.path().join("log"));
    run(command(target.compiler)
        .args([level, "-static", "-nostdlib", "-ffreestanding", "-fno-stack-protector"])
        .args([programs.join("main.c"), programs.join(target.assembly)])
        .args(["-lgcc", "-o"])
        .arg(&executable));
    // QEMU 8.1 renamed -singlestep. Each version ignores the variable that it does not know.
    run(command(target.qemu)
        .envs([("QEMU_SINGLESTEP", "1"), ("QEMU_ONE_INSN_PER_TB", "1")])
        .args(["-d", "cpu,nochain", "-D"])
        .args([&log, &executable]));

    let log = format!("\n{}", std::fs::read_to_string(log).unwrap());
    let mut states: Vec<_> = (log.split(target.marker).skip(1))
        .map(|text| (target.parse)(&format!("{}{text}", target.marker)))
        .collect();
    // An instruction starts again after a window trap, and for each round of a `rep`.
    states.dedup_by_key(|state| state.pc);
    (std::fs::read(executable).unwrap(), states)
}

fn replay(machine: Machine, executable: &[u8], states: &[State]) -> Result<(), String> {
    let file = object::File::parse(executable).unwrap();
    let mut isa = machine.isa();
    let convention = isa.convention();
    let mut interpreter = Interpreter::new(convention.word, !file.is_little_endian());
    let (mut index, mut pc) = (0, Pc::from(states[0].pc));
    let (mut steps, mut exact_steps) = (0, 0);
    while index + 1 < states.len() {
        let before = &states[index];
        let address = pc.pointer & !convention.mode_bits;
        let code = file.segments().find_map(|segment| {
            let code = segment.data().ok()?.get(address.checked_sub(segment.address())? as usize..);
            code.filter(|code| !code.is_empty())
        });
        let code = code.ok_or(format!("no code at {address:#x}"))?;
        let place = || format!("at {address:#x}, {:02x?}", &code[..code.len().min(8)]);
        let instruction = isa.decode(pc, code).ok_or_else(|| format!("undecodable {}", place()))?;

        let slot = instruction.delay_slot.map(|_| pc.pointer + u64::from(instruction.size));
        index += 1 + usize::from(slot == Some(states[index + 1].pc));
        let after = &states[index];
        let jumped = step(&mut interpreter, &instruction, before, after)
            .map_err(|fault| format!("{fault} {}: {instruction:x?}", place()))?;
        pc = if jumped { after.pc.into() } else { instruction.next };

        steps += 1;
        let known = |&(reg, _): &(Reg, u64)| interpreter.get(reg.into()).is_some();
        exact_steps += usize::from(after.registers.iter().all(known));
    }
    // A decoder that clobbered everything would never be wrong.
    if steps < 5_000 || exact_steps < steps * 7 / 10 {
        return Err(format!("only {exact_steps} of {steps} instructions have exact results"));
    }
    Ok(())
}

/// Runs one instruction, and tells whether it jumped.
fn step(
    interpreter: &mut Interpreter,
    instruction: &Instruction,
    before: &State,
    after: &State,
) -> Result<bool, String> {
    interpreter.run(&Reg::SCRATCH.map(Op::Clobber));
    before.registers.iter().for_each(|&(reg, value)| interpreter.set(reg, value));
    interpreter.written = 0;
    interpreter.run(&instruction.ops);
    let finish = |interpreter: &mut Interpreter, holds| {
        interpreter.run(if holds { &instruction.then } else { &instruction.otherwise });
        compare_registers(interpreter, before, after)?;
        let (jumped, expected) = match instruction.transfer {
            Transfer::Jump { target, .. } if holds => (true, interpreter.get(target)),
            Transfer::Trap if holds => return Err("the run goes on after a trap".to_owned()),
            _ => (false, Some(instruction.next.pointer)),
        };
        match expected {
            Some(pc) if pc != after.pc => {
                Err(format!("the next pc is {:#x}, not {pc:#x}", after.pc))
            }
            _ => Ok(jumped),
        }
    };
    if let Some(holds) = interpreter.holds(instruction.condition) {
        return finish(interpreter, holds);
    }
    let mut other = interpreter.clone();
    match (finish(interpreter, true), finish(&mut other, false)) {
        (Ok(jumped), Ok(_)) => {
            interpreter.keep_common(&other);
            Ok(jumped)
        }
        (Ok(jumped), Err(_)) => Ok(jumped),
        (Err(_), Ok(jumped)) => {
            *interpreter = other;
            Ok(jumped)
        }
        (Err(taken), Err(not_taken)) => Err(format!("{taken}, or else {not_taken}")),
    }
}

fn compare_registers(
    interpreter: &Interpreter,
    before: &State,
    after: &State,
) -> Result<(), String> {
    for &(reg, actual) in &after.registers {
        if let Some(value) = interpreter.get(reg.into()).filter(|&value| value != actual) {
            return Err(format!("{reg:?} is {actual:#x}, not {value:#x}"));
        }
    }
    for (old @ (reg, _), new) in before.flags.iter().zip(&after.flags) {
        if old != new && interpreter.written >> reg.0 & 1 == 0 {
            return Err(format!("the flags {reg:?} change"));
        }
    }
    Ok(())
}
