//! For each procedure, the minimal sets of blocks that a run from its entry to its exit touches.
//!
//! They are the same for every focus block, so one set's searches for hits share them. They are
//! found on demand, backwards from the exit; recursion is a fixpoint.

use super::space::{ArcId, Space};
use super::table::{FactId, Table, Via};
use super::younger::Younger;
use crate::analysis::flow::{Label, Node, ProcId};
use crate::analysis::outcome::Outcome;
use crate::analysis::run::{Limited, Meter};

pub(super) struct Summaries<'a> {
    space: &'a Space<'a>,
    pub(super) table: Table<Node>,
    states: Vec<State>,
    /// The procedures that are being summarised.
    unfinished: Vec<ProcId>,
    waiter_count: usize,
    runs: Vec<FactId>,
    /// The memory of the search that has asked for a summary.
    other_bytes: usize,
}

#[derive(Clone, Default)]
struct State {
    started: bool,
    /// Whether the width has cost the summary a set.
    incomplete: bool,
    /// The facts after calls of the procedure, each with its call.
    waiters: Vec<(FactId, ArcId)>,
}

impl<'a> Summaries<'a> {
    pub(super) fn new(space: &'a Space<'a>, width: usize) -> Self {
        let mut table = Table::new(Outcome::Hit, space.node_count(), space);
        table.reset(width);
        let states = vec![State::default(); space.proc_count()];
        Summaries {
            space,
            table,
            states,
            unfinished: Vec::new(),
            waiter_count: 0,
            runs: Vec::new(),
            other_bytes: 0,
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.table.bytes() + 2 * self.waiter_count * size_of::<(FactId, ArcId)>()
    }

    /// The summary of a procedure that has been required.
    pub(super) fn of(&self, proc: ProcId) -> impl Iterator<Item = (FactId, Younger)> {
        self.table.facts_at(self.space.entry(proc)).map(|id| (id, self.table.fact(id).younger))
    }

    pub(super) fn is_complete(&self, proc: ProcId) -> bool {
        !self.states[proc].incomplete
    }

    /// Finds the summary of `proc`. After an error, no summary may be used.
    pub(super) fn require(
        &mut self,
        proc: ProcId,
        other_bytes: usize,
        meter: &mut Meter,
    ) -> Limited<()> {
        if self.start(proc) {
            self.other_bytes = other_bytes;
            while let Some(id) = self.table.pop() {
                self.expand(id, meter)?;
                self.spend(meter)?;
            }
            self.spread_losses();
        }
        Ok(())
    }

    fn start(&mut self, proc: ProcId) -> bool {
        let is_new = !std::mem::replace(&mut self.states[proc].started, true);
        if is_new {
            self.unfinished.push(proc);
            self.table.insert(self.space.exit(proc), Younger::EMPTY, Via::Start);
        }
        is_new
    }

    fn spend(&mut self, meter: &mut Meter) -> Limited<()> {
        meter.spend(self.table.take_steps(), self.bytes() + self.other_bytes)
    }

    fn expand(&mut self, id: FactId, meter: &mut Meter) -> Limited<()> {
        let space = self.space;
        let fact = self.table.fact(id);
        let (node, proc) = (fact.key, space.proc_of(fact.key));
        if node == space.entry(proc) {
            for index in 0..self.states[proc].waiters.len() {
                let (next, call) = self.states[proc].waiters[index];
                if self.table.is_live(next) {
                    self.cross(call, next, id, meter)?;
                }
            }
            return Ok(());
        }
        if self.of(proc).any(|(_, run)| self.table.beats(run, fact.younger)) {
            return Ok(());
        }
        for (arc_id, arc) in space.arcs_into(node) {
            let via = Via::Over { arc: arc_id, next: id };
            match arc.label {
                Label::Skip | Label::Unknown => self.table.insert(arc.from, fact.younger, via),
                Label::Touch(site) => {
                    let younger = self.table.arena.with(fact.younger, space.block(site));
                    self.extend(arc.from, younger, via);
                }
                Label::Call(callee) => {
                    self.start(callee);
                    let state = &mut self.states[callee];
                    state.waiters.push((id, arc_id));
                    self.waiter_count += 1;
                    if state.incomplete {
                        self.table.losses.push(node);
                    }
                    let mut runs = std::mem::take(&mut self.runs);
                    runs.extend(self.of(callee).map(|(run, _)| run));
                    runs.drain(..).try_for_each(|run| self.cross(arc_id, id, run, meter))?;
                    self.runs = runs;
                }
            }
        }
        Ok(())
    }

    fn cross(&mut self, arc: ArcId, next: FactId, run: FactId, meter: &mut Meter) -> Limited<()> {
        let younger =
            self.table.arena.union(self.table.fact(next).younger, self.table.fact(run).younger);
        self.extend(self.space.arc(arc).from, younger, Via::Across { arc, next, run });
        self.spend(meter)
    }

    fn extend(&mut self, node: Node, younger: Younger, via: Via) {
        if younger.len() < self.space.ways {
            self.table.insert(node, younger, via);
        }
    }

    /// Marks the procedures that lost a set, and those that rest on their summaries.
    fn spread_losses(&mut self) {
        while let Some(node) = self.table.losses.pop() {
            let proc = self.space.proc_of(node);
            let unbeatable = self.of(proc).any(|(_, run)| run.len() == 0);
            let state = &mut self.states[proc];
            if !unbeatable && !std::mem::replace(&mut state.incomplete, true) {
                self.table
                    .losses
                    .extend(state.waiters.iter().map(|&(_, call)| self.space.arc(call).from));
            }
        }
        for proc in self.unfinished.drain(..) {
            self.waiter_count -= std::mem::take(&mut self.states[proc].waiters).len();
        }
    }
}
