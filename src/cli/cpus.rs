//! The cores that `--cpu` knows. docs/cpus.md names the source of each.

use crate::cache::{Cache, GeometryError};
use crate::program::InstructionSet::{self, PowerPc, RiscV};
use crate::program::{Program, Warning};

#[derive(Clone, Copy)]
pub(super) struct Cpu {
    name: &'static str,
    instruction_set: InstructionSet,
    /// The sets, ways and line size of its instruction cache.
    geometry: [u32; 3],
}

const CPUS: &[Cpu] = &[
    Cpu { name: "mpc603e", instruction_set: PowerPc, geometry: [128, 4, 32] },
    Cpu { name: "mpc801", instruction_set: PowerPc, geometry: [64, 2, 16] },
    Cpu { name: "mpc823e", instruction_set: PowerPc, geometry: [256, 4, 16] },
    Cpu { name: "noel-v", instruction_set: RiscV, geometry: [128, 4, 32] },
];

pub(super) fn names() -> String {
    CPUS.iter().map(|cpu| cpu.name).collect::<Vec<_>>().join(", ")
}

/// The core `name`, in any case and with or without hyphens.
pub(super) fn named(name: &str) -> Result<Cpu, String> {
    let plain = |name: &str| name.to_ascii_lowercase().replace(['-', '_', ' '], "");
    CPUS.iter().copied().find(|cpu| plain(cpu.name) == plain(name)).ok_or_else(|| {
        format!(
            "the known cores are {}; for another with an LRU cache, give --cache SIZE,WAYS,LINE",
            names()
        )
    })
}

impl Cpu {
    pub(super) fn cache(self) -> Result<Cache, GeometryError> {
        let [sets, ways, line] = self.geometry;
        Cache::new(sets, ways, line)
    }

    /// A warning if `program` is an executable that this core cannot run.
    pub(super) fn mismatch(self, program: &Program) -> Option<Warning> {
        let other = program.origin.instruction_set.filter(|&set| set != self.instruction_set)?;
        let (core, own, other) = (self.name, name_of(self.instruction_set), name_of(other));
        Some(Warning {
            message: format!("--cpu {core} is a {own} core, but the executable is for {other}"),
            help: "give the cache of the core that runs it, with --cache SIZE,WAYS,LINE".into(),
        })
    }
}

fn name_of(instruction_set: InstructionSet) -> &'static str {
    match instruction_set {
        InstructionSet::Arm => "ARM",
        InstructionSet::RiscV => "RISC-V",
        InstructionSet::PowerPc => "PowerPC",
        InstructionSet::Sparc => "SPARC",
        InstructionSet::AArch64 => "AArch64",
        InstructionSet::X86_64 => "x86-64",
    }
}
