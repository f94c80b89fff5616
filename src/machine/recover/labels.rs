//! The labels that a jump through a pointer can go to.

use std::ops::Range;

use super::World;
use super::transfer::Jump;
use super::walk::Walk;
use crate::machine::image::Symbol;
use crate::machine::symbolic::Term;

/// How much padding may lie between the known code of an unnamed function and its next label.
const PADDING: u64 = 16;

/// How often the code of a function is worked out anew before its provisional jumps run again.
///
/// Further jumps make do with less code until then, or many of them would cost their square.
const MAX_UPDATES: u8 = 64;

/// The code in which the labels of a function can lie.
#[derive(Default)]
pub(super) struct OwnCode {
    ranges: Vec<Range<u64>>,
    /// From how many visits it was worked out.
    visits: usize,
    pub(super) updates: u8,
}

impl Walk<'_> {
    /// The entries of the table of pointers that `jump` reads, unless they may be functions.
    pub(super) fn cases(&mut self, jump: &Jump, world: &World) -> Vec<u64> {
        let target = self.executor.trusting(jump.target);
        let Some(entries) = self.unbounded_table(jump, target, world) else { return Vec::new() };
        let is_label = |&pointer: &u64| !self.is_start(pointer, world);
        if entries.is_whole && !entries.pointers.iter().all(is_label) {
            return Vec::new();
        }
        entries.pointers.into_iter().take_while(is_label).collect()
    }

    pub(super) fn is_start(&self, pointer: u64, world: &World) -> bool {
        let symbol = world.image.symbols.function_at(world.address(pointer));
        let is_part = |symbol: &Symbol| symbol.is_part() || symbol.name.is_empty();
        pointer == self.entry || symbol.is_some_and(|symbol| !is_part(symbol))
    }

    /// `cases`, and the labels of the function around `jump` whose address is taken.
    ///
    /// Without symbols a label looks like a function. If the jump `is_tail` call of any function
    /// whose address is taken, that call already covers them, and they are not followed here too.
    /// What is called from anywhere is a function.
    pub(super) fn labels(
        &mut self,
        jump: &Jump,
        cases: Vec<u64>,
        is_tail: bool,
        world: &World,
    ) -> Vec<u64> {
        self.provisional.insert(jump.at);
        let mode = self.visits[jump.at].pointer & world.convention.mode_bits;
        let OwnCode { visits, updates, .. } = self.own_code;
        if visits != self.visits.len() && updates < MAX_UPDATES {
            let ranges = self.find_own_code(world);
            self.own_code = OwnCode { ranges, visits: self.visits.len(), updates: updates + 1 };
        }
        let mut labels = cases;
        for range in self.own_code.ranges.iter().cloned() {
            let stored =
                &world.stored[world.stored.partition_point(|&pointer| pointer < range.start)..];
            labels.extend(stored.iter().take_while(|&&pointer| pointer < range.end));
            let embedded = world.embedded(range.clone());
            labels.extend(embedded.filter(|&pointer| range.contains(&world.address(pointer))));
            labels.extend(self.executor.seen.addresses.range(range).filter(|&&made| {
                !self.anchors.contains(&made) && !self.executor.seen.is_only_half(made)
            }));
        }
        // A branch that does not change the mode takes a label with or without its mode bits.
        let terms = &self.executor.terms;
        let keeps_mode = terms.unaligned(jump.target) != jump.target
            || matches!(terms.term(jump.target), Term::Remembered(_));
        labels.retain(|&label| {
            if !world.may_start_function(label) || label & world.convention.mode_bits != mode {
                return true;
            }
            let is_taken = world.stored.binary_search(&label).is_ok()
                || self.executor.seen.addresses.contains(&label);
            !(is_tail && is_taken || world.is_called(label))
        });
        labels.iter_mut().filter(|_| keeps_mode).for_each(|label| *label |= mode);
        labels.retain(|&label| {
            world.is_code(label)
                && label & world.convention.mode_bits == mode
                && !self.is_start(label, world)
        });
        labels.sort_unstable();
        labels.dedup();
        labels
    }

    /// The functions that the known code lies in, or without symbols, that code and a little more.
    fn find_own_code(&self, world: &World) -> Vec<Range<u64>> {
        let symbols = &world.image.symbols;
        let mut ranges = Vec::new();
        let mut addresses: Vec<_> = self
            .visits
            .iter()
            .map(|visit| (world.address(visit.pointer), u64::from(visit.size)))
            .collect();
        addresses.sort_unstable();
        for (address, size) in addresses {
            let padded = address.saturating_add(size + PADDING);
            let named = || symbols.function_around(address).filter(|symbol| symbol.size > 0);
            match ranges.last_mut() {
                Some((Range { end, .. }, true)) if address < *end => {}
                Some((Range { end, .. }, false)) if address < *end && named().is_none() => {
                    *end = padded
                }
                _ => ranges.push(
                    named().map_or((address..padded, false), |symbol| (symbol.range(), true)),
                ),
            }
        }
        ranges.into_iter().map(|(range, _)| range).collect()
    }
}
