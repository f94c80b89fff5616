//! A real path to each possible outcome of an access, checked before anyone sees it.

mod check;
mod choice;
mod complete;
mod story;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;

pub(crate) use choice::{explain_best, shortlist};
pub(crate) use story::{Call, Event, Story};

use crate::analysis::{Class, Limit, Options, Outcome, find_evidence};
use crate::error::{Error, ErrorKind, Result};
use crate::hardware::cache::Cache;
use crate::program::{AccessId, FunctionId, Program};
use complete::Routes;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Step {
    pub(crate) function: FunctionId,
    /// An index into the function's edges.
    pub(crate) edge: u32,
    /// For a call that returns, an index into the path's callees.
    pub(crate) via: Option<usize>,
}

/// A path from the entry. Its runs of callees are shared, so it can be exponentially long.
#[derive(Clone, Debug, Default)]
pub(crate) struct Path {
    /// A call without `via` is entered, and the next step lies in the callee.
    pub(crate) steps: Vec<Step>,
    /// Each goes from a function's entry to one of its exits.
    pub(crate) callees: Vec<Vec<Step>>,
}

pub(crate) struct Witness {
    pub(crate) path: Path,
    pub(crate) story: Story,
}

pub(crate) struct Explanation {
    pub(crate) access: AccessId,
    pub(crate) hit: Option<Witness>,
    pub(crate) miss: Option<Witness>,
    /// The limit that left it open whether there is another path.
    pub(crate) limit: Option<Limit>,
}

impl Explanation {
    pub(crate) fn class(&self) -> Class {
        match (&self.hit, &self.miss) {
            _ if self.limit.is_some() => Class::Unclassified,
            (Some(_), Some(_)) => Class::DefinitelyUnknown,
            (Some(_), None) => Class::AlwaysHit,
            (None, Some(_)) => Class::AlwaysMiss,
            (None, None) => Class::Unreachable,
        }
    }
}

/// Explains each of `accesses`, in no fixed order. The program must be cut for the cache's lines.
pub(crate) fn explain(
    program: &Program,
    cache: &Cache,
    options: &Options,
    accesses: &[AccessId],
    mut report: impl FnMut(Explanation),
) -> Result<()> {
    let routes = Routes::new(program);
    let mut pending: FxHashMap<AccessId, Explanation> = FxHashMap::default();
    let mut fault = None;
    find_evidence(program, cache, options, accesses, |access, outcome, evidence| {
        let other = pending.remove(&access);
        let is_last = other.is_some();
        let mut explanation =
            other.unwrap_or(Explanation { access, hit: None, miss: None, limit: None });
        explanation.limit = explanation.limit.or(evidence.as_ref().err().copied());
        if let Ok(Some(evidence)) = evidence {
            let path = routes.complete(&evidence);
            if let Err(flaw) = check::check(program, cache, &path, access, outcome == Outcome::Hit)
            {
                fault.get_or_insert(format!(
                    "the path found for `{}` is wrong: {flaw}",
                    program[access].id()
                ));
                return;
            }
            let witness =
                Some(Witness { story: story::tell(program, cache, &path, outcome), path });
            *(if outcome == Outcome::Hit { &mut explanation.hit } else { &mut explanation.miss }) =
                witness;
        }
        if is_last { report(explanation) } else { _ = pending.insert(access, explanation) }
    });
    fault.map_or(Ok(()), |fault| {
        Err(Error::new(ErrorKind::Internal, fault)
            .with_help("this is a fault in ascertain: please report it with the input"))
    })
}
