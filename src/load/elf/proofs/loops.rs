//! The bound of a loop of the program, from those of the analysis.
//!
//! Both see a natural loop alike. Where a loop has several heads, the analysis has chosen one, and sees
//! the cycles through the others as loops within it. The bound is then the sum of the visits of each head.

use super::words::Reasons;
use crate::load::elf::lower::Lowered;
use crate::program::NodeId;
use crate::program::loops::{LoopId, Loops};
use crate::program::proofs::LoopProof;
use crate::values::CycleId;
use crate::values::proofs::{Activation, Doubt, ENDLESS, Outline, Totals};

/// For each head of a loop, the loops of the analysis around it that one entry can repeat.
pub(super) struct Nest(Option<Vec<Vec<CycleId>>>);

pub(super) fn nests(outline: &Outline, loops: &Loops, lowered: &Lowered) -> Vec<Nest> {
    let around = |first| {
        Vec::from_iter(std::iter::successors(first, |&id: &CycleId| outline.cycles[id].parent))
    };
    // For each loop, the loops of the analysis that hold all of it.
    let mut holders: Vec<Option<Vec<CycleId>>> = vec![None; loops.all.len()];
    for (node, &visit) in (0..).map(NodeId).zip(&lowered.visits) {
        for id in loops.around(node) {
            let own = around(outline.innermost[visit]);
            holders[id].get_or_insert_with(|| own.clone()).retain(|it| own.contains(it));
        }
    }
    let nest = |(id, holders): (LoopId, Option<Vec<CycleId>>)| {
        let holder = *holders?.first()?;
        let heads = loops.all[id].heads.iter().map(|head| {
            let mut own = around(outline.innermost[*lowered.visits.get(head.index())?]);
            own.truncate(own.iter().position(|&it| it == holder)? + 1);
            Some(own)
        });
        heads.collect()
    };
    loops.ids().zip(holders).map(nest).map(Nest).collect()
}

/// `is_counted` says that the activation's totals for the whole run are known.
pub(super) fn proof(
    nest: &Nest,
    outline: &Outline,
    activation: &Activation,
    is_counted: bool,
    words: &mut Reasons,
) -> LoopProof {
    let unreached = LoopProof {
        max: Ok(0),
        sure: 0,
        halts: false,
        per_call: Some((0, 0)),
        per_run: Some((0, 0)),
    };
    let Some(heads) = &nest.0 else {
        return LoopProof {
            max: Err(words.of(Doubt::Effort)),
            per_call: None,
            per_run: None,
            ..unreached
        };
    };
    if let [head] = &heads[..]
        && let [id] = head[..]
        && !outline.cycles[id].has_side_entry
    {
        let Some(own) = activation.loops[id] else { return unreached };
        let totals = |it: Totals| Some((it.entries, it.repetitions)).filter(|it| it.1 != ENDLESS);
        let (per_call, per_run) =
            (totals(own.per_call), totals(own.per_run).filter(|_| is_counted));
        return LoopProof {
            max: own.max.map_err(|why| words.of(why)),
            sure: own.sure,
            halts: own.halts,
            per_call,
            per_run,
        };
    }
    let passes = |&id: &CycleId| {
        let rounds =
            activation.loops[id].map_or(Ok(0), |own| own.max.map(|max| max.saturating_add(1)))?;
        Ok(rounds.saturating_add(outline.cycles[id].has_side_entry.into()))
    };
    let visits = heads.iter().try_fold(0u64, |all, around| {
        let own =
            around.iter().try_fold(1u64, |all, id| passes(id).map(|own| all.saturating_mul(own)));
        own.map(|own| all.saturating_add(own))
    });
    let max = visits.and_then(|all| {
        if all == ENDLESS { Err(Doubt::Effort) } else { Ok(all.saturating_sub(1)) }
    });
    LoopProof { max: max.map_err(|why| words.of(why)), per_call: None, per_run: None, ..unreached }
}
