use rayon::prelude::*;

use super::check::check;
use super::{Explanation, Path, Step, explain};
use crate::analysis::tests::{brute_force, classes, code, random, seeds, tangled};
use crate::analysis::{Class, Options};
use crate::hardware::cache::{Cache, Initial};
use crate::program::{AccessId, Action, FunctionId, Program};

fn explain_all(program: &Program, cache: &Cache) -> Vec<Explanation> {
    let accesses: Vec<_> = (0..program.accesses.len()).map(AccessId::new).collect();
    let mut all = Vec::new();
    explain(program, cache, &Options::default(), &accesses, |explanation| all.push(explanation))
        .unwrap();
    all.sort_by_key(|explanation| explanation.access);
    all
}

#[test]
fn every_possible_outcome_has_a_path_and_a_story() {
    seeds(4000).for_each(|seed| {
        let (program, cache) =
            random::case(seed, if seed % 4 == 0 { random::BRANCHY } else { random::SMALL });
        let truth = if seed % 4 == 0 {
            brute_force::classes_by_focus(&program, &cache)
        } else {
            brute_force::classes(&program, &cache)
        };
        let all = explain_all(&program, &cache);
        assert_eq!(all.iter().map(Explanation::class).collect::<Vec<_>>(), truth, "seed {seed}");
        let ways = cache.ways() as usize;
        for explanation in all {
            if let Some(hit) = explanation.hit.map(|witness| witness.story) {
                assert!(
                    hit.since.len() < ways
                        && (hit.load.is_some() || cache.initial() == Initial::Unknown),
                    "seed {seed}"
                );
            }
            if let Some(miss) = explanation.miss.map(|witness| witness.story) {
                let is_unknown = miss.since.last().is_some_and(|event| event.access.is_none());
                assert!(
                    miss.load.is_none() || miss.since.len() == ways || is_unknown,
                    "seed {seed}"
                );
            }
        }
    });
}

#[test]
fn paths_on_many_ways_agree_with_their_verdicts() {
    seeds(1200).for_each(|seed| {
        let (program, cache) = if seed % 8 < 2 {
            code::case(seed, 14 + seed % 50)
        } else {
            tangled::case(seed, 8, 16, 1)
        };
        let mut options = Options::default();
        // Without a first search that counts, all paths come from cuts and from unfolded calls.
        options.tuning.first_width = (seed % 2) as usize;
        let accesses: Vec<_> = (0..program.accesses.len()).map(AccessId::new).collect();
        let truth = classes(&program, &cache, &Options::default());
        let mut found = vec![Class::Unclassified; accesses.len()];
        explain(&program, &cache, &options, &accesses, |it| found[it.access.index()] = it.class())
            .unwrap();
        assert_eq!(found, truth, "seed {seed}");
    });
}

/// The outcome of a path, by spelling it out in full. None if it is no path to an access.
fn spelt_out(
    program: &Program,
    cache: &Cache,
    path: &Path,
    hits: bool,
) -> Option<(AccessId, bool)> {
    fn walk(
        program: &Program,
        path: &Path,
        steps: &[Step],
        mut function: FunctionId,
        depth: usize,
        out: &mut Vec<Action>,
    ) -> Option<()> {
        let mut node = program[function].entry;
        for step in steps {
            let edge = program[function]
                .edges
                .get(step.edge as usize)
                .filter(|edge| step.function == function && edge.from == node)?;
            node = edge.to;
            match (edge.action, step.via) {
                (Action::Call(callee), Some(run)) if depth <= path.callees.len() => {
                    walk(program, path, path.callees.get(run)?, callee, depth + 1, out)?
                }
                (Action::Call(callee), None) if depth == 0 => {
                    (function, node) = (callee, program[callee].entry)
                }
                (Action::Call(_), _) | (_, Some(_)) => return None,
                _ => {}
            }
            out.push(edge.action);
        }
        (depth == 0 || program[function].exits.contains(&node)).then_some(())
    }
    let mut actions = Vec::new();
    walk(program, path, &path.steps, program.entry, 0, &mut actions)?;
    let Action::Access { access, address } = actions.pop()? else { return None };
    let (focus, ways) = (cache.block_of(address), cache.ways() as usize);
    let mut state =
        Vec::from_iter((hits && cache.initial() == Initial::Unknown).then_some(focus.0));
    for action in actions {
        match action {
            Action::Access { address, .. }
                if cache.set_of(cache.block_of(address)) == cache.set_of(focus) =>
            {
                _ = brute_force::touch(&mut state, cache.block_of(address).0, ways)
            }
            Action::Unknown if !hits => state.clear(),
            _ => {}
        }
    }
    Some((access, state.contains(&focus.0)))
}

#[test]
fn the_checker_rejects_damaged_paths() {
    let rejected = seeds(600).map(|seed| {
        let (program, cache) = random::case(seed, random::SMALL);
        let (mut rng, mut rejected) = (fastrand::Rng::with_seed(seed), 0);
        for explanation in explain_all(&program, &cache) {
            let witnesses = [(explanation.hit, true), (explanation.miss, false)];
            for (mut path, mut hits) in
                witnesses.into_iter().filter_map(|(witness, hits)| Some((witness?.path, hits)))
            {
                let runs = path.callees.len();
                let steps = path
                    .callees
                    .get_mut(rng.usize(..=2 * runs))
                    .filter(|steps| !steps.is_empty())
                    .unwrap_or(&mut path.steps);
                let at = rng.usize(..steps.len());
                match rng.u8(..6) {
                    0 => _ = steps.remove(at),
                    1 => steps.insert(at, steps[at]),
                    2 => steps[at].edge = rng.u32(..12),
                    3 => steps[at].function = FunctionId(rng.u32(..5)),
                    4 => steps[at].via = rng.bool().then(|| rng.usize(..=runs)),
                    _ => hits = !hits,
                }
                let is_right =
                    spelt_out(&program, &cache, &path, hits) == Some((explanation.access, hits));
                assert_eq!(
                    check(&program, &cache, &path, explanation.access, hits).is_ok(),
                    is_right,
                    "seed {seed}"
                );
                rejected += usize::from(!is_right);
            }
        }
        rejected
    });
    assert!(rejected.sum::<usize>() > 2000);
}

/// Explains every access of each program in the folder that `ASCERTAIN_PROGRAMS` names, or else of
/// the examples.
#[test]
fn real_programs_have_paths_that_agree_with_their_verdicts() {
    let folder = std::env::var_os("ASCERTAIN_PROGRAMS")
        .unwrap_or(concat!(env!("CARGO_MANIFEST_DIR"), "/examples").into());
    let cache = Cache::new(4, 2, 32).unwrap();
    crate::load::Suite::list(folder.as_ref()).unwrap().members.par_iter().for_each(|member| {
        let program = crate::Loader::new().load(&member.paths).unwrap();
        let result = crate::analyze(&program, &cache, &Options::default()).unwrap();
        let accesses: Vec<_> = (0..result.decisions.len()).map(AccessId::new).collect();
        let mut explained = 0;
        let agrees = |own: Explanation| {
            assert_eq!(own.class(), result.decisions[own.access.index()].0, "{}", member.name);
            explained += 1;
        };
        explain(&result.program, &cache, &Options::default(), &accesses, agrees).unwrap();
        assert_eq!(explained, accesses.len());
    });
}
