//! The state where two paths meet.

use smallvec::SmallVec;

use super::bounds::Bounds;
use super::numbers::Numbers;
use super::state::{Slot, State};
use super::terms::{Origins, Term, Terms, Value};
use crate::machine::image::Image;
use crate::machine::isa::ir::Reg;

impl State {
    /// Becomes the state where paths with `first` and with `second` meet, at the point numbered `at`.
    ///
    /// Locations that differ get a new name, and the same one if they are equal on both paths.
    pub(crate) fn set_to_join(
        &mut self,
        first: &State,
        second: &State,
        at: u32,
        image: &Image,
        terms: &mut Terms,
    ) {
        let (sides, limit, stack) =
            ([&first.bounds, &second.bounds], terms.effort.listed, terms.stack);
        self.bounds.set_to_common(sides, limit, |value| !is_stale(terms, value, at));
        let mut meeting =
            Meeting { at, image, terms, sides, bounds: &mut self.bounds, named: SmallVec::new() };
        // Most registers are unnamed or as on entry. This loop settles them, several at a time.
        let mut is_open = [0_u8; Reg::COUNT];
        for (reg, is_open) in is_open.iter_mut().enumerate() {
            let (a, b) = (first.registers[reg], second.registers[reg]);
            let is_lost =
                (a == Value::UNNAMED) & (b != stack) | (b == Value::UNNAMED) & (a != stack);
            *is_open = u8::from(!(a.is_initial() & b.is_initial() & ((a == b) | is_lost)));
            self.registers[reg] = if a == b { a } else { Value::UNNAMED };
        }
        for (start, group) in (0..).step_by(8).zip(is_open.as_chunks().0) {
            let mut open = u64::from_le_bytes(*group);
            while open != 0 {
                let reg = start + open.trailing_zeros() as usize / 8;
                self.registers[reg] =
                    meeting.join(first.registers[reg], second.registers[reg], reg);
                open &= open - 1;
            }
        }
        self.slots.clear();
        let mut search = InOrder::new(&second.slots);
        for (index, slot) in first.slots.iter().enumerate() {
            let place = (slot.offset, slot.base, slot.bytes);
            if let Some(theirs) = search.find(|own| (own.offset, own.base, own.bytes) == place) {
                let value = meeting.join(slot.value, theirs.value, Reg::COUNT + index);
                if value != Value::UNNAMED {
                    self.slots.push(Slot { value, ..*slot });
                }
            }
        }
        self.memory = if first.memory == second.memory { first.memory } else { Value::UNNAMED };
        self.is_impossible = first.is_impossible && second.is_impossible;
    }
}

/// Whether `value` is a name from an earlier meeting at the point `at`, and so about to mean
/// something else.
fn is_stale(terms: &Terms, value: Value, at: u32) -> bool {
    matches!(terms.term(value), Term::Joined { at: own, .. } if own == at)
}

/// A join that is being made.
struct Meeting<'m> {
    at: u32,
    image: &'m Image<'m>,
    terms: &'m mut Terms,
    /// The bounds on each path, and those on both.
    sides: [&'m Bounds; 2],
    bounds: &'m mut Bounds,
    /// The pairs of values that have met so far, each with its name.
    named: SmallVec<[(Value, Value, Value); 16]>,
}

impl Meeting<'_> {
    /// The value of a `location` that holds `a` on the first path and `b` on the second.
    #[inline]
    fn join(&mut self, a: Value, b: Value, location: usize) -> Value {
        if a == b && !is_stale(self.terms, a, self.at) {
            a
        } else {
            self.name(a, b, location as u16)
        }
    }

    fn name(&mut self, a: Value, b: Value, location: u16) -> Value {
        let (at, terms) = (self.at, &mut *self.terms);
        let origins = terms.origins(a).with(terms.origins(b));
        let is_unnamed = a == Value::UNNAMED || b == Value::UNNAMED;
        let telling = Origins::STACK.with(Origins::LINK).with(Origins::ARITHMETIC);
        if is_unnamed && !origins.has(telling.with(Origins::FOREIGN)) {
            return Value::UNNAMED;
        }
        match (terms.term(a), terms.term(b)) {
            (Term::Remembered(x), Term::Const(y)) if x == y => return a,
            (Term::Const(x), Term::Remembered(y)) if x == y => return b,
            _ => {}
        }
        if !is_unnamed && let Some(pair) = self.named.iter().find(|pair| (pair.0, pair.1) == (a, b))
        {
            return pair.2;
        }
        let term = Term::Joined { at, location, origins };
        let joined = if terms.term(a) == term { a } else { terms.value(term) };
        self.named.push((a, b, joined));
        if terms.effort.traces_joins {
            terms.trace_join(joined, [a, b]);
        }
        let numbers =
            |side: usize, value| self.sides[side].evaluator(self.image, terms).numbers(value);
        // A mere name with no bound can be any number.
        let is_name = matches!(terms.term(a), Term::Joined { .. } | Term::Opaque { .. });
        let is_useful = |numbers: &Numbers| numbers.members().is_some();
        if !is_unnamed
            && (!is_name || self.sides[0].has(a))
            && let first = numbers(0, a)
            && is_useful(&first)
            && let both = first.union(&numbers(1, b), terms.effort.listed)
            && is_useful(&both)
        {
            self.bounds.set(joined, both);
        }
        joined
    }
}

/// Finds items in a list, fastest if they are asked for in its order.
pub(super) struct InOrder<'l, T> {
    items: &'l [T],
    next: usize,
}

impl<'l, T> InOrder<'l, T> {
    pub(super) fn new(items: &'l [T]) -> Self {
        InOrder { items, next: 0 }
    }

    /// The item that `is_wanted`, of which there must be at most one.
    pub(super) fn find(&mut self, is_wanted: impl Fn(&T) -> bool) -> Option<&'l T> {
        let (earlier, later) = self.items.split_at(self.next);
        let ahead = later.iter().position(&is_wanted).map(|index| self.next + index);
        let index = ahead.or_else(|| earlier.iter().position(is_wanted))?;
        self.next = index + 1;
        Some(&self.items[index])
    }
}
