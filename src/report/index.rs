//! The index of exported models: the access behind each property.

use std::io::{self, Write};

use serde_json::Value;

use super::escape;
use super::row::{Row, json_array};
use crate::analysis::{CacheModel, Class, Model, Outcome};
use crate::program::Program;

/// The name of the index in its folder.
pub(crate) const FILE_NAME: &str = "index.json";

/// The name of the file that holds `model`.
pub(crate) fn file_name(model: &Model) -> String {
    match model.state {
        CacheModel::Focused { focus, .. } => format!("block-{:#x}.smv", model.address(focus)),
        CacheModel::Concrete => format!("set-{}.smv", model.cache.set_of(model.blocks[0])),
    }
}

/// One entry for each property of `model`, each with a key to sort by.
pub(crate) fn entries(program: &Program, model: &Model) -> impl Iterator<Item = (u64, String)> {
    model.queries.iter().map(move |query| {
        let access = &program[query.access];
        let claim =
            if query.outcome == Outcome::Miss { Class::AlwaysHit } else { Class::AlwaysMiss };
        let mut entry = Row::new(escape::json);
        entry.raw(r#"{"address":"#).number(access.address);
        entry.raw(r#","claim":"#).name(claim.name());
        entry.raw(r#","file":"#).name(&file_name(model));
        entry.raw(r#","function":"#).name(&program[access.routine].name);
        entry.raw(r#","id":"#).id(access, "\"");
        entry.raw(r#","property":"#).name(&query.property()).raw("}");
        (model.address(query.block), entry.into_text())
    })
}

pub(crate) fn write(out: &mut dyn Write, mut entries: Vec<(u64, String)>) -> io::Result<()> {
    entries.sort_by_key(|&(key, _)| key);
    write!(out, r#"{{"version": 1, "properties": "#)?;
    json_array(out, entries, |row, (_, entry)| _ = row.raw(&entry))?;
    writeln!(out, "}}")
}

/// The model files that the text of an index lists.
pub(crate) fn listed_files(index: &[u8]) -> Vec<String> {
    let index: Value = serde_json::from_slice(index).unwrap_or_default();
    let entries = index["properties"].as_array().into_iter().flatten();
    let names = entries.filter_map(|entry| entry["file"].as_str());
    names
        .filter(|name| name.ends_with(".smv") && !name.contains(['/', '\\']))
        .map(String::from)
        .collect()
}
