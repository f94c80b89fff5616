use std::collections::HashMap;

use dashu_int::IBig;
use rayon::prelude::*;

use super::simplex::{Constraint, Failure, Simplex};
use super::{Limits, Model};
use crate::analysis::tests::{brute_force, random, seeds};
use crate::analysis::{Engine, Options, analyze};
use crate::cache::{Cache, Initial};
use crate::load::Fact;
use crate::load::{Claim, Facts, Position};
use crate::program::contexts::{MAX_EDGES, Sensitivity};
use crate::program::digraph::{Lists, reachable};
use crate::program::loops::Loops;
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
                let count = |own: usize| {
                    let stays = loops.contains(own, edge.from) && loops.contains(own, edge.to);
                    if stays {
                        counts[own] + u64::from(loops.all[own].heads.contains(&edge.to))
                    } else {
                        0
                    }
                };
                let counts: Vec<_> = (0..counts.len()).map(count).collect();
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

/// None if the bounds allow no run at all.
fn bound(
    plain: &Program,
    cache: &Cache,
    sensitivity: Sensitivity,
    options: &Options,
) -> Option<IBig> {
    let loops = plain
        .functions
        .iter()
        .flat_map(|function| (0..20).map(|own| format!("{}#{own}", function.name)));
    let facts =
        plain.accesses.iter().map(|access| access.id().to_string()).chain(loops).map(|name| Fact {
            at: Position::Symbol { name, offset: 0 },
            claim: Claim::Loop { max: Some(REPETITIONS), total: None },
            origin: String::new(),
        });
    let program = if sensitivity == Sensitivity::default() {
        plain.clone()
    } else {
        plain.with_contexts(sensitivity, MAX_EDGES).unwrap()
    };
    let result = analyze(&program, cache, options).unwrap();
    let (facts, outlines) =
        (Facts { all: facts.collect(), partial: Vec::new() }, Default::default());
    let limits = Limits::new(plain, &facts, &outlines).unwrap();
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

/// With two variables, the optimum lies where two of the lines meet.
#[test]
fn the_simplex_method_finds_the_best_corner() {
    seeds(3000).for_each(|seed| {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut lines: Vec<[i128; 3]> =
            (0..4).map(|_| [rng.i128(-9..10), rng.i128(-9..10), rng.i128(-5..40)]).collect();
        lines.push([1, 1, 1 << 40]);
        let constraints: Vec<_> = lines
            .iter()
            .map(|&[a, b, limit]| Constraint { terms: vec![(0, a), (1, b)], limit, defines: None })
            .collect();
        lines.extend([[-1, 0, 0], [0, -1, 0]]);
        let goal = [rng.i128(-3..1 << 30), rng.i128(-3..10)];
        let corners = lines.iter().flat_map(|p| {
            lines.iter().map(move |q| {
                (p[2] * q[1] - q[2] * p[1], p[0] * q[2] - q[0] * p[2], p[0] * q[1] - q[0] * p[1])
            })
        });
        let inside = corners.filter(|&(x, y, scale)| {
            scale > 0 && lines.iter().all(|line| line[0] * x + line[1] * y <= line[2] * scale)
        });
        let best = inside.map(|(x, y, scale)| (goal[0] * x + goal[1] * y).div_euclid(scale)).max();
        let found = Simplex::new(2, &constraints, &|_| true)
            .and_then(|mut simplex| simplex.maximise(&vec![(0, goal[0]), (1, goal[1])]));
        assert_eq!(found, best.map(IBig::from).ok_or(Failure::Infeasible), "seed {seed}");
    });
}
