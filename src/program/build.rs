//! How the code was compiled and linked, as far as that decides what its source lines prove.

use std::collections::BTreeMap;

use super::{Optimisation, RoutineId};

#[derive(Clone, Debug, Default)]
pub(crate) struct Build {
    /// The source files that were compiled, even those of which no code is left.
    pub(crate) units: Vec<String>,
    /// Whether the instruction after each branch is fetched before the branch takes effect.
    pub(crate) has_delay_slots: bool,
    /// For each routine. One that is not listed may have had any.
    pub(crate) optimisations: Vec<Optimisation>,
    /// The routines whose code also serves other functions, with their names where they are known.
    pub(crate) shared: BTreeMap<RoutineId, Vec<String>>,
}

impl Build {
    pub(crate) fn optimisation(&self, routine: RoutineId) -> Optimisation {
        self.optimisations.get(routine.index()).copied().unwrap_or_default()
    }
}
