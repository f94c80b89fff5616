//! Gives a program what the debug information and the symbols say of its source.

use std::collections::BTreeMap;

use gimli::SectionId;
use object::{Object, ObjectSymbol, SymbolKind};
use rustc_hash::FxHashMap;

use crate::machine::dwarf::{Finder, Found};
use crate::machine::image::Image;
use crate::machine::isa::Machine;
use crate::program::{Optimisation, Program, RoutineId};
use crate::support::demangle::demangle;

/// Gives a place to each access of `program` that has one, and says how the code was built.
///
/// The accesses are in order of address.
pub(super) fn add_places(image: &Image<'_>, program: &mut Program) {
    program.build.has_delay_slots = image.machine == Machine::Sparc;
    let file = object::File::parse(image.bytes).ok();
    let Some(file) =
        file.filter(|file| file.section_by_name(SectionId::DebugInfo.name()).is_some())
    else {
        program.build.optimisations = vec![Optimisation::default(); program.routines.len()];
        return;
    };
    let addresses: Vec<_> = program.accesses.iter().map(|access| access.address).collect();
    let found = Finder::run(image, &addresses);
    if !found.places.is_empty() {
        program.build.shared = other_names(&file, image, program);
    }
    let mut optimisations = vec![None; program.routines.len()];
    for (access, found) in program.accesses.iter_mut().zip(found.found) {
        let Some(Found { place, optimisation, is_shared }) = found else { continue };
        access.place = Some(place);
        let known = &mut optimisations[access.routine.index()];
        *known = Some(optimisation).max(*known);
        if is_shared {
            program.build.shared.entry(access.routine).or_default();
        }
    }
    program.build.optimisations =
        optimisations.into_iter().map(Option::unwrap_or_default).collect();
    (program.places, program.files, program.build.units) = (found.places, found.files, found.units);
}

/// For each routine that has any, the names of the other functions at its address.
fn other_names(
    file: &object::File<'_>,
    image: &Image<'_>,
    program: &Program,
) -> BTreeMap<RoutineId, Vec<String>> {
    let starts = program.routines.iter().zip((0..).map(RoutineId));
    let starts: FxHashMap<_, _> = starts.filter_map(|(it, id)| Some((it.address?, id))).collect();
    let mode_bits = image.machine.isa().convention().mode_bits;
    let mut names = BTreeMap::<_, Vec<_>>::new();
    for symbol in file.symbols().filter(|symbol| symbol.kind() == SymbolKind::Text) {
        let address = (symbol.address() & !mode_bits).wrapping_add(image.load_address.unwrap_or(0));
        let (Some(&routine), Ok(name)) = (starts.get(&address), symbol.name()) else { continue };
        // What a compiler adds after a dot names a version of the same function.
        let plain = |symbol: &str| demangle(symbol.split('.').next().unwrap_or(symbol));
        if name != program[routine].symbol && plain(name) != plain(&program[routine].symbol) {
            names.entry(routine).or_default().push(plain(name));
        }
    }
    names
}
