//! Chooses which of a place's accesses to explain: one whose block is evicted, if there is any.

use super::{Explanation, explain};
use crate::analysis::{self, Class, Options};
use crate::error::Result;
use crate::hardware::cache::Cache;
use crate::program::{AccessId, Program};

/// How many accesses are compared.
const CANDIDATES: usize = 16;

/// Narrows `accesses` to a few, those that can miss first. `analyze` is needed only if there are many.
pub(crate) fn shortlist<'p>(
    accesses: &mut Vec<AccessId>,
    analyze: impl FnOnce() -> Result<analysis::Classification<'p>>,
) -> Result<()> {
    if accesses.len() > CANDIDATES {
        let result = analyze()?;
        accesses.sort_by_key(|access| {
            matches!(result.decisions[access.index()].0, Class::AlwaysHit | Class::Unreachable)
        });
        accesses.truncate(CANDIDATES);
    }
    Ok(())
}

/// Explains the one of `accesses` that is most worth it. There must be some.
pub(crate) fn explain_best(
    program: &Program,
    cache: &Cache,
    options: &Options,
    accesses: &[AccessId],
) -> Result<Explanation> {
    let mut all = Vec::new();
    explain(program, cache, options, accesses, |own| all.push(own))?;
    let rank = |own: &Explanation| {
        let is_evicted = own.miss.as_ref().is_some_and(|miss| miss.story.load.is_some());
        (!is_evicted, own.miss.is_none(), own.hit.is_none() && own.miss.is_none(), own.access)
    };
    Ok(all.into_iter().min_by_key(rank).expect("a place has an access"))
}
