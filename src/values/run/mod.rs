//! Runs a function on abstract values, from its entry to its return, with all that it calls.
//!
//! Blocks run in an order in which all ways into one are known before it runs, so each runs once and no
//! symbol is ever assigned twice. A loop is one step of that order: `loops` finds a state that holds at
//! its head in every round, and gives the states in which it is left. What the paths do is written to
//! a log, from which a failed attempt at a loop is cut off again.

mod blocks;
mod calls;
mod frames;
mod loads;
mod log;
mod loops;
mod shapes;
mod stores;
mod trips;
mod unroll;

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::algebra::{Algebra, Form, Value};
use super::code::{BlockId, Code, CycleId};
use super::numbers::Range;
use super::proofs::{ActivationId, Source};
use super::state::State;
use super::summary::{Effects, Summary};
use super::world::World;
use crate::machine::recover::{BodyId, VisitId};
use blocks::Probe;
use frames::Frame;
use log::Event;
use loops::Habit;

/// States that wait for their block, or for the return.
type Pending = BTreeMap<BlockId, Box<State>>;

/// The most states that are kept apart where they go back to the head of a loop.
const MAX_BACK: usize = 4;

/// How one pass over a loop or a function ends.
#[derive(Default)]
struct Pass {
    /// The states that go back to the loop's head.
    #[expect(clippy::vec_box, reason = "states are large, and come and go in their boxes")]
    back: Vec<Box<State>>,
    exits: Pending,
}

pub(super) struct Run<'w, 'e> {
    world: &'w mut World<'e>,
    algebra: Algebra,
    /// The active calls.
    frames: Vec<Frame>,
    /// The round of each active loop that has a symbol for it.
    counters: Vec<Form>,
    /// How many active loops are being run round by round.
    unrolling: usize,
    log: Vec<Event>,
    /// The tests of the active loops' latest passes.
    probes: Vec<Probe>,
    /// The instruction that is running.
    visit: VisitId,
    /// How many paths have ended without a return.
    ends: u64,
    /// What was found when a loop was last entered, by the chain of calls and whether it was unrolling.
    habits: FxHashMap<(u64, CycleId, bool), Habit>,
    /// The recursions that are no longer followed.
    given_up: FxHashSet<BodyId>,
    /// How often each function has been followed, and for how many instructions.
    followed: FxHashMap<BodyId, (u32, u64)>,
    /// Whether a summary that is not settled has been used.
    has_open_calls: bool,
    effects: Effects,
    /// The instructions run so far. Past the `budget`, calls and rounds are no longer followed.
    work: u64,
    budget: u64,
    /// Whether it is that of the entry. Only that one may start others, for summaries.
    is_first: bool,
}

impl<'w, 'e> Run<'w, 'e> {
    /// Runs `body` as the entry, if `is_first`, and else for any caller.
    pub(super) fn summarise(
        world: &'w mut World<'e>,
        body: BodyId,
        budget: u64,
        is_first: bool,
    ) -> Option<(Summary, ActivationId)> {
        let (code, width, settings) = (world.code(body)?, world.width, world.settings);
        let stack = settings
            .stack
            .filter(|_| is_first)
            .map_or(width.all(), |at| Range::one(at & width.mask));
        let (frames, counters, log, probes, habits, given_up, effects) = Default::default();
        let algebra = Algebra::new(width, stack).with_variables(&world.variables);
        let mut run = Run {
            world,
            algebra,
            frames,
            counters,
            unrolling: 0,
            log,
            probes,
            visit: VisitId(0),
            ends: 0,
            habits,
            given_up,
            followed: FxHashMap::default(),
            has_open_calls: false,
            effects,
            work: 0,
            budget,
            is_first,
        };
        let (mut state, convention) = (State::new(), run.world.image.convention);
        state.changed = (is_first && settings.has_initial_data).then(Default::default);
        state.registers.fill_with(|| run.algebra.unknown(Source::Other));
        for (index, &reg) in (0..).zip(convention.arguments) {
            state.set(reg, run.algebra.unknown(Source::Argument(body, index)));
        }
        state.set(convention.stack_pointer, Value::STACK);
        run.world
            .executable
            .global_pointer
            .into_iter()
            .for_each(|(reg, at)| state.set(reg, Value::number(at)));
        let before = state.registers;
        let after = run.function(body, &code, state, 0, 0);
        let summary = run.summary(&before, after.as_deref());
        Some((summary, log::fold(run.world, body, &run.log)))
    }

    fn summary(&mut self, before: &[Value], after: Option<&State>) -> Summary {
        let (mut kept, mut results) = (0, Vec::new());
        for (reg, (&old, &new)) in
            (0..).zip(before.iter().zip(after.map_or(&[][..], |it| &it.registers)))
        {
            let range = after
                .filter(|_| new != Value::UNNAMED)
                .map(|it| self.algebra.range(new, &it.known));
            kept |= u64::from(old == new) << reg;
            let range = range.filter(|range| old != new && range.span < self.algebra.width.mask);
            results.extend(range.map(|range| (crate::machine::isa::ir::Reg(reg), range)));
        }
        let is_settled = !self.has_open_calls
            && !self.effects.writes_anywhere
            && self.log.iter().all(Event::is_settled);
        let effects = std::mem::take(&mut self.effects);
        Summary { returns: after.is_some(), kept, results, effects, is_settled, work: self.work }
    }

    /// Whether there is time to follow calls and rounds one by one.
    fn has_time(&self) -> bool {
        self.work < self.budget && !self.world.is_stopped()
    }

    /// Up to this much work, calls are still followed whose summary leaves a bound or a store open.
    fn reserve(&self) -> u64 {
        const SMALL: u64 = 50_000;
        if self.is_first && self.world.size <= SMALL { 4 * self.budget } else { self.budget }
    }

    /// Runs the blocks of a loop once, or else those of the function, from the `pending` ones on.
    fn pass(&mut self, code: &Code, own: Option<CycleId>, mut pending: Pending) -> Pass {
        let blocks = own.map_or(BlockId(0)..BlockId::RETURN, |id| code.loops[id].blocks.clone());
        let (mut pass, mut leaving) = (Pass::default(), Vec::new());
        while let Some((at, state)) = pending.pop_first() {
            match code.loop_within(own, at) {
                Some(inner) => {
                    let later = pending.split_off(&code.loops[inner].blocks.end);
                    let mut entries = std::mem::replace(&mut pending, later);
                    entries.insert(at, state);
                    leaving.extend(self.enter_loop(code, inner, entries));
                }
                None => self.block(code, at, state, &mut leaving),
            }
            for (to, state) in leaving.drain(..) {
                if !blocks.contains(&to) {
                    self.arrive(code, &mut pass.exits, to, state);
                } else if own.is_none() || to != blocks.start {
                    self.arrive(code, &mut pending, to, state);
                } else if let Some(last) = pass.back.get_mut(MAX_BACK - 1) {
                    self.join(last, &state, code.live_at(to));
                } else {
                    pass.back.push(state);
                }
            }
        }
        pass
    }

    fn arrive(&mut self, code: &Code, pending: &mut Pending, at: BlockId, state: Box<State>) {
        match pending.get_mut(&at) {
            Some(earlier) => self.join(earlier, &state, code.live_at(at)),
            None => drop(pending.insert(at, state)),
        }
    }

    fn join(&mut self, state: &mut State, other: &State, live: u64) {
        let anchors = self.anchors(state) | self.anchors(other);
        state.join(other, live, &mut self.algebra);
        self.expose_if_lost(state, anchors & live);
        self.work += 1;
    }

    fn join_all(
        &mut self,
        states: impl IntoIterator<Item = Box<State>>,
        live: u64,
    ) -> Option<Box<State>> {
        states.into_iter().reduce(|mut all, state| {
            self.join(&mut all, &state, live);
            all
        })
    }
}
