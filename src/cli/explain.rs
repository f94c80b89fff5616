//! `ascertain explain`.

use std::io::Write;

use clap::{Args, ValueEnum};

use super::Status;
use super::args::{CacheArgs, InputArgs, LimitArgs, OutputArgs, RunArgs};
use super::console::{self, Clock};
use crate::analysis;
use crate::error::Result;
use crate::witness;
use crate::{place, report};

const EXAMPLES: &str = "\
Examples:
  ascertain explain program.ll --access filter.c:42
  ascertain explain firmware.elf --cpu mpc603e --access 0x8124 -o paths.json";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Explain {
    /// An id, an address, FILE:LINE or FUNCTION. Of several accesses, one that can miss is taken
    #[arg(long, value_name = "PLACE")]
    access: String,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    cache: CacheArgs,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    output: OutputArgs<Format>,
    #[command(flatten)]
    run: RunArgs,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
}

impl Explain {
    pub(super) fn run(self, clock: &mut Clock) -> Result<Status> {
        let files = self.input.files(&self.cache)?;
        let cache = self.cache.cache()?;
        let (destination, format) = (self.output.destination(&files)?, self.output.format());
        self.run.apply(clock);
        let program = self.input.open(&self.cache, self.limits.time_limit, clock)?;
        let program = program.cut(cache.line());
        let mut accesses = place::select(&program, &self.access)?;
        let count = accesses.len();
        let options = || self.limits.options(&self.run, clock);
        witness::shortlist(&mut accesses, || {
            clock.time("choice", || analysis::analyze(&program, &cache, &options()))
        })?;
        let explanation = clock
            .time("analysis", || witness::explain_best(&program, &cache, &options(), &accesses))?;
        if count > 1 {
            console::note(&format!(
                "`{}` has {count} accesses; this is `{}`",
                self.access,
                program[explanation.access].id()
            ));
        }
        let write = |out: &mut dyn Write| match format {
            Format::Text => report::explain::write_text(out, &program, &cache, &explanation),
            Format::Json => report::explain::write_json(out, &program, &explanation),
        };
        clock.time("write", || destination.write(write))?;
        let stopped = |limit| Status::stopped(limit, "an outcome unsettled");
        Ok(explanation.limit.map_or(Status::Done, stopped))
    }
}
