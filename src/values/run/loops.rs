//! Finds a state that holds at the head of a loop in every round, and a bound on the rounds.
//!
//! Both are guessed, and then proved by one pass over the body, by induction on the round: if the
//! guess holds for round `k` and `k` is at most `n`, then it holds for `k + 1`, which is at most `n`.
//! The first pass is round 0 alone, and suggests the steps. The second is rounds 0 and 1, and suggests
//! `n`. Only then do addresses get their whole range, so that a store into an array never seems to hit
//! the counter. A loop that is entered again starts from its last guess, so nests do not multiply passes.

use super::log::{Event, Repetition};
use super::shapes::Guess;
use super::trips::Trips;
use super::{Pass, Pending, Run};
use crate::machine::isa::ir::Reg;
use crate::values::algebra::{VAGUE_SPAN, Value};
use crate::values::code::{Code, CycleId};
use crate::values::numbers::Range;
use crate::values::proofs::{Doubt, Source};
use crate::values::state::{Cell, Cells, State};

/// How often a guess at the bound may grow.
const MAX_RAISES: u32 = 3;
/// A loop of up to so many rounds is run round by round, if that may bound a loop within it.
const FEW_ROUNDS: u64 = 64;
/// So many budgets after calls are no longer followed, a loop gets one pass in which nothing is known.
const HASTE: u64 = 3;

/// What the last entry of a loop has found.
#[derive(Default)]
pub(super) struct Habit {
    guess: Guess,
    /// The last guess at its bound. None stands for round 0 alone, and `Some(None)` for no bound.
    most: Option<Option<u64>>,
    /// Whether running it round by round has worked, if that was tried.
    unrolls: Option<bool>,
}

/// One pass under a guess.
struct Attempt {
    head: Box<State>,
    pass: Pass,
    counter: Value,
    trips: Trips,
    /// Whether a path has ended in it.
    has_ended: bool,
}

impl Run<'_, '_> {
    /// Runs a loop from the states that enter it, and gives those that leave it.
    pub(super) fn enter_loop(&mut self, code: &Code, id: CycleId, mut entries: Pending) -> Pending {
        let head = code.loops[id].blocks.start;
        let first = entries.remove(&head);
        // Paths that enter elsewhere first get to the head.
        let Pass { back, mut exits } = self.pass(code, Some(id), entries);
        if let Some(entry) = self.join_all(first.into_iter().chain(back), code.live_at(head)) {
            let (time, probes) = (self.algebra.now(), self.probes.len());
            let key = (self.frame().chain, id, self.unrolling > 0);
            let mut habit = self.habits.remove(&key).unwrap_or_default();
            for (to, mut state) in self.repeat(code, id, entry, &mut habit) {
                state.tidy(time, &mut self.algebra);
                self.arrive(code, &mut exits, to, state);
            }
            self.habits.insert(key, habit);
            if code.loops[id].parent.is_none() {
                self.probes.truncate(probes);
            }
        }
        exits
    }

    fn repeat(
        &mut self,
        code: &Code,
        id: CycleId,
        mut entry: Box<State>,
        habit: &mut Habit,
    ) -> Pending {
        let (own, start, probes) = (&code.loops[id], self.log.len(), self.probes.len());
        let live = code.live_at(own.blocks.start);
        Reg::each(live).for_each(|reg| _ = self.read(&mut entry, reg.into()));
        if habit.unrolls == Some(true)
            && let Some(exits) = self.try_unrolling(code, id, &entry, habit, false)
        {
            return exits;
        }
        entry.predicate.take_if(|it| live >> it.register.0 & 1 == 0);
        habit.guess.renew();
        habit.guess.give_up(own.written & !live);
        let (mut most, mut may_lower, mut raises) = (habit.most.unwrap_or(Some(0)), true, 0);
        let is_hasty = self.work > self.reserve() + HASTE * self.budget + self.world.size
            || self.world.is_stopped();
        if is_hasty {
            let convention = self.world.image.convention;
            habit.guess.give_up(
                !self.anchors(&entry) & !convention.global_pointer.map_or(0, |it| 1 << it.0.0),
            );
            (entry.stack, entry.variables, entry.changed, most) =
                (Cells::default(), Cells::default(), None, None);
        }
        loop {
            self.log.truncate(start);
            self.probes.truncate(probes);
            let attempt = self.attempt(code, id, &entry, &mut habit.guess, most);
            let Attempt { head, pass, trips, .. } = &attempt;
            let proved = if pass.back.is_empty() { Some(0) } else { trips.proved };
            let proved =
                proved.zip(most).and_then(|(proved, most)| (proved <= most).then_some(proved));
            // A guess that is too high makes ranges wider than they are.
            let lower = proved
                .or(trips.guess)
                .filter(|&it| may_lower && most.is_some_and(|most| it < most && most > 1));
            if lower.is_some() && self.has_time() {
                (most, may_lower) = (lower, false);
                continue;
            }
            let mut is_wrong = most == Some(0) && self.name_variables(&mut entry, &pass.back);
            for back in pass.back.iter().filter(|_| !is_wrong).collect::<Vec<_>>() {
                is_wrong |= self.weaken(&mut habit.guess, [&entry, head, back], live);
            }
            if is_wrong {
                most = most.map(|most| most.max(u64::from(!habit.guess.is_blank())));
                continue;
            }
            let max = match (proved, most) {
                (Some(max), _) => Ok(max),
                (None, None) if pass.back.is_empty() => Ok(0),
                (None, None) if is_hasty => Err(Doubt::Effort),
                (None, None) => Err(self.doubt(code, id, probes)),
                (None, Some(old)) => {
                    raises += 1;
                    most = if raises > 1 { trips.steady_guess } else { trips.guess }
                        .filter(|&guess| guess > old && raises <= MAX_RAISES);
                    self.log.truncate(start);
                    if most.is_none()
                        && let Some(exits) = self.try_unrolling(code, id, &entry, habit, false)
                    {
                        return exits;
                    }
                    continue;
                }
            };
            habit.most = Some(most);
            if max.is_ok_and(|max| (1..=FEW_ROUNDS).contains(&max))
                && habit.unrolls.is_none()
                && self.log[start + 1..].iter().any(Event::is_doubtful)
            {
                let events = self.log.split_off(start);
                if let Some(exits) = self.try_unrolling(code, id, &entry, habit, true) {
                    return exits;
                }
                self.log.extend(events);
            }
            return self.accept(code, id, start, max, attempt, &entry);
        }
    }

    /// True only if no path from `state` at its head ever leaves the loop.
    pub(super) fn never_ends(&mut self, code: &Code, id: CycleId, state: &State) -> bool {
        let (start, mut habit) =
            (self.log.len(), Habit { unrolls: Some(false), ..Habit::default() });
        let exits = self.repeat(code, id, Box::new(state.clone()), &mut habit);
        self.log.truncate(start);
        exits.is_empty()
    }

    fn try_unrolling(
        &mut self,
        code: &Code,
        id: CycleId,
        entry: &State,
        habit: &mut Habit,
        is_for_inner: bool,
    ) -> Option<Pending> {
        let may_work = habit.unrolls != Some(false) && code.loops[id].has_way_out;
        let exits = may_work.then(|| self.unroll(code, id, entry, is_for_inner)).flatten();
        habit.unrolls = Some(exits.is_some());
        exits
    }

    fn attempt(
        &mut self,
        code: &Code,
        id: CycleId,
        entry: &State,
        guess: &mut Guess,
        most: Option<u64>,
    ) -> Attempt {
        let rounds = most.map_or(self.algebra.width.all(), |most| {
            Range::between(0, most.min(self.algebra.width.mask))
        });
        let counter = self.algebra.any_of(Source::Round, rounds);
        let head = self.head(entry, guess, counter, most);
        let (first_test, ends) = (self.algebra.next_test(), self.ends);
        self.log.push(Event::End);
        self.counters.push(counter.form);
        let pass =
            self.pass(code, Some(id), Pending::from([(code.loops[id].blocks.start, head.clone())]));
        self.counters.pop();
        let has_trips = most.is_some_and(|most| most > 0) && !pass.back.is_empty();
        let trips = if has_trips {
            self.trips(counter.form, first_test, &pass.back)
        } else {
            Trips::default()
        };
        Attempt { head, pass, counter, trips, has_ended: self.ends != ends }
    }

    /// Gives `entry` a cell for each variable that the loop writes and of which something is known
    /// before. Says whether there is any.
    fn name_variables(&mut self, entry: &mut State, back: &[Box<State>]) -> bool {
        let count = entry.variables.all().len();
        let cells = back.iter().flat_map(|state| state.variables.all());
        for &Cell { at, bytes, .. } in
            cells.filter(|_| self.world.knows_first_values()).collect::<Vec<_>>()
        {
            if entry.variables.overlapping(at, at + i64::from(bytes)).is_empty() {
                let mut state = entry.clone();
                let value = self.load(&mut state, Value::number(at as u64), bytes, false);
                if self.algebra.range(value, &state.known).span
                    < VAGUE_SPAN.min((1 << (8 * bytes.min(4))) - 1)
                {
                    entry.variables.set(Cell { at, bytes, value });
                }
            }
        }
        entry.variables.all().len() > count
    }

    /// Ends the log of the `attempt`, which begins at `start`.
    fn accept(
        &mut self,
        code: &Code,
        id: CycleId,
        start: usize,
        max: Result<u64, Doubt>,
        attempt: Attempt,
        entry: &State,
    ) -> Pending {
        let (own, Attempt { pass, counter, trips, has_ended, .. }) = (&code.loops[id], attempt);
        let firsts = pass
            .exits
            .values()
            .map(|state| self.algebra.width.unsigned(self.algebra.range(counter, &state.known)).0);
        let sure = firsts.min().filter(|&first| !has_ended && max.is_ok_and(|max| max == first));
        let halts = !own.has_way_out && !own.has_effect;
        let repetition = Repetition {
            max: if halts { Ok(0) } else { max },
            sure: sure.unwrap_or(0),
            halts,
            counter: Some(counter.form),
            linear: trips.linear,
            depends_on_caller: trips.is_symbolic,
            ..self.repetition(id, entry)
        };
        self.log[start] = Event::Loop(Box::new(repetition));
        self.log.push(Event::End);
        pass.exits
    }

    /// Why the tests from the probe `first` on do not bound the loop.
    fn doubt(&self, code: &Code, id: CycleId, first: usize) -> Doubt {
        let operands = self
            .exit_probes(code, id, first)
            .flat_map(|probe| probe.operands.map(|it| (it, &probe.known)));
        let sources = operands.filter_map(|(value, known)| self.algebra.source(value, known));
        match code.loops[id].has_way_out {
            true => {
                Doubt::Unknown(sources.max_by_key(|source| source.rank()).unwrap_or(Source::Other))
            }
            false => Doubt::NoWayOut,
        }
    }
}
