//! Exceptions and `longjmp` in a model whose functions have one kind of exit.
//!
//! A function that control can escape from gets a variant: the same code, with the same accesses,
//! whose exit is where the escape leaves it. To catch an escape is to call the callee's variant
//! and go on at the catching node; to pass it on is to call it and go on at one's own variant's
//! exit. Returns still match calls, so the paths are exactly those of the program.

use crate::error::{Error, ErrorKind, Result};
use crate::graph::{Lists, closure};
use crate::program::{Action, Function, FunctionId, NodeId};
use crate::support::cores::Cores;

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
        let size = plan.originals.iter().map(|id| functions[id.index()].edges.len()).sum();
        let variants = Cores::for_size(size).map(plan.originals.len(), |index| {
            let original = plan.originals[index].index();
            let leaving = plan.leaving[original].iter();
            let ends = leaving.filter_map(|route| Some((route.from, plan.action(route)?)));
            variant(&functions[original], escape.suffix, &ends.collect::<Vec<_>>())
        });
        functions.extend(variants);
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

/// The paths of `original` that get to one of the nodes in `ends`, and by its action to a new exit.
///
/// What cannot get there is left out: the original covers that.
fn variant(original: &Function, suffix: &str, ends: &[(NodeId, Action)]) -> Function {
    let count = original.node_count as usize;
    let sources = Lists::new(count, original.edges.iter().map(|edge| (edge.to.0, edge.from.0)));
    let is_kept = closure(count, ends.iter().map(|end| end.0.index()).collect(), |node| {
        sources[node as u32].iter().map(|&source| source as usize)
    });
    let mut variant = Function { name: original.name.clone() + suffix, ..Function::default() };
    let renumber = |(node, &is_kept): (usize, &bool)| {
        let is_needed = is_kept || node == original.entry.index();
        if is_needed { variant.add_node() } else { NodeId::default() }
    };
    let renumbered: Vec<_> = is_kept.iter().enumerate().map(renumber).collect();
    let exit = variant.add_node();
    let kept = original.edges.iter().filter(|edge| is_kept[edge.to.index()]);
    variant.edges.reserve_exact(kept.clone().count() + ends.len());
    for edge in kept {
        variant.add_edge(renumbered[edge.from.index()], renumbered[edge.to.index()], edge.action);
    }
    for &(from, action) in ends {
        variant.add_edge(renumbered[from.index()], exit, action);
    }
    Function { entry: renumbered[original.entry.index()], exits: vec![exit], ..variant }
}
