//! The order in which leaders run.
//!
//! The lowest address comes first, so a loop settles before the code after it is looked at. But if
//! each of a thousand branches back changes the state at a loop's head, the loop is then run a
//! thousand times. A walk that has had to repeat itself too often therefore goes on in laps: a
//! leader that lies behind waits until all those ahead have run.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::machine::recover::VisitId;

#[derive(Default)]
pub(super) struct Queue {
    /// The lap and the code pointer of each leader that waits.
    waiting: BinaryHeap<Reverse<(u32, u64, VisitId)>>,
    /// Those of the leader that ran last.
    position: (u32, u64),
    pub(super) goes_in_laps: bool,
}

impl Queue {
    pub(super) fn push(&mut self, pointer: u64, leader: VisitId) {
        let (lap, last) = self.position;
        let is_behind = self.goes_in_laps && pointer <= last;
        self.waiting.push(Reverse((lap + u32::from(is_behind), pointer, leader)));
    }

    pub(super) fn pop(&mut self) -> Option<VisitId> {
        let Reverse((lap, pointer, leader)) = self.waiting.pop()?;
        self.position = (lap, pointer);
        Some(leader)
    }
}
