//! An explanation: its paths as JSON, or their stories as text.

use std::io::{self, Write};

use super::escape::{self, visible};
use super::origin;
use super::row::{Row, escape_all, json_array};
use crate::hardware::cache::{Cache, Initial};
use crate::program::{AccessId, Program};
use crate::witness::{Call, Event, Explanation, Path, Step, Story};

/// How many calls are shown at each end of a longer chain.
const SHOWN_CALLS: usize = 3;

pub(crate) fn write_json(
    out: &mut dyn Write,
    program: &Program,
    explanation: &Explanation,
) -> io::Result<()> {
    let mut row = Row::new(escape::json);
    row.raw(r#"{"version": 1, "id": "#).id(&program[explanation.access], "\"");
    row.raw(r#", "class": ""#).raw(explanation.class().name()).raw("\"").write(out)?;
    let names = escape_all(escape::json, program.functions.iter().map(|function| &function.name));
    for (key, witness) in [("hit", &explanation.hit), ("miss", &explanation.miss)] {
        write!(out, ",\n \"{key}\": ")?;
        match witness {
            Some(witness) => write_path(out, &names, &witness.path)?,
            None => write!(out, "null")?,
        }
    }
    writeln!(out, ",")?;
    origin::write_json(out, &program.origin)?;
    writeln!(out, "}}")
}

fn write_path(out: &mut dyn Write, names: &[String], path: &Path) -> io::Result<()> {
    let write_steps = |out: &mut dyn Write, steps: &[Step]| {
        json_array(out, steps, |row, step| {
            row.raw(r#"{"function": "#)
                .raw(&names[step.function.index()])
                .raw(r#", "edge": "#)
                .number(step.edge);
            if let Some(run) = step.via {
                row.raw(r#", "via": "#).number(run);
            }
            row.raw("}");
        })
    };
    write!(out, r#"{{"steps": "#)?;
    write_steps(out, &path.steps)?;
    write!(out, ",\n \"callees\": [")?;
    for (index, run) in path.callees.iter().enumerate() {
        write!(out, "{}", if index == 0 { "" } else { ", " })?;
        write_steps(out, run)?;
    }
    write!(out, "]}}")
}

pub(crate) fn write_text(
    out: &mut dyn Write,
    program: &Program,
    cache: &Cache,
    explanation: &Explanation,
) -> io::Result<()> {
    let teller = Teller { program, cache };
    let access = &program[explanation.access];
    let block = cache.block_of(access.address);
    writeln!(
        out,
        "Access {} in {} is {}.",
        visible(&access.id().to_string()),
        teller.place(explanation.access),
        explanation.class()
    )?;
    let (line, set, ways) = (cache.address_of(block), cache.set_of(block), cache.ways());
    writeln!(out, "Its line is {line:#x}, in set {set}, which holds {ways} at a time.")?;
    if let Some(context) = access.context {
        writeln!(out, "Its context is: {}.", visible(&program[context]))?;
    }
    for (verb, witness) in [("hit", &explanation.hit), ("miss", &explanation.miss)] {
        match witness {
            Some(witness) => teller.tell(out, verb, &witness.story)?,
            None if explanation.limit.is_some() => {
                writeln!(out, "\nA limit left it open whether it can {verb}.")?
            }
            None => writeln!(out, "\nIt cannot {verb}.")?,
        }
    }
    if program.origin.coverage.is_some() {
        writeln!(out)?;
    }
    origin::write_text(out, &program.origin)?;
    Ok(())
}

struct Teller<'a> {
    program: &'a Program,
    cache: &'a Cache,
}

impl Teller<'_> {
    /// "smooth (filter.c:12)"
    fn place(&self, access: AccessId) -> String {
        let (program, access) = (self.program, &self.program[access]);
        let source = access
            .place
            .map(|place| format!(" ({}:{})", program[program[place].file], program[place].line));
        visible(&(program[access.routine].name.clone() + &source.unwrap_or_default()))
    }

    fn call(&self, call: &Call) -> String {
        call.after
            .map_or_else(|| visible(&self.program[call.caller].name), |access| self.place(access))
    }

    fn tell(&self, out: &mut dyn Write, verb: &str, story: &Story) -> io::Result<()> {
        let length = if story.length == u64::MAX {
            "more than 10^19".to_owned()
        } else {
            story.length.to_string()
        };
        writeln!(out, "\nIt can {verb}, as access number {length} of one path:")?;
        let (is_hit, mut shown_calls) = (verb == "hit", String::new());
        let mut event = |out: &mut dyn Write, label: &str, event: &Event| {
            let what = match event.access {
                Some((access, block)) => {
                    format!("line {:#x} in {}", self.cache.address_of(block), self.place(access))
                }
                None => format!(
                    "code outside the program, from {}",
                    visible(&self.program[event.function].name)
                ),
            };
            writeln!(out, "  {label:<8} {what}")?;
            let calls = self.chain(&event.calls);
            if !calls.is_empty() && calls != shown_calls {
                writeln!(out, "  {:<8}   called from {calls}", "")?;
            }
            shown_calls = calls;
            io::Result::Ok(())
        };
        match &story.load {
            Some(load) => event(out, "fetch", load)?,
            None if is_hit => writeln!(out, "  {:<8} the line is already cached", "start")?,
            None if self.cache.initial() == Initial::Unknown => writeln!(
                out,
                "  {:<8} the line is not cached, and nothing fetches it before",
                "start"
            )?,
            None => writeln!(
                out,
                "  {:<8} the cache is empty, and nothing fetches the line before",
                "start"
            )?,
        }
        let since = if is_hit || story.load.is_some() { &story.since[..] } else { &[] };
        for (own, number) in since.iter().zip(1..) {
            let evicts = !is_hit && number == since.len();
            event(out, &if evicts { "evict".to_owned() } else { format!("age {number}") }, own)?;
        }
        event(out, verb, &story.end)
    }

    /// Innermost first.
    fn chain(&self, calls: &[Call]) -> String {
        let names = |calls: &[Call]| {
            calls.iter().rev().map(|call| self.call(call)).collect::<Vec<_>>().join(", from ")
        };
        match calls.len().checked_sub(2 * SHOWN_CALLS).filter(|&hidden| hidden > 1) {
            Some(hidden) => format!(
                "{}, through {hidden} more calls from {}",
                names(&calls[SHOWN_CALLS + hidden..]),
                names(&calls[..SHOWN_CALLS])
            ),
            None => names(calls),
        }
    }
}
