//! The verdicts for a cache that starts empty and never evicts.
//!
//! There an access hits if its path has touched its block before. So blocks are independent, and
//! one bit-vector analysis decides many at once, where the engines would need a set for each.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::Class;
use crate::graph::{Components, Lists, reverse_postorder};
use crate::hardware::cache::{Block, Cache};
use crate::program::{Action, Edge, Function, Program};

/// The class of each access of `program`, which is cut for the lines of `cache`.
///
/// It gives up, with nothing, once `goes_on` is false.
pub(crate) fn ideal_classes(
    program: &Program,
    cache: &Cache,
    goes_on: &(dyn Fn() -> bool + Sync),
) -> Option<Vec<Class>> {
    let edges = program.functions.iter().flat_map(|function| &function.edges);
    let blocks: BTreeSet<_> = edges
        .filter_map(|edge| match edge.action {
            Action::Access { address, .. } => Some(cache.block_of(address)),
            _ => None,
        })
        .collect();
    let blocks: Vec<_> = blocks.into_iter().collect();
    let solver = Solver::new(program, cache);
    let groups = blocks.par_chunks(u128::BITS as usize);
    let found: Option<Vec<_>> =
        groups.map(|group| goes_on().then(|| solver.outcomes(group))).collect();
    let mut outcomes = vec![(false, false); program.accesses.len()];
    for (access, can_hit, can_miss) in found?.into_iter().flatten() {
        outcomes[access].0 |= can_hit;
        outcomes[access].1 |= can_miss;
    }
    let class = |outcomes| match outcomes {
        (true, true) => Class::DefinitelyUnknown,
        (true, false) => Class::AlwaysHit,
        (false, true) => Class::AlwaysMiss,
        (false, false) => Class::Unreachable,
    };
    Some(outcomes.into_iter().map(class).collect())
}

/// A set of paths: for each block of a group, whether one avoids it and whether one touches it.
#[derive(Clone, Copy, PartialEq)]
struct Paths {
    avoid: u128,
    touch: u128,
}

impl Paths {
    const NONE: Paths = Paths { avoid: 0, touch: 0 };
    const EMPTY_PATH: Paths = Paths { avoid: !0, touch: 0 };

    fn then(self, next: Paths) -> Paths {
        if self == Paths::NONE || next == Paths::NONE {
            return Paths::NONE;
        }
        Paths { avoid: self.avoid & next.avoid, touch: self.touch | next.touch }
    }

    /// Adds `more`, and tells whether that changed anything.
    fn add(&mut self, more: Paths) -> bool {
        let union = Paths { avoid: self.avoid | more.avoid, touch: self.touch | more.touch };
        std::mem::replace(self, union) != union
    }
}

struct Solver<'a> {
    program: &'a Program,
    cache: &'a Cache,
    /// Each function's edges, in reverse postorder.
    edges: Vec<Vec<Edge>>,
    callers: Lists<u32>,
    /// Each function's place in an order that has callees first.
    ranks: Vec<u32>,
}

impl<'a> Solver<'a> {
    fn new(program: &'a Program, cache: &'a Cache) -> Self {
        let calls = program.functions.iter().zip(0..).flat_map(|(function, caller)| {
            function.edges.iter().filter_map(move |edge| match edge.action {
                Action::Call(callee) => Some((caller, callee.0)),
                _ => None,
            })
        });
        let count = program.functions.len();
        let ranks = Components::new(&Lists::new(count, calls.clone())).of;
        let callers = Lists::new(count, calls.map(|(caller, callee)| (callee, caller)));
        let edges = program.functions.iter().map(ordered_edges).collect();
        Solver { program, cache, edges, callers, ranks }
    }

    /// The bit of the block at `address`, or 0 if it is not in `group`.
    fn bit(&self, group: &[Block], address: u64) -> u128 {
        let block = self.cache.block_of(address);
        if block < group[0] || block > group[group.len() - 1] {
            return 0;
        }
        group.binary_search(&block).map_or(0, |index| 1 << index)
    }

    /// Runs `update` on pending functions by rising `order`, in rounds where they call each other.
    fn settle(
        &self,
        order: impl Fn(u32) -> u32,
        mut update: impl FnMut(usize, &mut dyn FnMut(u32)),
    ) {
        let key =
            |function: u32, round: u32| (order(self.ranks[function as usize]), round, function);
        let mut pending: BTreeSet<_> = (0..self.ranks.len() as u32).map(|it| key(it, 0)).collect();
        let mut is_pending = vec![true; self.ranks.len()];
        while let Some((_, round, function)) = pending.pop_first() {
            is_pending[function as usize] = false;
            update(function as usize, &mut |next| {
                if !std::mem::replace(&mut is_pending[next as usize], true) {
                    pending.insert(key(next, round + 1));
                }
            });
        }
    }

    /// For each function, the paths from its entry to each of its nodes.
    fn paths_within(&self, group: &[Block]) -> Vec<Vec<Paths>> {
        let functions = &self.program.functions;
        let mut within: Vec<_> =
            functions.iter().map(|it| vec![Paths::NONE; it.node_count as usize]).collect();
        let mut summaries = vec![Paths::NONE; functions.len()];
        let update = |index: usize, wake: &mut dyn FnMut(u32)| {
            let (function, nodes) = (&functions[index], &mut within[index]);
            nodes[function.entry.index()].add(Paths::EMPTY_PATH);
            let mut has_changed = true;
            while std::mem::take(&mut has_changed) {
                for edge in &self.edges[index] {
                    let step = match edge.action {
                        Action::Skip | Action::Unknown => Paths::EMPTY_PATH,
                        Action::Call(callee) => summaries[callee.index()],
                        Action::Access { address, .. } => {
                            let touch = self.bit(group, address);
                            Paths { avoid: !touch, touch }
                        }
                    };
                    let paths = nodes[edge.from.index()].then(step);
                    has_changed |= nodes[edge.to.index()].add(paths);
                }
            }
            for exit in &function.exits {
                has_changed |= summaries[index].add(nodes[exit.index()]);
            }
            if has_changed {
                self.callers[index as u32].iter().copied().for_each(wake);
            }
        };
        self.settle(|rank| rank, update);
        within
    }

    /// For each edge that accesses a block of `group`: its access, and whether it can hit and miss.
    fn outcomes(&self, group: &[Block]) -> Vec<(usize, bool, bool)> {
        let within = self.paths_within(group);
        let mut entries = vec![Paths::NONE; within.len()];
        entries[self.program.entry.index()] = Paths::EMPTY_PATH;
        let update = |index: usize, wake: &mut dyn FnMut(u32)| {
            for edge in &self.edges[index] {
                let Action::Call(callee) = edge.action else { continue };
                let paths = entries[index].then(within[index][edge.from.index()]);
                if entries[callee.index()].add(paths) {
                    wake(callee.0);
                }
            }
        };
        self.settle(|rank| !rank, update);
        let mut outcomes = Vec::new();
        for (index, edges) in self.edges.iter().enumerate() {
            for edge in edges {
                let Action::Access { access, address } = edge.action else { continue };
                let bit = self.bit(group, address);
                if bit != 0 {
                    let paths = entries[index].then(within[index][edge.from.index()]);
                    outcomes.push((access.index(), paths.touch & bit != 0, paths.avoid & bit != 0));
                }
            }
        }
        outcomes
    }
}

fn ordered_edges(function: &Function) -> Vec<Edge> {
    let (nodes, edges) = (function.node_count as usize, &function.edges);
    let successors = Lists::new(nodes, edges.iter().map(|edge| (edge.from.0, edge.to.0)));
    let leaving = Lists::new(nodes, edges.iter().zip(0usize..).map(|(edge, i)| (edge.from.0, i)));
    let order = reverse_postorder(&successors, function.entry.0);
    order.into_iter().flat_map(|node| &leaving[node]).map(|&index| edges[index]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::tests::random::{LINE, SMALL, Shape, case};
    use crate::analysis::{Options, analyze};

    #[test]
    fn agrees_with_the_exact_engine_on_a_cache_that_holds_everything() {
        let cache = Cache::new(1024, 1, LINE).unwrap();
        let wide = Shape { functions: 12, nodes: 60, blocks: 600, ..SMALL };
        for seed in 0..400 {
            let (mut program, _) = case(seed, if seed % 10 == 0 { wide } else { SMALL });
            let ideal = ideal_classes(&program, &cache, &|| true).unwrap();
            for edge in program.functions.iter_mut().flat_map(|function| &mut function.edges) {
                if edge.action == Action::Unknown {
                    edge.action = Action::Skip;
                }
            }
            let exact = analyze(&program, &cache, &Options::default()).unwrap();
            assert!(exact.verdicts().map(|verdict| verdict.class).eq(ideal), "seed {seed}");
        }
    }
}
