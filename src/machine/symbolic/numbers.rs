//! Sets of machine words: evenly spaced ranges, and short lists.

use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::rc::Rc;

use crate::machine::isa::ir::Binary;

/// The most members that are ever listed. It bounds the size of a jump table with a proven bound.
pub(crate) const MAX_LISTED: u64 = 1 << 13;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Numbers {
    /// `low`, `low + step`, ... `high`. The step of a single number is 0.
    Range { low: u64, high: u64, step: u64 },
    /// In order, and more than one. All distances between them are multiples of `step`.
    List { all: Members, step: u64 },
}

/// The members of a list. Most lists that are compared or looked up are copies of one another.
#[derive(Clone, Debug, Eq)]
pub(crate) struct Members(Rc<[u64]>);

impl Deref for Members {
    type Target = [u64];

    fn deref(&self) -> &[u64] {
        &self.0
    }
}

impl PartialEq for Members {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl Hash for Members {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.len(), self[0], self[self.len() / 2], self[self.len() - 1]).hash(hasher);
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    match b {
        0 => a,
        1 => 1,
        _ => gcd(b, a % b),
    }
}

/// How many steps fit into `distance`. Most steps are powers of two, and division is slow.
fn steps(distance: u64, step: u64) -> u64 {
    match step {
        0 => 0,
        _ if step.is_power_of_two() => distance >> step.trailing_zeros(),
        _ => distance / step,
    }
}

/// The result of `op` on words whose bits are `mask`, unless it is not described.
pub(super) fn apply(op: Binary, a: u64, b: u64, mask: u64) -> Option<u64> {
    let shift = u32::try_from(b).unwrap_or(u32::MAX);
    let result = match op {
        Binary::Add => a.wrapping_add(b),
        Binary::Sub => a.wrapping_sub(b),
        Binary::Mul => a.wrapping_mul(b),
        Binary::And => a & b,
        Binary::Or => a | b,
        Binary::Xor => a ^ b,
        Binary::ShiftLeft => a.checked_shl(shift).unwrap_or(0),
        Binary::ShiftRight => a.checked_shr(shift).unwrap_or(0),
        Binary::SignExtend if (1..=64).contains(&b) => ((a << (64 - b)) as i64 >> (64 - b)) as u64,
        _ => return None,
    };
    Some(result & mask)
}

/// The number whose lowest `bits` bits are set.
pub(super) fn low_mask(bits: u64) -> u64 {
    if bits >= 64 { u64::MAX } else { (1 << bits) - 1 }
}

impl Numbers {
    pub(crate) fn one(number: u64) -> Self {
        Numbers::Range { low: number, high: number, step: 0 }
    }

    pub(super) fn between(low: u64, high: u64) -> Self {
        Numbers::Range { low, high, step: u64::from(low != high) }
    }

    fn spaced(low: u64, high: u64, step: u64) -> Self {
        match steps(high - low, step) {
            0 => Numbers::one(low),
            steps => Numbers::Range { low, high: low + steps * step, step },
        }
    }

    /// None if there are no `numbers`.
    pub(super) fn list(mut numbers: Vec<u64>) -> Option<Self> {
        // They come in runs, which the stable sort exploits.
        numbers.sort();
        numbers.dedup();
        match numbers[..] {
            [] => None,
            [only] => Some(Numbers::one(only)),
            [first, ..] => {
                let step = numbers.iter().fold(0, |step, number| gcd(number - first, step));
                Some(Numbers::List { all: Members(numbers.into()), step })
            }
        }
    }

    /// The smallest range that holds them, as its low end, high end and step.
    pub(crate) fn hull(&self) -> (u64, u64, u64) {
        match self {
            &Numbers::Range { low, high, step } => (low, high, step),
            Numbers::List { all, step } => (all[0], all[all.len() - 1], *step),
        }
    }

    pub(super) fn max(&self) -> u64 {
        match self {
            Numbers::Range { high, .. } => *high,
            Numbers::List { all, .. } => all[all.len() - 1],
        }
    }

    pub(super) fn count(&self) -> u64 {
        match self {
            Numbers::Range { low, high, step } => steps(high - low, *step).saturating_add(1),
            Numbers::List { all, .. } => all.len() as u64,
        }
    }

    /// The members in order, unless there are too many.
    pub(crate) fn members(&self) -> Option<impl Iterator<Item = u64> + Clone> {
        let member = move |index: u64| match self {
            Numbers::Range { low, step, .. } => low + index * step,
            Numbers::List { all, .. } => all[index as usize],
        };
        (self.count() <= MAX_LISTED).then(|| (0..self.count()).map(member))
    }

    fn is_listed(&self) -> bool {
        matches!(self, Numbers::List { .. } | Numbers::Range { step: 0, .. })
    }

    /// The members of a set that [is listed](Self::is_listed).
    fn listed(&self) -> &[u64] {
        match self {
            Numbers::Range { low, .. } => std::slice::from_ref(low),
            Numbers::List { all, .. } => all,
        }
    }

    /// A set that holds both, and lists at most `limit` members.
    pub(super) fn union(&self, other: &Numbers, limit: u64) -> Numbers {
        if self == other {
            return self.clone();
        }
        if self.is_listed() && other.is_listed() && self.count() + other.count() <= limit {
            let (own, theirs) = (self.listed(), other.listed());
            if theirs.iter().all(|number| own.binary_search(number).is_ok()) {
                return self.clone();
            }
            return Numbers::list([own, theirs].concat()).expect("neither is empty");
        }
        let (a, b) = (self.hull(), other.hull());
        Numbers::spaced(a.0.min(b.0), a.1.max(b.1), gcd(gcd(a.2, b.2), a.0.abs_diff(b.0)))
    }

    /// The members from `from` to `to`, if there are any.
    pub(super) fn within(&self, from: u64, to: u64) -> Option<Numbers> {
        match *self {
            Numbers::List { ref all, .. } => {
                Numbers::list(all.iter().copied().filter(|n| (from..=to).contains(n)).collect())
            }
            Numbers::Range { low, high, step } => {
                let skipped = from.saturating_sub(low).div_ceil(step.max(1));
                let low = low.checked_add(skipped.checked_mul(step.max(1))?)?;
                (low <= high.min(to)).then(|| Numbers::spaced(low, high.min(to), step))
            }
        }
    }

    /// A set that holds the result of `op` on each of these and each of `other`.
    ///
    /// It lists at most `limit` members.
    pub(super) fn apply(&self, op: Binary, other: &Numbers, mask: u64, limit: u64) -> Numbers {
        let pairs = self.count().saturating_mul(other.count());
        let one_by_one = || {
            let (a, b) = (self.members()?, other.members()?);
            if pairs == 1 {
                return apply(op, self.max(), other.max(), mask).map(Numbers::one);
            }
            let mut results = Vec::with_capacity(pairs as usize);
            for a in a {
                for b in b.clone() {
                    results.push(apply(op, a, b, mask)?);
                }
            }
            Numbers::list(results)
        };
        let are_lists = self.is_listed() && other.is_listed() && pairs <= limit;
        let precise =
            if are_lists { one_by_one() } else { on_ranges(op, self.hull(), other.hull(), mask) };
        precise.or_else(|| (pairs <= limit).then(one_by_one)?).unwrap_or_else(|| {
            // Whatever else is lost, a multiple of a power of two stays one.
            let zeros = |(low, _, step): (u64, u64, u64)| u64::from((low | step).trailing_zeros());
            let (a, b) = (self.hull(), other.hull());
            let zeros = match op {
                Binary::Add | Binary::Sub => zeros(a).min(zeros(b)),
                Binary::Mul => zeros(a) + zeros(b),
                Binary::ShiftLeft => zeros(a).saturating_add(b.0),
                _ => 0,
            };
            Numbers::spaced(0, mask, 1 << zeros.min(16))
        })
    }
}

fn on_ranges(op: Binary, a: (u64, u64, u64), b: (u64, u64, u64), mask: u64) -> Option<Numbers> {
    let (constant, wide) = ((b.2 == 0).then_some(b.0), i128::from);
    // A range survives wrapping around if both its ends wrap alike.
    let wrapped = |low: i128, high: i128| {
        let laps = |n: i128| n >> mask.trailing_ones();
        (laps(low) == laps(high))
            .then(|| Numbers::spaced(low as u64 & mask, high as u64 & mask, gcd(a.2, b.2)))
    };
    let scaled = |factor: u64| {
        let high = a.1.checked_mul(factor).filter(|&high| high <= mask)?;
        Some(Numbers::spaced(a.0 * factor, high, a.2 * factor))
    };
    match op {
        Binary::Add => wrapped(wide(a.0) + wide(b.0), wide(a.1) + wide(b.1)),
        Binary::Sub => wrapped(wide(a.0) - wide(b.1), wide(a.1) - wide(b.0)),
        Binary::Mul => scaled(constant?),
        Binary::ShiftLeft => scaled(1 << constant.filter(|&bits| bits < 64)?),
        Binary::ShiftRight => constant
            .filter(|&bits| bits < 64)
            .map(|bits| Numbers::between(a.0 >> bits, a.1 >> bits)),
        Binary::And => {
            let (zeros, own_zeros) = ((b.0 | b.2).trailing_zeros(), (a.0 | a.2).trailing_zeros());
            let used = low_mask(u64::from(64 - a.1.leading_zeros())) & !low_mask(own_zeros.into());
            Some(match constant {
                Some(kept) if used & !kept == 0 => Numbers::spaced(a.0, a.1, a.2),
                // Aligning a short range of addresses keeps it short.
                Some(kept) if kept | 3 == mask && kept & 1 == 0 => {
                    Numbers::spaced(a.0 & kept, a.1 & kept, 1 << zeros)
                }
                _ => Numbers::spaced(0, a.1.min(b.1), 1 << zeros.max(own_zeros).min(63)),
            })
        }
        Binary::SignExtend => {
            (a.1 <= low_mask(constant?) >> 1).then(|| Numbers::spaced(a.0, a.1, a.2))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random(rng: &mut fastrand::Rng, mask: u64) -> Numbers {
        let mut number = || {
            let near_an_end = if rng.bool() { rng.u64(..20) } else { mask - rng.u64(..6) };
            near_an_end >> (rng.u64(..4) / 3 * rng.u64(..12))
        };
        let (a, b, c) = (number(), number(), number());
        match rng.u8(..4) {
            0 => Numbers::one(a),
            1 => Numbers::list(vec![a, b, c]).unwrap(),
            _ => Numbers::spaced(a.min(b), a.max(b), rng.u64(1..5)),
        }
    }

    #[test]
    fn every_result_is_in_the_set_of_results() {
        use Binary::*;
        let (mut rng, mask) = (fastrand::Rng::with_seed(1), 0xfff);
        let holds = |set: &Numbers, n: u64| set.within(n, n).is_some();
        for _ in 0..20_000 {
            let (a, b) = (random(&mut rng, mask), random(&mut rng, mask));
            let mut pick = |set: &Numbers| {
                set.members().unwrap().nth(rng.usize(..set.count() as usize)).unwrap()
            };
            let (x, y) = (pick(&a), pick(&b));
            assert!(holds(&a.union(&b, 4), x) && holds(&a.union(&b, 4), y), "{a:?} {b:?}");
            assert_eq!(holds(&a, y), a.members().unwrap().any(|member| member == y));
            for op in [Add, Sub, Mul, And, Or, Xor, ShiftLeft, ShiftRight, SignExtend] {
                let result = apply(op, x, y, mask);
                assert!(
                    result.is_none_or(|n| holds(&a.apply(op, &b, mask, 30), n)),
                    "{op:?} {a:?} {b:?} {x} {y}"
                );
            }
        }
    }
}
