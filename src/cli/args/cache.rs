//! The options that describe the cache.

use std::path::PathBuf;

use clap::Args;

use crate::cli::{console, values};
use crate::error::Result;
use crate::hardware::cache::{Cache, Initial};
use crate::hardware::{CacheConfig, cpus};
use crate::program::{Program, Warning};

#[derive(Args)]
pub(in crate::cli) struct Geometry {
    /// The number of sets
    #[arg(long, value_name = "N", default_value_t = Cache::default().sets())]
    #[arg(value_parser = values::count, allow_negative_numbers = true)]
    sets: u32,
    /// The number of lines in each set
    #[arg(long, value_name = "N", default_value_t = Cache::default().ways())]
    #[arg(value_parser = values::count, allow_negative_numbers = true)]
    ways: u32,
    /// The size of a line
    #[arg(long, value_name = "BYTES", default_value_t = Cache::default().line())]
    #[arg(value_parser = values::size::<u32>, allow_negative_numbers = true)]
    line: u32,
}

// `G` has `--sets`, `--ways` and `--line`. A doc comment here would become help text.
#[derive(Args)]
#[command(next_help_heading = "Cache")]
pub(in crate::cli) struct CacheArgs<G: Args = Geometry> {
    #[command(flatten)]
    geometry: G,
    /// The whole geometry, as in 16K,4,32
    #[arg(long, value_name = "SIZE,WAYS,LINE", value_parser = values::geometry)]
    #[arg(conflicts_with_all = ["sets", "ways", "line"])]
    cache: Option<Cache>,
    #[arg(help = format!("The instruction cache of a core: {}", cpus::names()))]
    #[arg(long, value_name = "NAME", value_parser = cpus::named)]
    #[arg(conflicts_with_all = ["sets", "ways", "line", "cache"])]
    cpu: Option<cpus::Cpu>,
    /// The instruction cache in this file, in OTAWA's XML format
    #[arg(long, value_name = "FILE")]
    #[arg(conflicts_with_all = ["sets", "ways", "line", "cache", "cpu"])]
    pub(super) cache_config: Option<PathBuf>,
    /// What the cache holds at the start
    #[arg(long, value_name = "CONTENTS", default_value = "empty", ignore_case = true)]
    #[arg(value_parser = values::initial())]
    initial: Initial,
}

impl CacheArgs {
    pub(in crate::cli) fn cache(&self) -> Result<Cache> {
        let one = |it: &Geometry| Ok(vec![Cache::new(it.sets, it.ways, it.line)?]);
        Ok(self.caches(one)?[0])
    }
}

impl<G: Args> CacheArgs<G> {
    /// The cache that an option names as a whole, or else those that `listed` gives.
    pub(in crate::cli) fn caches(
        &self,
        listed: fn(&G) -> Result<Vec<Cache>>,
    ) -> Result<Vec<Cache>> {
        let of_cpu = self.cpu.map(cpus::Cpu::cache).transpose()?;
        let caches = match (&self.cache_config, self.cache.or(of_cpu)) {
            (Some(path), _) => {
                let config = CacheConfig::read(path)?;
                if config.is_unified {
                    console::warning(
                        &format!("{}: the cache is unified", path.display()),
                        "the verdicts hold only if no data access goes through it",
                    );
                }
                vec![config.cache]
            }
            (None, Some(cache)) => vec![cache],
            (None, None) => listed(&self.geometry)?,
        };
        Ok(caches.into_iter().map(|cache| cache.with_initial(self.initial)).collect())
    }

    /// A warning if `--cpu` names a core that cannot run `program`.
    pub(in crate::cli) fn mismatch(&self, program: &Program) -> Option<Warning> {
        let message = self.cpu?.mismatch(program.origin.instruction_set?.name())?;
        let help = "give the cache of the core that runs it, with --cache SIZE,WAYS,LINE".into();
        Some(Warning { message, help })
    }

    /// Adds that warning to the program's own, and prints them all. Call it once, after loading.
    pub(in crate::cli) fn warn_about(&self, program: &mut Program) {
        let mismatch = self.mismatch(program);
        program.origin.warnings.extend(mismatch);
        program.origin.warnings.iter().for_each(|it| console::warning(&it.message, &it.help));
    }
}
