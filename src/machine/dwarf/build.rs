//! Tells from the debug information how far each unit was optimised.

use super::Unit;
use crate::support::place::Optimisation;

/// The options of GCC, other than a level, that let it exchange loops.
const INTERCHANGING: [&str; 4] =
    ["-floop-interchange", "-floop-nest-optimize", "-fprofile-use", "-fauto-profile"];

/// For each of `units`, what its compiler may have done.
pub(super) fn optimisations<'a>(units: impl Iterator<Item = Unit<'a>>) -> Vec<Optimisation> {
    let found: Vec<_> = units.map(|unit| (unit, producer(unit).unwrap_or_default())).collect();
    let of_gcc = found.iter().filter_map(|(_, producer)| gcc_optimisation(producer));
    // At link time each function keeps the options that its own file was compiled with.
    let at_link_time = of_gcc.fold(Optimisation::Ordinary, Optimisation::max);
    let optimisations = found.iter().map(|(unit, producer)| match gcc_optimisation(producer) {
        Some(_) if producer.starts_with("GNU GIMPLE") => at_link_time,
        Some(optimisation) => optimisation,
        None if !producer.contains("clang") => Optimisation::default(),
        None if describes_calls(*unit) == Ok(false) => Optimisation::None,
        None => Optimisation::Ordinary,
    });
    optimisations.collect()
}

fn producer(unit: Unit<'_>) -> Option<String> {
    let mut entries = unit.entries();
    let value = entries.next_dfs().ok()??.attr_value(gimli::DW_AT_producer)?;
    Some(unit.attr_string(value).ok()?.to_string_lossy().into_owned())
}

/// GCC lists its options after its version, unless it is told not to.
fn gcc_optimisation(producer: &str) -> Option<Optimisation> {
    let words = producer.strip_prefix("GNU ").filter(|rest| !rest.starts_with("AS "))?.split(' ');
    let options: Vec<_> = words.filter(|word| word.starts_with('-')).collect();
    let exchanges = |option: &&str| INTERCHANGING.iter().any(|own| option.starts_with(own));
    Some(match options.iter().rev().find_map(|option| option.strip_prefix("-O")) {
        _ if options.is_empty() => Optimisation::Interchanging,
        None | Some("0") => Optimisation::None,
        _ if options.iter().any(exchanges) => Optimisation::Interchanging,
        Some("" | "1" | "2" | "s" | "z" | "g") => Optimisation::Ordinary,
        Some(_) => Optimisation::Interchanging,
    })
}

/// From DWARF 4 on, Clang says that it describes all calls of a function exactly if it optimises.
fn describes_calls(unit: Unit<'_>) -> gimli::Result<bool> {
    let mut entries = unit.entries();
    while let Some(entry) = entries.next_dfs()? {
        let has = |name| entry.attr_value(name).is_some();
        if entry.tag() == gimli::DW_TAG_subprogram && has(gimli::DW_AT_low_pc) {
            let is_silent = unit.header.version() < 4 || !has(gimli::DW_AT_frame_base);
            return Ok(is_silent
                || has(gimli::DW_AT_call_all_calls)
                || has(gimli::DW_AT_GNU_all_call_sites));
        }
    }
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_level_of_gcc_counts() {
        for (options, expected) in [
            ("", Optimisation::Interchanging),
            (" -mthumb -g", Optimisation::None),
            (" -O3 -g -O0", Optimisation::None),
            (" -g -O0 -Os", Optimisation::Ordinary),
            (" -g -O2 -floop-interchange", Optimisation::Interchanging),
            (" -g -Ofast", Optimisation::Interchanging),
        ] {
            assert_eq!(gcc_optimisation(&format!("GNU C17 12.2.0{options}")), Some(expected));
        }
        assert_eq!(gcc_optimisation("GNU AS 2.40"), None);
    }
}
