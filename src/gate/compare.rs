//! Finds the functions whose verdicts are worse than in a baseline.
//!
//! Moving a function changes which instructions are the first to fetch a line, and so where and
//! how often it misses even in a cache that never evicts. Such *cold* misses are told from the
//! others by analysing the program for that cache too.

use std::cell::OnceCell;

use super::function::{Fetch, Function, Functions, badness};
use super::{Baseline, Finding, listed, located};
use crate::analysis::{Class, Classification, ideal_classes};
use crate::error::{Error, ErrorKind, Result};

const SHOWN_ACCESSES: usize = 3;
const SHOWN_FUNCTIONS: usize = 10;

/// An access that got worse: its index in the result, and the class that it had.
type Loss = (usize, Class);

impl Baseline {
    /// Holds `result` against this baseline. Once `goes_on` is false, no miss is shown to be cold.
    pub(crate) fn check(
        &self,
        result: &Classification<'_>,
        goes_on: &(dyn Fn() -> bool + Sync),
    ) -> Result<Vec<Finding>> {
        let (before, after) = (&self.functions.by_name, Functions::of(result));
        let pairs =
            || after.by_name.iter().filter_map(|(name, new)| Some((name, before.get(name)?, new)));
        if pairs().next().is_none() && !after.by_name.is_empty() {
            let message = "the baseline has no function of this program";
            return Err(Error::new(ErrorKind::Usage, message)
                .at(&self.name)
                .with_help("give the result of an earlier build of the same program"));
        }
        let ideal = OnceCell::new();
        let analyse = || ideal_classes(&result.program, &result.cache, goes_on);
        let comparison = Comparison {
            line: result.cache.line().into(),
            has_moves: pairs().any(|(_, old, new)| old.start() != new.start()),
            // A hit excuses nothing.
            ideal: &|fetch| {
                ideal.get_or_init(analyse).as_ref().map_or(Class::AlwaysHit, |all| all[fetch.index])
            },
        };
        let verdicts: Vec<_> = result.verdicts().collect();
        let describe = |&(index, was): &Loss| {
            format!("  {}: {was} -> {}", located(&verdicts[index]), verdicts[index].class)
        };
        let mut worse = Vec::new();
        for (name, old, new) in pairs() {
            if old.has_shape_of(new) {
                let losses: Vec<_> = comparison.losses(old, new).iter().map(describe).collect();
                if !losses.is_empty() {
                    worse.push(format!("`{name}`{}", listed(&losses, SHOWN_ACCESSES)));
                }
            } else if let Some(rises) = rises(old, new) {
                worse.push(format!("`{name}`, whose code changed: {rises}"));
            }
        }
        let mut findings = self.gaps(&after);
        if !worse.is_empty() {
            if ideal.get() == Some(&None) {
                findings.push(Finding::Warning {
                    message: "there was no time to find the cold misses of code that moved, so they count as worse".to_owned(),
                    help: "raise --time-limit",
                });
            }
            let functions = if worse.len() == 1 { "function is" } else { "functions are" };
            let list = listed(&worse, usize::MAX);
            findings.push(Finding::Failure {
                message: format!("{} {functions} worse than in {}{list}", worse.len(), self.name),
                help: "`ascertain explain` shows why; to accept this, renew the baseline"
                    .to_owned(),
            });
        }
        Ok(findings)
    }

    /// What the comparison does not cover.
    fn gaps(&self, after: &Functions) -> Vec<Finding> {
        let mut findings = Vec::new();
        let added =
            after.by_name.iter().filter(|(name, _)| !self.functions.by_name.contains_key(*name));
        let added = added.filter(|(_, function)| function.count(|class| badness(class) > 0) > 0);
        let added: Vec<_> = added.map(|(name, _)| format!("`{name}`")).collect();
        if !added.is_empty() {
            let list = listed(&added, SHOWN_FUNCTIONS);
            findings.push(Finding::Note(format!("not in {}, so not compared:{list}", self.name)));
        }
        if self.functions.has_contexts != after.has_contexts {
            findings.push(Finding::Warning {
                message: format!(
                    "only one of {} and this result has contexts, so their accesses do not compare",
                    self.name
                ),
                help: "make both results with the same --call-depth and --peel",
            });
        }
        let (old, new) = (self.functions.unclassified(), after.unclassified());
        if old + new > 0 {
            findings.push(Finding::Warning {
                message: format!(
                    "unclassified accesses may hide a change for the worse: {old} in {}, {new} now",
                    self.name
                ),
                help: "make both results with --engine exact, and raise any limit",
            });
        }
        findings
    }
}

/// The counts that rose, for a function whose instructions cannot be paired.
fn rises(old: &Function, new: &Function) -> Option<String> {
    let rise = |what: &str, is_counted: fn(Class) -> bool| {
        let (old, new) = (old.count(is_counted), new.count(is_counted));
        (new > old).then(|| format!("{what} {old} -> {new}"))
    };
    let rises = [
        rise("accesses that may miss", |class| badness(class) > 0),
        rise("always-miss", |class| class == Class::AlwaysMiss),
        rise("unclassified", |class| class == Class::Unclassified),
    ];
    let rises: Vec<_> = rises.into_iter().flatten().collect();
    (!rises.is_empty()).then(|| rises.join(", "))
}

/// Whether `new` is worse than `old`, or may be and no longer says so.
fn is_worse(old: Class, new: Class) -> bool {
    badness(new) > badness(old) || (old, new) == (Class::DefinitelyUnknown, Class::Unclassified)
}

struct Comparison<'a> {
    line: u64,
    /// Whether any function has moved.
    has_moves: bool,
    /// The class of a new access in a cache that never evicts.
    ideal: &'a dyn Fn(&Fetch) -> Class,
}

impl Comparison<'_> {
    /// The accesses that got worse, in a function that kept its shape.
    fn losses(&self, old: &Function, new: &Function) -> Vec<Loss> {
        let is_shifted = old.start() % self.line != new.start() % self.line;
        let ends = [new.start() / self.line, new.end() / self.line];
        let loss = |(position, fetch): (usize, &Fetch)| {
            let mut twin = twin(old, new, position);
            if !is_worse(old.0[twin].class, fetch.class) {
                return None;
            }
            // A neighbour that shared the first or last line may have loaded it.
            let may_be_cold =
                is_shifted || (self.has_moves && ends.contains(&(fetch.address / self.line)));
            if may_be_cold && badness(fetch.class) <= badness((self.ideal)(fetch)) {
                return None;
            }
            if is_shifted {
                twin = self.loader_of(old, twin, new, position);
            }
            is_worse(old.0[twin].class, fetch.class).then_some((fetch.index, old.0[twin].class))
        };
        new.0.iter().enumerate().filter_map(loss).collect()
    }

    /// If the new access at `position` loads a line, the access that did so for its old `twin`.
    fn loader_of(&self, old: &Function, twin: usize, new: &Function, position: usize) -> usize {
        let opens_line = |function: &Function, at: usize| {
            let block = |at: usize| function.0[at].address / self.line;
            at == 0 || block(at - 1) != block(at)
        };
        let may_be_first = badness((self.ideal)(&new.0[position])) > 0;
        let was_served = |fetch: &Fetch| {
            (fetch.is_trivial && opens_line(new, position))
                || (fetch.class == Class::AlwaysHit && may_be_first)
        };
        (0..=twin).rev().find(|&at| opens_line(old, at) || !was_served(&old.0[at])).unwrap_or(0)
    }
}

/// The position of the old access that fetched the same byte of the function as the new one.
fn twin(old: &Function, new: &Function, position: usize) -> usize {
    let offset = new.0[position].address - new.start();
    let up_to = |function: &Function| {
        function.0.partition_point(|fetch| fetch.address - function.start() <= offset)
    };
    // Several accesses at one address are paired from the worst down.
    up_to(old).saturating_sub(up_to(new) - position)
}
