//! The range of a value on a path: its own, and what follows from the ranges of its parts.

use super::{Algebra, DEPTH, Form, Kind, Known, Value};
use crate::values::numbers::Range;

impl Algebra {
    /// The range of `value` on a path.
    #[inline]
    pub(in crate::values) fn range(&self, value: Value, known: &Known) -> Range {
        self.range_within(value, known, DEPTH)
    }

    pub(in crate::values) fn constant(&self, value: Value, known: &Known) -> Option<u64> {
        value.as_number().or_else(|| self.range(value, known).only())
    }

    #[inline]
    fn range_within(&self, value: Value, known: &Known, depth: u8) -> Range {
        match value.as_number() {
            Some(number) => Range::one(number),
            None => self.width.moved(self.form_range(value.form, known, depth), value.offset),
        }
    }

    pub(super) fn form_range(&self, form: Form, known: &Known, depth: u8) -> Range {
        let node = self.node(form);
        if node.digest & known.digest() == 0 {
            return node.range;
        }
        let own = known.get(form).unwrap_or(node.range);
        match node.kind {
            Kind::Derived(..) if depth == 0 || node.depth > 2 * DEPTH => own,
            // On a path that cannot be taken, any range will do.
            Kind::Derived(..) | Kind::Sum { .. } if own.span != 0 => {
                self.width.meet(self.evaluate(node.kind, known, depth), own).unwrap_or(own)
            }
            _ => own,
        }
    }

    /// The range that follows from those of the parts.
    pub(super) fn evaluate(&self, kind: Kind, known: &Known, depth: u8) -> Range {
        let width = self.width;
        match kind {
            Kind::Derived(operation, a, b) => {
                let [a, b] = [a, b].map(|value| self.range_within(value, known, depth - 1));
                width.apply(operation, a, b)
            }
            Kind::Sum { multiple: Some((plain, factor)), .. } => {
                width.scale(self.form_range(plain, known, depth), factor)
            }
            Kind::Sum { first, count, .. } => {
                let terms = self.terms[first as usize..][..count.into()].iter();
                let terms = terms.map(|&(symbol, factor)| {
                    width.scale(self.form_range(symbol, known, depth), factor)
                });
                terms.reduce(|all, term| width.add(all, term)).unwrap_or(Range::one(0))
            }
            _ => width.all(),
        }
    }
}
