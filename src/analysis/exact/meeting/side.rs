//! A search for minimal younger sets in either direction, one step at a time.
//!
//! Both directions walk the same graph of [`Slot`]s, so a forward path to a slot and a backward
//! path to it make one real path.

use crate::analysis::exact::slot::Slot;
use crate::analysis::exact::space::{ArcId, Space};
use crate::analysis::exact::summaries::Summaries;
use crate::analysis::exact::table::{FactId, Table, Via};
use crate::analysis::exact::wider;
use crate::analysis::exact::younger::Younger;
use crate::analysis::flow::{Arc, Label, LocalBlock, Node, ProcId};
use crate::analysis::outcome::Outcome;
use crate::analysis::run::{Limited, Meter};
use crate::graph::Lists;

/// The most runs that a summary keeps.
const WIDEST: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Forward,
    Backward,
}

pub(super) struct Side {
    pub(super) direction: Direction,
    pub(super) table: Table<Slot>,
    /// What the last expansion has cost.
    pub(super) last_steps: usize,
}

impl Side {
    pub(super) fn new(space: &Space, direction: Direction) -> Self {
        let table = Table::new(Outcome::Hit, Slot::count(space.node_count()), space);
        Side { direction, table, last_steps: 0 }
    }

    pub(super) fn start(&mut self, slots: impl IntoIterator<Item = Slot>, width: usize) {
        self.table.reset(width);
        slots.into_iter().for_each(|slot| self.add(slot, Younger::EMPTY));
    }

    fn add(&mut self, slot: Slot, younger: Younger) {
        self.table.insert(slot, younger, Via::Start);
    }

    /// The smallest fact that is queued or is last in `earlier`, unless a better one has replaced it.
    pub(super) fn next(&mut self, earlier: &mut Vec<FactId>) -> Option<FactId> {
        while earlier.pop_if(|id| !self.table.is_live(*id)).is_some() {}
        match (self.table.pop(), earlier.last().copied()) {
            (Some(new), Some(old)) if self.blocks(old).len() < self.blocks(new).len() => {
                self.table.enqueue(new);
                earlier.pop()
            }
            (new, _) => new.or_else(|| earlier.pop()),
        }
    }

    pub(super) fn slot(&self, fact: FactId) -> Slot {
        self.table.fact(fact).key
    }

    pub(super) fn blocks(&self, fact: FactId) -> &[LocalBlock] {
        self.table.arena.blocks(self.table.fact(fact).younger)
    }

    pub(super) fn sets_at(&self, slot: Slot) -> impl Iterator<Item = &[LocalBlock]> {
        self.table.facts_at(slot).map(|fact| self.blocks(fact))
    }
}

/// The ways from each slot, in both directions.
pub(super) struct Steps<'a> {
    space: &'a Space<'a>,
    arcs_from: Lists<ArcId, Node>,
    summaries: Summaries<'a>,
    width: usize,
}

impl<'a> Steps<'a> {
    pub(super) fn new(space: &'a Space<'a>) -> Self {
        let arcs =
            space.set.graph.arcs.iter().zip((0..).map(ArcId)).map(|(arc, id)| (arc.from, id));
        let arcs_from = Lists::new(space.node_count(), arcs);
        let width = space.tuning.quick_width;
        Steps { space, arcs_from, summaries: Summaries::new(space, width), width }
    }

    /// Has the summaries keep more runs from now on, unless they keep too many already.
    pub(super) fn widen(&mut self) -> bool {
        let can_widen = self.width < WIDEST;
        if can_widen {
            self.width = wider(self.width);
            self.summaries = Summaries::new(self.space, self.width);
        }
        can_widen
    }

    /// Whether the search leaves the procedure of `slot` there, for each of its callers.
    fn leaves(&self, direction: Direction, slot: Slot) -> bool {
        let (space, node) = (self.space, slot.node());
        match direction {
            Direction::Backward => !slot.in_callee() && space.is_entry(node),
            Direction::Forward => {
                slot.in_callee() && space.set.graph.proc(space.proc_of(node)).exit == Some(node)
            }
        }
    }

    /// How many ways lead on from `slot`, and at least one.
    pub(super) fn fan(&self, direction: Direction, slot: Slot) -> usize {
        let (space, node) = (self.space, slot.node());
        let calls = self.leaves(direction, slot).then(|| space.calls_of(space.proc_of(node)).len());
        let arcs = match direction {
            Direction::Backward => space.arcs_into(node).len(),
            Direction::Forward => self.arcs_from[node].len(),
        };
        (arcs + calls.unwrap_or(0)).max(1)
    }

    /// Takes every step from `fact`, and goes into the callees that it `enters`. Says whether it
    /// knew all the runs of those that it went over. Other searches hold `held` bytes.
    pub(super) fn expand(
        &mut self,
        side: &mut Side,
        fact: FactId,
        enters: impl Fn(ProcId) -> bool,
        held: usize,
        meter: &mut Meter,
    ) -> Limited<bool> {
        let (space, slot, younger) = (self.space, side.slot(fact), side.table.fact(fact).younger);
        let (node, is_forward) = (slot.node(), side.direction == Direction::Forward);
        if self.leaves(side.direction, slot) {
            for (_, call) in space.calls_of(space.proc_of(node)) {
                if is_forward {
                    side.add(Slot::new(call.to, true), younger);
                }
                side.add(Slot::new(if is_forward { call.to } else { call.from }, false), younger);
            }
        }
        let mut is_complete = true;
        let mut step = |arc: &Arc, end: Node| {
            let next = slot.moved_to(end);
            let Label::Call(callee) = arc.label else {
                let younger = match arc.label {
                    Label::Touch(site) => side.table.arena.with(younger, space.block(site)),
                    _ => younger,
                };
                return Ok((younger.len() < space.ways).then(|| side.add(next, younger)));
            };
            let exit = space.set.graph.proc(callee).exit;
            let inside = match is_forward {
                true => (!slot.in_callee()).then(|| Slot::new(space.entry(callee), false)),
                false => exit.map(|exit| Slot::new(exit, true)),
            };
            inside.filter(|_| enters(callee)).into_iter().for_each(|it| side.add(it, younger));
            if exit.is_some() {
                let summaries = &mut self.summaries;
                summaries.require(callee, held + side.table.bytes(), meter)?;
                is_complete &= summaries.is_complete(callee);
                for (_, run) in summaries.of(callee) {
                    let all = side.table.arena.union_from(younger, &summaries.table.arena, run);
                    if all.len() < space.ways {
                        side.add(next, all);
                    }
                }
            }
            Ok(None)
        };
        if is_forward {
            let mut arcs = self.arcs_from[node].iter().map(|&id| space.arc(id));
            arcs.try_for_each(|arc| step(arc, arc.to).map(drop))?;
        } else {
            space.arcs_into(node).try_for_each(|(_, arc)| step(arc, arc.from).map(drop))?;
        }
        side.last_steps = side.table.take_steps() + self.fan(side.direction, slot);
        meter.spend(side.last_steps, held + side.table.bytes() + self.summaries.bytes())?;
        Ok(is_complete)
    }
}
