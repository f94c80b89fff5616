//! Tells which memory cannot change while the program runs.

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
    let (mut constants, mut relro, mut writable_code) = (Vec::new(), Vec::new(), Vec::new());
    for section in file.sections.iter().filter(|section| section.kind != elf::SHT_DYNAMIC) {
        let range = section.range();
        if !section.is_writable || RELOCATED_ONLY.iter().any(|n| n.as_bytes() == section.name) {
            constants.push(range);
        } else if section.name == b".data.rel.ro" {
            relro.push(range);
        } else if section.is_executable {
            writable_code.push(range);
        } else if let Some(protected) = file.relro.as_ref().filter(|_| section.name != b".tdata") {
            relro.push(range.start.max(protected.start)..range.end.min(protected.end));
        }
    }
    if file.is_dynamic() || file.relro.is_none() {
        constants.append(&mut relro);
    }
    // Code does not change itself, and so its literal pools and inline tables do not change.
    let writable_code: Ranges = writable_code.into_iter().collect();
    let variables = writable_code.without(&symbols.function_bodies());
    constants.extend(writable_code.without(&variables).iter());
    (constants.into_iter().collect(), relro.into_iter().collect())
}
