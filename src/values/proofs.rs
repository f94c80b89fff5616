//! What the analysis has proved: for each chain of calls, the edges that can be taken, the callees,
//! and how often each loop can repeat.

use super::code::{CycleId, EdgeId};
use crate::machine::recover::{BodyId, Exit, VisitId};
use crate::support::index::index_type;

index_type!(ActivationId);

/// Stands for a count that has no bound.
pub(crate) const ENDLESS: u64 = u64::MAX;

pub(crate) struct Proofs {
    /// For each function that some activation is of.
    pub(crate) outlines: Vec<Option<Outline>>,
    pub(crate) activations: Vec<Activation>,
    /// None if nothing is known of the entry's own code.
    pub(crate) entry: Option<ActivationId>,
    /// For each function, the activation that holds whoever calls it.
    pub(crate) general: Vec<Option<ActivationId>>,
    pub(crate) reliance: Reliance,
}

/// What the proofs have taken for granted.
#[derive(Clone, Default)]
pub(crate) struct Reliance {
    /// Whether the value of some variable was followed.
    pub(crate) on_variables: bool,
    /// The stated ranges that were used, and those that some path must break, by their numbers.
    pub(crate) on_ranges: std::collections::BTreeSet<usize>,
    pub(crate) broken_ranges: std::collections::BTreeSet<usize>,
}

/// The edges and loops of a function, as the proofs number them.
pub(crate) struct Outline {
    /// The exits of each visit that ends a block.
    pub(crate) edges: Vec<(VisitId, Exit)>,
    pub(crate) cycles: Vec<Cycle>,
    /// For each visit, the innermost loop around it.
    pub(crate) innermost: Vec<Option<CycleId>>,
}

/// A loop with one head. Control may also enter it elsewhere.
#[derive(Clone, Copy)]
pub(crate) struct Cycle {
    pub(crate) parent: Option<CycleId>,
    pub(crate) has_side_entry: bool,
}

/// The runs of a function under one chain of calls.
pub(crate) struct Activation {
    pub(crate) body: BodyId,
    /// For each edge, whether a run can take it.
    pub(crate) is_taken: Vec<bool>,
    /// For each loop whose head a run can get to.
    pub(crate) loops: Vec<Option<LoopProof>>,
    pub(crate) calls: Vec<Call>,
    /// What each register holds before each visit.
    #[cfg(test)]
    pub(crate) registers: rustc_hash::FxHashMap<VisitId, Vec<Option<Observed>>>,
}

/// The numbers in a register, or its distances from the stack pointer at which the analysis began.
/// That is at the entry, or at the last general activation.
#[cfg(test)]
#[derive(Clone, Copy, Debug)]
pub(crate) struct Observed {
    pub(crate) range: super::numbers::Range,
    pub(crate) is_on_stack: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Call {
    pub(crate) edge: EdgeId,
    /// None if it is not known.
    pub(crate) callee: Option<BodyId>,
    /// None if the callee's general activation stands for it.
    pub(crate) activation: Option<ActivationId>,
    /// How often one run of the caller makes it.
    pub(crate) times: u64,
}

#[derive(Clone, Copy)]
pub(crate) struct LoopProof {
    /// How often it goes back to its head for each entry.
    pub(crate) max: Result<u64, Doubt>,
    /// The most repetitions that some entry is sure to make.
    pub(crate) sure: u64,
    /// Whether a path may stay in it for ever, with no effect. Such a run counts as ended.
    pub(crate) halts: bool,
    /// For one run of the function, and for the whole run.
    pub(crate) per_call: Totals,
    pub(crate) per_run: Totals,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Totals {
    pub(crate) entries: u64,
    pub(crate) repetitions: u64,
}

/// Why a loop has no bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Doubt {
    NoWayOut,
    /// Its tests depend on this.
    Unknown(Source),
    /// The analysis had no more time for it.
    Effort,
}

/// Where a number that is not known comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Source {
    /// The program's own memory, at or after this address.
    Variable(u64),
    /// The same, where something outside the entry's calls may write it.
    Shared(u64),
    Device(u64),
    Pointer,
    /// A slot of the stack that was never set, or that a store may have hit.
    Stack,
    /// An argument, counted from 0.
    Argument(BodyId, u8),
    /// A call that was not followed.
    Call(Option<BodyId>),
    /// An earlier round of a loop.
    Round,
    Other,
}

impl Source {
    /// Whether it may give an address on the stack that is nowhere outside the stack.
    pub(super) fn may_be_on_stack(self) -> bool {
        !matches!(
            self,
            Source::Variable(_) | Source::Shared(_) | Source::Device(_) | Source::Argument(..)
        )
    }

    /// Higher for a source that tells the user more.
    pub(super) fn rank(self) -> u8 {
        match self {
            Source::Other => 0,
            Source::Round => 1,
            Source::Stack => 2,
            Source::Call(_) => 3,
            Source::Pointer => 4,
            Source::Variable(_) | Source::Shared(_) | Source::Device(_) => 5,
            Source::Argument(..) => 6,
        }
    }
}
