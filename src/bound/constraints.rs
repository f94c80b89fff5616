//! The limits of a program as constraints on the counts of its network, which may have contexts.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::limits::Limits;
use super::linear::{Constraint, Terms, Variable};
use super::loop_bounds::LoopBound;
use super::network::{Body, Network};
use super::proved;
use super::restrictions::{Count, Relation};
use crate::facts::Claim;
use crate::graph::Lists;
use crate::program::loops::LoopId;
use crate::program::proofs::Activations;
use crate::program::{FunctionId, Program};

/// The bodies of a network, by the function without contexts that each stems from.
struct Copies<'n, 'a> {
    network: &'n Network<'a>,
    of: Lists<usize>,
}

impl<'a> Copies<'_, 'a> {
    fn of(&self, original: FunctionId) -> impl Iterator<Item = &Body<'a>> {
        self.of[original.0].iter().map(|&index| &self.network.bodies[index])
    }
}

impl Limits<'_> {
    /// The loop that the loop `own` of a copy of a function stems from.
    fn original(&self, program: &Program, body: &Body, own: LoopId) -> (FunctionId, LoopId) {
        let function = program.original(body.id);
        let head = program.original_node(body.id, body.loops.all[own].heads[0]);
        let found = head.and_then(|head| self.loops[function.index()].around(head).next());
        (function, found.expect("a head of a copy is a head of the original"))
    }

    pub(super) fn bound_of(&self, program: &Program, body: &Body, own: LoopId) -> &LoopBound {
        let (function, original) = self.original(program, body, own);
        self.bounds[function.index()][original].of_copy(body.loops.all[own].heads[0])
    }

    /// `peel` iterations of each natural loop lie outside it in `network`.
    pub(super) fn constraints(&self, network: &mut Network, peel: u32) -> Vec<Constraint> {
        let unknowns: Vec<_> =
            (0..self.restrictions.unknowns).map(|_| network.variable()).collect();
        let originals = network.bodies.iter().map(|body| network.program.original(body.id).0);
        let copies = Copies { network, of: Lists::new(self.loops.len(), originals.zip(0..)) };
        let mut constraints = self.loop_constraints(network, peel);
        constraints.extend(self.recursion_constraints(&copies));
        let used = self.restrictions.used.iter().map(|used| &used.0);
        constraints.extend(self.restrictions.definitions.iter().chain(used).map(|relation| {
            let Relation { terms, limit, .. } = relation;
            let terms = terms.iter().flat_map(|&(count, factor)| {
                self.variables(&copies, count, &unknowns).into_iter().map(move |it| (it, factor))
            });
            at_most(terms.collect(), *limit)
        }));
        constraints
    }

    fn loop_constraints(&self, network: &Network, peel: u32) -> Vec<Constraint> {
        let (mut constraints, mut totals) = (Vec::new(), BTreeMap::<_, Terms>::new());
        let activations = Activations::new(network.program);
        for body in &network.bodies {
            let (mut per_call, mut proofs) = (BTreeMap::<_, Terms>::new(), BTreeMap::new());
            constraints
                .extend(activations.as_ref().and_then(|it| proved::dead_stretches(it, body)));
            for own in body.loops.ids() {
                let bound = self.bound_of(network.program, body, own);
                let repetitions = || body.repetitions(own).map(|count| (count, 1));
                for &fact in &bound.totals {
                    totals.entry(fact).or_default().extend(repetitions());
                }
                let proved = activations.as_ref().and_then(|activations| {
                    let (_, original) = self.original(network.program, body, own);
                    let first = || (proved::of_loop(activations, body.id, original), Terms::new());
                    let (proof, terms) = proofs.entry(original).or_insert_with(first);
                    terms.extend(repetitions());
                    proof.max.clone().ok()
                });
                if let Some(max) = bound.max().into_iter().chain(proved).min() {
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
            constraints.extend(
                proofs
                    .into_values()
                    .filter_map(|(proof, terms)| proved::totals(body, &proof, terms)),
            );
            constraints.extend(per_call.into_values().map(|terms| at_most(terms, 0)));
        }
        for (fact, terms) in totals {
            if let Claim::Loop { total: Some(total), .. } = self.facts[fact].claim {
                constraints.push(at_most(terms, total.into()));
            }
        }
        constraints
    }

    fn recursion_constraints(&self, copies: &Copies) -> Vec<Constraint> {
        let Network { program, bodies, .. } = copies.network;
        // For each function, who calls it and how often.
        let calls = bodies.iter().flat_map(|body| body.stretches.iter().map(|it| (body.id, it)));
        let calls = calls.flat_map(|(caller, stretch)| {
            let call = (program.original(caller), stretch.count);
            stretch.callees().map(move |callee| (program.original(callee).0, call))
        });
        let calls = Lists::new(self.loops.len(), calls);
        let mut inward = BTreeMap::<_, Vec<_>>::new();
        let constraints = self.bounded_recursions().map(|(recursion, max, _)| {
            let members = &recursion.members;
            let inward = inward.entry(Rc::as_ptr(members)).or_insert_with(|| {
                let all = members.iter().flat_map(|member| &calls[member.0]);
                all.filter(|call| !members.contains(&call.0)).map(|call| call.1).collect()
            });
            let entries = copies.of(recursion.function).map(|body| (body.entries, 1));
            let allowed = inward.iter().map(|&count| (count, -i128::from(max)));
            let starts_inside = members.contains(&program.original(program.entry));
            at_most(entries.chain(allowed).collect(), if starts_inside { max.into() } else { 0 })
        });
        constraints.collect()
    }

    /// The variables that add up to `count`. Repetitions that are peeled are left out.
    fn variables(&self, copies: &Copies, count: Count, unknowns: &[Variable]) -> Vec<Variable> {
        let program = copies.network.program;
        match count {
            Count::Unknown(index) => vec![unknowns[index]],
            Count::Entries(id) => copies.of(id).map(|body| body.entries).collect(),
            Count::Repetitions(id, wanted) => {
                let loops = copies.of(id).flat_map(|it| it.loops.ids().map(move |own| (it, own)));
                let loops =
                    loops.filter(|&(body, own)| self.original(program, body, own).1 == wanted);
                loops.flat_map(|(body, own)| body.repetitions(own)).collect()
            }
            Count::Departures(id, node) => {
                let stretches =
                    copies.of(id).flat_map(|it| it.stretches.iter().map(move |own| (it.id, own)));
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
