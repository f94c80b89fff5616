use std::collections::BTreeSet;

use rayon::prelude::*;

use super::{LoopId, Loops};
use crate::analysis::tests::{random, seeds};
use crate::graph::{Components, Lists};
use crate::program::reach::Reach;
use crate::program::{FunctionId, NodeId};

/// The nodes of a loop, its heads, and how many loops lie around it.
type Described = (Vec<u32>, Vec<u32>, usize);

/// The loops as they are defined: the cycles of `edges`, and so on without the edges to their heads.
fn by_definition(nodes: usize, edges: &[(u32, u32)], entry: u32, depth: usize) -> Vec<Described> {
    let successors = Lists::new(nodes, edges.iter().copied());
    let components = Components::new(&successors);
    let mut found = Vec::new();
    for members in (0..components.members.len() as u32).map(|it| &components.members[it]) {
        if components.is_cyclic(&successors, members[0]) {
            let is_head = |node: &u32| {
                *node == entry || edges.iter().any(|it| it.1 == *node && !members.contains(&it.0))
            };
            let heads: Vec<_> = members.iter().copied().filter(is_head).collect();
            let mut inner = edges.to_vec();
            inner.retain(|(a, b)| members.contains(a) && members.contains(b) && !heads.contains(b));
            found.extend(by_definition(nodes, &inner, entry, depth + 1));
            found.push((members.to_vec(), heads, depth));
        }
    }
    found
}

#[test]
fn the_loops_are_those_of_the_definition() {
    let side_entries = seeds(3000).map(|seed| {
        let shape = random::Shape { functions: 1, nodes: 30, ..random::SMALL };
        let (program, id) = (random::case(seed, shape).0, FunctionId(0));
        let (function, reach) = (&program[id], Reach::new(&program));
        let loops = Loops::of(&program, &reach).unwrap().remove(0);
        let live = function.edges.iter().filter(|edge| reach.completes(id, edge));
        let edges: Vec<_> = live.clone().map(|edge| (edge.from.0, edge.to.0)).collect();
        let expected = by_definition(function.node_count as usize, &edges, function.entry.0, 0);
        let describe = |own: LoopId| {
            let nodes = (0..function.node_count).filter(|&it| loops.contains(own, NodeId(it)));
            let heads = loops.all[own].heads.iter().map(|head| head.0);
            (nodes.collect(), heads.collect(), loops.enclosing(own).count())
        };
        let found: Vec<Described> = loops.ids().map(describe).collect();
        assert_eq!(found.len(), expected.len(), "seed {seed}");
        assert_eq!(BTreeSet::from_iter(found), BTreeSet::from_iter(expected), "seed {seed}");
        for edge in live {
            let holding = loops.ids().rev().filter(|&own| loops.holds(own, edge));
            assert!(loops.along(edge).eq(holding), "seed {seed}");
        }
        loops.all.iter().filter(|it| !it.is_natural() && it.parent.is_some()).count()
    });
    assert!(side_entries.sum::<usize>() > 50);
}
