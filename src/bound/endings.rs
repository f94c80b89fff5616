//! Where a run can end other than at the exit of its entry function.

use crate::graph::{Lists, reachable};
use crate::program::reach::Reach;
use crate::program::{Action, Edge, Function, FunctionId, Program};

/// Whether a run can end within `edge`.
pub(super) fn is_final(edge: &Edge, may_end: &[bool]) -> bool {
    match edge.action {
        Action::Call(callee) => may_end[callee.index()],
        action => action == Action::Unknown,
    }
}

/// For each node, whether it leads to an exit or to a node that `is_end` accepts.
pub(super) fn leads_to(
    function: &Function,
    id: FunctionId,
    reach: &Reach,
    is_end: impl Fn(u32) -> bool,
) -> Vec<bool> {
    let completed = function.edges.iter().filter(|edge| reach.completes(id, edge));
    let backwards =
        Lists::new(function.node_count as usize, completed.map(|edge| (edge.to.0, edge.from.0)));
    let ends = (0..function.node_count).filter(|&node| is_end(node));
    reachable(&backwards, ends.chain(function.exits.iter().map(|exit| exit.0)))
}

/// For each function, whether a run can end before it returns.
pub(super) fn may_end(program: &Program, reach: &Reach) -> Vec<bool> {
    let (mut calls, mut directly) = (Vec::new(), Vec::new());
    for (function, id) in program.functions.iter().zip((0..).map(FunctionId)) {
        let live = function.edges.iter().filter(|edge| reach.rank(id, edge.from).is_some());
        let returns = leads_to(function, id, reach, |_| false);
        let mut ends = !returns[function.entry.index()];
        for edge in live {
            ends |= !returns[edge.to.index()] || edge.action == Action::Unknown;
            if let Action::Call(callee) = edge.action {
                calls.push((callee.0, id.0));
            }
        }
        directly.extend(ends.then_some(id.0));
    }
    reachable(&Lists::new(program.functions.len(), calls.into_iter()), directly)
}
