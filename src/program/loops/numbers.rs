//! The numbers by which people know the loops that have no access, as in the fact `loop "f#2" 10;`.
//!
//! Stored facts depend on them, so their order is fixed, and is not that of [`LoopId`]. A loop comes
//! just before those within it. Loops with the same parent come in the reverse of the order in which
//! Tarjan's algorithm completes them, when it takes nodes and edges as the function lists them.
//!
//! That takes a search for each level of a nest, so it is done only once a number is asked for.

use super::{LoopId, Loops};
use crate::graph::{Components, Lists};
use crate::program::reach::Reach;
use crate::program::{FunctionId, NodeId, Program};

type Edges = Vec<[NodeId; 2]>;

impl Loops {
    /// The number of the loop `own`. These are the loops of the function `id`.
    pub(crate) fn number(
        &self,
        own: LoopId,
        program: &Program,
        reach: &Reach,
        id: FunctionId,
    ) -> usize {
        let numbers = self.numbers.get_or_init(|| {
            let live = program[id].edges.iter().filter(|edge| reach.completes(id, edge));
            self.numbers_from(live.map(|edge| [edge.from, edge.to]).collect())
        });
        numbers[own]
    }

    fn numbers_from(&self, live: Edges) -> Vec<usize> {
        let (mut numbers, mut room) = (vec![0; self.all.len()], vec![0; self.innermost.len()]);
        let mut pending = cycles(&live, &mut room);
        for number in 0..numbers.len() {
            let mut edges = pending.pop().expect("each loop is a cycle");
            // Loops come before those within them, and no inner loop has the heads of this one.
            let own = edges.iter().filter_map(|[_, to]| self.innermost[to.index()]).min();
            let own = own.expect("each cycle is a loop");
            numbers[own] = number;
            edges.retain(|[_, to]| self.all[own].heads.binary_search(to).is_err());
            pending.extend(cycles(&edges, &mut room));
        }
        numbers
    }
}

/// The edges of each strongly connected part that has any. `room` has a number for each node.
fn cycles(edges: &Edges, room: &mut [u32]) -> Vec<Edges> {
    let mut nodes = Vec::new();
    for &node in edges.as_flattened() {
        if nodes.get(room[node.index()] as usize) != Some(&node) {
            room[node.index()] = nodes.len() as u32;
            nodes.push(node);
        }
    }
    let renumbered = edges.iter().map(|ends| ends.map(|node| room[node.index()]).into());
    let components = Components::new(&Lists::new(nodes.len(), renumbered));
    let mut cycles = vec![Edges::new(); components.members.len()];
    for &ends in edges {
        let [from, to] = ends.map(|node| components.of[room[node.index()] as usize] as usize);
        cycles[to].extend((from == to).then_some(ends));
    }
    cycles.retain(|edges| !edges.is_empty());
    cycles
}
