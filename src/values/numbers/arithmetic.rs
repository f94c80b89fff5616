//! The operations of the machine, on numbers and on ranges.

use super::{Bits, Range, Width, gcd, low_mask};
use crate::machine::isa::ir::Binary;

/// A function of two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::values) enum Operation {
    Binary(Binary),
    /// The low `bits` of the first number, extended with zeros or with their sign.
    Extend {
        bits: u8,
        is_signed: bool,
    },
}

impl Width {
    /// The result for two numbers, unless nothing is known of it.
    pub(in crate::values) fn concrete(self, operation: Operation, a: u64, b: u64) -> Option<u64> {
        let op = match operation {
            Operation::Extend { bits, is_signed: false } => return Some(a & low_mask(bits.into())),
            Operation::Extend { bits, .. } => {
                return Some(Width::new(bits.into()).signed(a) as u64 & self.mask);
            }
            Operation::Binary(op) => op,
        };
        let (x, y) = (i128::from(self.signed(a)), i128::from(self.signed(b)));
        let overflows = a == self.sign_bit() && b == self.mask;
        let result = match op {
            Binary::Add => a.wrapping_add(b),
            Binary::Sub => a.wrapping_sub(b),
            Binary::Mul => a.wrapping_mul(b),
            Binary::And => a & b,
            Binary::Or => a | b,
            Binary::Xor => a ^ b,
            Binary::ShiftLeft | Binary::ShiftRight if b >= self.bits.into() => 0,
            Binary::ShiftLeft => a << b,
            Binary::ShiftRight => a >> b,
            Binary::ShiftRightSigned => (x >> b.min(127)) as u64,
            Binary::Divide => a.checked_div(b)?,
            Binary::Remainder => a.checked_rem(b)?,
            Binary::DivideSigned => x.checked_div(y).filter(|_| !overflows)? as u64,
            Binary::RemainderSigned => x.checked_rem(y).filter(|_| !overflows)? as u64,
            Binary::MulHigh => ((u128::from(a) * u128::from(b)) >> self.bits) as u64,
            Binary::MulHighSigned => ((x * y) >> self.bits) as u64,
            Binary::LeadingZeros if b <= self.bits.into() => {
                b - u64::from(64 - (a & low_mask(b as u32)).leading_zeros())
            }
            Binary::SignExtend if (1..=self.bits.into()).contains(&b) => {
                Width::new(b as u32).signed(a) as u64
            }
            Binary::LeadingZeros | Binary::SignExtend | Binary::Other => return None,
        };
        Some(result & self.mask)
    }

    #[inline]
    pub(in crate::values) fn add(self, a: Range, b: Range) -> Range {
        let span = u128::from(a.span) + u128::from(b.span);
        self.make(a.start.wrapping_add(b.start), gcd(a.stride, b.stride).into(), span)
    }

    pub(in crate::values) fn sub(self, a: Range, b: Range) -> Range {
        self.add(a, self.scale(b, self.mask))
    }

    pub(in crate::values) fn scale(self, range: Range, factor: u64) -> Range {
        if factor == 1 {
            return range;
        }
        let signed = self.signed(factor);
        let first = if signed < 0 { range.start.wrapping_add(range.span) } else { range.start };
        let times = |length: u64| u128::from(length) * u128::from(signed.unsigned_abs());
        self.make(first.wrapping_mul(factor), times(range.stride), times(range.span))
    }

    /// The members of `range` whose product with `factor` is in `products`, or some more.
    pub(in crate::values) fn unscale(
        self,
        range: Range,
        factor: u64,
        products: Range,
    ) -> Option<Range> {
        let (signed, size) = (self.signed(factor), self.signed(factor).unsigned_abs());
        if signed < 0 && factor != self.sign_bit() {
            return self.unscale(range, size, self.scale(products, self.mask));
        } else if size == 1 {
            return self.meet(range, products);
        }
        let Some(span) = range.span.checked_mul(size).filter(|&span| span <= self.mask) else {
            return Some(range);
        };
        // Counted from the first member, the products do not wrap.
        let own = Range { start: 0, stride: range.stride * size, span };
        let wanted = self.moved(products, range.start.wrapping_mul(factor).wrapping_neg());
        let kept = self.by_pieces(wanted, |piece| self.meet(own, piece))?;
        let (low, high) = self.unsigned(kept);
        let (low, high) = (low.div_ceil(size), high / size);
        (low <= high)
            .then(|| self.clip(range, self.moved(Range::between(low, high), range.start)))?
    }

    /// What extending the low `bits` adds to each member of `range`, if that is the same for all.
    pub(in crate::values) fn extension_adds(
        self,
        range: Range,
        bits: u8,
        is_signed: bool,
    ) -> Option<u64> {
        let bias = u64::from(is_signed) << (bits - 1);
        let place = range.start.wrapping_add(bias) & low_mask(bits.into());
        (range.span <= low_mask(bits.into()) - place)
            .then(|| place.wrapping_sub(bias).wrapping_sub(range.start) & self.mask)
    }

    /// The members of `range` whose extension is in `results`, or some more.
    pub(in crate::values) fn unextend(
        self,
        range: Range,
        bits: u8,
        results: Range,
    ) -> Option<Range> {
        let narrow = low_mask(bits.into());
        if range.span > narrow || results.span > narrow {
            let known = low_mask(results.fixed_bits()) & narrow;
            return self.with_bits(range, Bits { known, ones: results.start & known });
        }
        // Only two laps of the narrow numbers can overlap the range.
        let ahead = results.start.wrapping_sub(range.start) & narrow;
        let lap = |start: u64| self.meet(range, Range { start: start & self.mask, ..results });
        let start = range.start.wrapping_add(ahead);
        self.join_any(lap(start), lap(start.wrapping_sub(narrow).wrapping_sub(1)))
    }

    pub(in crate::values) fn apply(self, operation: Operation, a: Range, b: Range) -> Range {
        if let Some((a, b)) = a.only().zip(b.only()) {
            return self.concrete(operation, a, b).map_or(self.all(), Range::one);
        }
        let op = match operation {
            Operation::Extend { bits, is_signed } => return self.extend(a, bits, is_signed),
            Operation::Binary(op) => op,
        };
        let result = match (op, b.only()) {
            (Binary::Add, _) => Some(self.add(a, b)),
            (Binary::Sub, _) => Some(self.sub(a, b)),
            (Binary::Mul, Some(factor)) => Some(self.scale(a, factor)),
            (Binary::Mul, None) => Some(self.multiply(a, b)),
            (Binary::And | Binary::Or | Binary::Xor, _) => {
                self.by_pieces(a, |a| self.by_pieces(b, |b| Some(self.bitwise(op, a, b))))
            }
            (Binary::ShiftLeft, _) => Some(self.shift_left(a, b)),
            (Binary::ShiftRight | Binary::ShiftRightSigned, _) => {
                Some(self.shift_right(a, b, op == Binary::ShiftRightSigned))
            }
            (Binary::Divide | Binary::DivideSigned, _) => {
                self.divide(a, b, op == Binary::DivideSigned)
            }
            (Binary::Remainder | Binary::RemainderSigned, _) => {
                self.remainder(a, b, op == Binary::RemainderSigned)
            }
            (Binary::MulHigh, _) => {
                let ((a, c), (b, d)) = (self.unsigned(a), self.unsigned(b));
                Some(Range::between(
                    self.concrete(operation, a, b).unwrap_or(0),
                    self.concrete(operation, c, d).unwrap_or(self.mask),
                ))
            }
            (Binary::MulHighSigned, _) => {
                Some(self.at_corners(a, b, true, |a, b| (a * b) >> self.bits, 1))
            }
            (Binary::LeadingZeros, Some(bits)) if (1..=self.bits.into()).contains(&bits) => {
                let (low, high) = self.unsigned(self.extend(a, bits as u8, false));
                let zeros = |number| self.concrete(operation, number, bits);
                zeros(high).zip(zeros(low)).map(|(fewest, most)| Range::between(fewest, most))
            }
            (Binary::SignExtend, Some(bits)) if (1..=self.bits.into()).contains(&bits) => {
                Some(self.extend(a, bits as u8, true))
            }
            (Binary::LeadingZeros | Binary::SignExtend | Binary::Other, _) => None,
        };
        result.unwrap_or(self.all())
    }

    fn extend(self, range: Range, bits: u8, is_signed: bool) -> Range {
        if u32::from(bits) >= self.bits {
            return range;
        } else if let Some(added) = self.extension_adds(range, bits, is_signed) {
            return self.moved(range, added);
        }
        let bias = u64::from(is_signed) << (bits - 1);
        let narrow =
            Width::new(bits.into()).class(range.start.wrapping_add(bias), range.fixed_bits());
        self.moved(narrow, bias.wrapping_neg())
    }

    /// The range of a function that is monotone in each operand while the other stays fixed.
    fn at_corners(
        self,
        a: Range,
        b: Range,
        is_signed: bool,
        of: impl Fn(i128, i128) -> i128,
        stride: u64,
    ) -> Range {
        let ((a, c), (b, d)) = (self.ends(a, is_signed), self.ends(b, is_signed));
        let corners = [of(a, b), of(a, d), of(c, b), of(c, d)];
        let (low, high) = corners
            .into_iter()
            .fold((i128::MAX, i128::MIN), |all, it| (all.0.min(it), all.1.max(it)));
        self.integers(low, high, stride)
    }

    fn multiply(self, a: Range, b: Range) -> Range {
        match (a.only(), a.zero_bits() + b.zero_bits()) {
            (Some(factor), _) => self.scale(b, factor),
            (_, zeros) if zeros >= self.bits => Range::one(0),
            (_, zeros) => self.at_corners(a, b, true, |a, b| a * b, 1 << zeros),
        }
    }

    /// Of two ranges that do not wrap.
    fn bitwise(self, op: Binary, a: Range, b: Range) -> Range {
        let (x, y) = (self.bits_of(a), self.bits_of(b));
        let (zeros, ones, low, high) = match op {
            Binary::And => (
                x.zeros() | y.zeros(),
                x.ones & y.ones,
                0,
                (a.start + a.span).min(b.start + b.span),
            ),
            Binary::Or => (x.zeros() & y.zeros(), x.ones | y.ones, a.start.max(b.start), self.mask),
            _ => {
                let (known, ones) = (x.known & y.known, x.ones ^ y.ones);
                (known & !ones, known & ones, 0, self.mask)
            }
        };
        let all = self.of_bits(Bits { known: zeros | ones, ones });
        self.clip(all, Range::between(low, high)).unwrap_or(all)
    }

    fn shift_left(self, range: Range, by: Range) -> Range {
        let (least, most) = self.unsigned(by);
        if least >= self.bits.into() {
            return Range::one(0);
        }
        let powers = self.integers(1 << least, 1 << most.min((self.bits - 1).into()), 1 << least);
        let shifted = self.apply(Operation::Binary(Binary::Mul), range, powers);
        if most < self.bits.into() { shifted } else { self.join(shifted, Range::one(0)) }
    }

    fn shift_right(self, range: Range, by: Range, is_signed: bool) -> Range {
        let (least, most) = self.unsigned(by);
        let (least, most) = (least.min(127), most.min(127));
        let (low, high) = self.ends(range, is_signed);
        let is_even = least == most
            && u64::from(range.fixed_bits()) >= least
            && high - low == range.span.into();
        let stride = if is_even { range.stride.checked_shr(least as u32).unwrap_or(1) } else { 1 };
        self.integers((low >> least).min(low >> most), (high >> least).max(high >> most), stride)
    }

    /// The ends of a divisor that is never 0, and with which no quotient overflows.
    fn divisor(self, range: Range, is_signed: bool) -> Option<(i128, i128)> {
        Some(self.ends(range, is_signed)).filter(|&(low, high)| low > 0 || high < -1)
    }

    fn divide(self, a: Range, b: Range, is_signed: bool) -> Option<Range> {
        self.divisor(b, is_signed).map(|_| self.at_corners(a, b, is_signed, |a, b| a / b, 1))
    }

    fn remainder(self, a: Range, b: Range, is_signed: bool) -> Option<Range> {
        let ((least, most), (low, high)) = (self.divisor(b, is_signed)?, self.ends(a, is_signed));
        let limit = least.abs().max(most.abs()) - 1;
        if least == most && low >= 0 && low / least == high / least {
            return Some(self.integers(low % least, high % least, 1));
        }
        Some(self.integers(low.clamp(-limit, 0), high.clamp(0, limit), 1))
    }
}
