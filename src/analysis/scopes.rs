//! The parts of a run that a block can be persistent in, and which of them lie within which.

use std::collections::BTreeMap;
use std::ops::{Index, Range};

use super::flow::{Flow, ProcId};
use super::run::Limited;
use crate::error::Result;
use crate::graph::{Lists, reverse_postorder};
use crate::program::loops::{LoopId, Loops};
use crate::program::reach::{Rank, Reach};
use crate::program::{AccessId, Action, FunctionId, NodeId, Program};
use crate::support::index::index_type;

/// A part of a run, with all that it calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Scope {
    Run,
    /// From a function's entry until it returns.
    Call(FunctionId),
    /// From entering a natural loop until leaving it.
    Loop(FunctionId, LoopId),
}

index_type!(
    /// An index into [`Scopes::all`].
    ScopeId
);

pub(super) const RUN: ScopeId = ScopeId(0);

impl ScopeId {
    /// The scope of the loop `inner`, if this is that of a call of its function.
    fn of_loop(self, inner: LoopId) -> Self {
        ScopeId(self.0 + 1 + inner.0)
    }
}

pub(super) struct Scopes {
    pub(super) all: Vec<Scope>,
    pub(super) loops: Vec<Loops>,
    /// For each scope, the innermost other one that every entry of it lies in, and its own place
    /// in an order that has outer scopes first.
    parents: Vec<(ScopeId, u32)>,
    /// For each scope, one further out: its parent, or else two equally long leaps from there. Any
    /// scope around it is then a logarithmic number of steps away.
    leaps: Vec<ScopeId>,
    /// For each scope, how many scopes and accesses it has within it.
    sizes: Vec<u32>,
    /// For each access, the innermost scope that every execution of it lies in.
    pub(super) of_access: Vec<Option<ScopeId>>,
    /// The scope of each procedure's call, and the node that has each rank.
    calls: Vec<ScopeId>,
    nodes: Vec<NodeId>,
    /// The loops within each scope have the numbers from its own up to this one.
    ends: Vec<ScopeId>,
    /// The procedures that each scope and the loops within it call.
    pub(super) callees: Calls,
}

/// Each call once, in an order in which those of any one scope lie together.
pub(super) struct Calls {
    callees: Vec<ProcId>,
    ranges: Vec<Range<u32>>,
}

impl Calls {
    /// `calls` has the innermost scope and the callee of each. The loops within a scope have the
    /// numbers from its own up to its entry in `ends`.
    fn new(mut calls: Vec<(ScopeId, ProcId)>, ends: &[ScopeId]) -> Self {
        calls.sort_unstable();
        calls.dedup();
        let start = |scope: ScopeId| calls.partition_point(|call| call.0 < scope) as u32;
        let ranges = ends
            .iter()
            .zip((0..).map(ScopeId))
            .map(|(&end, scope)| start(scope)..start(end))
            .collect();
        Calls { callees: calls.iter().map(|call| call.1).collect(), ranges }
    }
}

impl Index<ScopeId> for Calls {
    type Output = [ProcId];

    fn index(&self, scope: ScopeId) -> &[ProcId] {
        let Range { start, end } = self.ranges[scope];
        &self.callees[start as usize..end as usize]
    }
}

impl Scopes {
    pub(super) fn new(program: &Program, flow: &Flow) -> Result<Self> {
        let reach = Reach::new(program);
        let loops = Loops::of(program, &reach)?;
        let mut all = vec![Scope::Run];
        let mut calls = vec![(RUN, ProcId::MAIN); program.functions.len()];
        for (&id, proc) in flow.functions.iter().zip((0..).map(ProcId)) {
            calls[id.index()] = (ScopeId::new(all.len()), proc);
            all.push(Scope::Call(id));
            all.extend(loops[id.index()].ids().map(|own| Scope::Loop(id, own)));
        }
        let (mut within, mut callees, mut holders, mut nodes) =
            (vec![(RUN, ScopeId(1))], Vec::new(), Vec::new(), Vec::new());
        let mut ends = vec![ScopeId(1)];
        for &id in &flow.functions {
            let (own, call) = (&loops[id.index()], calls[id.index()].0);
            let number = |inner: LoopId| call.of_loop(inner);
            ends.push(number(LoopId::new(own.all.len())));
            // For each loop, the innermost scope that it is or lies in.
            let mut nearest = Vec::with_capacity(own.all.len());
            for (inner, it) in own.ids().zip(&own.all) {
                let outer = it.parent.map_or(call, |parent| nearest[parent]);
                within.push((outer, number(inner)));
                nearest.push(if it.is_natural() { number(inner) } else { outer });
                ends.push(number(own.nest(inner).end));
            }
            for edge in program[id].edges.iter().filter(|edge| reach.rank(id, edge.from).is_some())
            {
                let inner = own.along(edge).next().filter(|_| reach.completes(id, edge));
                let innermost = inner.map_or(call, |inner| nearest[inner]);
                match edge.action {
                    Action::Access { access, .. } => holders.push((access, innermost)),
                    Action::Call(callee) => {
                        within.push((innermost, calls[callee.index()].0));
                        callees.push((innermost, calls[callee.index()].1));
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
            parents: vec![(RUN, 0); all.len()],
            callees: Calls::new(callees, &ends),
            leaps: vec![RUN; all.len()],
            sizes: vec![1; all.len()],
            of_access: Vec::new(),
            calls: flow.functions.iter().map(|id| calls[id.index()].0).collect(),
            ends,
            all,
            loops,
            nodes,
        };
        let order = scopes.find_parents(&within);
        let holders = Lists::new(program.accesses.len(), holders.into_iter());
        let accesses = AccessId::range(program.accesses.len());
        scopes.of_access = accesses.map(|it| scopes.common(holders[it].iter().copied())).collect();
        scopes.measure(&order);
        Ok(scopes)
    }

    /// Finds the leaps and sizes. `order` has outer scopes first.
    fn measure(&mut self, order: &[ScopeId]) {
        let mut depths = vec![0u32; self.all.len()];
        for &scope in &order[1..] {
            let parent = self.parents[scope].0;
            let once = self.leaps[parent];
            let twice = self.leaps[once];
            let [near, middle, far] = [parent, once, twice].map(|it| depths[it]);
            depths[scope] = near + 1;
            self.leaps[scope] = if near - middle == middle - far { twice } else { parent };
        }
        self.of_access.iter().flatten().for_each(|&scope| self.sizes[scope] += 1);
        for &scope in order[1..].iter().rev() {
            self.sizes[self.parents[scope].0] += self.sizes[scope];
        }
    }

    /// The dominators of the graph in which each scope leads to those that start directly within it.
    /// Gives the scopes in the order of their positions.
    fn find_parents(&mut self, within: &[(ScopeId, ScopeId)]) -> Vec<ScopeId> {
        let order = reverse_postorder(&Lists::new(self.all.len(), within.iter().copied()), RUN);
        let outer = Lists::new(self.all.len(), within.iter().map(|&(outer, inner)| (inner, outer)));
        order.iter().zip(0..).for_each(|(&scope, position)| self.parents[scope].1 = position);
        let mut is_placed = vec![false; self.all.len()];
        is_placed[RUN] = true;
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &scope in &order[1..] {
                let placed = outer[scope].iter().copied().filter(|&outer| is_placed[outer]);
                let parent = self.common(placed).expect("an outer scope comes earlier");
                changed |= std::mem::replace(&mut self.parents[scope].0, parent) != parent;
                changed |= !std::mem::replace(&mut is_placed[scope], true);
            }
        }
        order
    }

    /// The innermost scope around all of `scopes`, if there are any.
    fn common(&self, scopes: impl Iterator<Item = ScopeId> + Clone) -> Option<ScopeId> {
        let first = scopes.clone().next()?;
        if scopes.clone().all(|scope| scope == first) {
            return Some(first);
        }
        let mut open: BTreeMap<_, _> = scopes.map(|scope| (self.position(scope), scope)).collect();
        loop {
            let (_, latest) = open.pop_last()?;
            if open.is_empty() {
                return Some(latest);
            }
            let parent = self.parents[latest].0;
            open.insert(self.position(parent), parent);
        }
    }

    /// A number that is higher for a scope than for those around it.
    pub(super) fn position(&self, scope: ScopeId) -> u32 {
        self.parents[scope].1
    }

    /// The innermost loop of `proc` around its node with this `rank`, or else its call.
    pub(super) fn around(&self, proc: ProcId, rank: Option<Rank>) -> ScopeId {
        let call = self.calls[proc];
        let Scope::Call(function) = self.all[call] else { unreachable!("it is a call") };
        let node = rank.and_then(|rank| self.nodes.get(rank as usize));
        let inner = node.and_then(|&node| self.loops[function.index()].around(node).next());
        inner.map_or(call, |inner| call.of_loop(inner))
    }

    /// What [`Scopes::around`] gives for the nodes of `scope`, but for those of its callees.
    pub(super) fn nest(&self, scope: ScopeId) -> Range<ScopeId> {
        scope..if scope == RUN { ScopeId(u32::MAX) } else { self.ends[scope] }
    }

    pub(super) fn size(&self, scope: ScopeId) -> u32 {
        self.sizes[scope]
    }

    pub(super) fn parent(&self, scope: ScopeId) -> Option<ScopeId> {
        (scope != RUN).then(|| self.parents[scope].0)
    }

    /// The outermost scope around `scope` that `holds`, or else `scope`. All within one that holds
    /// must hold too.
    pub(super) fn last_outwards(
        &self,
        mut scope: ScopeId,
        mut holds: impl FnMut(ScopeId) -> Limited<bool>,
    ) -> Limited<ScopeId> {
        while let Some(parent) = self.parent(scope) {
            let leap = self.leaps[scope];
            scope = match holds(leap)? {
                true => leap,
                false if leap != parent && holds(parent)? => parent,
                false => break,
            };
        }
        Ok(scope)
    }
}
