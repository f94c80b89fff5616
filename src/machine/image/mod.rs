//! An executable as it lies in memory: its code, its constants, and what is filled in later.

mod constants;
mod entry;
mod file;
mod machine;
mod mapping;
mod memory;
mod pointers;
mod ranges;
mod relocate;
mod sorted;
mod symbols;
#[cfg(test)]
mod tests;
mod unwind;
mod vectors;

use std::collections::BTreeSet;
use std::ops::Range;

use super::isa::{Convention, Machine};
use crate::error::Result;
use constants::constant_memory;
use file::File;
use mapping::Mapping;
use memory::Memory;
pub(crate) use ranges::{Ranges, span};
use relocate::Relocated;
pub(crate) use relocate::Slot;
pub(crate) use symbols::{Symbol, Symbols};
use unwind::Unwind;

/// What the code has been seen to do that the file's flags and symbols did not foretell.
#[derive(Default)]
pub(crate) struct Corrections {
    /// Addresses that were taken for constants, and are stored to.
    pub(crate) written: BTreeSet<u64>,
    /// Addresses that were taken for data, and are jumped to.
    pub(crate) entered: BTreeSet<u64>,
    /// Whether an entry of a vector table gets into a pointer that is called.
    pub(crate) calls_handlers: bool,
}

/// A loaded executable. All addresses include the load address.
pub(crate) struct Image<'a> {
    pub(crate) machine: Machine,
    pub(crate) convention: &'static Convention,
    /// A code pointer.
    pub(crate) entry: u64,
    /// Whether other files are linked with this one when it is loaded.
    pub(crate) is_dynamic: bool,
    /// None unless the file is position-independent.
    pub(crate) load_address: Option<u64>,
    /// Whether an unwinder may enter functions at landing pads.
    pub(crate) has_exception_tables: bool,
    /// Whether the vector tables are known to serve as tables of callbacks too.
    pub(crate) calls_handlers: bool,
    pub(crate) symbols: Symbols,
    /// The whole file.
    pub(crate) bytes: &'a [u8],
    file: File<'a>,
    memory: Memory<'a>,
    mapping: Mapping,
    relocated: Relocated,
    /// Slots, and what else is written with values that are not in the file.
    filled: Ranges,
    /// Those, and what is known to be stored to.
    changing: Ranges,
    occupied: Ranges,
    held: Ranges,
    stubs: Ranges,
    all_code: Ranges,
    vector_tables: Vec<Range<u64>>,
    constants: Ranges,
    /// Memory that is constant where it holds an address.
    constant_pointers: Ranges,
}

impl<'a> Image<'a> {
    /// Loads the file. A position-independent one is put at `load_address`, or else at 0.
    pub(crate) fn parse(bytes: &'a [u8], load_address: Option<u64>) -> Result<Self> {
        Image::corrected(bytes, load_address, &Corrections::default())
    }

    /// The same, with what an earlier look at the code has shown.
    pub(crate) fn corrected(
        bytes: &'a [u8],
        load_address: Option<u64>,
        corrections: &Corrections,
    ) -> Result<Self> {
        let mut file = File::read(bytes, load_address)?;
        for section in &mut file.sections {
            let range = section.range();
            let holds = |addresses: &BTreeSet<u64>| addresses.range(range.clone()).next().is_some();
            // One variable among code shows that the flags hide others.
            section.is_writable |= section.is_executable && holds(&corrections.written);
            section.is_executable |= holds(&corrections.entered);
        }
        let mut memory = Memory::new(&file);
        let relocated = relocate::relocate(&file, &mut memory)?;
        let unwind = Unwind::read(&file, &memory);
        let mut mapping = Mapping::new(&file);
        let symbols = Symbols::new(&file, &mapping, &unwind.functions);
        mapping.code = mapping.code.without(&relocated.unknown.iter().cloned().collect());
        let slots = relocated.slots.keys().map(|&address| span(address, file.word.into()));
        let filled: Ranges = slots.chain(relocated.unknown.iter().cloned()).collect();
        let (constants, constant_pointers) = constant_memory(&file, &symbols);
        let written = corrections.written.iter().map(|&address| {
            symbols.object_around(address).unwrap_or(span(address, file.word.into()))
        });
        let changing = filled.iter().chain(written).collect();
        let mut image = Image {
            occupied: file.occupied.iter().cloned().collect(),
            held: file.sections.iter().map(|section| section.range()).collect(),
            stubs: pointers::stubs(&file),
            all_code: Ranges::default(),
            vector_tables: Vec::new(),
            machine: file.machine,
            convention: file.machine.isa().convention(),
            entry: entry::entry(&file, &memory, &mapping),
            is_dynamic: file.is_dynamic(),
            load_address: file.load_address,
            has_exception_tables: unwind.has_landing_pads,
            calls_handlers: corrections.calls_handlers,
            symbols,
            bytes,
            file,
            memory,
            mapping,
            relocated,
            constants: constants.without(&changing),
            constant_pointers: constant_pointers.without(&changing),
            filled,
            changing,
        };
        image.vector_tables = image.find_vector_tables();
        let tables = image.vector_tables.iter().cloned().collect();
        image.mapping.code = image.mapping.code.without(&tables);
        let outside = match image.symbols.has_locals() {
            true => image.mapping.code.without(&image.symbols.function_extents()),
            false => Ranges::default(),
        };
        image.all_code = image.mapping.code.without(&outside);
        Ok(image)
    }

    /// The address that a code pointer stands for.
    pub(crate) fn address(&self, pointer: u64) -> u64 {
        pointer & !self.convention.mode_bits
    }

    pub(crate) fn is_big_endian(&self) -> bool {
        self.file.big_endian
    }

    /// The memory that a store to `addresses` changes in their place: a Cortex-M has a word for each bit
    /// of its first megabyte of RAM.
    pub(crate) fn aliased(&self, addresses: &Range<u64>) -> Option<Range<u64>> {
        const RAM: u64 = 0x2000_0000;
        const BITS: Range<u64> = 0x2200_0000..0x2400_0000;
        let (start, end) = (addresses.start.max(BITS.start), addresses.end.min(BITS.end));
        let byte = |address: u64| RAM + (address - BITS.start) / 32;
        (matches!(self.machine, Machine::Arm { .. }) && start < end)
            .then(|| byte(start)..byte(end - 1) + 1)
    }

    /// The variable around `address`. Without a symbol for it, that is all memory around it.
    pub(crate) fn object_at(&self, address: u64) -> Range<u64> {
        // A pointer may stand just past the end of its object.
        let [before, own] =
            [address.saturating_sub(1), address].map(|at| self.symbols.object_around(at));
        let unnamed =
            || self.occupied.around(address).filter(|_| !self.symbols.has_locals()).cloned();
        own.or(before).or_else(unnamed).unwrap_or(span(address, self.file.word.into()))
    }

    /// The code from `address` on. None outside code, and in data that symbols mark as such.
    pub(crate) fn code(&self, address: u64) -> Option<&[u8]> {
        let length = self.mapping.code.around(address)?.end - address;
        let bytes = self.memory.bytes_from(address)?;
        Some(&bytes[..length.min(bytes.len() as u64) as usize])
    }

    /// The addresses at which the file holds bytes.
    pub(crate) fn held(&self) -> &Ranges {
        &self.held
    }

    /// All that may be code. With symbols, what lies outside every function is padding or data.
    pub(crate) fn all_code(&self) -> &Ranges {
        &self.all_code
    }

    /// The code pointer to `address`, in the mode that mapping symbols give, if the file has them.
    pub(crate) fn marked_pointer(&self, address: u64) -> Option<u64> {
        self.mapping.marked_pointer(address)
    }

    /// The number of `bytes` bytes at `address`, if it cannot change while the program runs.
    pub(crate) fn constant(&self, address: u64, bytes: u8) -> Option<u64> {
        let range = span(address, bytes.into());
        if self.constants.covers(&range) {
            return self.memory.read(address, bytes);
        }
        if bytes != self.file.word || !self.constant_pointers.covers(&range) {
            return None;
        }
        let is_address = |&value: &u64| value != 0 && self.memory.bytes_from(value).is_some();
        self.memory.read(address, bytes).filter(is_address)
    }

    /// The number at `address` when the program starts.
    pub(crate) fn initial(&self, address: u64, bytes: u8) -> Option<u64> {
        self.memory.read(address, bytes).filter(|_| self.filled.around(address).is_none())
    }

    /// The number at `address`, if it is constant or else no variable is known there.
    ///
    /// Compilers give their jump tables and literal pools no name, and never store to them. Only
    /// what is used like one of those may be read in this way.
    pub(crate) fn unnamed_constant(&self, address: u64, bytes: u8) -> Option<u64> {
        self.constant(address, bytes).or_else(|| {
            let is_variable = self.changing.around(address).is_some()
                || self.symbols.object_around(address).is_some();
            self.memory.read(address, bytes).filter(|_| !is_variable)
        })
    }

    /// The number that a load relative to the program counter reads from a literal pool.
    pub(crate) fn literal(&self, address: u64, bytes: u8) -> Option<u64> {
        let has_pools = matches!(self.machine, Machine::Arm { .. } | Machine::AArch64);
        let is_pool = has_pools && !self.symbols.is_named(address);
        self.unnamed_constant(address, bytes).filter(|_| is_pool)
    }

    /// Whether `address` lies in the program's own memory, and not in a ROM or a device.
    pub(crate) fn occupies(&self, address: u64) -> bool {
        self.occupied.around(address).is_some()
    }

    /// From the first address that may be a variable's to the last.
    pub(crate) fn variables(&self) -> Range<u64> {
        self.occupied.without(&self.constants).without(&self.all_code).hull()
    }

    /// The memory with code in which a store would not fault, whatever the sections' flags say.
    pub(crate) fn code_in_ram(&self) -> &[Range<u64>] {
        &self.file.code_in_ram
    }

    /// Whether `address` lies in a section of data, and no symbol says what is there.
    pub(crate) fn may_hide_code(&self, address: u64) -> bool {
        let mut sections = self.file.sections.iter();
        self.code(address).is_none()
            && sections.any(|s| s.range().contains(&address) && s.is_writable && !s.is_executable)
            && self.symbols.object_around(address).is_none()
            && self.slot(address).is_none()
    }

    /// What is put at `address` at run time. On SPARC a slot is an entry of the PLT itself.
    pub(crate) fn slot(&self, address: u64) -> Option<&Slot> {
        self.relocated.slots.get(&address)
    }

    /// Whether `name` is linked from another file.
    pub(crate) fn imports(&self, name: &str) -> bool {
        self.relocated
            .slots
            .values()
            .any(|slot| matches!(slot, Slot::Import { name: own, .. } if own == name))
    }

    /// The functions that choose the values of slots, in order.
    pub(crate) fn resolvers(&self) -> Vec<u64> {
        let resolvers = self.relocated.slots.values().filter_map(|slot| match slot {
            Slot::Resolved { resolver } => Some(*resolver),
            _ => None,
        });
        resolvers.collect::<BTreeSet<_>>().into_iter().collect()
    }
}
