//! The options for the process as a whole.

use std::num::NonZero;
use std::thread;

use clap::Args;

use crate::cli::console::Clock;

#[derive(Args)]
#[command(next_help_heading = "Process")]
pub(in crate::cli) struct RunArgs {
    /// Use at most this many threads [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    #[arg(allow_negative_numbers = true)]
    jobs: Option<u16>,
    /// Print the time that each step takes to standard error
    #[arg(long)]
    timings: bool,
}

impl RunArgs {
    /// 0 is one for each core. More than that would only take turns.
    pub(in crate::cli) fn jobs(&self) -> usize {
        self.jobs.map_or(0, |jobs| cores().min(jobs.into()))
    }

    /// Sets the process up. Call it before any work.
    pub(in crate::cli) fn apply(&self, clock: &mut Clock) {
        clock.is_shown = self.timings;
        // Left alone, the global pool starts on first use, with a thread for each core.
        let jobs = self.jobs();
        if jobs > 0 && jobs < cores() {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs).use_current_thread();
            // Only a host that has already started the pool makes this fail.
            _ = pool.build_global();
        }
    }
}

fn cores() -> usize {
    thread::available_parallelism().map_or(usize::MAX, NonZero::get)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_are_no_more_threads_than_cores() {
        let jobs = |jobs| RunArgs { jobs, timings: false }.jobs();
        assert_eq!([None, Some(1), Some(u16::MAX)].map(jobs), [0, 1, cores()]);
    }
}
