//! `ascertain graph`.

use clap::{Args, ValueEnum};

use super::Status;
use super::args::{CacheArgs, InputArgs, OutputArgs, RunArgs};
use super::console::Clock;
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
        let program = clock.time("load", || self.input.load())?;
        let write = match format {
            Format::Json => report::graph::write,
            Format::Dot => report::dot::write,
        };
        clock.time("write", || destination.write(|out| write(out, &program.cut(cache.line()))))?;
        Ok(Status::Done)
    }
}
