//! What is maximised, in terms of the variables outside the basis.
//!
//! It has a term for most variables, so a pivot must cost only the terms that it changes.

use std::collections::BTreeSet;

use dashu_ratio::RBig;

use super::Variable;
use super::row::Row;

pub(super) struct Objective {
    /// Its value in the present solution.
    pub(super) constant: RBig,
    factors: Vec<RBig>,
    /// The factors that are positive.
    gains: BTreeSet<(RBig, Variable)>,
}

impl Objective {
    pub(super) fn zero(variables: usize) -> Self {
        let factors = vec![RBig::ZERO; variables];
        Objective { constant: RBig::ZERO, factors, gains: BTreeSet::new() }
    }

    fn take(&mut self, variable: Variable) -> RBig {
        let key = (std::mem::take(&mut self.factors[variable as usize]), variable);
        self.gains.remove(&key);
        key.0
    }

    pub(super) fn add(&mut self, variable: Variable, more: RBig) {
        let factor = self.take(variable) + more;
        if factor > RBig::ZERO {
            self.gains.insert((factor.clone(), variable));
        }
        self.factors[variable as usize] = factor;
    }

    /// Replaces the basic variable of `row`.
    pub(super) fn substitute(&mut self, row: &Row) {
        let factor = self.take(row.basic) / &row.scale;
        if factor != RBig::ZERO {
            self.constant += &factor * &row.constant;
            row.terms.iter().for_each(|(variable, own)| self.add(*variable, &factor * own));
        }
    }

    /// The variable with the largest gain, if any has one.
    pub(super) fn steepest(&self) -> Option<Variable> {
        self.gains.last().map(|gain| gain.1)
    }

    /// The first variable with a gain.
    pub(super) fn first(&self) -> Option<Variable> {
        self.gains.iter().map(|gain| gain.1).min()
    }
}
