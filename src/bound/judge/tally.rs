//! Counts the repetitions and calls of one path, and compares them with their limits.

use rustc_hash::FxHashMap;

use super::Excess;
use super::steps::{Frame, Step};
use crate::bound::limits::Limits;
use crate::bound::restrictions::Count;
use crate::bound::stated::Annotation;
use crate::facts::Claim;
use crate::program::loops::LoopId;
use crate::program::proofs::ActivationId;
use crate::program::{Action, FunctionId, NodeId};

/// A path up to some fetch.
#[derive(Clone, Default)]
pub(super) struct Tally {
    stack: Vec<Frame>,
    /// For each caller, the node of its call.
    calls: Vec<NodeId>,
    /// For each frame, what the value analysis has proved of it.
    activations: Vec<Option<ActivationId>>,
    /// The repetitions in the whole run of each loop for which it has proved a total.
    proved: FxHashMap<(ActivationId, LoopId), u64>,
    /// For each loop of each frame, its repetitions since its entry and since the call.
    rounds: Vec<[u64; 2]>,
    /// The counts of the whole run, as [`Counters`] numbers them.
    totals: Vec<u64>,
}

/// What is counted over the whole run.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Counter {
    /// For a flow restriction.
    Plain(Count),
    /// The repetitions of the loops that this fact gives a total.
    Total(usize),
    /// The runs of a function since its recursion was last called from outside.
    Recursion(FunctionId),
}

pub(super) struct Counters<'a> {
    limits: &'a Limits<'a>,
    numbers: FxHashMap<Counter, usize>,
}

impl Tally {
    pub(super) fn stack(&self) -> &[Frame] {
        &self.stack
    }

    /// If `other` stands at the same place, takes the lower of each count, and so stands for both.
    pub(super) fn absorb(&mut self, other: &Tally) -> bool {
        if self.stack != other.stack || self.activations != other.activations {
            return false;
        }
        let own = self.rounds.iter_mut().flatten().chain(&mut self.totals);
        let theirs = other.rounds.iter().flatten().chain(&other.totals);
        own.zip(theirs).for_each(|(own, theirs)| *own = (*own).min(*theirs));
        self.proved
            .iter_mut()
            .for_each(|(key, own)| *own = other.proved.get(key).map_or(0, |it| *it.min(own)));
        true
    }
}

impl<'a> Counters<'a> {
    pub(super) fn new(limits: &'a Limits<'a>) -> Self {
        let terms = limits.restrictions.definitions.iter().flat_map(|relation| &relation.terms);
        let totals = limits.bounds.iter().flatten().flat_map(|bound| &bound.totals);
        let all = (terms.map(|term| Counter::Plain(term.0)))
            .chain(totals.map(|&fact| Counter::Total(fact)))
            .chain(limits.bounded_recursions().map(|it| Counter::Recursion(it.0.function)));
        let mut numbers = FxHashMap::default();
        for counter in all {
            let next = numbers.len();
            numbers.entry(counter).or_insert(next);
        }
        Counters { limits, numbers }
    }

    /// The path that has just entered the program.
    pub(super) fn start(&self) -> Result<Tally, Excess> {
        let mut path = Tally { totals: vec![0; self.numbers.len()], ..Tally::default() };
        let program = self.limits.program;
        self.enter(
            &mut path,
            program.entry,
            program.proofs.as_ref().and_then(|proofs| proofs.entry),
        )
        .map(|()| path)
    }

    pub(super) fn total(&self, path: &Tally, count: Count) -> u64 {
        path.totals[self.numbers[&Counter::Plain(count)]]
    }

    /// Adds one to `counter`, if it is kept, and returns it.
    fn count(&self, path: &mut Tally, counter: Counter) -> u64 {
        self.numbers.get(&counter).map_or(0, |&number| {
            path.totals[number] += 1;
            path.totals[number]
        })
    }

    pub(super) fn take(&self, path: &mut Tally, step: Step<'_>) -> Result<(), Excess> {
        let top = path.stack.len() - 1;
        let function = path.stack[top].0;
        let Step::Take(edge) = step else {
            path.stack.pop();
            path.activations.pop();
            path.rounds.truncate(path.rounds.len() - self.limits.loops[function.index()].all.len());
            let from = path.calls.pop().expect("the entry does not return before a fetch");
            return self.arrive(path, from);
        };
        self.count(path, Counter::Plain(Count::Departures(function, edge.from)));
        let (program, activation) = (self.limits.program, path.activations[top]);
        let proved = program.proofs.as_deref().zip(program.way(function, edge));
        if proved
            .zip(activation)
            .is_some_and(|((proofs, way), own)| proofs.activations[own].rules_out(way))
        {
            let last = program[function]
                .edges
                .iter()
                .find(|it| it.to == edge.from)
                .and_then(|it| it.action.access());
            let place =
                last.map_or(String::new(), |access| format!(" at {}", program.whereabouts(access)));
            let message = format!(
                "the run takes a way{place} in {} that the value analysis rules out",
                program.routine_name(function)
            );
            return Err(Excess { kind: "dead-branch", message });
        }
        path.stack[top].1 = edge.to;
        let Action::Call(callee) = edge.action else { return self.arrive(path, edge.from) };
        path.calls.push(edge.from);
        for (recursion, ..) in self.limits.bounded_recursions() {
            if recursion.members.contains(&callee) && !recursion.members.contains(&function) {
                path.totals[self.numbers[&Counter::Recursion(recursion.function)]] = 0;
            }
        }
        self.enter(path, callee, proved.and_then(|(proofs, way)| proofs.callee(activation, way)))
    }

    fn enter(
        &self,
        path: &mut Tally,
        function: FunctionId,
        activation: Option<ActivationId>,
    ) -> Result<(), Excess> {
        let limits = self.limits;
        path.activations.push(activation);
        path.stack.push((function, limits.program[function].entry));
        path.rounds.resize(path.rounds.len() + limits.loops[function.index()].all.len(), [0; 2]);
        self.count(path, Counter::Plain(Count::Entries(function)));
        let runs = self.count(path, Counter::Recursion(function));
        let mut recursions = limits.bounded_recursions();
        let exceeded = recursions.find(|&(it, max, _)| runs > max && it.function == function);
        exceeded.map_or(Ok(()), |(_, max, origin)| {
            let (name, origin) = (&limits.program[function].name, limits.origin(origin));
            let message = format!(
                "`{name}` runs more than {max} times for one call from outside, against {origin}"
            );
            Err(Excess { kind: "recursion-bound", message })
        })
    }

    /// The innermost frame has come from the node `from` to where it stands.
    fn arrive(&self, path: &mut Tally, from: NodeId) -> Result<(), Excess> {
        let (function, node) = path.stack[path.stack.len() - 1];
        let loops = &self.limits.loops[function.index()];
        let own = loops.around(node).next().filter(|&it| loops.all[it].heads.contains(&node));
        let Some(own) = own else { return Ok(()) };
        let index = path.rounds.len() - loops.all.len() + own.index();
        if !loops.contains(own, from) {
            path.rounds[index][0] = 0;
            return Ok(());
        }
        self.count(path, Counter::Plain(Count::Repetitions(function, own)));
        path.rounds[index] = path.rounds[index].map(|rounds| rounds + 1);
        let bound = &self.limits.bounds[function.index()][own];
        let products = [
            (bound.overruled.as_ref().or(bound.per_entry.as_ref().ok()), "entry"),
            (bound.per_call.as_ref(), "call"),
        ];
        for ((product, unit), rounds) in products.into_iter().zip(path.rounds[index]) {
            if let Some(product) = product.filter(|product| rounds > product.max) {
                let (scope, origin) =
                    (format!("for one {unit}"), self.limits.origins(&product.used));
                return Err(self.excess(function, own, product.max, &scope, &origin));
            }
        }
        for &fact in &bound.totals {
            if let Claim::Loop { total: Some(total), .. } = self.limits.facts[fact].claim
                && self.count(path, Counter::Total(fact)) > total
            {
                let origin = self.limits.origin(Annotation::Fact(fact));
                return Err(self.excess(function, own, total, "in all", &origin));
            }
        }
        self.hold_to_proof(path, own, path.rounds[index])
    }

    /// The loop `own` of the innermost frame has made so many `rounds` since its entry and since the call.
    fn hold_to_proof(&self, path: &mut Tally, own: LoopId, rounds: [u64; 2]) -> Result<(), Excess> {
        let proved =
            self.limits.program.proofs.as_ref().zip(path.activations[path.activations.len() - 1]);
        let Some((activation, id)) = proved.map(|(proofs, id)| (&proofs.activations[id], id))
        else {
            return Ok(());
        };
        let (proof, in_all) = (&activation.loops[own], path.proved.entry((id, own)).or_default());
        *in_all += 1;
        let limits = [
            (proof.max.clone().ok(), rounds[0], "for one entry"),
            (proof.per_call.map(|it| it.1), rounds[1], "for one call"),
            (proof.per_run.map(|it| it.1), *in_all, "in all"),
        ];
        let exceeded = limits
            .into_iter()
            .find_map(|(max, count, scope)| Some((max.filter(|&max| count > max)?, scope)));
        exceeded.filter(|_| !proof.halts).map_or(Ok(()), |(max, scope)| {
            Err(self.excess(
                activation.function,
                own,
                max,
                scope,
                &self.limits.origin(Annotation::Proof),
            ))
        })
    }

    fn excess(
        &self,
        function: FunctionId,
        own: LoopId,
        max: u64,
        scope: &str,
        origin: &str,
    ) -> Excess {
        let (program, bound) = (self.limits.program, &self.limits.bounds[function.index()][own]);
        let place = bound.first.map_or(bound.position.clone(), |first| {
            format!("at {} in {}", program.whereabouts(first), program[program[first].routine].name)
        });
        let message =
            format!("the loop {place} repeats more than {max} times {scope}, against {origin}");
        Excess { kind: "loop-bound", message }
    }
}
