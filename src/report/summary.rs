//! The totals that several formats show.

use std::cmp::Reverse;

use crate::analysis::{Class, Classification, Phase};
use crate::program::Routine;

/// Whether a table has a place for `class` even if no access is in it.
pub(super) fn is_always_listed(class: Class) -> bool {
    !matches!(class, Class::Unreachable | Class::Unclassified)
}

/// A number of accesses for each class.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts([usize; Class::ALL.len()]);

impl Counts {
    pub(super) fn of(&self, class: Class) -> usize {
        self.0[class as usize]
    }

    pub(super) fn total(&self) -> usize {
        self.0.iter().sum()
    }

    /// The same accesses, had no engine run on them.
    pub(super) fn unanalysed(&self) -> Self {
        let (mut counts, unreachable) = (Counts::default(), self.of(Class::Unreachable));
        counts.0[Class::Unreachable as usize] = unreachable;
        counts.0[Class::Unclassified as usize] = self.total() - unreachable;
        counts
    }
}

pub(super) struct Summary<'a> {
    /// The accesses other than the trivial hits.
    pub(super) classes: Counts,
    /// The accesses that always come straight after one to the same line.
    pub(super) trivial_hits: usize,
    /// How many accesses each phase decided, in the order in which the phases run.
    pub(super) phases: Vec<(Phase, usize)>,
    /// Each routine with its accesses other than the trivial hits.
    routines: Vec<(&'a Routine, Counts)>,
}

impl<'a> Summary<'a> {
    pub(super) fn new(result: &'a Classification<'_>) -> Self {
        let routines = result.program.routines.iter().map(|routine| (routine, Counts::default()));
        let mut summary = Summary {
            classes: Counts::default(),
            trivial_hits: 0,
            phases: Vec::new(),
            routines: routines.collect(),
        };
        for verdict in result.verdicts() {
            if let Some(phase) = verdict.phase {
                match summary.phases.iter_mut().find(|(known, _)| *known == phase) {
                    Some((_, count)) => *count += 1,
                    None => summary.phases.push((phase, 1)),
                }
            }
            if verdict.is_trivial_hit() {
                summary.trivial_hits += 1;
            } else {
                summary.classes.0[verdict.class as usize] += 1;
                summary.routines[verdict.access.routine.index()].1.0[verdict.class as usize] += 1;
            }
        }
        summary.phases.sort_unstable();
        summary
    }

    /// The routines with an access that may miss, those with the most first.
    pub(super) fn routines_by_misses(&self) -> Vec<(&'a Routine, Counts)> {
        let misses = |counts: &Counts| {
            counts.total() - counts.of(Class::AlwaysHit) - counts.of(Class::Unreachable)
        };
        let mut routines = self.routines.clone();
        routines.retain(|(_, counts)| misses(counts) > 0);
        routines.sort_by_key(|(_, counts)| Reverse((misses(counts), counts.of(Class::AlwaysMiss))));
        routines
    }
}
