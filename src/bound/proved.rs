//! What the proofs of a value analysis come to for one function, over all its activations.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::constraints::at_most;
use super::linear::{Constraint, Terms};
use super::network::Body;
use crate::program::FunctionId;
use crate::program::loops::LoopId;
use crate::program::proofs::{Activations, LoopProof, Way};

const NOT_FOLLOWED: &str = "values are not followed where `longjmp` or a task switch can lead";

/// What holds of the loop `own` in every activation of `function`.
pub(super) fn of_loop(activations: &Activations, function: FunctionId, own: LoopId) -> LoopProof {
    let none = LoopProof {
        max: Ok(0),
        sure: 0,
        halts: false,
        per_call: Some((0, 0)),
        per_run: Some((0, 0)),
    };
    activations.of(function).fold(none, |all, activation| {
        let Some(own) = activation.map(|activation| &activation.loops[own]) else {
            return LoopProof {
                max: all.max.and(Err(Arc::from(NOT_FOLLOWED))),
                per_call: None,
                per_run: None,
                ..all
            };
        };
        let sum = |(a, b): ((u64, u64), (u64, u64))| {
            Some((a.0.saturating_add(b.0), a.1.checked_add(b.1)?))
        };
        LoopProof {
            max: all.max.and_then(|max| own.max.clone().map(|own| own.max(max))),
            sure: all.sure.max(own.sure),
            halts: all.halts || own.halts,
            per_call: all.per_call.zip(own.per_call).map(|(a, b)| (a.0.max(b.0), a.1.max(b.1))),
            per_run: all.per_run.zip(own.per_run).and_then(sum),
        }
    })
}

/// The repetitions in `totals`, if they say more than the bound for each entry. Others only slow the solver.
pub(super) fn telling(proof: &LoopProof, totals: Option<(u64, u64)>) -> Option<u64> {
    let ((entries, repetitions), &max) = (totals?, proof.max.as_ref().ok()?);
    (repetitions.saturating_add(repetitions / 16) < entries.saturating_mul(max))
        .then_some(repetitions)
}

/// The limits on the `repetitions` of all copies of a loop within `body`.
pub(super) fn totals(body: &Body, proof: &LoopProof, repetitions: Terms) -> Option<Constraint> {
    let per_run = telling(proof, proof.per_run).filter(|&all| {
        let calls =
            proof.per_run.zip(proof.per_call).map_or(1, |(run, call)| run.0 / call.0.max(1));
        proof
            .per_call
            .is_none_or(|call| all.saturating_add(all / 16) < call.1.saturating_mul(calls))
    });
    if let Some(all) = per_run {
        return Some(at_most(repetitions, all.into()));
    }
    let calls = (body.entries, -i128::from(telling(proof, proof.per_call)?));
    Some(at_most(repetitions.into_iter().chain([calls]).collect(), 0))
}

/// Says that the stretches of `body` which no run takes are not taken.
pub(super) fn dead_stretches(activations: &Activations, body: &Body) -> Option<Constraint> {
    let dead = body
        .stretches
        .iter()
        .filter(|it| it.edges.iter().any(|edge| activations.is_dead(body.id, edge)));
    let terms: Terms = dead.map(|stretch| (stretch.count, 1)).collect();
    (!terms.is_empty()).then(|| at_most(terms, 0))
}

/// Whether each call among the `members` of a recursion has an activation of its own, and a count.
pub(super) fn is_followed(activations: &Activations, members: &BTreeSet<FunctionId>) -> bool {
    members.iter().flat_map(|&member| activations.of(member)).all(|activation| {
        let is_inner = |way| matches!(way, Way::Call(_, callee) if members.contains(&callee));
        activation.is_some_and(|own| {
            own.calls
                .iter()
                .all(|it| !is_inner(it.way) || it.activation.is_some() && it.times != u64::MAX)
        })
    })
}

/// How often `function` runs for each call into such a recursion.
pub(super) fn runs(
    activations: &Activations,
    members: &BTreeSet<FunctionId>,
    function: FunctionId,
) -> Option<u64> {
    let ids: BTreeSet<_> =
        members.iter().flat_map(|&member| activations.ids(member)).flatten().collect();
    let mut runs = rustc_hash::FxHashMap::<_, u64>::default();
    for &id in ids.into_iter().rev() {
        let own = &activations.proofs.activations[id];
        let mut inner =
            own.calls.iter().filter_map(|call| Some((call.times, *runs.get(&call.activation?)?)));
        let all = inner.try_fold(u64::from(own.function == function), |all, (times, runs)| {
            all.checked_add(times.checked_mul(runs)?)
        })?;
        runs.insert(id, all);
    }
    Some(runs.into_values().max().unwrap_or(0))
}
