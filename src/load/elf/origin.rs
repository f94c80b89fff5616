//! What a result says about the file beyond its graph: the processor, the memory that the file
//! holds, and how much of its code has verdicts.
//!
//! Without symbols nothing marks a literal pool. What the recovered code reads as data is then
//! taken out of the total, and the pools of code that was never reached still count as code.

use crate::machine::image::{Image, Ranges, span};
use crate::machine::isa::Machine;
use crate::machine::recover::Recovered;
use crate::program::{Coverage, InstructionSet, Origin, Program};

/// The origin of `program`, without its warnings.
pub(super) fn describe(image: &Image, recovered: &Recovered, program: &Program) -> Origin {
    let instruction_set = match image.machine {
        Machine::Arm { .. } => InstructionSet::Arm,
        Machine::RiscV { .. } => InstructionSet::RiscV,
        Machine::PowerPc => InstructionSet::PowerPc,
        Machine::Sparc => InstructionSet::Sparc,
        Machine::AArch64 => InstructionSet::AArch64,
        Machine::X86_64 => InstructionSet::X86_64,
    };
    Origin {
        instruction_set: Some(instruction_set),
        own_memory: image.held().iter().collect(),
        coverage: Some(coverage(image, recovered, program)),
        warnings: Vec::new(),
    }
}

fn coverage(image: &Image, recovered: &Recovered, program: &Program) -> Coverage {
    let word = image.machine.isa().convention().word;
    let fetched = program.accesses.iter().map(|access| span(access.address, access.size.into()));
    let fetched: Ranges = fetched.collect();
    let literals = recovered.bodies.iter().flat_map(|body| &body.seen.literals);
    let literals: Ranges = literals.map(|&address| span(address, word.into())).collect();
    let missed = image.all_code().without(&literals).without(&fetched);
    Coverage { analysed: fetched.size(), total: fetched.size() + missed.size() }
}
