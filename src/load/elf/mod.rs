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
use image::{Corrections, Image};
use isa::ir::Transfer;
use lower::Lowering;
use recover::{Hints, Recovered, World};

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
    loop {
        let isa = image.machine.isa();
        let convention = isa.convention();
        let entry = names::entry(&image, convention, options.entry.as_deref())?;
        let hints = Hints::new(facts, &image, convention)?;
        let mut world = World::new(&image, isa, hints, options.watch.clone());
        check_jump_facts(&mut world)?;
        let recovered = recover::recover(&mut world, entry, options.external == External::Clobber)?;
        if !recovered.correct(&image, &mut corrections) {
            return lower(&world, &recovered, entry, options);
        }
        image = Image::corrected(bytes, options.load_address, &corrections)?;
    }
}

fn lower(world: &World, recovered: &Recovered, entry: u64, options: &Loader) -> Result<Program> {
    let (image, convention) = (world.image, world.convention);
    let lowering = Lowering::new(world, recovered, options.external);
    lowering.findings.check(image, world.address(entry))?;
    let mut program = lowering.program()?;
    program.assumptions = lowering.findings.assumptions(image, options.external);
    if convention.mode_bits != 0 && image.symbols.is_stripped() && entry != image.entry {
        let mode = if entry & convention.mode_bits == 0 { "A32" } else { "Thumb" };
        program.assumptions.push(format!("The entry is {mode} code."));
    }
    program.origin = origin::describe(image, recovered, &program);
    program.origin.warnings = warnings::collect(image, &lowering.findings, entry, &program.origin);
    dwarf::add_places(image, &mut program);
    if options.keeps_listing {
        disassemble::add_listing(world, recovered, &mut program);
    }
    Ok(program)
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
