//! The groups of options that mean the same in every command.

mod cache;
mod engine;
mod input;
mod output;
mod process;
mod sources;

pub(super) use cache::CacheArgs;
pub(super) use engine::{AblationArgs, EngineArgs, LimitArgs};
pub(super) use input::{InputArgs, LoaderArgs, check_read_again};
pub(super) use output::OutputArgs;
pub(super) use process::RunArgs;
pub(super) use sources::SourceArgs;
