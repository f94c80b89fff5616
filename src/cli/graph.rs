//! `ascertain graph`.

use std::time::Duration;

use clap::{Args, ValueEnum};

use super::args::{CacheArgs, InputArgs, OutputArgs, RunArgs};
use super::console::Clock;
use super::{Status, values};
use crate::error::Result;
use crate::report;

const EXAMPLES: &str = "\
Examples:
  ascertain graph program.ll -o program.json
  ascertain graph program.ll --format dot | dot -Tsvg -o program.svg";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Graph {
    #[command(flatten)]
    input: InputArgs,
    /// Give up if loading the program takes longer than this
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    #[arg(allow_negative_numbers = true, help_heading = "Program")]
    time_limit: Option<Duration>,
    #[command(flatten)]
    cache: CacheArgs,
    #[command(flatten)]
    output: OutputArgs<Format>,
    #[command(flatten)]
    run: RunArgs,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    #[default]
    Json,
    #[value(alias = "gv")]
    Dot,
}

impl Graph {
    pub(super) fn run(self, clock: &mut Clock) -> Result<Status> {
        let files = self.input.files(&self.cache)?;
        let cache = self.cache.cache()?;
        let (destination, format) = (self.output.destination(&files)?, self.output.format());
        self.run.apply(clock);
        let mut program = self.input.open(&self.cache, self.time_limit, clock)?;
        // The file will be analysed for other caches too.
        let mismatch = self.cache.mismatch(&program);
        program.origin.warnings.retain(|warning| Some(warning) != mismatch.as_ref());
        let write = match format {
            Format::Json => report::graph::write,
            Format::Dot => report::dot::write,
        };
        clock.time("write", || destination.write(|out| write(out, &program.cut(cache.line()))))?;
        Ok(Status::Done)
    }
}
