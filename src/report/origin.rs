//! What every result says about its input: how much of it was analysed, and any warnings.

use std::io::{self, Write};

use super::row::json_array;
use crate::program::{Coverage, Origin};

/// A line of the header. A graph that was not made from code has none.
pub(super) fn write_text(out: &mut dyn Write, origin: &Origin) -> io::Result<()> {
    let Some(Coverage { analysed, total }) = origin.coverage else { return Ok(()) };
    writeln!(out, "Code    analysed {analysed} of {total} code bytes")
}

/// The keys `coverage` and `warnings`, with no comma before or after them.
pub(super) fn write_json(out: &mut dyn Write, origin: &Origin) -> io::Result<()> {
    match origin.coverage {
        Some(Coverage { analysed, total }) => {
            write!(out, r#" "coverage": {{"analysed": {analysed}, "total": {total}}}"#)?;
        }
        None => write!(out, r#" "coverage": null"#)?,
    }
    write!(out, ",\n \"warnings\": ")?;
    json_array(out, &origin.warnings, |row, warning| {
        row.raw(r#"{"message": "#).name(&warning.message);
        row.raw(r#", "help": "#).name(&warning.help).raw("}");
    })
}
