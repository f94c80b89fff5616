//! Finds the vector tables of a Cortex-M.
//!
//! A table starts with the first stack pointer and the reset handler, and goes on with one word for
//! each exception. The processor reads these words itself, so they do not make their handlers
//! callbacks, and they say what `svc` runs.

use std::ops::Range;

use super::Image;
use super::ranges::span;
use crate::machine::isa::Machine;

/// The processor's own exceptions. Vendors put checksums into the reserved ones.
const SYSTEM_VECTORS: u64 = 16;
const MAX_VECTORS: u64 = 512;
/// What the processor asks of a table's address.
const ALIGNMENT: u64 = 128;
/// A smaller number is a size or a count, and no stack pointer.
const LOWEST_STACK: u64 = 0x1_0000;

impl Image<'_> {
    pub(super) fn find_vector_tables(&self) -> Vec<Range<u64>> {
        if !matches!(self.machine, Machine::Arm { .. }) || self.load_address.is_some() {
            return Vec::new();
        }
        let sections = self.file.sections.iter().enumerate().map(|(index, section)| {
            let is_named = memchr::memmem::find(section.name, b"vector").is_some();
            (section.address, (index == 0 || is_named) && section.address % ALIGNMENT == 0)
        });
        let objects = self.symbols.object_starts().map(|start| (start, false));
        let starts = sections.chain(objects).filter(|&(start, is_expected)| {
            self.reset_handler(start).is_some_and(|reset| is_expected || reset == self.entry)
        });
        let mut tables: Vec<_> = starts.map(|(start, _)| self.table_from(start)).collect();
        tables.sort_unstable_by_key(|table| table.start);
        tables.dedup();
        tables
    }

    fn handler_at(&self, address: u64) -> Option<u64> {
        let pointer = self.memory.read(address, 4)?;
        (pointer & 1 == 1 && self.mapping.points_to_code(pointer)).then_some(pointer)
    }

    fn reset_handler(&self, table: u64) -> Option<u64> {
        self.memory.read(table, 4).filter(|&stack| stack >= LOWEST_STACK && stack % 4 == 0)?;
        self.handler_at(table + 4)
    }

    /// The object at `start`, or else the words from there on that look like vectors.
    fn table_from(&self, start: u64) -> Range<u64> {
        if let Some(object) = self.symbols.object_around(start) {
            return start..object.end;
        }
        let held = self.memory.bytes_from(start).map_or(0, <[u8]>::len) as u64 / 4;
        let is_vector = |&index: &u64| {
            let address = start + 4 * index;
            let is_reserved = (7..=10).contains(&index) && held >= SYSTEM_VECTORS;
            self.symbols.object_around(address).is_none()
                && (is_reserved
                    || self.memory.read(address, 4) == Some(0)
                    || self.handler_at(address).is_some())
        };
        span(start, 4 * (2 + (2..held.min(MAX_VECTORS)).take_while(is_vector).count() as u64))
    }

    pub(crate) fn is_in_vector_table(&self, address: u64) -> bool {
        self.vector_tables.iter().any(|table| table.contains(&address))
    }

    /// The handlers of exception `number`: at most one from each table.
    pub(crate) fn handlers_of(&self, number: u64) -> Vec<u64> {
        let tables = self.vector_tables.iter();
        let tables = tables.filter(|table| 4 * number < table.end - table.start);
        tables.filter_map(|table| self.handler_at(table.start + 4 * number)).collect()
    }

    /// The handlers of all exceptions.
    pub(crate) fn handlers(&self) -> impl Iterator<Item = u64> {
        let words = self.vector_tables.iter().flat_map(|table| table.clone().step_by(4));
        words.filter_map(|address| self.handler_at(address))
    }
}
