//! Spreads work on a program over the processor's cores, unless it is too little to gain by that.
//!
//! Results keep their order, so they do not depend on the number of threads.

use rayon::prelude::*;

/// From how many instructions or edges on the work takes longer than waking a thread.
const LARGE: usize = 1 << 13;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cores {
    One,
    All,
}

impl Cores {
    /// The choice for a program of so many instructions or edges.
    pub(crate) fn for_size(size: usize) -> Self {
        if size < LARGE { Cores::One } else { Cores::All }
    }

    pub(crate) fn join<A: Send, B: Send>(
        self,
        a: impl FnOnce() -> A + Send,
        b: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        match self {
            Cores::One => (a(), b()),
            Cores::All => rayon::join(a, b),
        }
    }

    /// Runs `here` on this thread, and `other` meanwhile.
    pub(crate) fn beside<T>(self, other: impl FnOnce() + Send, here: impl FnOnce() -> T) -> T {
        if self == Cores::One {
            other();
            return here();
        }
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| other());
            here()
        })
    }

    /// The result of `work` on each of `0..count`.
    pub(crate) fn map<T: Send>(self, count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
        match self {
            Cores::One => (0..count).map(work).collect(),
            Cores::All => (0..count).into_par_iter().map(&work).collect(),
        }
    }

    /// Frees the memory of `value`, without waiting for that.
    pub(crate) fn discard(self, value: impl Send + 'static) {
        if self == Cores::All && rayon::current_num_threads() > 1 {
            rayon::spawn(|| drop(value));
        }
    }
}
