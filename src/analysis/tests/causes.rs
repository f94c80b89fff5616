//! The causes of misses against brute force.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::{brute_force, seeds, tangled};
use crate::analysis::{Class, MissCause, Options, analyze, miss_causes};
use crate::hardware::cache::Cache;
use crate::program::{AccessId, Action, Program};

/// Whether a path gets to `access` with `cause` since its block was last touched, or since the start.
fn occurs(program: &Program, cache: &Cache, access: AccessId, cause: &MissCause) -> bool {
    let (focus, mut found) = (cache.block_of(program[access].address), false);
    let (evicting, wanted) = match cause {
        MissCause::Evicted(addresses) => (&addresses[..], (1u64 << addresses.len()) - 1),
        _ => (&[][..], 1),
    };
    let start = u64::from(*cause == MissCause::FirstUse);
    brute_force::explore(program, vec![start], |action, &seen| match action {
        Action::Access { access: own, address } if cache.block_of(address) == focus => {
            found |= own == access && seen == wanted;
            vec![0]
        }
        Action::Access { address, .. } => {
            let at = evicting.iter().position(|&it| cache.block_of(it) == cache.block_of(address));
            vec![seen | at.map_or(0, |at| 1 << at)]
        }
        Action::Unknown => vec![seen | u64::from(*cause == MissCause::UnknownCode)],
        _ => vec![seen],
    });
    found
}

#[test]
fn every_miss_has_a_cause_that_some_path_shows() {
    seeds(1500).for_each(|seed| {
        let (program, cache) = tangled::case(seed, 6, 7, 1 + seed as u32 % 2);
        let result = analyze(&program, &cache, &Options::default()).unwrap();
        let causes = miss_causes(&result, &Options::default());
        let edges = || program.functions.iter().flat_map(|function| &function.edges);
        for ((verdict, cause), access) in result.verdicts().zip(causes).zip((0..).map(AccessId)) {
            let can_miss = matches!(verdict.class(), Class::AlwaysMiss | Class::DefinitelyUnknown);
            assert_eq!(cause.is_some(), can_miss, "seed {seed}, {access:?}");
            let is_alone = edges().filter(|edge| edge.action.access() == Some(access)).count() == 1;
            let Some(cause) = cause.filter(|_| is_alone) else { continue };
            if let MissCause::Evicted(addresses) = &cause {
                let set = |address| cache.set_of(cache.block_of(address));
                let own = addresses.iter().filter(|&&it| set(it) == set(verdict.address()));
                assert!(own.collect::<BTreeSet<_>>().len() >= cache.ways() as usize, "seed {seed}");
            }
            assert!(occurs(&program, &cache, access, &cause), "seed {seed}, {access:?}, {cause:?}");
        }
    });
}
