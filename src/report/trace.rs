//! What the replay of a trace saw, as text and as JSON.

use std::io::{self, Write};

use serde_json::json;

use super::escape;
use crate::analysis::Classification;
use crate::program::Coverage;
use crate::trace::Replay;

pub(crate) fn text(
    out: &mut dyn Write,
    result: &Classification<'_>,
    replay: &Replay,
) -> io::Result<()> {
    let outcome = match (&replay.failure, replay.has_returned) {
        (Some(_), _) => "failed",
        (None, true) => "passed: the run agrees with every verdict, up to the return of the entry",
        (None, false) => {
            "passed: the run agrees with every verdict; it ends before the entry returns"
        }
    };
    writeln!(out, "{outcome}\n")?;
    if let Some(Coverage { analysed, total }) = result.program.origin.coverage {
        writeln!(out, "code         analysed {analysed} of {total} code bytes")?;
    }
    if let Some((first, last)) = replay.lines {
        writeln!(out, "trace lines  {first} to {last}")?;
    }
    let outside = |count| match replay.outside_fetches {
        0 => String::new(),
        _ => format!(" ({count} outside the program)"),
    };
    writeln!(out, "fetches      {}{}", replay.fetches, outside(replay.outside_fetches))?;
    writeln!(out, "hits         {}", replay.hits)?;
    writeln!(out, "misses       {}{}", replay.misses, outside(replay.outside_misses))?;
    if replay.skipped_repeats > 0 {
        writeln!(out, "repeats      {} skipped", replay.skipped_repeats)?;
    }
    writeln!(out, "exercised    {} of {} accesses", replay.exercised, result.verdicts().len())
}

pub(crate) fn json(
    out: &mut dyn Write,
    result: &Classification<'_>,
    replay: &Replay,
) -> io::Result<()> {
    writeln!(out, r#"{{"version": 1, "passed": {},"#, replay.failure.is_none())?;
    super::json::write_setting(out, result)?;
    for (key, value) in [
        ("first_line", json!(replay.lines.map(|lines| lines.0))),
        ("last_line", json!(replay.lines.map(|lines| lines.1))),
        ("returned", json!(replay.has_returned)),
        ("fetches", json!(replay.fetches)),
        ("hits", json!(replay.hits)),
        ("misses", json!(replay.misses)),
        ("outside_fetches", json!(replay.outside_fetches)),
        ("outside_misses", json!(replay.outside_misses)),
        ("skipped_repeats", json!(replay.skipped_repeats)),
        ("exercised", json!(replay.exercised)),
        ("accesses", json!(result.verdicts().len())),
    ] {
        writeln!(out, r#" "{key}": {value},"#)?;
    }
    let Some(failure) = &replay.failure else { return writeln!(out, r#" "failure": null}}"#) };
    let (line, address) = failure.at.unzip();
    let (kind, line, address) = (failure.kind, json!(line), json!(address));
    let mut message = String::new();
    escape::json(&mut message, &failure.message);
    writeln!(out, r#" "failure": {{"kind": "{kind}", "line": {line}, "address": {address},"#)?;
    writeln!(out, r#"  "message": {message}}}}}"#)
}
