//! The list of cuts at each slot, and the order in which they are expanded.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::store::{Cut, Store};
use crate::analysis::exact::slot::Slot;
use crate::analysis::exact::space::Space;
use crate::analysis::exact::table::{FactId, Via};
use crate::analysis::flow::{LocalBlock, Node};

const NONE: FactId = FactId(u32::MAX);

/// How often a slot may send the pass back to it at once. After that it waits for the next sweep,
/// so that a large recursion is not gone over again for each change in it.
const LAPS: u8 = 1;

/// A range of [`Pass::cuts`].
#[derive(Clone, Copy, Default)]
pub(super) struct List {
    start: u32,
    len: u32,
}

impl List {
    pub(super) fn len(self) -> usize {
        self.len as usize
    }
}

/// Stands for some paths from a node, each of which touches every cut of `list`.
#[derive(Clone, Copy)]
pub(super) struct Fact {
    pub(super) list: List,
    pub(super) node: Node,
    /// Whether the paths first return from the node's procedure.
    pub(super) in_callee: bool,
    /// The first step of the list's example.
    pub(super) via: Via,
    is_queued: bool,
    /// How many earlier facts its slot has had.
    laps: u8,
}

fn slot(node: Node, in_callee: bool) -> usize {
    Slot::new(node, in_callee).index()
}

pub(super) struct Pass<'a> {
    space: &'a Space<'a>,
    /// Paths with so many cuts are of no interest.
    limit: usize,
    facts: Vec<Fact>,
    cuts: Vec<Cut>,
    /// The latest fact of each slot. It stands for the paths of all earlier ones.
    latest: Vec<FactId>,
    /// Each entry is a turn, and a fact in the low half. So paths meet before they go on.
    queue: BinaryHeap<Reverse<u64>>,
    /// The turn of the fact that was taken last, and the entries that wait for the next sweep.
    turn: u32,
    next_sweep: Vec<Reverse<u64>>,
}

impl<'a> Pass<'a> {
    pub(super) fn new(space: &'a Space<'a>) -> Self {
        let latest = vec![NONE; Slot::count(space.node_count())];
        let (facts, cuts, queue, next_sweep) = Default::default();
        Pass { space, limit: space.ways, facts, cuts, latest, queue, turn: 0, next_sweep }
    }

    /// Empties the pass, in time proportional to what it held.
    pub(super) fn reset(&mut self, limit: usize) {
        for fact in self.facts.drain(..) {
            self.latest[slot(fact.node, fact.in_callee)] = NONE;
        }
        self.cuts.clear();
        self.queue.clear();
        self.next_sweep.clear();
        self.limit = limit;
    }

    /// Takes the facts of `nodes` off them.
    pub(super) fn forget(&mut self, nodes: &Range<Node>) {
        self.latest[slot(nodes.start, false)..slot(nodes.end, false)].fill(NONE);
    }

    pub(super) fn bytes(&self) -> usize {
        self.facts.len() * (size_of::<Fact>() + size_of::<u64>()) + size_of_val(&self.cuts[..])
    }

    pub(super) fn fact(&self, id: FactId) -> Fact {
        self.facts[id]
    }

    pub(super) fn cuts(&self, list: List) -> &[Cut] {
        &self.cuts[list.start as usize..][..list.len()]
    }

    /// The fact that stands for all paths from `node` that do not return from its procedure.
    pub(super) fn at(&self, node: Node) -> Option<FactId> {
        Some(self.latest[slot(node, false)]).filter(|&id| id != NONE)
    }

    /// The list that `store` has just made if it `is_new`, and else `list`.
    pub(super) fn keep(&mut self, store: &Store, is_new: bool, list: List) -> List {
        if !is_new {
            return list;
        }
        let start = self.cuts.len() as u32;
        self.cuts.extend_from_slice(&store.result);
        List { start, len: store.result.len() as u32 }
    }

    /// The list for the paths of `list`, with an access to `block` before them.
    pub(super) fn with(&mut self, store: &Store, list: List, block: LocalBlock) -> List {
        let (old, mut start) = (list.start as usize, self.cuts.len());
        let found = store.find(self.cuts(list), block);
        match found {
            Some((_, true)) => return list,
            None if old + list.len() == start => start = old,
            _ => self.cuts.extend_from_within(old..old + list.len()),
        }
        match found {
            Some((at, _)) => self.cuts[start + at] = block.0,
            None => self.cuts.push(block.0),
        }
        List { start: start as u32, len: (self.cuts.len() - start) as u32 }
    }

    /// Has the fact of a slot stand for the paths of `list` too. The shorter list gives the example.
    pub(super) fn insert(
        &mut self,
        store: &mut Store,
        (node, in_callee): (Node, bool),
        list: List,
        via: Via,
    ) {
        if list.len() >= self.limit {
            return;
        }
        let (space, slot) = (self.space, slot(node, in_callee));
        let mut new = Fact { list, node, in_callee, via, is_queued: true, laps: 0 };
        if let Some(&old) = self.facts.get(self.latest[slot].index()) {
            let is_old_best = old.list.len <= list.len;
            let (best, other) = if is_old_best { (old, new) } else { (new, old) };
            let is_ahead = |block| space.is_ahead(block, node);
            let is_new = store.merge(self.cuts(best.list), self.cuts(other.list), is_ahead);
            if is_old_best && !is_new {
                return;
            }
            let laps = old.laps.saturating_add(u8::from(!old.is_queued));
            new = Fact { list: self.keep(store, is_new, best.list), is_queued: true, laps, ..best };
            if old.is_queued {
                return self.facts[self.latest[slot]] = new;
            }
        }
        let (id, turn) = (FactId::new(self.facts.len()), space.turn(node, in_callee));
        let entry = Reverse(u64::from(turn) << 32 | u64::from(id.0));
        if new.laps > LAPS && turn < self.turn {
            self.next_sweep.push(entry);
        } else {
            self.queue.push(entry);
        }
        self.latest[slot] = id;
        self.facts.push(new);
    }

    /// The next fact to expand. It never changes after this.
    pub(super) fn pop(&mut self) -> Option<FactId> {
        if self.queue.is_empty() {
            self.queue.extend(self.next_sweep.drain(..));
        }
        let Reverse(entry) = self.queue.pop()?;
        let id = FactId(entry as u32);
        self.turn = (entry >> 32) as u32;
        self.facts[id].is_queued = false;
        Some(id)
    }

    /// Like [`Pass::at`], if that fact has been expanded.
    pub(super) fn settled_at(&self, node: Node) -> Option<FactId> {
        self.at(node).filter(|&id| !self.fact(id).is_queued)
    }
}
