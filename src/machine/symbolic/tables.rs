//! The entries of tables in constant memory, and what is computed from them.
//!
//! A jump through a table brings its target to every case, where it is evaluated again. So the
//! results for long lists are kept, or else a table would cost the square of its length.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::numbers::Numbers;
use crate::machine::image::Image;
use crate::machine::isa::ir::Binary;

/// Shorter lists are made faster than they are looked up.
const WORTH_KEEPING: u64 = 8;

type Known<Question, Answer> = RefCell<FxHashMap<Question, Answer>>;

/// What one function has read and computed.
#[derive(Default)]
pub(super) struct Tables {
    entries: Known<(Numbers, u8), Option<Numbers>>,
    results: Known<(Binary, [Numbers; 2], u64), Numbers>,
}

impl Tables {
    /// The numbers of `bytes` bytes at `addresses`, if those are few and all constant.
    pub(super) fn entries(&self, image: &Image, addresses: Numbers, bytes: u8) -> Option<Numbers> {
        let read = |addresses: &Numbers| {
            let entries = addresses.members()?.map(|at| image.constant(at, bytes));
            Numbers::list(entries.collect::<Option<_>>()?)
        };
        if addresses.count() < WORTH_KEEPING {
            return read(&addresses);
        }
        let mut known = self.entries.borrow_mut();
        known.entry((addresses, bytes)).or_insert_with_key(|key| read(&key.0)).clone()
    }

    /// [`Numbers::apply`], for a `mask` that is always the same.
    pub(super) fn apply(&self, op: Binary, [a, b]: [Numbers; 2], mask: u64, limit: u64) -> Numbers {
        if !(WORTH_KEEPING..=limit).contains(&a.count().saturating_mul(b.count())) {
            return a.apply(op, &b, mask, limit);
        }
        let mut known = self.results.borrow_mut();
        let entry = known.entry((op, [a, b], limit));
        entry.or_insert_with_key(|(_, [a, b], _)| a.apply(op, b, mask, limit)).clone()
    }
}
