//! Walks over the whole program, which spare most sets of a large cache their projection.
//!
//! Projecting costs a pass over the program for each set. With many sets, each has few questions,
//! and walking over the accesses of the others costs less.

use std::convert::Infallible;
use std::ops::Range;
use std::sync::Mutex;

use super::Answer;
use super::miss::Goal;
use super::space::Space;
use super::walk::{Walk, Wanted};
use crate::analysis::Phase;
use crate::analysis::flow::{Flow, Label, ProcId, Projection};
use crate::analysis::outcome::{Knowledge, Outcome};
use crate::analysis::run::Run;
use crate::analysis::tuning::Tuning;
use crate::hardware::cache::Initial;

/// How many arcs are projected in the time of one step of a walk.
const ARCS_PER_STEP: usize = 3;

pub(super) struct Survey<'a> {
    flow: &'a Flow,
    space: Space<'a>,
    leads: Vec<u32>,
}

impl<'a> Survey<'a> {
    pub(super) fn new(flow: &'a Flow, whole: &'a Projection<'a>, tuning: &'a Tuning) -> Self {
        Survey { flow, space: Space::new(flow, whole, tuning), leads: leads(flow) }
    }

    pub(super) fn classify(&self, run: &Run, known: &mut [Knowledge]) {
        let idle = Mutex::new(Vec::new());
        let Ok(()) = run.for_each_open_set::<Infallible>(self.flow, known, |set, known| {
            let walk = idle.lock().expect("no holder panics").pop();
            let mut walk = walk.unwrap_or_else(|| Walk::led(&self.space, &self.leads));
            walk.confine(set.clone(), self.flow.calls_in(set.clone()));
            survey(self, &mut walk, set, known);
            idle.lock().expect("no holder panics").push(walk);
            Ok(())
        });
    }
}

/// For each node, the position of an arc into it that is on a short way back to unknown code, or
/// else to the entry of its procedure. Any arc would do, but a walk ends sooner by this one.
fn leads(flow: &Flow) -> Vec<u32> {
    /// What the way to an entry and the way through a callee count as, in arcs.
    const ENTRY: u32 = 200;
    const RUN: u32 = 20;
    let graph = &flow.graph;
    let mut procs: Vec<ProcId> = graph.proc_ids().collect();
    procs.sort_unstable_by_key(|&proc| flow.calls.heights[proc]);
    let (mut leads, mut lengths) = (vec![0; graph.node_count()], vec![ENTRY; graph.node_count()]);
    // The second time is for the calls that close a recursion.
    for &proc in procs.iter().chain(procs.iter().filter(|&&it| flow.calls.is_recursive(it))) {
        for arcs in graph.arcs_of(proc).chunk_by(|a, b| a.to == b.to) {
            let forward = arcs.iter().zip(0..).filter(|(arc, _)| arc.from < arc.to);
            let ways = forward.map(|(arc, position)| {
                let before = lengths[arc.from];
                let length = match arc.label {
                    Label::Unknown => 0,
                    Label::Call(callee) => {
                        let inside = graph.proc(callee).exit.map_or(ENTRY, |exit| lengths[exit]);
                        if inside < ENTRY { inside.min(before + RUN) } else { before + RUN }
                    }
                    _ => before,
                };
                (length.min(u32::MAX / 2) + 1, position)
            });
            let to = arcs[0].to;
            (lengths[to], leads[to]) = ways.min().unwrap_or((ENTRY, 0));
        }
    }
    leads
}

/// Asks the open questions of one set, while that costs less than its projection would.
fn survey(
    Survey { flow, space, .. }: &Survey,
    walk: &mut Walk,
    set: Range<usize>,
    known: &mut [Knowledge],
) {
    // Most steps are handed out question by question, so that long walks end the survey early.
    let budget = space.set.graph.arcs.len() / ARCS_PER_STEP;
    let open = known.iter().filter(|known| !known.is_complete()).count();
    let (mut steps, share) = (budget / 4, budget / open.max(1));
    for outcome in [Outcome::Miss, Outcome::Hit] {
        for question in space.questions_of(set.clone()) {
            let known = &mut known[question.site.index() - set.start];
            if !known.is_open(outcome) {
                continue;
            }
            steps += share;
            let answer = match (outcome, space.initial) {
                (Outcome::Miss, _) => walk.run(Wanted::Miss(Goal::Any), question, &mut steps),
                (Outcome::Hit, Initial::Empty) => walk.run(Wanted::Load, question, &mut steps),
                (Outcome::Hit, Initial::Unknown) => Answer::Possible,
            };
            match answer {
                // The block can be loaded before, but may not stay. The set needs its projection.
                Answer::Possible if outcome == Outcome::Hit && flow.overflows(&set) => return,
                Answer::TooNarrow if steps == 0 => return,
                Answer::TooNarrow => {}
                answer => known.learn(outcome, answer == Answer::Possible, Phase::Focused),
            }
        }
    }
}
