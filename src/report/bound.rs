//! A bound as text or JSON.

use std::io::{self, Write};

use dashu_int::UBig;

use super::escape::visible;
use super::row::{Row, json_array, json_strings};
use super::{json, text};
use crate::analysis::Classification;
use crate::bound::{Bound, Model};
use crate::program::contexts::Sensitivity;

/// How many functions and loops the text lists.
const SHOWN: usize = 8;

pub(crate) struct Report<'a> {
    pub(crate) result: &'a Classification<'a>,
    pub(crate) model: &'a Model<'a>,
    pub(crate) bound: &'a Bound,
    /// The cycles of a hit and of a miss.
    pub(crate) cycles: (u32, u32),
    pub(crate) sensitivity: Sensitivity,
}

/// The nearest whole number. Formatting a huge float itself is many times slower.
fn rounded(share: f64) -> UBig {
    UBig::try_from(share.min(f64::MAX).round_ties_even()).expect("a share is not negative")
}

impl Report<'_> {
    pub(crate) fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let (program, bound) = (&self.result.program, self.bound);
        text::write_setting(out, self.result)?;
        let persistence = if self.result.persistence.is_some() { "with" } else { "without" };
        writeln!(
            out,
            "Detail  call depth {}, {} iterations peeled, {persistence} persistence\n",
            self.sensitivity.call_depth, self.sensitivity.peel
        )?;
        writeln!(
            out,
            "At most {} miss{}",
            bound.misses,
            if bound.misses.is_one() { "" } else { "es" }
        )?;
        writeln!(
            out,
            "At most {} cycles of fetching, at {} for a hit and {} for a miss",
            bound.cycles, self.cycles.0, self.cycles.1
        )?;
        if self.model.is_conditional {
            writeln!(
                out,
                "Both are conditional: they leave out what code outside the input fetches."
            )?;
        }
        let total: f64 = bound.functions.iter().map(|share| share.1).sum();
        let functions = bound
            .functions
            .iter()
            .map(|&(routine, misses)| (misses, program[routine].name.clone()));
        let loops = bound.loops.iter().map(|share| {
            let program = self.model.plain();
            let repeats = share
                .repetitions
                .map_or(String::new(), |max| format!(", repeats at most {max} times"));
            (
                share.misses,
                format!(
                    "{} in {}{repeats}",
                    program.whereabouts(share.first),
                    program[program[share.first].routine].name
                ),
            )
        });
        for (title, rows) in [
            ("function", functions.take(SHOWN).collect::<Vec<_>>()),
            ("loop, without its calls", loops.take(SHOWN).collect()),
        ] {
            for (index, (misses, name)) in rows.iter().filter(|row| row.0 > 0.0).enumerate() {
                if index == 0 {
                    writeln!(out, "\n{:>14}{:>8}  {title}", "misses", "share")?;
                }
                writeln!(out, "{misses:>14.0}{:>7.1}%  {}", 100.0 * misses / total, visible(name))?;
            }
        }
        writeln!(out, "\nAssumptions")?;
        self.model.assumptions().iter().try_for_each(|it| writeln!(out, "- {}", visible(it)))
    }

    pub(crate) fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let (program, bound) = (&self.result.program, self.bound);
        writeln!(
            out,
            r#"{{"version": 1, "misses": {}, "cycles": {}, "conditional": {},"#,
            bound.misses, bound.cycles, self.model.is_conditional
        )?;
        json::write_setting(out, self.result)?;
        writeln!(
            out,
            r#" "hit_cycles": {}, "miss_cycles": {}, "call_depth": {}, "peel": {}, "persistence": {},"#,
            self.cycles.0,
            self.cycles.1,
            self.sensitivity.call_depth,
            self.sensitivity.peel,
            self.result.persistence.is_some()
        )?;
        write!(out, r#" "assumptions": "#)?;
        json_strings(out, &self.model.assumptions())?;
        let end = |row: &mut Row, misses: f64| {
            _ = row.raw(&format!(r#", "misses": {}}}"#, rounded(misses)))
        };
        write!(out, ",\n \"functions\": ")?;
        json_array(out, &bound.functions, |row, &(routine, misses)| {
            end(row.raw(r#"{"function": "#).name(&program[routine].name), misses)
        })?;
        write!(out, ",\n \"loops\": ")?;
        json_array(out, &bound.loops, |row, share| {
            let program = self.model.plain();
            let access = &program[share.first];
            row.raw(r#"{"function": "#)
                .name(&program[access.routine].name)
                .raw(r#", "address": "#)
                .number(access.address);
            if let Some(place) = access.place.map(|place| program[place]) {
                row.raw(r#", "source": {"file": "#)
                    .name(&program[place.file])
                    .raw(r#", "line": "#)
                    .number(place.line)
                    .raw("}");
            }
            end(
                row.raw(r#", "repetitions": "#)
                    .raw(&share.repetitions.map_or("null".to_owned(), |max| max.to_string())),
                share.misses,
            );
        })?;
        writeln!(out, "}}")
    }
}
