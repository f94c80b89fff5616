//! Sets of machine numbers: evenly spaced stretches of the circle on which arithmetic wraps.
//!
//! A [`Range`] is neither signed nor unsigned. With 8 bits, `-2, 0, 2, 4` starts at 254 and has the
//! stride 2 and the span 6; read as unsigned it has two pieces. Every operation gives a range that
//! holds each result of its operands' members. See "Signedness-Agnostic Program Analysis".

mod arithmetic;
mod bits;
#[cfg(test)]
pub(super) mod tests;

pub(super) use arithmetic::Operation;
pub(super) use bits::Bits;

/// The numbers `start`, `start + stride`, ... up to `start + span`.
///
/// The stride divides the span, and is 0 exactly if that is. The span is less than a full circle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Range {
    pub(crate) start: u64,
    pub(crate) stride: u64,
    pub(crate) span: u64,
}

impl Range {
    pub(crate) const fn one(number: u64) -> Self {
        Range { start: number, stride: 0, span: 0 }
    }

    /// From `low` to `high`, which is no lower.
    pub(super) fn between(low: u64, high: u64) -> Self {
        Range { start: low, stride: u64::from(low != high), span: high - low }
    }

    pub(super) fn only(self) -> Option<u64> {
        (self.span == 0).then_some(self.start)
    }

    /// One less than the number of members.
    pub(super) fn steps(self) -> u64 {
        if self.stride <= 1 { self.span } else { self.span / self.stride }
    }

    /// How many low bits are the same in all members.
    fn fixed_bits(self) -> u32 {
        self.stride.trailing_zeros()
    }

    /// How many low bits are zero in all members.
    pub(super) fn zero_bits(self) -> u32 {
        (self.start | self.stride).trailing_zeros()
    }
}

pub(super) fn gcd(mut a: u64, mut b: u64) -> u64 {
    if a == 1 || b == 1 {
        return 1;
    }
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// The number whose lowest `bits` bits are set.
pub(super) fn low_mask(bits: u32) -> u64 {
    if bits >= 64 { u64::MAX } else { (1 << bits) - 1 }
}

/// The size of the machine's numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Width {
    pub(super) bits: u32,
    pub(super) mask: u64,
}

impl Width {
    pub(crate) fn new(bits: u32) -> Self {
        Width { bits, mask: low_mask(bits) }
    }

    pub(super) fn all(self) -> Range {
        Range { start: 0, stride: 1, span: self.mask }
    }

    pub(super) fn sign_bit(self) -> u64 {
        1 << (self.bits - 1)
    }

    pub(super) fn signed(self, number: u64) -> i64 {
        ((number << (64 - self.bits)) as i64) >> (64 - self.bits)
    }

    /// All numbers that have the low `bits` of `number`.
    fn class(self, number: u64, bits: u32) -> Range {
        if bits >= self.bits {
            return Range::one(number & self.mask);
        }
        Range {
            start: number & low_mask(bits),
            stride: 1 << bits,
            span: self.mask & !low_mask(bits),
        }
    }

    /// Whether the range goes all round the circle, so that it has no ends.
    fn is_class(self, range: Range) -> bool {
        range.span != 0 && range.span.wrapping_add(range.stride) & self.mask == 0
    }

    /// The range of these parts, or a larger one if it laps itself. `stride` must divide `span`.
    fn make(self, start: u64, stride: u128, span: u128) -> Range {
        if span == 0 {
            Range::one(start & self.mask)
        } else if span > self.mask.into() || span + stride == u128::from(self.mask) + 1 {
            self.class(start, stride.trailing_zeros())
        } else {
            Range { start: start & self.mask, stride: stride as u64, span: span as u64 }
        }
    }

    /// The integers from `low` to `high` in steps of `stride`, wrapped. `high` need not be one.
    pub(super) fn integers(self, low: i128, high: i128, stride: u64) -> Range {
        let (span, stride) = (high.abs_diff(low), u128::from(stride.max(1)));
        self.make(low as u64, stride, if stride == 1 { span } else { span - span % stride })
    }

    pub(crate) fn contains(self, range: Range, number: u64) -> bool {
        let distance = number.wrapping_sub(range.start) & self.mask;
        distance <= range.span && (range.stride <= 1 || distance.is_multiple_of(range.stride))
    }

    /// True only if `outer` holds every member of `inner`.
    pub(super) fn is_within(self, inner: Range, outer: Range) -> bool {
        let distance = inner.start.wrapping_sub(outer.start) & self.mask;
        self.contains(outer, inner.start)
            && inner.stride.is_multiple_of(outer.stride)
            && (inner.span <= outer.span - distance || self.is_class(outer))
    }

    pub(super) fn members(self, range: Range) -> impl Iterator<Item = u64> {
        (0..=range.steps())
            .map(move |step| range.start.wrapping_add(step * range.stride) & self.mask)
    }

    #[inline]
    pub(super) fn moved(self, range: Range, by: u64) -> Range {
        let start = range.start.wrapping_add(by) & self.mask;
        Range {
            start: if self.is_class(range) { start & (range.stride - 1) } else { start },
            ..range
        }
    }

    /// The members as one or two ranges that do not wrap, the lower first.
    fn pieces(self, range: Range) -> (Range, Option<Range>) {
        let room = self.mask - range.start;
        if range.span <= room {
            return (range, None);
        }
        let part =
            |start, span| Range { start, stride: if span == 0 { 0 } else { range.stride }, span };
        let before = if range.stride == 1 { room } else { room - room % range.stride };
        let first = range.start.wrapping_add(before).wrapping_add(range.stride) & self.mask;
        (part(first, range.span - before - range.stride), Some(part(range.start, before)))
    }

    /// The join of what `each` makes of the pieces.
    fn by_pieces(self, range: Range, each: impl Fn(Range) -> Option<Range>) -> Option<Range> {
        let (low, high) = self.pieces(range);
        self.join_any(each(low), high.and_then(each))
    }

    /// The lowest and the highest member.
    pub(crate) fn unsigned(self, range: Range) -> (u64, u64) {
        let (low, high) = self.pieces(range);
        let high = high.unwrap_or(low);
        (low.start, high.start + high.span)
    }

    /// The same, as signed or as unsigned numbers.
    pub(super) fn ends(self, range: Range, is_signed: bool) -> (i128, i128) {
        let bias = if is_signed { self.sign_bit() } else { 0 };
        let (low, high) = self.unsigned(self.moved(range, bias));
        (i128::from(low) - i128::from(bias), i128::from(high) - i128::from(bias))
    }

    pub(super) fn join(self, a: Range, b: Range) -> Range {
        if a == b {
            return a;
        }
        let from = |first: Range, second: Range| {
            let distance = second.start.wrapping_sub(first.start) & self.mask;
            let span = (u128::from(distance) + u128::from(second.span)).max(first.span.into());
            (span, first.start, distance)
        };
        let (span, start, distance) = from(a, b).min(from(b, a));
        self.make(start, gcd(gcd(a.stride, b.stride), distance).into(), span)
    }

    /// The join of `old` and `new`. With `leaps`, a lower end that has fallen towards 0 goes all the way.
    pub(super) fn widen(self, old: Range, new: Range, leaps: bool) -> Range {
        let both = self.join(old, new);
        let has_fallen = (1..self.ends(old, true).0).contains(&self.ends(both, true).0);
        if leaps && has_fallen { Range::between(0, self.unsigned(both).1) } else { both }
    }

    pub(super) fn join_any(self, a: Option<Range>, b: Option<Range>) -> Option<Range> {
        a.zip(b).map(|(a, b)| self.join(a, b)).or(a).or(b)
    }

    /// The members of `range` that lie between the ends of `arc`, or some more. None if there are none.
    pub(super) fn clip(self, range: Range, arc: Range) -> Option<Range> {
        let cut = |piece: Range| {
            let room = arc.span.checked_sub(piece.start)?;
            let span = if room >= piece.span { piece.span } else { room - room % piece.stride };
            Some(Range { stride: if span == 0 { 0 } else { piece.stride }, span, ..piece })
        };
        let inside = self.by_pieces(self.moved(range, arc.start.wrapping_neg()), cut)?;
        Some(if inside.steps() < range.steps() { self.moved(inside, arc.start) } else { range })
    }

    /// The common members, or some more. None only if there are none.
    pub(super) fn meet(self, a: Range, b: Range) -> Option<Range> {
        if b.span == self.mask || a == b {
            return Some(a);
        } else if a.span == self.mask {
            return Some(b);
        }
        let first = self.clip(a, b)?;
        let second = self.clip(b, first)?;
        let first = self.clip(first, second)?;
        Some(if second.steps() < first.steps() { second } else { first })
    }

    /// The range without `number`, if that is at one of its ends.
    pub(super) fn without(self, range: Range, number: u64) -> Option<Range> {
        if !self.contains(range, number) {
            return Some(range);
        }
        let span = range.span.checked_sub(range.stride.max(1))?;
        let start = if number == range.start || self.is_class(range) {
            number.wrapping_add(range.stride)
        } else if number == range.start.wrapping_add(range.span) & self.mask {
            range.start
        } else {
            return Some(range);
        };
        Some(self.make(start, range.stride.into(), span.into()))
    }
}
