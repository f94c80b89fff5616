//! The result as CSV, with one access in each record.

use std::io::{self, Write};

use super::escape;
use super::row::{Row, escape_all, write_rows};
use crate::analysis::{Classification, Phase};

pub(crate) fn write(out: &mut dyn Write, result: &Classification<'_>) -> io::Result<()> {
    let (program, cache) = (&result.program, result.cache);
    let routines = escape_all(escape::csv, program.routines.iter().map(|routine| &routine.name));
    let files = escape_all(escape::csv, program.files.iter());
    let mut row = Row::new(escape::csv);
    let has_details = !program.contexts.is_empty() || result.persistence.is_some();
    row.raw("id,function,address,set,class,phase,file,line,column");
    row.raw(if has_details { ",context,persistence\n" } else { "\n" }).write(out)?;
    write_rows(out, escape::csv, result.verdicts(), |row, _, verdict| {
        let access = verdict.access;
        row.id(access, "").raw(",").raw(&routines[access.routine.index()]).raw(",");
        row.number(access.address).raw(",");
        row.number(cache.set_of(cache.block_of(access.address))).raw(",");
        row.raw(verdict.class.name()).raw(",").raw(verdict.phase.map_or("", Phase::name)).raw(",");
        match access.place.map(|place| &program[place]) {
            Some(place) => {
                row.raw(&files[place.file.index()]).raw(",");
                row.number(place.line).raw(",").number(place.column)
            }
            None => row.raw(",,"),
        };
        if has_details {
            row.raw(",").name(verdict.context().unwrap_or_default());
            row.raw(",").name(verdict.persistent_in().unwrap_or_default());
        }
        row.raw("\n");
    })
}
