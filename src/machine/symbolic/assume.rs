//! What a condition tells about the values on the path that it guards.

use super::Executor;
use super::bounds::Bounds;
use super::numbers::Numbers;
use super::state::State;
use super::terms::{Origins, Term, Value};
use crate::machine::isa::ir::{Binary, Condition, Relation};

impl Executor<'_> {
    /// Takes the path on which `condition` has the result `holds`.
    pub(crate) fn assume(&mut self, state: &mut State, condition: Condition, holds: bool) {
        let Condition::Flags(flags, relation) = condition else { return };
        let Term::Compare(a, b) = self.terms.term(state.get(flags)) else { return };
        let (value, limit, swapped) = match (self.terms.constant(a), self.terms.constant(b)) {
            // Of two constants that fail a check, the index is the larger.
            (Some(x), Some(y)) if x < y => (b, x, true),
            (_, Some(limit)) => (a, limit, false),
            (Some(limit), None) => (b, limit, true),
            (None, None) => return,
        };
        // Which of less, equal and greater the value may be.
        let orders = match relation {
            Relation::Equal => [false, true, false],
            Relation::NotEqual => [true, false, true],
            Relation::Below => [true, false, false],
            Relation::BelowOrEqual => [true, true, false],
            Relation::Above => [false, false, true],
            Relation::AboveOrEqual => [false, true, true],
            _ => return,
        };
        let [mut less, equal, mut greater] = orders.map(|order| order == holds);
        if swapped {
            (less, greater) = (greater, less);
        }
        if let Some(number) = self.terms.constant(value) {
            // Of two constants, `value` is not the smaller.
            let is_possible = if number == limit { equal } else { greater };
            state.is_impossible |= !is_possible;
        }
        less &= limit > 0 || !greater;
        let low = if less { Some(0) } else { limit.checked_add(u64::from(!equal)) };
        let high =
            if greater { Some(self.terms.mask) } else { limit.checked_sub(u64::from(!equal)) };
        let Some((low, high)) =
            low.zip(high).filter(|&(low, high)| low <= high && !(less && greater))
        else {
            return;
        };
        if let Term::Binary(Binary::And | Binary::ShiftRight, ..) = self.terms.term(value) {
            // Earlier checks are left out: they may have been made on memory that a device changes.
            let unchecked = Bounds::default();
            state.is_impossible |=
                unchecked.evaluator(self.image, &self.terms).numbers(value).max() < low;
        }
        match self.terms.constant(value) {
            None => state.bounds.restrict(self.image, &self.terms, value, low, high),
            Some(number) if less && number > high => {
                self.replace(state, value, Numbers::between(low, high))
            }
            Some(_) => {}
        }
    }

    /// A constant index has failed its check. The path counts all the same, and must not read past
    /// the table, so the index becomes any that would pass.
    fn replace(&mut self, state: &mut State, constant: Value, numbers: Numbers) {
        let index = self.opaque(Origins::default());
        state.bounds.set(index, numbers);
        let slots = state.slots.iter_mut().map(|slot| &mut slot.value);
        state
            .registers
            .iter_mut()
            .chain(slots)
            .filter(|value| **value == constant)
            .for_each(|value| *value = index);
    }
}
