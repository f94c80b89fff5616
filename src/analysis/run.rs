//! One run of an engine: its threads, its limits and its progress.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use rayon::prelude::*;

use super::flow::Flow;
use super::outcome::Knowledge;
use super::{Limit, Options};
use crate::program::Program;

/// How many steps of work pass between two looks at the clock.
const STEPS_PER_CHECK: usize = 1 << 14;

/// The way to work that stays within a limit.
pub(crate) type Limited<T> = Result<T, Limit>;

pub(crate) struct Run<'a> {
    pub(crate) options: &'a Options,
    deadline: Option<Instant>,
    /// Whether the program is large enough to repay starting threads.
    parallel: bool,
    /// Held by the one task that may use more than its share of memory.
    large_task: Mutex<()>,
    /// The threads, unless they are those that the caller already has.
    pool: Option<rayon::ThreadPool>,
    out_of_time: AtomicBool,
    out_of_memory: AtomicBool,
    decided: AtomicUsize,
}

impl<'a> Run<'a> {
    pub(crate) fn new(options: &'a Options, program: &Program) -> Self {
        let edges: usize = program.functions.iter().map(|function| function.edges.len()).sum();
        let is_large = options.checker.is_some() || edges >= options.tuning.parallel_edges;
        let parallel = is_large && options.jobs != 1;
        let has_own_pool =
            is_large && options.jobs != 0 && options.jobs != rayon::current_num_threads();
        let pool = || rayon::ThreadPoolBuilder::new().num_threads(options.jobs).build().ok();
        Run {
            options,
            deadline: options.time_limit.and_then(|limit| Instant::now().checked_add(limit)),
            parallel,
            pool: has_own_pool.then(pool).flatten(),
            large_task: Mutex::new(()),
            out_of_time: AtomicBool::new(false),
            out_of_memory: AtomicBool::new(false),
            decided: AtomicUsize::new(0),
        }
    }

    /// Runs `work` with the threads that the options allow.
    pub(crate) fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match &self.pool {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    /// The results of two tasks, which run side by side if the program is large.
    pub(crate) fn join<A: Send, B: Send>(
        &self,
        a: impl FnOnce() -> A + Send,
        b: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        if self.parallel { rayon::join(a, b) } else { (a(), b()) }
    }

    /// The results of `work` for consecutive parts of `items`.
    pub(crate) fn map_chunks<T: Sync, R: Send>(
        &self,
        items: &[T],
        work: impl Fn(&[T]) -> R + Sync,
    ) -> Vec<R> {
        if !self.parallel {
            return vec![work(items)];
        }
        items
            .par_chunks(items.len().div_ceil(8 * rayon::current_num_threads()).max(1))
            .map(&work)
            .collect()
    }

    /// The limit that was reached since the last call, if any.
    pub(crate) fn take_limit(&self) -> Option<Limit> {
        let time = self.out_of_time.swap(false, Relaxed).then_some(Limit::Time);
        time.or(self.out_of_memory.swap(false, Relaxed).then_some(Limit::Memory))
    }

    /// Calls `work` with the sites of each set that has open questions, and what is known of them.
    pub(crate) fn for_each_open_set<E: Send>(
        &self,
        flow: &Flow,
        known: &mut [Knowledge],
        work: impl Fn(Range<usize>, &mut [Knowledge]) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        self.for_each_open_group(flow, &flow.sets, known, |set, known| {
            work(flow.sets[set].clone(), known)
        })
    }

    /// The same for other `groups` that partition the sites in order. `work` gets the index of one.
    pub(crate) fn for_each_open_group<E: Send>(
        &self,
        flow: &Flow,
        groups: &[Range<usize>],
        known: &mut [Knowledge],
        work: impl Fn(usize, &mut [Knowledge]) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let open = |known: &[Knowledge]| known.iter().filter(|k| !k.is_complete()).count();
        self.decided.store(known.len() - open(known), Relaxed);
        let mut rest = known;
        let mut sets = Vec::new();
        for (index, sites) in groups.iter().enumerate() {
            sets.push((
                index,
                rest.split_off_mut(..sites.len()).expect("the groups partition the sites"),
            ));
        }
        let task = |(set, known): (usize, &mut [Knowledge])| {
            let before = open(known);
            if before == 0 || self.note(self.check_time()).is_none() {
                return Ok(());
            }
            work(set, known)?;
            if let Some(progress) = &self.options.progress {
                let gain = before - open(known);
                progress.0(self.decided.fetch_add(gain, Relaxed) + gain, flow.sites.len());
            }
            Ok(())
        };
        if self.parallel && sets.len() > 1 {
            sets.into_par_iter().with_max_len(1).try_for_each(task)
        } else {
            sets.into_iter().try_for_each(task)
        }
    }

    /// Runs `task` within the memory budget.
    ///
    /// Half the budget is shared out among the threads. A task that needs more than its share runs
    /// again with the other half, one such task at a time. So whether a task succeeds does not
    /// depend on the number of threads.
    pub(crate) fn within_budget<T>(
        &self,
        mut task: impl FnMut(&mut Meter) -> Limited<T>,
    ) -> Limited<T> {
        let half = self.options.memory_budget / 2;
        let threads = if self.parallel { rayon::current_num_threads() } else { 1 };
        match task(&mut self.meter(half / threads)) {
            Err(Limit::Memory) if threads > 1 => {
                let _alone = self.large_task.lock();
                task(&mut self.meter(half))
            }
            result => result,
        }
    }

    fn meter(&self, bytes: usize) -> Meter<'_> {
        Meter { run: self, bytes, steps: 0 }
    }

    pub(crate) fn check_time(&self) -> Limited<()> {
        match self.deadline {
            Some(deadline) if Instant::now() >= deadline => Err(Limit::Time),
            _ => Ok(()),
        }
    }

    /// Remembers the limit that `result` ran into, if any.
    pub(crate) fn note<T>(&self, result: Limited<T>) -> Option<T> {
        match result {
            Ok(_) => {}
            Err(Limit::Time) => self.out_of_time.store(true, Relaxed),
            Err(Limit::Memory) => self.out_of_memory.store(true, Relaxed),
        }
        result.ok()
    }
}

/// Holds one task to its limits.
pub(crate) struct Meter<'a> {
    run: &'a Run<'a>,
    bytes: usize,
    steps: usize,
}

impl Meter<'_> {
    /// How many bytes the task may hold.
    pub(crate) fn room(&self) -> usize {
        self.bytes
    }

    /// Accounts for `steps` more steps of work by a task that now holds `bytes` of memory.
    #[inline]
    pub(crate) fn spend(&mut self, steps: usize, bytes: usize) -> Limited<()> {
        if bytes > self.bytes {
            return Err(Limit::Memory);
        }
        self.steps += steps;
        if self.steps < STEPS_PER_CHECK {
            return Ok(());
        }
        self.steps = 0;
        self.run.check_time()
    }
}
