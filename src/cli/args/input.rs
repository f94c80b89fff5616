//! The options that say which program to load, and how.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;

use super::CacheArgs;
use crate::cli::console::{Clock, ProgressBar};
use crate::cli::values;
use crate::error::{Error, ErrorKind, Result};
use crate::load::{External, InitialData, Loader};
use crate::program::Program;
use crate::support::input::{check_stdin_once, is_standard_stream};
use crate::support::watch::Watch;

/// A load that is ended gives nothing, so under the shortest limit it still gets this long.
const LEAST_LOAD_TIME: Duration = Duration::from_secs(1);

#[derive(Args)]
#[command(next_help_heading = "Program")]
pub(in crate::cli) struct InputArgs {
    /// An ELF executable, a graph file, or LLVM IR files to link by name; `-` is standard input
    #[arg(value_name = "INPUT", required = true)]
    pub(in crate::cli) paths: Vec<PathBuf>,
    #[command(flatten)]
    pub(in crate::cli) loader: LoaderArgs,
}

impl InputArgs {
    /// Loads the program within the time limit, and prints its warnings.
    pub(in crate::cli) fn open<G: Args>(
        &self,
        cache: &CacheArgs<G>,
        limit: Option<Duration>,
        clock: &Clock,
    ) -> Result<Program> {
        self.open_as(|loader| loader, cache, limit, clock)
    }

    /// The same with a loader that `adjust` has changed.
    pub(in crate::cli) fn open_as<G: Args>(
        &self,
        adjust: impl FnOnce(Loader) -> Loader,
        cache: &CacheArgs<G>,
        limit: Option<Duration>,
        clock: &Clock,
    ) -> Result<Program> {
        let load = |loader| adjust(loader).load(&self.paths);
        let mut program = self.loader.watched(limit, clock, load)?;
        cache.warn_about(&mut program);
        Ok(program)
    }

    /// Every file that is read, which no output may replace.
    pub(in crate::cli) fn files<G: Args>(&self, cache: &CacheArgs<G>) -> Result<Vec<PathBuf>> {
        let files = self.paths.iter().chain(&self.loader.facts).chain(&cache.cache_config);
        check_stdin_once(files.clone())?;
        Ok(files.cloned().collect())
    }
}

#[derive(Args)]
#[command(next_help_heading = "Program")]
pub(in crate::cli) struct LoaderArgs {
    /// The function where execution starts [default: the graph's entry, else main, else the
    /// ELF entry point]
    #[arg(long, value_name = "NAME")]
    entry: Option<String>,
    /// What calls to code that is not in the input do to the cache
    #[arg(long, value_name = "EFFECT", default_value = "clobber", ignore_case = true)]
    #[arg(value_parser = values::external())]
    external: External,
    /// Flow facts in OTAWA's .ff or .ffx format; may be repeated
    #[arg(long, value_name = "FILE")]
    pub(in crate::cli) facts: Vec<PathBuf>,
    /// Where a position-independent executable is loaded, as in 0x40000000
    #[arg(long, value_name = "ADDRESS", value_parser = values::address)]
    load_address: Option<u64>,
    /// Follow the values in an executable, for loop bounds, dead branches and the targets of calls
    /// [default: on for loops, bound and check-trace --bounds; else off]
    #[arg(long, value_name = "SWITCH", ignore_case = true, value_parser = values::switch())]
    pub(in crate::cli) values: Option<bool>,
    /// What variables hold at the entry: anything, or what the file gives them
    #[arg(long, value_name = "CONTENTS", default_value = "unknown", ignore_case = true)]
    #[arg(value_parser = values::initial_data())]
    initial_data: InitialData,
    /// The stack pointer at the entry's first instruction
    #[arg(long, value_name = "ADDRESS", value_parser = values::address)]
    stack: Option<u64>,
    /// Give a verdict for each chain of this many innermost calls [default: 0; bound
    /// chooses by the program's size]
    #[arg(long, value_name = "N", value_parser = values::depth, allow_negative_numbers = true)]
    pub(in crate::cli) call_depth: Option<u32>,
    /// Give a verdict for each of this many first iterations of a loop, and one for the rest
    #[arg(long, value_name = "N", default_value_t = 0)]
    #[arg(value_parser = values::depth, allow_negative_numbers = true)]
    pub(in crate::cli) peel: u32,
}

impl LoaderArgs {
    pub(in crate::cli) fn loader(&self) -> Loader {
        let mut loader = Loader::new()
            .external(self.external)
            .call_depth(self.call_depth.unwrap_or(0))
            .peel(self.peel)
            .values(self.values == Some(true))
            .initial_data(self.initial_data);
        loader = self.stack.into_iter().fold(loader, Loader::stack);
        if let Some(entry) = &self.entry {
            loader = loader.entry(entry);
        }
        if let Some(address) = self.load_address {
            loader = loader.load_address(address);
        }
        self.facts.iter().fold(loader, Loader::facts)
    }

    /// Times `load`, whose loader shows its progress and stops at `limit` after the start.
    ///
    /// The loader owns the bar, which must be gone before anything else is printed.
    pub(in crate::cli) fn watched<T>(
        &self,
        limit: Option<Duration>,
        clock: &Clock,
        load: impl FnOnce(Loader) -> T,
    ) -> T {
        let left = limit.map(|limit| limit.saturating_sub(clock.elapsed()));
        let loader = self.within(left, ProgressBar::on_terminal("loading", clock));
        clock.time("load", || load(loader))
    }

    /// A loader that stops once `time` has passed from now.
    pub(in crate::cli) fn within(
        &self,
        time: Option<Duration>,
        bar: Option<ProgressBar>,
    ) -> Loader {
        let start = Instant::now();
        self.loader().watched(Watch::new(move |done, total| {
            bar.iter().for_each(|bar| bar.show(done, total));
            time.is_none_or(|time| start.elapsed() < time.max(LEAST_LOAD_TIME))
        }))
    }
}

/// Fails if `reader`, which reads `paths` several times, would find one empty the second time.
pub(in crate::cli) fn check_read_again(paths: &[PathBuf], reader: &str) -> Result<()> {
    let is_stream = |path: &&PathBuf| {
        is_standard_stream(path) || path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir())
    };
    let Some(stream) = paths.iter().find(is_stream) else { return Ok(()) };
    let message = format!("{reader} reads this more than once, so it cannot be a stream");
    Err(Error::new(ErrorKind::Usage, message).at(stream.display()).with_help("save it as a file"))
}
