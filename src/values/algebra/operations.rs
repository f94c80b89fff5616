//! The machine's operations on values. Each stays linear where the ranges on the path allow it.
//!
//! So `i & 0xff` is `i` while `i` is in `0..=255`, and a new symbol otherwise.

use super::{Algebra, DEPTH, Form, Kind, Known, Terms, Value};
use crate::machine::isa::ir::Binary;
use crate::values::numbers::{Operation, Range, low_mask};
use crate::values::proofs::Source;

/// A mask that clears at most so many low bits rounds down. Other masks pick flags and fields.
const MAX_ROUNDING: u32 = 8;

impl Algebra {
    pub(in crate::values) fn binary(
        &mut self,
        op: Binary,
        a: Value,
        b: Value,
        known: &mut Known,
    ) -> Value {
        let (width, operation) = (self.width, Operation::Binary(op));
        match op {
            Binary::Add => return self.add(a, b),
            Binary::Sub => return self.sub(a, b),
            Binary::Other => return self.unknown(Source::Other),
            _ => {}
        }
        let commutes = matches!(
            op,
            Binary::Mul
                | Binary::And
                | Binary::Or
                | Binary::Xor
                | Binary::MulHigh
                | Binary::MulHighSigned
        );
        match (self.constant(a, known), self.constant(b, known)) {
            (Some(x), Some(y)) if !self.is_on_stack(a) => width
                .concrete(operation, x, y)
                .map_or_else(|| self.unknown(Source::Other), Value::number),
            (_, Some(number)) => self.with_number(op, a, number, known),
            (Some(number), None) if commutes => self.with_number(op, b, number, known),
            (Some(number), None) => self.derive(operation, Value::number(number), b, known),
            (None, None) => self.of_two(op, a, b, known),
        }
    }

    fn of_two(&mut self, op: Binary, a: Value, b: Value, known: &mut Known) -> Value {
        let width = self.width;
        let may_be_set = |value| {
            let bits = width.bits_of(self.range(value, known));
            bits.ones | !bits.known & width.mask
        };
        match op {
            Binary::And | Binary::Or if a == b => a,
            Binary::Xor if a == b => Value::number(0),
            Binary::Or | Binary::Xor if may_be_set(a) & may_be_set(b) == 0 => self.add(a, b),
            Binary::And => {
                let result = self.derive(Operation::Binary(op), a, b, known);
                // `x & (x - 1)` clears the lowest bit that is set.
                for (own, other) in [(a, b), (b, a)] {
                    let (lower, zeros) =
                        (self.plus(own, width.mask), self.range(own, known).zero_bits() + 1);
                    let bits = 64 - width.unsigned(self.range(own, known)).1.leading_zeros();
                    if self.low_difference(lower, other, bits as u8) == Value::number(0) {
                        let stride = 1u64.checked_shl(zeros).filter(|&stride| stride <= width.mask);
                        let even =
                            stride.map_or(Range::one(0), |stride| width.scale(width.all(), stride));
                        self.restrict(result, even, known);
                    }
                }
                result
            }
            _ => self.derive(Operation::Binary(op), a, b, known),
        }
    }

    fn with_number(&mut self, op: Binary, a: Value, number: u64, known: &mut Known) -> Value {
        let width = self.width;
        let is_shift = number < width.bits.into();
        let linear = match op {
            Binary::Mul => Some(self.scale(a, number)),
            Binary::ShiftLeft if is_shift => Some(self.scale(a, 1u64 << number)),
            Binary::ShiftRight | Binary::ShiftRightSigned if is_shift => {
                Some(self.shift_right(a, number as u32, op == Binary::ShiftRightSigned, known))
            }
            Binary::SignExtend if number > 0 && is_shift => {
                Some(self.extend(a, number as u8, true, known))
            }
            Binary::SignExtend if number == u64::from(width.bits) => Some(a),
            Binary::Xor if number == width.mask => Some(self.sub(Value::number(number), a)),
            Binary::And | Binary::Or | Binary::Xor => self.masked(op, a, number, known),
            Binary::Divide | Binary::DivideSigned if number > 0 && number < width.sign_bit() => {
                Some(self.quotient(a, number, op == Binary::DivideSigned, known))
            }
            _ => None,
        };
        linear
            .unwrap_or_else(|| self.derive(Operation::Binary(op), a, Value::number(number), known))
    }

    fn masked(&mut self, op: Binary, a: Value, mask: u64, known: &mut Known) -> Option<Value> {
        let (width, bits) = (self.width, self.width.bits_of(self.range(a, known)));
        let changed = if op == Binary::And { !mask & width.mask } else { mask };
        if changed & !bits.known == 0 {
            let result = width.concrete(Operation::Binary(op), bits.ones, mask)?;
            return Some(self.plus(a, result.wrapping_sub(bits.ones)));
        }
        let (zeros, top) = (mask.trailing_zeros(), 64 - mask.leading_zeros());
        let is_run = op == Binary::And && mask != 0 && mask == low_mask(top) & !low_mask(zeros);
        if !is_run || zeros > MAX_ROUNDING || zeros > 0 && top - zeros < 3 {
            return None;
        }
        let low = self.extend(a, top as u8, false, known);
        Some(match zeros {
            0 => low,
            _ if self.is_on_stack(low) => {
                let rest = self.extend(low, zeros as u8, false, known);
                self.sub(low, rest)
            }
            _ => {
                let quotient = self.shift_right(low, zeros, false, known);
                self.scale(quotient, 1 << zeros)
            }
        })
    }

    /// The symbol for an operation, unless the path leaves it only one result.
    fn derive(&mut self, operation: Operation, a: Value, b: Value, known: &mut Known) -> Value {
        let range = self.width.apply(operation, self.range(a, known), self.range(b, known));
        if let Some(number) = range.only() {
            return Value::number(number);
        }
        // A result that is not defined may differ each time.
        let may_differ = matches!(
            operation,
            Operation::Binary(
                Binary::Divide | Binary::DivideSigned | Binary::Remainder | Binary::RemainderSigned
            )
        );
        if may_differ && range == self.width.all() {
            return self.unknown(self.source(a, known).unwrap_or(Source::Other));
        }
        let form = self.symbol(operation, a, b);
        if self.node(form).depth >= DEPTH
            && range.steps() < known.get(form).unwrap_or(self.node(form).range).steps()
        {
            known.set(form, range);
        }
        Value::of(form)
    }

    /// `value` divided by the highest power of two up to `2^most` that divides all its parts, and
    /// that power. Only the bits that the multiplication keeps are right.
    pub(super) fn unshifted(&mut self, value: Value, most: u32) -> (Value, u32) {
        let (width, mut terms) = (self.width, self.terms(value));
        let zeros =
            terms.iter().fold(value.offset, |all, term| all | term.1).trailing_zeros().min(most);
        let divided = |number| (width.signed(number) >> zeros) as u64 & width.mask;
        terms.iter_mut().for_each(|term| term.1 = divided(term.1));
        (self.sum(terms, divided(value.offset)), zeros)
    }

    fn shift_right(&mut self, value: Value, by: u32, is_signed: bool, known: &mut Known) -> Value {
        let width = self.width;
        let (even, zeros) =
            self.unshifted(Value { offset: value.offset & !low_mask(by), ..value }, width.bits - 1);
        if zeros >= by {
            let kept = self.extend(even, (width.bits - zeros) as u8, is_signed, known);
            return self.scale(kept, 1 << (zeros - by));
        }
        let is_signed = is_signed && width.ends(self.range(value, known), true).0 < 0;
        if let Some(quotient) = self.by_reciprocal(value, by, known).filter(|_| !is_signed) {
            return quotient;
        }
        let op = if is_signed { Binary::ShiftRightSigned } else { Binary::ShiftRight };
        let quotient = self.derive(Operation::Binary(op), value, Value::number(by.into()), known);
        if by <= MAX_ROUNDING {
            self.note_remainder(value, 1 << by, quotient, Range::between(0, low_mask(by)), known);
        }
        quotient
    }

    /// The quotient that a compiler gets by shifting a product with a reciprocal, if this is one.
    ///
    /// With `m * d = 2^s + e`, the shifted product is `x / d` as long as `x * e < 2^s`.
    fn by_reciprocal(&mut self, product: Value, by: u32, known: &mut Known) -> Option<Value> {
        let (width, &[(symbol, factor)]) = (self.width, &self.terms(product)[..]) else {
            return None;
        };
        let (dividend, factor, by, most) = match self.node(symbol).kind {
            Kind::Derived(Operation::Binary(Binary::MulHigh), a, b) if factor == 1 => {
                (a, b.as_number()?, by + width.bits, u128::MAX)
            }
            _ => (Value::of(symbol), factor, by, width.mask.into()),
        };
        let (factor, highest) =
            (u128::from(factor), u128::from(width.unsigned(self.range(dividend, known)).1));
        let divisor = (1u128 << by).div_ceil(factor.max(1));
        let error = (divisor * factor).checked_sub(1 << by)?;
        let is_exact = product.offset == 0 && highest * factor <= most && error * highest < 1 << by;
        (is_exact && factor > 1 && (2..width.sign_bit().into()).contains(&divisor))
            .then(|| self.quotient(dividend, divisor as u64, false, known))
    }

    /// `divisor` is positive.
    fn quotient(
        &mut self,
        value: Value,
        divisor: u64,
        is_signed: bool,
        known: &mut Known,
    ) -> Value {
        let is_signed = is_signed && self.width.ends(self.range(value, known), true).0 < 0;
        let op = if is_signed { Binary::DivideSigned } else { Binary::Divide };
        let quotient = self.derive(Operation::Binary(op), value, Value::number(divisor), known);
        let most = i128::from(divisor) - 1;
        let remainders = self.width.integers(if is_signed { -most } else { 0 }, most, 1);
        self.note_remainder(value, divisor, quotient, remainders, known);
        quotient
    }

    /// Notes that `value - divisor * quotient` is in `range`.
    fn note_remainder(
        &mut self,
        value: Value,
        divisor: u64,
        quotient: Value,
        range: Range,
        known: &Known,
    ) {
        let rest = self.add_scaled(value, divisor.wrapping_neg() & self.width.mask, quotient);
        // A quotient that is a number may be so on this path alone.
        if quotient.form != Form::ZERO && self.range(rest, known).span > range.span {
            self.always(rest, range);
        }
    }

    /// Notes that the sum `value` is in `range` on every path.
    fn always(&mut self, value: Value, range: Range) {
        let (width, node) = (self.width, *self.node(value.form));
        let range = width.moved(range, value.offset.wrapping_neg());
        match node.kind {
            Kind::Sum { multiple: Some((plain, factor)), .. } if factor == width.mask => {
                self.always(Value::of(plain), width.scale(range, factor))
            }
            Kind::Sum { .. } => {}
            _ => return,
        }
        self.nodes[value.form.index()].range = width.meet(node.range, range).unwrap_or(range);
    }

    /// A value with the same low `bits`, and without the extensions that do not change those.
    pub(in crate::values) fn stripped(&mut self, value: Value, bits: u8) -> Value {
        if self.node(value.form).depth == 0 {
            return value;
        }
        self.substitute(value, |algebra, symbol, factor| match algebra.node(symbol).kind {
            Kind::Derived(Operation::Extend { bits: own, .. }, of, _) => {
                (u32::from(own) + factor.trailing_zeros() >= bits.into())
                    .then(|| algebra.stripped(of, bits.min(own)))
            }
            _ => None,
        })
    }

    /// A value with the low `bits` of `a - b`, and small if it is a number.
    pub(in crate::values) fn low_difference(&mut self, a: Value, b: Value, bits: u8) -> Value {
        let difference = self.sub(a, b);
        if bits == 0 || u32::from(bits) >= self.width.bits {
            return difference;
        }
        let stripped = self.stripped(difference, bits);
        let offset =
            self.width.concrete(Operation::Extend { bits, is_signed: true }, stripped.offset, 0);
        Value { offset: offset.unwrap_or(stripped.offset), ..stripped }
    }

    /// `value` with each symbol replaced for which `by` gives something.
    fn substitute(
        &mut self,
        value: Value,
        mut by: impl FnMut(&mut Self, Form, u64) -> Option<Value>,
    ) -> Value {
        let (mut kept, mut added) = (Terms::new(), smallvec::SmallVec::<[(u64, Value); 2]>::new());
        for (symbol, factor) in self.terms(value) {
            match by(self, symbol, factor) {
                Some(other) => added.push((factor, other)),
                None => kept.push((symbol, factor)),
            }
        }
        if added.is_empty() {
            return value;
        }
        let rest = self.sum(kept, value.offset);
        added.into_iter().fold(rest, |all, (factor, other)| self.add_scaled(all, factor, other))
    }

    /// The same number in fewer symbols, with what the path has shown since `value` was made.
    pub(in crate::values) fn simplified(&mut self, value: Value, known: &Known) -> Value {
        if self.node(value.form).digest & known.digest() == 0 {
            return value;
        }
        self.substitute(value, |algebra, symbol, _| {
            let constant =
                algebra.constant(Value::of(symbol), known).filter(|_| symbol != Form::STACK);
            constant.map(Value::number).or_else(|| {
                let Kind::Derived(Operation::Extend { bits, is_signed }, of, _) =
                    algebra.node(symbol).kind
                else {
                    return None;
                };
                algebra.fitting(of, bits, is_signed, known).filter(|it| !algebra.is_on_stack(*it))
            })
        })
    }

    /// The extension of `value`, if that only adds a constant.
    fn fitting(&self, value: Value, bits: u8, is_signed: bool, known: &Known) -> Option<Value> {
        let added = self.width.extension_adds(self.range(value, known), bits, is_signed)?;
        Some(self.plus(value, added))
    }

    /// The low `bits` of `value`, extended with zeros or with their sign.
    pub(in crate::values) fn extend(
        &mut self,
        value: Value,
        bits: u8,
        is_signed: bool,
        known: &mut Known,
    ) -> Value {
        let (width, narrow) = (self.width, low_mask(bits.into()));
        let operation = Operation::Extend { bits, is_signed };
        if u32::from(bits) >= width.bits {
            return value;
        } else if let Some(number) =
            self.constant(value, known).and_then(|it| width.concrete(operation, it, 0))
        {
            return Value::number(number);
        }
        let stripped = self.stripped(value, bits);
        let fitting = |it: &Self, value| it.fitting(value, bits, is_signed, known);
        if let Some(result) =
            fitting(self, stripped).or_else(|| fitting(self, value).filter(|_| value != stripped))
        {
            return result;
        }
        // Decoders spell an arithmetic shift as a logical one and an extension.
        if let Kind::Derived(Operation::Binary(Binary::ShiftRight), of, by) =
            self.node(value.form).kind
            && let Some(by) = by.as_number().filter(|&by| by + u64::from(bits) <= width.bits.into())
            && is_signed
            && value.offset == 0
        {
            let whole = self.extend(of, bits + by as u8, true, known);
            return self.shift_right(whole, by as u32, true, known);
        }
        // All that is known of the low bits of a wide symbol is kept with their own symbol.
        let low = self.substitute(stripped, |algebra, symbol, _| {
            let is_wide = algebra.range(Value::of(symbol), known).span > narrow;
            is_wide.then(|| {
                Value::of(algebra.symbol(
                    Operation::Extend { bits, is_signed: false },
                    Value::of(symbol),
                    Value::number(0),
                ))
            })
        });
        let offset = width.concrete(Operation::Extend { bits, is_signed: true }, low.offset, 0);
        let low = Value { offset: offset.unwrap_or(low.offset), ..low };
        let result = self.fitting(low, bits, is_signed, known);
        let result = result.unwrap_or_else(|| self.derive(operation, low, Value::number(0), known));
        // `n - (n & 3)` is a multiple of 4.
        if u32::from(bits) < MAX_ROUNDING && result.form != Form::ZERO {
            let rounded = self.sub(value, result);
            self.always(rounded, width.scale(width.all(), narrow + 1));
        }
        result
    }

    /// The width and the signedness of the extension that `value` is, if it is one.
    pub(in crate::values) fn extension(&self, value: Value) -> Option<(u8, bool)> {
        match self.node(value.form).kind {
            Kind::Derived(Operation::Extend { bits, is_signed }, ..) if value.offset == 0 => {
                Some((bits, is_signed))
            }
            _ => None,
        }
    }
}
