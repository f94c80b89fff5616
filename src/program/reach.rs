//! Which nodes some path gets to, and in which order they are discovered.
//!
//! The order carries more than reachability: each node has a path from the program's entry, with
//! matched returns, whose edges all start at nodes discovered earlier. So a node that is
//! discovered no later than every access to a block has a path that never touches that block.

use super::{Action, Edge, FunctionId, NodeId, Program};
use crate::graph::Lists;

/// The rank of a node in the order of discovery.
pub(crate) type Rank = u32;

/// The rank of a node that no path gets to.
const UNREACHED: Rank = Rank::MAX;

pub(crate) struct Reach {
    /// Where each function's nodes start in `ranks`.
    bases: Vec<u32>,
    ranks: Vec<Rank>,
    /// For each function, the first exit that a path gets to.
    first_exits: Vec<Option<NodeId>>,
}

impl Reach {
    pub(crate) fn new(program: &Program) -> Self {
        let functions = &program.functions;
        let mut bases = Vec::with_capacity(functions.len());
        let mut total = 0;
        for function in functions {
            bases.push(total);
            total += function.node_count;
        }
        let edges_from = Lists::new(
            total as usize,
            functions.iter().zip(&bases).flat_map(|(function, &base)| {
                function.edges.iter().zip(0u32..).map(move |(edge, i)| (base + edge.from.0, i))
            }),
        );
        let mut is_exit = vec![false; total as usize];
        for (function, base) in functions.iter().zip(&bases) {
            function.exits.iter().for_each(|exit| is_exit[(base + exit.0) as usize] = true);
        }

        let mut ranks = vec![UNREACHED; total as usize];
        let mut first_exits = vec![None; functions.len()];
        // The nodes after calls to a function that is not yet known to return.
        let mut waiting = vec![Vec::new(); functions.len()];
        let mut stack = vec![(program.entry, program[program.entry].entry)];
        let mut next_rank = 0;
        while let Some((id, node)) = stack.pop() {
            let global = bases[id.index()] + node.0;
            if ranks[global as usize] != UNREACHED {
                continue;
            }
            ranks[global as usize] = next_rank;
            next_rank += 1;
            if is_exit[global as usize] && first_exits[id.index()].is_none() {
                first_exits[id.index()] = Some(node);
                stack.append(&mut waiting[id.index()]);
            }
            for &index in edges_from[global].iter().rev() {
                let edge = &program[id].edges[index as usize];
                match edge.action {
                    Action::Call(callee) if first_exits[callee.index()].is_none() => {
                        waiting[callee.index()].push((id, edge.to));
                        stack.push((callee, program[callee].entry));
                    }
                    _ => stack.push((id, edge.to)),
                }
            }
        }
        Reach { bases, ranks, first_exits }
    }

    /// When `node` was discovered, if a path gets there.
    pub(crate) fn rank(&self, function: FunctionId, node: NodeId) -> Option<Rank> {
        let rank = self.ranks[self.bases[function.index()] as usize + node.index()];
        (rank != UNREACHED).then_some(rank)
    }

    /// The exit of `function` that was discovered first.
    pub(crate) fn first_exit(&self, function: FunctionId) -> Option<NodeId> {
        self.first_exits[function.index()]
    }

    /// Whether some path takes `edge` of `function` to its end.
    pub(crate) fn completes(&self, function: FunctionId, edge: &Edge) -> bool {
        let is_endless = matches!(edge.action, Action::Call(callee) if !self.returns(callee));
        self.rank(function, edge.from).is_some() && !is_endless
    }

    /// Whether some call of `function` comes back.
    pub(crate) fn returns(&self, function: FunctionId) -> bool {
        self.first_exits[function.index()].is_some()
    }
}
