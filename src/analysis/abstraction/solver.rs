//! The least fixpoint of a [`Domain`] on a flat graph.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::domains::{Age, Domain};
use super::flat::Flat;
use crate::analysis::flow::{Label, Node};
use crate::analysis::run::{Limited, Meter};
use crate::hardware::cache::{Cache, Initial};

/// The age bound of every block at every node.
pub(crate) struct Ages {
    blocks: usize,
    ages: Vec<Age>,
}

impl Ages {
    pub(crate) fn at(&self, node: Node) -> &[Age] {
        &self.ages[node.index() * self.blocks..][..self.blocks]
    }

    fn at_mut(&mut self, node: Node) -> &mut [Age] {
        &mut self.ages[node.index() * self.blocks..][..self.blocks]
    }
}

/// The most tables of ages that are alive at once.
const TABLES: usize = 3;

/// Iterates in reverse postorder, always from the earliest node whose state has changed.
pub(crate) fn solve<D: Domain>(
    domain: &D,
    flat: &Flat,
    cache: &Cache,
    meter: &mut Meter,
) -> Limited<Ages> {
    let (nodes, blocks, ways) = (flat.graph.node_count(), flat.block_count, cache.ways() as Age);
    let bytes = nodes.saturating_mul(blocks).saturating_mul(size_of::<Age>() * TABLES);
    meter.spend(0, bytes)?;
    let mut states = Ages { blocks, ages: vec![0; nodes * blocks] };
    states.at_mut(Node(0)).fill(match cache.initial() {
        Initial::Empty => ways,
        Initial::Unknown => D::join(0, ways),
    });
    let (mut reached, mut queued) = (vec![false; nodes], vec![false; nodes]);
    let mut queue = BinaryHeap::from([Reverse(Node(0))]);
    let mut after = vec![0; blocks];
    while let Some(Reverse(node)) = queue.pop() {
        queued[node] = false;
        for arc in &flat.arcs_from[node] {
            meter.spend(1 + blocks / 16, bytes)?;
            let before = states.at(node);
            let pairs = after.iter_mut().zip(before);
            match arc.label {
                Label::Touch(site) => {
                    let block = flat.sites[site].local;
                    let accessed = domain.accessed_age(before, node, block);
                    pairs.for_each(|(new, &age)| *new = D::aged(age, accessed, ways));
                    after[block] = 0;
                }
                Label::Unknown => pairs.for_each(|(new, &age)| *new = D::after_unknown(age, ways)),
                Label::Skip => after.copy_from_slice(before),
                Label::Call(_) => unreachable!("a flat graph has no calls"),
            }
            let target = states.at_mut(arc.to);
            let changed = if std::mem::replace(&mut reached[arc.to], true) {
                join_into::<D>(target, &after)
            } else {
                target.copy_from_slice(&after);
                true
            };
            if changed && !std::mem::replace(&mut queued[arc.to], true) {
                queue.push(Reverse(arc.to));
            }
        }
    }
    Ok(states)
}

/// Joins `other` into `state`, and says whether that changed it.
fn join_into<D: Domain>(state: &mut [Age], other: &[Age]) -> bool {
    let mut difference = 0;
    for (age, &other) in state.iter_mut().zip(other) {
        let joined = D::join(*age, other);
        difference |= joined ^ *age;
        *age = joined;
    }
    difference != 0
}
