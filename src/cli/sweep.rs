//! `ascertain sweep`.

use clap::{Args, ValueEnum};

use super::args::{CacheArgs, EngineArgs, InputArgs, OutputArgs, RunArgs};
use super::console::Clock;
use super::{Status, values};
use crate::error::{Error, ErrorKind, Result};
use crate::hardware::cache::Cache;
use crate::report::sweep::Sweep as Results;

const EXAMPLES: &str = "\
Examples:
  ascertain sweep program.ll --sets 4..64 --ways 1,2,4
  ascertain sweep program.elf --sets 128 --ways 2..8 --line 32,64 -o sweep.svg

A LIST has values and ranges with commas between. The range 4..32 doubles: 4,8,16,32.";

/// The most caches in one sweep.
const MAX_CACHES: usize = 10_000;

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Sweep {
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    cache: CacheArgs<Grid>,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    output: OutputArgs<Format>,
    #[command(flatten)]
    run: RunArgs,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    #[default]
    #[value(alias = "table")]
    Text,
    Json,
    Csv,
    Svg,
}

/// The values of one item of a list.
#[derive(Clone)]
struct Item(Vec<u32>);

#[derive(Args)]
struct Grid {
    /// The numbers of sets
    #[arg(long, value_name = "LIST", default_value = "8", value_delimiter = ',')]
    #[arg(value_parser = |text: &str| item(text, values::count), allow_negative_numbers = true)]
    sets: Vec<Item>,
    /// The numbers of lines in each set
    #[arg(long, value_name = "LIST", default_value = "4", value_delimiter = ',')]
    #[arg(value_parser = |text: &str| item(text, values::count), allow_negative_numbers = true)]
    ways: Vec<Item>,
    /// The sizes of a line
    #[arg(long, value_name = "LIST", default_value = "32", value_delimiter = ',')]
    #[arg(value_parser = |text: &str| item(text, values::size), allow_negative_numbers = true)]
    line: Vec<Item>,
}

/// One value, or `LOW..HIGH` for the values that doubling gives.
fn item(text: &str, value: fn(&str) -> Result<u32, String>) -> Result<Item, String> {
    let Some((low, high)) = text.split_once("..") else { return Ok(Item(vec![value(text)?])) };
    let (low, high) = (value(low)?, value(high.strip_prefix('=').unwrap_or(high))?);
    let doubles = std::iter::successors(Some(low), |last| last.checked_mul(2).filter(|_| low > 0));
    let values: Vec<_> = doubles.take_while(|&value| value <= high).collect();
    if values.last() != Some(&high) {
        return Err(format!("doubling {low} does not give {high}: list the values, as in 2,3,4"));
    }
    Ok(Item(values))
}

impl Grid {
    /// Every combination, once, by rising line size, then sets, then ways.
    fn caches(&self) -> Result<Vec<Cache>> {
        let [sets, ways, lines] = [&self.sets, &self.ways, &self.line].map(|items| {
            let mut values: Vec<_> = items.iter().flat_map(|item| &item.0).copied().collect();
            values.sort_unstable();
            values.dedup();
            values
        });
        let count = sets.len().saturating_mul(ways.len()).saturating_mul(lines.len());
        if count > MAX_CACHES {
            let message = format!("the lists make {count} caches, and the most is {MAX_CACHES}");
            return Err(Error::new(ErrorKind::Limit, message).with_help("shorten a list"));
        }
        let mut caches = Vec::with_capacity(count);
        for &line in &lines {
            for &sets in &sets {
                for &ways in &ways {
                    caches.push(Cache::new(sets, ways, line)?);
                }
            }
        }
        Ok(caches)
    }
}

impl Sweep {
    pub(super) fn run(mut self, clock: &mut Clock) -> Result<Status> {
        let files = self.input.files(&self.cache)?;
        let caches = self.cache.caches(Grid::caches)?;
        let (destination, format) = (self.output.destination(&files)?, self.output.format());
        self.engine.drop_persistence();
        self.run.apply(clock);
        let program = self.input.open(&self.cache, self.engine.time_limit(), clock)?;
        let mut results = Results::new(&program);
        for cache in &caches {
            // Even an analysis without time reads the whole program, which adds up over a grid.
            if self.engine.has_time(clock) || !results.add_unanalysed(cache) {
                results.add(&self.engine.analyze(&program, cache, &self.run, clock)?);
            }
        }
        let write = match format {
            Format::Text => Results::text,
            Format::Json => Results::json,
            Format::Csv => Results::csv,
            Format::Svg => Results::svg,
        };
        clock.time("write", || destination.write(|out| write(&results, out)))?;
        let Some(limit) = results.limits().last() else { return Ok(Status::Done) };
        let (stopped, total) = (results.limits().count(), caches.len());
        Ok(Status::stopped(
            limit,
            &format!("accesses unclassified for {stopped} of {total} caches"),
        ))
    }
}
