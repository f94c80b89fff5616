//! What is maximised, in terms of the variables outside the basis.
//!
//! It has a term for most variables, so a pivot must cost only the terms that it changes.

use std::collections::BTreeSet;

use dashu_int::ops::EstimatedLog2;
use dashu_ratio::RBig;

use super::Variable;
use super::row::Row;

/// How to choose among the variables with a gain. Any choice leads to the same optimum.
///
/// Most pivots in a flow problem leave its solution as it is, so the gain says little. A variable
/// that few rows have is cheap to bring in, and keeps the rows short.
#[derive(Clone, Copy)]
pub(super) enum Rule {
    /// Twice the rows must be made up for by four times the gain.
    Balanced,
    /// The gain counts only between variables that are in about as many rows.
    Sparse,
}

impl Rule {
    /// Higher for a better choice. It need not be exact.
    fn merit(self, gain: &RBig, height: u32) -> i64 {
        let weight = match self {
            Rule::Balanced => 500.0,
            Rule::Sparse => 10.0,
        };
        let gain = gain.numerator().log2_est() - gain.denominator().log2_est();
        (weight * gain - 1000.0 * (height + 1).log2_est()) as i64
    }
}

pub(super) struct Objective {
    /// Its value in the present solution.
    pub(super) constant: RBig,
    factors: Vec<RBig>,
    rule: Rule,
    /// The merit of each variable whose factor is positive.
    merits: Vec<Option<i64>>,
    /// Those variables, by their merits.
    gains: BTreeSet<(i64, Variable)>,
    /// For how many pivots its value has not changed.
    pub(super) stalled: usize,
}

impl Objective {
    pub(super) fn zero(variables: usize, rule: Rule) -> Self {
        let (factors, merits) = (vec![RBig::ZERO; variables], vec![None; variables]);
        Objective {
            constant: RBig::ZERO,
            factors,
            rule,
            merits,
            gains: BTreeSet::new(),
            stalled: 0,
        }
    }

    fn take(&mut self, variable: Variable) -> RBig {
        if let Some(merit) = self.merits[variable].take() {
            self.gains.remove(&(merit, variable));
        }
        std::mem::take(&mut self.factors[variable])
    }

    /// `heights` tells how many rows have each variable.
    pub(super) fn add(&mut self, variable: Variable, more: RBig, heights: &[u32]) {
        let factor = self.take(variable) + more;
        if factor > RBig::ZERO {
            let merit = self.rule.merit(&factor, heights[variable]);
            self.merits[variable] = Some(merit);
            self.gains.insert((merit, variable));
        }
        self.factors[variable] = factor;
    }

    /// Replaces the basic variable of `row`.
    pub(super) fn substitute(&mut self, row: &Row, heights: &[u32]) {
        let factor = self.take(row.basic) / &row.scale;
        if factor != RBig::ZERO {
            self.constant += &factor * &row.constant;
            row.terms.iter().for_each(|(it, own)| self.add(*it, &factor * own, heights));
        }
    }

    /// The variable that the rule prefers, if any has a gain.
    pub(super) fn best(&self) -> Option<Variable> {
        self.gains.last().map(|gain| gain.1)
    }

    /// The first variable with a gain.
    pub(super) fn first(&self) -> Option<Variable> {
        self.gains.iter().map(|gain| gain.1).min()
    }
}
