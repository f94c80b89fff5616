//! What a range says of single bits, and what single bits say of a range.

use super::{Range, Width, low_mask};

/// The bits that are the same in all members of a set.
#[derive(Clone, Copy, Debug)]
pub(in crate::values) struct Bits {
    pub(in crate::values) known: u64,
    /// Those of them that are set.
    pub(in crate::values) ones: u64,
}

impl Bits {
    pub(super) fn zeros(self) -> u64 {
        self.known & !self.ones
    }

    /// The lowest number from `low` on that has these bits, if any is within `mask`.
    fn next_from(self, low: u64, mask: u64) -> Option<u64> {
        let wrong = (low ^ self.ones) & self.known;
        let Some(top) = wrong.checked_ilog2() else { return Some(low) };
        // The lowest place from the first wrong one up at which a 0 may become a 1.
        let can_rise = !low & !self.zeros() & mask & !low_mask(top);
        let place = (can_rise != 0).then(|| can_rise.trailing_zeros())?;
        Some(low & !low_mask(place) | 1 << place | self.ones & low_mask(place))
    }
}

impl Width {
    pub(in crate::values) fn bits_of(self, range: Range) -> Bits {
        let (low, high) = self.unsigned(range);
        let varying = low_mask(64 - (low ^ high).leading_zeros()) & !low_mask(range.fixed_bits());
        let known = self.mask & !varying;
        Bits { known, ones: low & known }
    }

    pub(super) fn of_bits(self, bits: Bits) -> Range {
        let varying = self.mask & !bits.known;
        self.make(bits.ones, 1 << varying.trailing_zeros(), varying.into())
    }

    /// The members of `range` that have these `bits`, or some more. None if there are none.
    pub(in crate::values) fn with_bits(self, range: Range, bits: Bits) -> Option<Range> {
        let inverse = Bits { ones: bits.zeros(), ..bits };
        let fitting = self.by_pieces(range, |piece| {
            let low = bits.next_from(piece.start, self.mask)?;
            let high = inverse.next_from(!(piece.start + piece.span) & self.mask, self.mask)?;
            let span = (!high & self.mask).checked_sub(low)?;
            self.meet(piece, self.make(low, 1 << bits.known.trailing_ones(), span.into()))
        })?;
        Some(if fitting.steps() < range.steps() { fitting } else { range })
    }
}
