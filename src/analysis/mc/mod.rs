//! The pipeline of "Ascertaining Uncertainty for Efficient Exact Cache Analysis": abstract
//! interpretation, then one model for each block that has open questions.

pub(super) mod checker;
mod model;
mod smv;
mod symbolic;

use std::ops::Range;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::abstraction::{Analyses, Flat, Inlining, Obstacle, interpret};
use super::flow::{Flow, Label, Repeats, SiteId};
use super::outcome::{Knowledge, Outcome};
use super::run::Run;
use super::{Part, Phase};
use crate::error::{Error, ErrorKind, Result};
use crate::graph::Lists;
use crate::program::Program;
pub(crate) use model::{CacheModel, Model};

/// One call of a model checker.
#[derive(Clone, Debug)]
pub(crate) struct Check {
    /// The accesses that it was asked about.
    pub(crate) accesses: usize,
    /// One or two for each access.
    pub(crate) queries: usize,
    pub(crate) locations: usize,
    pub(crate) transitions: usize,
    /// The size of the cache's state.
    pub(crate) state_bits: usize,
    pub(crate) time: Duration,
    /// False if it ran into a limit.
    pub(crate) finished: bool,
}

pub(super) fn classify(
    program: &Program,
    flow: &Flow,
    run: &Run,
    known: &mut [Knowledge],
) -> Result<Vec<Check>> {
    let checker = run.options.checker.as_deref();
    let checks = Mutex::new(Vec::new());
    for_each_model(program, flow, run, known, |model, known| {
        let start = Instant::now();
        let answers = run.note(match checker {
            Some(checker) => checker::check(checker, model, run)?,
            None => run.within_budget(|meter| symbolic::check(model, meter)),
        });
        let check = Check {
            accesses: model.queries.chunk_by(|a, b| a.site == b.site).count(),
            queries: model.queries.len(),
            locations: model.transitions.len(),
            transitions: model.transitions.item_count(),
            state_bits: model.state_bits(),
            time: start.elapsed(),
            finished: answers.is_some(),
        };
        checks
            .lock()
            .expect("no holder panics")
            .push((model.address(model.queries[0].block), check));
        for (query, possible) in model.queries.iter().zip(answers.into_iter().flatten()) {
            let knowledge = &mut known[query.site];
            if knowledge.contradicts(query.outcome, possible) {
                let message = format!(
                    "the checker's answer for `{}` contradicts what is known",
                    query.property()
                );
                return Err(Error::new(ErrorKind::Checker, message)
                    .with_help("check the result of `ascertain export` with another checker"));
            }
            knowledge.learn(query.outcome, possible, Phase::ModelChecking);
        }
        Ok(())
    })?;
    let mut checks = checks.into_inner().expect("no holder panics");
    if let Some(checker) = checker.filter(|_| checks.is_empty()) {
        checker::probe(checker, run)?;
    }
    checks.sort_by_key(|&(address, _)| address);
    Ok(checks.into_iter().map(|(_, check)| check).collect())
}

/// Runs the abstract phase, and hands each model to `visit` with what is known about its set.
pub(super) fn for_each_model(
    program: &Program,
    flow: &Flow,
    run: &Run,
    known: &mut [Knowledge],
    visit: impl Fn(&Model, &mut [Knowledge]) -> Result<()> + Sync,
) -> Result<()> {
    let inlining = Inlining::whole(flow, &run.options.tuning)
        .map_err(|obstacle| refusal(program, flow, obstacle))?;
    run.for_each_open_set(flow, known, |set, known| {
        models_of_set(flow, run, &inlining, set, known, &visit)
    })
}

fn models_of_set(
    flow: &Flow,
    run: &Run,
    inlining: &Inlining,
    set: Range<usize>,
    known: &mut [Knowledge],
    visit: impl Fn(&Model, &mut [Knowledge]) -> Result<()>,
) -> Result<()> {
    let uses = |part| !run.options.omitted.contains(&part);
    let mut repeat = |site: SiteId| known[site].learn(Outcome::Miss, false, Phase::Must);
    let simplifies = uses(Part::Abstraction) && uses(Part::Simplification);
    let repeats = if simplifies { Repeats::Drop(&mut repeat) } else { Repeats::Keep };
    let flat = Flat::new(&flow.project(set, repeats), inlining);
    let mut may = None;
    if uses(Part::Abstraction) {
        let analyses = if uses(Part::Exists) { Analyses::All } else { Analyses::MayMust };
        let ages = run
            .note(run.within_budget(|meter| interpret(&flat, &flow.cache, analyses, known, meter)));
        let Some(ages) = ages else { return Ok(()) };
        may = simplifies.then_some(ages);
    }

    let touches = flat.graph.arcs.iter().filter_map(|arc| match arc.label {
        Label::Touch(site) => Some((site, arc.from)),
        _ => None,
    });
    let sources = Lists::new(known.len(), touches);
    let mut questions = Vec::new();
    for (knowledge, site) in known.iter().zip((0..).map(SiteId)) {
        let open =
            [Outcome::Miss, Outcome::Hit].into_iter().filter(|&outcome| knowledge.is_open(outcome));
        questions.extend(open.map(|outcome| (site, outcome, &sources[site])));
    }
    let block = |site: SiteId| flat.sites[site].block;
    for questions in questions.chunk_by(|a, b| !uses(Part::Focus) || block(a.0) == block(b.0)) {
        if run.note(run.check_time()).is_none() {
            break;
        }
        let model = if uses(Part::Focus) {
            Model::focused(&flat, &flow.cache, questions, may.as_ref())
        } else {
            Model::concrete(&flat, &flow.cache, questions)
        };
        visit(&model, known)?;
    }
    Ok(())
}

fn refusal(program: &Program, flow: &Flow, obstacle: Obstacle) -> Error {
    let (kind, cause) = match obstacle {
        Obstacle::Recursive(proc) => {
            let name = &program[flow.functions[proc]].name;
            (ErrorKind::Unsupported, format!("`{name}` is recursive"))
        }
        Obstacle::TooLarge { arcs, limit } => (
            ErrorKind::Limit,
            format!("the program is too large to inline: {arcs} edges, where the limit is {limit}"),
        ),
    };
    Error::new(kind, format!("model checking needs every call inlined, and {cause}")).with_help(
        "use the default engine (`analyze --engine exact`), which is as exact and inlines nothing",
    )
}
