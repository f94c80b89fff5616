//! Can an access miss? A backward search for a path on which its block is evicted or never loaded.
//!
//! The search follows paths that avoid the focus block and keeps their maximal younger sets. A call
//! is crossed in two ways: whole, with the sets of the callee's runs that avoid the block, or into
//! the callee from its exit. The same search finds those runs on demand. A callee is only asked for
//! on a path that avoids the block up to the access, so an eviction within it counts at once.

use super::Answer;
use super::space::{ArcId, Focus, Space};
use super::table::{FactId, Table, Via};
use super::younger::Younger;
use crate::analysis::Limit;
use crate::analysis::flow::{Label, LocalBlock, Node, ProcId};
use crate::analysis::outcome::Outcome;
use crate::analysis::run::{Limited, Meter};
use crate::support::index::index_type;

/// The kind of miss that is looked for.
#[derive(Clone, Copy)]
pub(super) enum Goal<'a> {
    Any,
    /// One before the block was ever loaded.
    Cold,
    /// One after the block was loaded and then evicted, all among the nodes that `within` accepts.
    Reload {
        within: &'a dyn Fn(Node) -> bool,
    },
}

/// What makes the focus block leave the cache.
#[derive(Clone, Debug)]
pub(super) enum Eviction {
    UnknownCode,
    Blocks(Vec<LocalBlock>),
}

/// What a fact at a node says.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    /// A path leads from the node to the access.
    ToAccess,
    /// So does one that first returns from the node's procedure.
    InCallee,
    /// A path leads from the node to its procedure's exit.
    ToExit,
}

const MODES: [Mode; 3] = [Mode::ToAccess, Mode::InCallee, Mode::ToExit];

index_type!(
    /// A node, and the mode of the facts there.
    Position
);

impl Position {
    fn at(node: Node, mode: Mode) -> Self {
        Position(node.0 * 4 + mode as u32)
    }

    fn node(self) -> Node {
        Node(self.0 / 4)
    }

    fn mode(self) -> Mode {
        MODES[self.index() % 4]
    }
}

/// Why a search ends early.
enum Stop {
    /// With the first step of the path, if the goal is not just any miss.
    Found(Via),
    Limit(Limit),
}

pub(super) struct MissSearch<'a> {
    space: &'a Space<'a>,
    pub(super) table: Table<Position>,
    /// How the path that was found last begins.
    pub(super) found: Via,
    /// The first eviction on any path of the last search.
    pub(super) eviction: Option<Eviction>,
    /// The most facts that a search expands before it calls itself too narrow.
    pub(super) patience: usize,
    /// For each procedure, the facts after calls of it, each with its call.
    waiters: Vec<Vec<(FactId, ArcId)>>,
    waiter_count: usize,
    /// The procedures that have waiters.
    summarised: Vec<ProcId>,
    /// The blocks on any of the paths, as a list and as flags.
    union: Vec<LocalBlock>,
    in_union: Vec<bool>,
    has_met_focus: bool,
    /// Whether the search at hand keeps younger sets at all.
    counts: bool,
    runs: Vec<FactId>,
    /// For each procedure, whether any search has found a run of it that evicts, if that is kept.
    evicts: Option<Vec<bool>>,
}

impl<'a> MissSearch<'a> {
    pub(super) fn new(space: &'a Space<'a>) -> Self {
        MissSearch {
            space,
            table: Table::new(Outcome::Miss, space.node_count() * 4, space),
            found: Via::Start,
            eviction: None,
            patience: usize::MAX,
            waiters: vec![Vec::new(); space.proc_count()],
            waiter_count: 0,
            summarised: Vec::new(),
            union: Vec::new(),
            in_union: vec![false; space.set.block_count()],
            has_met_focus: false,
            counts: true,
            runs: Vec::new(),
            evicts: None,
        }
    }

    /// A search for reloads that tells neither paths nor evictions, and so can learn from earlier ones.
    pub(super) fn for_answers(space: &'a Space<'a>) -> Self {
        let evicts = (space.tuning.known_evictions && !space.records_paths)
            .then(|| vec![false; space.proc_count()]);
        MissSearch { evicts, ..MissSearch::new(space) }
    }

    /// Whether an access to the focus block at `node` can have a miss of the kind `goal`.
    pub(super) fn run(
        &mut self,
        goal: Goal,
        focus: Focus,
        node: Node,
        width: usize,
        meter: &mut Meter,
    ) -> Limited<Answer> {
        self.table.reset(width.max(1));
        self.counts = width > 0;
        self.summarised.drain(..).for_each(|proc| self.waiters[proc].clear());
        self.union.drain(..).for_each(|block| self.in_union[block] = false);
        (self.waiter_count, self.eviction, self.has_met_focus) = (0, None, false);

        self.table.insert(Position::at(node, Mode::ToAccess), first_set(goal), Via::Start);
        let mut patience = self.patience;
        while let Some(id) = self.table.pop() {
            match self.expand(goal, focus, id, meter).and_then(|()| self.spend(meter)) {
                Ok(()) if patience == 0 => return Ok(Answer::TooNarrow),
                Ok(()) => patience -= 1,
                Err(Stop::Found(via)) => {
                    self.found = via;
                    return Ok(Answer::Possible);
                }
                Err(Stop::Limit(limit)) => return Err(limit),
            }
        }
        // However narrow, the search has been along every arc that any path takes.
        let too_few = self.union.len() < self.space.ways && self.eviction.is_none();
        let is_hopeless = self.space.tuning.union_bound && (too_few || !self.has_met_focus);
        Ok(if is_hopeless || self.counts && self.table.losses.is_empty() {
            Answer::Impossible
        } else {
            Answer::TooNarrow
        })
    }

    fn spend(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        let bytes = self.table.bytes() + 2 * self.waiter_count * size_of::<(FactId, ArcId)>();
        meter.spend(self.table.take_steps(), bytes).map_err(Stop::Limit)
    }

    fn expand(
        &mut self,
        goal: Goal,
        focus: Focus,
        next: FactId,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let space = self.space;
        let fact = self.table.fact(next);
        let (node, mode) = (fact.key.node(), fact.key.mode());
        let is_reload = matches!(goal, Goal::Reload { .. });
        if is_reload && mode != Mode::ToExit && !space.may_follow(node, focus) {
            return Ok(());
        }
        let is_allowed = |node: Node| match goal {
            Goal::Reload { within } if mode == Mode::ToAccess => within(node),
            _ => true,
        };
        let is_cold = match goal {
            Goal::Any => space.is_cold(node, focus),
            Goal::Cold => node == space.entry(ProcId::MAIN),
            Goal::Reload { .. } => false,
        };
        if mode == Mode::ToAccess && is_cold {
            return Err(Stop::Found(Via::Same(next)));
        }
        if space.is_entry(node) {
            let proc = space.proc_of(node);
            if mode == Mode::ToAccess {
                for (arc, call) in space
                    .calls_of(proc)
                    .filter(|(_, call)| is_allowed(call.from) && is_allowed(call.to))
                {
                    self.table.insert(
                        Position::at(call.from, mode),
                        fact.younger,
                        Via::Into { arc, next },
                    );
                }
            } else if mode == Mode::ToExit {
                if let Some(evicts) = &mut self.evicts {
                    evicts[proc] |= fact.younger.is_evicted();
                }
                for index in 0..self.waiters[proc].len() {
                    self.cross(goal, self.waiters[proc][index], next, meter)?;
                }
            }
        }
        for (id, arc) in space.arcs_into(node).filter(|(_, arc)| is_allowed(arc.from)) {
            let (before, via) = (Position::at(arc.from, mode), Via::Over { arc: id, next });
            match arc.label {
                Label::Skip => self.table.insert(before, fact.younger, via),
                Label::Unknown => self.clobber(goal, before, via)?,
                Label::Call(callee) if self.is_as_unknown(callee, focus, fact.younger) => {
                    self.clobber(goal, before, via)?
                }
                Label::Touch(site) if space.block(site) == focus.block => {
                    self.has_met_focus = true;
                    if is_reload && mode != Mode::ToExit && fact.younger.is_evicted() {
                        return Err(Stop::Found(via));
                    }
                }
                Label::Touch(site) => {
                    let block = space.block(site);
                    if !std::mem::replace(&mut self.in_union[block], true) {
                        self.union.push(block);
                    }
                    let younger = if self.counts {
                        self.table.arena.with(fact.younger, block)
                    } else {
                        fact.younger
                    };
                    self.extend(goal, before, younger, via)?;
                }
                Label::Call(callee) => {
                    self.wait(goal, (next, id), callee, meter)?;
                    if mode != Mode::ToExit && (!is_reload || space.may_touch(callee, focus)) {
                        let inside = Position::at(space.exit(callee), Mode::InCallee);
                        self.table.insert(inside, fact.younger, Via::OutOf { arc: id, next });
                    }
                }
            }
        }
        Ok(())
    }

    /// Whether a call of `callee` is known to do as much for a path with `younger` as unknown code.
    fn is_as_unknown(&self, callee: ProcId, focus: Focus, younger: Younger) -> bool {
        self.evicts.as_ref().is_some_and(|evicts| younger.is_evicted() || evicts[callee])
            && !self.space.may_touch(callee, focus)
    }

    fn clobber(&mut self, goal: Goal, position: Position, via: Via) -> Result<(), Stop> {
        self.evict(goal, |_| Eviction::UnknownCode)?;
        self.table.insert(position, Younger::EVICTED, via);
        Ok(())
    }

    fn evict(
        &mut self,
        goal: Goal,
        cause: impl FnOnce(&Table<Position>) -> Eviction,
    ) -> Result<(), Stop> {
        if !matches!(goal, Goal::Cold) {
            self.eviction.get_or_insert_with(|| cause(&self.table));
        }
        if matches!(goal, Goal::Any) { Err(Stop::Found(Via::Start)) } else { Ok(()) }
    }

    fn extend(
        &mut self,
        goal: Goal,
        position: Position,
        mut younger: Younger,
        via: Via,
    ) -> Result<(), Stop> {
        if younger.len() >= self.space.ways && !younger.is_evicted() {
            self.evict(goal, |table| Eviction::Blocks(table.arena.blocks(younger).to_vec()))?;
            younger = Younger::EVICTED;
        }
        self.table.insert(position, younger, via);
        Ok(())
    }

    fn wait(
        &mut self,
        goal: Goal,
        waiter: (FactId, ArcId),
        callee: ProcId,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        if self.waiters[callee].is_empty() {
            self.summarised.push(callee);
            self.table.insert(
                Position::at(self.space.exit(callee), Mode::ToExit),
                first_set(goal),
                Via::Start,
            );
        }
        self.waiters[callee].push(waiter);
        self.waiter_count += 1;
        self.runs.clear();
        self.runs.extend(self.table.facts_at(Position::at(self.space.entry(callee), Mode::ToExit)));
        (0..self.runs.len()).try_for_each(|index| self.cross(goal, waiter, self.runs[index], meter))
    }

    /// Extends the path of a waiter backwards by one run of its callee.
    fn cross(
        &mut self,
        goal: Goal,
        (next, arc): (FactId, ArcId),
        run: FactId,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        if self.table.is_live(next) {
            let after = self.table.fact(next);
            let younger = self.table.arena.union(after.younger, self.table.fact(run).younger);
            let before = Position::at(self.space.arc(arc).from, after.key.mode());
            self.extend(goal, before, younger, Via::Across { arc, next, run })?;
        }
        self.spend(meter)
    }
}

/// Blocks do not matter to a cold miss, so its paths start with the set that stays as it is.
fn first_set(goal: Goal) -> Younger {
    if matches!(goal, Goal::Cold) { Younger::EVICTED } else { Younger::EMPTY }
}
