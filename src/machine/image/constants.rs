//! Tells which memory cannot change while the program runs.
//!
//! Section flags only give a first guess. Linker scripts put variables among code and code among
//! variables, and the RELRO segment can cover ordinary data. So a section that may hold variables
//! is constant only in the bodies of its functions, and whatever recovery sees the program store to
//! is taken out again: see [`Corrections`](super::Corrections).

use object::elf;

use super::file::File;
use super::ranges::Ranges;
use super::symbols::Symbols;

/// Writable sections that only relocation writes to.
const RELOCATED_ONLY: &[&str] = &[
    ".got",
    ".got2",
    ".got.plt",
    ".init_array",
    ".fini_array",
    ".preinit_array",
    ".ctors",
    ".dtors",
];

/// The memory that does not change, and the memory in which only addresses are sure not to.
///
/// The second is the RELRO data of a static file: glibc's start-up code writes its page size,
/// processor features and kernel entry points there before it protects it.
pub(super) fn constant_memory(file: &File<'_>, symbols: &Symbols) -> (Ranges, Ranges) {
    let (mut constants, mut relro, mut writable) = (Vec::new(), Vec::new(), Vec::new());
    // Boot loaders put their variables over relocations that they are done with.
    let transient = [elf::SHT_DYNAMIC, elf::SHT_REL, elf::SHT_RELA, elf::SHT_RELR];
    for section in file.sections.iter().filter(|section| !transient.contains(&section.kind)) {
        let range = section.range();
        if !section.is_writable || RELOCATED_ONLY.iter().any(|n| n.as_bytes() == section.name) {
            constants.push(range);
        } else if section.name == b".data.rel.ro" {
            relro.push(range);
        } else {
            writable.push(range);
        }
    }
    if file.is_dynamic() || file.relro.is_none() {
        constants.append(&mut relro);
    }
    // Code does not change itself, and so its literal pools and inline tables do not change.
    let writable: Ranges = writable.into_iter().collect();
    let variables = writable.without(&symbols.function_bodies());
    constants.extend(writable.without(&variables).iter());
    (constants.into_iter().collect(), relro.into_iter().collect())
}
