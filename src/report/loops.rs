//! The loops and recursions of a program as text, JSON, or a facts file to fill in.

use std::io::{self, Write};

use super::escape::visible;
use super::row::{Row, json_array, json_strings};
use crate::bound::Entry;

pub(crate) struct Report {
    pub(crate) loops: Vec<Entry>,
    pub(crate) recursions: Vec<Entry>,
    pub(crate) assumptions: Vec<String>,
}

fn source(entry: &Entry) -> Option<String> {
    entry.source.as_ref().map(|(file, line)| format!("{file}:{line}"))
}

impl Report {
    fn kinds(&self) -> [(&'static str, &[Entry]); 2] {
        [("loop", &self.loops), ("recursion", &self.recursions)]
    }

    pub(crate) fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        for (kind, entries) in
            self.kinds().into_iter().filter(|it| it.0 == "loop" || !it.1.is_empty())
        {
            let bounded = entries.iter().filter(|entry| entry.bound.is_ok()).count();
            writeln!(out, "{bounded} of {} {kind}s have a bound\n", entries.len())?;
            for (index, entry) in entries.iter().enumerate() {
                if index == 0 {
                    writeln!(out, "{:>10}  {:8} {kind}", "max", "from")?;
                }
                let (max, from) = entry
                    .bound
                    .as_ref()
                    .map_or(("?".to_owned(), ""), |it| (it.0.to_string(), it.1));
                let source = source(entry).map_or(String::new(), |it| format!(" ({it})"));
                let per_call = entry.per_call.map(|all| format!("{all} in each call"));
                let remark = entry.bound.clone().err().or(per_call).filter(|it| !it.is_empty());
                let line = format!(
                    "{}{source}{}",
                    entry.position,
                    remark.map_or(String::new(), |it| format!(": {it}"))
                );
                writeln!(
                    out,
                    "{max:>10}  {from:8} {}{}",
                    visible(&line),
                    if index + 1 == entries.len() { "\n" } else { "" }
                )?;
            }
        }
        writeln!(out, "Assumptions")?;
        self.assumptions.iter().try_for_each(|it| writeln!(out, "- {}", visible(it)))
    }

    pub(crate) fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        write!(out, r#"{{"version": 1"#)?;
        for (kind, entries) in self.kinds() {
            write!(out, ",\n \"{kind}s\": ")?;
            json_array(out, entries, json_entry)?;
        }
        write!(out, ",\n \"assumptions\": ")?;
        json_strings(out, &self.assumptions)?;
        writeln!(out, "}}")
    }

    /// A bound that is known stands in a comment, so that it does not outlive the build.
    pub(crate) fn write_facts(&self, out: &mut dyn Write) -> io::Result<()> {
        for (kind, entries) in self.kinds() {
            for entry in entries {
                let (fact, remark) = match &entry.bound {
                    Ok((max, from)) => (format!("// {kind} {} {max};", entry.position), *from),
                    Err(why) => (format!("{kind} {} ?;", entry.position), why.as_str()),
                };
                let parts = source(entry)
                    .into_iter()
                    .chain((!remark.is_empty()).then(|| remark.to_owned()));
                let comment = Vec::from_iter(parts).join(": ");
                let line = if comment.is_empty() { fact } else { format!("{fact}  // {comment}") };
                writeln!(out, "{}", visible(&line))?;
            }
        }
        Ok(())
    }
}

fn json_entry(row: &mut Row, entry: &Entry) {
    let number = |number: Option<u64>| number.map_or("null".to_owned(), |it| it.to_string());
    row.raw(r#"{"function": "#)
        .name(&entry.function)
        .raw(r#", "address": "#)
        .raw(&number(entry.address));
    if let Some((file, line)) = &entry.source {
        row.raw(r#", "source": {"file": "#).name(file).raw(r#", "line": "#).number(*line).raw("}");
    }
    match &entry.bound {
        Ok((max, from)) => row.raw(r#", "max": "#).number(*max).raw(r#", "from": "#).name(from),
        Err(why) => row.raw(r#", "max": null, "from": null, "reason": "#).name(why),
    };
    if let Some(all) = entry.per_call {
        row.raw(r#", "per_call": "#).number(all);
    }
    row.raw("}");
}
