//! Finds where the program starts.

use super::file::{File, Section};
use super::mapping::Mapping;
use super::memory::Memory;
use crate::machine::isa::Machine;

/// A code pointer.
pub(super) fn entry(file: &File<'_>, memory: &Memory<'_>, mapping: &Mapping) -> u64 {
    // An entry symbol that is not typed as a function has no Thumb bit.
    let marked = || mapping.marked_pointer(file.entry);
    reset_vector(file, memory, mapping).or_else(marked).unwrap_or(file.entry)
}

/// Where a Cortex-M starts, if the entry point is no code and there is a vector table.
fn reset_vector(file: &File<'_>, memory: &Memory<'_>, mapping: &Mapping) -> Option<u64> {
    let Machine::Arm { .. } = file.machine else { return None };
    let reset_in = |table: u64| {
        let vector = |index: u64| memory.read(table + 4 * index, 4);
        let is_handler = |&pointer: &u64| pointer & 1 == 1 && mapping.points_to_code(pointer);
        vector(0).filter(|&stack| stack != 0 && stack % 4 == 0)?;
        vector(1).filter(is_handler)
    };
    // With no entry symbol the linker names the first address, which is the table.
    let at_entry = Some(file.entry).filter(|entry| entry % 4 == 0).and_then(reset_in);
    if mapping.points_to_code(file.entry) {
        return at_entry.filter(|_| file.symbols.is_empty());
    }
    let is_named = |s: &&Section<'_>| memchr::memmem::find(s.name, b"vector").is_some();
    let tables = file.sections.iter().filter(is_named).chain(file.sections.first());
    at_entry.or_else(|| tables.map(|section| section.address).find_map(reset_in))
}
