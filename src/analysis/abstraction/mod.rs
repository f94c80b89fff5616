//! The abstract interpretations of "Ascertaining Uncertainty for Efficient Exact Cache Analysis".

mod domains;
mod flat;
mod solver;

use std::convert::Infallible;

use super::Phase;
use super::flow::{Flow, Label, Repeats, SiteId};
use super::outcome::{Knowledge, Outcome};
use super::run::{Limited, Meter, Run};
use crate::hardware::cache::Cache;
pub(crate) use domains::{Age, ExistsHit, ExistsMiss, May, Must};
pub(crate) use flat::{Flat, Inlining, Obstacle};
pub(crate) use solver::{Ages, solve};

/// Which abstract interpretations run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Analyses {
    MayMust,
    /// Exists-hit and exists-miss as well.
    All,
}

pub(crate) fn classify(flow: &Flow, run: &Run, analyses: Analyses, known: &mut [Knowledge]) {
    let inlining = Inlining::new(flow, &run.options.tuning);
    let Ok(()) = run.for_each_open_set::<Infallible>(flow, known, |set, known| {
        let mut repeat = |site: SiteId| known[site].learn(Outcome::Miss, false, Phase::Must);
        let flat = Flat::new(&flow.project(set, Repeats::Drop(&mut repeat)), &inlining);
        run.note(run.within_budget(|meter| {
            interpret(&flat, &flow.cache, analyses, known, meter).map(drop)
        }));
        Ok(())
    });
}

/// Adds what `analyses` show to what is `known` about the sites of `flat`. Returns the may ages.
pub(crate) fn interpret(
    flat: &Flat,
    cache: &Cache,
    analyses: Analyses,
    known: &mut [Knowledge],
    meter: &mut Meter,
) -> Limited<Ages> {
    let ways = cache.ways() as Age;
    // The outcome that an age, taken as exact, stands for.
    let outcome = |age: Age| if age < ways { Outcome::Hit } else { Outcome::Miss };
    let accesses = || {
        flat.graph.arcs.iter().filter_map(|arc| match arc.label {
            Label::Touch(site) => Some((site, arc.from, flat.sites[site].local)),
            _ => None,
        })
    };
    let rule_out = |ages: &Ages, ruled_out: Outcome, phase: Phase, known: &mut [Knowledge]| {
        let mut possible = vec![false; known.len()];
        for (site, node, block) in accesses() {
            possible[site] |= outcome(ages.at(node)[block]) == ruled_out;
        }
        for (site, ..) in accesses().filter(|&(site, ..)| !possible[site]) {
            known[site].learn(ruled_out, false, phase);
        }
    };
    let must = solve(&Must, flat, cache, meter)?;
    rule_out(&must, Outcome::Miss, Phase::Must, known);
    let may = solve(&May, flat, cache, meter)?;
    rule_out(&may, Outcome::Hit, Phase::May, known);

    if analyses == Analyses::All {
        let mut exists = |ages: Ages, shown: Outcome| {
            for (site, node, block) in accesses() {
                if !flat.past_merge[node] && outcome(ages.at(node)[block]) == shown {
                    known[site].learn(shown, true, Phase::Exists);
                }
            }
        };
        exists(solve(&ExistsHit { must: &must }, flat, cache, meter)?, Outcome::Hit);
        exists(solve(&ExistsMiss { may: &may }, flat, cache, meter)?, Outcome::Miss);
    }
    Ok(may)
}
