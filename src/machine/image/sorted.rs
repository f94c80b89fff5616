//! Lists in the order of addresses, which are searched in constant time.
//!
//! Recovery asks several times for each instruction which function or section holds an address. So
//! the addresses from the first item to the last are cut into equal buckets, a few more than there
//! are items, and a binary search runs within one bucket only.

use std::ops::Deref;

/// With so many more buckets, most of those of a short list are empty.
const SPARE_BUCKETS: u64 = 64;

/// Something that starts at an address.
pub(super) trait Placed {
    fn start(&self) -> u64;
}

impl<T> Placed for (u64, T) {
    fn start(&self) -> u64 {
        self.0
    }
}

#[derive(Debug)]
pub(super) struct Sorted<T> {
    items: Vec<T>,
    /// The lowest address, and the logarithm of the size of a bucket.
    base: u64,
    shift: u32,
    /// How many items start before each bucket.
    before: Vec<usize>,
}

impl<T: Placed> Sorted<T> {
    /// `items` must be in order.
    pub(super) fn new(items: Vec<T>) -> Self {
        let base = items.first().map_or(0, T::start);
        let length = items.last().map_or(0, T::start) - base;
        let shift = (length / (2 * items.len() as u64 + SPARE_BUCKETS))
            .checked_ilog2()
            .map_or(0, |log| log + 1);
        let mut before = Vec::new();
        for (index, item) in items.iter().enumerate() {
            before.resize(((item.start() - base) >> shift) as usize + 1, index);
        }
        before.push(items.len());
        Sorted { items, base, shift, before }
    }

    /// How many items start at `address` or before it.
    #[inline]
    pub(super) fn count_up_to(&self, address: u64) -> usize {
        let Some(offset) = address.checked_sub(self.base) else { return 0 };
        match usize::try_from(offset >> self.shift).ok().and_then(|at| self.before.get(at..)) {
            Some(&[first, end, ..]) if first == end => first,
            Some(&[first, end, ..]) => {
                first + self.items[first..end].partition_point(|item| item.start() <= address)
            }
            _ => self.items.len(),
        }
    }

    /// The last item that starts at `address` or before it.
    pub(super) fn last_up_to(&self, address: u64) -> Option<&T> {
        self.items.get(self.count_up_to(address).wrapping_sub(1))
    }
}

impl<T: Placed> Default for Sorted<T> {
    fn default() -> Self {
        Sorted::new(Vec::new())
    }
}

impl<T> Deref for Sorted<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.items
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_binary_search() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let (count, bits) = (rng.usize(..12), rng.u32(..64));
            let mut address = || [rng.u64(..) >> bits, rng.u64(..9), u64::MAX][rng.usize(..7) / 3];
            let mut items: Vec<_> = (0..count).map(|_| (address(), ())).collect();
            items.sort_unstable();
            let sorted = Sorted::new(items.clone());
            let near =
                items.iter().flat_map(|item| [-1, 0, 1].map(|by| item.0.wrapping_add_signed(by)));
            for probe in near.chain([0, address(), u64::MAX]) {
                assert_eq!(
                    sorted.count_up_to(probe),
                    items.partition_point(|item| item.0 <= probe)
                );
            }
        }
    }
}
