//! The result as one page that loads nothing.
//!
//! The summary is HTML. All else is [`data`], from which the scripts draw what is on the screen.

mod data;

use std::io::{self, Write};

use super::escape;
use super::listing::Mark;
use super::summary::{Summary, is_always_listed};
use super::text;
use crate::analysis::{Classification, MissCause};
use crate::load::Sources;
use crate::program::Warning;

const HEAD: &str = include_str!("head.html");
const STYLE: &str = include_str!("page.css");
const PANES: &str = include_str!("panes.html");
const SCRIPTS: [&str; 4] = [
    include_str!("data.js"),
    include_str!("widgets.js"),
    include_str!("code.js"),
    include_str!("overview.js"),
];

/// `causes` has an entry for each access.
pub(crate) fn write(
    out: &mut dyn Write,
    result: &Classification<'_>,
    causes: &[Option<MissCause>],
    sources: &Sources,
) -> io::Result<()> {
    let program = &*result.program;
    let title = format!("Cache analysis of {}", html(&program[program.entry].name));
    writeln!(out, "{HEAD}<title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>")?;
    writeln!(out, "<header>\n<h1>{title}</h1>")?;
    let mut setting = Vec::new();
    text::write_setting(&mut setting, result)?;
    for line in String::from_utf8_lossy(&setting).lines() {
        writeln!(out, "<p>{}</p>", html(line))?;
    }
    for Warning { message, help } in &program.origin.warnings {
        writeln!(out, "<p><strong>Warning:</strong> {} ({})</p>", html(message), html(help))?;
    }
    writeln!(out, "</header>\n<main>\n<section id=\"summary\">")?;
    write_classes(out, &Summary::new(result))?;
    write_assumptions(out, &program.assumptions)?;
    writeln!(out, "</section>\n{PANES}</main>")?;
    // Without a `<`, no string can end the element or start a comment in it.
    let data = serde_json::to_string(&data::collect(result, causes, sources))?;
    let data = data.replace('<', "\\u003c");
    writeln!(out, "<script id=\"data\" type=\"application/json\">{data}</script>")?;
    for script in SCRIPTS {
        writeln!(out, "<script>\n{script}</script>")?;
    }
    writeln!(out, "</body>\n</html>")
}

fn write_classes(out: &mut dyn Write, summary: &Summary<'_>) -> io::Result<()> {
    writeln!(out, "<h2>Accesses</h2>\n<table>")?;
    let total = summary.classes.total().max(1) as f64;
    for mark in Mark::ALL {
        let (count, share) = if mark == Mark::Trivial {
            (summary.trivial_hits, String::new())
        } else {
            let count = summary.classes.of(mark.class());
            (count, format!("{:.1}%", 100.0 * count as f64 / total))
        };
        if count > 0 || is_always_listed(mark.class()) {
            writeln!(
                out,
                r#"<tr><td><span class="mark" data-mark="{0}">{0}</span></td><td class="name">{1}</td><td>{count}</td><td>{share}</td></tr>"#,
                mark.word(),
                mark.meaning()
            )?;
        }
    }
    writeln!(out, "</table>")
}

fn write_assumptions(out: &mut dyn Write, assumptions: &[String]) -> io::Result<()> {
    if assumptions.is_empty() {
        return writeln!(out, "<h2>Assumptions: none</h2>");
    }
    writeln!(out, "<h2>Assumptions ({})</h2>\n<ul class=\"scroll\">", assumptions.len())?;
    for assumption in assumptions {
        writeln!(out, "<li>{}</li>", html(assumption))?;
    }
    writeln!(out, "</ul>")
}

fn html(text: &str) -> String {
    let mut out = String::new();
    escape::html(&mut out, text);
    out
}
