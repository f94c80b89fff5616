//! Where a search is on a path that may start deep in a callee.
//!
//! Such a path first returns from some procedures, and then only calls others or goes over whole
//! calls. So each node is there twice: before the path's last return, and after it.

use crate::analysis::flow::Node;

/// A node, and whether the path from it first returns from its procedure.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Slot(u32);

impl Slot {
    pub(super) fn new(node: Node, in_callee: bool) -> Self {
        Slot(node * 2 + u32::from(in_callee))
    }

    /// How many slots a graph with so many `nodes` has.
    pub(super) fn count(nodes: usize) -> usize {
        nodes * 2
    }

    /// The slot with this [`Slot::index`].
    pub(super) fn at(index: u32) -> Self {
        Slot(index)
    }

    pub(super) fn index(self) -> u32 {
        self.0
    }

    pub(super) fn node(self) -> Node {
        self.0 / 2
    }

    pub(super) fn in_callee(self) -> bool {
        self.0 % 2 == 1
    }

    /// The slot of another node of the same procedure, on the same path.
    pub(super) fn moved_to(self, node: Node) -> Self {
        Slot::new(node, self.in_callee())
    }
}
