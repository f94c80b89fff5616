//! A function with each straight run of edges as one edge. Most of its nodes bear on no loop.

use crate::graph::Lists;
use crate::program::{Edge, Function, NodeId};

/// The entry, and the nodes that have not just one edge in and one out, numbered in their order.
pub(super) struct Junctions {
    pub(super) nodes: Vec<NodeId>,
    pub(super) entry: u32,
    pub(super) successors: Lists<u32>,
    /// For each node that has an edge, the junctions before and after it. A junction is both.
    pub(super) between: Vec<Option<[u32; 2]>>,
}

impl Junctions {
    /// `edges` are some of those of `function`, and the entry reaches them all.
    pub(super) fn new<'a>(
        function: &Function,
        edges: impl Iterator<Item = &'a Edge> + Clone,
    ) -> Self {
        let count = function.node_count as usize;
        let (mut degrees, mut next) = (vec![[0u8; 2]; count], vec![NodeId(0); count]);
        let mut raise = |node: NodeId, side: usize, by: u8| {
            degrees[node.index()][side] = degrees[node.index()][side].saturating_add(by);
        };
        raise(function.entry, 0, 2);
        for edge in edges.clone() {
            raise(edge.to, 0, 1);
            raise(edge.from, 1, 1);
            next[edge.from.index()] = edge.to;
        }
        let is_junction = |node: &NodeId| !matches!(degrees[node.index()], [0, 0] | [1, 1]);
        let nodes: Vec<_> = (0..count).map(NodeId::new).filter(is_junction).collect();
        let mut between = vec![None; count];
        nodes.iter().zip(0..).for_each(|(node, own)| between[node.index()] = Some([own; 2]));
        let number = |between: &[Option<[u32; 2]>], junction: NodeId| {
            between[junction.index()].expect("a junction has a number")[0]
        };
        let mut runs = Vec::new();
        for edge in edges.filter(|edge| is_junction(&edge.from)) {
            let mut run = std::iter::successors(Some(edge.to), |node| Some(next[node.index()]));
            let passed = run.clone().take_while(|node| !is_junction(node));
            let last = run.find(is_junction).expect("the run has no other end");
            let ends = [edge.from, last].map(|it| number(&between, it));
            passed.for_each(|node| between[node.index()] = Some(ends));
            runs.push(ends.into());
        }
        let successors = Lists::new(nodes.len(), runs.into_iter());
        Junctions { entry: number(&between, function.entry), nodes, successors, between }
    }
}
