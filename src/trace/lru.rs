//! A concrete LRU cache. It shares no code with the engines, which it is there to check.

use crate::hardware::cache::Cache;

pub(super) struct Lru {
    /// The blocks of each set, youngest first.
    sets: Vec<Vec<u64>>,
    ways: usize,
    line_bits: u32,
    latest: Option<u64>,
}

impl Lru {
    pub(super) fn empty(cache: &Cache) -> Self {
        let sets = vec![Vec::new(); cache.sets() as usize];
        Lru { sets, ways: cache.ways() as usize, line_bits: cache.line().ilog2(), latest: None }
    }

    pub(super) fn block_of(&self, address: u64) -> u64 {
        address >> self.line_bits
    }

    /// Accesses `block`, and tells whether that was a hit.
    pub(super) fn access(&mut self, block: u64) -> bool {
        if self.latest.replace(block) == Some(block) {
            return true;
        }
        let index = block % self.sets.len() as u64;
        let set = &mut self.sets[index as usize];
        match set.iter().position(|&cached| cached == block) {
            Some(age) => {
                set[..=age].rotate_right(1);
                true
            }
            None => {
                set.truncate(self.ways - 1);
                set.insert(0, block);
                false
            }
        }
    }
}
