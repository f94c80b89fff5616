//! Algorithms on plain graphs, whose nodes are numbers or indices: orders, components and loops.
//!
//! Nothing here recurses, so a graph may be as deep as it is large.

pub(crate) mod cycles;
pub(crate) mod nest;

use std::marker::PhantomData;
use std::ops::Index;

use crate::support::index::Key;

/// A list of items for each key in `0..len()`, in one allocation.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lists<T, K = u32> {
    starts: Vec<u32>,
    items: Vec<T>,
    key: PhantomData<K>,
}

impl<T: Copy + Default, K: Key> Lists<T, K> {
    /// Groups `(key, item)` pairs by key, keeping their order.
    pub(crate) fn new(keys: usize, pairs: impl Iterator<Item = (K, T)> + Clone) -> Self {
        let mut starts = vec![0u32; keys + 2];
        pairs.clone().for_each(|(key, _)| starts[key.to_index() + 2] += 1);
        for key in 2..starts.len() {
            starts[key] += starts[key - 1];
        }
        let mut items = vec![T::default(); starts[keys + 1] as usize];
        pairs.for_each(|(key, item)| {
            let next = &mut starts[key.to_index() + 1];
            items[*next as usize] = item;
            *next += 1;
        });
        starts.pop();
        Lists { starts, items, key: PhantomData }
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    pub(crate) fn item_count(&self) -> usize {
        self.items.len()
    }

    /// All items, in the order of their keys.
    pub(crate) fn into_items(self) -> Vec<T> {
        self.items
    }
}

impl<T, K: Key> Index<K> for Lists<T, K> {
    type Output = [T];

    fn index(&self, key: K) -> &[T] {
        let key = key.to_index();
        &self.items[self.starts[key] as usize..self.starts[key + 1] as usize]
    }
}

/// The nodes that `root` reaches, each before its successors except along edges that close cycles.
///
/// Of a node's successors, the earlier tend to come first.
pub(crate) fn reverse_postorder<K: Key>(successors: &Lists<K, K>, root: K) -> Vec<K> {
    let mut seen = vec![false; successors.len()];
    let mut order = Vec::with_capacity(successors.len());
    let mut stack = vec![(root, &successors[root])];
    seen[root.to_index()] = true;
    while let Some((node, rest)) = stack.last_mut() {
        if let Some((&next, others)) = rest.split_last() {
            *rest = others;
            if !std::mem::replace(&mut seen[next.to_index()], true) {
                stack.push((next, &successors[next]));
            }
        } else {
            order.push(*node);
            stack.pop();
        }
    }
    order.reverse();
    order
}

/// Marks `roots` and all that they reach.
pub(crate) fn reachable<K: Key>(
    successors: &Lists<K, K>,
    roots: impl IntoIterator<Item = K>,
) -> Vec<bool> {
    let mut seen = vec![false; successors.len()];
    let mut stack: Vec<K> = roots.into_iter().collect();
    while let Some(node) = stack.pop() {
        if !std::mem::replace(&mut seen[node.to_index()], true) {
            stack.extend(successors[node].iter().filter(|&&next| !seen[next.to_index()]));
        }
    }
    seen
}

/// The strongly connected components of a graph.
#[derive(Clone, Debug, Default)]
pub(crate) struct Components<K = u32> {
    /// Each node's component. No edge leads to a component with a higher number.
    pub(crate) of: Vec<u32>,
    /// The nodes of each component.
    pub(crate) members: Lists<K>,
}

impl<K: Key> Components<K> {
    /// Tarjan's algorithm.
    pub(crate) fn new(successors: &Lists<K, K>) -> Self {
        const NONE: u32 = u32::MAX;
        let nodes = successors.len();
        let (mut of, mut low) = (vec![NONE; nodes], vec![NONE; nodes]);
        let (mut open, mut walk) = (Vec::new(), Vec::new());
        let mut count = 0;
        for root in (0..nodes).map(K::from_index) {
            let mut enter = (low[root.to_index()] == NONE).then_some(root);
            loop {
                if let Some(node) = enter.take() {
                    low[node.to_index()] = open.len() as u32;
                    walk.push((node.to_index(), open.len(), &successors[node]));
                    open.push(node);
                }
                let Some((node, depth, rest)) = walk.last_mut() else { break };
                match rest.split_first() {
                    Some((&next, _)) if low[next.to_index()] == NONE => enter = Some(next),
                    Some((&next, others)) => {
                        if of[next.to_index()] == NONE {
                            low[*node] = low[*node].min(low[next.to_index()]);
                        }
                        *rest = others;
                    }
                    None => {
                        if low[*node] as usize == *depth {
                            open.drain(*depth..).for_each(|member| of[member.to_index()] = count);
                            count += 1;
                        }
                        walk.pop();
                    }
                }
            }
        }
        let members =
            Lists::new(count as usize, of.iter().copied().zip((0..nodes).map(K::from_index)));
        Components { of, members }
    }

    /// Whether `node` lies on a cycle.
    pub(crate) fn is_cyclic(&self, successors: &Lists<K, K>, node: K) -> bool {
        self.members[self.of[node.to_index()]].len() > 1 || successors[node].contains(&node)
    }
}

/// Which of `0..count` are among `pending` or follow from them by `next`.
pub(crate) fn closure<I: IntoIterator<Item = usize>>(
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
