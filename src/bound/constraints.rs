//! The limits of a program as constraints on the counts of its network, which may have contexts.

use std::collections::BTreeMap;

use super::limits::Limits;
use super::linear::{Constraint, Terms, Variable};
use super::loop_bounds::LoopBound;
use super::network::{Body, Network};
use super::restrictions::{Count, Relation};
use crate::load::Claim;
use crate::program::loops::LoopId;
use crate::program::{FunctionId, Program};

impl Limits<'_> {
    /// The loop that the loop `own` of a copy of a function stems from.
    fn original(&self, program: &Program, body: &Body, own: LoopId) -> (FunctionId, LoopId) {
        let function = program.original(body.id);
        let head = program.original_node(body.id, body.loops.all[own].heads[0]);
        let found = head.and_then(|head| self.loops[function.index()].around(head).next());
        (function, found.expect("a head of a copy is a head of the original"))
    }

    pub(super) fn bound_of(&self, program: &Program, body: &Body, own: LoopId) -> &LoopBound {
        let (function, own) = self.original(program, body, own);
        &self.bounds[function.index()][own]
    }

    /// `peel` iterations of each natural loop lie outside it in `network`.
    pub(super) fn constraints(&self, network: &mut Network, peel: u32) -> Vec<Constraint> {
        let unknowns: Vec<_> =
            (0..self.restrictions.unknowns).map(|_| network.variable()).collect();
        let mut constraints = self.loop_constraints(network, peel);
        constraints.extend(self.recursion_constraints(network));
        let used = self.restrictions.used.iter().map(|used| &used.0);
        constraints.extend(self.restrictions.definitions.iter().chain(used).map(|relation| {
            let Relation { terms, limit, .. } = relation;
            let terms = terms.iter().flat_map(|&(count, factor)| {
                self.variables(network, count, &unknowns).into_iter().map(move |it| (it, factor))
            });
            at_most(terms.collect(), *limit)
        }));
        constraints
    }

    fn loop_constraints(&self, network: &Network, peel: u32) -> Vec<Constraint> {
        let (mut constraints, mut totals) = (Vec::new(), BTreeMap::<_, Terms>::new());
        for body in &network.bodies {
            let mut per_call = BTreeMap::<_, Terms>::new();
            for own in 0..body.loops.all.len() {
                let bound = self.bound_of(network.program, body, own);
                let repetitions = || body.repetitions(own).map(|count| (count, 1));
                for &fact in &bound.totals {
                    totals.entry(fact).or_default().extend(repetitions());
                }
                if let Some(max) = bound.max() {
                    let peeled = if body.loops.all[own].is_natural() { peel } else { 0 };
                    let left = i128::from(max.saturating_sub(peeled.into()));
                    let entries = body.loop_entries(own).map(|count| (count, -left));
                    constraints.push(at_most(repetitions().chain(entries).collect(), 0));
                }
                if let Some(product) = &bound.per_call {
                    let calls = vec![(body.entries, -i128::from(product.max))];
                    let original = self.original(network.program, body, own);
                    per_call.entry(original).or_insert(calls).extend(repetitions());
                }
            }
            constraints.extend(per_call.into_values().map(|terms| at_most(terms, 0)));
        }
        for (fact, terms) in totals {
            if let Claim::Loop { total: Some(total), .. } = self.facts[fact].claim {
                constraints.push(at_most(terms, total.into()));
            }
        }
        constraints
    }

    fn recursion_constraints(&self, network: &Network) -> impl Iterator<Item = Constraint> {
        self.bounded_recursions().map(|(recursion, max, _)| {
            let is_member = |copy| recursion.members.contains(&network.program.original(copy));
            let entries = self.variables(network, Count::Entries(recursion.function), &[]);
            let outside = network.bodies.iter().filter(|body| !is_member(body.id));
            let calls = outside.flat_map(|body| &body.stretches).flat_map(|stretch| {
                let inward = stretch.callees().filter(|&callee| is_member(callee));
                inward.map(|_| (stretch.count, -i128::from(max)))
            });
            let limit = if is_member(network.program.entry) { max.into() } else { 0 };
            at_most(entries.into_iter().map(|count| (count, 1)).chain(calls).collect(), limit)
        })
    }

    /// The variables that add up to `count`. Repetitions that are peeled are left out.
    fn variables(&self, network: &Network, count: Count, unknowns: &[Variable]) -> Vec<Variable> {
        let program = network.program;
        let copies = |id| network.bodies.iter().filter(move |body| program.original(body.id) == id);
        match count {
            Count::Unknown(index) => vec![unknowns[index]],
            Count::Entries(id) => copies(id).map(|body| body.entries).collect(),
            Count::Repetitions(id, wanted) => {
                let loops =
                    copies(id).flat_map(|it| (0..it.loops.all.len()).map(move |own| (it, own)));
                let loops =
                    loops.filter(|&(body, own)| self.original(program, body, own).1 == wanted);
                loops.flat_map(|(body, own)| body.repetitions(own)).collect()
            }
            Count::Departures(id, node) => {
                let stretches =
                    copies(id).flat_map(|it| it.stretches.iter().map(move |own| (it.id, own)));
                let departures = stretches.flat_map(|(copy, stretch)| {
                    let edges = stretch.edges.iter();
                    let edges =
                        edges.filter(move |it| program.original_node(copy, it.from) == Some(node));
                    edges.map(|_| stretch.count)
                });
                departures.collect()
            }
        }
    }
}

pub(super) fn at_most(terms: Terms, limit: i128) -> Constraint {
    Constraint { terms, limit, defines: None }
}
