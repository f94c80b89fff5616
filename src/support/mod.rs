//! What every layer may use: reading files, names and numbers in text, threads and progress.

pub(crate) mod address;
pub(crate) mod cores;
pub(crate) mod demangle;
pub(crate) mod index;
pub(crate) mod input;
pub(crate) mod place;
pub(crate) mod source_path;
pub(crate) mod suggest;
pub(crate) mod watch;
pub(crate) mod xml;
