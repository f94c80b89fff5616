//! What debug information says of an instruction: its place in the source, and how it was compiled.

use serde::{Deserialize, Serialize};

use super::index::index_type;

index_type!(PlaceId);
index_type!(FileId);

/// A position in a source file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    pub(crate) file: FileId,
    /// Counted from 1.
    pub(crate) line: u32,
    /// Counted from 1; 0 if not known.
    pub(crate) column: u32,
    /// The call that the compiler replaced with this code.
    pub(crate) inlined_at: Option<PlaceId>,
}

/// What the compiler may have done to the code, from least to most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Optimisation {
    /// Each statement has its own code, which runs whenever the statement does.
    None,
    /// Any optimisation that leaves a loop's test with the place of that loop.
    Ordinary,
    /// It may also have exchanged nested loops, and left their tests with each other's places,
    /// as GCC does at -O3.
    #[default]
    Interchanging,
}
