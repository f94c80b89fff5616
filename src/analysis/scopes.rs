//! The parts of a run that a block can be persistent in, and which of them lie within which.

use std::collections::BTreeMap;

use super::flow::Flow;
use crate::error::Result;
use crate::program::digraph::{Lists, reverse_postorder};
use crate::program::loops::{LoopId, Loops};
use crate::program::reach::Reach;
use crate::program::{Action, FunctionId, NodeId, Program};

/// A part of a run, with all that it calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Scope {
    Run,
    /// From a function's entry until it returns.
    Call(FunctionId),
    /// From entering a natural loop until leaving it.
    Loop(FunctionId, LoopId),
}

/// An index into [`Scopes::all`].
pub(super) type ScopeId = u32;

pub(super) const RUN: ScopeId = 0;

pub(super) struct Scopes {
    pub(super) all: Vec<Scope>,
    pub(super) loops: Vec<Loops>,
    /// For each scope, the innermost other one that every entry of it lies in, and its own place
    /// in an order that has outer scopes first.
    parents: Vec<(ScopeId, u32)>,
    /// For each access, the innermost scope that every execution of it lies in.
    pub(super) of_access: Vec<Option<ScopeId>>,
    /// The node that has each rank.
    pub(super) nodes: Vec<NodeId>,
    /// The procedures that each scope and the loops within it call.
    pub(super) callees: Lists<u32>,
}

impl Scopes {
    pub(super) fn new(program: &Program, flow: &Flow) -> Result<Self> {
        let reach = Reach::new(program);
        let loops = Loops::of(program, &reach)?;
        let mut all = vec![Scope::Run];
        let mut calls = vec![(0, 0); program.functions.len()];
        for (&id, proc) in flow.functions.iter().zip(0..) {
            calls[id.index()] = (all.len() as ScopeId, proc);
            all.push(Scope::Call(id));
            all.extend((0..loops[id.index()].all.len()).map(|own| Scope::Loop(id, own)));
        }
        let (mut within, mut callees, mut holders, mut nodes) =
            (vec![(RUN, 1)], Vec::new(), Vec::new(), Vec::new());
        for &id in &flow.functions {
            let (own, call) = (&loops[id.index()], calls[id.index()].0);
            let number = |inner: LoopId| call + 1 + inner as ScopeId;
            let is_natural = |inner: &LoopId| own.all[*inner].is_natural();
            for (inner, parent) in own.all.iter().enumerate().map(|(inner, it)| (inner, it.parent))
            {
                let mut outer = std::iter::successors(parent, |&outer| own.all[outer].parent);
                within.push((outer.find(is_natural).map_or(call, number), number(inner)));
            }
            for edge in program[id].edges.iter().filter(|edge| reach.rank(id, edge.from).is_some())
            {
                let along = || {
                    own.along(edge)
                        .filter(is_natural)
                        .filter(|_| reach.completes(id, edge))
                        .map(number)
                        .chain([call])
                };
                let innermost = along().next().unwrap_or(call);
                match edge.action {
                    Action::Access { access, .. } => holders.push((access, innermost)),
                    Action::Call(callee) => {
                        within.push((innermost, calls[callee.index()].0));
                        callees.extend(along().map(|scope| (scope, calls[callee.index()].1)));
                    }
                    _ => {}
                }
            }
            for (node, rank) in (0..program[id].node_count)
                .filter_map(|node| Some((NodeId(node), reach.rank(id, NodeId(node))? as usize)))
            {
                nodes.resize(nodes.len().max(rank + 1), node);
                nodes[rank] = node;
            }
        }
        let mut scopes = Scopes {
            parents: vec![(0, 0); all.len()],
            callees: Lists::new(all.len(), callees.into_iter()),
            of_access: vec![None; program.accesses.len()],
            all,
            loops,
            nodes,
        };
        scopes.find_parents(&within);
        holders.sort_unstable();
        for edges in holders.chunk_by(|a, b| a.0 == b.0) {
            scopes.of_access[edges[0].0.index()] = scopes.common(edges.iter().map(|edge| edge.1));
        }
        Ok(scopes)
    }

    /// The dominators of the graph in which each scope leads to those that start directly within it.
    fn find_parents(&mut self, within: &[(ScopeId, ScopeId)]) {
        let order = reverse_postorder(&Lists::new(self.all.len(), within.iter().copied()), RUN);
        let outer = Lists::new(self.all.len(), within.iter().map(|&(outer, inner)| (inner, outer)));
        order
            .iter()
            .zip(0..)
            .for_each(|(&scope, position)| self.parents[scope as usize].1 = position);
        let mut is_placed = vec![false; self.all.len()];
        is_placed[RUN as usize] = true;
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &scope in &order[1..] {
                let placed =
                    outer[scope].iter().copied().filter(|&outer| is_placed[outer as usize]);
                let parent = self.common(placed).expect("an outer scope comes earlier");
                changed |= std::mem::replace(&mut self.parents[scope as usize].0, parent) != parent;
                changed |= !std::mem::replace(&mut is_placed[scope as usize], true);
            }
        }
    }

    /// The innermost scope around all of `scopes`, if there are any.
    fn common(&self, scopes: impl Iterator<Item = ScopeId>) -> Option<ScopeId> {
        let mut open: BTreeMap<_, _> = scopes.map(|scope| (self.position(scope), scope)).collect();
        loop {
            let (_, latest) = open.pop_last()?;
            if open.is_empty() {
                return Some(latest);
            }
            let parent = self.parents[latest as usize].0;
            open.insert(self.position(parent), parent);
        }
    }

    /// A number that is higher for a scope than for those around it.
    pub(super) fn position(&self, scope: ScopeId) -> u32 {
        self.parents[scope as usize].1
    }

    /// `scope` and those around it, innermost first.
    pub(super) fn outwards(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| {
            (scope != RUN).then(|| self.parents[scope as usize].0)
        })
    }
}
