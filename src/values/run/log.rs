//! What the accepted passes have done, and the proofs that follow from that.
//!
//! A loop that is run under a guess stands in the log once for all its rounds, so whatever lies within
//! it counts that often. Where an inner bound depends on the outer round, as in a triangular nest, the
//! outer rounds are summed one by one.

use super::Run;
use super::trips::Linear;
use crate::machine::recover::BodyId;
use crate::values::algebra::{Form, Value};
use crate::values::code::{CycleId, EdgeId};
use crate::values::proofs::{Activation, ActivationId, Call, Doubt, ENDLESS, LoopProof, Totals};
use crate::values::state::State;
use crate::values::world::World;

/// How many rounds are summed one by one: for one count, and for all.
const SUMMED: u64 = 1 << 14;
const ALL_SUMMED: u64 = 1 << 21;

pub(super) enum Event {
    Edge(EdgeId),
    /// If it is followed, the callee's events come next, up to an [`Event::End`].
    Call {
        edge: EdgeId,
        callee: Option<BodyId>,
        is_followed: bool,
    },
    /// The events of its body come next, up to an [`Event::End`].
    Loop(Box<Repetition>),
    End,
    #[cfg(test)]
    Registers(crate::machine::recover::VisitId, Box<[Option<crate::values::proofs::Observed>]>),
}

/// One entry of a loop.
pub(super) struct Repetition {
    pub(super) id: CycleId,
    pub(super) max: Result<u64, Doubt>,
    pub(super) sure: u64,
    pub(super) halts: bool,
    /// The symbol for its round, if its events stand for all rounds.
    pub(super) counter: Option<Form>,
    pub(super) linear: Vec<Linear>,
    /// The first and the last round of each outer loop in which it can be entered.
    pub(super) outer: Vec<(Form, u64, u64)>,
    /// Whether other arguments might give it a lower bound in closed form.
    pub(super) depends_on_caller: bool,
}

impl Event {
    pub(super) fn is_doubtful(&self) -> bool {
        matches!(self, Event::Loop(repetition) if repetition.max.is_err())
    }

    /// Whether nothing that a caller knows is likely to improve on it.
    pub(super) fn is_settled(&self) -> bool {
        match self {
            Event::Loop(repetition) => repetition.max.is_ok() && !repetition.depends_on_caller,
            _ => true,
        }
    }
}

impl Run<'_, '_> {
    /// An entry of a loop of which nothing is known yet.
    pub(super) fn repetition(&self, id: CycleId, entry: &State) -> Repetition {
        let rounds = |&counter: &Form| {
            let (first, last) =
                self.algebra.width.unsigned(self.algebra.range(Value::of(counter), &entry.known));
            (counter, first, last)
        };
        let outer = self.counters.iter().map(rounds).collect();
        Repetition {
            id,
            max: Err(Doubt::Effort),
            sure: 0,
            halts: false,
            counter: None,
            linear: Vec::new(),
            outer,
            depends_on_caller: false,
        }
    }

    #[cfg(test)]
    pub(super) fn observe(&mut self, visit: crate::machine::recover::VisitId, state: &State) {
        if self.world.settings.observes {
            let registers = state.registers.iter().map(|&value| {
                let is_on_stack = self.algebra.is_on_stack(value);
                let rest = if is_on_stack { self.algebra.sub(value, Value::STACK) } else { value };
                let range = self.algebra.range(rest, &state.known);
                (range.span < self.algebra.width.mask)
                    .then_some(crate::values::proofs::Observed { range, is_on_stack })
            });
            let registers = registers.collect();
            self.log.push(Event::Registers(visit, registers));
        }
    }
}

impl Repetition {
    /// Its bound in some rounds of the outer loops.
    fn most(&self, rounds: &[(Form, u64)]) -> u64 {
        let at = |linear: &Linear| {
            let sum = linear.terms.iter().try_fold(linear.constant, |sum, &(counter, factor)| {
                let given = rounds.iter().find(|it| it.0 == counter).map(|it| (it.1, it.1));
                let (first, last) = given.or_else(|| self.rounds_of(counter))?;
                Some(sum + factor * i128::from(if factor < 0 { first } else { last }))
            });
            sum.map_or(ENDLESS, |sum| (sum.max(0) / linear.step) as u64)
        };
        self.linear.iter().map(at).max().unwrap_or(ENDLESS).min(self.max.unwrap_or(ENDLESS))
    }

    fn rounds_of(&self, counter: Form) -> Option<(u64, u64)> {
        self.outer.iter().find(|it| it.0 == counter).map(|it| (it.1, it.2))
    }

    fn depends_on(&self, counter: Form) -> bool {
        self.linear.iter().flat_map(|linear| &linear.terms).any(|term| term.0 == counter)
    }
}

/// Sums over the rounds of a nest.
struct Sum<'a> {
    /// The loop whose entries and repetitions are wanted. Without one, only the entries count.
    inner: Option<&'a Repetition>,
    rounds: Vec<(Form, u64)>,
    steps_left: u64,
}

impl Sum<'_> {
    fn over(&mut self, nest: &[&Repetition]) -> Totals {
        let Some((own, within)) = nest.split_first() else {
            return Totals {
                entries: 1,
                repetitions: self.inner.map_or(0, |it| it.most(&self.rounds)),
            };
        };
        let Some(counter) = own.counter else { return self.over(within) };
        let (first, last) = self.inner.and_then(|it| it.rounds_of(counter)).unwrap_or((0, ENDLESS));
        let most = own.most(&self.rounds);
        // The round of a loop with no bound wraps.
        let (first, last) = if most == ENDLESS { (0, ENDLESS) } else { (first, last.min(most)) };
        let count = last.saturating_add(1).saturating_sub(first);
        let is_used = within.iter().copied().chain(self.inner).any(|it| it.depends_on(counter));
        if !is_used || count > self.steps_left {
            return self.over(within).times(count);
        }
        self.steps_left -= count;
        (first..=last).fold(Totals::default(), |all, round| {
            self.rounds.push((counter, round));
            let own = self.over(within);
            self.rounds.pop();
            all.plus(own)
        })
    }
}

impl Totals {
    pub(crate) fn plus(self, other: Totals) -> Self {
        Totals {
            entries: self.entries.saturating_add(other.entries),
            repetitions: self.repetitions.saturating_add(other.repetitions),
        }
    }

    fn times(self, count: u64) -> Self {
        Totals {
            entries: self.entries.saturating_mul(count),
            repetitions: self.repetitions.saturating_mul(count),
        }
    }
}

/// One run of a function in the log.
struct Open {
    activation: ActivationId,
    /// How many loops were active when it began.
    outer: usize,
    loops: Vec<Totals>,
    calls: Vec<u64>,
}

struct Fold<'l, 'w, 'e> {
    world: &'w mut World<'e>,
    open: Vec<Open>,
    nest: Vec<&'l Repetition>,
    steps_left: u64,
}

/// Adds the activations of a run of `body` to the world, and gives the first.
pub(super) fn fold(world: &mut World, body: BodyId, log: &[Event]) -> ActivationId {
    let mut fold = Fold { world, open: Vec::new(), nest: Vec::new(), steps_left: ALL_SUMMED };
    let first = fold.activate(body);
    fold.begin(first);
    for event in log.iter().chain([&Event::End]) {
        let open = fold.open.last().expect("a function is running");
        let activation = &mut fold.world.activations[open.activation];
        match event {
            &Event::Edge(edge) => activation.is_taken[edge] = true,
            &Event::Call { edge, callee, is_followed } => fold.call(edge, callee, is_followed),
            Event::Loop(repetition) => fold.repeat(repetition),
            Event::End if fold.nest.len() > open.outer => drop(fold.nest.pop()),
            Event::End => fold.end(),
            #[cfg(test)]
            Event::Registers(visit, registers) => {
                let (known, width) = (
                    activation.registers.entry(*visit).or_insert(registers.to_vec()),
                    fold.world.width,
                );
                for (known, new) in known.iter_mut().zip(registers) {
                    let both = known.zip(*new).filter(|(a, b)| a.is_on_stack == b.is_on_stack);
                    *known = both.map(|(a, b)| crate::values::proofs::Observed {
                        range: width.join(a.range, b.range),
                        ..a
                    });
                }
            }
        }
    }
    first
}

impl<'l> Fold<'l, '_, '_> {
    fn activate(&mut self, body: BodyId) -> ActivationId {
        let code = self.world.code(body).expect("it has been run");
        self.world.activations.push(Activation {
            body,
            is_taken: vec![false; code.edges.len()],
            loops: vec![None; code.loops.len()],
            calls: Vec::new(),
            #[cfg(test)]
            registers: Default::default(),
        });
        ActivationId::new(self.world.activations.len() - 1)
    }

    fn begin(&mut self, activation: ActivationId) {
        let loops = vec![Totals::default(); self.world.activations[activation].loops.len()];
        self.open.push(Open { activation, outer: self.nest.len(), loops, calls: Vec::new() });
    }

    fn end(&mut self) {
        let open = self.open.pop().expect("a function is running");
        let activation = &mut self.world.activations[open.activation];
        for (proof, own) in activation.loops.iter_mut().zip(open.loops) {
            proof.iter_mut().for_each(|LoopProof { per_call, .. }| {
                *per_call = Totals {
                    entries: per_call.entries.max(own.entries),
                    repetitions: per_call.repetitions.max(own.repetitions),
                };
            });
        }
        activation
            .calls
            .iter_mut()
            .zip(open.calls)
            .for_each(|(call, times)| call.times = call.times.max(times));
    }

    /// The sum over the active loops from the one numbered `first` on.
    fn sum(&mut self, first: usize, inner: Option<&Repetition>) -> Totals {
        let steps = SUMMED.min(self.steps_left);
        let mut sum = Sum { inner, rounds: Vec::new(), steps_left: steps };
        let totals = sum.over(&self.nest[first..]);
        self.steps_left -= steps - sum.steps_left;
        totals
    }

    fn call(&mut self, edge: EdgeId, callee: Option<BodyId>, is_followed: bool) {
        let top = self.open.len() - 1;
        let (caller, times) =
            (self.open[top].activation, self.sum(self.open[top].outer, None).entries);
        let is_same = |call: &Call| {
            (call.edge, call.callee, call.activation.is_some()) == (edge, callee, is_followed)
        };
        let index =
            self.world.activations[caller].calls.iter().rposition(is_same).unwrap_or_else(|| {
                let activation = callee.filter(|_| is_followed).map(|callee| self.activate(callee));
                let calls = &mut self.world.activations[caller].calls;
                calls.push(Call { edge, callee, activation, times: 0 });
                calls.len() - 1
            });
        let calls = &mut self.open[top].calls;
        calls.resize(calls.len().max(index + 1), 0);
        calls[index] = calls[index].saturating_add(times);
        self.world.activations[caller].calls[index]
            .activation
            .into_iter()
            .for_each(|callee| self.begin(callee));
    }

    fn repeat(&mut self, own: &'l Repetition) {
        let top = self.open.len() - 1;
        let (per_call, per_run) =
            (self.sum(self.open[top].outer, Some(own)), self.sum(0, Some(own)));
        let open = &mut self.open[top];
        open.loops[own.id] = open.loops[own.id].plus(per_call);
        let first = LoopProof {
            max: Ok(0),
            sure: 0,
            halts: own.halts,
            per_call: Totals::default(),
            per_run: Totals::default(),
        };
        let proof = self.world.activations[open.activation].loops[own.id].get_or_insert(first);
        proof.max = proof.max.and_then(|known| own.max.map(|max| max.max(known)));
        proof.halts |= own.halts;
        (proof.sure, proof.per_run) = (proof.sure.max(own.sure), proof.per_run.plus(per_run));
        self.nest.push(own);
    }
}
