//! What facts call each loop: its first access, or else its number.
//!
//! Both are taken from the program that is analysed, which may have contexts. A copy of a function
//! lists its nodes and edges in another order than the function, which bears on the numbers and on
//! which of several heads is the first. And peeling makes several loops of an inner one, each with a
//! number of its own. Stored facts depend on all of this.

use crate::error::Result;
use crate::program::loops::Loops;
use crate::program::reach::Reach;
use crate::program::{AccessId, FunctionId, NodeId, Program};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Label {
    /// An access of the program without contexts.
    First(AccessId),
    Number(usize),
}

/// The first head of each copy of one loop within a copy of its function, in order, with its label.
pub(super) type Labels = Vec<(NodeId, Label)>;

/// The labels of the `loops` of each function of `plain`, as they are in `analysed`.
pub(super) fn find(
    plain: &Program,
    reach: &Reach,
    loops: &[Loops],
    analysed: &Program,
) -> Result<Vec<Vec<Labels>>> {
    let mut of_copies = None;
    let (reach, copies) = if std::ptr::eq(plain, analysed) {
        (reach, loops)
    } else {
        let reach = Reach::new(analysed);
        let copies = Loops::of(analysed, &reach)?;
        let (reach, copies) = &*of_copies.insert((reach, copies));
        (reach, &copies[..])
    };
    let mut found: Vec<Vec<Labels>> = vec![Vec::new(); loops.len()];
    for (copies, copy) in copies.iter().zip((0..).map(FunctionId)) {
        let id = analysed.original(copy);
        // All copies of a function have the same nodes and edges.
        if copies.all.is_empty() || !found[id.index()].is_empty() {
            continue;
        }
        let (function, labels) = (&analysed[copy], &mut found[id.index()]);
        labels.resize(loops[id.index()].all.len(), Labels::new());
        let (edges_from, plain_edges_from) = (function.edges_from(), plain[id].edges_from());
        let original = |node| analysed.original_node(copy, node).expect("no node was added");
        for (own, it) in copies.ids().zip(&copies.all) {
            let first = copies.first_step(own, &function.edges, &edges_from);
            let first = first.and_then(|(node, position)| {
                let edge = plain_edges_from[original(node).0][position];
                plain[id].edges[edge as usize].action.access()
            });
            let number = || Label::Number(copies.number(own, analysed, reach, copy));
            let source = loops[id.index()].around(original(it.heads[0])).next();
            labels[source.expect("a head of a copy is a head of the original")]
                .push((it.heads[0], first.map_or_else(number, Label::First)));
        }
        labels.iter_mut().for_each(|labels| labels.sort_unstable_by_key(|it| it.0));
    }
    Ok(found)
}
