//! Task switches, in a model whose returns match their calls.
//!
//! The entry's own task sees a switch as a call of `<tasks>`, which returns when that task is
//! resumed. The other tasks stop and go on in the middle of their calls, which nesting cannot
//! express. So `<tasks>` gets one flat copy of each function that a switch can interrupt. In there a
//! call is a jump to the copy, a return goes to all its callers, and a switch goes to a hub, from
//! which any task can start and any switch can go on. Functions that never switch are called as usual.
//!
//! The copies share their accesses with the originals, so each instruction has one verdict.

use crate::graph::closure;
use crate::program::{Action, Function, FunctionId, NodeId};

/// Rewrites `tasks`, which calls the start of any task from its only node, the hub.
pub(super) fn flatten(functions: &mut [Function], tasks: FunctionId) {
    let count = functions.len();
    let callees = |caller: usize| {
        functions[caller].edges.iter().filter_map(|edge| match edge.action {
            Action::Call(callee) => Some(callee.index()),
            _ => None,
        })
    };
    let mut callers = vec![Vec::new(); count];
    (0..count).for_each(|caller| callees(caller).for_each(|callee| callers[callee].push(caller)));
    let switches = closure(count, vec![tasks.index()], |callee| callers[callee].iter().copied());
    let is_copied = closure(count, vec![tasks.index()], |caller| {
        callees(caller).filter(|&callee| switches[callee])
    });

    // Where the nodes of each copy start. The hub comes first.
    let mut firsts = vec![0; count];
    let mut flat = Function { edges: Vec::new(), ..functions[tasks.index()].clone() };
    for id in (0..count).filter(|&id| is_copied[id] && id != tasks.index()) {
        firsts[id] = flat.node_count;
        flat.node_count += functions[id].node_count;
    }
    let node = |id: usize, own: NodeId| NodeId(firsts[id] + own.0);
    for id in (0..count).filter(|&id| is_copied[id]) {
        for edge in &functions[id].edges {
            let (from, to) = (node(id, edge.from), node(id, edge.to));
            match edge.action {
                Action::Call(callee) if is_copied[callee.index()] => {
                    let (called, id) = (&functions[callee.index()], callee.index());
                    flat.add_edge(from, node(id, called.entry), Action::Skip);
                    called
                        .exits
                        .iter()
                        .for_each(|&exit| flat.add_edge(node(id, exit), to, Action::Skip));
                }
                action => flat.add_edge(from, to, action),
            }
        }
    }
    functions[tasks.index()] = flat;
}
