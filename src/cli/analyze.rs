//! `ascertain analyze`.

use std::io::Write;

use clap::{Args, ValueEnum};

use super::Status;
use super::args::{CacheArgs, EngineArgs, InputArgs, OutputArgs, RunArgs, SourceArgs};
use super::console::Clock;
use super::gates::{self, GateArgs};
use crate::error::Result;
use crate::load::Loader;
use crate::report;

const EXAMPLES: &str = "\
Examples:
  ascertain analyze program.ll
  ascertain analyze main.ll util.ll --cache 16K,4,32 --entry step -o result.json
  ascertain analyze program.elf --cpu mpc603e -o result.html
  ascertain analyze program.elf --baseline result.json --require-hit control.c:42";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Analyze {
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    cache: CacheArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    gates: GateArgs,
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
    Csv,
    Html,
}

impl Analyze {
    pub(super) fn run(self, clock: &mut Clock) -> Result<Status> {
        let files = self.input.files(&self.cache)?;
        let cache = self.cache.cache()?;
        let (destination, format) = (self.output.destination(&files)?, self.output.format());
        let baseline = self.gates.baseline(&files, &cache)?;
        self.run.apply(clock);
        let is_page = matches!(format, Format::Html);
        let adjust = |loader: Loader| if is_page { loader.with_listing() } else { loader };
        let program = self.input.open_as(adjust, &self.cache, self.engine.time_limit(), clock)?;
        let requirements = self.gates.requirements(&program, &cache)?;
        let result = self.engine.analyze(&program, &cache, &self.run, clock)?;
        let mut findings: Vec<_> = requirements.iter().filter_map(|it| it.check(&result)).collect();
        if let Some(baseline) = baseline {
            let goes_on = || self.engine.has_time(clock);
            findings.extend(clock.time("baseline", || baseline.check(&result, &goes_on))?);
        }
        let (causes, sources) = if is_page {
            let sources = self.sources.read(&result.program, |_| true);
            // The source files are inputs too.
            self.output.destination(&sources.paths())?;
            (self.engine.miss_causes(&result, &self.run, clock), sources)
        } else {
            (Vec::new(), self.sources.unread("with --format html"))
        };
        let write = |out: &mut dyn Write| match format {
            Format::Text => report::text::write(out, &result),
            Format::Json => report::json::write(out, &result),
            Format::Csv => report::csv::write(out, &result),
            Format::Html => report::html::write(out, &result, &causes, &sources),
        };
        clock.time("write", || destination.write(write))?;
        let status = Status::of(&result);
        Ok(if gates::announce(&findings) { Status::CheckFailed } else { status })
    }
}
