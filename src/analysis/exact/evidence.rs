//! The paths behind a verdict, from the searches of the exact engine on an uncontracted graph.

use rustc_hash::FxHashMap;

use super::ask::Searches;
use super::miss::Goal;
use super::path::Stride;
use super::space::{ArcId, Question, Space};
use super::{Answer, widths};
use crate::analysis::Options;
use crate::analysis::flow::{Detail, Flow, Label};
use crate::analysis::outcome::Outcome;
use crate::analysis::run::{Limited, Meter, Run};
use crate::hardware::cache::Cache;
use crate::program::{AccessId, Action, FunctionId, Program};

/// An edge of a function, by its index.
pub(crate) type EdgeRef = (FunctionId, u32);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Move {
    /// Along an edge that is no call.
    Step(EdgeRef),
    /// Along a call, with the run of this index.
    Cross(EdgeRef, usize),
    /// Into a call.
    Enter(EdgeRef),
    /// Out of the function at hand, which this call had entered.
    Return(EdgeRef),
}

/// The end of a path that settles an outcome, however its start is reached.
#[derive(Clone, Debug, Default)]
pub(crate) struct Evidence {
    /// The last is the access.
    pub(crate) moves: Vec<Move>,
    /// Runs of callees from entry to exit. Each crosses calls only with earlier ones.
    pub(crate) runs: Vec<Vec<Move>>,
}

/// Calls `report` with each of `accesses`, and the evidence for a hit and for a miss where one is
/// possible. A miss after an eviction is preferred to a cold one.
///
/// The program must be cut for the cache's lines.
pub(crate) fn find_evidence(
    program: &Program,
    cache: &Cache,
    options: &Options,
    accesses: &[AccessId],
    mut report: impl FnMut(AccessId, Outcome, Limited<Option<Evidence>>),
) {
    let run = Run::new(options, program);
    let flow = run.install(|| Flow::new(program, &run, cache));
    let mut results: FxHashMap<_, _> =
        accesses.iter().map(|&access| (access, [Ok(false), Ok(false)])).collect();
    let edges = program.functions.iter().flat_map(|function| &function.edges);
    let mut sets: Vec<u32> = edges
        .filter_map(|edge| match edge.action {
            Action::Access { access, address } if results.contains_key(&access) => {
                Some(cache.set_of(cache.block_of(address)))
            }
            _ => None,
        })
        .collect();
    sets.sort_unstable();
    sets.dedup();
    for set in sets {
        let detail = Detail::new(program, &flow, set);
        let projection = detail.projection();
        let space = Space::recording(&flow, &projection, &options.tuning);
        let mut finder = Finder { space: &space, detail: &detail, searches: Searches::new(&space) };
        for question in space.questions() {
            let site = question.site;
            let access = projection.sites[site].access;
            let Some(results) = results.get_mut(&access) else { continue };
            for outcome in [Outcome::Hit, Outcome::Miss] {
                if results[outcome as usize] == Ok(true) {
                    continue;
                }
                match run.within_budget(|meter| finder.find(outcome, question, meter)) {
                    Ok(None) => {}
                    Ok(Some(mut evidence)) => {
                        evidence.moves.push(Move::Step(detail.site_edge(site)));
                        results[outcome as usize] = Ok(true);
                        report(access, outcome, Ok(Some(evidence)));
                    }
                    Err(limit) => results[outcome as usize] = Err(limit),
                }
            }
        }
    }
    for &access in accesses {
        for outcome in [Outcome::Hit, Outcome::Miss] {
            let result = results[&access][outcome as usize];
            if result != Ok(true) {
                report(access, outcome, result.map(|_| None));
            }
        }
    }
}

struct Finder<'a> {
    space: &'a Space<'a>,
    detail: &'a Detail<'a>,
    searches: Searches<'a>,
}

impl Finder<'_> {
    fn find(
        &mut self,
        outcome: Outcome,
        question: Question,
        meter: &mut Meter,
    ) -> Limited<Option<Evidence>> {
        let widths = || widths(self.space.tuning.first_width);
        if outcome == Outcome::Hit {
            for width in widths() {
                match self.searches.hit(question, width, meter)? {
                    Answer::Possible => return Ok(Some(self.evidence())),
                    Answer::Impossible => break,
                    Answer::TooNarrow => {}
                }
            }
            return Ok(None);
        }
        let (reload, quick) = (Goal::Reload { within: &|_| true }, self.space.tuning.quick_width);
        let narrow = widths().take_while(|&width| width <= quick).map(|width| (reload, width));
        let wide = widths().skip_while(|&width| width <= quick).map(|width| (reload, width));
        let (mut may_reload, mut may_be_cold) = (true, true);
        for (goal, width) in narrow.chain([(Goal::Cold, 1)]).chain(wide) {
            if !may_reload && !may_be_cold {
                break;
            }
            let is_open =
                if matches!(goal, Goal::Cold) { &mut may_be_cold } else { &mut may_reload };
            if *is_open {
                match self.searches.miss(goal, question, width, meter)? {
                    Answer::Possible => return Ok(Some(self.evidence())),
                    Answer::Impossible => *is_open = false,
                    Answer::TooNarrow => {}
                }
            }
        }
        Ok(None)
    }

    /// The path that was found last, along the edges of the program.
    fn evidence(&self) -> Evidence {
        let edge = |arc: ArcId| {
            self.detail.edge(self.space.proc_of(self.space.arc(arc).from), self.space.arc(arc))
        };
        let to_move = |stride: &Stride| match *stride {
            Stride::Over(arc) => match self.space.arc(arc).label {
                Label::Touch(site) => Some(Move::Step(self.detail.site_edge(site))),
                _ => edge(arc).map(Move::Step),
            },
            Stride::Across(arc, run) => edge(arc).map(|edge| Move::Cross(edge, run as usize)),
            Stride::Into(arc) => edge(arc).map(Move::Enter),
            Stride::OutOf(arc) => edge(arc).map(Move::Return),
        };
        let moves = |strides: &Vec<Stride>| strides.iter().filter_map(to_move).collect();
        let path = &self.searches.path;
        Evidence { moves: moves(&path.strides), runs: path.runs.iter().map(moves).collect() }
    }
}
