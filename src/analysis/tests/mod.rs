//! Every engine against brute force, on seeded random programs.

pub(crate) mod brute_force;
mod causes;
pub(crate) mod code;
mod figures;
mod mc;
mod persistence;
pub(crate) mod random;
pub(crate) mod tangled;

use std::time::Duration;

use rayon::prelude::*;

use super::tuning::Tuning;
use super::{Class, Engine, Limit, Options, analyze};
use crate::hardware::cache::Cache;
use crate::program::Program;

/// How many programs a test draws: `usual`, times `ASCERTAIN_TEST_SCALE` for a longer run.
pub(crate) fn seeds(usual: u64) -> impl ParallelIterator<Item = u64> {
    let scale = std::env::var("ASCERTAIN_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    (0..usual * scale).into_par_iter()
}

pub(crate) fn classes(program: &Program, cache: &Cache, options: &Options) -> Vec<Class> {
    analyze(program, cache, options).unwrap().verdicts().map(|verdict| verdict.class()).collect()
}

/// The default tuning, then each shortcut switched off and each threshold moved in turn.
fn tunings() -> Vec<Tuning> {
    let usual = Tuning::default();
    vec![
        usual,
        Tuning { parallel_edges: 0, ..usual },
        Tuning { inlined_arcs: 0, small_proc_arcs: 0, ..usual },
        Tuning { inlined_arcs: 0, small_proc_arcs: 4, ..usual },
        Tuning { drop_repeats: false, ..usual },
        Tuning { discovery_order: false, ..usual },
        Tuning { cycles: false, ..usual },
        Tuning { first_scope: 0, ..usual },
        Tuning { twins: 0, ..usual },
        Tuning { landmark_component: 1, ..usual },
        Tuning { union_bound: false, ..usual },
        Tuning { call_filter: false, ..usual },
        Tuning { levels: false, ..usual },
        Tuning { known_evictions: false, ..usual },
        Tuning { surveyed_sets: 0, surveyed_arcs: 0, ..usual },
        Tuning { surveyed_sets: 0, surveyed_arcs: 0, cycles: false, ..usual },
        Tuning { barriers: false, ..usual },
        Tuning { cuts: false, ..usual },
        Tuning { long_search: 0, cycles: false, ..usual },
        Tuning { long_search: 0, first_turn: 1, quick_width: 1, cycles: false, ..usual },
        Tuning { walks: false, ..usual },
        Tuning { first_width: 0, walks: false, ..usual },
        Tuning { unfolded_steps: 0, ..usual },
        Tuning { unfolded_steps: 4, ..usual },
        Tuning { quick_width: 1, ..usual },
        Tuning { first_width: 1 << 20, quick_width: 1 << 20, ..usual },
    ]
}

/// The engine that only lists younger sets, as many as it takes.
fn plain() -> Tuning {
    Tuning {
        cycles: false,
        discovery_order: false,
        drop_repeats: false,
        twins: 0,
        barriers: false,
        cuts: false,
        meeting_ways: 0,
        walks: false,
        surveyed_sets: usize::MAX,
        unfolded_steps: 0,
        ..Tuning::default()
    }
}

/// The tunings that give the searches for many ways all the work that they can get.
fn tunings_for_many_ways() -> [Tuning; 6] {
    let usual = Tuning::default();
    [
        usual,
        Tuning { cuts: true, unfolded_steps: usual.unfolded_steps, first_width: 0, ..plain() },
        Tuning { first_width: 0, unfolded_steps: 30, kept_cut_bytes: 0, cycles: false, ..usual },
        Tuning {
            long_search: 0,
            first_turn: 2,
            meeting_ways: 32,
            quick_width: 1,
            cycles: false,
            first_scope: 0,
            ..usual
        },
        Tuning { cycles: false, discovery_order: false, levels: false, ..usual },
        Tuning { surveyed_sets: 0, surveyed_arcs: 0, landmark_component: 1, ..usual },
    ]
}

fn assert_sound(found: &[Class], truth: &[Class], context: impl Fn() -> String) {
    let agrees = |(found, truth): (&Class, &Class)| found == truth || *found == Class::Unclassified;
    assert!(found.iter().zip(truth).all(agrees), "{}\n{found:?}\n{truth:?}", context());
}

#[test]
fn engines_agree_with_brute_force() {
    let decided =
        |classes: &[Class]| classes.iter().filter(|&&class| class != Class::Unclassified).count();
    let totals = seeds(6000).map(|seed| {
        let (program, cache) = random::case(seed, random::SMALL);
        let truth = brute_force::classes(&program, &cache);
        let mut counts = Vec::new();
        for tuning in tunings() {
            let with = |engine| {
                classes(&program, &cache, &Options { engine, tuning, ..Options::default() })
            };
            assert_eq!(with(Engine::Exact), truth, "seed {seed}, {tuning:?}");
            for engine in [Engine::Classic, Engine::Abstract] {
                let found = with(engine);
                assert_sound(&found, &truth, || format!("seed {seed}, {engine:?}, {tuning:?}"));
                counts.push(decided(&found));
            }
        }
        [counts[0], counts[1], truth.len()]
    });
    let [classic, with_exists, all] =
        totals.reduce(|| [0; 3], |a, b| [0, 1, 2].map(|i| a[i] + b[i]));
    // Saying nothing would be sound too.
    assert!(
        all / 2 < classic && classic < with_exists && with_exists < all,
        "{classic} {with_exists} {all}"
    );
}

#[test]
fn exact_agrees_with_every_younger_set_where_antichains_are_wide() {
    seeds(6000).for_each(|seed| {
        let shape = random::Shape { recursion: seed % 16 == 0, ..random::BRANCHY };
        let (program, cache) = random::case(seed, shape);
        let truth = brute_force::classes_by_focus(&program, &cache);
        for tuning in tunings() {
            let found = classes(&program, &cache, &Options { tuning, ..Options::default() });
            assert_eq!(found, truth, "seed {seed}, {tuning:?}");
        }
    });
}

#[test]
fn shortcuts_change_no_verdict_on_many_sets_and_procedures() {
    let shape = random::Shape { functions: 24, nodes: 14, blocks: 200, sets: 70, ..random::SMALL };
    seeds(300).for_each(|seed| {
        let (program, cache) = random::case(seed, shape);
        let with = |tuning| classes(&program, &cache, &Options { tuning, ..Options::default() });
        let truth = with(plain());
        tunings()
            .into_iter()
            .for_each(|tuning| assert_eq!(with(tuning), truth, "seed {seed}, {tuning:?}"));
    });
}

#[test]
fn code_on_many_ways_agrees_with_every_younger_set() {
    seeds(150).for_each(|seed| {
        let (program, cache) = code::case(seed, 14);
        let truth = brute_force::classes_by_focus(&program, &cache);
        for tuning in tunings_for_many_ways() {
            let found = classes(&program, &cache, &Options { tuning, ..Options::default() });
            assert_eq!(found, truth, "seed {seed}, {tuning:?}");
        }
    });
}

#[test]
fn shortcuts_change_no_verdict_and_no_scope_on_many_ways() {
    let compared = seeds(100).filter(|&seed| {
        let (program, cache) = code::case(seed, 24 + seed % 40);
        let with = |tuning, budget| {
            let options = Options { tuning, ..Options::default() }.memory_budget(budget);
            let result = analyze(&program, &cache, &options.persistence(true)).unwrap();
            let verdicts = result.verdicts().map(|it| (it.class(), it.scope.map(|scope| scope.0)));
            result.limit_reached().is_none().then(|| verdicts.collect::<Vec<_>>())
        };
        // The plain engine would take very long on some of these.
        let Some(truth) = with(plain(), 4 << 20) else { return false };
        for tuning in tunings_for_many_ways() {
            assert_eq!(with(tuning, usize::MAX).as_ref(), Some(&truth), "seed {seed}, {tuning:?}");
        }
        true
    });
    assert!(compared.count() > seeds(100).count() * 3 / 4);
}

#[test]
fn tangled_programs_agree_with_every_younger_set() {
    seeds(2000).for_each(|seed| {
        let (program, cache) = tangled::case(seed, 6, 7, 1);
        let truth = brute_force::classes_by_focus(&program, &cache);
        for tuning in tunings_for_many_ways() {
            let found = classes(&program, &cache, &Options { tuning, ..Options::default() });
            assert_eq!(found, truth, "seed {seed}, {tuning:?}");
        }
    });
}

#[test]
fn shortcuts_change_no_verdict_and_no_scope_of_tangled_programs() {
    seeds(600).for_each(|seed| {
        let (blocks, sets) = [(14, 1), (20, 1), (6, 3), (3, 40)][seed as usize % 4];
        let (program, cache) = tangled::case(seed, 8 + sets as usize, blocks, sets);
        let with = |tuning| {
            let options = Options { tuning, ..Options::default() }.persistence(true);
            let result = analyze(&program, &cache, &options).unwrap();
            result.verdicts().map(|it| (it.class(), it.scope.map(|it| it.0))).collect::<Vec<_>>()
        };
        let truth = with(plain());
        for tuning in tunings_for_many_ways() {
            assert_eq!(with(tuning), truth, "seed {seed}, {tuning:?}");
        }
    });
}

#[test]
fn rows_of_blocks_on_hundreds_of_ways_change_no_verdict() {
    seeds(20).for_each(|seed| {
        let (program, cache) = tangled::case(seed, 3, 9, 1);
        let truth = classes(&program, &cache, &Options { tuning: plain(), ..Options::default() });
        let (program, cache) =
            tangled::stretched(&program, &cache, [51, 85, 127][seed as usize % 3]);
        assert_eq!(classes(&program, &cache, &Options::default()), truth, "seed {seed}");
    });
}

/// Short cycles count up to 254 accesses, and unfolded calls tell 512 blocks apart.
#[test]
fn a_row_of_blocks_evicts_exactly_when_it_fills_hundreds_of_ways() {
    for (ways, others) in [254, 255, 513].into_iter().flat_map(|it| [(it, it - 1), (it, it)]) {
        let row = || (0..=others).map(|at| (at, at + 1, Some(u64::from(at))));
        let optional = figures::program(&Vec::from_iter(
            row().chain([(1, others + 1, None), (others + 1, others + 2, Some(0))]),
        ));
        let looped = figures::program(&Vec::from_iter(row().chain([(others + 1, 0, None)])));
        let cache = Cache::new(1, ways, 1).unwrap();
        let truth = match others < ways {
            true => [Class::AlwaysHit, Class::DefinitelyUnknown],
            false => [Class::DefinitelyUnknown, Class::AlwaysMiss],
        };
        for tuning in tunings_for_many_ways() {
            let options = Options { tuning, ..Options::default() };
            let last = [&optional, &looped].map(|it| classes(it, &cache, &options).pop().unwrap());
            assert_eq!(last, truth, "{ways} ways, {others} other blocks, {tuning:?}");
        }
    }
}

#[test]
fn a_memory_limit_changes_no_verdict_on_many_ways() {
    seeds(600).for_each(|seed| {
        let (program, cache) = tangled::case(seed, 8, 16, 1);
        let truth = classes(&program, &cache, &Options::default());
        for tuning in tunings_for_many_ways() {
            let options = Options { tuning, ..Options::default() }.memory_budget(200 << (seed % 9));
            let found = classes(&program, &cache, &options);
            assert_sound(&found, &truth, || format!("seed {seed}, {tuning:?}"));
        }
    });
}

#[test]
fn a_limit_leaves_a_sound_partial_result() {
    let partial = seeds(500).map(|seed| {
        let (program, cache) = random::case(seed, random::SMALL);
        let truth = brute_force::classes(&program, &cache);
        let limited = [
            (Limit::Time, Options::default().time_limit(Duration::ZERO)),
            (Limit::Memory, Options::default().memory_budget(seed as usize * 4)),
        ];
        limited.map(|(limit, options)| {
            let result = analyze(&program, &cache, &options).unwrap();
            let found: Vec<_> = result.verdicts().map(|verdict| verdict.class()).collect();
            assert_sound(&found, &truth, || format!("seed {seed}, {limit:?}"));
            assert_eq!(result.limit_reached(), (found != truth).then_some(limit), "seed {seed}");
            found != truth
        })
    });
    assert_eq!(partial.reduce(|| [false; 2], |a, b| [a[0] || b[0], a[1] || b[1]]), [true; 2]);
}
