//! A map from places in the code to indices, for places that mostly come one after the other.
//!
//! It is a hash table of small pages. The page that was used last is found without hashing, so
//! straight code costs one look-up for many instructions.

use rustc_hash::FxHashMap;

use super::contexts::Context;
use crate::machine::isa::ir::Pc;

/// How many code pointers a page has.
const PAGE: u64 = 64;
const VACANT: u32 = u32::MAX;

/// The number of a page, and the context and decoder state of all its places.
type Key = (u64, u64);

#[derive(Default)]
pub(super) struct PcMap {
    numbers: FxHashMap<Key, usize>,
    pages: Vec<[u32; PAGE as usize]>,
    last: Option<(Key, usize)>,
}

fn locate(pc: Pc, context: Context) -> (Key, usize) {
    let key = (pc.pointer / PAGE, u64::from(context.0) << 8 | u64::from(pc.state));
    (key, (pc.pointer % PAGE) as usize)
}

impl PcMap {
    pub(super) fn get(&self, pc: Pc, context: Context) -> Option<u32> {
        let (key, offset) = locate(pc, context);
        Some(self.pages[*self.numbers.get(&key)?][offset]).filter(|&index| index != VACANT)
    }

    /// The index of the place, which becomes `new` if it had none.
    #[inline]
    pub(super) fn get_or_insert(&mut self, pc: Pc, context: Context, new: u32) -> u32 {
        let (key, offset) = locate(pc, context);
        let page = match self.last {
            Some((last, page)) if last == key => page,
            _ => self.turn_to(key),
        };
        let index = &mut self.pages[page][offset];
        if *index == VACANT {
            *index = new;
        }
        *index
    }

    fn turn_to(&mut self, key: Key) -> usize {
        let page = *self.numbers.entry(key).or_insert_with(|| {
            self.pages.push([VACANT; PAGE as usize]);
            self.pages.len() - 1
        });
        self.last = Some((key, page));
        page
    }

    pub(super) fn clear(&mut self) {
        self.numbers.clear();
        self.pages.clear();
        self.last = None;
    }
}
