//! Chooses the rows to measure, and prints them.

use std::cell::Cell;

use crate::measure::{Ending, Geometry, Job, Timing, compare};

pub(crate) struct Table {
    words: Vec<String>,
    /// Whether the names of the rows are printed instead.
    pub(crate) only_lists: bool,
    /// The seconds after which a run is stopped.
    pub(crate) limit: u32,
    has_rows: Cell<bool>,
}

/// What a row compares.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Figure {
    /// The sums of the times of whole processes.
    Time,
    /// The same, and the peak memories.
    TimeAndMemory,
    /// The geometric mean of the ratios of the times of analysis.
    Analysis,
}

/// The name of a program, our job on it, and the job that this is held against.
pub(crate) type Pair = (String, [Job; 2]);

impl Table {
    pub(crate) fn new(words: Vec<String>) -> Self {
        Table { words, only_lists: false, limit: 60, has_rows: Cell::new(false) }
    }

    pub(crate) fn has_rows(&self) -> bool {
        self.has_rows.get()
    }

    /// Whether rows were asked for by name.
    pub(crate) fn is_selective(&self) -> bool {
        self.only_lists || !self.words.is_empty()
    }

    /// Measures a row if it is chosen. Only then are its `pairs` made.
    pub(crate) fn row(
        &self,
        name: &str,
        [sets, ways, line]: Geometry,
        against: &str,
        figure: Figure,
        pairs: impl FnOnce() -> Vec<Pair>,
    ) {
        let name = format!("{name}/{sets}x{ways}x{line}");
        if !self.words.is_empty() && !self.words.iter().any(|word| name.contains(word)) {
            return;
        }
        let is_first = !self.has_rows.replace(true);
        if self.only_lists {
            return println!("{name}");
        } else if is_first {
            println!("| row | against | ours | theirs | ratio | peak memory | notes |");
            println!("|{}", " --- |".repeat(7));
        }
        let measured = pairs().into_iter().map(|(name, jobs)| (name, compare(jobs, self.limit)));
        println!("| {name} | {against} | {} |", cells(measured.collect(), figure).join(" | "));
    }
}

/// The two times, their ratio, the peak memory and the notes.
fn cells(mut programs: Vec<(String, [Timing; 2])>, figure: Figure) -> [String; 5] {
    let given = programs.len();
    // That is a program without a bound, or one that cannot be loaded.
    programs.retain(|(_, [ours, theirs])| {
        theirs.ending != Ending::Refused || ours.ending == Ending::Done
    });
    let mut notes =
        Vec::from_iter((programs.len() != 1).then(|| format!("{} of {given}", programs.len())));
    let mut is_short = [false; 2];
    for (side, whose) in ["ours", "theirs"].into_iter().enumerate() {
        for (name, pair) in programs.iter().filter(|it| it.1[side].ending != Ending::Done) {
            notes.push(format!("{name}: {whose} {}", pair[side].ending));
            is_short[side] = true;
        }
    }
    let seconds = |it: Timing| if figure == Figure::Analysis { it.analysis } else { it.wall };
    let sums = [0, 1].map(|side| programs.iter().map(|it| seconds(it.1[side])).sum::<f64>());
    let ratio = if figure == Figure::Analysis {
        let logarithms = programs.iter().map(|(_, [a, b])| (seconds(*a) / seconds(*b)).ln());
        (logarithms.sum::<f64>() / programs.len() as f64).exp()
    } else {
        sums[0] / sums[1]
    };
    let peaks =
        [0, 1].map(|side| programs.iter().map(|it| it.1[side].kilobytes).max().unwrap_or(0));
    let mut memory = format!("{} MB", peaks[0] / 1000);
    if figure == Figure::TimeAndMemory {
        memory += &format!(", ratio {:.1}", peaks[0] as f64 / peaks[1] as f64);
    }
    let [ours, theirs] = [0, 1].map(|side| {
        format!("{}{:.0} ms", if is_short[side] { "> " } else { "" }, sums[side] * 1e3)
    });
    let ratio = match is_short {
        [false, false] if !programs.is_empty() => format!("{ratio:.2}"),
        [true, false] => format!("> {ratio:.2}"),
        _ => "unknown".to_owned(),
    };
    [ours, theirs, ratio, memory, notes.join("; ")]
}
