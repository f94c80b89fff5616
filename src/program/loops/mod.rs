//! The loops of a function: its cycles, and within each the cycles that avoid its heads.

mod junctions;
mod numbers;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::OnceLock;

use self::junctions::Junctions;
use super::reach::Reach;
use super::{AccessId, Edge, FunctionId, NodeId, Program, TooLarge};
use crate::graph::Lists;
use crate::graph::cycles::Search;
use crate::support::index::index_type;

/// How deeply loops may nest.
pub(crate) const MAX_NESTING: usize = 1000;

index_type!(
    /// An index into the loops of one function. A loop comes just before those within it.
    LoopId
);

pub(crate) struct Loop {
    pub(crate) parent: Option<LoopId>,
    /// The nodes at which it is entered. A natural loop has one.
    pub(crate) heads: Vec<NodeId>,
    /// The first loop that is not within it.
    end: LoopId,
    /// How many loops it lies in, itself included.
    depth: usize,
    /// A loop around it, or itself. These strides reach any outer loop in logarithmic time.
    far: LoopId,
}

pub(crate) struct Loops {
    pub(crate) all: Vec<Loop>,
    innermost: Vec<Option<LoopId>>,
    /// The [number](Loops::number) of each.
    numbers: OnceLock<Vec<usize>>,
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
        let Junctions { nodes, entry, successors, between } = Junctions::new(function, live);
        // Until the end, the nodes of these loops are the junctions.
        let mut loops =
            Loops { all: Vec::new(), innermost: vec![None; nodes.len()], numbers: OnceLock::new() };
        let mut search = Search::new(&successors);
        // The function, and then each loop with several heads.
        let mut pending = vec![None];
        while let Some(outer) = pending.pop() {
            let first = loops.all.len();
            loops.find_within(outer, NodeId(entry), &successors, &mut search);
            if loops.all[first..].iter().any(|it| it.depth > MAX_NESTING) {
                return Err(TooLarge::Nesting(function.name.clone()));
            }
            let found = (first..loops.all.len()).map(LoopId::new);
            pending.extend(found.filter(|&own| !loops.all[own].is_natural()).map(Some));
        }
        let mut loops = loops.in_order();
        let around = |ends: Option<[u32; 2]>| loops.common(ends?.map(NodeId));
        loops.innermost = between.into_iter().map(around).collect();
        let heads = loops.all.iter_mut().flat_map(|it| &mut it.heads);
        heads.for_each(|head| *head = nodes[head.index()]);
        Ok(loops)
    }

    /// Adds the loops within `outer`, down to those with several heads.
    fn find_within(
        &mut self,
        outer: Option<LoopId>,
        entry: NodeId,
        successors: &Lists<u32>,
        search: &mut Search<'_>,
    ) {
        let heads = outer.map_or(&[][..], |outer| &self.all[outer].heads);
        let roots = if outer.is_some() { heads } else { &[entry] };
        let visits = search.run(&Vec::from_iter(roots.iter().map(|it| it.0)), |node| {
            self.innermost[node as usize] == outer && heads.binary_search(&NodeId(node)).is_err()
        });
        // A loop with several heads has none until all its nodes are known.
        for &(node, visit) in &visits {
            let parent = visit.within.map_or(outer, |first| self.innermost[first as usize]);
            let is_put_off = parent.is_some_and(|it| self.all[it].heads.is_empty());
            self.innermost[node as usize] = parent;
            if visit.starts_cycle && !is_put_off {
                self.innermost[node as usize] = Some(LoopId::new(self.all.len()));
                let heads = Vec::from_iter((!visit.has_side_entry).then_some(NodeId(node)));
                let depth = parent.map_or(1, |it| self.all[it].depth + 1);
                self.all.push(Loop { parent, heads, depth, end: LoopId(0), far: LoopId(0) });
            }
        }
        let mut entries = Vec::new();
        for &(from, _) in &visits {
            for &to in &successors[from] {
                let entered = self.innermost[to as usize].filter(|&own| {
                    self.all[own].heads.is_empty() && self.innermost[from as usize] != Some(own)
                });
                entries.extend(entered.map(|own| (own, NodeId(to))));
            }
        }
        entries.sort_unstable();
        entries.dedup();
        entries.into_iter().for_each(|(own, head)| self.all[own].heads.push(head));
    }

    /// The same loops, each just before those within it. So far each only comes after its parent.
    fn in_order(mut self) -> Self {
        let mut sizes = vec![1; self.all.len()];
        for (own, it) in self.all.iter().enumerate().rev() {
            it.parent.into_iter().for_each(|parent| sizes[parent] += sizes[own]);
        }
        // Until its last child has a number, the `end` of a loop is the next free one.
        let (mut numbers, mut end) = (Vec::with_capacity(sizes.len()), LoopId(0));
        for (own, size) in sizes.into_iter().enumerate() {
            let parent = self.all[own].parent;
            let free = parent.map_or(&mut end, |parent| &mut self.all[parent].end);
            numbers.push(std::mem::replace(free, LoopId(free.0 + size)));
            self.all[own].end = LoopId(numbers[own].0 + 1);
            self.all[own].parent = parent.map(|parent| numbers[parent]);
        }
        self.innermost.iter_mut().flatten().for_each(|own| *own = numbers[*own]);
        let mut numbered: Vec<_> = numbers.into_iter().zip(self.all).collect();
        numbered.sort_unstable_by_key(|it| it.0);
        self.all = numbered.into_iter().map(|it| it.1).collect();
        for own in self.ids() {
            let stride = |from: LoopId| self.all[from].depth - self.all[self.all[from].far].depth;
            self.all[own].far = self.all[own].parent.map_or(own, |parent| {
                let far = self.all[parent].far;
                if stride(parent) == stride(far) { self.all[far].far } else { parent }
            });
        }
        self
    }

    /// All loops, each just before those within it.
    pub(crate) fn ids(
        &self,
    ) -> impl DoubleEndedIterator<Item = LoopId> + ExactSizeIterator + Clone + use<> {
        LoopId::range(self.all.len())
    }

    /// The loops within `own`.
    pub(crate) fn within(&self, own: LoopId) -> impl Iterator<Item = LoopId> + use<> {
        (own.0 + 1..self.all[own].end.0).map(LoopId)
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
        self.outwards(self.innermost[node.index()])
    }

    /// The loops around the loop `own`, innermost first.
    pub(crate) fn enclosing(&self, own: LoopId) -> impl Iterator<Item = LoopId> {
        self.outwards(self.all[own].parent)
    }

    fn outwards(&self, first: Option<LoopId>) -> impl Iterator<Item = LoopId> {
        std::iter::successors(first, |&inner| self.all[inner].parent)
    }

    /// Whether `edge` stays in the loop `own`.
    pub(crate) fn holds(&self, own: LoopId, edge: &Edge) -> bool {
        self.contains(own, edge.from) && self.contains(own, edge.to)
    }

    /// The loops that `edge` stays in, innermost first.
    pub(crate) fn along(&self, edge: &Edge) -> impl Iterator<Item = LoopId> {
        self.outwards(self.common([edge.from, edge.to]))
    }

    /// The innermost loop around both nodes.
    fn common(&self, [from, to]: [NodeId; 2]) -> Option<LoopId> {
        let mut first = self.innermost[from.index()];
        while let Some(left) = first.filter(|&own| !self.contains(own, to)) {
            let Loop { far, parent, .. } = self.all[left];
            first = if far == left || self.contains(far, to) { parent } else { Some(far) };
        }
        first
    }

    /// The first access from the first head of a loop on, by which people know the loop.
    pub(crate) fn first_access(
        &self,
        own: LoopId,
        edges: &[Edge],
        edges_from: &Lists<u32>,
    ) -> Option<AccessId> {
        let (node, position) = self.first_step(own, edges, edges_from)?;
        edges[edges_from[node.0][position] as usize].action.access()
    }

    /// The edge of that access, as the node that it leaves and its position among that node's edges.
    pub(crate) fn first_step(
        &self,
        own: LoopId,
        edges: &[Edge],
        edges_from: &Lists<u32>,
    ) -> Option<(NodeId, usize)> {
        let mut node = self.all[own].heads[0];
        // A walk in a circle comes back to a mark that is moved ever more rarely.
        let (mut mark, mut steps) = (node, 0usize);
        loop {
            let leaving = edges_from[node.0].iter().map(|&index| &edges[index as usize]);
            let mut inside = leaving.enumerate().filter(|(_, edge)| self.contains(own, edge.to));
            if let Some((position, _)) = inside.clone().find(|it| it.1.action.access().is_some()) {
                return Some((node, position));
            }
            node = Some(inside.next()?.1.to).filter(|&next| next != mark)?;
            steps += 1;
            if steps.is_power_of_two() {
                mark = node;
            }
        }
    }
}
