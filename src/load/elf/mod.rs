//! Makes a [`Program`] of an ELF executable.

mod disassemble;
mod lower;
mod origin;
mod places;
mod remarks;
mod warnings;

use super::{External, Loader};
use crate::error::Result;
use crate::facts::Facts;
use crate::machine::{Executable, Request};
use crate::program::Program;
use crate::support::cores::Cores;
use crate::support::input::Input;
use lower::{Lowering, Survey};

pub(super) fn load(input: &Input, facts: &Facts, options: &Loader) -> Result<Program> {
    let mut program = read(&input.bytes, facts, options).map_err(|error| error.at(&input.name))?;
    let stated = facts.on_control_flow().map(|it| format!("The flow fact at {} holds.", it.origin));
    program.assumptions.extend(stated);
    Ok(program)
}

fn read(bytes: &[u8], facts: &Facts, options: &Loader) -> Result<Program> {
    let request = Request {
        bytes,
        load_address: options.load_address,
        entry: options.entry.as_deref(),
        facts,
        has_callbacks: options.external == External::Clobber,
        is_whole: false,
        watch: &options.watch,
    };
    let (executable, (survey, draft)) = Executable::recover(request, |setting, recovered| {
        let lowering = Lowering::new(setting.image, recovered, options.external);
        let draft = lowering.draft(&|| setting.check_time());
        (lowering.survey, draft)
    })?;
    let (image, recovered) = (&executable.image, &executable.recovered);
    let mut lowering = Lowering { image, recovered, survey };
    lowering.note_destinations(&executable.destinations);
    lowering.survey.findings.check(image, executable.image.address(recovered.bodies[0].entry))?;
    let mut program = lowering.finish(draft?);
    describe(&mut program, &executable, &lowering.survey, options);
    Cores::for_size(recovered.size()).discard(executable.recovered);
    Ok(program)
}

/// Adds what the user is told beside the graph.
fn describe(program: &mut Program, executable: &Executable, survey: &Survey, options: &Loader) {
    let (image, entry) = (&executable.image, executable.recovered.bodies[0].entry);
    let mode_bits = image.convention.mode_bits;
    program.assumptions = survey.findings.assumptions(image, options.external);
    if mode_bits != 0 && image.symbols.is_stripped() && entry != image.entry {
        let mode = if entry & mode_bits == 0 { "A32" } else { "Thumb" };
        program.assumptions.push(format!("The entry is {mode} code."));
    }
    program.origin = origin::describe(image, &executable.recovered, program);
    program.origin.warnings = warnings::collect(image, &survey.findings, entry, &program.origin);
    if options.keeps_listing {
        disassemble::add_listing(executable, program);
    }
}
