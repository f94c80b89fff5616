//! Finds the conditions before a loop that may be the same code as one of its own.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::outline::Outline;
use super::statements::Statements;
use super::tokens::Spot;
use super::words::is_keyword;

/// How many of the nearest such conditions count.
const NEAREST: usize = 16;

/// Fills in the lookalikes of the loops of one function, whose landmarks start at `first`.
pub(super) fn add(outline: &mut Outline, first: usize, code: &Statements<'_>) {
    let mut earlier = FxHashMap::<BTreeSet<&[u8]>, Vec<Spot>>::default();
    for index in first..outline.landmarks.len() {
        let landmark = &outline.landmarks[index];
        let (start, end) = landmark.extent.clone().into_inner();
        let names = (code.index(start)..code.index(end)).filter_map(|at| code.name(at));
        let names: BTreeSet<_> = names.filter(|name| !is_keyword(name)).collect();
        if !landmark.is_condition || names.is_empty() {
            continue;
        }
        let (alike, owner) = (earlier.entry(names).or_default(), outline.loops_at(end).next());
        if let Some(own) = owner.map(|it| &mut outline.loops[it]).filter(|own| !own.has_start) {
            let before = &alike[..alike.partition_point(|spot| spot < own.extent.start())];
            own.lookalikes.extend(&before[before.len().saturating_sub(NEAREST)..]);
            own.lookalikes.sort_unstable();
            own.lookalikes.dedup();
        }
        alike.push(end);
    }
}
