//! Follows one function, finding its code and the values in it together, to a fixpoint.
//!
//! States are kept only where jumps arrive. From each such leader, a run goes on to the next
//! transfer or leader. The last run of an instruction has the most general state, so its exits are
//! the ones that stand.

mod meet;

use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::World;
use super::body::{Body, BodyId, Exit, Remark, Summary, Then, Visit, VisitId};
use super::contexts::Context;
use super::exceptions::sets_task_stack;
use super::unresolved::Guesses;
use crate::load::elf::isa::ir::{Condition, Form, Instruction, Op, Pc, Predicate, Transfer};
use crate::load::elf::values::{Effort, Executor, Origins, State};

/// How many thorough attempts are made while each finds the start of more tables.
const ATTEMPTS: u8 = 6;
/// A function with more instructions that returns through its link is taken to keep to the convention.
const MAX_HELPER: usize = 512;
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
    /// Whether there are others.
    is_meeting: bool,
    /// The leader whose run holds it.
    leader: VisitId,
    /// The visit that it runs on into, once that is known.
    next: Option<VisitId>,
    state: Option<Box<State>>,
    growths: u8,
    fresh_starts: u8,
}

pub(super) struct Walk<'a> {
    pub(super) entry: u64,
    pub(super) executor: Executor<'a>,
    pub(super) visits: Vec<Visit>,
    pub(super) summary: Summary,
    progress: Vec<Progress>,
    numbers: FxHashMap<(Pc, Context), VisitId>,
    /// Each meeting of paths with the instructions that have brought it a state.
    arrivals: BTreeSet<(VisitId, VisitId)>,
    /// The number of earlier attempts. All but the first are thorough: paths that meet can start afresh.
    attempt: u8,
    /// How many addresses of data the earlier attempts have made.
    inherited: usize,
    /// For each context but 0: its parent, where its call returns, and its depth.
    pub(super) contexts: Vec<(Context, u64, u8)>,
    /// The leaders to run, lowest address first.
    queue: BTreeSet<(u64, VisitId)>,
    /// The calls of functions that may yet turn out to return.
    pub(super) blocked: Vec<(BodyId, VisitId)>,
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
    /// The code in which its labels can lie, and from how many visits that was worked out.
    pub(super) own_code: (usize, Vec<Range<u64>>),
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

/// Two states that differ in whether a predicate holds. The next instruction may test it again.
struct Fork {
    predicate: Predicate,
    /// The state in which it does not.
    otherwise: Box<State>,
}

impl<'a> Walk<'a> {
    pub(super) fn new(entry: u64, world: &World<'a>) -> Self {
        Walk::attempt(entry, world, 0)
    }

    fn attempt(entry: u64, world: &World<'a>, attempt: u8) -> Self {
        let effort = if attempt > 0 { Effort::THOROUGH } else { Effort::QUICK };
        let mut executor = Executor::new(world.image, world.convention, effort);
        let state = State::on_entry(&mut executor.terms, world.convention, world.global_pointer);
        let size = world.image.symbols.function_at(world.address(entry)).map_or(0, |own| own.size);
        let expected = (size / 3).min(1 << 14) as usize;
        let mut walk = Walk {
            entry,
            executor,
            visits: Vec::with_capacity(expected),
            summary: Summary::default(),
            progress: Vec::with_capacity(expected),
            numbers: FxHashMap::with_capacity_and_hasher(expected, Default::default()),
            arrivals: BTreeSet::new(),
            attempt,
            inherited: 0,
            contexts: Vec::new(),
            queue: BTreeSet::new(),
            blocked: Vec::new(),
            provisional: BTreeSet::new(),
            backward: BTreeSet::new(),
            extent_seen: [0; 3],
            anchors: BTreeSet::new(),
            boundaries: FxHashMap::default(),
            lazy_imports: BTreeSet::new(),
            frames: Frames::default(),
            own_code: (0, Vec::new()),
            guesses: None,
        };
        walk.visit(entry.into(), 0, None);
        walk.progress[0].state = Some(Box::new(state));
        walk.requeue(0);
        walk
    }

    pub(super) fn into_body(self) -> Body {
        let first_guess = self.guesses.map(|guesses| guesses.first);
        let (entry, visits, summary) = (self.entry, self.visits, self.summary);
        Body { entry, visits, summary, seen: self.executor.seen, first_guess }
    }

    /// Goes on until nothing changes, or until the world's limit on work is reached.
    pub(super) fn advance(&mut self, world: &mut World<'a>) -> Result<(), Needs> {
        while world.work_left > 0 {
            let Some((_, leader)) = self.queue.pop_first() else {
                let (seen, terms) = (&self.executor.seen, &self.executor.terms);
                let made = seen.addresses.len() + seen.stored_code.len();
                let extent = [self.visits.len(), made, terms.joins_traced()];
                if std::mem::replace(&mut self.extent_seen, extent) == extent
                    && !self.retry(world)
                    && !self.start_guessing()
                {
                    break;
                }
                std::mem::take(&mut self.provisional)
                    .into_iter()
                    .for_each(|visit| self.requeue(visit));
                continue;
            };
            let before = (self.summary.is_irregular, self.frames);
            let outcome = self.run(leader, world);
            if self.guesses.is_some() {
                // A guessed path may well return with the wrong stack.
                (self.summary.is_irregular, self.frames) = before;
            }
            outcome.inspect_err(|_| self.requeue(leader))?;
        }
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
        Ok(())
    }

    fn has_unproven_jump(&self) -> bool {
        use Remark::*;
        let mut remarks = self.visits.iter().filter_map(|visit| visit.remark);
        remarks.any(|remark| matches!(remark, Unresolved | Forward | Unbounded | Labels))
    }

    /// Starts a thorough attempt, if that may tell more about a jump.
    ///
    /// It knows where tables start, so that it does not read one as a part of the one before.
    fn retry(&mut self, world: &World<'a>) -> bool {
        let Some(worst) = self.visits.iter().filter_map(|visit| visit.remark).min() else {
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
        let mut next = Walk::attempt(self.entry, world, self.attempt + 1);
        next.executor.seen.addresses = data().collect();
        (next.summary, next.inherited) = (self.summary, next.executor.seen.addresses.len());
        *self = next;
        true
    }

    /// Has the run that holds `visit` done again.
    pub(super) fn requeue(&mut self, visit: VisitId) {
        let leader = self.progress[visit as usize].leader;
        self.queue.insert((self.visits[leader as usize].pc.pointer, leader));
    }

    fn run(&mut self, leader: VisitId, world: &mut World<'a>) -> Result<(), Needs> {
        let mut state = State::clone(
            self.progress[leader as usize].state.as_ref().expect("a leader has a state"),
        );
        let mut fork: Option<Fork> = None;
        let mut at = leader;
        loop {
            world.spend(1);
            self.progress[at as usize].leader = leader;
            let visit = &mut self.visits[at as usize];
            (visit.exits, visit.remark) = Default::default();
            let Some(instruction) = &world.decode(visit.pc) else {
                visit.remark = Some(Remark::Undecodable);
                return Ok(());
            };
            (visit.size, visit.delay_slot) = (instruction.size, instruction.delay_slot);
            self.executor.begin(at);
            self.executor.pointer = visit.pc.pointer;
            self.summary.changes_stack |= sets_task_stack(world.image, visit.pc.pointer);

            let mut otherwise = None;
            if let Some(mut fork) = fork.take() {
                match instruction.predicate.filter(|_| instruction.ops.is_empty()) {
                    Some(own) if own == fork.predicate => otherwise = Some(fork.otherwise),
                    Some(own) if own == fork.predicate.negated() => {
                        std::mem::swap(&mut state, &mut *fork.otherwise);
                        otherwise = Some(fork.otherwise);
                    }
                    _ => state = self.merge(&state, &fork.otherwise, at * 3 + 1),
                }
            }
            otherwise = self.execute(instruction, &mut state, otherwise);
            if instruction.transfer != Transfer::Next {
                if let Some(otherwise) = otherwise {
                    self.fall_through(at, instruction.next, *otherwise);
                }
                return self.transfer(at, instruction, state, world);
            }

            // A linker turns the call of a missing weak function into a no-op, even if it is final.
            if instruction.is_idle() && self.is_literal(instruction.next, world) {
                self.remark(at, Remark::LastInFunction);
                return Ok(());
            }
            // A case that cannot occur may be left as mere padding.
            if instruction.is_idle()
                && state.is_impossible
                && !world.is_code(instruction.next.pointer)
            {
                return Ok(());
            }
            state.forget_scratch();
            let source = Source { visit: at, is_taken: false };
            let known = self.progress[at as usize].next;
            let next = known
                .unwrap_or_else(|| self.visit(instruction.next, self.context(at), Some(source)));
            self.progress[at as usize].next = Some(next);
            let progress = &self.progress[next as usize];
            let goes_on = progress.state.is_none() && progress.source == Some(source);
            if let Some(mut otherwise) = otherwise {
                otherwise.forget_scratch();
                match instruction
                    .predicate
                    .filter(|&predicate| goes_on && !sets_flags(instruction, predicate))
                {
                    Some(predicate) => fork = Some(Fork { predicate, otherwise }),
                    None => state = self.merge(&state, &otherwise, at * 3 + 2),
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

    /// Leaves in `state` the case where the condition holds, and returns the other if there is one.
    fn execute(
        &mut self,
        instruction: &Instruction,
        state: &mut State,
        otherwise: Option<Box<State>>,
    ) -> Option<Box<State>> {
        let executor = &mut self.executor;
        // A delay slot may make an address, but the link of a call is no pointer that the code takes.
        let links = matches!(instruction.transfer, Transfer::Jump { form: Form::Linking, .. });
        let takes_addresses = !links || instruction.delay_slot.is_some();
        executor.run(state, &instruction.ops, !links);
        let otherwise = (instruction.condition != Condition::Always).then(|| {
            let mut otherwise = otherwise.unwrap_or_else(|| Box::new(state.clone()));
            executor.assume(&mut otherwise, instruction.condition, false);
            executor.run(&mut otherwise, &instruction.otherwise, takes_addresses);
            otherwise
        });
        executor.assume(state, instruction.condition, true);
        executor.run(state, &instruction.then, takes_addresses);
        otherwise
    }

    fn merge(&mut self, a: &State, b: &State, point: u32) -> State {
        a.join(b, point, self.executor.image, &mut self.executor.terms)
    }

    pub(super) fn fall_through(&mut self, at: VisitId, next: Pc, state: State) {
        let next = self.flow(Source { visit: at, is_taken: false }, next, self.context(at), state);
        self.exit(at, Exit::Go(next));
    }

    pub(super) fn exit(&mut self, at: VisitId, exit: Exit) {
        self.visits[at as usize].exits.push(exit);
    }

    pub(super) fn remark(&mut self, at: VisitId, remark: Remark) {
        self.visits[at as usize].remark = Some(remark);
    }

    /// Passes `state` on to the instruction at `pc`.
    pub(super) fn flow(
        &mut self,
        source: Source,
        pc: Pc,
        context: Context,
        mut state: State,
    ) -> Then {
        state.forget_scratch();
        let target = self.visit(pc, context, Some(source));
        self.arrive(source, target, state);
        Then::Visit(target)
    }

    fn visit(&mut self, pc: Pc, context: Context, source: Option<Source>) -> VisitId {
        *self.numbers.entry((pc, context)).or_insert_with(|| {
            let id = self.visits.len() as VisitId;
            self.visits.push(Visit {
                pc,
                size: 0,
                delay_slot: None,
                exits: Default::default(),
                remark: None,
            });
            self.progress.push(Progress {
                context,
                source,
                leader: id,
                next: None,
                state: None,
                is_meeting: false,
                growths: 0,
                fresh_starts: 0,
            });
            id
        })
    }

    /// The visit of the instruction at `pointer`, if there is one in `context`.
    pub(super) fn visited(&self, pointer: u64, context: Context) -> Option<VisitId> {
        self.numbers.get(&(pointer.into(), context)).copied()
    }

    pub(super) fn is_thorough(&self) -> bool {
        self.attempt > 0
    }

    /// Whether the function reads data at `pc`.
    pub(super) fn is_literal(&self, pc: Pc, world: &World) -> bool {
        self.executor.seen.literals.contains(&world.address(pc.pointer))
    }

    pub(super) fn context(&self, at: VisitId) -> Context {
        self.progress[at as usize].context
    }
}

fn sets_flags(instruction: &Instruction, predicate: Predicate) -> bool {
    instruction.then.iter().chain(&instruction.otherwise).any(|op| match *op {
        Op::Move { to, .. }
        | Op::Binary { to, .. }
        | Op::Compare { flags: to, .. }
        | Op::Clobber(to) => to == predicate.flags,
        _ => false,
    })
}
