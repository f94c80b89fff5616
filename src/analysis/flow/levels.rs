//! Which nodes can come after a site. A search for an earlier access need not leave those.
//!
//! Each node has a level, which no arc raises, and no step from a call into its callee. A path
//! returns some number of times, and from then on takes only such steps.

use super::{CallGraph, Graph, Label, Node, Site};
use crate::graph::{Components, Lists};
use crate::program::reach::Rank;

pub(crate) type Level = u32;

pub(crate) struct Levels {
    by_node: Vec<Level>,
    by_rank: Vec<Level>,
}

impl Levels {
    pub(super) fn new(graph: &Graph) -> Self {
        // With calls last, a callee tends to lie above the code that it returns to.
        let descents = graph.calls().map(|(_, arc, callee)| (arc.from, graph.proc(callee).entry()));
        let steps = graph.arcs.iter().map(|arc| (arc.from, arc.to)).chain(descents);
        let levels = Components::new(&Lists::new(graph.node_count(), steps)).of;

        let ranked = || graph.ranks.iter().zip(&levels).filter(|node| *node.0 != Rank::MAX);
        let mut by_rank =
            vec![Level::MAX; ranked().map(|node| *node.0 as usize + 1).max().unwrap_or(0)];
        for (&rank, &level) in ranked() {
            by_rank[rank as usize] = level.min(by_rank[rank as usize]);
        }
        Levels { by_node: levels, by_rank }
    }

    pub(super) fn set_ceilings(
        &self,
        graph: &Graph,
        calls: &CallGraph,
        can_return: &[bool],
        sites: &mut [Site],
    ) {
        let levels = &self.by_node;
        let ceiling = |node: Node, on_return: Level| {
            levels[node].max(if can_return[node] { on_return } else { 0 })
        };

        // For each component of the call graph, the highest node that returns from it lead to.
        let components = &calls.components;
        let mut returns = vec![0; components.members.len()];
        for component in (0..returns.len()).rev() {
            let arcs =
                || components.members[component as u32].iter().flat_map(|&it| graph.arcs_of(it));
            let callees = || {
                arcs().filter_map(|arc| match arc.label {
                    Label::Call(callee) => Some((components.of[callee] as usize, arc.to)),
                    _ => None,
                })
            };
            let recursive = callees().filter(|call| call.0 == component);
            let own = recursive.map(|call| levels[call.1]).fold(returns[component], Level::max);
            for (callee, after) in callees() {
                returns[callee] = ceiling(after, own).max(returns[callee]);
            }
            for arc in arcs() {
                if let Label::Touch(site) = arc.label {
                    sites[site].ceiling = ceiling(arc.to, own);
                }
            }
        }
    }

    /// At most the level of a node with this rank.
    pub(crate) fn of(&self, rank: Rank) -> Level {
        self.by_rank.get(rank as usize).copied().unwrap_or(0)
    }
}
