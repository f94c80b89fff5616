//! Writes results and programs in each output format. Nothing here computes a verdict.

pub(crate) mod annotate;
pub(crate) mod bound;
pub(crate) mod csv;
pub(crate) mod dot;
pub(crate) mod escape;
pub(crate) mod evaluation;
pub(crate) mod explain;
pub(crate) mod graph;
pub(crate) mod html;
pub(crate) mod index;
pub(crate) mod json;
mod listing;
pub(crate) mod loops;
pub(crate) mod lp;
mod origin;
mod plot;
mod row;
mod summary;
pub(crate) mod sweep;
mod table;
pub(crate) mod text;
pub(crate) mod trace;
pub(crate) mod words;
