//! Where a search is on a path that may start deep in a callee.
//!
//! Such a path first returns from some procedures, and then only calls others or goes over whole
//! calls. So each node is there twice: before the path's last return, and after it.

use crate::analysis::flow::Node;
use crate::support::index::Key;

/// A node, and whether the path from it first returns from its procedure.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Slot(u32);

impl Key for Slot {
    fn from_index(index: usize) -> Self {
        Slot(index as u32)
    }

    fn to_index(self) -> usize {
        self.index()
    }
}

impl Slot {
    pub(super) fn new(node: Node, in_callee: bool) -> Self {
        Slot(node.0 * 2 + u32::from(in_callee))
    }

    /// How many slots a graph with so many `nodes` has.
    pub(super) fn count(nodes: usize) -> usize {
        nodes * 2
    }

    /// Its position among the [`Slot::count`] slots.
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }

    pub(super) fn node(self) -> Node {
        Node(self.0 / 2)
    }

    pub(super) fn in_callee(self) -> bool {
        self.0 % 2 == 1
    }

    /// The slot of another node of the same procedure, on the same path.
    pub(super) fn moved_to(self, node: Node) -> Self {
        Slot::new(node, self.in_callee())
    }
}
