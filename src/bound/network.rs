//! The program as a flow network: a variable for how often each straight stretch of it runs.

use super::endings::{is_final, leads_to, may_end};
use super::linear::{Constraint, Variable};
use crate::error::Result;
use crate::graph::{Components, Lists};
use crate::program::loops::{LoopId, Loops};
use crate::program::reach::Reach;
use crate::program::{Action, Edge, FunctionId, NodeId, Program};

/// Edges that always run together.
pub(super) struct Stretch<'a> {
    pub(super) count: Variable,
    pub(super) edges: Vec<&'a Edge>,
    /// None if the run ends in its last edge.
    pub(super) to: Option<NodeId>,
}

/// A reachable function.
pub(super) struct Body<'a> {
    pub(super) id: FunctionId,
    pub(super) entries: Variable,
    pub(super) stretches: Vec<Stretch<'a>>,
    pub(super) loops: Loops,
    entry: NodeId,
    /// The indices of the stretches that end at each node.
    arriving: Lists<usize>,
}

pub(super) struct Network<'a> {
    pub(super) program: &'a Program,
    /// Callers come before their callees, except under recursion.
    pub(super) bodies: Vec<Body<'a>>,
    pub(super) variables: usize,
    /// What flows into each node flows out, and a function is entered as often as it is called.
    pub(super) equations: Vec<Constraint>,
}

impl Stretch<'_> {
    pub(super) fn from(&self) -> NodeId {
        self.edges[0].from
    }

    pub(super) fn callees(&self) -> impl Iterator<Item = FunctionId> + Clone {
        self.edges.iter().filter_map(|edge| match edge.action {
            Action::Call(callee) => Some(callee),
            _ => None,
        })
    }
}

impl Body<'_> {
    /// The stretches that end at `node`.
    pub(super) fn arriving(&self, node: u32) -> impl Iterator<Item = &Stretch<'_>> {
        self.arriving[node].iter().map(|&index| &self.stretches[index])
    }

    /// The stretches that end at a head of a loop and start inside it, or outside it.
    fn arrivals(&self, own: LoopId, from_inside: bool) -> impl Iterator<Item = Variable> {
        let arriving = self.loops.all[own].heads.iter().flat_map(|head| self.arriving(head.0));
        let arrives = move |stretch: &&Stretch| {
            self.loops.contains(own, stretch.edges[stretch.edges.len() - 1].from) == from_inside
        };
        arriving.filter(arrives).map(|stretch| stretch.count)
    }

    /// The counts that add up to how often a loop is entered.
    pub(super) fn loop_entries(&self, own: LoopId) -> impl Iterator<Item = Variable> {
        self.arrivals(own, false)
            .chain(self.loops.contains(own, self.entry).then_some(self.entries))
    }

    /// The counts that add up to how often a loop goes back to a head.
    pub(super) fn repetitions(&self, own: LoopId) -> impl Iterator<Item = Variable> {
        self.arrivals(own, true)
    }

    /// The loops that `stretch` stays in, innermost first.
    pub(super) fn loops_along(&self, stretch: &Stretch) -> impl Iterator<Item = LoopId> {
        stretch.to.map(|_| self.loops.along(stretch.edges[0])).into_iter().flatten()
    }
}

/// Which functions call each other in a cycle.
pub(super) fn call_components(program: &Program, reach: &Reach) -> (Lists<u32>, Components) {
    let calls = program.functions.iter().zip(0..).flat_map(|(function, id)| {
        function.edges.iter().filter_map(move |edge| match edge.action {
            Action::Call(callee) if reach.rank(FunctionId(id), edge.from).is_some() => {
                Some((id, callee.0))
            }
            _ => None,
        })
    });
    let callees = Lists::new(program.functions.len(), calls);
    let components = Components::new(&callees);
    (callees, components)
}

impl<'a> Network<'a> {
    pub(super) fn new(program: &'a Program) -> Result<Self> {
        let reach = Reach::new(program);
        let (_, components) = call_components(program, &reach);
        let may_end = may_end(program, &reach);
        let mut network =
            Network { program, bodies: Vec::new(), variables: 0, equations: Vec::new() };
        for (loops, id) in Loops::of(program, &reach)?.into_iter().zip((0..).map(FunctionId)) {
            if reach.rank(id, program[id].entry).is_some() {
                let body = network.body(id, loops, &reach, &may_end);
                network.bodies.push(body);
            }
        }
        network.bodies.sort_by_key(|body| std::cmp::Reverse(components.of[body.id.index()]));
        let stretches = network.bodies.iter().flat_map(|body| &body.stretches);
        let calls = Lists::new(
            program.functions.len(),
            stretches.flat_map(|stretch| stretch.callees().map(|callee| (callee.0, stretch.count))),
        );
        for body in std::mem::take(&mut network.bodies) {
            let terms = calls[body.id.0]
                .iter()
                .map(|&count| (count, -1))
                .chain([(body.entries, 1)])
                .collect();
            network.equations.push(Constraint {
                terms,
                limit: (body.id == program.entry).into(),
                defines: Some(body.entries),
            });
            network.conserve(&body, |callee| {
                components.of[callee.index()] == components.of[body.id.index()]
            });
            network.bodies.push(body);
        }
        Ok(network)
    }

    pub(super) fn variable(&mut self) -> Variable {
        self.variables += 1;
        Variable::new(self.variables - 1)
    }

    fn body(&mut self, id: FunctionId, loops: Loops, reach: &Reach, may_end: &[bool]) -> Body<'a> {
        let function = &self.program[id];
        let edges_from = function.edges_from();
        let mut arrivals = vec![0; function.node_count as usize];
        function
            .edges
            .iter()
            .filter(|edge| reach.completes(id, edge))
            .for_each(|edge| arrivals[edge.to.index()] += 1);
        function.exits.iter().chain([&function.entry]).for_each(|node| arrivals[node.index()] += 2);
        // A run that ends within an edge need not be able to go on to an exit within its bounds.
        let final_edges = function
            .edges
            .iter()
            .filter(|edge| reach.completes(id, edge) && is_final(edge, may_end));
        final_edges.clone().for_each(|edge| arrivals[edge.from.index()] += 2);
        let is_passed = |node: NodeId| arrivals[node.index()] == 1 && edges_from[node.0].len() == 1;
        let mut stretches = Vec::new();
        for first in function
            .edges
            .iter()
            .filter(|edge| reach.rank(id, edge.from).is_some() && !is_passed(edge.from))
        {
            let end = |edge: &Edge| reach.completes(id, edge).then_some(edge.to);
            let next = |edge: &&Edge| {
                end(edge)
                    .filter(|&to| is_passed(to))
                    .map(|to| &function.edges[edges_from[to.0][0] as usize])
            };
            let edges: Vec<_> = std::iter::successors(Some(first), next).collect();
            stretches.push(Stretch {
                count: self.variable(),
                to: end(edges[edges.len() - 1]),
                edges,
            });
        }
        // So may one in a loop that it cannot leave, just before it would repeat.
        let leads_out = leads_to(function, id, reach, |node| edges_from[node].is_empty());
        let endless =
            stretches.iter().filter(|stretch| stretch.to.is_some_and(|to| !leads_out[to.index()]));
        let last_rounds: Vec<_> = endless.map(|stretch| stretch.edges.clone()).collect();
        for edges in last_rounds.into_iter().chain(final_edges.map(|edge| vec![edge])) {
            stretches.push(Stretch { count: self.variable(), edges, to: None });
        }
        let numbered = stretches.iter().zip(0usize..);
        let ends = numbered.filter_map(|(stretch, index)| Some((stretch.to?.0, index)));
        Body {
            id,
            entries: self.variable(),
            entry: function.entry,
            arriving: Lists::new(function.node_count as usize, ends),
            stretches,
            loops,
        }
    }
}
