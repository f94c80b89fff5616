//! Finds the function at which execution starts.

use super::link::{Linked, Target};
use super::module::Linkage;
use crate::error::{Error, ErrorKind, Result};
use crate::support::demangle::{demangle, is_named};
use crate::support::suggest::did_you_mean;

/// The definition that `wanted` names: as in graphs, as a symbol or alias, or demangled.
pub(super) fn find(linked: &Linked<'_>, wanted: &str) -> Result<usize> {
    if let Some(index) = linked.definitions.iter().position(|found| found.name == wanted) {
        return Ok(index);
    }
    let units = linked.units.iter().zip(&linked.targets);
    let symbols =
        || units.clone().flat_map(|(unit, targets)| unit.module.symbols.iter().zip(targets));
    let defined = symbols().filter_map(|(symbol, target)| match *target {
        Target::Defined(index) => Some((symbol.text(), demangle(&symbol.text()), index)),
        _ => None,
    });
    let defined: Vec<_> = defined.collect();
    let matching =
        defined.iter().filter(|(symbol, name, _)| symbol == wanted || is_named(name, wanted));
    let mut matching: Vec<_> = matching.map(|found| found.2).collect();
    matching.sort_unstable();
    matching.dedup();

    let (message, help) = match matching[..] {
        [index] => return Ok(index),
        [] if symbols().any(|(s, _)| s.linkage == Linkage::Declared && s.text() == wanted) => (
            format!("the entry `{wanted}` is declared, but no input defines it"),
            "add the file that defines it".to_owned(),
        ),
        [] => {
            let plain = defined.iter().filter_map(|(_, name, _)| name.split('(').next());
            let near = did_you_mean(wanted, plain.chain(defined.iter().map(|found| &*found.0)));
            (
                format!("the input defines no function `{wanted}` to start at"),
                near.unwrap_or_else(|| "name the entry with `--entry`".to_owned()),
            )
        }
        _ => {
            let describe = |&index: &usize| {
                let definition = &linked.definitions[index];
                let position =
                    linked.units[definition.unit].source.position(definition.symbol.origin);
                format!("`{}` ({position})", definition.name)
            };
            let choices: Vec<_> = matching.iter().take(8).map(describe).collect();
            (
                format!("{} functions are named `{wanted}`", matching.len()),
                format!("name one with `--entry`: {}", choices.join(", ")),
            )
        }
    };
    Err(Error::new(ErrorKind::Name, message).with_help(help))
}
