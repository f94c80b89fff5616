//! Tells apart the calls of helpers that are followed inside their callers.

use super::walk::Walk;
use crate::support::index::index_type;

/// How deeply the calls of irregular helpers are told apart.
const MAX_NESTING: u8 = 3;

index_type!(
    /// The calls of irregular helpers that code runs under.
    Context
);

impl Context {
    /// That of a function's own code.
    pub(super) const NONE: Self = Context(0);
}

impl Walk<'_> {
    /// The context within `outer` of a call that returns to `continuation`.
    pub(super) fn enter(&mut self, outer: Context, continuation: u64) -> Context {
        let depth = outer.0.checked_sub(1).map_or(0, |index| self.contexts[index as usize].2);
        if depth == MAX_NESTING {
            return outer;
        }
        let inner = (outer, continuation, depth + 1);
        let index = *self.context_numbers.entry((outer, continuation)).or_insert_with(|| {
            self.contexts.push(inner);
            self.contexts.len() - 1
        });
        Context::new(index + 1)
    }

    /// The context around `inner`, and where its call returns.
    pub(super) fn leave(&self, inner: Context) -> Option<(Context, u64)> {
        let (outer, continuation, _) = self.contexts[inner.0.checked_sub(1)? as usize];
        Some((outer, continuation))
    }
}
