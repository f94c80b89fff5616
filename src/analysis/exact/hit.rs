//! Can an access hit? A backward search for its block within fewer than `ways` distinct blocks.
//!
//! The search keeps minimal younger sets. A call is crossed in two ways: whole, with the callee's
//! summary, or into the callee from its exit, to look for the focus block there. A summary's set
//! may hold the focus block itself. That only overstates the age, and the second way finds the
//! true one.

use super::Answer;
use super::barriers::Barriers;
use super::slot::Slot;
use super::space::{Focus, Space};
use super::summaries::Summaries;
use super::table::{Table, Via};
use super::younger::Younger;
use crate::analysis::flow::{Arc, Label, Node, ProcId};
use crate::analysis::outcome::Outcome;
use crate::analysis::run::{Limited, Meter};
use crate::hardware::cache::Initial;

/// Looking up the level of every node would make the search half again as slow.
const LEVEL_CHECK_PERIOD: u32 = 16;

pub(super) struct HitSearch<'a> {
    space: &'a Space<'a>,
    pub(super) table: Table<Slot>,
    /// How the path that was found last begins.
    pub(super) found: Via,
    /// The summaries found so far, with their width.
    summaries: Option<(usize, Summaries<'a>)>,
}

impl<'a> HitSearch<'a> {
    pub(super) fn new(space: &'a Space<'a>) -> Self {
        let table = Table::new(Outcome::Hit, Slot::count(space.node_count()), space);
        HitSearch { space, table, found: Via::Start, summaries: None }
    }

    /// Whether an access to the focus block at `node` can hit.
    pub(super) fn run(
        &mut self,
        focus: Focus,
        node: Node,
        width: usize,
        barriers: &mut Barriers,
        meter: &mut Meter,
    ) -> Limited<Answer> {
        let kept = self.summaries.take().filter(|kept| kept.0 == width);
        let mut summaries = kept.map_or_else(|| Summaries::new(self.space, width), |kept| kept.1);
        self.table.reset(width);
        let answer = self.search(focus, node, &mut summaries, barriers, meter)?;
        self.summaries = Some((width, summaries));
        Ok(answer)
    }

    /// The table that holds the runs of callees, after a search.
    pub(super) fn runs(&self) -> &Table<Node> {
        &self.summaries.as_ref().expect("a search has ended").1.table
    }

    fn search(
        &mut self,
        focus: Focus,
        start: Node,
        summaries: &mut Summaries,
        barriers: &mut Barriers,
        meter: &mut Meter,
    ) -> Limited<Answer> {
        let (space, table) = (self.space, &mut self.table);
        let extend = |table: &mut Table<Slot>, slot: Slot, younger: Younger, via: Via| {
            if younger.len() < space.ways {
                table.insert(slot, younger, via);
            }
        };
        let (mut complete, mut until_level_check) = (true, 0);
        table.insert(Slot::new(start, false), Younger::EMPTY, Via::Start);
        while let Some(next) = table.pop() {
            let fact = table.fact(next);
            let (node, in_callee) = (fact.key.node(), fact.key.in_callee());
            if until_level_check == 0 {
                if space.initial == Initial::Empty && !barriers.may_follow(node, focus) {
                    continue;
                }
                until_level_check = LEVEL_CHECK_PERIOD;
            }
            until_level_check -= 1;
            if !in_callee && barriers.stops_at(node, focus) {
                continue;
            }
            if !in_callee && space.is_entry(node) {
                if node == space.entry(ProcId::MAIN) && space.initial == Initial::Unknown {
                    self.found = Via::Same(next);
                    return Ok(Answer::Possible);
                }
                for (arc, call) in space.calls_of(space.proc_of(node)) {
                    table.insert(
                        Slot::new(call.from, false),
                        fact.younger,
                        Via::Into { arc, next },
                    );
                }
            }
            for (arc, &Arc { from, label, .. }) in space.arcs_into(node) {
                let (before, via) = (Slot::new(from, in_callee), Via::Over { arc, next });
                match label {
                    Label::Skip | Label::Unknown => table.insert(before, fact.younger, via),
                    Label::Touch(site) if space.block(site) == focus.block => {
                        self.found = via;
                        return Ok(Answer::Possible);
                    }
                    Label::Touch(site) => {
                        barriers.meet(space.block(site));
                        let younger = table.arena.with(fact.younger, space.block(site));
                        extend(table, before, younger, via);
                    }
                    Label::Call(callee) => {
                        summaries.require(callee, table.bytes(), meter)?;
                        complete &= summaries.is_complete(callee);
                        for (run, blocks) in summaries.of(callee) {
                            let younger = table.arena.union_from(
                                fact.younger,
                                &summaries.table.arena,
                                blocks,
                            );
                            extend(table, before, younger, Via::Across { arc, next, run });
                            meter.spend(table.take_steps(), table.bytes() + summaries.bytes())?;
                        }
                        if barriers.may_touch(callee, focus) {
                            table.insert(
                                Slot::new(space.exit(callee), true),
                                fact.younger,
                                Via::OutOf { arc, next },
                            );
                        }
                    }
                }
            }
            meter.spend(table.take_steps(), table.bytes() + summaries.bytes())?;
        }
        Ok(if complete && table.losses.is_empty() { Answer::Impossible } else { Answer::TooNarrow })
    }
}
