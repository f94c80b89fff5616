//! The result as JSON, with one access on each line.

use std::io::{self, Write};

use serde_json::Value;

use super::row::{escape_all, json_array, json_strings, write_rows};
use super::summary::Summary;
use super::{escape, origin};
use crate::analysis::{Class, Classification, Engine, Limit};
use crate::hardware::cache::Cache;

pub(crate) fn write(out: &mut dyn Write, result: &Classification<'_>) -> io::Result<()> {
    writeln!(out, r#"{{"version": 1,"#)?;
    write_setting(out, result)?;
    write_summary(out, &Summary::new(result))?;
    if result.engine == Engine::ModelChecking {
        write!(out, r#" "checker_calls": "#)?;
        json_array(out, &result.checks, |row, check| {
            row.raw(r#"{"accesses": "#).number(check.accesses);
            row.raw(r#", "queries": "#).number(check.queries);
            row.raw(r#", "locations": "#).number(check.locations);
            row.raw(r#", "transitions": "#).number(check.transitions);
            row.raw(r#", "state_bits": "#).number(check.state_bits);
            row.raw(r#", "finished": "#).raw(if check.finished { "true}" } else { "false}" });
        })?;
        writeln!(out, ",")?;
    }
    write!(out, r#" "assumptions": "#)?;
    json_strings(out, &result.program.assumptions)?;
    write!(out, ",\n \"accesses\": ")?;
    write_accesses(out, result)?;
    writeln!(out, "}}")
}

/// The value of `limit_reached`.
pub(super) fn limit_key(limit: Limit) -> &'static str {
    match limit {
        Limit::Time => "time",
        Limit::Memory => "memory",
    }
}

pub(super) fn limit_value(limit: Option<Limit>) -> Value {
    limit.map(limit_key).into()
}

pub(super) fn cache_object(cache: &Cache) -> String {
    format!(
        r#"{{"sets": {}, "ways": {}, "line": {}, "initial": "{}"}}"#,
        cache.sets(),
        cache.ways(),
        cache.line(),
        cache.initial().name()
    )
}

pub(super) fn write_setting(out: &mut dyn Write, result: &Classification<'_>) -> io::Result<()> {
    writeln!(out, r#" "cache": {},"#, cache_object(&result.cache))?;
    let limit = limit_value(result.limit_reached());
    writeln!(out, r#" "engine": "{}", "limit_reached": {limit},"#, result.engine.name())?;
    origin::write_json(out, &result.program.origin)?;
    writeln!(out, ",")
}

fn write_summary(out: &mut dyn Write, summary: &Summary<'_>) -> io::Result<()> {
    let trivial = summary.trivial_hits;
    let classes = Class::ALL.map(|class| {
        let count = summary.classes.of(class) + if class == Class::AlwaysHit { trivial } else { 0 };
        format!(r#""{class}": {count}"#)
    });
    let phases =
        summary.phases.iter().map(|(phase, count)| format!(r#""{}": {count}"#, phase.name()));
    let total = summary.classes.total() + trivial;
    writeln!(out, r#" "summary": {{"accesses": {total}, "trivial_hits": {trivial},"#)?;
    writeln!(out, r#"  "classes": {{{}}},"#, classes.join(", "))?;
    writeln!(out, r#"  "phases": {{{}}}}},"#, phases.collect::<Vec<_>>().join(", "))
}

fn write_accesses(out: &mut dyn Write, result: &Classification<'_>) -> io::Result<()> {
    let (program, cache) = (&result.program, result.cache);
    let routines = escape_all(escape::json, program.routines.iter().map(|routine| &routine.name));
    let files = escape_all(escape::json, program.files.iter());
    write!(out, "[")?;
    write_rows(out, escape::json, result.verdicts(), |row, index, verdict| {
        let access = verdict.access;
        row.raw(if index == 0 { "" } else { "," });
        row.raw("\n  {\"id\": ").id(access, "\"");
        row.raw(r#", "function": "#).raw(&routines[access.routine.index()]);
        row.raw(r#", "address": "#).number(access.address);
        row.raw(r#", "set": "#).number(cache.set_of(cache.block_of(access.address)));
        row.raw(r#", "class": ""#).raw(verdict.class.name());
        match verdict.phase {
            Some(phase) => row.raw(r#"", "phase": ""#).raw(phase.name()).raw("\""),
            None => row.raw(r#"", "phase": null"#),
        };
        if let Some(context) = verdict.context() {
            row.raw(r#", "context": "#).name(context);
        }
        if let Some((scope, name)) = verdict.scope {
            row.raw(r#", "persistence": {"scope": ""#)
                .raw(scope.kind())
                .raw(r#"", "name": "#)
                .name(name)
                .raw("}");
        } else if result.persistence.is_some() {
            row.raw(r#", "persistence": null"#);
        }
        if let Some(place) = access.place.map(|place| &program[place]) {
            row.raw(r#", "source": {"file": "#).raw(&files[place.file.index()]);
            row.raw(r#", "line": "#).number(place.line);
            row.raw(r#", "column": "#).number(place.column).raw("}");
        }
        row.raw("}");
    })?;
    write!(out, "]")
}
