//! Makes a [`Program`] of an ELF executable.

mod disassemble;
mod lower;
mod origin;
mod places;
mod proofs;
mod remarks;
mod warnings;

use super::{External, Loader};
use crate::error::Result;
use crate::facts::Facts;
use crate::machine::image::Image;
use crate::machine::recover::Recovered;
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
    let begin =
        |image: &Image, recovered: &Recovered, check_time: &(dyn Fn() -> Result<()> + Sync)| {
            let lowering = Lowering::new(image, recovered, options.external);
            let draft = lowering.draft(options.follows_values, check_time);
            (lowering.survey, draft)
        };
    // Values change where calls go, so with them the program cannot be begun early.
    let (mut executable, begun) = Executable::recover(request, |setting, recovered| {
        (!options.follows_values).then(|| begin(setting.image, recovered, &|| setting.check_time()))
    })?;
    let proofs = options
        .follows_values
        .then(|| proofs::analyze(&mut executable, request, options))
        .transpose()?;
    let (image, recovered) = (&executable.image, &executable.recovered);
    let (survey, draft) =
        begun.unwrap_or_else(|| begin(image, recovered, &|| options.watch.check(1, 1)));
    let mut lowering = Lowering { image, recovered, survey };
    lowering.note_destinations(&executable.destinations);
    lowering.survey.findings.check(image, image.address(recovered.bodies[0].entry))?;
    let (mut program, lowered) = lowering.finish(draft?);
    describe(&mut program, &executable, &lowering.survey, options);
    if let Some(proofs) = proofs {
        proofs::add(
            &mut program,
            &proofs,
            &lowered,
            &lowering.survey,
            &executable,
            request,
            options,
        )?;
    }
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
