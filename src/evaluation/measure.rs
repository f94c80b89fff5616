//! One run of one engine, reduced to figures.

use std::time::{Duration, Instant};

use crate::analysis::{self, Check, Class, Classification, Limit, Options};
use crate::error::ErrorKind;
use crate::hardware::cache::Cache;
use crate::program::Program;

/// The figures of a finished run. Like the paper's, they leave out trivial hits and dead code.
pub(crate) struct Measurement {
    pub(crate) accesses: usize,
    /// The accesses that always hit or always miss.
    pub(crate) hit_or_miss: usize,
    pub(crate) unclassified: usize,
    /// For the whole analysis, without loading.
    pub(crate) time: Duration,
    pub(crate) checks: Vec<Check>,
}

/// Why there are no figures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Gap {
    TimeOut,
    MemoryOut,
    /// The engine does not take this program.
    Refused,
    /// The model checker broke down.
    Failed,
    NotLoaded,
}

impl Gap {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Gap::TimeOut => "time-out",
            Gap::MemoryOut => "memory-out",
            Gap::Refused => "refused",
            Gap::Failed => "failed",
            Gap::NotLoaded => "not-loaded",
        }
    }
}

pub(crate) struct Unfinished {
    pub(crate) gap: Gap,
    pub(crate) reason: String,
}

/// The figures if the run finished, and its verdicts if it gave any.
pub(super) fn run<'p>(
    program: &'p Program,
    cache: &Cache,
    options: &Options,
) -> (Result<Measurement, Unfinished>, Option<Classification<'p>>) {
    let start = Instant::now();
    match analysis::analyze(program, cache, options) {
        Ok(result) => (measurement(&result, start.elapsed()), Some(result)),
        Err(error) => {
            let is_refusal = matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Limit);
            let gap = if is_refusal { Gap::Refused } else { Gap::Failed };
            (Err(Unfinished { gap, reason: error.to_string() }), None)
        }
    }
}

fn measurement(result: &Classification<'_>, time: Duration) -> Result<Measurement, Unfinished> {
    let count = |counts: fn(Class) -> bool| {
        let nontrivial = result.verdicts().filter(|verdict| !verdict.is_trivial_hit());
        nontrivial.filter(|verdict| counts(verdict.class)).count()
    };
    let accesses = count(|class| class != Class::Unreachable);
    let unclassified = count(|class| class == Class::Unclassified);
    let gap = match result.limit_reached() {
        Some(Limit::Time) => Gap::TimeOut,
        Some(Limit::Memory) => Gap::MemoryOut,
        None => {
            let hit_or_miss = count(|class| matches!(class, Class::AlwaysHit | Class::AlwaysMiss));
            let checks = result.checks.clone();
            return Ok(Measurement { accesses, hit_or_miss, unclassified, time, checks });
        }
    };
    let seconds = time.as_secs_f64();
    let reason = format!("{unclassified} of {accesses} accesses undecided after {seconds:.1} s");
    Err(Unfinished { gap, reason })
}
