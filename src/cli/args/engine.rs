//! The options that choose the engine and its limits.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::RunArgs;
use crate::analysis::{self, Classification, Engine, Options, Part};
use crate::cleanup;
use crate::cli::console::{self, Clock, ProgressBar};
use crate::cli::values;
use crate::error::{Error, ErrorKind, Result};
use crate::hardware::cache::Cache;
use crate::program::Program;

#[derive(Args)]
#[command(next_help_heading = "Analysis")]
pub(in crate::cli) struct EngineArgs {
    /// The method of analysis
    #[arg(long, default_value = "exact", ignore_case = true, value_parser = values::engine())]
    engine: Engine,
    /// With mc: run this NuSMV or nuXmv instead of the built-in checker
    #[arg(long, value_name = "PATH")]
    checker: Option<PathBuf>,
    /// Find the scope in which each access misses at most once [default: only for bound]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "true")]
    pub(in crate::cli) persistence: Option<bool>,
    #[command(flatten)]
    ablation: AblationArgs,
    #[command(flatten)]
    limits: LimitArgs,
}

impl EngineArgs {
    /// Analyses in the time that is left, and shows progress meanwhile.
    pub(in crate::cli) fn analyze<'p>(
        &self,
        program: &'p Program,
        cache: &Cache,
        run: &RunArgs,
        clock: &Clock,
    ) -> Result<Classification<'p>> {
        let is_for_mc = self.checker.is_some() || !self.ablation.without.is_empty();
        if is_for_mc && self.engine != Engine::ModelChecking {
            let message = "--checker and --without apply to model checking only";
            return Err(Error::new(ErrorKind::Usage, message).with_help("add --engine mc"));
        }
        let mut options = self.ablation.apply(self.limits.options(run, clock)).engine(self.engine);
        options = options.persistence(self.persistence == Some(true));
        if let Some(checker) = &self.checker {
            cleanup::on_interrupt();
            options = options.checker(checker);
        }
        // The options own the bar, which must be gone before anything else is printed.
        let result = clock.time("analysis", move || analysis::analyze(program, cache, &options))?;
        let times = || result.checks.iter().map(|check| check.time);
        if let (Some(shortest), Some(longest)) = (times().min(), times().max()) {
            let total: Duration = times().sum();
            clock.show("checker", total);
            clock.show("shortest-call", shortest);
            clock.show("mean-call", total / result.checks.len() as u32);
            clock.show("longest-call", longest);
        }
        Ok(result)
    }

    pub(in crate::cli) fn time_limit(&self) -> Option<Duration> {
        self.limits.time_limit
    }

    /// Whether any of the time limit is left.
    pub(in crate::cli) fn has_time(&self, clock: &Clock) -> bool {
        self.time_limit().is_none_or(|limit| clock.elapsed() < limit)
    }

    /// Spares the search for scopes, in a command whose result has no place for them.
    pub(in crate::cli) fn drop_persistence(&mut self) {
        if self.persistence.take() == Some(true) {
            console::no_effect("--persistence", "to analyze, annotate and bound");
        }
    }

    /// Finds why accesses can miss, in the time that is left.
    pub(in crate::cli) fn miss_causes(
        &self,
        result: &Classification<'_>,
        run: &RunArgs,
        clock: &Clock,
    ) -> Vec<Option<analysis::MissCause>> {
        let options = self.limits.options(run, clock);
        clock.time("causes", move || analysis::miss_causes(result, &options))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Analysis")]
pub(in crate::cli) struct AblationArgs {
    /// With mc: leave out these parts of the method
    #[arg(long, value_name = "PART", value_delimiter = ',', ignore_case = true)]
    #[arg(value_parser = values::part())]
    without: Vec<Part>,
}

impl AblationArgs {
    pub(in crate::cli) fn apply(&self, options: Options) -> Options {
        self.without.iter().fold(options, |options, &part| options.without(part))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Analysis")]
pub(in crate::cli) struct LimitArgs {
    /// Stop this long after the start, loading included, and leave the rest unclassified
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    #[arg(allow_negative_numbers = true)]
    pub(in crate::cli) time_limit: Option<Duration>,
    /// Leave accesses unclassified that need more memory than this [default: 1GiB]
    #[arg(long, value_name = "SIZE", value_parser = values::size::<usize>)]
    memory_budget: Option<usize>,
}

impl LimitArgs {
    /// Options for the time that is left, which show progress on a terminal until they are dropped.
    pub(in crate::cli) fn options(&self, run: &RunArgs, clock: &Clock) -> Options {
        let mut options = Options::default().jobs(run.jobs());
        if let Some(limit) = self.time_limit {
            options = options.time_limit(limit.saturating_sub(clock.elapsed()));
        }
        if let Some(budget) = self.memory_budget {
            options = options.memory_budget(budget);
        }
        if let Some(bar) = ProgressBar::on_terminal("analysing", clock) {
            options = options.progress(move |done, total| bar.show(done, total));
        }
        options
    }
}
