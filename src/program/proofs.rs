//! What a value analysis has proved of a program, for each chain of calls that it has told apart.
//!
//! An *activation* stands for the runs of one function under such a chain. A run starts in that of the
//! entry, and each call leads to another. Where none is given, the callee's general one holds; where
//! that is missing too, nothing is known. Proofs speak of the program without contexts.

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::loops::Loops;
use super::reach::Reach;
use super::{Action, Edge, FunctionId, NodeId, Program};
use crate::graph::{Lists, reachable};
use crate::support::index::index_type;

index_type!(ActivationId);

#[derive(Debug)]
pub(crate) struct Proofs {
    /// A callee's activation comes after its caller's, unless it is a general one.
    pub(crate) activations: Vec<Activation>,
    pub(crate) entry: Option<ActivationId>,
    /// For each function.
    pub(crate) general: Vec<Option<ActivationId>>,
}

#[derive(Debug)]
pub(crate) struct Activation {
    pub(crate) function: FunctionId,
    /// The branches and calls that it never takes, in order.
    pub(crate) dead: Vec<Way>,
    /// For each loop of the function.
    pub(crate) loops: Vec<LoopProof>,
    /// In order.
    pub(crate) calls: Vec<Call>,
}

/// An edge with no access, by what stays the same of it in each copy of its function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Way {
    Branch(NodeId, NodeId),
    Call(NodeId, FunctionId),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Call {
    pub(crate) way: Way,
    /// None if the callee's general activation stands for it.
    pub(crate) activation: Option<ActivationId>,
    /// How often one run of the caller makes it, or else `u64::MAX`.
    pub(crate) times: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct LoopProof {
    /// How often it goes back to a head for each entry, or why that is not known.
    pub(crate) max: Result<u64, Arc<str>>,
    /// The most repetitions that some entry is sure to make.
    pub(crate) sure: u64,
    /// Whether a path may stay in it for ever, with no effect. Such a run counts as ended.
    pub(crate) halts: bool,
    /// Its entries and repetitions in one run of the function, and in the whole run.
    pub(crate) per_call: Option<(u64, u64)>,
    pub(crate) per_run: Option<(u64, u64)>,
}

impl Activation {
    pub(crate) fn rules_out(&self, way: Way) -> bool {
        self.dead.binary_search(&way).is_ok()
    }
}

impl Proofs {
    /// The activation of the callee of `way`.
    pub(crate) fn callee(&self, caller: Option<ActivationId>, way: Way) -> Option<ActivationId> {
        let Way::Call(_, callee) = way else { return None };
        let calls = caller.map_or(&[][..], |caller| &self.activations[caller].calls);
        let own = calls
            .binary_search_by_key(&way, |call| call.way)
            .ok()
            .and_then(|at| calls[at].activation);
        own.or_else(|| *self.general.get(callee.index())?)
    }
}

/// The activations that each function of a program, which may have contexts, can run in.
pub(crate) struct Activations<'a> {
    pub(crate) proofs: &'a Proofs,
    program: &'a Program,
    activations: Vec<Vec<Option<ActivationId>>>,
}

impl<'a> Activations<'a> {
    pub(crate) fn new(program: &'a Program) -> Option<Self> {
        let proofs = program.proofs.as_deref()?;
        let calls =
            program.functions.iter().zip((0..).map(FunctionId)).flat_map(|(function, id)| {
                function
                    .edges
                    .iter()
                    .zip(0..)
                    .filter(|it| matches!(it.0.action, Action::Call(_)))
                    .map(move |it| (id, it.1))
            });
        let calls: Lists<u32, FunctionId> = Lists::new(program.functions.len(), calls);
        let mut activations = vec![Vec::new(); program.functions.len()];
        let (mut pending, mut seen) = (vec![(program.entry, proofs.entry)], FxHashSet::default());
        while let Some((id, activation)) = pending.pop() {
            if !seen.insert((id, activation)) {
                continue;
            }
            activations[id].push(activation);
            for edge in calls[id].iter().map(|&index| &program[id].edges[index as usize]) {
                let (Some(way), Action::Call(callee)) = (program.way(id, edge), edge.action) else {
                    continue;
                };
                if activation.is_none_or(|own| !proofs.activations[own].rules_out(way)) {
                    pending.push((callee, proofs.callee(activation, way)));
                }
            }
        }
        Some(Activations { proofs, program, activations })
    }

    /// The activations of a function. None stands for runs of which nothing is known.
    pub(crate) fn of(
        &self,
        function: FunctionId,
    ) -> impl Iterator<Item = Option<&'a Activation>> + Clone {
        let proofs = self.proofs;
        self.activations[function].iter().map(move |id| id.map(|id| &proofs.activations[id]))
    }

    pub(crate) fn ids(&self, function: FunctionId) -> &[Option<ActivationId>] {
        &self.activations[function]
    }

    /// Whether no run takes this edge of `function`.
    pub(crate) fn is_dead(&self, function: FunctionId, edge: &Edge) -> bool {
        let way = self.program.way(function, edge);
        way.is_some_and(|way| {
            self.of(function).all(|own| own.is_some_and(|own| own.rules_out(way)))
        })
    }
}

impl Program {
    /// What proofs call an edge of `function`.
    pub(crate) fn way(&self, function: FunctionId, edge: &Edge) -> Option<Way> {
        let node = |node| self.original_node(function, node);
        match edge.action {
            Action::Access { .. } => None,
            Action::Call(callee) => Some(Way::Call(node(edge.from)?, self.original(callee))),
            Action::Skip | Action::Unknown => Some(Way::Branch(node(edge.from)?, node(edge.to)?)),
        }
    }
}

/// `program` without the edges that its proofs rule out, where that leaves each loop its head.
///
/// So a function keeps them if it has a loop with several heads, or if it would no longer return.
pub(crate) fn prune(program: Cow<'_, Program>) -> Cow<'_, Program> {
    let Some(coverage) = Activations::new(&program) else { return program };
    let reach = Reach::new(&program);
    let Ok(loops) = Loops::of(&program, &reach) else { return program };
    let mut pruned = Program::clone(&program);
    for (function, id) in pruned.functions.iter_mut().zip((0..).map(FunctionId)) {
        let live: Vec<_> =
            function.edges.iter().copied().filter(|edge| !coverage.is_dead(id, edge)).collect();
        let steps =
            live.iter().filter(|edge| reach.completes(id, edge)).map(|edge| (edge.from, edge.to));
        let is_reached =
            reachable(&Lists::new(function.node_count as usize, steps), [function.entry]);
        let returns = function.exits.iter().any(|&exit| is_reached[exit]);
        if returns == reach.returns(id) && loops[id].all.iter().all(|own| own.is_natural()) {
            function.edges = live;
        }
    }
    let after = Reach::new(&pruned);
    let keeps_returns =
        |id| after.rank(id, pruned[id].entry).is_none() || after.returns(id) == reach.returns(id);
    if FunctionId::range(pruned.functions.len()).all(keeps_returns) {
        Cow::Owned(pruned)
    } else {
        program
    }
}
