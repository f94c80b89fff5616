//! `ascertain annotate`.

use std::io::{self, IsTerminal};

use clap::{Args, ValueEnum};

use super::Status;
use super::args::{CacheArgs, EngineArgs, InputArgs, OutputArgs, RunArgs, SourceArgs};
use super::console::Clock;
use super::destination::Destination;
use crate::error::{Error, ErrorKind, Result};
use crate::load::Loader;
use crate::place::is_file;
use crate::program::{PlaceId, Program, Routine};
use crate::report::annotate::{self, Style, View};
use crate::support::suggest::did_you_mean;

const EXAMPLES: &str = "\
Examples:
  ascertain annotate program.ll --function step
  ascertain annotate program.elf --cpu mpc603e --file filter.c --show both --source-root src";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Annotate {
    #[command(flatten)]
    input: InputArgs,
    /// List only this function; may be repeated
    #[arg(long, value_name = "NAME", help_heading = "Listing")]
    function: Vec<String>,
    /// List only code from the source file whose path ends so; may be repeated
    #[arg(long, value_name = "NAME", help_heading = "Listing")]
    file: Vec<String>,
    /// What to list
    #[arg(long, value_name = "WHAT", value_enum, default_value_t, ignore_case = true)]
    #[arg(help_heading = "Listing")]
    show: Show,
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
enum Show {
    /// Source lines, or instructions where there is no source
    #[default]
    Source,
    /// Instructions, without reading any source
    Instructions,
    /// Instructions, each run of them under its source line
    Both,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    #[default]
    Text,
}

impl Annotate {
    pub(super) fn run(self, clock: &mut Clock) -> Result<Status> {
        let inputs = self.input.files(&self.cache)?;
        let cache = self.cache.cache()?;
        let (destination, Format::Text) = (self.output.destination(&inputs)?, self.output.format());
        self.run.apply(clock);
        let limit = self.engine.time_limit();
        let program = self.input.open_as(Loader::with_listing, &self.cache, limit, clock)?;
        let routines = self.routines(&program)?;
        let files = self.files(&program)?;
        let result = self.engine.analyze(&program, &cache, &self.run, clock)?;
        let program = &*result.program;
        let is_wanted = |index: usize| {
            let access = &program.accesses[index];
            let is_in_file = |place: PlaceId| files[program[place].file.index()];
            routines[access.routine.index()]
                && (self.file.is_empty() || access.place.is_some_and(is_in_file))
        };
        if !program.accesses.is_empty() && !(0..program.accesses.len()).any(is_wanted) {
            return Err(Error::new(ErrorKind::Name, "no access is in the code that was asked for")
                .with_help("leave out --function or --file"));
        }
        let (view, sources) = match self.show {
            Show::Source => (View::Source, self.sources.read(program, is_wanted)),
            Show::Instructions => {
                (View::Instructions, self.sources.unread("where source is shown"))
            }
            Show::Both => (View::Instructions, self.sources.read(program, is_wanted)),
        };
        // The source files are inputs too.
        self.output.destination(&sources.paths())?;
        let style = Style { view, has_colour: takes_colour(&destination) };
        clock.time("write", || {
            destination.write(|out| annotate::write(out, &result, &sources, is_wanted, style))
        })?;
        Ok(Status::of(&result))
    }

    /// For each routine, whether it is listed.
    fn routines(&self, program: &Program) -> Result<Vec<bool>> {
        let is_called = |routine: &Routine, name: &str| {
            let rest = routine.name.strip_prefix(name);
            routine.symbol == name || rest.is_some_and(|r| r.is_empty() || r.starts_with('('))
        };
        select(&program.routines, &self.function, is_called).map_err(|name| {
            let known = program.routines.iter().map(|routine| routine.name.as_str());
            let help = did_you_mean(name, known)
                .unwrap_or_else(|| "only functions that the entry can reach are listed".into());
            Error::new(ErrorKind::Name, format!("the program has no function `{name}`"))
                .with_help(help)
        })
    }

    /// For each source file, whether it is listed.
    fn files(&self, program: &Program) -> Result<Vec<bool>> {
        select(&program.files, &self.file, |path, name| is_file(path, name)).map_err(|name| {
            let known = program.files.iter().filter_map(|path| path.rsplit(['/', '\\']).next());
            let last = name.rsplit(['/', '\\']).next().unwrap_or(name);
            let help = did_you_mean(last, known)
                .unwrap_or_else(|| "the names come from debug information: compile with -g".into());
            Error::new(ErrorKind::Name, format!("the program has no code from a file `{name}`"))
                .with_help(help)
        })
    }
}

/// Which `items` have one of `names`, or all without any. Fails with a name that none has.
fn select<'a, T>(
    items: &[T],
    names: &'a [String],
    is_called: impl Fn(&T, &str) -> bool,
) -> Result<Vec<bool>, &'a str> {
    if let Some(name) = names.iter().find(|name| !items.iter().any(|item| is_called(item, name))) {
        return Err(name);
    }
    let is_named = |item| names.is_empty() || names.iter().any(|name| is_called(item, name));
    Ok(items.iter().map(is_named).collect())
}

fn takes_colour(destination: &Destination) -> bool {
    matches!(destination, Destination::Stdout)
        && io::stdout().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}
