//! What a loader knows about its input beyond the graph.

use std::ops::Range;

/// The instruction sets that executables can be for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InstructionSet {
    Arm,
    RiscV,
    PowerPc,
    Sparc,
    AArch64,
    X86_64,
}

impl InstructionSet {
    pub(crate) fn name(self) -> &'static str {
        match self {
            InstructionSet::Arm => "ARM",
            InstructionSet::RiscV => "RISC-V",
            InstructionSet::PowerPc => "PowerPC",
            InstructionSet::Sparc => "SPARC",
            InstructionSet::AArch64 => "AArch64",
            InstructionSet::X86_64 => "x86-64",
        }
    }
}

/// How much of the input's code has a verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Coverage {
    /// The bytes of the instructions that the entry reaches.
    pub(crate) analysed: u64,
    /// The bytes of all code in the input.
    pub(crate) total: u64,
}

/// Something about the input that makes a result less useful than it looks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Warning {
    pub(crate) message: String,
    /// What to do about it.
    pub(crate) help: String,
}

/// Where a program comes from.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin {
    /// None unless the input is an executable.
    pub(crate) instruction_set: Option<InstructionSet>,
    /// The addresses at which the executable holds bytes, in order. No unknown code lies there.
    pub(crate) own_memory: Vec<Range<u64>>,
    /// None for an input that has no code, only a graph.
    pub(crate) coverage: Option<Coverage>,
    pub(crate) warnings: Vec<Warning>,
}

impl Origin {
    /// Whether the executable holds the byte at `address`.
    pub(crate) fn holds(&self, address: u64) -> bool {
        let first = self.own_memory.partition_point(|range| range.end <= address);
        self.own_memory.get(first).is_some_and(|range| range.contains(&address))
    }
}
