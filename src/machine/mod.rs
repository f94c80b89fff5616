//! Machine code: an executable's memory, its instructions, and the control flow between them.
//!
//! `image` loads the file, `isa` describes each instruction in a few common operations, and `recover`
//! follows those from the entry, with just enough of `symbolic` evaluation to tell where jumps go.
//! Together they make an [`Executable`].

pub(crate) mod dwarf;
mod executable;
pub(crate) mod image;
pub(crate) mod isa;
pub(crate) mod names;
pub(crate) mod recover;
mod symbolic;

pub(crate) use executable::{Executable, Request};
