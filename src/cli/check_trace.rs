//! `ascertain check-trace`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::Status;
use super::args::{CacheArgs, EngineArgs, InputArgs, OutputArgs, RunArgs, SourceArgs};
use super::console::{self, Clock};
use crate::bound::{Choices, Judge, Limits};
use crate::error::Result;
use crate::load::Loader;
use crate::program::Program;
use crate::report;
use crate::support::input::check_stdin_once;
use crate::trace::{self, Trace};

const EXAMPLES: &str = "\
Examples:
  qemu-arm -singlestep -d exec,nochain -D run.log program.elf
  ascertain check-trace program.elf --trace run.log --cache 16K,4,32
  ascertain check-trace program.elf --trace run.log --bounds --facts loops.ff";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct CheckTrace {
    /// A QEMU exec log, or one hexadecimal address on each line; `-` is standard input
    #[arg(long, value_name = "FILE")]
    trace: PathBuf,
    /// Also hold the run against each loop bound, recursion bound, flow restriction and dead
    /// branch that `bound` would use
    #[arg(long)]
    bounds: bool,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    cache: CacheArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    output: OutputArgs<Format>,
    #[command(flatten)]
    sources: SourceArgs,
    #[command(flatten)]
    run: RunArgs,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
}

impl CheckTrace {
    pub(super) fn run(mut self, clock: &mut Clock) -> Result<Status> {
        let mut files = self.input.files(&self.cache)?;
        files.push(self.trace.clone());
        check_stdin_once(&files)?;
        let cache = self.cache.cache()?;
        let (destination, format) = (self.output.destination(&files)?, self.output.format());
        self.engine.drop_persistence();
        self.run.apply(clock);
        self.input.loader.values.get_or_insert(self.bounds);
        let load = |loader: Loader| loader.load_with_facts(&self.input.paths);
        let (mut plain, facts) =
            self.input.loader.watched(self.engine.time_limit(), clock, load)?;
        self.cache.warn_about(&mut plain);
        let outlines = if self.bounds {
            let outlines = self.sources.outlines(&plain)?;
            self.output.destination(&outlines.paths)?;
            Some(outlines)
        } else {
            self.sources.unread("with --bounds");
            None
        };
        let args = &self.input.loader;
        // The judge names a dead branch that the run takes, so it must still be there.
        let proofs = plain.proofs.clone().filter(|_| !self.bounds);
        let program = args.loader().with_contexts(Program { proofs, ..plain.clone() })?;
        let limits = outlines.as_ref().map(|outlines| {
            Limits::new(
                &plain,
                Choices::new(&plain, args.call_depth, args.peel)?.best(),
                &facts,
                outlines,
            )
        });
        let limits = limits.transpose()?;
        let mut trace = Trace::open(&self.trace)?;
        let result = self.engine.analyze(&program, &cache, &self.run, clock)?;
        let judge = limits.as_ref().map(Judge::new);
        let replay = clock.time("replay", || trace::replay(&result, &mut trace, judge))?;
        replay.notes.iter().for_each(|note| console::note(note));
        let write = match format {
            Format::Text => report::trace::text,
            Format::Json => report::trace::json,
        };
        clock.time("write", || destination.write(|out| write(out, &result, &replay)))?;
        let Some(failure) = &replay.failure else { return Ok(Status::of(&result)) };
        console::failure(&failure.message, &failure.help);
        Ok(Status::CheckFailed)
    }
}
