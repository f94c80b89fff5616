//! What the engines need to know about who calls whom.

use super::graph::{Graph, Label, ProcId};
use crate::graph::{Components, Lists, reachable, reverse_postorder};

pub(crate) struct CallGraph {
    /// Each caller and each callee once, however many calls there are.
    pub(crate) callers: Lists<ProcId, ProcId>,
    pub(crate) callees: Lists<ProcId, ProcId>,
    pub(crate) components: Components<ProcId>,
    /// For each procedure, a number that is higher than its callees', except to close a recursion.
    pub(crate) heights: Vec<u32>,
    /// For each component, the lowest one that it reaches.
    lowest: Vec<u32>,
    /// For each procedure, whether a path from its entry to its exit runs unknown code.
    pub(crate) clobbers: Vec<bool>,
}

impl CallGraph {
    pub(crate) fn new(graph: &Graph, can_return: &[bool]) -> Self {
        let count = graph.procs.len();
        // A call that its procedure has already made is left out.
        let mut last_caller = vec![ProcId(u32::MAX); count];
        let calls = graph.calls().map(|(caller, _, callee)| (caller, callee));
        let calls: Vec<_> = calls
            .filter(|&(caller, callee)| {
                std::mem::replace(&mut last_caller[callee], caller) != caller
            })
            .collect();
        let callees = Lists::new(count, calls.iter().copied());
        let callers = Lists::new(count, calls.iter().map(|&(caller, callee)| (callee, caller)));
        let components = Components::new(&callees);
        let mut lowest: Vec<u32> = Vec::new();
        for component in 0..components.members.len() as u32 {
            let below = components.members[component].iter().flat_map(|&member| &callees[member]);
            let reached = below.filter_map(|&callee| lowest.get(components.of[callee] as usize));
            lowest.push(reached.copied().fold(component, u32::min));
        }
        let mut heights = vec![0; count];
        for (proc, height) in reverse_postorder(&callees, ProcId::MAIN).into_iter().rev().zip(0..) {
            heights[proc] = height;
        }
        CallGraph {
            callers,
            callees,
            components,
            heights,
            lowest,
            clobbers: clobbers(graph, can_return),
        }
    }

    /// False only if `caller` is not `callee` and no chain of calls leads from one to the other.
    pub(crate) fn may_reach(&self, caller: ProcId, callee: ProcId) -> bool {
        let top = self.components.of[caller];
        (self.lowest[top as usize]..=top).contains(&self.components.of[callee])
    }

    /// For each component, those that it calls, each once.
    pub(crate) fn between_components(&self) -> Lists<u32> {
        let of = &self.components.of;
        let calls = of.iter().zip((0..).map(ProcId)).flat_map(|(&caller, proc)| {
            self.callees[proc].iter().map(move |&callee| (caller, of[callee]))
        });
        let mut calls: Vec<_> = calls.collect();
        calls.sort_unstable();
        calls.dedup();
        Lists::new(self.components.members.len(), calls.into_iter())
    }

    pub(crate) fn is_recursive(&self, proc: ProcId) -> bool {
        self.components.is_cyclic(&self.callees, proc)
    }
}

fn clobbers(graph: &Graph, leads_to_exit: &[bool]) -> Vec<bool> {
    let count = graph.procs.len();
    if graph.arcs.iter().all(|arc| arc.label != Label::Unknown) {
        return vec![false; count];
    }
    let returning_calls = graph.calls().filter(|(_, arc, _)| leads_to_exit[arc.to]);
    let callers = Lists::new(count, returning_calls.map(|(caller, _, callee)| (callee, caller)));
    let directly = graph.proc_ids().filter(|&proc| {
        let mut arcs = graph.arcs_of(proc).iter();
        arcs.any(|arc| arc.label == Label::Unknown && leads_to_exit[arc.to])
    });
    reachable(&callers, directly)
}
