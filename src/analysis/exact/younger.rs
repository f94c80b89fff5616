//! Younger sets: the blocks accessed since the focus block was.
//!
//! A set is a sorted run in an arena, with a one-word digest that settles most comparisons.

use crate::analysis::flow::LocalBlock;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Younger {
    /// Bit `b % 64` is set for each block `b`.
    digest: u64,
    start: u32,
    len: u32,
}

impl Younger {
    pub(super) const EMPTY: Younger = Younger { digest: 0, start: 0, len: 0 };

    /// Stands for any set of `ways` blocks or more, and holds every other.
    pub(super) const EVICTED: Younger = Younger { digest: u64::MAX, start: 0, len: u32::MAX };

    pub(super) fn is_evicted(self) -> bool {
        self.len == u32::MAX
    }

    pub(super) fn len(self) -> usize {
        self.len as usize
    }
}

fn bit(block: LocalBlock) -> u64 {
    1 << (block.0 % 64)
}

#[derive(Default)]
pub(super) struct Arena {
    blocks: Vec<LocalBlock>,
    scratch: Vec<LocalBlock>,
}

impl Arena {
    pub(super) fn clear(&mut self) {
        self.blocks.clear();
    }

    pub(super) fn bytes(&self) -> usize {
        self.blocks.len() * size_of::<LocalBlock>()
    }

    pub(super) fn blocks(&self, set: Younger) -> &[LocalBlock] {
        &self.blocks[set.start as usize..][..set.len()]
    }

    /// `set` with `block` added.
    pub(super) fn with(&mut self, set: Younger, block: LocalBlock) -> Younger {
        if set.is_evicted() {
            return set;
        }
        let Err(at) = self.blocks(set).binary_search(&block) else { return set };
        let (old, start) = (set.start as usize, self.blocks.len() as u32);
        self.blocks.extend_from_within(old..old + at);
        self.blocks.push(block);
        self.blocks.extend_from_within(old + at..old + set.len());
        Younger { digest: set.digest | bit(block), start, len: set.len + 1 }
    }

    pub(super) fn union(&mut self, a: Younger, b: Younger) -> Younger {
        let (small, large) = if a.len < b.len { (a, b) } else { (b, a) };
        if small.len == 0 || large.is_evicted() {
            return large;
        }
        let mut merged = std::mem::take(&mut self.scratch);
        merge(self.blocks(large), self.blocks(small), &mut merged);
        self.store(merged, large, small.digest)
    }

    /// The union of `set` and a set `other` of the arena `home`.
    pub(super) fn union_from(&mut self, set: Younger, home: &Arena, other: Younger) -> Younger {
        if other.len == 0 {
            return set;
        }
        let mut merged = std::mem::take(&mut self.scratch);
        merge(self.blocks(set), home.blocks(other), &mut merged);
        self.store(merged, set, other.digest)
    }

    /// Stores `merged`, which is `base` and further blocks with the digest `added`.
    fn store(&mut self, merged: Vec<LocalBlock>, base: Younger, added: u64) -> Younger {
        let mut set = base;
        if merged.len() > base.len() {
            let (start, len) = (self.blocks.len() as u32, merged.len() as u32);
            set = Younger { digest: base.digest | added, start, len };
            self.blocks.extend_from_slice(&merged);
        }
        self.scratch = merged;
        set
    }

    #[inline]
    pub(super) fn is_subset(&self, small: Younger, large: Younger) -> bool {
        if small.digest & !large.digest != 0 || small.len > large.len {
            return false;
        } else if large.is_evicted() {
            return true;
        }
        let mut rest = self.blocks(large).iter();
        small.start == large.start && small.len == large.len
            || self.blocks(small).iter().all(|block| rest.any(|other| other == block))
    }
}

/// Makes `out` the sorted union of two sorted lists.
fn merge(a: &[LocalBlock], b: &[LocalBlock], out: &mut Vec<LocalBlock>) {
    out.clear();
    let (mut i, mut j) = (0, 0);
    while let (Some(&x), Some(&y)) = (a.get(i), b.get(j)) {
        out.push(x.min(y));
        i += usize::from(x <= y);
        j += usize::from(y <= x);
    }
    out.extend_from_slice(&a[i..]);
    out.extend_from_slice(&b[j..]);
}
