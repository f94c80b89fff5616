//! A set of the blocks of one region.

use std::ops::{BitAnd, BitOr, Sub};

const WORDS: usize = 8;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Bits([u64; WORDS]);

impl Bits {
    /// How many blocks a region can have.
    pub(super) const CAPACITY: usize = WORDS * 64;

    pub(super) fn of(block: Option<u16>) -> Bits {
        let mut bits = Bits::default();
        block.iter().for_each(|block| bits.0[usize::from(block / 64)] = 1 << (block % 64));
        bits
    }

    pub(super) fn len(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }
}

impl BitOr for Bits {
    type Output = Bits;

    fn bitor(self, other: Bits) -> Bits {
        Bits(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}

impl BitAnd for Bits {
    type Output = Bits;

    fn bitand(self, other: Bits) -> Bits {
        Bits(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl Sub for Bits {
    type Output = Bits;

    fn sub(self, other: Bits) -> Bits {
        Bits(std::array::from_fn(|word| self.0[word] & !other.0[word]))
    }
}
