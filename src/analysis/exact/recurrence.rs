//! Shows for many nodes that a path from an access gets to them, without a search for it.

use super::space::Space;
use crate::analysis::flow::{Label, Node, ProcId};
use crate::graph::{Components, Lists};

/// How many calls are looked at for one that is made again.
const CALLS: usize = 64;

pub(super) struct Recurrence<'a> {
    space: &'a Space<'a>,
    /// The component of each node, among the paths that go into calls or over them.
    components: Vec<u32>,
    can_return: Vec<bool>,
}

impl<'a> Recurrence<'a> {
    pub(super) fn new(space: &'a Space<'a>) -> Self {
        let graph = &space.set.graph;
        let descents = graph.arcs.iter().filter_map(|arc| match arc.label {
            Label::Call(callee) => Some((space.entry(callee), arc.from)),
            _ => None,
        });
        let steps = graph.arcs.iter().map(|arc| (arc.to, arc.from)).chain(descents);
        let components = Components::new(&Lists::new(graph.node_count(), steps)).of;
        Recurrence { space, components, can_return: graph.can_return() }
    }

    /// Whether a path leads from `node` to the exit of its procedure.
    pub(super) fn can_return(&self, node: Node) -> bool {
        self.can_return[node]
    }

    /// True only if a path leads from `from` to `to`, which are in one procedure. If they are both
    /// `within` a scope, so is that path.
    pub(super) fn leads(&self, from: Node, to: Node, within: &dyn Fn(Node) -> bool) -> bool {
        self.on_cycle(from, to)
            || self.can_return(from) && self.is_called_again(self.space.proc_of(from), within)
    }

    fn on_cycle(&self, from: Node, to: Node) -> bool {
        self.components[from] == self.components[to]
    }

    /// True only if a path leads from the exit of `proc` to its entry.
    fn is_called_again(&self, proc: ProcId, within: &dyn Fn(Node) -> bool) -> bool {
        let (mut procs, mut left) = (vec![proc], CALLS);
        while let Some(proc) = procs.pop() {
            for (_, call) in self.space.calls_of(proc).take(left) {
                left -= 1;
                if !within(call.from) || !within(call.to) {
                    continue;
                } else if self.on_cycle(call.to, call.from) {
                    return true;
                }
                procs.extend(self.can_return(call.to).then(|| self.space.proc_of(call.to)));
            }
        }
        false
    }
}
