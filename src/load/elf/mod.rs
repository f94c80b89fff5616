//! Reads ELF executables, and recovers their control flow.

mod disassemble;
mod dwarf;
mod image;
mod isa;
mod lower;
mod names;
mod origin;
mod recover;
mod remarks;
mod values;
mod warnings;

use super::facts::Facts;
use super::{External, Input, Loader};
use crate::error::{Error, ErrorKind, Result};
use crate::program::Program;
use crate::program::cores::Cores;
use image::{Corrections, Image};
use isa::ir::Transfer;
use lower::Lowering;
use recover::{Habits, Hints, Recovered, World};

pub(super) fn load(input: &Input, facts: &Facts, options: &Loader) -> Result<Program> {
    let mut program = read(&input.bytes, facts, options).map_err(|error| error.at(&input.name))?;
    let stated = facts.on_control_flow().map(|it| format!("The flow fact at {} holds.", it.origin));
    program.assumptions.extend(stated);
    Ok(program)
}

/// Recovers the program, and does so again whenever that shows the image to be wrong.
fn read(bytes: &[u8], facts: &Facts, options: &Loader) -> Result<Program> {
    let mut image = Image::parse(bytes, options.load_address)?;
    let mut corrections = Corrections::default();
    let mut habits = Habits::default();
    loop {
        let isa = image.machine.isa();
        let convention = isa.convention();
        let entry = names::entry(&image, convention, options.entry.as_deref())?;
        let hints = Hints::new(facts, &image, convention)?;
        let mut world = World::new(&image, isa, hints, options.watch.clone());
        world.inherit(habits);
        check_jump_facts(&mut world)?;
        let recovered = recover::recover(&mut world, entry, options.external == External::Clobber)?;
        let (setting, cores) = (world.setting(), Cores::for_size(recovered.size()));
        // Corrections are rare, so the program is begun while the search for them runs.
        let (destinations, (mut lowering, draft)) = cores.join(
            || recover::find_destinations(&recovered, &setting),
            || {
                let lowering = Lowering::new(&setting, &recovered, options.external);
                let draft = lowering.draft();
                (lowering, draft)
            },
        );
        setting.check_time()?;
        if !recovered.correct(&image, &destinations, &mut corrections) {
            lowering.note_destinations(&destinations);
            lowering.findings.check(&image, world.address(entry))?;
            let mut program = lowering.finish(draft?);
            describe(&mut program, &lowering, &world, &recovered, entry, options);
            cores.discard(recovered);
            return Ok(program);
        }
        habits = world.into_habits();
        image = Image::corrected(bytes, options.load_address, &corrections)?;
    }
}

/// Adds what the user is told beside the graph.
fn describe(
    program: &mut Program,
    lowering: &Lowering,
    world: &World,
    recovered: &Recovered,
    entry: u64,
    options: &Loader,
) {
    let (image, convention) = (world.image, world.convention);
    program.assumptions = lowering.findings.assumptions(image, options.external);
    if convention.mode_bits != 0 && image.symbols.is_stripped() && entry != image.entry {
        let mode = if entry & convention.mode_bits == 0 { "A32" } else { "Thumb" };
        program.assumptions.push(format!("The entry is {mode} code."));
    }
    program.origin = origin::describe(image, recovered, program);
    program.origin.warnings = warnings::collect(image, &lowering.findings, entry, &program.origin);
    if options.keeps_listing {
        disassemble::add_listing(world, recovered, program);
    }
}

/// A fact about a jump that names another instruction is stale, and would silently do nothing.
fn check_jump_facts(world: &mut World) -> Result<()> {
    for (pointer, origin) in world.hints.jumps() {
        let transfer = world.decode(pointer.into()).map(|instruction| instruction.transfer);
        if !matches!(transfer, Some(Transfer::Jump { .. })) {
            let place = names::describe(world.image, world.address(pointer));
            return Err(Error::new(
                ErrorKind::Name,
                format!("the instruction at {place} is no jump, call or return"),
            )
            .at(origin)
            .with_help("check that the facts were written for this build and load address"));
        }
    }
    Ok(())
}
