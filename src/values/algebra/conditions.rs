//! What it means for a path that a test of the flags has had one result.

use super::{Algebra, Form, Kind, Known, Value};
use crate::machine::isa::ir::{Binary, Comparison, Relation};
use crate::support::index::index_type;
use crate::values::numbers::{Operation, Range, low_mask};

index_type!(TestId);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::values) enum Order {
    /// The two differ in these low bits.
    Unequal { bits: u8 },
    /// The first is lower by at least `gap`, which is 0 or 1.
    Lower { is_signed: bool, gap: u8 },
}

/// A comparison that a path has passed, and that may limit a loop.
#[derive(Clone, Copy)]
pub(in crate::values) struct Test {
    pub(in crate::values) order: Order,
    pub(in crate::values) a: Value,
    pub(in crate::values) b: Value,
    /// The test before it on that path.
    before: Option<TestId>,
}

impl Algebra {
    /// The flags of a comparison, which come after the flags `before`.
    pub(in crate::values) fn flags(
        &mut self,
        kind: Comparison,
        bits: u8,
        [a, b]: [Value; 2],
        before: Value,
    ) -> Value {
        let bits = bits.min(self.width.bits as u8);
        let before = match self.node(before.form).kind {
            // Only the carry matters of it.
            Kind::Flags { kind: Comparison::ResultAlone, before, .. } => before,
            _ => before.form,
        };
        let flags = Kind::Flags { kind, bits, a, b, before };
        Value::of(self.push(flags, self.width.all(), [a.form, b.form]))
    }

    /// The operands of the comparison that made `flags`, if one did.
    pub(in crate::values) fn compared(&self, flags: Value) -> Option<[Value; 2]> {
        let Kind::Flags { a, b, .. } = self.node(flags.form).kind else { return None };
        Some([a, b])
    }

    /// The two values that are equal if `relation` holds of `flags`.
    pub(in crate::values) fn equated(
        &self,
        flags: Value,
        relation: Relation,
    ) -> Option<[Value; 2]> {
        let Kind::Flags { kind, bits, a, b, .. } = self.node(flags.form).kind else { return None };
        let is_difference = matches!(kind, Comparison::Difference | Comparison::SignedDifference);
        (is_difference && relation == Relation::Equal && u32::from(bits) == self.width.bits)
            .then_some([a, b])
    }

    /// The test that is recorded next.
    pub(in crate::values) fn next_test(&self) -> TestId {
        TestId::new(self.tests.len())
    }

    /// The tests from `first` on that a path has passed, the latest first.
    pub(in crate::values) fn tests_since(&self, first: TestId, known: &Known) -> Vec<Test> {
        let ids = std::iter::successors(known.last_test, |id| self.tests[id.index()].before);
        ids.take_while(|&id| id >= first).map(|id| self.tests[id.index()]).collect()
    }

    pub(super) fn common_test(
        &self,
        mut a: Option<TestId>,
        mut b: Option<TestId>,
    ) -> Option<TestId> {
        while a != b {
            let later = if a > b { &mut a } else { &mut b };
            *later = later.and_then(|id| self.tests[id.index()].before);
        }
        a
    }

    fn record(&mut self, order: Order, a: Value, b: Value, known: &mut Known) {
        if a.form != b.form {
            let before = known.last_test.replace(self.next_test());
            self.tests.push(Test { order, a, b, before });
        }
    }

    /// Takes the path on which `relation` holds of `flags`. Says whether there is one.
    pub(in crate::values) fn assume(
        &mut self,
        flags: Value,
        relation: Relation,
        known: &mut Known,
    ) -> bool {
        use Relation::*;
        let Kind::Flags { kind, bits, a, b, before } = self.node(flags.form).kind else {
            return true;
        };
        let is_unsigned = matches!(relation, Below | BelowOrEqual | Above | AboveOrEqual);
        let is_plain = matches!(relation, Equal | NotEqual | Negative | NotNegative);
        let zero = Value::number(0);
        match kind {
            _ if flags.offset != 0 => true,
            Comparison::DifferenceWithoutCarry if is_unsigned => true,
            Comparison::Difference | Comparison::DifferenceWithoutCarry => {
                self.relate(relation, !is_unsigned, [a, b], bits, known)
            }
            Comparison::SignedDifference if is_unsigned || matches!(relation, Equal | NotEqual) => {
                self.relate(relation, true, [a, b], bits, known)
            }
            Comparison::Result | Comparison::ResultAndCarry | Comparison::ResultAlone
                if is_plain =>
            {
                self.relate(relation, true, [a, zero], bits, known)
            }
            Comparison::SignedDifference | Comparison::Result => true,
            Comparison::DifferenceWithBorrow => {
                self.assume_with_borrow(relation, [a, b], bits, before, known)
            }
            _ if relation == Above => {
                self.assume(flags, AboveOrEqual, known) && self.assume(flags, NotEqual, known)
            }
            _ if relation == BelowOrEqual => {
                [Below, Equal].into_iter().any(|part| self.assume(flags, part, &mut known.clone()))
            }
            Comparison::ResultAndCarry | Comparison::ResultAlone if !is_unsigned => true,
            Comparison::ResultAndCarry => self.equate([b, zero], bits, relation == Below, known),
            Comparison::ResultAlone => self.assume(Value::of(before), relation, known),
            Comparison::Sum | Comparison::SumWithBorrowFlag => {
                let has_carry = match relation {
                    Below | AboveOrEqual => {
                        (relation == Below) == (kind == Comparison::SumWithBorrowFlag)
                    }
                    _ => {
                        // The lowest number is its own negative.
                        let own = self.extend(b, bits, true, known);
                        let lowest = (u64::MAX << (bits - 1)) & self.width.mask;
                        let negated = self.sub(zero, b);
                        return !is_plain && self.width.contains(self.range(own, known), lowest)
                            || self.relate(relation, true, [a, negated], bits, known);
                    }
                };
                let room = self.sub(Value::number(self.width.mask), b);
                self.relate(
                    if has_carry { Above } else { BelowOrEqual },
                    false,
                    [a, room],
                    bits,
                    known,
                )
            }
        }
    }

    /// The upper halves of two long numbers decide, unless they are equal.
    fn assume_with_borrow(
        &mut self,
        relation: Relation,
        operands: [Value; 2],
        bits: u8,
        lower: Form,
        known: &mut Known,
    ) -> bool {
        use Relation::*;
        let (strictly, or_equal, of_lower) = match relation {
            Below | Less => (Below, BelowOrEqual, Below),
            AboveOrEqual | GreaterOrEqual => (Above, AboveOrEqual, AboveOrEqual),
            _ => return true,
        };
        let is_signed = matches!(relation, Less | GreaterOrEqual);
        let has_borrow = matches!(self.node(lower).kind, Kind::Flags { before, .. } if matches!(self.node(before).kind, Kind::Flags { kind: Comparison::DifferenceWithBorrow, .. }));
        if has_borrow || self.relate(strictly, is_signed, operands, bits, &mut known.clone()) {
            return self.relate(or_equal, is_signed, operands, bits, known);
        }
        self.relate(Equal, is_signed, operands, bits, known)
            && self.assume(Value::of(lower), of_lower, known)
    }

    /// Relates the low `bits` of two values. `is_signed` overrides what an order says of that.
    fn relate(
        &mut self,
        relation: Relation,
        is_signed: bool,
        [a, b]: [Value; 2],
        bits: u8,
        known: &mut Known,
    ) -> bool {
        use Relation::*;
        let (low, high, gap) = match relation {
            Equal | NotEqual => return self.equate([a, b], bits, relation == Equal, known),
            Negative | NotNegative => {
                let difference = self.sub(a, b);
                let order = if relation == Negative { Less } else { GreaterOrEqual };
                let is_shifted = self.unshifted(difference, 1).1 > 0;
                return self.relate(order, true, [difference, Value::number(0)], bits, known)
                    && (!is_shifted
                        || self.restrict_sign(difference, bits, relation == Negative, known));
            }
            Below | Less => (a, b, 1),
            BelowOrEqual | LessOrEqual => (a, b, 0),
            Above | Greater => (b, a, 1),
            AboveOrEqual | GreaterOrEqual => (b, a, 0),
        };
        let [low, high] = [low, high].map(|value| self.extend(value, bits, is_signed, known));
        // The stack does not wrap round, so its addresses are in the order of their offsets.
        if self.is_on_stack(low) && self.is_on_stack(high) && !is_signed {
            let offsets = [low, high].map(|value| self.sub(value, Value::STACK));
            if offsets.iter().all(|&it| self.is_near(it, known)) {
                return self.order(offsets, true, gap, known);
            }
        }
        self.order([low, high], is_signed, gap, known)
    }

    /// Whether an offset from the stack pointer is small enough to stay on the stack.
    fn is_near(&self, offset: Value, known: &Known) -> bool {
        let (low, high) = self.width.ends(self.range(offset, known), true);
        low > -(1 << 24) && high < 1 << 24
    }

    fn order(&mut self, [a, b]: [Value; 2], is_signed: bool, gap: u8, known: &mut Known) -> bool {
        let width = self.width;
        self.record(Order::Lower { is_signed, gap }, a, b, known);
        let [(a_low, a_high), (b_low, b_high)] =
            [a, b].map(|it| width.ends(self.range(it, known), is_signed));
        let gap = i128::from(gap);
        if a_low + gap > b_high || a == b && gap > 0 {
            return false;
        } else if a_high + gap <= b_low {
            return true;
        }
        let is_possible =
            self.restrict(a, width.integers(a_low, a_high.min(b_high - gap), 1), known)
                && self.restrict(b, width.integers(b_low.max(a_low + gap), b_high, 1), known);
        if !is_possible
            || a_low == a_high
            || b_low == b_high
            || b_high - a_low > width.sign_bit().into()
        {
            return is_possible;
        }
        let distance = self.sub(b, a);
        self.restrict(distance, width.integers(gap.max(b_low - a_high), b_high - a_low, 1), known)
    }

    fn equate(&mut self, [a, b]: [Value; 2], bits: u8, is_equal: bool, known: &mut Known) -> bool {
        let (width, zero) = (self.width, Value::number(0));
        let mut difference = self.low_difference(a, b, bits);
        if let Kind::Derived(Operation::Binary(Binary::Xor), x, y) = self.node(difference.form).kind
            && difference.offset == 0
        {
            difference = self.low_difference(x, y, bits);
        }
        if !is_equal {
            self.record(Order::Unequal { bits }, zero, difference, known);
        }
        if u32::from(bits) < width.bits {
            let (low, high) = width.ends(self.range(difference, known), true);
            if low.abs().max(high.abs()) > low_mask(bits.into()).into() {
                let [a, b] = [a, b].map(|value| self.extend(value, bits, false, known));
                difference = self.sub(a, b);
            }
        }
        let range = if is_equal {
            Some(Range::one(0))
        } else {
            width.without(self.range(difference, known), 0)
        };
        range.is_some_and(|range| self.restrict(difference, range, known))
    }
}
