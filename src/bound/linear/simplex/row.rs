//! One equation of the dictionary, in integers without a common divisor.

use dashu_int::ops::{Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};

use super::Variable;

/// `scale * basic = constant + sum of terms`, where `scale` is positive.
#[derive(Clone, Default)]
pub(super) struct Row {
    pub(super) basic: Variable,
    pub(super) scale: IBig,
    pub(super) constant: IBig,
    /// In the order of variables, and none is 0.
    pub(super) terms: Vec<(Variable, IBig)>,
}

impl Row {
    pub(super) fn position(&self, variable: Variable) -> Option<usize> {
        self.terms.binary_search_by_key(&variable, |term| term.0).ok()
    }

    /// Solves the row for the variable at `position`. The old basic variable stays if `keeps`.
    pub(super) fn solve_for(&mut self, position: usize, keeps: bool) {
        let (variable, factor) = self.terms.remove(position);
        if keeps {
            let at = self.terms.partition_point(|term| term.0 < self.basic);
            self.terms.insert(at, (self.basic, -std::mem::take(&mut self.scale)));
        }
        if factor > IBig::ZERO {
            self.terms
                .iter_mut()
                .map(|term| &mut term.1)
                .chain([&mut self.constant])
                .for_each(|number| *number = -std::mem::take(number));
        }
        (self.basic, self.scale) = (variable, factor.unsigned_abs().into());
    }

    /// Replaces the basic variable of `other`, and tells `changed` of each variable of its terms
    /// that is new here (true) or has cancelled (false).
    pub(super) fn substitute(&mut self, other: &Row, mut changed: impl FnMut(Variable, bool)) {
        let Some(position) = self.position(other.basic) else { return };
        let (_, factor) = self.terms.remove(position);
        if other.scale != IBig::ONE {
            self.numbers().for_each(|number| *number *= &other.scale);
        }
        self.constant += &factor * &other.constant;
        let mut own = std::mem::take(&mut self.terms).into_iter().peekable();
        self.terms.reserve(own.len() + other.terms.len());
        for (variable, theirs) in &other.terms {
            self.terms.extend(std::iter::from_fn(|| own.next_if(|term| term.0 < *variable)));
            let mut sum = &factor * theirs;
            match own.next_if(|term| term.0 == *variable) {
                Some((_, own)) => sum += own,
                None => changed(*variable, true),
            }
            if sum.is_zero() {
                changed(*variable, false);
            } else {
                self.terms.push((*variable, sum));
            }
        }
        self.terms.extend(own);
        let mut divisor = (&self.scale).unsigned_abs();
        for number in self.numbers() {
            if divisor == UBig::ONE {
                return;
            }
            divisor = divisor.gcd((&*number).unsigned_abs());
        }
        self.numbers().for_each(|number| *number /= &divisor);
    }

    fn numbers(&mut self) -> impl Iterator<Item = &mut IBig> {
        [&mut self.scale, &mut self.constant]
            .into_iter()
            .chain(self.terms.iter_mut().map(|term| &mut term.1))
    }
}
