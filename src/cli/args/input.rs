//! The options that say which program to load, and how.

use std::path::PathBuf;

use clap::Args;

use super::CacheArgs;
use crate::cli::values;
use crate::error::{Error, ErrorKind, Result};
use crate::load::{External, Loader, check_stdin_once, is_standard_stream};
use crate::program::Program;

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
    pub(in crate::cli) fn load(&self) -> Result<Program> {
        self.loader.loader().load(&self.paths)
    }

    /// Also keeps the text of each instruction.
    pub(in crate::cli) fn load_with_listing(&self) -> Result<Program> {
        self.loader.loader().with_listing().load(&self.paths)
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
            .peel(self.peel);
        if let Some(entry) = &self.entry {
            loader = loader.entry(entry);
        }
        if let Some(address) = self.load_address {
            loader = loader.load_address(address);
        }
        self.facts.iter().fold(loader, Loader::facts)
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
