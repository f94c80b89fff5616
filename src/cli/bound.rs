//! `ascertain bound`.

use std::io::{self, Write};

use clap::{Args, ValueEnum};

use super::Status;
use super::args::{
    CacheArgs, EngineArgs, InputArgs, OutputArgs, RunArgs, SourceArgs, check_read_again,
};
use super::console::{self, Clock};
use super::values;
use crate::bound::{self, Limits, Model};
use crate::error::{Error, ErrorKind, Result};
use crate::facts::pragmas::Outlines;
use crate::load::Loader;
use crate::report::bound::Report;
use crate::report::lp;

const EXAMPLES: &str = "\
Examples:
  ascertain bound firmware.elf --cpu mpc603e --facts loops.ff --miss-cycles 40
  ascertain bound program.ll --engine classic --persistence=false
  ascertain bound program.ll -o problem.lp";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Bound {
    /// The cycles of a fetch that hits
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = values::count)]
    hit_cycles: u32,
    /// The cycles of a fetch that misses
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = values::count)]
    miss_cycles: u32,
    /// Start at the function that has the `entrypoint` pragma
    #[arg(long, conflicts_with = "entry")]
    entrypoint: bool,
    /// What the problem in LP format maximises [default: misses]
    #[arg(long, value_enum, ignore_case = true)]
    objective: Option<Objective>,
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
    Lp,
}

#[derive(Clone, Copy, ValueEnum)]
enum Objective {
    Misses,
    Cycles,
}

impl Bound {
    pub(super) fn run(mut self, clock: &mut Clock) -> Result<Status> {
        let files = self.input.files(&self.cache)?;
        let (cache, cycles) = (self.cache.cache()?, (self.hit_cycles, self.miss_cycles));
        if self.miss_cycles < self.hit_cycles {
            return Err(Error::new(ErrorKind::Usage, "a miss cannot take fewer cycles than a hit")
                .with_help("--miss-cycles is the whole time of a miss, not the penalty"));
        }
        let (destination, format) = (self.output.destination(&files)?, self.output.format());
        if self.objective.is_some() && !matches!(format, Format::Lp) {
            console::no_effect("--objective", "with --format lp");
        }
        if self.entrypoint {
            check_read_again(&self.input.paths, "--entrypoint")?;
            check_read_again(&self.input.loader.facts, "--entrypoint")?;
        }
        self.run.apply(clock);
        self.input.loader.values.get_or_insert(true);
        let load = |entry: Option<&str>| -> Result<_> {
            let (plain, facts) =
                self.input.loader.watched(self.engine.time_limit(), clock, |it| {
                    entry.into_iter().fold(it, Loader::entry).load_with_facts(&self.input.paths)
                })?;
            let outlines = self.sources.outlines(&plain)?;
            self.output.destination(&outlines.paths)?;
            Ok((plain, facts, outlines))
        };
        let (mut plain, mut facts, mut outlines) = load(None)?;
        if self.entrypoint {
            (plain, facts, outlines) = load(Some(entry_point(&outlines)?))?;
        }
        self.cache.warn_about(&mut plain);

        self.engine.persistence.get_or_insert(true);
        let choices =
            bound::Choices::new(&plain, self.input.loader.call_depth, self.input.loader.peel)?;
        // Facts name the same loops even if the solver has to fall back on fewer contexts.
        let limits =
            clock.time("limits", || Limits::new(&plain, choices.best(), &facts, &outlines))?;
        choices.first_within_limits(|program, sensitivity, most_steps| {
            let result = self.engine.analyze(program, &cache, &self.run, clock)?;
            let model = Model::new(&result, &limits, sensitivity.peel)?;
            let (model, bound) = &self.solve(model, most_steps, clock)?;
            let report = Report { result: &result, model, bound, cycles, sensitivity };
            clock.time("write", || destination.write(|out| self.write(out, format, &report)))?;
            warn_about_facts(&limits);
            if result.limit_reached().is_some() {
                console::note("the bound is safe, but may be higher than it need be");
            }
            Ok(Status::of(&result))
        })
    }

    fn solve<'a>(
        &self,
        model: Model<'a>,
        most_steps: u64,
        clock: &Clock,
    ) -> Result<(Model<'a>, bound::Bound)> {
        // An analysis that has used up the time still gives a safe bound, and gets as long again.
        let deadline = self.engine.time_limit().map(|limit| clock.elapsed().saturating_add(limit));
        let goes_on =
            |steps| steps <= most_steps && deadline.is_none_or(|end| clock.elapsed() < end);
        clock.time("solve", || model.solve(self.hit_cycles, self.miss_cycles, &goes_on))
    }

    fn write(&self, out: &mut dyn Write, format: Format, report: &Report) -> io::Result<()> {
        let problem = &report.model.problem;
        match (format, self.objective) {
            (Format::Text, _) => report.write_text(out),
            (Format::Json, _) => report.write_json(out),
            (Format::Lp, None | Some(Objective::Misses)) => {
                lp::write(out, problem, &problem.misses)
            }
            (Format::Lp, Some(Objective::Cycles)) => {
                lp::write(out, problem, &problem.cycles(self.hit_cycles, self.miss_cycles))
            }
        }
    }
}

pub(super) fn warn_about_facts(limits: &Limits<'_>) {
    for overruled in limits.overruled() {
        console::warning(&overruled, "correct it; the proved count is used in its place");
    }
    for unused in limits.unused_restrictions() {
        console::note(&format!("unused flow restriction at {unused}"));
    }
    let message = match &limits.unused_facts()[..] {
        [] => return,
        [only] => format!("the loop bound at {only} fits no loop that the entry reaches"),
        [first, more @ ..] => {
            format!(
                "the loop bound at {first} and {} more fit no loop that the entry reaches",
                more.len()
            )
        }
    };
    console::warning(
        &message,
        "name a loop by the first access at its head, or by the line of its statement",
    );
}

fn entry_point(outlines: &Outlines) -> Result<&str> {
    let mut names: Vec<_> =
        outlines.iter().flat_map(|(_, outline)| &outline.entry_points).collect();
    names.sort();
    names.dedup();
    match names[..] {
        [name] => Ok(name),
        _ => Err(Error::new(
            ErrorKind::Name,
            format!("the sources have {} functions with an `entrypoint` pragma", names.len()),
        )
        .with_help("name the entry with --entry")),
    }
}
