//! The default engine: cheap phases for all blocks at once, then a search for each open question.
//!
//! A block's fate at an access is settled within `ways` distinct blocks of it, looking backwards,
//! so each search is local. It starts narrow, with one younger set for each node, and widens only
//! while it has neither found a path nor seen all that matter.

mod ask;
mod barriers;
mod causes;
mod cuts;
mod cycles;
mod evidence;
mod hit;
mod meeting;
mod miss;
mod path;
mod persistence;
mod recurrence;
mod slot;
mod space;
mod summaries;
mod survey;
mod table;
mod unfolded;
mod walk;
mod younger;

use std::convert::Infallible;
use std::ops::Range;

use super::flow::{Flow, Repeats, Site, SiteId};
use super::outcome::{Knowledge, Outcome};
use super::run::{Limited, Run};
use super::{Limit, Phase};
use ask::Searches;
pub(crate) use causes::{MissCause, miss_causes};
use cycles::Cycles;
pub(crate) use evidence::{EdgeRef, Evidence, Move, find_evidence};
use miss::Goal;
pub(super) use persistence::find_scopes;
use space::Space;
use survey::Survey;

/// By how much each search is wider than the one before.
const WIDENING: usize = 4;

/// What a search of some width says about an outcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Answer {
    Possible,
    Impossible,
    TooNarrow,
}

fn wider(width: usize) -> usize {
    width.saturating_mul(WIDENING).max(1)
}

/// The widths of one search after another.
fn widths(first: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(first), |width| Some(wider(*width)))
}

pub(crate) fn classify(flow: &Flow, run: &Run, known: &mut [Knowledge]) {
    let tuning = &run.options.tuning;
    if tuning.discovery_order {
        cold_misses(flow, known);
    }
    let is_large =
        flow.sets.len() >= tuning.surveyed_sets && flow.graph.arcs.len() >= tuning.surveyed_arcs;
    let whole = is_large.then(|| flow.whole());
    let (cycles, survey) = run.join(
        || tuning.cycles.then(|| Cycles::new(flow, tuning)),
        || whole.as_ref().map(|whole| Survey::new(flow, whole, tuning)),
    );
    if let Some(cycles) = cycles {
        let Ok(()) =
            run.for_each_open_group::<Infallible>(flow, &cycles.groups, known, |group, known| {
                cycles.find_hits(group, known);
                Ok(())
            });
    }
    survey.into_iter().for_each(|survey| survey.classify(run, known));
    // Every set gets its narrow searches first, so that a time limit costs only hard accesses.
    let wide = wider(tuning.quick_width);
    for widths in [tuning.first_width..wide, wide..usize::MAX] {
        let Ok(()) = run.for_each_open_set::<Infallible>(flow, known, |set, known| {
            run.note(search_set(flow, run, set, widths.clone(), known));
            Ok(())
        });
    }
}

/// The path that discovers the first access to a block has not touched that block before.
fn cold_misses(flow: &Flow, known: &mut [Knowledge]) {
    let mut rest = known;
    for sites in flow.sites.chunk_by(|a, b| a.block == b.block) {
        let known = rest.split_off_mut(..sites.len()).expect("one entry for each site");
        let first = sites.iter().map(|site| site.rank).min();
        for (_, knowledge) in sites.iter().zip(known).filter(|(site, _)| Some(site.rank) == first) {
            knowledge.learn(Outcome::Miss, true, Phase::Bounds);
        }
    }
}

/// For each site, the next one of its access if there is one, and round to the first.
fn twins(sites: &[Site]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..sites.len()).collect();
    order.sort_by_key(|&site| sites[site].access);
    let mut twins = vec![0; sites.len()];
    for same in order.chunk_by(|&a, &b| sites[a].access == sites[b].access) {
        same.iter().zip(same.iter().cycle().skip(1)).for_each(|(&site, &next)| twins[site] = next);
    }
    twins
}

/// Asks the open questions of one set at each width in `widths`, until none is left.
fn search_set(
    flow: &Flow,
    run: &Run,
    set: Range<usize>,
    widths: Range<usize>,
    known: &mut [Knowledge],
) -> Limited<()> {
    let tuning = &run.options.tuning;
    let mut repeat = |site: SiteId| known[site].learn(Outcome::Miss, false, Phase::Bounds);
    let repeats = if tuning.drop_repeats { Repeats::Drop(&mut repeat) } else { Repeats::Keep };
    let set = flow.project(set, repeats);
    let space = Space::new(flow, &set, tuning);

    let mut open = Vec::new();
    for question in space.questions() {
        let outcomes = [Outcome::Miss, Outcome::Hit].into_iter();
        open.extend(outcomes.filter(|&o| known[question.site].is_open(o)).map(|o| (question, o)));
    }

    let twins = twins(set.sites);
    let mut searches = Searches::new(&space);
    let mut width = widths.start;
    while width < widths.end && !open.is_empty() {
        for (question, outcome) in std::mem::take(&mut open) {
            let site = question.site.index();
            // The sites of one access share a verdict, so one path serves them all.
            let others = std::iter::successors(Some(twins[site]), |&other| Some(twins[other]));
            let mut others = others.take_while(|&other| other != site).take(tuning.twins);
            if known[site].is_open(outcome)
                && others.any(|other| known[other].contradicts(outcome, false))
            {
                known[site].learn(outcome, true, Phase::Bounds);
            }
            if !known[site].is_open(outcome) {
                continue;
            }
            let answer = run.within_budget(|meter| match outcome {
                Outcome::Hit => searches.hit(question, width, meter),
                Outcome::Miss => searches.miss(Goal::Any, question, width, meter),
            });
            match answer {
                Ok(Answer::TooNarrow) => open.push((question, outcome)),
                Ok(answer) => {
                    known[site].learn(outcome, answer == Answer::Possible, Phase::Focused)
                }
                Err(Limit::Memory) => drop(run.note(answer)),
                Err(Limit::Time) => return Err(Limit::Time),
            }
            run.check_time()?;
        }
        width = wider(width);
    }
    Ok(())
}
