//! For every access that can miss, one reason why.

use std::convert::Infallible;
use std::sync::Mutex;

use super::Answer;
use super::miss::{Eviction, Goal, MissSearch};
use super::space::{Question, Space};
use super::walk::{Walk, Wanted};
use crate::analysis::flow::{Flow, LocalBlock, Repeats};
use crate::analysis::outcome::Knowledge;
use crate::analysis::run::Run;
use crate::analysis::{Class, Classification, Options};

/// How many facts all searches for an earlier load may expand together, and the least for each.
const EFFORT: usize = 20_000_000;
const LEAST_EFFORT: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum MissCause {
    /// A path gets there before the line was ever loaded.
    FirstUse,
    UnknownCode,
    /// The first addresses of enough blocks to fill the set, which come last on one path there.
    Evicted(Vec<u64>),
}

/// One entry for each access. An eviction is preferred to a first use, if it is quick to find.
pub(crate) fn miss_causes(result: &Classification, options: &Options) -> Vec<Option<MissCause>> {
    let (run, tuning) = (Run::new(options, &result.program), &options.tuning);
    let flow = run.install(|| Flow::new(&result.program, &run, &result.cache));
    let causes = Mutex::new(Vec::new());
    let mut known = vec![Knowledge::default(); flow.sites.len()];
    let patience = (EFFORT / flow.sites.len().max(1)).max(LEAST_EFFORT);
    let search = |set: std::ops::Range<usize>, _: &mut [Knowledge]| {
        let first = set.start;
        let set = flow.project(set, Repeats::Drop(&mut |_| ()));
        let space = Space::new(&flow, &set, tuning);
        let blocks: Vec<_> =
            set.sites.chunk_by(|a, b| a.block == b.block).map(|sites| sites[0].block).collect();
        let (mut walk, mut search) = (Walk::new(&space), MissSearch::new(&space));
        let mut found = Vec::new();
        for question @ Question { site, .. } in space.questions() {
            let access = set.sites[site].access;
            let class = result.decisions[access.index()].0;
            if !matches!(class, Class::AlwaysMiss | Class::DefinitelyUnknown) {
                continue;
            }
            let eviction = cause(&mut walk, &mut search, question, class, patience, &run);
            let address = |&block: &LocalBlock| flow.cache.address_of(blocks[block]);
            found.extend(eviction.map(|eviction| {
                let cause = match &eviction {
                    None => MissCause::FirstUse,
                    Some(Eviction::UnknownCode) => MissCause::UnknownCode,
                    Some(Eviction::Blocks(all)) => {
                        MissCause::Evicted(all.iter().map(address).collect())
                    }
                };
                (first + site.index(), access, cause)
            }));
        }
        causes.lock().expect("no holder panics").append(&mut found);
        Ok(())
    };
    let Ok(()) = run.install(|| run.for_each_open_set::<Infallible>(&flow, &mut known, search));
    let mut causes = causes.into_inner().expect("no holder panics");
    causes.sort_by_key(|(site, _, cause)| (*cause != MissCause::FirstUse, *site));
    let mut by_access = vec![None; result.decisions.len()];
    causes.into_iter().for_each(|(_, access, cause)| by_access[access.index()] = Some(cause));
    by_access
}

/// What evicts the block on some path to a miss, or `Some(None)` if that path never loads it.
///
/// The verdict is known, so unlike [`Searches`](super::ask::Searches) this may give up on a reload
/// after `patience` steps.
fn cause(
    walk: &mut Walk,
    search: &mut MissSearch,
    question: Question,
    class: Class,
    patience: usize,
    run: &Run,
) -> Option<Option<Eviction>> {
    let reload = Goal::Reload { within: &|_| true };
    let may_reload = match walk.run(Wanted::Miss(reload), question, &mut { 4 * patience }) {
        Answer::Possible => return Some(Some(walk.eviction())),
        answer => answer == Answer::TooNarrow,
    };
    let last_resort = (Goal::Any, run.options.tuning.quick_width, usize::MAX);
    let attempts = [(reload, 1, patience), (Goal::Cold, 1, patience), last_resort];
    attempts.into_iter().skip(usize::from(!may_reload)).find_map(|(goal, width, patience)| {
        search.patience = patience;
        let Question { focus, node, .. } = question;
        let is_found = match run.within_budget(|meter| search.run(goal, focus, node, width, meter))
        {
            Ok(Answer::Possible) => true,
            // A line that can hit is loaded before, even if the way there was not found.
            Ok(Answer::TooNarrow) => class == Class::DefinitelyUnknown && search.eviction.is_some(),
            Ok(Answer::Impossible) | Err(_) => false,
        };
        is_found.then(|| search.eviction.take())
    })
}
