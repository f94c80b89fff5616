//! Linear programs in exact arithmetic.
//!
//! Floating-point solvers have called an underestimate optimal on problems of this kind. The
//! [simplex method](simplex) alone solves any of them, but takes cubic time on a long chain or a
//! deep nest. Two shortcuts leave it only what needs it, and neither changes the optimum:
//!
//! - [`minima`] guesses which of two limits holds a variable down, and checks the guess;
//! - [`elimination`] removes equations one by one, which is all that calls and loops need.

mod elimination;
mod minima;
mod simplex;
#[cfg(test)]
pub(super) mod tests;

use std::cell::Cell;

use dashu_ratio::RBig;

use crate::support::index::index_type;

pub(crate) use minima::{Minimum, Solver};

index_type!(
    /// An index into a problem's variables, all of which are at least 0.
    Variable
);
/// Variables with their factors.
pub(crate) type Terms = Vec<(Variable, i128)>;

/// The most terms of all rows of the simplex method together. They take about 600 MB.
pub(crate) const MAX_TERMS: usize = 16_000_000;

#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub(crate) terms: Terms,
    /// The sum of the terms is at most this, or equal to it.
    pub(crate) limit: i128,
    /// For an equation, the variable that is best solved for. Each equation is best given before
    /// those that use the variable which it defines.
    pub(crate) defines: Option<Variable>,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    Infeasible,
    Unbounded,
    Interrupted,
    TooDense,
}

/// The largest value of an objective, and values of the variables that give it.
pub(crate) struct Optimum {
    pub(crate) value: RBig,
    pub(crate) point: Vec<RBig>,
}

/// False only if no values of the variables keep to all `constraints`.
pub(crate) fn is_feasible(variables: usize, constraints: &[Constraint]) -> bool {
    let effort = Effort::new(&|_| true);
    let mut solver = Solver::new(variables, constraints, &[], Tuning::default(), &effort);
    !matches!(solver.maximise(&Terms::new()), Err(Failure::Infeasible))
}

/// The shortcuts and their thresholds. Tests switch each off, and lower the thresholds so that
/// small problems take the paths meant for large ones.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    pub(crate) eliminates: bool,
    /// The most equations that a variable is kept in during elimination. At least 4.
    pub(crate) longest_column: usize,
    /// How often the limits of minima are guessed for one objective, before all are imposed.
    pub(crate) guesses: usize,
    /// All are also imposed once one in so many minima has needed both its limits.
    pub(crate) hard_share: usize,
    /// And when that makes what elimination leaves at most so many times as large,
    pub(crate) tangle_growth: usize,
    /// if that has at least so many entries. On fewer, a new start costs next to nothing.
    pub(crate) least_tangle: usize,
    /// Whether the simplex method goes on from its last basis when only the objective has changed.
    pub(crate) keeps_basis: bool,
    /// After so many steps for each term of its rows, a rival with another rule joins it,
    pub(crate) head_start: u64,
    /// which gets one in so many steps from then on.
    pub(crate) rival_share: u64,
    /// After so many pivots without gain for each row, Bland's rule takes over, which cannot cycle.
    pub(crate) patience: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Tuning {
            eliminates: true,
            longest_column: 32,
            guesses: 32,
            hard_share: 4,
            tangle_growth: 3,
            least_tangle: 200,
            keeps_basis: true,
            head_start: 200,
            rival_share: 4,
            patience: 10,
        }
    }
}

/// Counts the terms that have been written, and asks whether to go on.
pub(crate) struct Effort<'a> {
    steps: Cell<u64>,
    goes_on: &'a dyn Fn(u64) -> bool,
}

impl<'a> Effort<'a> {
    pub(crate) fn new(goes_on: &'a dyn Fn(u64) -> bool) -> Self {
        Effort { steps: Cell::new(0), goes_on }
    }

    fn spend(&self, steps: usize) -> Result<(), Failure> {
        /// Asking may read a clock, so it is done once in so many steps.
        const STRIDE: u64 = 1024;
        let before = self.steps.replace(self.steps.get() + steps as u64);
        let is_due = before == 0 || before / STRIDE != self.steps.get() / STRIDE;
        if is_due && !(self.goes_on)(self.steps.get()) { Err(Failure::Interrupted) } else { Ok(()) }
    }
}
