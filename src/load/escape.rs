//! Exceptions and `longjmp` in a model whose functions have one kind of exit.
//!
//! A function that control can escape from gets a variant: the same code, with the same accesses,
//! whose exit is where the escape leaves it. To catch an escape is to call the callee's variant
//! and go on at the catching node; to pass it on is to call it and go on at one's own variant's
//! exit. Returns still match calls, so the paths are exactly those of the program.

use crate::error::{Error, ErrorKind, Result};
use crate::program::{Action, Edge, Function, FunctionId, NodeId};

/// The most edges that a loader adds for calls through pointers, or for `longjmp`. Their number can
/// be the square of the size of the file.
const MAX_IMPLIED_EDGES: usize = 4_000_000;

/// Fails if `count` edges, made for `what`, are too many.
pub(super) fn check_implied_edges(count: usize, what: &str) -> Result<()> {
    if count <= MAX_IMPLIED_EDGES {
        return Ok(());
    }
    let message = format!("{what} make more than {MAX_IMPLIED_EDGES} edges");
    Err(Error::new(ErrorKind::Limit, message)
        .with_help("analyse a part of the program with --entry"))
}

/// One kind of non-local control.
pub(super) struct Escape {
    /// What the names of its variants end in.
    pub(super) suffix: &'static str,
    pub(super) routes: Vec<Route>,
}

/// A way in which an escape gets from the node `from` of `function` to its next stop.
#[derive(Clone, Copy)]
pub(super) struct Route {
    pub(super) function: FunctionId,
    pub(super) from: NodeId,
    pub(super) cause: Cause,
    /// The node that catches it. Without one it leaves the function.
    pub(super) catcher: Option<NodeId>,
}

#[derive(Clone, Copy)]
pub(super) enum Cause {
    /// It starts here, after this action.
    Raised(Action),
    /// It comes out of this callee, if it can. An ordinary call of it must leave the same node.
    Callee(FunctionId),
}

/// Adds the edges that catch `escapes`, and appends the variants that those edges need.
pub(super) fn add_escapes(functions: &mut Vec<Function>, escapes: &[Escape]) {
    let mut next = functions.len();
    let plans: Vec<_> = escapes.iter().map(|e| Plan::new(e, functions.len(), &mut next)).collect();
    // Every catch comes first: on its way out, one kind of escape may have caught any other.
    for (escape, plan) in escapes.iter().zip(&plans) {
        for route in &escape.routes {
            if let Some(catcher) = route.catcher
                && let Some(action) = plan.action(route)
            {
                functions[route.function.index()].add_edge(route.from, catcher, action);
            }
        }
    }
    for (escape, plan) in escapes.iter().zip(&plans) {
        for &original in &plan.originals {
            let mut variant = functions[original.index()].clone();
            variant.name.push_str(escape.suffix);
            variant.node_names.clear();
            let exit = variant.add_node();
            for route in &plan.leaving[original.index()] {
                variant.edges.extend(plan.action(route).map(|action| Edge {
                    from: route.from,
                    to: exit,
                    action,
                }));
            }
            functions.push(keep_paths_to(exit, variant));
        }
    }
}

/// The variants for one kind of escape.
#[derive(Default)]
struct Plan<'e> {
    /// For each function, the routes that leave it.
    leaving: Vec<Vec<&'e Route>>,
    /// For each function, its variant if it can escape to a catcher.
    variants: Vec<Option<FunctionId>>,
    /// The functions that have a variant, in the order of the variants.
    originals: Vec<FunctionId>,
}

impl<'e> Plan<'e> {
    /// Plans for `count` functions, and numbers the variants from `next` on.
    fn new(escape: &'e Escape, count: usize, next: &mut usize) -> Self {
        let caught = || escape.routes.iter().filter(|route| route.catcher.is_some());
        if caught().next().is_none() {
            return Plan::default();
        }
        let mut leaving = vec![Vec::new(); count];
        let mut callers = vec![Vec::new(); count];
        let mut raisers = Vec::new();
        for route in escape.routes.iter().filter(|route| route.catcher.is_none()) {
            leaving[route.function.index()].push(route);
            match route.cause {
                Cause::Raised(_) => raisers.push(route.function.index()),
                Cause::Callee(callee) => callers[callee.index()].push(route.function.index()),
            }
        }
        let can_escape = closure(count, raisers, |callee| callers[callee].iter().copied());
        let escaping_callee = |route: &Route| match route.cause {
            Cause::Callee(callee) if can_escape[callee.index()] => Some(callee.index()),
            _ => None,
        };
        let is_needed = closure(count, caught().filter_map(escaping_callee).collect(), |caller| {
            leaving[caller].iter().filter_map(|route| escaping_callee(route))
        });
        let originals: Vec<_> = (0..count).filter(|&f| is_needed[f]).map(FunctionId::new).collect();
        let mut variants = vec![None; count];
        for original in &originals {
            variants[original.index()] = Some(FunctionId::new(*next));
            *next += 1;
        }
        Plan { leaving, variants, originals }
    }

    /// What happens along `route`, unless no escape can take it.
    fn action(&self, route: &Route) -> Option<Action> {
        match route.cause {
            Cause::Raised(action) => Some(action),
            Cause::Callee(callee) => self.variants[callee.index()].map(Action::Call),
        }
    }
}

/// Which of `0..count` are among `pending` or follow from them by `next`.
pub(super) fn closure<I: IntoIterator<Item = usize>>(
    count: usize,
    mut pending: Vec<usize>,
    next: impl Fn(usize) -> I,
) -> Vec<bool> {
    let mut is_member = vec![false; count];
    while let Some(member) = pending.pop() {
        if !std::mem::replace(&mut is_member[member], true) {
            pending.extend(next(member));
        }
    }
    is_member
}

/// Makes `exit` the only exit, and drops what cannot get there: the original covers that.
fn keep_paths_to(exit: NodeId, mut variant: Function) -> Function {
    let mut backwards: Vec<_> = variant.edges.iter().map(|e| (e.to, e.from)).collect();
    backwards.sort_unstable();
    let mut is_kept = closure(variant.node_count as usize, vec![exit.index()], |node| {
        let first = backwards.partition_point(|edge| edge.0.index() < node);
        backwards[first..].iter().take_while(move |e| e.0.index() == node).map(|e| e.1.index())
    });
    variant.edges.retain(|edge| is_kept[edge.to.index()]);
    is_kept[variant.entry.index()] = true;
    variant.node_count = 0;
    let renumber = |&kept: &bool| if kept { variant.add_node() } else { NodeId::default() };
    let renumbered: Vec<_> = is_kept.iter().map(renumber).collect();
    for edge in &mut variant.edges {
        edge.from = renumbered[edge.from.index()];
        edge.to = renumbered[edge.to.index()];
    }
    variant.entry = renumbered[variant.entry.index()];
    variant.exits = vec![renumbered[exit.index()]];
    variant
}
