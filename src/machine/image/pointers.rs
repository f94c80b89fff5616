//! Finds the code addresses that a file holds as data.

use object::elf;

use super::Image;
use super::file::{File, Section};
use super::ranges::{Ranges, span};
use super::unwind::is_unwind_table;

const LINKER_TABLES: &[elf::SectionType] = &[
    elf::SHT_DYNAMIC,
    elf::SHT_DYNSYM,
    elf::SHT_STRTAB,
    elf::SHT_HASH,
    elf::SHT_GNU_HASH,
    elf::SHT_GNU_VERDEF,
    elf::SHT_GNU_VERNEED,
    elf::SHT_GNU_VERSYM,
    elf::SHT_REL,
    elf::SHT_RELA,
    elf::SHT_RELR,
];

impl Image<'_> {
    /// The code pointers in memory and those that other files can get, in order.
    ///
    /// Any word that looks like one counts. Vector tables and the bodies of functions are not
    /// searched.
    pub(crate) fn stored_pointers(&self) -> Vec<u64> {
        let mut pointers = self.relocated.pointers.clone();
        // In a position-independent file, only a relocation can make an address.
        if self.load_address.is_none() {
            let sections = self.file.sections.iter().filter(|section| is_program_data(section));
            let data: Ranges = sections.map(Section::range).collect();
            let data = data.without(&self.symbols.function_bodies());
            let data = data.without(&self.vector_tables.iter().cloned().collect());
            pointers.extend(self.pointers_in(&data).into_iter().map(|(_, pointer)| pointer));
        }
        if self.is_dynamic {
            let exported = self.file.dynamic_symbols.iter();
            let exported = exported.filter(|s| s.is_defined && s.kind != elf::STT_OBJECT);
            let functions = exported.filter(|symbol| self.is_function(symbol.value));
            pointers.extend(functions.map(|symbol| symbol.value));
        }
        let hooks = [elf::DT_INIT, elf::DT_FINI].into_iter().filter_map(|tag| self.file.tag(tag));
        pointers.extend(hooks.map(|hook| self.file.loaded(hook)));
        pointers.retain(|&pointer| self.mapping.points_to_code(pointer));
        pointers.sort_unstable();
        pointers.dedup();
        pointers
    }

    /// The addresses of variables that stand in the file's data. Those in a GOT are only names for them.
    pub(crate) fn stored_addresses(&self) -> Vec<u64> {
        let sections = self
            .file
            .sections
            .iter()
            .filter(|it| is_program_data(it) && !it.name.starts_with(b".got"));
        let data = sections
            .map(Section::range)
            .collect::<Ranges>()
            .without(&self.symbols.function_bodies());
        let word = self.file.word;
        let words = data
            .iter()
            .flat_map(|range| self.memory.words(range, word))
            .filter(|it| it.0 % u64::from(word) == 0);
        words
            .map(|it| it.1)
            .filter(|&at| self.occupies(at) && self.constant(at, 1).is_none())
            .collect()
    }

    /// Where code pointers stand in the bodies of functions, and their values.
    pub(crate) fn embedded_pointers(&self) -> Vec<(u64, u64)> {
        match self.load_address {
            None => self.pointers_in(&self.symbols.function_bodies()),
            Some(_) => Vec::new(),
        }
    }

    fn pointers_in(&self, ranges: &Ranges) -> Vec<(u64, u64)> {
        let (word, code) = (self.file.word, self.mapping.code.hull());
        let mut pointers = Vec::new();
        for range in ranges.without(&self.filled).iter() {
            let words = self.memory.words(range, word).filter(|(_, value)| code.contains(value));
            pointers.extend(words.filter(|&(address, value)| {
                self.mapping.points_to_code(value)
                    && (address % u64::from(word) == 0 || self.may_be_function(value))
            }));
        }
        pointers
    }

    /// Whether the word at `address` points to code when the program starts.
    pub(crate) fn holds_code_pointer(&self, address: u64) -> bool {
        self.initial(address, self.file.word).is_some_and(|word| self.mapping.points_to_code(word))
    }

    /// Whether `address` is in the PLT, whose entries stand for the addresses of their functions.
    pub(crate) fn is_stub(&self, address: u64) -> bool {
        self.stubs.around(address).is_some()
    }

    /// Without symbols, a function may start wherever no other is known to lie.
    fn may_be_function(&self, pointer: u64) -> bool {
        let around = || self.symbols.function_around(self.mapping.address(pointer));
        self.is_function(pointer)
            || self.symbols.is_stripped() && around().is_none_or(|function| function.size == 0)
    }

    fn is_function(&self, pointer: u64) -> bool {
        let function = self.symbols.function_at(self.mapping.address(pointer));
        function.is_some_and(|function| function.pointer == pointer || function.name.is_empty())
    }
}

/// The addresses of the PLT, and those that stand for imports.
pub(super) fn stubs(file: &File<'_>) -> Ranges {
    let is_plt = |name: &[u8]| name.starts_with(b".plt") || name == b".iplt";
    let sections = file.sections.iter().filter(|section| is_plt(section.name));
    let imports = file.dynamic_symbols.iter().filter(|symbol| !symbol.is_defined);
    sections.map(Section::range).chain(imports.map(|symbol| span(symbol.value, 1))).collect()
}

/// Whether `section` may be the program's own, and is no table for the linker or the unwinder.
///
/// A section that a linker script has merged can have the type of its first part, such as a note.
fn is_program_data(section: &Section<'_>) -> bool {
    !LINKER_TABLES.contains(&section.kind)
        && !section.name.starts_with(b".note")
        && !is_unwind_table(section)
}
