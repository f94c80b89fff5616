//! Sets of addresses.

use std::ops::Range;

use super::sorted::{Placed, Sorted};

/// Ranges in order, none of them empty and no two touching.
#[derive(Debug, Default)]
pub(crate) struct Ranges(Sorted<Range<u64>>);

impl Placed for Range<u64> {
    fn start(&self) -> u64 {
        self.start
    }
}

impl Ranges {
    /// The longest range in the set that holds `address`.
    pub(crate) fn around(&self, address: u64) -> Option<&Range<u64>> {
        self.0.last_up_to(address).filter(|range| address < range.end)
    }

    /// The first range that ends after `address`.
    fn first_past(&self, address: u64) -> Option<&Range<u64>> {
        self.around(address).or_else(|| self.0.get(self.0.count_up_to(address)))
    }

    /// From the lowest address to the highest.
    pub(crate) fn hull(&self) -> Range<u64> {
        self.0.first().zip(self.0.last()).map_or(0..0, |(first, last)| first.start..last.end)
    }

    pub(crate) fn covers(&self, range: &Range<u64>) -> bool {
        self.around(range.start).is_some_and(|found| range.end <= found.end)
    }

    pub(crate) fn without(&self, holes: &Ranges) -> Ranges {
        let mut rest = Vec::new();
        for range in self.0.iter() {
            let mut start = range.start;
            while let Some(hole) = holes.first_past(start).filter(|hole| hole.start < range.end) {
                rest.push(start..hole.start);
                start = hole.end;
            }
            rest.push(start..range.end);
        }
        rest.into_iter().collect()
    }

    /// How many addresses it holds.
    pub(crate) fn size(&self) -> u64 {
        self.0.iter().map(|range| range.end - range.start).sum()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Range<u64>> {
        self.0.iter().cloned()
    }
}

impl FromIterator<Range<u64>> for Ranges {
    fn from_iter<I: IntoIterator<Item = Range<u64>>>(ranges: I) -> Self {
        let (all, mut ranges) = (ranges, Vec::<Range<u64>>::new());
        for range in all.into_iter().filter(|range| !range.is_empty()) {
            // Most come in order.
            match ranges.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => ranges.push(range),
            }
        }
        ranges.sort_unstable_by_key(|range| range.start);
        ranges.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            if touches {
                kept.end = kept.end.max(next.end);
            }
            touches
        });
        Ranges(Sorted::new(ranges))
    }
}

/// The `size` addresses from `start` on.
pub(crate) fn span(start: u64, size: u64) -> Range<u64> {
    start..start.saturating_add(size)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_bit_set() {
        let mut rng = fastrand::Rng::with_seed(1);
        let bits = |range: &Range<u64>| range.clone().fold(0_u64, |bits, at| bits | 1 << at);
        for _ in 0..2000 {
            let [kept, holes] =
                [(); 2].map(|()| [(); 4].map(|()| span(rng.u64(..40), rng.u64(..12))));
            let union =
                |ranges: &[Range<u64>]| ranges.iter().fold(0, |all, range| all | bits(range));
            let expected = union(&kept) & !union(&holes);
            let set = Ranges::from_iter(kept).without(&Ranges::from_iter(holes));
            let probe = span(rng.u64(..50), rng.u64(1..6));
            assert_eq!(union(&set.0), expected);
            assert_eq!(set.covers(&probe), bits(&probe) & !expected == 0);
        }
    }
}
