use std::collections::HashMap;

use dashu_int::IBig;
use rayon::prelude::*;

use super::linear::tests::agreed;
use super::{Limits, Model, Problem};
use crate::analysis::tests::{brute_force, random, seeds};
use crate::analysis::{Engine, Options, analyze};
use crate::facts::{Claim, Fact, Facts, Position};
use crate::graph::{Lists, reachable};
use crate::hardware::cache::{Cache, Initial};
use crate::program::contexts::{MAX_EDGES, Sensitivity};
use crate::program::loops::{LoopId, Loops};
use crate::program::reach::Reach;
use crate::program::{Action, FunctionId, NodeId, Program};

const REPETITIONS: u64 = 2;

/// The most misses of any run from an empty cache on which no loop repeats too often.
struct WorstCase<'a> {
    program: &'a Program,
    cache: &'a Cache,
    loops: Vec<Loops>,
}

/// For each state of a cache of one set, the most misses so far.
type Misses = HashMap<Vec<u64>, u64>;

impl WorstCase<'_> {
    /// The states in which a call returns. `most` is raised wherever a run can end: at the end
    /// of the program, at a dead end, and in a loop without a way out.
    fn call(&self, id: FunctionId, before: Misses, most: &mut u64) -> Misses {
        let (function, loops) = (&self.program[id], &self.loops[id.index()]);
        let mut work: Vec<(NodeId, Vec<u64>, Misses)> =
            vec![(function.entry, vec![0; loops.all.len()], before)];
        let nodes = 0..function.node_count;
        let stuck = nodes.filter(|&node| function.edges.iter().all(|edge| edge.from.0 != node));
        let backwards = function.edges.iter().map(|edge| (edge.to.0, edge.from.0));
        let backwards = Lists::new(function.node_count as usize, backwards);
        let can_leave =
            reachable(&backwards, stuck.chain(function.exits.iter().map(|exit| exit.0)));
        let (mut seen, mut after) = (HashMap::new(), Misses::new());
        let raise = |all: &mut Misses, state: Vec<u64>, misses: u64| {
            let is_new = all.get(&state).is_none_or(|&known| known < misses);
            is_new.then(|| all.insert(state, misses)).is_some()
        };
        while let Some((node, counts, mut states)) = work.pop() {
            let known = seen.entry((node, counts.clone())).or_default();
            states.retain(|state, &mut misses| raise(known, state.clone(), misses));
            let is_stuck = function.edges.iter().all(|edge| edge.from != node);
            let is_last = id == self.program.entry && function.exits.contains(&node);
            if is_stuck && !function.exits.contains(&node) || is_last || !can_leave[node.index()] {
                *most = states.values().copied().fold(*most, u64::max);
            }
            if function.exits.contains(&node) {
                states
                    .iter()
                    .for_each(|(state, &misses)| _ = raise(&mut after, state.clone(), misses));
            }
            for edge in function.edges.iter().filter(|edge| edge.from == node && !states.is_empty())
            {
                let count = |own: LoopId| {
                    let stays = loops.contains(own, edge.from) && loops.contains(own, edge.to);
                    if stays {
                        counts[own] + u64::from(loops.all[own].heads.contains(&edge.to))
                    } else {
                        0
                    }
                };
                let counts: Vec<_> = loops.ids().map(count).collect();
                if counts.iter().any(|&count| count > REPETITIONS) {
                    continue;
                }
                let mut next = Misses::new();
                for (mut state, mut misses) in states.clone() {
                    match edge.action {
                        Action::Access { address, .. } => {
                            misses += u64::from(!brute_force::touch(
                                &mut state,
                                self.cache.block_of(address).0,
                                self.cache.ways() as usize,
                            ))
                        }
                        Action::Unknown => _ = raise(&mut next, Vec::new(), misses),
                        _ => {}
                    }
                    raise(&mut next, state, misses);
                }
                if let Action::Call(callee) = edge.action {
                    next = self.call(callee, next, most);
                }
                work.push((edge.to, counts, next));
            }
        }
        after
    }
}

fn fact(name: String, claim: Claim) -> Fact {
    Fact { at: Position::Symbol { name, offset: 0 }, claim, origin: String::new() }
}

/// A `claim` under each name that a loop of `plain` could have.
fn loop_facts(plain: &Program, mut claim: impl FnMut() -> Claim) -> Facts {
    let loops = plain
        .functions
        .iter()
        .flat_map(|function| (0..200).map(|own| format!("{}#{own}", function.name)));
    let names = plain.accesses.iter().map(|access| access.id().to_string()).chain(loops);
    Facts { all: names.map(|name| fact(name, claim())).collect(), partial: Vec::new() }
}

/// None if the bounds allow no run at all.
fn bound(
    plain: &Program,
    cache: &Cache,
    sensitivity: Sensitivity,
    options: &Options,
) -> Option<IBig> {
    let facts = loop_facts(plain, || Claim::Loop { max: Some(REPETITIONS), total: None });
    let program = if sensitivity == Sensitivity::default() {
        plain.clone()
    } else {
        plain.with_contexts(sensitivity, MAX_EDGES).unwrap()
    };
    let result = analyze(&program, cache, options).unwrap();
    let outlines = Default::default();
    let limits = Limits::new(plain, &program, &facts, &outlines).unwrap();
    let model = Model::new(&result, &limits, sensitivity.peel).unwrap();
    Some(model.solve(1, 10, &|_| true).ok()?.1.misses)
}

#[test]
fn the_bound_is_at_least_the_worst_case() {
    let tight = seeds(1500).map(|seed| {
        let shape = random::Shape {
            functions: 3,
            nodes: 6,
            sets: 1,
            ways: (1, 3),
            blocks: 5,
            recursion: false,
            ..random::SMALL
        };
        let (program, cache) = random::case(seed, shape);
        let cache = cache.with_initial(Initial::Empty);
        let loops = Loops::of(&program, &Reach::new(&program)).unwrap();
        let mut worst = 0;
        WorstCase { program: &program, cache: &cache, loops }.call(
            program.entry,
            Misses::from([(Vec::new(), 0)]),
            &mut worst,
        );
        let with = |call_depth, peel, options: Options| {
            let found = bound(&program, &cache, Sensitivity { call_depth, peel }, &options)
                .unwrap_or_else(|| panic!("seed {seed}: no bound"));
            assert!(found >= worst.into(), "seed {seed}, {call_depth}, {peel}: {found} < {worst}");
            found
        };
        let exact = || Options::default().persistence(true);
        let all = [
            with(0, 0, Options::default().engine(Engine::Classic)),
            with(0, 0, Options::default()),
            with(0, 0, exact()),
            with(2, 0, exact()),
        ];
        assert!(all.is_sorted_by(|a, b| a >= b), "seed {seed}: {all:?}");
        usize::from(with(2, 1, exact()) == worst.into())
    });
    assert!(tight.sum::<usize>() > 750);
}

#[test]
fn no_shortcut_of_the_solver_changes_the_optimum() {
    let solved = seeds(1000).map(|seed| {
        let shape =
            random::Shape { functions: 5, nodes: 14, blocks: 20, ways: (2, 16), ..random::SMALL };
        let ((plain, cache), mut rng) =
            (random::case(seed, shape), fastrand::Rng::with_seed(!seed));
        let mut facts = loop_facts(&plain, || Claim::Loop {
            max: (rng.u32(..30) > 0).then(|| rng.u64(..12)),
            total: (rng.u32(..6) == 0).then(|| rng.u64(..40)),
        });
        let recursion =
            |name: &String| fact(name.clone(), Claim::Recursion { max: Some(rng.u64(1..6)) });
        facts.all.extend(plain.functions.iter().map(|it| &it.name).map(recursion));
        let sensitivity = Sensitivity { call_depth: rng.u32(..2), peel: rng.u32(..4) / 3 };
        let program = plain.with_contexts(sensitivity, MAX_EDGES).unwrap();
        let result = analyze(&program, &cache, &Options::default().persistence(true)).unwrap();
        let outlines = Default::default();
        let limits = Limits::new(&plain, &program, &facts, &outlines).unwrap();
        let problem = Model::new(&result, &limits, sensitivity.peel).unwrap().problem;
        let cycles = problem.cycles(1, 10);
        let Problem { variables, constraints, minima, accesses, misses } = problem;
        let optima = agreed(seed, variables, &constraints, &minima, &[accesses, cycles, misses]);
        usize::from(optima[2].is_ok() && !minima.is_empty())
    });
    assert!(solved.sum::<usize>() > 500);
}
