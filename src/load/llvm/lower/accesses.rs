//! The routines and their accesses, which do not depend on control flow.

use crate::error::Result;
use crate::load::llvm::link::{Definition, INSTRUCTION_SIZE, Linked};
use crate::load::llvm::listing::one_line;
use crate::load::llvm::module::Attributes;
use crate::load::llvm::places::Places;
use crate::program::{Access, Optimisation, Program, Routine, RoutineId};
use crate::support::demangle::demangle;
use crate::support::watch::Watch;

/// A program without functions that has an access for each instruction of `reached`, in order.
pub(super) fn list(
    linked: &Linked<'_>,
    reached: &[&Definition<'_>],
    watch: &Watch,
) -> Result<Program> {
    let (mut program, mut places) = (Program::empty(), Places::new(linked.units));
    program.accesses.reserve(reached.iter().map(|it| it.body.instructions.len()).sum());
    for (index, definition) in reached.iter().enumerate() {
        watch.check(index, reached.len())?;
        let symbol = definition.symbol.text().into_owned();
        program.routines.push(Routine { name: demangle(&symbol), symbol, address: None });
        let is_literal = definition.symbol.attributes.has(Attributes::NOT_OPTIMISED);
        let optimisation = if is_literal { Optimisation::None } else { Optimisation::Ordinary };
        program.build.optimisations.push(optimisation);
        let (module, own) = (&linked.units[definition.unit].module, &definition.body.instructions);
        let addresses = (definition.address..).step_by(INSTRUCTION_SIZE as usize);
        for (instruction, address) in module.instructions[own.clone()].iter().zip(addresses.clone())
        {
            let place = match instruction.location {
                Some(location) => places.place(definition.unit, location)?,
                None => None,
            };
            let routine = RoutineId::new(index);
            program.accesses.push(Access {
                name: None,
                address,
                size: 0,
                context: None,
                routine,
                place,
            });
        }
        let texts = module.listing.get(own.clone()).unwrap_or_default();
        program.listing.extend(addresses.zip(texts.iter().copied().map(one_line)));
    }
    Ok(Program { places: places.places, files: places.files, ..program })
}
