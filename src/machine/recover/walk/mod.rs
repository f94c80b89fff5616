//! Follows one function, finding its code and the values in it together, to a fixpoint.
//!
//! States are kept only where jumps arrive. From each such leader, a run goes on to the next
//! transfer or leader. The last run of an instruction has the most general state, so its exits are
//! the ones that stand.

mod meet;
mod queue;
mod stamps;

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::World;
use super::body::{Body, BodyId, Exit, Remark, Summary, Then, Visit, VisitId};
use super::code::Decoded;
use super::contexts::Context;
use super::labels::OwnCode;
use super::pc_map::PcMap;
use super::unresolved::Guesses;
use crate::machine::isa::ir::{Condition, Form, Op, Pc, Predicate, Reg, Transfer};
use crate::machine::symbolic::{Effort, Executor, Origins, State};
use meet::Leader;
pub(super) use meet::Spare;
use queue::Queue;
use stamps::Stamps;

/// How many thorough attempts are made while each finds the start of more tables.
const ATTEMPTS: u8 = 6;
/// A function with more instructions that returns through its link is taken to keep to the convention.
const MAX_HELPER: usize = 512;
/// How often each instruction may be run on average before the walk goes on in laps.
const MAX_REPEATS: usize = 64;
/// From how many targets on a jump asks for all the functions that it needs at once.
const MANY_TARGETS: usize = 64;

/// The function at this code pointer must be followed before the walk can go on.
pub(super) struct Needs(pub(super) u64);

/// One of the two ways out of an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Source {
    pub(super) visit: VisitId,
    pub(super) is_taken: bool,
}

/// What the walk keeps about a visit.
struct Progress {
    context: Context,
    /// The first way to it that was found.
    source: Option<Source>,
    /// The leader whose run holds it.
    leader: VisitId,
    /// The visit that it runs on into, once that is known.
    next: Option<VisitId>,
    /// Its state, if it is a leader itself.
    own: Option<Box<Leader>>,
    is_queued: bool,
}

pub(super) struct Walk<'a> {
    pub(super) entry: u64,
    pub(super) executor: Executor<'a>,
    pub(super) visits: Vec<Visit>,
    pub(super) summary: Summary,
    progress: Vec<Progress>,
    numbers: PcMap,
    /// The world's, for as long as this walk advances.
    spare: Spare,
    /// Where the states of paths that meet are merged.
    joined: State,
    stamps: Option<Box<Stamps>>,
    /// The number of earlier attempts. All but the first are thorough: paths that meet can start afresh.
    attempt: u8,
    /// How many addresses of data the earlier attempts have made.
    inherited: usize,
    /// For each context but [`Context::NONE`]: its parent, where its call returns, and its depth.
    pub(super) contexts: Vec<(Context, u64, u8)>,
    pub(super) context_numbers: FxHashMap<(Context, u64), usize>,
    queue: Queue,
    /// How many instructions have been run.
    runs: usize,
    /// The functions that must be followed before it advances again, the first last.
    pub(super) wanted: Vec<u64>,
    /// The visits that are undecodable or unproven jumps, among others that were so earlier.
    doubtful: BTreeSet<VisitId>,
    /// The calls of functions that may yet turn out to return.
    pub(super) blocked: BTreeSet<(BodyId, VisitId)>,
    /// Those of the functions that the world has yet to be told of.
    pub(super) newly_blocked: Vec<BodyId>,
    /// The jumps whose targets depend on how much of the function is known, and that amount.
    pub(super) provisional: BTreeSet<VisitId>,
    /// The jumps whose offset has been seen to have a sign.
    pub(super) backward: BTreeSet<VisitId>,
    extent_seen: [usize; 3],
    /// The addresses that it has put in the link only to learn where it is.
    pub(super) anchors: BTreeSet<u64>,
    /// For the start of a function, those of its instructions, once they were needed.
    pub(super) boundaries: FxHashMap<u64, Vec<u64>>,
    /// The lazily bound words that it jumps through.
    pub(super) lazy_imports: BTreeSet<u64>,
    pub(super) frames: Frames,
    pub(super) own_code: OwnCode,
    /// Set once unresolved jumps are given guessed targets.
    pub(super) guesses: Option<Guesses>,
}

/// With what stack a function has been seen to return.
#[derive(Clone, Copy, Default)]
pub(super) struct Frames {
    /// With the one that it was entered with, for all that is known.
    pub(super) is_right: bool,
    pub(super) is_wrong: bool,
}

impl<'a> Walk<'a> {
    pub(super) fn new(entry: u64, world: &mut World<'a>) -> Self {
        let mut spare = std::mem::take(&mut world.spare);
        let walk = Walk::attempt(entry, world, 0, &mut spare);
        world.spare = spare;
        walk
    }

    fn attempt(entry: u64, world: &World<'a>, attempt: u8, spare: &mut Spare) -> Self {
        let effort = if attempt > 0 { Effort::THOROUGH } else { Effort::QUICK };
        let size = world.image.symbols.function_at(world.address(entry)).map_or(0, |own| own.size);
        let expected = (size / 3).min(1 << 14) as usize;
        let mut executor = Executor::new(world.image, world.convention, effort, expected);
        let state = State::on_entry(&mut executor.terms, world.convention, world.global_pointer);
        let mut walk = Walk {
            entry,
            executor,
            visits: Vec::with_capacity(expected),
            summary: Summary::default(),
            progress: Vec::with_capacity(expected),
            numbers: PcMap::default(),
            spare: Spare::default(),
            joined: State::default(),
            stamps: None,
            attempt,
            inherited: 0,
            contexts: Vec::new(),
            context_numbers: FxHashMap::default(),
            queue: Queue::default(),
            runs: 0,
            wanted: Vec::new(),
            doubtful: BTreeSet::new(),
            blocked: BTreeSet::new(),
            newly_blocked: Vec::new(),
            provisional: BTreeSet::new(),
            backward: BTreeSet::new(),
            extent_seen: [0; 3],
            anchors: BTreeSet::new(),
            boundaries: FxHashMap::default(),
            lazy_imports: BTreeSet::new(),
            frames: Frames::default(),
            own_code: OwnCode::default(),
            guesses: None,
        };
        walk.visit(entry.into(), Context::NONE, None);
        walk.progress[VisitId::ENTRY].own = Some(Leader::new(&state, spare));
        walk.requeue(VisitId::ENTRY);
        walk
    }

    /// Gives up the states, so that other walks can use their memory.
    pub(super) fn release(&mut self, spare: &mut Spare) {
        spare.0.extend(self.progress.drain(..).filter_map(|progress| progress.own));
    }

    pub(super) fn into_body(self) -> Body {
        let first_guess = self.guesses.map(|guesses| guesses.first);
        let (entry, visits, summary) = (self.entry, self.visits, self.summary);
        Body { entry, visits, summary, seen: self.executor.seen, first_guess }
    }

    /// Goes on until nothing changes, or until the world's limit on work is reached.
    pub(super) fn advance(&mut self, world: &mut World<'a>) -> Result<(), Needs> {
        self.spare = std::mem::take(&mut world.spare);
        let mut states = [(); 2].map(|()| self.spare.0.pop().unwrap_or_default());
        let [state, otherwise] = &mut states;
        let outcome = self.settle([&mut state.state, &mut otherwise.state], world);
        self.spare.0.extend(states);
        world.spare = std::mem::take(&mut self.spare);
        outcome.map(|()| self.summarise())
    }

    /// Runs leaders, in the memory of the two given states.
    fn settle(
        &mut self,
        [state, otherwise]: [&mut State; 2],
        world: &mut World<'a>,
    ) -> Result<(), Needs> {
        while world.work_left > 0 {
            let Some(leader) = self.queue.pop() else {
                let (seen, terms) = (&self.executor.seen, &self.executor.terms);
                let made = seen.addresses.len() + seen.stored_code.len();
                let extent = [self.visits.len(), made, terms.joins_traced()];
                if std::mem::replace(&mut self.extent_seen, extent) == extent
                    && !self.retry(world)
                    && !self.start_guessing()
                {
                    break;
                }
                self.own_code.updates = 0;
                std::mem::take(&mut self.provisional)
                    .into_iter()
                    .for_each(|visit| self.requeue(visit));
                continue;
            };
            let before = (self.summary.is_irregular, self.frames);
            self.queue.goes_in_laps |= self.runs > MAX_REPEATS * self.visits.len();
            let progress = &mut self.progress[leader];
            progress.is_queued = false;
            state.clone_from(&progress.own.as_ref().expect("a leader has a state").state);
            let outcome = self.run(leader, state, otherwise, world);
            if self.guesses.is_some() {
                // A guessed path may well return with the wrong stack.
                (self.summary.is_irregular, self.frames) = before;
            }
            outcome.inspect_err(|_| self.requeue(leader))?;
        }
        Ok(())
    }

    fn summarise(&mut self) {
        // A helper that moves its caller's stack does so on every path. If only some do, a jump
        // was given a target too many.
        let has_table = || self.has_unproven_jump() || !self.executor.seen.tables.is_empty();
        let is_helper = self.frames.is_wrong && !(self.frames.is_right && has_table());
        self.summary.is_irregular |= is_helper;
        if self.summary.uses_link && self.visits.len() > MAX_HELPER {
            (self.summary.is_irregular, self.summary.is_thunk) = (false, false);
        }
        let exported = self.executor.seen.exported_origins;
        self.summary.saves_context |= exported.has(Origins::LINK) && exported.has(Origins::STACK);
        self.summary.arguments = self.executor.seen.arguments;
        self.summary.exported = self.executor.seen.exported;
        self.summary.export_base = self.executor.seen.export_base;
        self.summary.is_final = self.blocked.is_empty();
    }

    /// The visits whose remark is [`Remark::Labels`] or less certain, and a few more.
    pub(super) fn doubts(&self) -> impl Iterator<Item = (VisitId, Remark)> {
        self.doubtful.iter().filter_map(|&at| Some((at, self.visits[at].remark?)))
    }

    fn has_unproven_jump(&self) -> bool {
        use Remark::*;
        self.doubts().any(|(_, remark)| matches!(remark, Unresolved | Forward | Unbounded | Labels))
    }

    /// Follows a jump to each of `pointers`, until it needs a function that is not known.
    ///
    /// The jump is followed again once that is known. With many targets, doing so for each of them
    /// would take the square of their number, so all that are needed are noted.
    pub(super) fn for_each_target(
        &mut self,
        pointers: &[u64],
        mut follow: impl FnMut(&mut Self, u64) -> Result<(), Needs>,
    ) -> Result<(), Needs> {
        if pointers.len() < MANY_TARGETS {
            return pointers.iter().try_for_each(|&pointer| follow(self, pointer));
        }
        let needs = pointers.iter().filter_map(|&pointer| follow(self, pointer).err());
        self.wanted = needs.map(|Needs(pointer)| pointer).collect();
        self.wanted.reverse();
        self.wanted.pop().map_or(Ok(()), |first| Err(Needs(first)))
    }

    /// Starts a thorough attempt, if that may tell more about a jump.
    ///
    /// It knows where tables start, so that it does not read one as a part of the one before.
    fn retry(&mut self, world: &World<'a>) -> bool {
        let Some(worst) = self.doubts().map(|(_, remark)| remark).min() else {
            return false;
        };
        let is_data = |&address: &u64| world.image.code(world.address(address)).is_none();
        let data = || self.executor.seen.taken().filter(is_data);
        let is_promising = self.attempt == 0
            || self.attempt < ATTEMPTS
                && worst <= Remark::Unresolved
                && data().count() > self.inherited;
        if !is_promising || self.guesses.is_some() || !self.has_unproven_jump() {
            return false;
        }
        let (addresses, mut spare) = (data().collect(), std::mem::take(&mut self.spare));
        self.release(&mut spare);
        let mut next = Walk::attempt(self.entry, world, self.attempt + 1, &mut spare);
        (next.executor.seen.addresses, next.spare) = (addresses, spare);
        (next.summary, next.inherited) = (self.summary, next.executor.seen.addresses.len());
        *self = next;
        true
    }

    /// Has the run that holds `visit` done again.
    pub(super) fn requeue(&mut self, visit: VisitId) {
        let leader = self.progress[visit].leader;
        if !std::mem::replace(&mut self.progress[leader].is_queued, true) {
            self.queue.push(self.visits[leader].pointer, leader);
        }
    }

    /// Has the calls of `callee` followed again, now that it is known whether it returns.
    pub(super) fn unblock(&mut self, callee: BodyId) {
        let calls = (callee, VisitId(0))..=(callee, VisitId(u32::MAX));
        while let Some(&call) = self.blocked.range(calls.clone()).next() {
            self.blocked.remove(&call);
            self.requeue(call.1);
        }
    }

    /// Runs from `leader`, whose state `state` starts as, to the next transfer or leader.
    ///
    /// After a conditional instruction, `otherwise` is the state in which its condition has failed.
    fn run(
        &mut self,
        leader: VisitId,
        state: &mut State,
        otherwise: &mut State,
        world: &mut World<'a>,
    ) -> Result<(), Needs> {
        // The predicate in which the two states differ. The next instruction may test it again.
        let mut fork: Option<Predicate> = None;
        let mut at = leader;
        loop {
            world.spend(1);
            self.runs += 1;
            self.progress[at].leader = leader;
            let visit = &mut self.visits[at];
            visit.exits.clear();
            visit.remark = None;
            let ticket = world.code.decode(visit.pc());
            let Some(instruction) = world.code.get(ticket) else {
                self.remark(at, Remark::Undecodable);
                return Ok(());
            };
            (visit.size, visit.delay_slot) = (instruction.size, instruction.delay_slot);
            self.executor.begin(at.0);
            self.executor.pointer = visit.pointer;
            self.summary.changes_stack |= instruction.sets_task_stack;
            let ops = world.code.ops(instruction);

            if let Some(predicate) = fork {
                match instruction.predicate.filter(|_| ops[0].is_empty()) {
                    Some(own) if own == predicate => {}
                    Some(own) if own == predicate.negated() => std::mem::swap(state, otherwise),
                    _ => {
                        self.merge(state, otherwise, at.0 * 3 + 1);
                        fork = None;
                    }
                }
            }
            let is_conditional = instruction.condition != Condition::Always;
            self.execute(instruction, ops, state, otherwise, fork.take().is_some());
            if instruction.transfer != Transfer::Next {
                if is_conditional {
                    self.fall_through(at, instruction.next, otherwise);
                }
                return self.transfer(at, *instruction, state, world);
            }

            // A linker turns the call of a missing weak function into a no-op, even if it is final.
            if instruction.is_idle && self.is_literal(instruction.next, world) {
                self.remark(at, Remark::LastInFunction);
                return Ok(());
            }
            // A case that cannot occur may be left as mere padding.
            if instruction.is_idle
                && state.is_impossible
                && !world.is_code(instruction.next.pointer)
            {
                return Ok(());
            }
            state.forget_scratch();
            let source = Source { visit: at, is_taken: false };
            let known = self.progress[at].next;
            let next = known
                .unwrap_or_else(|| self.visit(instruction.next, self.context(at), Some(source)));
            self.progress[at].next = Some(next);
            let progress = &self.progress[next];
            let goes_on = progress.own.is_none() && progress.source == Some(source);
            if is_conditional {
                otherwise.forget_scratch();
                fork = instruction.predicate.filter(|&own| goes_on && !sets_flags(ops, own));
                if fork.is_none() {
                    self.merge(state, otherwise, at.0 * 3 + 2);
                }
            }
            self.exit(at, Exit::Go(Then::Visit(next)));
            if !goes_on {
                self.arrive(source, next, state);
                return Ok(());
            }
            at = next;
        }
    }

    /// Leaves in `state` the case where the condition holds, and in `otherwise` the other if there
    /// is one. If the two are `forked` already, that case goes on from `otherwise`.
    fn execute(
        &mut self,
        instruction: &Decoded,
        [ops, then_ops, otherwise_ops]: [&[Op]; 3],
        state: &mut State,
        otherwise: &mut State,
        forked: bool,
    ) {
        let executor = &mut self.executor;
        // A delay slot may make an address, but the link of a call is no pointer that the code takes.
        let links = matches!(instruction.transfer, Transfer::Jump { form: Form::Linking, .. });
        let takes_addresses = !links || instruction.delay_slot.is_some();
        executor.run(state, ops, !links);
        if instruction.condition != Condition::Always {
            if !forked {
                otherwise.clone_from(state);
            }
            executor.assume(otherwise, instruction.condition, false);
            executor.run(otherwise, otherwise_ops, takes_addresses);
            executor.assume(state, instruction.condition, true);
        }
        executor.run(state, then_ops, takes_addresses);
    }

    /// Makes `state` the one where it meets `other`.
    fn merge(&mut self, state: &mut State, other: &State, point: u32) {
        self.joined.set_to_join(state, other, point, self.executor.image, &mut self.executor.terms);
        std::mem::swap(state, &mut self.joined);
    }

    pub(super) fn fall_through(&mut self, at: VisitId, next: Pc, state: &mut State) {
        let next = self.flow(Source { visit: at, is_taken: false }, next, self.context(at), state);
        self.exit(at, Exit::Go(next));
    }

    #[inline]
    pub(super) fn exit(&mut self, at: VisitId, exit: Exit) {
        self.visits[at].exits.push(exit);
    }

    pub(super) fn remark(&mut self, at: VisitId, remark: Remark) {
        self.visits[at].remark = Some(remark);
        if remark <= Remark::Labels {
            self.doubtful.insert(at);
        }
    }

    /// Passes `state` on to the instruction at `pc`, and leaves it as it was.
    pub(super) fn flow(
        &mut self,
        source: Source,
        pc: Pc,
        context: Context,
        state: &mut State,
    ) -> Then {
        let scratch = Reg::SCRATCH.map(|reg| (reg, state.get(reg)));
        state.forget_scratch();
        let target = self.visit(pc, context, Some(source));
        self.arrive(source, target, state);
        scratch.into_iter().for_each(|(reg, value)| state.set(reg, value));
        Then::Visit(target)
    }

    fn visit(&mut self, pc: Pc, context: Context, source: Option<Source>) -> VisitId {
        let new = VisitId::new(self.visits.len());
        let id = VisitId(self.numbers.get_or_insert(pc, context, new.0));
        if id == new {
            self.visits.push(Visit::new(pc));
            self.progress.push(Progress {
                context,
                source,
                leader: id,
                next: None,
                own: None,
                is_queued: false,
            });
        }
        id
    }

    /// The visit of the instruction at `pointer`, if there is one in `context`.
    pub(super) fn visited(&self, pointer: u64, context: Context) -> Option<VisitId> {
        self.numbers.get(pointer.into(), context).map(VisitId)
    }

    pub(super) fn is_thorough(&self) -> bool {
        self.attempt > 0
    }

    /// Whether the function reads data at `pc`.
    pub(super) fn is_literal(&self, pc: Pc, world: &World) -> bool {
        self.executor.seen.literals.contains(&world.address(pc.pointer))
    }

    pub(super) fn context(&self, at: VisitId) -> Context {
        self.progress[at].context
    }
}

fn sets_flags([_, then, otherwise]: [&[Op]; 3], predicate: Predicate) -> bool {
    then.iter().chain(otherwise).any(|op| match *op {
        Op::Move { to, .. }
        | Op::Binary { to, .. }
        | Op::Compare { flags: to, .. }
        | Op::Clobber(to) => to == predicate.flags,
        _ => false,
    })
}
