//! The four abstract domains. Each bounds the age of every block of one set.
//!
//! | domain | bounds | from | join |
//! | --- | --- | --- | --- |
//! | must | the maximal age | above | maximum |
//! | may | the minimal age | below | minimum |
//! | exists-hit | the minimal age | above | minimum |
//! | exists-miss | the maximal age | below | maximum |
//!
//! Exists-hit reads the finished must analysis, and exists-miss the finished may analysis. With
//! those fixed they are monotone, so their results do not depend on the order of iteration.

use crate::analysis::flow::{LocalBlock, Node};
use crate::analysis::outcome::Outcome;

use super::solver::Ages;

/// The number of distinct blocks accessed since a block was, up to the number of ways.
///
/// It is signed because every vector unit compares signed 16-bit lanes.
pub(crate) type Age = i16;

pub(crate) trait Domain {
    /// The outcome that the bounded age settles: a maximal age whether a miss is possible, a
    /// minimal age whether a hit is.
    const ABOUT: Outcome;

    /// The bound on the accessed block's age that [`Domain::aged`] compares with.
    fn accessed_age(&self, state: &[Age], node: Node, block: LocalBlock) -> Age;

    /// The bound for a block after an access to another one.
    fn aged(age: Age, accessed: Age, ways: Age) -> Age;

    fn join(a: Age, b: Age) -> Age {
        match Self::ABOUT {
            Outcome::Miss => a.max(b),
            Outcome::Hit => a.min(b),
        }
    }

    /// The bound after unknown code, which may evict everything or do nothing.
    fn after_unknown(age: Age, ways: Age) -> Age {
        Self::join(age, ways)
    }
}

/// An upper bound after an access to another block, which cannot push it past that block's must age.
fn upper_bound(age: Age, accessed_must: Age) -> Age {
    age + Age::from(age < accessed_must)
}

/// A lower bound after an access to another block, which ages all that may be no older than it is.
fn lower_bound(age: Age, accessed_may: Age, ways: Age) -> Age {
    age + Age::from(age <= accessed_may.min(ways - 1))
}

pub(crate) struct Must;

impl Domain for Must {
    const ABOUT: Outcome = Outcome::Miss;

    fn accessed_age(&self, state: &[Age], _: Node, block: LocalBlock) -> Age {
        state[block]
    }

    fn aged(age: Age, accessed: Age, _: Age) -> Age {
        upper_bound(age, accessed)
    }
}

pub(crate) struct May;

impl Domain for May {
    const ABOUT: Outcome = Outcome::Hit;

    fn accessed_age(&self, state: &[Age], _: Node, block: LocalBlock) -> Age {
        state[block]
    }

    fn aged(age: Age, accessed: Age, ways: Age) -> Age {
        lower_bound(age, accessed, ways)
    }
}

pub(crate) struct ExistsHit<'a> {
    pub(crate) must: &'a Ages,
}

impl Domain for ExistsHit<'_> {
    const ABOUT: Outcome = Outcome::Hit;

    fn accessed_age(&self, _: &[Age], node: Node, block: LocalBlock) -> Age {
        self.must.at(node)[block]
    }

    fn aged(age: Age, accessed: Age, _: Age) -> Age {
        upper_bound(age, accessed)
    }
}

pub(crate) struct ExistsMiss<'a> {
    pub(crate) may: &'a Ages,
}

impl Domain for ExistsMiss<'_> {
    const ABOUT: Outcome = Outcome::Miss;

    fn accessed_age(&self, _: &[Age], node: Node, block: LocalBlock) -> Age {
        self.may.at(node)[block]
    }

    fn aged(age: Age, accessed: Age, ways: Age) -> Age {
        lower_bound(age, accessed, ways)
    }
}
