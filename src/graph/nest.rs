//! A weak topological order: each loop stands together after its head, and all else is in order.
//!
//! A loop is a strongly connected component, its head is the node that a search finds first, and the
//! loops within it are the components that remain without that head. Every edge then leads forward, or
//! back to the head of a loop around it. See Bourdoncle, "Efficient Chaotic Iteration Strategies".

use std::ops::Range;

use super::{Components, Lists, reverse_postorder};

pub(crate) struct Nest {
    /// The nodes that the root reaches.
    pub(crate) order: Vec<u32>,
    /// The positions of each loop in that order. A loop comes before those within it.
    pub(crate) loops: Vec<Range<usize>>,
}

impl Nest {
    /// None if loops nest more than `depth` deep.
    pub(crate) fn new(successors: &Lists<u32>, root: u32, depth: usize) -> Option<Self> {
        let mut nest = Nest { order: reverse_postorder(successors, root), loops: Vec::new() };
        let mut positions = vec![0; successors.len()];
        nest.order.iter().enumerate().for_each(|(at, &node)| positions[node as usize] = at);
        // Stretches of the order that are still to be sorted, and how deep they lie.
        let mut pending = vec![(0..nest.order.len(), 0)];
        while let Some((part, level)) = pending.pop() {
            let nodes = nest.order[part.clone()].to_vec();
            let edges = nodes.iter().zip(0..).flat_map(|(&node, from)| {
                let targets = successors[node].iter().map(|&to| positions[to as usize]);
                let inside = targets.filter(|to| part.contains(to));
                inside.map(move |to| (from, (to - part.start) as u32))
            });
            let inside = Lists::new(nodes.len(), edges);
            let (components, mut at) = (Components::new(&inside), part.start);
            for component in (0..components.members.len() as u32).rev() {
                let (members, head) = (&components.members[component], at);
                for &member in members {
                    nest.order[at] = nodes[member as usize];
                    positions[nest.order[at] as usize] = at;
                    at += 1;
                }
                if components.is_cyclic(&inside, members[0]) {
                    (level < depth).then_some(())?;
                    nest.loops.push(head..at);
                    pending.push((head + 1..at, level + 1));
                }
            }
        }
        nest.loops.sort_unstable_by_key(|own| own.start);
        Some(nest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_edge_leads_forward_or_to_a_head_around_it() {
        for seed in 0..2000 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let edges: Vec<_> =
                (0..rng.usize(..25)).map(|_| (rng.u32(..10), rng.u32(..10))).collect();
            let nest = Nest::new(&Lists::new(10, edges.iter().copied()), 0, 10).unwrap();
            let position = |node| nest.order.iter().position(|&it| it == node);
            assert_eq!(nest.order[0], 0);
            for (from, to) in edges
                .into_iter()
                .filter_map(|(from, to)| Some((position(from)?, position(to).unwrap())))
            {
                let closes = |own: &Range<usize>| own.start == to && own.contains(&from);
                assert!(from < to || nest.loops.iter().any(closes), "seed {seed}");
            }
        }
    }
}
