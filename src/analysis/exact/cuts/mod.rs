//! Can an access hit? Settles it where the minimal younger sets are too many to list.
//!
//! This is the backward search of [`hit`](super::hit), but where paths meet it keeps one list of
//! disjoint cuts for them all. A list is never longer than any of its paths has blocks, so if none
//! gets to the focus block with fewer cuts than `ways`, no hit is possible. If one does, its example
//! is counted block by block. Either that path hits, or it has a block that the cuts have failed to
//! count. Then the question splits in two: the paths that touch this block, for which it is counted
//! in advance, and those that avoid it. Each split decides one more block, so the search ends.

mod pass;
mod runs;
mod store;

use rustc_hash::FxHashSet;

use super::Answer;
use super::barriers::Barriers;
use super::space::{Focus, Space};
use super::table::{FactId, Via};
use crate::analysis::flow::{Arc, Label, LocalBlock, Node, ProcId};
use crate::analysis::run::{Limited, Meter};
use crate::hardware::cache::Initial;
use pass::{Fact, List, Pass};
use runs::Runs;
use store::Store;

/// How many examples of a round are counted.
const EXAMPLES: usize = 8;

/// A graph with fewer nodes may keep as many cuts as one with so many.
const SMALL_GRAPH: usize = 1 << 13;

/// What a round takes for granted about a block.
#[derive(Clone, Copy, PartialEq)]
enum Choice {
    Open,
    /// It is counted whether a path touches it or not.
    Counted,
    /// No path touches it.
    Avoided,
}

/// How a round ends.
enum Round {
    /// With the first step of a path that hits.
    Hit(Via),
    NoHit,
    /// The example of the shortest list is too long, and has this block uncounted.
    Split(LocalBlock),
}

pub(super) struct CutSearch<'a> {
    space: &'a Space<'a>,
    store: Store,
    /// The paths to the access.
    paths: Pass<'a>,
    runs: Runs<'a>,
    choices: Vec<Choice>,
    /// The blocks that are not open, in the order in which they were chosen.
    chosen: Vec<LocalBlock>,
    /// For each block, how much more often avoiding it has ended a branch at once than not.
    merits: Vec<i32>,
    /// How the path that was found last begins.
    pub(super) found: Via,
}

impl<'a> CutSearch<'a> {
    pub(super) fn new(space: &'a Space<'a>) -> Self {
        let blocks = space.set.block_count();
        CutSearch {
            space,
            store: Store::new(blocks),
            paths: Pass::new(space),
            runs: Runs::new(space),
            choices: vec![Choice::Open; blocks],
            chosen: Vec::new(),
            merits: vec![0; blocks],
            found: Via::Start,
        }
    }

    /// Whether an access to the focus block at `node` can hit, if so many `rounds` tell.
    ///
    /// After an error, the search may not be used again.
    pub(super) fn run(
        &mut self,
        (focus, node): (Focus, Node),
        rounds: usize,
        barriers: &mut Barriers,
        meter: &mut Meter,
    ) -> Limited<Answer> {
        while let Some(block) = self.chosen.pop() {
            self.choose(block, Choice::Open);
        }
        // Rounds reuse their memory. They count as if they did not, so that a budget ends the search.
        let mut spent = 0;
        for _ in 0..rounds {
            barriers.start(focus);
            let round = self.round(focus, node, barriers, meter)?;
            spent += self.paths.bytes();
            meter.spend(0, spent)?;
            if let Some(&block) = self.chosen.last()
                && self.choices[block] == Choice::Avoided
            {
                self.merits[block] += if matches!(round, Round::NoHit) { 1 } else { -1 };
            }
            match round {
                Round::Hit(via) => {
                    self.found = via;
                    return Ok(Answer::Possible);
                }
                Round::Split(block) => {
                    self.chosen.push(block);
                    self.choose(block, Choice::Counted);
                }
                Round::NoHit if self.chosen.is_empty() => {
                    barriers.add(node);
                    return Ok(Answer::Impossible);
                }
                Round::NoHit => {
                    while let Some(block) =
                        self.chosen.pop_if(|it| self.choices[*it] == Choice::Avoided)
                    {
                        self.choose(block, Choice::Open);
                    }
                    let Some(&block) = self.chosen.last() else { return Ok(Answer::Impossible) };
                    self.choose(block, Choice::Avoided);
                }
            }
        }
        Ok(Answer::TooNarrow)
    }

    /// How a fact on the path that was found last goes on.
    pub(super) fn via(&self, fact: FactId) -> Via {
        self.paths.fact(fact).via
    }

    /// The same for a fact on a run of a callee.
    pub(super) fn via_in_run(&self, fact: FactId) -> Via {
        self.runs.pass.fact(fact).via
    }

    fn choose(&mut self, block: LocalBlock, choice: Choice) {
        self.choices[block] = choice;
        self.space.arcs_with(block).for_each(|arc| self.runs.forget(self.space.proc_of(arc.to)));
    }

    fn round(
        &mut self,
        focus: Focus,
        start: Node,
        barriers: &mut Barriers,
        meter: &mut Meter,
    ) -> Limited<Round> {
        let CutSearch { space, store, paths, runs, choices, chosen, .. } = self;
        let kept = space.tuning.kept_cut_bytes.saturating_mul(space.node_count().max(SMALL_GRAPH));
        if store.bytes() + runs.pass.bytes() > kept.min(meter.room() / 8) {
            store.clear();
            runs.clear();
        }
        let counted = chosen.iter().filter(|&&it| choices[it] == Choice::Counted).count();
        paths.reset(space.ways - counted);
        paths.insert(store, (start, false), List::default(), Via::Start);
        // The first step of each example that starts at the focus block.
        let mut found = Vec::new();
        // Vectors may have twice the room that they need.
        let mut spend = |bytes| meter.spend(space.ways, 2 * bytes);
        while let Some(next) = paths.pop() {
            let Fact { list, node, in_callee, .. } = paths.fact(next);
            if space.initial == Initial::Empty && !barriers.may_follow(node, focus)
                || !in_callee && barriers.stops_at(node, focus)
            {
                continue;
            }
            if !in_callee && space.is_entry(node) {
                if node == space.entry(ProcId::MAIN) && space.initial == Initial::Unknown {
                    found.push((next, Via::Same(next)));
                }
                for (arc, call) in space.calls_of(space.proc_of(node)) {
                    paths.insert(store, (call.from, false), list, Via::Into { arc, next });
                }
            }
            for (arc, &Arc { from, label, .. }) in space.arcs_into(node) {
                let mut via = Via::Over { arc, next };
                let list = match label {
                    Label::Skip | Label::Unknown => list,
                    Label::Touch(site) if space.block(site) == focus.block => {
                        found.push((next, via));
                        continue;
                    }
                    Label::Touch(site) => match choices[space.block(site)] {
                        Choice::Open => {
                            barriers.meet(space.block(site));
                            paths.with(store, list, space.block(site))
                        }
                        Choice::Counted => list,
                        Choice::Avoided => continue,
                    },
                    Label::Call(callee) => {
                        if barriers.may_touch(callee, focus) {
                            let inside = (space.exit(callee), true);
                            paths.insert(store, inside, list, Via::OutOf { arc, next });
                        }
                        let spend = |bytes| spend(bytes + paths.bytes());
                        let Some(run) = runs.of(callee, store, choices, spend)? else { continue };
                        via = Via::Across { arc, next, run };
                        let is_new =
                            store.join(paths.cuts(list), runs.pass.cuts(runs.pass.fact(run).list));
                        paths.keep(store, is_new, list)
                    }
                };
                paths.insert(store, (from, in_callee), list, via);
            }
            spend(paths.bytes() + runs.pass.bytes() + store.bytes())?;
        }
        found.sort_by_key(|&(fact, _)| paths.fact(fact).list.len());
        Ok(self.judge(&found[..found.len().min(EXAMPLES)]))
    }

    /// What follows from the facts that a round has `found`, the shortest first.
    fn judge(&self, found: &[(FactId, Via)]) -> Round {
        if let Some(&(_, via)) = found.iter().find(|it| self.example(it.0).len() < self.space.ways)
        {
            return Round::Hit(via);
        }
        let Some(&(best, _)) = found.first() else { return Round::NoHit };
        let cuts = self.paths.cuts(self.paths.fact(best).list);
        let uncounted = self.example(best).into_iter().rev().filter(|&block| {
            self.choices[block] == Choice::Open
                && cuts.iter().all(|&cut| self.store.first(cut) != block)
        });
        let block = uncounted.max_by_key(|&block| self.merits[block]);
        Round::Split(block.expect("the example has more blocks than were counted"))
    }

    /// The blocks of the example of `fact`, each once.
    fn example(&self, fact: FactId) -> Vec<LocalBlock> {
        let (mut blocks, mut crossed) = (Vec::new(), FxHashSet::default());
        let mut pending = vec![(&self.paths, fact)];
        while let Some((pass, fact)) = pending.pop() {
            let via = pass.fact(fact).via;
            pending.extend(via.next().map(|next| (pass, next)));
            match via {
                Via::Over { arc, .. } => {
                    if let Label::Touch(site) = self.space.arc(arc).label {
                        let block = self.space.block(site);
                        blocks.extend((!blocks.contains(&block)).then_some(block));
                    }
                }
                Via::Across { run, .. } if crossed.insert(run) => {
                    pending.push((&self.runs.pass, run))
                }
                _ => {}
            }
        }
        blocks
    }
}
