//! Everything that goes to standard error: messages, timings and progress.

use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use indicatif::{ProgressFinish, ProgressStyle};

use crate::error::Error;
use crate::report::escape::visible;

/// Work that is over sooner than this shows no progress.
const PROGRESS_DELAY: Duration = Duration::from_millis(500);
const PROGRESS_TICK: Duration = Duration::from_millis(200);

pub(super) fn error(error: &Error) {
    say("error", &error.to_string());
    if let Some(help) = error.help() {
        say("help", help);
    }
}

/// Says that a check which the user asked for has failed.
pub(super) fn failure(message: &str, help: &str) {
    say("error", message);
    say("help", help);
}

pub(super) fn warning(message: &str, help: &str) {
    say("warning", message);
    say("help", help);
}

/// Warns of an option that was given in vain. `applies` ends the sentence "it applies only ...".
pub(super) fn no_effect(option: &str, applies: &str) {
    warning(&format!("{option} has no effect here"), &format!("it applies only {applies}"));
}

pub(super) fn note(message: &str) {
    say("note", message);
}

fn say(label: &str, text: &str) {
    let lines: Vec<_> = text.split('\n').map(visible).collect();
    // There is nowhere to report that standard error is closed.
    _ = io::stderr().write_all(format!("{label}: {}\n", lines.join("\n  ")).as_bytes());
}

/// The time since the process started, and that of each step.
pub(super) struct Clock {
    start: Instant,
    /// Whether the user asked for timings.
    pub(super) is_shown: bool,
}

impl Clock {
    pub(super) fn start() -> Self {
        Clock { start: Instant::now(), is_shown: false }
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    pub(super) fn time<T>(&self, step: &str, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.show(step, start.elapsed());
        result
    }

    pub(super) fn show(&self, step: &str, time: Duration) {
        if self.is_shown {
            say("timing", &format!("{step} {:.6} s", time.as_secs_f64()));
        }
    }
}

/// A bar that appears once work has lasted a while, and vanishes when it is dropped.
pub(super) struct ProgressBar {
    /// What is being done, as in "loading".
    activity: &'static str,
    due: Instant,
    bar: OnceLock<indicatif::ProgressBar>,
}

impl ProgressBar {
    pub(super) fn on_terminal(activity: &'static str, clock: &Clock) -> Option<Self> {
        let due = clock.start + PROGRESS_DELAY;
        io::stderr().is_terminal().then(|| ProgressBar { activity, due, bar: OnceLock::new() })
    }

    pub(super) fn show(&self, done: usize, total: usize) {
        if Instant::now() < self.due {
            return;
        }
        let bar = self.bar.get_or_init(|| {
            let style = ProgressStyle::with_template("{prefix} [{bar:30}] {pos}/{len} {elapsed}")
                .expect("the template is valid")
                .progress_chars("=> ");
            let bar = indicatif::ProgressBar::new(total as u64)
                .with_style(style)
                .with_prefix(self.activity)
                .with_position(done as u64)
                .with_finish(ProgressFinish::AndClear);
            bar.tick();
            bar.enable_steady_tick(PROGRESS_TICK);
            bar
        });
        bar.update(|state| {
            state.set_len(total as u64);
            state.set_pos(done as u64);
        });
    }
}
