//! Chooses how many calls to tell apart: as many as keep the program small and the solver quick.

use std::borrow::Cow;

use crate::error::Result;
use crate::program::Program;
use crate::program::contexts::Sensitivity;
use crate::program::proofs::prune;

/// Unless a depth is given, the deepest of these is taken that makes no more edges than so many.
const CALL_DEPTHS: [u32; 4] = [1, 2, 4, 8];
const AUTOMATIC_EDGES: usize = 12_000;
/// After so many steps of the solver, the next lower depth is tried.
const AUTOMATIC_STEPS: u64 = 50_000_000;

/// The programs to try, the best last, each with the contexts that it has.
pub(crate) struct Choices<'p>(Vec<(Cow<'p, Program>, Sensitivity)>);

impl<'p> Choices<'p> {
    pub(crate) fn new(plain: &'p Program, call_depth: Option<u32>, peel: u32) -> Result<Self> {
        let given = Sensitivity { call_depth: call_depth.unwrap_or(0), peel };
        let mut choices = vec![(given.apply(Cow::Borrowed(plain))?, given)];
        for call_depth in CALL_DEPTHS.into_iter().filter(|_| call_depth.is_none()) {
            let next = Sensitivity { call_depth, ..given };
            let Ok(deeper) = plain.with_contexts(next, AUTOMATIC_EDGES) else { break };
            let last = &choices[choices.len() - 1].0;
            if deeper.functions.len() <= last.functions.len() && call_depth > 1 {
                break;
            }
            choices.push((Cow::Owned(deeper), next));
        }
        Ok(Choices(choices))
    }

    /// The one with the most contexts that is left. Facts name loops as they are in the first such.
    pub(crate) fn best(&self) -> &Program {
        &self.0.last().expect("a choice is left").0
    }

    /// Takes the best one out, without the edges that its proofs rule out.
    pub(crate) fn take(&mut self) -> (Cow<'p, Program>, Sensitivity) {
        let (program, sensitivity) = self.0.pop().expect("a choice is left");
        (prune(program), sensitivity)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// How many steps the solver gets for the one that was taken last.
    pub(crate) fn most_steps(&self) -> u64 {
        if self.is_empty() { u64::MAX } else { AUTOMATIC_STEPS }
    }
}
