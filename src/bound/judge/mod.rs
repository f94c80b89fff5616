//! Holds a real run against the limits that a bound rests on.
//!
//! The judge follows the run through the graph and counts what the limits count. Where several
//! paths spell the run so far it keeps them all, and a limit is exceeded only once each path has
//! exceeded one or has turned out not to be the run.

mod steps;
mod tally;

use std::collections::BTreeSet;

use self::steps::Search;
use self::tally::{Counters, Tally};
use super::constraints::at_most;
use super::limits::Limits;
use super::linear::{Variable, is_feasible};
use super::restrictions::{Count, Relation};
use super::stated::Annotation;
use crate::error::{Error, ErrorKind, Result};

/// The most paths that are kept.
const MAX_PATHS: usize = 4096;

/// A limit that the run does not keep to.
#[derive(Clone, Debug)]
pub(crate) struct Excess {
    /// The name of its kind in results.
    pub(crate) kind: &'static str,
    pub(crate) message: String,
}

pub(crate) struct Judge<'a> {
    limits: &'a Limits<'a>,
    counters: Counters<'a>,
    search: Search<'a>,
    paths: Vec<Tally>,
    /// What ended the last path that exceeded a limit.
    excess: Option<Excess>,
}

impl<'a> Judge<'a> {
    pub(crate) fn new(limits: &'a Limits<'a>) -> Self {
        let counters = Counters::new(limits);
        let (paths, excess) = match counters.start() {
            Ok(start) => (vec![start], None),
            Err(excess) => (Vec::new(), Some(excess)),
        };
        Judge { limits, counters, search: Search::new(limits.program), paths, excess }
    }

    /// Takes the next fetch of the program's own code.
    pub(crate) fn fetch(&mut self, address: u64) -> Result<Option<Excess>> {
        let mut paths = Vec::with_capacity(self.paths.len());
        for path in self.paths.drain(..) {
            let ways = self.search.ways_to(path.stack(), address).ok_or_else(too_ambiguous)?;
            for (mut path, way) in std::iter::repeat_n(path, ways.len()).zip(ways) {
                match way.iter().try_for_each(|&step| self.counters.take(&mut path, step)) {
                    Ok(()) => paths.push(path),
                    Err(excess) => self.excess = Some(excess),
                }
            }
        }
        if paths.len() > 1 {
            paths.sort_by(|a, b| a.stack().cmp(b.stack()));
            paths.dedup_by(|path, kept| kept.absorb(path));
        }
        self.paths = paths;
        match self.paths.len() {
            0 => self.excess.take().map(Some).ok_or_else(too_ambiguous),
            1..=MAX_PATHS => Ok(None),
            _ => Err(too_ambiguous()),
        }
    }

    /// Checks the flow restrictions, which are about a whole run. `is_whole` says if this one was.
    pub(crate) fn finish(&self, is_whole: bool) -> Option<Excess> {
        let broken = self.paths.iter().map(|path| self.broken_restriction(path, is_whole));
        broken.collect::<Option<Vec<_>>>()?.pop()
    }

    /// The first restriction that no counts of the source can keep, given those of `path`.
    fn broken_restriction(&self, path: &Tally, is_whole: bool) -> Option<Excess> {
        let restrictions = &self.limits.restrictions;
        let constraint = |relation: &Relation| {
            let (mut terms, mut limit) = (Vec::new(), relation.limit);
            for &(count, factor) in &relation.terms {
                match count {
                    Count::Unknown(index) => terms.push((Variable::new(index), factor)),
                    _ => limit -= factor.saturating_mul(self.counters.total(path, count).into()),
                }
            }
            at_most(terms, limit)
        };
        let definitions =
            restrictions.definitions.iter().filter(|it| is_whole || !it.needs_whole_run);
        let mut constraints: Vec<_> = definitions.map(constraint).collect();
        let (_, file, restriction) = restrictions.used.iter().find(|(relation, ..)| {
            constraints.push(constraint(relation));
            !is_feasible(restrictions.unknowns, &constraints)
        })?;
        let place = format!("{}:{}", self.limits.path(*file), restriction.line);
        let message = format!(
            "the run breaks the flow restriction at {place}, `{restriction}`, or the bound of a \
             loop around what it counts"
        );
        Some(Excess { kind: "flow-restriction", message })
    }
}

impl Limits<'_> {
    /// "the fact at f.ff:2 and the pragma of the loop at a.c:7".
    pub(super) fn origins(&self, used: &BTreeSet<Annotation>) -> String {
        Vec::from_iter(used.iter().map(|&annotation| self.origin(annotation))).join(" and ")
    }
}

fn too_ambiguous() -> Error {
    Error::new(ErrorKind::Limit, "the trace does not show which path the run took up to here")
        .with_help("leave out --bounds, or check a part of the program with --entry")
}
