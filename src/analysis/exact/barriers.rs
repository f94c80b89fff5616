//! What searches that found no hit have shown for the next ones.
//!
//! Such a search has seen every block that can be in the cache at its node. That node is then a
//! barrier for the search of any other block. An access is mostly just behind the one before it, so
//! one search that goes far serves many.

use super::space::{Focus, Space};
use crate::analysis::flow::{Level, LocalBlock, Node, ProcId};

pub(super) struct Barriers<'a> {
    space: &'a Space<'a>,
    /// A node or a block belongs if it is marked with this.
    mark: u32,
    nodes: Vec<u32>,
    /// The blocks that may be in the cache at any of the nodes, but for those below.
    blocks: Vec<u32>,
    /// The procedures in which the searches did not look, as a list and as marks.
    skipped: Vec<ProcId>,
    procs: Vec<u32>,
    /// The lowest level at which they stopped, since their block could not come before.
    lowest: Level,
    /// What the search at hand has met.
    met: Vec<LocalBlock>,
    met_procs: Vec<ProcId>,
    met_lowest: Level,
    /// Whether the barriers hold for its block, and whether it has stopped at one.
    hold: bool,
    is_used: bool,
}

impl<'a> Barriers<'a> {
    pub(super) fn new(space: &'a Space<'a>) -> Self {
        Barriers {
            space,
            mark: 1,
            nodes: vec![0; space.node_count()],
            blocks: vec![0; space.set.block_count()],
            skipped: Vec::new(),
            procs: vec![0; space.proc_count()],
            lowest: Level::MAX,
            met: Vec::new(),
            met_procs: Vec::new(),
            met_lowest: Level::MAX,
            hold: false,
            is_used: false,
        }
    }

    /// Starts a search for `focus`.
    pub(super) fn start(&mut self, focus: Focus) {
        self.met.clear();
        self.met_procs.clear();
        (self.met_lowest, self.is_used) = (Level::MAX, false);
        self.hold = self.space.tuning.barriers
            && self.blocks[focus.block] != self.mark
            && focus.ceiling < self.lowest;
    }

    /// Whether the search can stop at `node`, which it has reached from the access and no callee.
    pub(super) fn stops_at(&mut self, node: Node, focus: Focus) -> bool {
        if self.nodes[node] != self.mark || !self.hold {
            return false;
        } else if !self.is_used {
            self.hold = !self.skipped.iter().any(|&proc| self.space.may_touch(proc, focus));
            self.is_used = self.hold;
        }
        self.hold
    }

    /// [`Space::may_follow`], for a search that stops where it is false.
    pub(super) fn may_follow(&mut self, node: Node, focus: Focus) -> bool {
        let level = self.space.level(node);
        if level > focus.ceiling {
            self.met_lowest = self.met_lowest.min(level);
        }
        level <= focus.ceiling
    }

    /// [`Space::may_touch`], for a search that does not look in `proc` if it is false.
    pub(super) fn may_touch(&mut self, proc: ProcId, focus: Focus) -> bool {
        let may_touch = self.space.may_touch(proc, focus);
        self.met_procs.extend((!may_touch).then_some(proc));
        may_touch
    }

    /// Hears that the search has got to an access to `block`.
    pub(super) fn meet(&mut self, block: LocalBlock) {
        self.met.push(block);
    }

    /// Hears that the search, which started at `node`, has seen all paths and found no hit.
    pub(super) fn add(&mut self, node: Node) {
        if !self.is_used {
            self.mark += 1;
            self.skipped.clear();
            self.lowest = Level::MAX;
        }
        self.nodes[node] = self.mark;
        self.lowest = self.lowest.min(self.met_lowest);
        self.met.iter().for_each(|&block| self.blocks[block] = self.mark);
        for &proc in &self.met_procs {
            if std::mem::replace(&mut self.procs[proc], self.mark) != self.mark {
                self.skipped.push(proc);
            }
        }
    }
}
