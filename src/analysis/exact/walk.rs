//! Can an access miss? One depth-first walk backwards, which settles most such questions.
//!
//! The walk passes each node once, and keeps no younger sets. It counts the blocks of the path that
//! it is on, and of the loops that it has found along that path, since a run can go round those.
//! They are the blocks on the stack of Tarjan's algorithm. It goes through a procedure at the first
//! call that it meets, and over any later call without counting.

use std::cell::OnceCell;
use std::ops::Range;

use super::Answer;
use super::miss::{Eviction, Goal};
use super::recurrence::Recurrence;
use super::slot::Slot;
use super::space::{Focus, Question, Space};
use crate::analysis::flow::{Arc, Label, LocalBlock, Node, ProcId};

/// What a walk looks for.
#[derive(Clone, Copy)]
pub(super) enum Wanted<'a> {
    /// A miss of this kind, which is not [`Goal::Cold`].
    Miss(Goal<'a>),
    /// An earlier access to the focus block.
    Load,
}

const UNSEEN: u32 = 0;
/// The mark of a slot that the walk is done with.
const DONE: u32 = u32::MAX;
/// The same, if a path leads to it from an access to the focus block.
const LOADED: u32 = u32::MAX - 1;

/// A slot on the path.
struct Frame {
    slot: Slot,
    /// How many of the ways to it have been tried.
    tried: u32,
    /// The lowest mark that those lead to.
    low: u32,
    /// How many blocks were counted before the step to it.
    counted: u32,
    is_loaded: bool,
}

/// What the walk knows of a procedure's runs that avoid the focus block.
#[derive(Clone, Default)]
struct Callee {
    /// The call by which the walk went in, as the slot before it.
    first: Option<Slot>,
    /// The slots before the other calls, until a run is found.
    waiting: Vec<Slot>,
    has_run: bool,
    /// Whether a path leads from an access to the focus block to its exit.
    loads: bool,
}

pub(super) struct Walk<'a> {
    space: &'a Space<'a>,
    /// The sites that count, and what each call comes to if that may be less than a call.
    sites: Range<usize>,
    calls: Vec<Label>,
    /// For each node, the position of the arc into it that is tried first, if not the first.
    leads: &'a [u32],
    /// For each slot on the stack, its position from 1 on.
    marks: Vec<u32>,
    seen: Vec<Slot>,
    stack: Vec<Slot>,
    path: Vec<Frame>,
    /// Where the walk goes on, with nothing counted, once its path is empty.
    roots: Vec<Slot>,
    callees: Vec<Callee>,
    entered: Vec<ProcId>,
    tally: Tally,
    recurrence: OnceCell<Recurrence<'a>>,
}

/// The blocks that one path can touch, and those that any does.
struct Tally {
    /// The last entry of `is_counted` stands for unknown code.
    counted: Vec<LocalBlock>,
    is_counted: Vec<bool>,
    met: Vec<LocalBlock>,
    is_met: Vec<bool>,
}

impl Tally {
    fn unknown(&self) -> LocalBlock {
        LocalBlock::new(self.is_counted.len() - 1)
    }

    fn add(&mut self, block: LocalBlock) {
        if !std::mem::replace(&mut self.is_counted[block], true) {
            self.counted.push(block);
            if !std::mem::replace(&mut self.is_met[block], true) {
                self.met.push(block);
            }
        }
    }

    fn truncate(&mut self, len: u32) {
        self.counted.drain(len as usize..).for_each(|it| self.is_counted[it] = false);
    }

    fn evicts(&self, ways: usize) -> bool {
        self.counted.len() >= ways || self.is_counted[self.unknown()]
    }
}

/// What the next way to a slot is.
enum Way {
    /// There is none left.
    End,
    /// It is not for now.
    Blocked,
    /// An access to the focus block.
    Load,
    From(Slot, Option<LocalBlock>),
}

impl<'a> Walk<'a> {
    pub(super) fn new(space: &'a Space<'a>) -> Self {
        let flags = vec![false; space.set.block_count() + 1];
        let (counted, met, seen, stack, path, roots, entered) = Default::default();
        let tally = Tally { counted, is_counted: flags.clone(), met, is_met: flags };
        let marks = vec![UNSEEN; Slot::count(space.node_count())];
        let callees = vec![Callee::default(); space.proc_count()];
        let (sites, calls) = (0..space.set.sites.len(), Vec::new());
        Walk {
            space,
            sites,
            calls,
            leads: &[],
            marks,
            seen,
            stack,
            path,
            roots,
            callees,
            entered,
            tally,
            recurrence: OnceCell::new(),
        }
    }

    pub(super) fn led(space: &'a Space<'a>, leads: &'a [u32]) -> Self {
        Walk { leads, ..Walk::new(space) }
    }

    /// Confines the walks over a whole program to the set with these `sites` and `calls`.
    pub(super) fn confine(&mut self, sites: Range<usize>, calls: Vec<Label>) {
        (self.sites, self.calls) = (sites, calls);
    }

    /// Whether some path to the access has what is `wanted`, if that takes no more than `steps`.
    /// It takes those that it needs off that number.
    pub(super) fn run(&mut self, wanted: Wanted, question: Question, steps: &mut usize) -> Answer {
        let (space, Question { focus, node, .. }) = (self.space, question);
        let (goal, ways) = match wanted {
            Wanted::Miss(goal) => (goal, self.space.ways),
            Wanted::Load => (Goal::Reload { within: &|_| true }, 0),
        };
        self.seen.drain(..).for_each(|slot| self.marks[slot.index()] = UNSEEN);
        self.entered.drain(..).for_each(|proc| self.callees[proc] = Callee::default());
        self.tally.met.drain(..).for_each(|block| self.tally.is_met[block] = false);
        self.tally.truncate(0);
        self.stack.clear();
        self.path.clear();
        self.roots.clear();
        self.roots.push(Slot::new(node, false));

        let is_reload = matches!(goal, Goal::Reload { .. });
        let (mut has_met_focus, mut has_evicted) = (false, false);
        loop {
            let Some(left) = steps.checked_sub(1) else { return Answer::TooNarrow };
            *steps = left;
            let counted = self.tally.counted.len() as u32;
            let way = match self.path.is_empty() {
                true => self.roots.pop().map_or(Way::End, |root| Way::From(root, None)),
                false => self.next_way(goal, focus, self.tally.evicts(ways)),
            };
            let is_loaded = match way {
                Way::End if self.path.is_empty() => break,
                Way::End => self.retreat(),
                Way::Blocked => continue,
                Way::Load => {
                    self.note_load();
                    true
                }
                Way::From(slot, block) => {
                    block.iter().for_each(|&block| self.tally.add(block));
                    if !is_reload && (self.tally.evicts(ways) || self.is_cold(slot, focus)) {
                        return Answer::Possible;
                    }
                    let mark = self.marks[slot.index()];
                    if mark == LOADED && is_reload && self.tally.evicts(ways) {
                        return Answer::Possible;
                    }
                    self.advance(slot, counted);
                    if let Wanted::Miss(Goal::Reload { within }) = wanted
                        && self.tally.evicts(ways)
                        && !std::mem::replace(&mut has_evicted, true)
                        && space
                            .arcs_near(question)
                            .any(|load| self.comes_round(node, load, within))
                    {
                        return Answer::Possible;
                    }
                    mark == LOADED
                }
            };
            if let Some(frame) = self.path.last_mut().filter(|_| is_loaded) {
                (frame.is_loaded, has_met_focus) = (true, true);
            }
            let is_loaded = self.path.last().is_some_and(|frame| frame.is_loaded);
            if is_reload && is_loaded && self.tally.evicts(ways) {
                return Answer::Possible;
            }
        }
        let too_few = self.tally.met.len() < ways && !self.tally.is_met[self.tally.unknown()];
        if too_few || !has_met_focus { Answer::Impossible } else { Answer::TooNarrow }
    }

    /// True only if a path leads from `load`, an access to the focus block, to the start of the path
    /// at hand, which ends at `node`.
    fn comes_round(&self, node: Node, load: &Arc, within: &dyn Fn(Node) -> bool) -> bool {
        let space = self.space;
        let is_near =
            space.proc_of(load.to) == space.proc_of(node) && within(load.from) && within(load.to);
        if !space.tuning.recurrence || !is_near || self.path[0].slot != Slot::new(node, false) {
            return false;
        }
        let recurrence = self.recurrence.get_or_init(|| Recurrence::new(space));
        // The path starts in the procedure of its last slot that is in no callee, or in a callee
        // that is called from there. The load returns to `back` in that procedure.
        let last = self.path.iter().rposition(|frame| !frame.slot.in_callee()).unwrap_or(0);
        let mut back = load.to;
        for frame in self.path[..last]
            .iter()
            .filter(|it| !it.slot.in_callee() && space.is_entry(it.slot.node()))
        {
            let call = space.call_of(space.proc_of(frame.slot.node()), frame.tried - 1);
            match call.filter(|_| recurrence.can_return(back)) {
                Some(call) => back = call.to,
                None => return false,
            }
        }
        let Frame { slot, tried, .. } = self.path[last];
        let call =
            (last + 1 < self.path.len()).then(|| self.arc_into(slot.node(), tried - 1)).flatten();
        recurrence.leads(back, call.map_or(slot.node(), |call| call.from), within)
    }

    /// Marks the callees that the last slot of the path is in.
    fn note_load(&mut self) {
        let mut next = self.path.last().map(|frame| frame.slot);
        while let Some(slot) = next.filter(|&slot| slot.in_callee()) {
            let callee = &mut self.callees[self.space.proc_of(slot.node())];
            next = callee.first.filter(|_| !std::mem::replace(&mut callee.loads, true));
        }
    }

    /// What evicts the block on the path that was found last, if that is no cold one.
    pub(super) fn eviction(&self) -> Eviction {
        let blocks = &self.tally.counted[..self.tally.counted.len().min(self.space.ways)];
        match blocks.contains(&self.tally.unknown()) {
            true => Eviction::UnknownCode,
            false => {
                let mut blocks = blocks.to_vec();
                blocks.sort_unstable();
                Eviction::Blocks(blocks)
            }
        }
    }

    fn is_cold(&self, slot: Slot, focus: Focus) -> bool {
        !slot.in_callee() && self.space.is_cold(slot.node(), focus)
    }

    /// Takes a step to `slot`. Before it, so many blocks were `counted`.
    fn advance(&mut self, slot: Slot, counted: u32) {
        match (self.marks[slot.index()], self.path.last_mut()) {
            (UNSEEN, _) => {
                self.stack.push(slot);
                self.seen.push(slot);
                let low = self.stack.len() as u32;
                self.marks[slot.index()] = low;
                self.path.push(Frame { slot, tried: 0, low, counted, is_loaded: false });
            }
            (mark, Some(frame)) if mark < LOADED => frame.low = frame.low.min(mark),
            _ => self.tally.truncate(counted),
        }
    }

    /// Takes the last slot off the path. Says whether the focus block leads to it.
    fn retreat(&mut self) -> bool {
        let frame = self.path.pop().expect("the path is not empty");
        if frame.low == self.marks[frame.slot.index()] {
            let mark = if frame.is_loaded { LOADED } else { DONE };
            self.stack.drain(frame.low as usize - 1..).for_each(|it| self.marks[it.index()] = mark);
            self.tally.truncate(frame.counted);
        } else if let Some(later) = self.path.last_mut() {
            later.low = later.low.min(frame.low);
        }
        frame.is_loaded
    }

    /// The arc into `node` that is tried after `index` others.
    fn arc_into(&self, node: Node, index: u32) -> Option<&'a Arc> {
        let lead = self.leads.get(node.index()).copied().unwrap_or(0);
        self.space.arc_into(node, if index == 0 { lead } else { index - u32::from(index <= lead) })
    }

    /// The next way to the last slot of the path.
    fn next_way(&mut self, goal: Goal, focus: Focus, is_evicted: bool) -> Way {
        let (space, frame) = (self.space, self.path.last_mut().expect("the path is not empty"));
        let (node, in_callee, index) = (frame.slot.node(), frame.slot.in_callee(), frame.tried);
        frame.tried += 1;
        let within = match goal {
            Goal::Reload { within } if !in_callee => Some(within),
            _ => None,
        };
        let is_allowed = |node| within.is_none_or(|within| within(node));
        if within.is_some() && index == 0 && !space.may_follow(node, focus) {
            return Way::End;
        } else if space.is_entry(node) && in_callee {
            let callee = &mut self.callees[space.proc_of(node)];
            callee.has_run = true;
            self.roots.append(&mut callee.waiting);
            return callee.first.filter(|_| index == 0).map_or(Way::End, |it| Way::From(it, None));
        } else if space.is_entry(node) {
            return match space.call_of(space.proc_of(node), index) {
                Some(call) if is_allowed(call.from) && is_allowed(call.to) => {
                    Way::From(Slot::new(call.from, false), None)
                }
                Some(_) => Way::Blocked,
                None => Way::End,
            };
        }
        let Some(arc) = self.arc_into(node, index) else { return Way::End };
        let before = Slot::new(arc.from, in_callee);
        let label = match arc.label {
            Label::Touch(site) if !self.sites.contains(&site.index()) => Label::Skip,
            Label::Call(proc) => self.calls.get(proc.index()).copied().unwrap_or(arc.label),
            label => label,
        };
        match label {
            _ if !is_allowed(arc.from) => Way::Blocked,
            Label::Skip => Way::From(before, None),
            Label::Unknown => Way::From(before, Some(self.tally.unknown())),
            Label::Touch(site) if space.block(site) == focus.block => Way::Load,
            Label::Touch(site) => Way::From(before, Some(space.block(site))),
            Label::Call(proc) => {
                let callee = &mut self.callees[proc];
                let frame = self.path.last_mut().expect("the path is not empty");
                if callee.loads && !frame.is_loaded {
                    frame.tried = index;
                    Way::Load
                } else if callee.has_run || is_evicted && !space.may_touch(proc, focus) {
                    Way::From(before, None)
                } else if callee.first.is_some() {
                    callee.waiting.push(before);
                    Way::Blocked
                } else {
                    callee.first = Some(before);
                    self.entered.push(proc);
                    Way::From(Slot::new(space.exit(proc), true), None)
                }
            }
        }
    }
}
