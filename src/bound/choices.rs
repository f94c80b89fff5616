//! Chooses how many calls to tell apart: as many as keep the program small and the solver quick.

use std::borrow::Cow;

use crate::error::{ErrorKind, Result};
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

    /// The one with the most contexts. Facts name loops as they are in there.
    pub(crate) fn best(&self) -> &Program {
        &self.0.last().expect("a choice is left").0
    }

    /// The result of `attempt` on the best program on which it reaches no limit, or else on the last.
    ///
    /// It gets the program without the edges that proofs rule out, and the most steps for the solver.
    pub(crate) fn first_within_limits<T>(
        mut self,
        mut attempt: impl FnMut(&Program, Sensitivity, u64) -> Result<T>,
    ) -> Result<T> {
        loop {
            let (program, sensitivity) = self.0.pop().expect("the last choice ends the loop");
            let most_steps = if self.0.is_empty() { u64::MAX } else { AUTOMATIC_STEPS };
            match attempt(&prune(program), sensitivity, most_steps) {
                Err(error) if error.kind() == ErrorKind::Limit && !self.0.is_empty() => {}
                result => return result,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;
    use crate::load::Loader;

    #[test]
    fn a_depth_that_reaches_a_limit_gives_way_to_the_next() {
        let plain = Loader::new().load(["examples/thermostat.ll"]).unwrap();
        let mut tried = Vec::new();
        let choices = Choices::new(&plain, None, 0).unwrap();
        let outcome = choices.first_within_limits(|_, sensitivity, most_steps| {
            tried.push((sensitivity.call_depth, most_steps));
            Err::<(), _>(Error::new(ErrorKind::Limit, "too slow"))
        });
        assert!(outcome.is_err());
        assert!(tried.ends_with(&[(1, AUTOMATIC_STEPS), (0, u64::MAX)]), "{tried:?}");
    }
}
