//! Narrows the range of a value on a path, and then the ranges of what it is made of.
//!
//! From `4k + 8 < 40` with `k` in `0..=100` it learns that `k` is at most 7. Each function says whether
//! the path can still be taken.

use super::{Algebra, DEPTH, Form, Kind, Known, Value};
use crate::machine::isa::ir::Binary;
use crate::values::numbers::{Bits, Operation, Range, low_mask};

impl Algebra {
    pub(in crate::values) fn restrict(
        &self,
        value: Value,
        range: Range,
        known: &mut Known,
    ) -> bool {
        self.narrow(value, range, known, DEPTH)
    }

    fn narrow(&self, value: Value, range: Range, known: &mut Known, depth: u8) -> bool {
        let (width, form) = (self.width, value.form);
        let before = self.range(Value::of(form), known);
        let Some(range) = width.meet(before, width.moved(range, value.offset.wrapping_neg()))
        else {
            return false;
        };
        if range.steps() >= before.steps() {
            return true;
        }
        let kind = self.node(form).kind;
        if !matches!(kind, Kind::Sum { multiple: Some((_, factor)), .. } if factor == width.mask) {
            known.set(form, range);
        }
        match kind {
            Kind::Sum { multiple: Some((plain, factor)), .. } => {
                self.narrow_multiple(plain, factor, range, known, depth)
            }
            Kind::Sum { .. } => self.narrow_terms(form, range, known, depth),
            Kind::Derived(operation, a, b) if depth > 0 => {
                self.narrow_operands(operation, [a, b], range, known, depth - 1)
            }
            _ => true,
        }
    }

    fn narrow_multiple(
        &self,
        form: Form,
        factor: u64,
        products: Range,
        known: &mut Known,
        depth: u8,
    ) -> bool {
        let own = self.width.unscale(self.range(Value::of(form), known), factor, products);
        own.is_some_and(|own| self.narrow(Value::of(form), own, known, depth))
    }

    fn narrow_terms(&self, sum: Form, range: Range, known: &mut Known, depth: u8) -> bool {
        let (width, terms) = (self.width, self.terms(Value::of(sum)));
        let mut parts: smallvec::SmallVec<[Range; 4]> = smallvec::SmallVec::new();
        parts.extend(
            terms
                .iter()
                .map(|&(symbol, factor)| width.scale(self.range(Value::of(symbol), known), factor)),
        );
        terms.iter().enumerate().all(|(own, &(symbol, factor))| {
            let others = parts.iter().enumerate().filter(|part| part.0 != own);
            let left = others.fold(range, |left, (_, &part)| width.sub(left, part));
            left.span == width.mask || self.narrow_multiple(symbol, factor, left, known, depth)
        })
    }

    fn narrow_operands(
        &self,
        operation: Operation,
        [a, b]: [Value; 2],
        results: Range,
        known: &mut Known,
        depth: u8,
    ) -> bool {
        let (width, before) = (self.width, self.range(a, known));
        let range = match (operation, b.as_number(), results.only()) {
            (Operation::Extend { bits, .. }, ..) => width.unextend(before, bits, results),
            (
                Operation::Binary(op @ (Binary::ShiftRight | Binary::ShiftRightSigned)),
                Some(by @ ..63),
                _,
            ) => {
                let (low, high) = width.ends(results, op == Binary::ShiftRightSigned);
                Some(width.integers(low << by, high << by | i128::from(low_mask(by as u32)), 1))
            }
            (Operation::Binary(Binary::And), Some(mask), Some(ones)) => {
                width.with_bits(before, Bits { known: mask, ones: ones & mask })
            }
            (Operation::Binary(Binary::And), ..) => {
                Some(Range::between(width.unsigned(results).0, width.mask))
            }
            (Operation::Binary(Binary::Or), ..) => {
                let most = Range::between(0, width.unsigned(results).1);
                return self.narrow(a, most, known, depth) && self.narrow(b, most, known, depth);
            }
            _ => return true,
        };
        range.is_some_and(|range| self.narrow(a, range, known, depth))
    }

    /// Narrows `value` to the numbers with this sign. A shift to the left has then tested a lower bit.
    pub(super) fn restrict_sign(
        &mut self,
        value: Value,
        bits: u8,
        is_negative: bool,
        known: &mut Known,
    ) -> bool {
        let (value, zeros) = self.unshifted(value, u32::from(bits) - 1);
        let bit = 1 << (u32::from(bits) - 1 - zeros);
        let tested = self.binary(Binary::And, value, Value::number(bit), known);
        self.restrict(tested, Range::one(if is_negative { bit } else { 0 }), known)
    }
}
