//! What the annotated listing and the HTML page both show of code.

use std::collections::BTreeSet;

use super::escape::visible;
use crate::analysis::{Class, Verdict};
use crate::load::Sources;
use crate::program::{FileId, Place, Program};

/// The lines of source that are shown before and after one with code.
const BEFORE: u32 = 3;
const AFTER: u32 = 1;
/// The most characters of an instruction or a source line that are shown.
const MAX_WIDTH: usize = 240;
const TAB_WIDTH: usize = 8;

/// A verdict in a margin, the most pressing first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mark {
    Miss,
    Both,
    Open,
    Hit,
    Dead,
    Trivial,
}

impl Mark {
    pub(super) const ALL: [Mark; 6] =
        [Mark::Miss, Mark::Both, Mark::Open, Mark::Hit, Mark::Dead, Mark::Trivial];

    pub(super) fn of(verdict: &Verdict<'_>) -> Self {
        match verdict.class {
            Class::AlwaysHit if verdict.is_trivial_hit() => Mark::Trivial,
            Class::AlwaysHit => Mark::Hit,
            Class::AlwaysMiss => Mark::Miss,
            Class::DefinitelyUnknown => Mark::Both,
            Class::Unreachable => Mark::Dead,
            Class::Unclassified => Mark::Open,
        }
    }

    pub(super) fn word(self) -> &'static str {
        ["miss", "both", "open", "hit", "dead", "."][self as usize]
    }

    pub(super) fn class(self) -> Class {
        match self {
            Mark::Miss => Class::AlwaysMiss,
            Mark::Both => Class::DefinitelyUnknown,
            Mark::Open => Class::Unclassified,
            Mark::Hit | Mark::Trivial => Class::AlwaysHit,
            Mark::Dead => Class::Unreachable,
        }
    }

    pub(super) fn meaning(self) -> &'static str {
        if self == Mark::Trivial { "trivial hit" } else { self.class().name() }
    }
}

/// The optional fields of an access, as both reports show them after its instruction.
pub(super) fn remarks(verdict: &Verdict<'_>) -> String {
    let program = verdict.program;
    let call = place(verdict).and_then(|place| place.inlined_at);
    let fields = [
        ("inlined at", call.map(|call| program.short_place(program[call]))),
        ("in", verdict.context().map(String::from)),
        ("misses once in", verdict.persistent_in().map(String::from)),
    ];
    let fields = fields.into_iter().filter_map(|(label, text)| Some(format!("{label} {}", text?)));
    visible(&fields.collect::<Vec<_>>().join("; "))
}

pub(super) fn place(verdict: &Verdict<'_>) -> Option<Place> {
    verdict.access.place.map(|place| verdict.program[place])
}

/// The text of a program's instructions and source lines, safe to print.
pub(super) struct Code<'a> {
    program: &'a Program,
    pub(super) sources: &'a Sources,
    is_machine_code: bool,
}

impl<'a> Code<'a> {
    pub(super) fn new(program: &'a Program, sources: &'a Sources) -> Self {
        Code { program, sources, is_machine_code: program.is_machine_code() }
    }

    /// Empty where the input has no text for it.
    pub(super) fn instruction(&self, verdict: &Verdict<'_>) -> String {
        if self.is_machine_code && verdict.access.size == 0 {
            return "(its bytes in the next line)".to_owned();
        }
        self.program.listing.get(&verdict.address()).map_or_else(String::new, |text| shown(text))
    }

    pub(super) fn line(&self, file: FileId, line: u32) -> Option<String> {
        let text = self.sources.file(file)?.lines.get((line as usize).checked_sub(1)?)?;
        Some(shown(text))
    }

    /// The path from which `file` was read, or else its name in the input.
    pub(super) fn file_name(&self, file: FileId) -> String {
        match self.sources.file(file) {
            Some(source) => visible(&source.path.to_string_lossy()),
            None => visible(&self.program[file]),
        }
    }

    /// The readable lines at and around `verdicts`, in order.
    pub(super) fn excerpt(&self, verdicts: &[Verdict<'_>]) -> BTreeSet<(FileId, u32)> {
        let used: BTreeSet<_> =
            verdicts.iter().filter_map(place).map(|p| (p.file, p.line)).collect();
        let mut lines = BTreeSet::new();
        for (file, line) in used {
            let Some(source) = self.sources.file(file) else { continue };
            let last = line.saturating_add(AFTER).min(source.lines.len() as u32);
            lines.extend((line.saturating_sub(BEFORE).max(1)..=last).map(|line| (file, line)));
        }
        lines
    }
}

/// The verdicts in each routine.
pub(super) fn by_routine<'a>(
    program: &Program,
    verdicts: impl Iterator<Item = Verdict<'a>>,
) -> Vec<Vec<Verdict<'a>>> {
    let mut routines = vec![Vec::new(); program.routines.len()];
    verdicts.for_each(|verdict| routines[verdict.access.routine.index()].push(verdict));
    routines
}

/// `text` with tabs expanded, control characters spelt out, and a very long end cut off.
fn shown(text: &str) -> String {
    let mut out = String::new();
    let mut width = 0;
    for c in text.trim_end().chars() {
        if width >= MAX_WIDTH {
            out.push_str("...");
            break;
        }
        let (c, count) = if c == '\t' { (' ', TAB_WIDTH - width % TAB_WIDTH) } else { (c, 1) };
        out.extend(std::iter::repeat_n(c, count));
        width += count;
    }
    visible(&out)
}
