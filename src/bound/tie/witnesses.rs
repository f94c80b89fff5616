//! The branches and calls of a function that are sure to be ones that the programmer wrote.
//!
//! An optimiser moves and merges other instructions freely, but it runs a branch or a call only
//! where the source does. Such a *witness* therefore runs at most once in each round of the
//! innermost loop statement around it. The branch of a loop that the compiler has made, as for a
//! structure copy, is no witness: it lies in no condition, or in a cycle of one single place.

use std::collections::BTreeSet;

use super::scopes::{Kind, Location, ScopeId, Scopes};
use crate::graph::Lists;
use crate::program::loops::{LoopId, Loops};
use crate::program::reach::Reach;
use crate::program::{Access, Action, Edge, FunctionId, NodeId, Optimisation, PlaceId, Program};

/// How many instructions before a branch are searched for its comparison.
const COMPARISON: usize = 2;

#[derive(Clone, Copy)]
pub(super) struct Witness {
    /// The innermost loop statement around it.
    pub(super) owner: ScopeId,
    /// Otherwise it is a call.
    pub(super) is_branch: bool,
    /// Whether it is a branch in the control of that loop.
    pub(super) is_test: bool,
}

/// The edges of one function that some path takes to their end, with their places in the source.
pub(super) struct Code<'p> {
    program: &'p Program,
    optimisation: Optimisation,
    loops: &'p Loops,
    pub(super) edges: Vec<&'p Edge>,
    /// The indices of the edges from each node, and of those to it.
    pub(super) from: Lists<u32>,
    to: Lists<u32>,
    /// For each edge, the scope of its instruction.
    pub(super) scopes: Vec<Option<ScopeId>>,
    /// For each node where a branch or a call takes place, its scope.
    pub(super) decisions: Vec<Option<ScopeId>>,
    /// For each node, the branch or call there if it is a witness.
    pub(super) witnesses: Vec<Option<Witness>>,
}

impl<'p> Code<'p> {
    pub(super) fn new(
        program: &'p Program,
        reach: &Reach,
        id: FunctionId,
        scopes: &mut Scopes<'_, '_>,
        loops: &'p Loops,
        optimisation: Optimisation,
    ) -> Self {
        let nodes = program[id].node_count as usize;
        let edges: Vec<_> = program[id].edges.iter().filter(|it| reach.completes(id, it)).collect();
        let place = |edge: &&Edge| program[edge.action.access()?].place;
        let mut code = Code {
            program,
            optimisation,
            loops,
            from: Lists::new(nodes, edges.iter().map(|edge| edge.from.0).zip(0..)),
            to: Lists::new(nodes, edges.iter().map(|edge| edge.to.0).zip(0..)),
            scopes: edges.iter().map(|it| Some(scopes.locate(program, place(it)?).scope)).collect(),
            edges,
            decisions: vec![None; nodes],
            witnesses: vec![None; nodes],
        };
        let all_from = program[id].edges_from();
        for node in (0..nodes).map(NodeId::new) {
            let calls = code.leaving(node).any(|edge| matches!(edge.action, Action::Call(_)));
            if calls || all_from[node.0].len() > 1 {
                code.classify(node, calls, scopes);
            }
        }
        code
    }

    pub(super) fn leaving(&self, node: NodeId) -> impl Iterator<Item = &'p Edge> {
        self.from[node.0].iter().map(|&index| self.edges[index as usize])
    }

    /// The instructions that always come just before `node`, last first.
    fn before(&self, node: NodeId) -> impl Iterator<Item = &'p Access> {
        let only_to = |node: NodeId| match self.to[node.0] {
            [only] => Some(self.edges[only as usize]),
            _ => None,
        };
        let edges = std::iter::successors(only_to(node), move |edge| {
            only_to(edge.from).filter(|_| self.from[edge.from.0].len() == 1)
        });
        let straight = edges.take(2 * COMPARISON + 4);
        let straight = straight.take_while(|edge| !matches!(edge.action, Action::Call(_)));
        let program = self.program;
        straight.filter_map(move |edge| Some(&program[edge.action.access()?]))
    }

    fn classify(&mut self, node: NodeId, calls: bool, scopes: &mut Scopes<'_, '_>) {
        let has_delay_slot = self.program.build.has_delay_slots;
        let places = self.before(node).skip(has_delay_slot.into()).take(1 + COMPARISON);
        let places: Vec<_> = places.map(|access| access.place).collect();
        let located =
            |place: &Option<PlaceId>| place.map(|it| (it, scopes.locate(self.program, it)));
        let places: Vec<_> = places.iter().map(located).collect();
        let own = places.first().copied().flatten();
        // A branch may have no place, or that of the loop's body. Its comparison tells then.
        let is_test = |(_, it): &(PlaceId, Location<'_>)| {
            it.condition.is_some_and(|it| it.controls.is_some() || own.is_none())
                && own.is_none_or(|own| own.1.scope == it.scope)
        };
        let compared = places.iter().flatten().copied().filter(|_| !calls).find(is_test);
        let chosen = own.filter(|own| own.1.condition.is_some() || calls).or(compared);
        self.decisions[node.index()] = chosen.or(own).map(|(_, location)| location.scope);
        let Some((place, location)) = chosen else { return };
        let is_written = match location.condition {
            _ if calls => location.is_call,
            Some(condition) => {
                let places = [Some(place), own.map(|own| own.0)];
                !condition.may_copy
                    || !self.has_cycle_within(node, &places, has_delay_slot)
                    || scopes.is_macro(location.scope) && self.is_only_loop(place)
            }
            None => false,
        };
        let mut around = scopes.outwards(location.scope);
        // A recursive function may have become a loop, whose rounds are not those of its caller.
        let is_optimised = self.optimisation != Optimisation::None;
        let owner = around.find(|&scope| scopes.may_repeat(scope, is_optimised));
        let owner = owner.filter(|&it| is_written && matches!(scopes.kind(it), Kind::Loop(_)));
        let is_test = !calls && location.condition.is_some_and(|it| it.controls.is_some());
        self.witnesses[node.index()] =
            owner.map(|owner| Witness { owner, is_branch: !calls, is_test });
    }

    /// Whether the code is not optimised, and has a single loop with this `place`.
    ///
    /// That is then the loop of the macro there, since it cannot have been unrolled.
    fn is_only_loop(&self, place: PlaceId) -> bool {
        let has_place = |edge: &Edge| {
            edge.action.access().is_some_and(|access| self.program[access].place == Some(place))
        };
        let placed = self.edges.iter().filter(|edge| has_place(edge));
        let loops = placed.filter_map(|edge| self.loops.along(edge).next());
        let innermost: BTreeSet<_> = loops.collect();
        // The code that starts the loop lies in the loop around it.
        let is_whole = |&&own: &&LoopId| {
            let inside = self.edges.iter().filter(|edge| self.loops.holds(own, edge));
            inside.filter(|edge| edge.action.access().is_some()).all(|edge| has_place(edge))
        };
        self.optimisation == Optimisation::None && innermost.iter().filter(is_whole).count() == 1
    }

    /// Whether a cycle through `node` calls nothing, and has no place but one of `places`.
    fn has_cycle_within(
        &self,
        node: NodeId,
        places: &[Option<PlaceId>; 2],
        has_delay_slot: bool,
    ) -> bool {
        places.iter().flatten().any(|&place| {
            let is_allowed = |edge: &Edge| match edge.action {
                Action::Access { access, .. } => {
                    self.program[access].place.is_none_or(|own| own == place)
                        || has_delay_slot && self.from[edge.to.0].len() > 1
                }
                action => action == Action::Skip,
            };
            self.has_cycle(node, is_allowed)
        })
    }

    /// Whether allowed edges lead from `node` back to it.
    pub(super) fn has_cycle(&self, node: NodeId, is_allowed: impl Fn(&Edge) -> bool) -> bool {
        let (mut seen, mut pending) = (rustc_hash::FxHashSet::default(), vec![node]);
        while let Some(from) = pending.pop() {
            for edge in self.leaving(from).filter(|edge| is_allowed(edge)) {
                if edge.to == node {
                    return true;
                }
                pending.extend(seen.insert(edge.to).then_some(edge.to));
            }
        }
        false
    }
}
