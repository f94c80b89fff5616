//! What is known of memory on every path: constants, first values, who shares it, and what the user states.

use std::ops::Range as Span;

use super::World;
use crate::machine::image::span;
use crate::machine::isa::ir::Reg;
use crate::machine::recover::BodyId;
use crate::values::Subject;
use crate::values::numbers::Range;

/// The most entries of a table that are read.
const MAX_ENTRIES: u64 = 4096;

impl<'e> World<'e> {
    fn table(&self, addresses: Range, read: impl Fn(u64) -> Option<u64>) -> Option<Range> {
        let mut entries = self
            .width
            .members(addresses)
            .map(|at| read(at).map(|it| Range::one(it & self.width.mask)));
        let first = entries.next().filter(|_| addresses.steps() < MAX_ENTRIES)??;
        entries.try_fold(first, |all, entry| Some(self.width.join(all, entry?)))
    }

    /// The range of what `addresses` hold, if all are constants.
    pub(in crate::values) fn constants(
        &mut self,
        addresses: Range,
        bytes: u8,
        is_literal: bool,
    ) -> Option<Range> {
        let image = self.image;
        if self
            .sharing
            .overwritten
            .overlaps(&span(addresses.start, addresses.span + u64::from(bytes)))
        {
            return None;
        } else if let Some(at) = addresses.only() {
            let number = image
                .constant(at, bytes)
                .or_else(|| image.literal(at, bytes).filter(|_| is_literal));
            return number.map(|number| Range::one(number & self.width.mask));
        }
        image.constant(addresses.start, bytes)?;
        let range = self.tables.get(&(addresses, bytes)).copied();
        let range = range.unwrap_or_else(|| self.table(addresses, |at| image.constant(at, bytes)));
        self.tables.insert((addresses, bytes), range);
        range
    }

    /// The same for what they hold when the program starts. Variables with no bytes in the file are 0.
    pub(in crate::values) fn initial(&self, addresses: Range, bytes: u8) -> Option<Range> {
        self.table(addresses, |at| {
            let is_zero = |at| self.image.occupies(at) && self.image.held().around(at).is_none();
            self.image
                .initial(at, bytes)
                .or((is_zero(at) && is_zero(at + u64::from(bytes) - 1)).then_some(0))
        })
    }

    /// Whether anything may be known of a variable before the first store to it.
    pub(in crate::values) fn knows_first_values(&self) -> bool {
        self.settings.has_initial_data || !self.settings.ranges.is_empty()
    }

    pub(in crate::values) fn note_store(&mut self, all: &Span<u64>) {
        if [all.start, all.end.saturating_sub(1)]
            .into_iter()
            .all(|at| self.image.constant(at, 1).is_some())
        {
            self.overwritten.add(all.clone());
        }
    }

    /// Whether only the entry and its calls write these variables.
    pub(in crate::values) fn is_private(&self, all: &Span<u64>) -> bool {
        !self.sharing.variables.overlaps(all)
    }

    /// Whether a handler or a device may use an address on the stack that has got to it.
    pub(in crate::values) fn is_lively(&mut self) -> bool {
        self.has_lent_frames = true;
        self.sharing.is_lively
    }

    fn stated(&self) -> impl Iterator<Item = (usize, Subject, Range)> + use<'e> {
        let (width, ranges) = (self.width, self.settings.ranges.iter().enumerate());
        ranges.map(move |(number, it)| (number, it.subject, width.integers(it.low, it.high, 1)))
    }

    /// The number and the range of what the user has stated about a variable.
    pub(in crate::values) fn stated_variable(
        &self,
        address: u64,
        bytes: u8,
    ) -> Option<(usize, Range)> {
        self.stated().find(|it| it.1 == Subject::Variable { address, bytes }).map(|it| (it.0, it.2))
    }

    pub(in crate::values) fn stated_arguments(&self, body: BodyId) -> Vec<(usize, Reg, Range)> {
        let entry = self.executable.recovered.bodies[body].entry;
        let of_body = self.stated().filter_map(|(number, subject, range)| match subject {
            Subject::Argument { function, register } if function == entry => {
                Some((number, register, range))
            }
            _ => None,
        });
        of_body.collect()
    }
}
