//! `ascertain explain`.

use std::io::Write;

use clap::{Args, ValueEnum};

use super::Status;
use super::args::{CacheArgs, InputArgs, LimitArgs, OutputArgs, RunArgs};
use super::console::{self, Clock};
use crate::analysis::{self, Class};
use crate::error::Result;
use crate::witness::{self, Explanation};
use crate::{place, report};

const EXAMPLES: &str = "\
Examples:
  ascertain explain program.ll --access filter.c:42
  ascertain explain firmware.elf --cpu mpc603e --access 0x8124 -o paths.json";

/// How many of a place's accesses are compared to find the one that is most worth explaining.
const CANDIDATES: usize = 16;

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
        if count > CANDIDATES {
            let result = clock.time("choice", || {
                analysis::analyze(&program, &cache, &self.limits.options(&self.run, clock))
            })?;
            accesses.sort_by_key(|access| {
                matches!(result.decisions[access.index()].0, Class::AlwaysHit | Class::Unreachable)
            });
            accesses.truncate(CANDIDATES);
        }
        let mut all = Vec::new();
        clock.time("analysis", || {
            let options = self.limits.options(&self.run, clock);
            witness::explain(&program, &cache, &options, &accesses, |own| all.push(own))
        })?;
        let rank = |own: &Explanation| {
            let is_evicted = own.miss.as_ref().is_some_and(|miss| miss.story.load.is_some());
            (!is_evicted, own.miss.is_none(), own.hit.is_none() && own.miss.is_none(), own.access)
        };
        let explanation = all.into_iter().min_by_key(rank).expect("a place has an access");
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
