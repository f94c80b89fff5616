//! The loops of a function: its cycles, and within each the cycles that avoid its heads.

use std::ops::Range;

use super::digraph::{Components, Lists};
use super::reach::Reach;
use super::{AccessId, Edge, FunctionId, NodeId, Program, TooLarge};

/// How deeply loops may nest.
pub(crate) const MAX_NESTING: usize = 1000;

/// An index into the loops of one function. A loop comes just before those within it.
pub(crate) type LoopId = usize;

pub(crate) struct Loop {
    pub(crate) parent: Option<LoopId>,
    /// The nodes at which it is entered. A natural loop has one.
    pub(crate) heads: Vec<NodeId>,
    /// The first loop that is not within it.
    end: LoopId,
}

pub(crate) struct Loops {
    pub(crate) all: Vec<Loop>,
    innermost: Vec<Option<LoopId>>,
}

impl Loop {
    pub(crate) fn is_natural(&self) -> bool {
        self.heads.len() == 1
    }
}

impl Loops {
    /// The loops of each function, on the edges that some path takes to their end.
    pub(crate) fn of(program: &Program, reach: &Reach) -> Result<Vec<Loops>, TooLarge> {
        (0..program.functions.len())
            .map(|id| Loops::new(program, reach, FunctionId::new(id)))
            .collect()
    }

    fn new(program: &Program, reach: &Reach, id: FunctionId) -> Result<Self, TooLarge> {
        let function = &program[id];
        let live = function.edges.iter().filter(|edge| reach.completes(id, edge));
        let edges: Vec<_> = live.map(|edge| (edge.from.0, edge.to.0)).collect();
        let mut loops =
            Loops { all: Vec::new(), innermost: vec![None; function.node_count as usize] };
        let mut numbers = vec![0; function.node_count as usize];
        let mut pending = cycles(&edges, Some(function.entry.0), &mut numbers)
            .into_iter()
            .map(|cycle| (cycle, None, 1))
            .collect::<Vec<_>>();
        while let Some((Cycle { mut edges, heads }, parent, depth)) = pending.pop() {
            if depth > MAX_NESTING {
                return Err(TooLarge::Nesting(function.name.clone()));
            }
            let own = loops.all.len();
            edges.iter().for_each(|&(from, _)| loops.innermost[from as usize] = Some(own));
            edges.retain(|(_, to)| heads.binary_search(to).is_err());
            pending.extend(
                cycles(&edges, None, &mut numbers)
                    .into_iter()
                    .map(|cycle| (cycle, Some(own), depth + 1)),
            );
            loops.all.push(Loop {
                parent,
                heads: heads.into_iter().map(NodeId).collect(),
                end: own + 1,
            });
        }
        for own in (0..loops.all.len()).rev() {
            if let Some(parent) = loops.all[own].parent {
                loops.all[parent].end = loops.all[parent].end.max(loops.all[own].end);
            }
        }
        Ok(loops)
    }

    /// `own` and the loops within it.
    pub(crate) fn nest(&self, own: LoopId) -> Range<LoopId> {
        own..self.all[own].end
    }

    pub(crate) fn contains(&self, own: LoopId, node: NodeId) -> bool {
        self.innermost[node.index()].is_some_and(|inner| self.nest(own).contains(&inner))
    }

    /// The loops around `node`, innermost first.
    pub(crate) fn around(&self, node: NodeId) -> impl Iterator<Item = LoopId> {
        std::iter::successors(self.innermost[node.index()], |&inner| self.all[inner].parent)
    }

    /// The loops that `edge` stays in, innermost first.
    pub(crate) fn along(&self, edge: &Edge) -> impl Iterator<Item = LoopId> {
        self.around(edge.from).skip_while(|&own| !self.contains(own, edge.to))
    }

    /// The first access from the first head of a loop on, by which people know the loop.
    pub(crate) fn first_access(
        &self,
        own: LoopId,
        edges: &[Edge],
        edges_from: &Lists<u32>,
    ) -> Option<AccessId> {
        let mut node = self.all[own].heads[0];
        for _ in 0..self.innermost.len() {
            let inside = || {
                edges_from[node.0]
                    .iter()
                    .map(|&index| &edges[index as usize])
                    .filter(|edge| self.contains(own, edge.to))
            };
            if let Some(access) = inside().find_map(|edge| edge.action.access()) {
                return Some(access);
            }
            node = inside().next()?.to;
        }
        None
    }
}

struct Cycle {
    edges: Vec<(u32, u32)>,
    /// In order.
    heads: Vec<u32>,
}

/// The strongly connected parts of `edges`, last first. `numbers` is room for a number for each node.
fn cycles(edges: &[(u32, u32)], entry: Option<u32>, numbers: &mut [u32]) -> Vec<Cycle> {
    let mut nodes = Vec::new();
    for node in edges.iter().flat_map(|&(from, to)| [from, to]) {
        if nodes.get(numbers[node as usize] as usize) != Some(&node) {
            numbers[node as usize] = nodes.len() as u32;
            nodes.push(node);
        }
    }
    let successors = Lists::new(
        nodes.len(),
        edges.iter().map(|&(from, to)| (numbers[from as usize], numbers[to as usize])),
    );
    let components = Components::new(&successors);
    let component = |node: u32| components.of[numbers[node as usize] as usize] as usize;
    let mut cycles: Vec<_> = (0..components.members.len())
        .map(|_| Cycle { edges: Vec::new(), heads: Vec::new() })
        .collect();
    for &(from, to) in edges {
        let cycle = &mut cycles[component(to)];
        if component(from) == component(to) {
            cycle.edges.push((from, to));
        }
        if component(from) != component(to) || Some(to) == entry {
            cycle.heads.push(to);
        }
    }
    cycles.retain(|cycle| !cycle.edges.is_empty());
    for cycle in &mut cycles {
        cycle.heads.sort_unstable();
        cycle.heads.dedup();
    }
    cycles
}
