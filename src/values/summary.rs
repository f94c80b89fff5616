//! What a function does whoever calls it.

use super::numbers::Range;
use super::spans::Spans;
use crate::machine::isa::ir::Reg;

pub(super) struct Summary {
    pub(super) returns: bool,
    /// The registers that it leaves as they are, as bits, and the ranges of some others.
    pub(super) kept: u64,
    pub(super) results: Vec<(Reg, Range)>,
    pub(super) effects: Effects,
    /// Whether its loops have bounds that no caller is likely to lower, and its stores are known.
    pub(super) is_settled: bool,
    /// How many instructions it took to find this.
    pub(super) work: u64,
}

/// What some code may do outside its own frames.
#[derive(Clone, Default)]
pub(super) struct Effects {
    /// Whether it stores through a pointer that is not known.
    pub(super) writes_anywhere: bool,
    pub(super) writes_devices: bool,
    pub(super) written: Spans,
    /// How many bytes from its first stack pointer up it may write.
    pub(super) above: i64,
    pub(super) reads_outside: bool,
    /// The registers by which it takes addresses in its caller's frame, as bits.
    pub(super) borrowed: u64,
    /// The addresses of variables that it stores, or hands to code that is not followed.
    pub(super) lent: Spans,
}

impl Effects {
    pub(super) fn stays_in_frame(&self) -> bool {
        !self.writes_anywhere && !self.reads_outside && self.written.is_empty()
    }
}
