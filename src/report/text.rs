//! The result as a summary that fits a screen.

use std::io::{self, Write};

use super::escape::visible;
use super::origin;
use super::summary::{Summary, is_always_listed};
use super::words::{counted, limit_name, shortened, size};
use crate::analysis::{Class, Classification, Engine, Phase};

const SHOWN_ROUTINES: usize = 8;
const SHOWN_ASSUMPTIONS: usize = 8;
/// The most characters of a function's name that the table shows.
const NAME_WIDTH: usize = 60;

pub(crate) fn write(out: &mut dyn Write, result: &Classification<'_>) -> io::Result<()> {
    let summary = Summary::new(result);
    write_setting(out, result)?;
    write_classes(out, &summary)?;
    write_scopes(out, result)?;
    write_checks(out, result)?;
    write_routines(out, &summary)?;
    write_assumptions(out, &result.program.assumptions)
}

pub(super) fn write_setting(out: &mut dyn Write, result: &Classification<'_>) -> io::Result<()> {
    let cache = result.cache;
    writeln!(
        out,
        "Cache   {} x {} x {} ({}), LRU, initially {}",
        counted(cache.sets().into(), "set"),
        counted(cache.ways().into(), "way"),
        counted(cache.line().into(), "byte"),
        size(cache.size()),
        cache.initial().name()
    )?;
    let stop =
        result.limit_reached().map(|limit| format!(", stopped by the {}", limit_name(limit)));
    writeln!(out, "Engine  {}{}", result.engine.name(), stop.unwrap_or_default())?;
    origin::write_text(out, &result.program.origin)
}

fn write_classes(out: &mut dyn Write, summary: &Summary<'_>) -> io::Result<()> {
    let total = summary.classes.total();
    writeln!(out, "\n{:<20}{:>9}{:>8}", "Class", "accesses", "share")?;
    for class in Class::ALL {
        let count = summary.classes.of(class);
        if count > 0 || is_always_listed(class) {
            let share = 100.0 * count as f64 / total.max(1) as f64;
            writeln!(out, "{class:<20}{count:>9}{share:>7.1}%")?;
        }
    }
    writeln!(out, "{:<20}{total:>9}", "total")?;
    if summary.trivial_hits > 0 {
        let (label, count) = ("plus trivial hits", summary.trivial_hits);
        writeln!(out, "{label:<20}{count:>9}  (straight after an access to the same line)")?;
    }
    let phases = summary.phases.iter().filter(|(phase, _)| *phase != Phase::SameLine);
    let phases: Vec<_> = phases.map(|(phase, count)| format!("{} {count}", phase.name())).collect();
    if !phases.is_empty() {
        writeln!(out, "\nDecided by phase: {}", phases.join(", "))?;
    }
    Ok(())
}

fn write_scopes(out: &mut dyn Write, result: &Classification<'_>) -> io::Result<()> {
    if !result.program.contexts.is_empty() {
        writeln!(
            out,
            "Each access counts once for each of its contexts, of {} in all.",
            result.program.contexts.len()
        )?;
    }
    let Some(persistence) = &result.persistence else { return Ok(()) };
    let [run, call, own] = ["run", "call", "loop"].map(|kind| {
        persistence.scopes.iter().flatten().filter(|scope| scope.kind() == kind).count()
    });
    writeln!(
        out,
        "Miss at most once: {run} in the whole run, {call} for each call, {own} for each entry of a loop"
    )
}

fn write_checks(out: &mut dyn Write, result: &Classification<'_>) -> io::Result<()> {
    if result.engine != Engine::ModelChecking {
        return Ok(());
    }
    let checks = || result.checks.iter();
    let accesses: usize = checks().map(|check| check.accesses).sum();
    let queries: usize = checks().map(|check| check.queries).sum();
    writeln!(out, "Checker calls: {} (accesses {accesses}, queries {queries})", checks().len())?;
    checks().max_by_key(|check| check.transitions).map_or(Ok(()), |check| {
        writeln!(
            out,
            "Largest model: locations {}, transitions {}, bits of cache state {}",
            check.locations, check.transitions, check.state_bits
        )
    })
}

fn write_routines(out: &mut dyn Write, summary: &Summary<'_>) -> io::Result<()> {
    let routines = summary.routines_by_misses();
    if routines.is_empty() {
        return Ok(());
    }
    let mut columns = vec![Class::AlwaysMiss, Class::DefinitelyUnknown];
    if summary.classes.of(Class::Unclassified) > 0 {
        columns.push(Class::Unclassified);
    }
    let shown = &routines[..routines.len().min(SHOWN_ROUTINES)];
    writeln!(out, "\nFunctions with the most misses ({} of {})", shown.len(), routines.len())?;
    for class in &columns {
        write!(out, "  {class}")?;
    }
    writeln!(out, "  function")?;
    for (routine, counts) in shown {
        for &class in &columns {
            write!(out, "  {:>1$}", counts.of(class), class.name().len())?;
        }
        writeln!(out, "  {}", shortened(&visible(&routine.name), NAME_WIDTH))?;
    }
    Ok(())
}

pub(super) fn write_assumptions(out: &mut dyn Write, assumptions: &[String]) -> io::Result<()> {
    writeln!(out, "\nAssumptions{}", if assumptions.is_empty() { ": none" } else { "" })?;
    for assumption in assumptions.iter().take(SHOWN_ASSUMPTIONS) {
        writeln!(out, "- {}", visible(assumption))?;
    }
    if assumptions.len() > SHOWN_ASSUMPTIONS {
        let more = assumptions.len() - SHOWN_ASSUMPTIONS;
        writeln!(out, "- and {more} more, which a JSON result lists")?;
    }
    Ok(())
}
