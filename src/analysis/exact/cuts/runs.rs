//! For each procedure, cuts of all its runs from entry to exit.
//!
//! They are the same for every focus block, so one set's searches share them. They are found on
//! demand, backwards from the exit; recursion is a fixpoint.

use super::Choice;
use super::pass::{Fact, List, Pass};
use super::store::Store;
use crate::analysis::exact::space::{ArcId, Space};
use crate::analysis::exact::table::{FactId, Via};
use crate::analysis::flow::{Arc, Label, Node, ProcId};
use crate::analysis::run::Limited;

pub(super) struct Runs<'a> {
    space: &'a Space<'a>,
    pub(super) pass: Pass<'a>,
    is_started: Vec<bool>,
}

impl<'a> Runs<'a> {
    pub(super) fn new(space: &'a Space<'a>) -> Self {
        Runs { space, pass: Pass::new(space), is_started: vec![false; space.proc_count()] }
    }

    pub(super) fn clear(&mut self) {
        self.pass.reset(self.space.ways);
        self.is_started.fill(false);
    }

    /// Forgets the cuts of `proc`, and all that rest on them.
    pub(super) fn forget(&mut self, proc: ProcId) {
        let (space, mut pending) = (self.space, vec![proc]);
        while let Some(proc) = pending.pop() {
            if std::mem::take(&mut self.is_started[proc]) {
                let crossed = space.calls_of(proc).filter(|(_, it)| self.pass.at(it.to).is_some());
                pending.extend(crossed.map(|(_, call)| space.proc_of(call.from)));
                self.pass.forget(&space.set.graph.proc(proc).nodes);
            }
        }
    }

    /// The fact for the runs of `proc`, unless all are too long. `spend` hears of the memory in use.
    ///
    /// After an error, no fact may be used.
    pub(super) fn of(
        &mut self,
        proc: ProcId,
        store: &mut Store,
        choices: &[Choice],
        mut spend: impl FnMut(usize) -> Limited<()>,
    ) -> Limited<Option<FactId>> {
        let space = self.space;
        self.start(proc, store);
        while let Some(next) = self.pass.pop() {
            let Fact { list, node, .. } = self.pass.fact(next);
            if space.is_entry(node) {
                space
                    .calls_of(space.proc_of(node))
                    .for_each(|(arc, _)| self.cross(arc, node, store));
            }
            for (arc, &Arc { from, label, .. }) in space.arcs_into(node) {
                let list = match label {
                    Label::Skip | Label::Unknown => list,
                    Label::Touch(site) => match choices[space.block(site)] {
                        Choice::Open => self.pass.with(store, list, space.block(site)),
                        Choice::Counted => list,
                        Choice::Avoided => continue,
                    },
                    Label::Call(callee) => {
                        self.start(callee, store);
                        self.cross(arc, space.entry(callee), store);
                        continue;
                    }
                };
                self.pass.insert(store, (from, false), list, Via::Over { arc, next });
            }
            spend(self.pass.bytes() + store.bytes())?;
        }
        Ok(self.pass.at(space.entry(proc)))
    }

    fn start(&mut self, proc: ProcId, store: &mut Store) {
        if !std::mem::replace(&mut self.is_started[proc], true) {
            self.pass.insert(store, (self.space.exit(proc), false), List::default(), Via::Start);
        }
    }

    /// Extends the paths after a call backwards by the runs from its callee's `entry`, if both
    /// are there.
    fn cross(&mut self, arc: ArcId, entry: Node, store: &mut Store) {
        let (pass, call) = (&mut self.pass, self.space.arc(arc));
        if let (Some(next), Some(run)) = (pass.settled_at(call.to), pass.settled_at(entry)) {
            let list = pass.fact(next).list;
            let is_new = store.join(pass.cuts(list), pass.cuts(pass.fact(run).list));
            let list = pass.keep(store, is_new, list);
            pass.insert(store, (call.from, false), list, Via::Across { arc, next, run });
        }
    }
}
