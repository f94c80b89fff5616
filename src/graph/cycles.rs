//! Finds all natural loops of a nest in one depth-first search.
//!
//! When the search leaves a node, every cycle below it has been shrunk to a point. If edges lead
//! back to the node, all that reaches them backwards is its loop, and is shrunk in turn. An edge
//! is not followed backwards until the search leaves a node above both its ends, so that walk never
//! gets out of the loop. If the edge then ends in the middle of a shrunk cycle, that has a second head.
//!
//! What lies within a loop with several heads depends on all of them, and takes a search of its own.

use crate::graph::Lists;

/// What the search has found out about a node.
#[derive(Clone, Copy, Default)]
pub(crate) struct Visit {
    /// The first node of the innermost cycle around it, other than its own.
    pub(crate) within: Option<u32>,
    /// Whether it is the first node of a cycle.
    pub(crate) starts_cycle: bool,
    /// Whether that cycle is entered elsewhere too. This is known only of the outermost such ones.
    pub(crate) has_side_entry: bool,
    /// When the search got to it.
    number: Option<u32>,
    is_open: bool,
    /// A node that it has been shrunk into.
    merged: Option<u32>,
    /// The edges that close a cycle at it.
    closing: List,
    /// The other edges that lead into it, or into what has been shrunk into it.
    arriving: List,
    /// The edges whose ends lie below it, and below no later node.
    waiting: List,
}

/// The index of the first of some [`Link`]s.
type List = Option<u32>;

#[derive(Clone, Copy)]
struct Link {
    from: u32,
    to: u32,
    next: List,
}

pub(crate) struct Search<'a> {
    successors: &'a Lists<u32>,
    /// For each node, and for one more that stands above the roots.
    visits: Vec<Visit>,
    links: Vec<Link>,
}

impl<'a> Search<'a> {
    pub(crate) fn new(successors: &'a Lists<u32>) -> Self {
        let visits = vec![Visit::default(); successors.len() + 1];
        Search { successors, visits, links: Vec::with_capacity(successors.item_count()) }
    }

    /// The nodes that `roots` lead to through those that are `allowed`, in reverse postorder.
    pub(crate) fn run(
        &mut self,
        roots: &[u32],
        allowed: impl Fn(u32) -> bool,
    ) -> Vec<(u32, Visit)> {
        let top = self.successors.len() as u32;
        let (mut open, mut done, mut count) = (vec![(top, roots)], Vec::new(), 0);
        while let Some((from, rest)) = open.last_mut() {
            let from = *from;
            let Some(&to) = rest.split_off_first() else {
                self.leave(from);
                done.push(from);
                open.pop();
                continue;
            };
            let Visit { number, is_open, .. } = self.visits[to as usize];
            if from != top && !allowed(to) {
                continue;
            } else if is_open {
                self.link(from, to, to, |it| &mut it.closing);
            } else if number.is_some() {
                let above = open.partition_point(|it| self.visits[it.0 as usize].number < number);
                self.link(from, to, open[above - 1].0, |it| &mut it.waiting);
            } else {
                self.link(from, to, from, |it| &mut it.waiting);
                let visit = &mut self.visits[to as usize];
                (visit.number, visit.is_open) = (Some(count), true);
                count += 1;
                open.push((to, &self.successors[to]));
            }
        }
        self.links.clear();
        let take = |node: u32| (node, std::mem::take(&mut self.visits[node as usize]));
        done.into_iter().rev().map(take).filter(|it| it.0 != top).collect()
    }

    /// Adds an edge to a `list` of the node `owner`.
    fn link(&mut self, from: u32, to: u32, owner: u32, list: fn(&mut Visit) -> &mut List) {
        let next = list(&mut self.visits[owner as usize]).replace(self.links.len() as u32);
        self.links.push(Link { from, to, next });
    }

    fn leave(&mut self, node: u32) {
        let visit = &mut self.visits[node as usize];
        (visit.is_open, visit.starts_cycle) = (false, visit.closing.is_some());
        let Visit { mut waiting, closing, .. } = *visit;
        while let Some(index) = waiting {
            let Link { to, next, .. } = self.links[index as usize];
            let entered = self.point(to);
            let visit = &mut self.visits[entered as usize];
            visit.has_side_entry |= entered != to;
            self.links[index as usize].next = visit.arriving.replace(index);
            waiting = next;
        }
        let mut pending = Vec::from_iter(closing);
        while let Some(index) = pending.pop() {
            let Link { from, next, .. } = self.links[index as usize];
            pending.extend(next);
            let member = self.point(from);
            if member != node {
                let visit = &mut self.visits[member as usize];
                (visit.within, visit.merged) = (Some(node), Some(node));
                pending.extend(visit.arriving);
            }
        }
    }

    /// The node that stands for `node` now.
    fn point(&mut self, mut node: u32) -> u32 {
        while let Some(next) = self.visits[node as usize].merged {
            let further = self.visits[next as usize].merged.unwrap_or(next);
            self.visits[node as usize].merged = Some(further);
            node = further;
        }
        node
    }
}
