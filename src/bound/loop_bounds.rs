//! How often each loop can repeat: from facts, else from its source, else as library arithmetic.

use super::call_graph::Statement;
use super::labels::{Label, Labels};
use super::library;
use super::names::Names;
use super::stated::{Annotation, Stated};
use super::tie::{self, Doubt, Product, Tie};
use crate::program::loops::{LoopId, Loops};
use crate::program::proofs::LoopProof;
use crate::program::reach::Reach;
use crate::program::{AccessId, FunctionId, NodeId, Program};

#[derive(Clone, Debug)]
pub(super) struct LoopBound {
    /// How often the loop goes back to its head for each entry.
    pub(super) per_entry: Result<Product, Doubt>,
    /// How often it does so in each call of its function, where that says more.
    pub(super) per_call: Option<Product>,
    /// The facts that bound its repetitions in the whole run, by their index.
    pub(super) totals: Vec<usize>,
    /// What the value analysis has found over all contexts, if it has run.
    pub(super) proof: Option<LoopProof>,
    /// The bound that was stated, if it is below what the loop is proved to do.
    pub(super) overruled: Option<Product>,
    /// How a facts file names it.
    pub(super) position: String,
    pub(super) first: Option<AccessId>,
    /// The loop statements that drive it.
    pub(super) drivers: Vec<Statement>,
    /// Whether each repetition is a further round of its one driver.
    pub(super) is_exact: bool,
    /// All facts that fit it.
    pub(super) facts: Vec<usize>,
    /// If peeling has made loops of it that facts tell apart, the first head and the bound of each,
    /// in order. The other fields then say what holds of them all.
    copies: Vec<(NodeId, LoopBound)>,
}

impl LoopBound {
    /// The lower of the bounds that are stated and proved.
    pub(super) fn least(&self) -> Option<u64> {
        self.max().into_iter().chain(self.proved()).min()
    }

    fn proved(&self) -> Option<u64> {
        self.proof.as_ref()?.max.clone().ok()
    }

    /// Whether the proof leaves nothing to what is stated for each entry.
    pub(super) fn is_proved(&self) -> bool {
        self.proved().is_some_and(|proved| Some(proved) == self.least())
    }

    /// Adds the `proof`, and takes out what is stated against it. `total` gives that of a fact.
    pub(super) fn prove(&mut self, proof: &LoopProof, total: &impl Fn(usize) -> u64) {
        self.copies.iter_mut().for_each(|copy| copy.1.prove(proof, total));
        self.proof = Some(proof.clone());
        self.totals.retain(|&fact| total(fact) >= proof.sure);
        if let Some(stated) = self.per_entry.as_mut().ok().filter(|stated| stated.max < proof.sure)
        {
            self.overruled = Some(stated.clone());
            stated.max = proof.max.clone().unwrap_or(proof.sure);
        }
        if self.overruled.is_some() || self.is_proved() && proof.per_call.is_some() {
            self.per_call = None;
        }
    }

    /// The bound that is stated.
    pub(super) fn max(&self) -> Option<u64> {
        self.per_entry.as_ref().ok().map(|product| product.max)
    }

    /// The bounds of its copies if they can differ, and else itself.
    pub(super) fn each(&self) -> impl Iterator<Item = &LoopBound> {
        self.copies.iter().map(|copy| &copy.1).chain(self.copies.is_empty().then_some(self))
    }

    /// The bound of the copy whose first head is `head`.
    pub(super) fn of_copy(&self, head: NodeId) -> &LoopBound {
        let found = self.copies.binary_search_by_key(&head, |copy| copy.0);
        found.map_or(self, |index| &self.copies[index].1)
    }

    /// What holds of all `copies`.
    fn common(copies: Vec<(NodeId, LoopBound)>) -> Self {
        let all = || copies.iter().map(|copy| &copy.1);
        let widest = all().max_by_key(|it| (it.max().is_none(), it.max()));
        let mut common = widest.expect("a loop has a copy").clone();
        common.totals.retain(|fact| all().all(|it| it.totals.contains(fact)));
        common.per_call.take_if(|_| all().any(|it| it.per_call.is_none()));
        LoopBound { copies, ..common }
    }
}

pub(super) struct LoopBounds<'l, 'g, 'a> {
    pub(super) program: &'a Program,
    pub(super) reach: &'l Reach,
    pub(super) stated: &'l Stated<'g, 'a>,
    pub(super) names: Names<'a>,
}

impl LoopBounds<'_, '_, '_> {
    /// The bound of each of the `loops` of the function `id`.
    pub(super) fn of(&self, id: FunctionId, loops: &Loops, labels: &[Labels]) -> Vec<LoopBound> {
        let ties = tie::ties(self.program, self.reach, id, loops, self.stated);
        let mut bounds: Vec<LoopBound> = Vec::new();
        // For each loop, how often the bounds for each entry let it reach its head in one call.
        let mut arrivals: Vec<u64> = Vec::new();
        for (own, tie) in loops.ids().zip(ties) {
            let (labels, under) = (&labels[own], |label| self.bound(id, loops, own, label, &tie));
            let mut bound = if labels.iter().all(|it| it.1 == labels[0].1) {
                under(labels[0].1)
            } else {
                LoopBound::common(labels.iter().map(|&(head, it)| (head, under(it))).collect())
            };
            let entries = loops.all[own].parent.map_or(1, |outer| arrivals[outer]);
            let rounds = bound.max().map_or(u64::MAX, |max| max.saturating_add(1));
            let most = entries.saturating_mul(rounds);
            bound.per_call.take_if(|per_call| per_call.max >= most - 1);
            bound.copies.iter_mut().for_each(|copy| copy.1.per_call.clone_from(&bound.per_call));
            arrivals.push(bound.per_call.as_ref().map_or(most, |per_call| per_call.max + 1));
            bounds.push(bound);
        }
        bounds
    }

    fn bound(
        &self,
        id: FunctionId,
        loops: &Loops,
        own: LoopId,
        label: Label,
        tie: &Tie,
    ) -> LoopBound {
        let program = self.program;
        let (first, position, named) = match label {
            Label::First(access) => {
                let head = &program[access];
                (Some(access), self.names.position(head), self.names.facts_at(head))
            }
            Label::Number(number) => {
                let id = format!("{}#{number}", program[id].name);
                (None, format!("{id:?}"), self.names.facts_on(&id).collect())
            }
        };
        let by_line: Vec<_> = tie.drivers.iter().flat_map(|&it| self.stated.facts_on(it)).collect();
        let facts = named.iter().chain(&by_line).map(|found| found.fact).collect();
        let is_exact = tie.is_exact && !matches!(tie.per_entry, Err(Doubt::Twin(_)));
        let all = named.iter().chain(by_line.iter().filter(|_| is_exact)).copied();
        let totals = self.stated.claimed(all).totals;

        let otherwise = || {
            let by_source = tie.per_entry.clone().ok().map(|it| (it.max, it.used));
            by_source.or_else(|| {
                // The rule needs debug information.
                program.places.first()?;
                let inside = program[id].edges.iter().filter(|it| loops.holds(own, it));
                let accesses = inside.filter_map(|edge| Some(&program[edge.action.access()?]));
                Some((library::repetitions(program, accesses)?, [Annotation::Library].into()))
            })
        };
        let is_named = !named.is_empty();
        let bound =
            self.stated.claimed(named).or(otherwise, |fact| [Annotation::Fact(fact)].into());
        LoopBound {
            per_entry: bound
                .map_or_else(|| tie.per_entry.clone(), |(max, used)| Ok(Product { max, used })),
            // A fact about the loop itself takes the place of what its source says.
            per_call: tie.per_call.clone().filter(|_| !is_named),
            proof: None,
            overruled: None,
            totals,
            position,
            first,
            drivers: tie.drivers.clone(),
            is_exact,
            facts,
            copies: Vec::new(),
        }
    }
}
