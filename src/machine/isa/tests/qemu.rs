//! Holds a decoder against a real run.
//!
//! QEMU prints the registers before each instruction of `programs/main.c`, and a plugin prints its
//! accesses to memory. The instruction's operations must lead from one such state to the next:
//!
//! - Each register that they leave known has the right value, and control goes where they say.
//! - Each relation that they name is what the real flags give, whether or not the program tests it.
//!   Flags that they do not write stay the same.
//! - They describe each access, and those that they are sure of are made in their order.
//!
//! Memory is known as far as stores were seen.

use std::path::{Path, PathBuf};
use std::process::Command;

use object::{Object, ObjectSegment};

use super::accesses::{self, Made};
use super::flags::{Flags, RELATIONS};
use super::interpreter::Interpreter;
use super::{aarch64, arm, powerpc, riscv, sparc, x86};
use crate::machine::isa::Machine;
use crate::machine::isa::ir::{Condition, Instruction, Op, Pc, Reg, Transfer};

pub(super) struct Target<'a> {
    pub(super) machine: Machine,
    /// A command, with options that spaces separate.
    pub(super) compiler: &'a str,
    /// The file in `programs` that defines `_start` and `exercise`.
    pub(super) assembly: &'a str,
    /// A command too.
    pub(super) qemu: &'a str,
}

pub(super) struct State {
    /// A code pointer.
    pub(super) pc: u64,
    pub(super) registers: Vec<(Reg, u64)>,
    pub(super) flags: Vec<(Reg, Flags)>,
}

/// A state, and the accesses that the instruction at its pc has made.
type Record = (State, Vec<Made>);

/// How much of a run has been judged.
#[derive(Debug, Default)]
struct Coverage {
    steps: usize,
    /// Those after which all registers were known.
    exact_steps: usize,
    /// The outcomes of relations on flags that a step has written.
    relations: usize,
    accesses: usize,
    /// The steps that have made accesses, and described one of no known extent.
    vague_steps: usize,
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
    let folder = tempfile::tempdir().unwrap();
    build_plugin(target, folder.path());
    // The assembly is the same at each level, so one of them runs it.
    for options in ["-O0", "-O2", "-Os -DEXERCISE"] {
        let (executable, records) = build_and_run(target, options, folder.path());
        match replay(target.machine, &executable, &records) {
            Ok(coverage) => println!("{} {options}: {coverage:?}", target.compiler),
            Err(fault) => panic!("{} {options}: {fault}", target.compiler),
        }
    }
}

fn command(line: &str) -> Command {
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    command.args(words);
    command
}

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}: {}\n{errors}", output.status);
    String::from_utf8(output.stdout).unwrap()
}

fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src/machine/isa/tests/programs").join(name)
}

fn build_plugin(target: &Target, folder: &Path) {
    let version = run(command(target.qemu).arg("--version"));
    let major = version.split_once("version ").unwrap().1.split('.').next().unwrap();
    run(command("cc -shared -fPIC")
        .arg(format!("-DQEMU_MAJOR={major}"))
        .arg(source("accesses.c"))
        .arg("-o")
        .arg(folder.join("plugin.so")));
}

fn build_and_run(target: &Target, options: &str, folder: &Path) -> (Vec<u8>, Vec<Record>) {
    let (executable, log) = (folder.join("program"), folder.join("log"));
    run(command(&format!("{} {options}", target.compiler))
        .args(["-static", "-nostdlib", "-ffreestanding", "-fno-stack-protector"])
        .args([source("main.c"), source(target.assembly)])
        .args(["-lgcc", "-o"])
        .arg(&executable));
    // QEMU 8.1 renamed -singlestep. Each version ignores the variable that it does not know.
    run(command(target.qemu)
        .envs([("QEMU_SINGLESTEP", "1"), ("QEMU_ONE_INSN_PER_TB", "1")])
        .arg("-plugin")
        .arg(folder.join("plugin.so"))
        .args(["-d", "cpu,nochain,plugin", "-D"])
        .args([&log, &executable]));

    (
        std::fs::read(executable).unwrap(),
        records(target.machine, &std::fs::read_to_string(log).unwrap()),
    )
}

/// The state before an instruction, without its flags.
pub(crate) struct Registers {
    /// A code pointer.
    pub(crate) pc: u64,
    pub(crate) values: Vec<(Reg, u64)>,
}

/// Reads what QEMU prints with `-d cpu`.
pub(crate) fn registers_in_log(machine: Machine, log: &str) -> Vec<Registers> {
    let states = records(machine, log).into_iter();
    states.map(|(state, _)| Registers { pc: state.pc, values: state.registers }).collect()
}

fn records(machine: Machine, log: &str) -> Vec<Record> {
    // What each printed state starts with, and what reads one, the marker included.
    let (marker, parse): (_, fn(&str) -> State) = match machine {
        Machine::Arm { .. } => (arm::MARKER, arm::parse),
        Machine::AArch64 => (aarch64::MARKER, aarch64::parse),
        Machine::RiscV { .. } => (riscv::MARKER, riscv::parse),
        Machine::PowerPc => (powerpc::MARKER, powerpc::parse),
        Machine::Sparc => (sparc::MARKER, sparc::parse),
        Machine::X86_64 => (x86::MARKER, x86::parse),
    };
    let mut records: Vec<_> = (format!("\n{log}").split(marker).skip(1))
        .map(|text| (parse(&format!("{marker}{text}")), accesses::parse(text)))
        .collect();
    // An instruction starts again after a window trap, and for each round of a `rep`.
    records.dedup_by(|again, first| {
        let is_same = again.0.pc == first.0.pc;
        if is_same {
            first.1.append(&mut again.1);
        }
        is_same
    });
    records
}

fn replay(machine: Machine, executable: &[u8], records: &[Record]) -> Result<Coverage, String> {
    let file = object::File::parse(executable).unwrap();
    let mut isa = machine.isa();
    let convention = isa.convention();
    let mut interpreter = Interpreter::new(convention.word, !file.is_little_endian());
    let (mut index, mut pc) = (0, Pc::from(records[0].0.pc));
    let mut coverage = Coverage::default();
    while index + 1 < records.len() {
        let (first, before) = (index, &records[index].0);
        let address = pc.pointer & !convention.mode_bits;
        let code = file.segments().find_map(|segment| {
            let code = segment.data().ok()?.get(address.checked_sub(segment.address())? as usize..);
            code.filter(|code| !code.is_empty())
        });
        let code = code.ok_or(format!("no code at {address:#x}"))?;
        let place = || format!("at {address:#x}, {:02x?}", &code[..code.len().min(8)]);
        let instruction = isa.decode(pc, code).ok_or_else(|| format!("undecodable {}", place()))?;

        let slot = instruction.delay_slot.map(|_| pc.pointer + u64::from(instruction.size));
        index += 1 + usize::from(slot == Some(records[index + 1].0.pc));
        let after = &records[index].0;
        let made: Vec<_> =
            records[first..index].iter().flat_map(|record| record.1.clone()).collect();
        let is_logged = !made.is_empty() || !accesses::may_bypass_plugin(machine, code);
        let jumped = step(&mut interpreter, &instruction, before, after)
            .and_then(|jumped| {
                let described = if is_logged { &interpreter.accesses[..] } else { &[] };
                accesses::compare(described, &made).map(|()| jumped)
            })
            .map_err(|fault| format!("{fault} {}: {instruction:x?}", place()))?;
        pc = if jumped { after.pc.into() } else { instruction.next };

        coverage.count(&interpreter, after, &made);
    }
    // A decoder that clobbered everything would never be wrong.
    let Coverage { steps, exact_steps, accesses, vague_steps, .. } = coverage;
    if steps < 4_000 || exact_steps < steps * 8 / 10 || vague_steps * 20 >= accesses {
        return Err(format!("too little is described: {coverage:?}"));
    }
    Ok(coverage)
}

impl Coverage {
    fn count(&mut self, interpreter: &Interpreter, after: &State, made: &[Made]) {
        let is_known = |&(reg, _): &(Reg, u64)| interpreter.get(reg.into()).is_some();
        let is_vague = interpreter.accesses.iter().any(|access| access.extent.is_none());
        self.steps += 1;
        self.exact_steps += usize::from(after.registers.iter().all(is_known));
        self.relations += outcomes(interpreter, after).count();
        self.accesses += made.len();
        self.vague_steps += usize::from(is_vague && !made.is_empty());
    }
}

/// Each condition that is named for the flags just written, with its described and real outcome.
fn outcomes(
    interpreter: &Interpreter,
    after: &State,
) -> impl Iterator<Item = (Condition, bool, bool)> {
    let written = after.flags.iter().filter(|(reg, _)| interpreter.written >> reg.0 & 1 == 1);
    written.flat_map(move |&(reg, flags)| {
        RELATIONS.into_iter().filter_map(move |relation| {
            let condition = Condition::Flags(reg, relation);
            Some((condition, interpreter.holds(condition)?, flags.holds(relation)?))
        })
    })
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
    before.flags.iter().for_each(|&(reg, flags)| interpreter.set_flags(reg, flags));
    interpreter.written = 0;
    interpreter.accesses.clear();
    interpreter.exported.clear();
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
    match outcomes(interpreter, after).find(|(_, described, real)| described != real) {
        Some((condition, _, real)) => Err(format!("{condition:?} is {real}")),
        None => Ok(()),
    }
}
