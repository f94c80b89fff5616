//! Source and instructions with their verdicts in the margin.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::escape::visible;
use super::listing::{self, Code, Mark};
use super::text;
use crate::analysis::{Classification, Verdict};
use crate::load::Sources;
use crate::program::FileId;

/// The most columns that the ids of a function are padded to.
const ID_WIDTH: usize = 24;
const BOLD: &str = "1";

/// What a listing shows of each function.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum View {
    Source,
    /// Instructions, under their source lines where those were read.
    Instructions,
}

pub(crate) struct Style {
    pub(crate) view: View,
    pub(crate) has_colour: bool,
}

/// Lists the accesses that `is_wanted` takes by their index.
pub(crate) fn write(
    out: &mut dyn Write,
    result: &Classification<'_>,
    sources: &Sources,
    is_wanted: impl Fn(usize) -> bool,
    style: Style,
) -> io::Result<()> {
    let program = &*result.program;
    let wanted = result.verdicts().enumerate().filter(|&(index, _)| is_wanted(index));
    let routines = listing::by_routine(program, wanted.map(|(_, verdict)| verdict));
    text::write_setting(out, result)?;
    let mut printer = Printer { out, result, code: Code::new(program, sources), style };
    printer.legend(&routines)?;
    for verdicts in routines.iter().filter(|verdicts| !verdicts.is_empty()) {
        printer.routine(verdicts)?;
    }
    text::write_assumptions(out, &program.assumptions)
}

struct Printer<'a> {
    out: &'a mut dyn Write,
    result: &'a Classification<'a>,
    code: Code<'a>,
    style: Style,
}

impl Printer<'_> {
    fn painted(&self, colour: &str, text: &str) -> String {
        if self.style.has_colour { format!("\x1b[{colour}m{text}\x1b[0m") } else { text.to_owned() }
    }

    fn legend(&mut self, routines: &[Vec<Verdict<'_>>]) -> io::Result<()> {
        let is_used = |&mark: &Mark| routines.iter().flatten().any(|v| Mark::of(v) == mark);
        let entry =
            |mark| format!("{} = {}", self.painted(colour(mark), mark.word()), mark.meaning());
        let entries: Vec<_> = Mark::ALL.into_iter().filter(is_used).map(entry).collect();
        writeln!(self.out, "Margin  {}", entries.join(", "))
    }

    fn routine(&mut self, verdicts: &[Verdict<'_>]) -> io::Result<()> {
        writeln!(self.out, "\n{}", self.painted(BOLD, &visible(verdicts[0].function())))?;
        let has_source = |verdict: &Verdict<'_>| {
            listing::place(verdict)
                .is_some_and(|place| self.code.sources.file(place.file).is_some())
        };
        let (placed, mut rest): (Vec<_>, Vec<_>) = verdicts.iter().copied().partition(has_source);
        if self.style.view != View::Source || placed.is_empty() {
            return self.instructions(verdicts);
        }
        self.source(&placed)?;
        rest.retain(|verdict| Mark::of(verdict) != Mark::Trivial);
        if !rest.is_empty() {
            writeln!(self.out, "  without source:")?;
        }
        self.instructions(&rest)
    }

    fn source(&mut self, verdicts: &[Verdict<'_>]) -> io::Result<()> {
        let mut marks: BTreeMap<(FileId, u32), BTreeMap<Mark, usize>> = BTreeMap::new();
        for (verdict, place) in verdicts.iter().filter_map(|v| Some((v, listing::place(v)?))) {
            let line = marks.entry((place.file, place.line)).or_default();
            *line.entry(Mark::of(verdict)).or_default() += 1;
        }
        let margins: BTreeMap<_, _> = marks.iter().map(|(at, marks)| (at, tally(marks))).collect();
        let width = margins.values().map(|margin| margin.1.len()).max().unwrap_or(0).max(14);
        let mut previous: Option<(FileId, u32)> = None;
        for (file, line) in self.code.excerpt(verdicts) {
            match previous.replace((file, line)) {
                Some(before) if before == (file, line - 1) => {}
                Some((same, _)) if same == file => {
                    writeln!(self.out, "  {:width$} {:>5}", "", "...")?
                }
                _ => writeln!(self.out, "  {}:", self.code.file_name(file))?,
            }
            let margin = match margins.get(&(file, line)) {
                Some((mark, text)) => self.painted(colour(*mark), &format!("{text:>width$}")),
                None => " ".repeat(width),
            };
            let text = self.code.line(file, line).unwrap_or_default();
            writeln!(self.out, "{}", format!("  {margin} {line:>5} | {text}").trim_end())?;
        }
        Ok(())
    }

    fn instructions(&mut self, verdicts: &[Verdict<'_>]) -> io::Result<()> {
        let cache = self.result.cache;
        let ids: Vec<_> = verdicts.iter().map(|verdict| visible(&verdict.id())).collect();
        let id_width = ids.iter().map(|id| id.chars().count()).max().unwrap_or(0).min(ID_WIDTH);
        let set_width = (cache.sets() - 1).to_string().len();
        let mut previous = None;
        for (verdict, id) in verdicts.iter().zip(ids) {
            if let Some(place) = listing::place(verdict)
                && previous.replace((place.file, place.line)) != Some((place.file, place.line))
            {
                let name = visible(&verdict.program.short_place(place));
                let text = self.code.line(place.file, place.line).unwrap_or_default();
                let heading = format!("{name}  {}", text.trim_start());
                writeln!(self.out, "  {}", self.painted("36", heading.trim_end()))?;
            }
            let mark = Mark::of(verdict);
            let mut row = format!(
                "    {}  {id:id_width$}  set {:<set_width$}  {}",
                self.painted(colour(mark), &format!("{:>4}", mark.word())),
                cache.set_of(cache.block_of(verdict.address())),
                self.code.instruction(verdict)
            );
            let remarks = listing::remarks(verdict);
            if !remarks.is_empty() {
                row = format!("{}  {}", row.trim_end(), self.painted("2", &format!("; {remarks}")));
            }
            writeln!(self.out, "{}", row.trim_end())?;
        }
        Ok(())
    }
}

/// The most pressing mark of a source line, and how many it has of each but the trivial one.
fn tally(marks: &BTreeMap<Mark, usize>) -> (Mark, String) {
    let counted = marks.iter().filter(|(mark, _)| **mark != Mark::Trivial);
    let words: Vec<_> = counted.map(|(mark, count)| format!("{count} {}", mark.word())).collect();
    match marks.keys().next() {
        Some(&first) if first != Mark::Trivial => (first, words.join(", ")),
        _ => (Mark::Trivial, Mark::Trivial.word().to_owned()),
    }
}

/// The parameters of the terminal's escape sequence.
fn colour(mark: Mark) -> &'static str {
    match mark {
        Mark::Miss => "1;31",
        Mark::Both => "1;33",
        Mark::Open => "1;35",
        Mark::Hit => "32",
        Mark::Dead | Mark::Trivial => "2",
    }
}
