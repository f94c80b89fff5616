//! What the branches on the way to a point have shown about values.

use super::join::InOrder;
use super::numbers::{MAX_LISTED, Numbers, low_mask};
use super::terms::{Term, Terms, Value};
use crate::machine::image::Image;
use crate::machine::isa::ir::Binary;

/// How many bounds are kept. The oldest goes first.
const CAPACITY: usize = 24;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Bound {
    value: Value,
    numbers: Numbers,
    /// Whether the value was read again from memory, which a device may have changed. The bound
    /// still serves the code that relies on it, but a later check starts afresh.
    is_reloaded: bool,
}

#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Bounds(Vec<Bound>);

impl Clone for Bounds {
    fn clone(&self) -> Self {
        Bounds(self.0.clone())
    }

    fn clone_from(&mut self, other: &Self) {
        self.0.clear();
        self.0.extend_from_slice(&other.0);
    }
}

/// All that is needed to put numbers to terms.
#[derive(Clone, Copy)]
pub(crate) struct Evaluator<'a> {
    pub(crate) image: &'a Image<'a>,
    pub(crate) terms: &'a Terms,
    pub(crate) bounds: &'a Bounds,
    /// Values to take as these numbers.
    pub(crate) given: &'a [(Value, u64)],
    /// The most numbers that are listed.
    pub(crate) limit: u64,
}

impl Evaluator<'_> {
    /// A set that holds every number that `value` can be.
    pub(crate) fn numbers(&self, value: Value) -> Numbers {
        if let Some(&(_, number)) = self.given.iter().find(|given| given.0 == value) {
            return Numbers::one(number);
        }
        let mask = self.terms.mask;
        if let Some(number) = self.terms.constant(value) {
            return Numbers::one(number);
        }
        match (self.terms.term(value), self.bounds.get(value)) {
            (Term::Binary(..), Some(numbers)) if self.given.is_empty() => numbers.clone(),
            (Term::Binary(op, a, b), known) if op != Binary::Other => {
                let operands = [self.numbers(a), self.numbers(b)];
                let numbers = self.terms.tables.apply(op, operands, mask, self.limit);
                known.filter(|_| numbers.hull().2 != 0).cloned().unwrap_or(numbers)
            }
            (_, Some(numbers)) => numbers.clone(),
            (Term::Load { address, bytes, .. }, None) => {
                let addresses = self.numbers(address);
                (addresses.count() <= self.limit)
                    .then(|| self.terms.tables.entries(self.image, addresses, bytes))
                    .flatten()
                    .unwrap_or(Numbers::between(0, low_mask(u64::from(bytes) * 8) & mask))
            }
            _ => Numbers::between(0, mask),
        }
    }
}

impl Bounds {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn has(&self, value: Value) -> bool {
        self.get(value).is_some()
    }

    fn get(&self, value: Value) -> Option<&Numbers> {
        self.0.iter().find(|bound| bound.value == value).map(|bound| &bound.numbers)
    }

    pub(super) fn set(&mut self, value: Value, numbers: Numbers) {
        if let Some(index) = self.0.iter().position(|bound| bound.value == value) {
            self.0.remove(index);
        }
        if self.0.len() >= CAPACITY {
            self.0.remove(0);
        }
        self.0.push(Bound { value, numbers, is_reloaded: false });
    }

    pub(super) fn reload(&mut self, value: Value) {
        self.0
            .iter_mut()
            .filter(|bound| bound.value == value)
            .for_each(|bound| bound.is_reloaded = true);
    }

    pub(crate) fn evaluator<'a>(&'a self, image: &'a Image<'a>, terms: &'a Terms) -> Evaluator<'a> {
        Evaluator { image, terms, bounds: self, given: &[], limit: terms.effort.listed }
    }

    /// Records that `value` is from `low` to `high`, and what follows for its operands.
    ///
    /// A path that this shows to be impossible still counts, and takes the bound at its word.
    pub(super) fn restrict(
        &mut self,
        image: &Image,
        terms: &Terms,
        value: Value,
        low: u64,
        high: u64,
    ) {
        self.0.retain(|bound| bound.value != value || !bound.is_reloaded);
        let known = self.evaluator(image, terms).numbers(value);
        let numbers = known.within(low, high).unwrap_or(Numbers::between(low, high));
        if numbers == known {
            return;
        }
        let (low, high, _) = numbers.hull();
        if let Some((inner, offset)) = terms.as_operation(Binary::Add, value) {
            let before = numbers.apply(
                Binary::Add,
                &Numbers::one(offset.wrapping_neg() & terms.mask),
                terms.mask,
                MAX_LISTED,
            );
            match before {
                Numbers::List { .. } => self.set(inner, before),
                Numbers::Range { low, high, .. } => self.restrict(image, terms, inner, low, high),
            }
        } else if let Some((inner, kept)) = terms.as_operation(Binary::And, value) {
            let is_whole = kept & kept.wrapping_add(1) == 0
                && self.evaluator(image, terms).numbers(inner).max() <= kept;
            if is_whole {
                self.restrict(image, terms, inner, low, high);
            }
        } else if let Some((inner, bits)) = terms.as_operation(Binary::SignExtend, value)
            && high <= low_mask(bits) >> 1
        {
            self.restrict(image, terms, inner, low, high);
        }
        self.set(value, numbers);
    }

    /// Becomes the bounds that hold in `a` and `b` alike, on the values that `is_kept` accepts.
    pub(super) fn set_to_common(
        &mut self,
        [a, b]: [&Bounds; 2],
        limit: u64,
        is_kept: impl Fn(Value) -> bool,
    ) {
        self.0.clear();
        let mut search = InOrder::new(&b.0);
        for own in &a.0 {
            if let Some(theirs) = search.find(|bound| bound.value == own.value)
                && is_kept(own.value)
            {
                let numbers = own.numbers.union(&theirs.numbers, limit);
                let is_reloaded = own.is_reloaded || theirs.is_reloaded;
                self.0.push(Bound { value: own.value, numbers, is_reloaded });
            }
        }
    }

    /// Forgets the bounds that are not as they were in `earlier`.
    pub(super) fn keep_stable(&mut self, earlier: &Bounds) {
        self.0.retain(|bound| earlier.0.contains(bound));
    }
}
