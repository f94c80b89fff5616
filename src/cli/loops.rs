//! `ascertain loops`.

use std::time::Duration;

use clap::{Args, ValueEnum};

use super::args::{CacheArgs, InputArgs, OutputArgs, RunArgs, SourceArgs};
use super::bound::warn_about_facts;
use super::console::Clock;
use super::{Status, values};
use crate::bound::{Choices, Limits};
use crate::error::Result;
use crate::load::Loader;
use crate::report::loops::Report;

const EXAMPLES: &str = "\
Examples:
  ascertain loops firmware.elf --entry control_step
  ascertain loops firmware.elf -o loops.ff";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Loops {
    #[command(flatten)]
    input: InputArgs,
    /// Give up if loading the program and following its values take longer than this
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    #[arg(allow_negative_numbers = true, help_heading = "Program")]
    time_limit: Option<Duration>,
    #[command(flatten)]
    cache: CacheArgs,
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
    Ff,
}

impl Loops {
    pub(super) fn run(mut self, clock: &mut Clock) -> Result<Status> {
        let files = self.input.files(&self.cache)?;
        self.cache.cache()?;
        let (destination, format) = (self.output.destination(&files)?, self.output.format());
        self.run.apply(clock);
        self.input.loader.values.get_or_insert(true);
        let (args, load) =
            (&self.input.loader, |loader: Loader| loader.load_with_facts(&self.input.paths));
        let (mut plain, facts) = args.watched(self.time_limit, clock, load)?;
        self.cache.warn_about(&mut plain);
        let outlines = self.sources.outlines(&plain)?;
        self.output.destination(&outlines.paths)?;
        let limits = clock.time("limits", || {
            Limits::new(
                &plain,
                Choices::new(&plain, args.call_depth, args.peel)?.best(),
                &facts,
                &outlines,
            )
        })?;
        let assumptions =
            plain.assumptions().map(str::to_owned).chain(limits.assumptions()).collect();
        let report = Report {
            loops: limits.list_loops(),
            recursions: limits.list_recursions(),
            assumptions,
        };
        let write = match format {
            Format::Text => Report::write_text,
            Format::Json => Report::write_json,
            Format::Ff => Report::write_facts,
        };
        clock.time("write", || destination.write(|out| write(&report, out)))?;
        warn_about_facts(&limits);
        Ok(Status::Done)
    }
}
