//! The engines that classify accesses.
//!
//! All of them start from a [`Flow`], work on each cache set apart, and record for each site
//! whether it can hit and whether it can miss.

mod abstraction;
mod exact;
mod flow;
mod ideal;
mod mc;
mod options;
mod outcome;
mod persistence;
mod run;
mod scopes;
#[cfg(test)]
pub(crate) mod tests;
mod tuning;
mod verdict;

pub(crate) use exact::{EdgeRef, Evidence, MissCause, Move, find_evidence, miss_causes};
pub(crate) use ideal::ideal_classes;
#[cfg(any(test, fuzzing))]
pub(crate) use mc::checker::parse as read_answers;
pub(crate) use mc::{CacheModel, Check, Model};
pub use options::{Engine, Options, Part};
pub(crate) use outcome::Outcome;
pub(crate) use scopes::Scope;
pub(crate) use verdict::Phase;
pub use verdict::{Class, Classification, Limit, Verdict};

use crate::error::Result;
use crate::hardware::cache::Cache;
use crate::program::Program;
use abstraction::Analyses;
use flow::Flow;
use outcome::Knowledge;
use persistence::Persistence;
use run::Run;

/// Classifies every access of `program` on `cache`.
///
/// Running into a limit is no error: see [`Classification::limit_reached`].
pub fn analyze<'p>(
    program: &'p Program,
    cache: &Cache,
    options: &Options,
) -> Result<Classification<'p>> {
    let run = Run::new(options, program);
    let program = run.install(|| program.cut(cache.line()));
    let flow = run.install(|| Flow::new(&program, &run, cache));
    let mut known = vec![Knowledge::default(); flow.sites.len()];
    let mut checks = Vec::new();
    run.install(|| {
        match options.engine {
            Engine::Exact => exact::classify(&flow, &run, &mut known),
            Engine::Classic => abstraction::classify(&flow, &run, Analyses::MayMust, &mut known),
            Engine::Abstract => abstraction::classify(&flow, &run, Analyses::All, &mut known),
            Engine::ModelChecking => checks = mc::classify(&program, &flow, &run, &mut known)?,
        }
        Result::<()>::Ok(())
    })?;
    let decisions = outcome::decisions(&flow, &known);
    let is_partial = decisions.iter().any(|decision| decision.0 == Class::Unclassified);
    let mut limit = run.take_limit().filter(|_| is_partial);
    let mut persistence = None;
    if options.persistence {
        persistence = Some(run.install(|| Persistence::new(&program, &flow, &run, &decisions))?);
        limit = limit.or(run.take_limit());
    }
    Ok(Classification {
        program,
        cache: *cache,
        engine: options.engine,
        decisions,
        limit,
        checks,
        persistence,
    })
}

/// Hands `visit` each model that [`Engine::ModelChecking`] would check, from any thread.
///
/// The program must be cut for the cache's lines. Returns the limit that kept it from making them all, if one did.
pub(crate) fn export(
    program: &Program,
    cache: &Cache,
    options: &Options,
    visit: impl Fn(&Model) -> Result<()> + Sync,
) -> Result<Option<Limit>> {
    let run = Run::new(options, program);
    let flow = run.install(|| Flow::new(program, &run, cache));
    let mut known = vec![Knowledge::default(); flow.sites.len()];
    run.install(|| mc::for_each_model(program, &flow, &run, &mut known, |model, _| visit(model)))?;
    Ok(run.take_limit())
}
