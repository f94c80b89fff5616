//! A variable, as what one unit of it adds to each equation and to the objective.

use std::hash::BuildHasher;

use dashu_int::ops::{Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::support::index::index_type;

index_type!(
    /// An index into the equations.
    RowId
);

/// In the order of the equations. None is 0.
pub(super) type Entries = SmallVec<[(RowId, IBig); 3]>;

#[derive(Default)]
pub(super) struct Column {
    pub(super) entries: Entries,
    pub(super) gain: RBig,
    /// Decides between equal gains. It bears on no optimum, so it need not be exact.
    pub(super) liking: f32,
    /// The equation that is best solved for it.
    pub(super) defines: Option<RowId>,
}

impl Column {
    pub(super) fn factor(&self, row: RowId) -> &IBig {
        let position = self.entries.binary_search_by_key(&row, |entry| entry.0);
        &self.entries[position.expect("the column is in the row")].1
    }

    /// The same for columns with the same entries.
    pub(super) fn key(&self) -> u64 {
        FxBuildHasher.hash_one(&self.entries[..])
    }

    /// The mix of two columns with opposite signs in `row` that cancels there, and how many units
    /// of each go into one of it.
    pub(super) fn cancel(row: RowId, [a, b]: [&Column; 2]) -> (Column, [RBig; 2]) {
        let units = [b, a].map(|other| IBig::from(other.factor(row).unsigned_abs()));
        let mut entries = Entries::new();
        let mut others = b.entries.iter().map(|(row, it)| (*row, it * &units[1])).peekable();
        for (row, own) in &a.entries {
            entries.extend(std::iter::from_fn(|| others.next_if(|other| other.0 < *row)));
            let mut sum = own * &units[0];
            others.next_if(|other| other.0 == *row).into_iter().for_each(|other| sum += other.1);
            entries.extend((sum != IBig::ZERO).then_some((*row, sum)));
        }
        entries.extend(others);
        let divisor = divide(&mut entries);
        let units = units.map(|it| RBig::from_parts(it, divisor.clone()));
        let defines = match (a.defines, b.defines) {
            (own, other) | (other, own) if own == Some(row) => other,
            _ => None,
        };
        let gain = times(&a.gain, &units[0]) + times(&b.gain, &units[1]);
        let rounded = units.each_ref().map(|it| if it.is_one() { 1.0 } else { it.to_f32_fast() });
        let liking = a.liking * rounded[0] + b.liking * rounded[1];
        (Column { entries, gain, liking, defines }, units)
    }
}

/// The product, which is mostly one with 1.
pub(super) fn times(number: &RBig, factor: &RBig) -> RBig {
    if factor.is_one() { number.clone() } else { number * factor }
}

/// Divides `entries` by their greatest common divisor, and returns that.
fn divide(entries: &mut Entries) -> UBig {
    let mut sizes = entries.iter().map(|entry| (&entry.1).unsigned_abs());
    let mut divisor = sizes.next().unwrap_or(UBig::ONE);
    while let Some(size) = sizes.next().filter(|_| divisor != UBig::ONE) {
        divisor = divisor.gcd(size);
    }
    if divisor != UBig::ONE {
        entries.iter_mut().for_each(|entry| entry.1 /= &divisor);
    }
    divisor
}
