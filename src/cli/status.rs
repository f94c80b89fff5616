//! How a command ends.

use super::console;
use crate::analysis::{Class, Classification, Limit};
use crate::report::words::limit_name;

/// The numbers are the exit status.
#[derive(Clone, Copy)]
pub(super) enum Status {
    Done = 0,
    CheckFailed = 1,
    BadInput = 2,
    LimitReached = 3,
}

impl Status {
    /// The status for `result`, after a warning if a limit left it incomplete.
    pub(super) fn of(result: &Classification<'_>) -> Self {
        let Some(limit) = result.limit_reached() else { return Status::Done };
        let left = match (result.count(Class::Unclassified), result.verdicts().len()) {
            (0, _) => "some scopes of persistence unknown".to_owned(),
            (open, total) => format!("{open} of {total} accesses unclassified"),
        };
        Status::stopped(limit, &format!("{left}; the other verdicts hold"))
    }

    /// Warns that `limit` has `left` something undone.
    pub(super) fn stopped(limit: Limit, left: &str) -> Self {
        let option = match limit {
            Limit::Time => "--time-limit",
            Limit::Memory => "--memory-budget",
        };
        console::warning(
            &format!("the {} left {left}", limit_name(limit)),
            &format!("raise {option}, or analyse a part of the program with --entry"),
        );
        Status::LimitReached
    }
}
