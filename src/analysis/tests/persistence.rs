//! Contexts and persistence against brute force.

use rayon::prelude::*;

use super::{brute_force, classes, plain, random, seeds, tangled};
use crate::analysis::tuning::Tuning;
use crate::analysis::{Class, Options, Scope, analyze};
use crate::hardware::cache::Cache;
use crate::program::contexts::{MAX_EDGES, Sensitivity};
use crate::program::loops::Loops;
use crate::program::reach::Reach;
use crate::program::{AccessId, Action, Edge, Function, FunctionId, NodeId, Program};

/// The access edges of all runs of `program` with at most `length` of them, as lists of addresses.
fn traces(program: &Program, length: usize) -> std::collections::BTreeSet<Vec<u64>> {
    let mut all = std::collections::BTreeSet::new();
    brute_force::explore(program, vec![Vec::new()], |action, trace: &Vec<u64>| match action {
        Action::Access { .. } if trace.len() == length => Vec::new(),
        Action::Access { address, .. } => {
            let longer = [&trace[..], &[address]].concat();
            all.insert(longer.clone());
            vec![longer]
        }
        _ => vec![trace.clone()],
    });
    all
}

#[test]
fn contexts_keep_the_paths_and_split_the_verdicts() {
    let sharper = seeds(1000).map(|seed| {
        let (program, cache) = random::case(
            seed,
            random::Shape { functions: 3, nodes: 6, ways: (1, 3), ..random::SMALL },
        );
        let sensitivity = Sensitivity { call_depth: seed as u32 % 3, peel: seed as u32 / 3 % 3 };
        let Ok(split) = program.with_contexts(sensitivity, 2000) else { return 0 };
        assert_eq!(traces(&split, 3), traces(&program, 3), "seed {seed}");
        let found = classes(&split, &cache, &Options::default());
        assert_eq!(found, brute_force::classes(&split, &cache), "seed {seed}");
        let mut sharper = 0;
        for (access, whole) in
            program.accesses.iter().zip(classes(&program, &cache, &Options::default()))
        {
            let parts = split
                .accesses
                .iter()
                .zip(&found)
                .filter(|(part, _)| part.plain_id() == access.id().to_string());
            let parts: Vec<_> = parts.map(|(_, &class)| class).collect();
            let merged = parts
                .iter()
                .copied()
                .reduce(|a, b| if a == b { a } else { Class::DefinitelyUnknown });
            assert_eq!(merged, Some(whole), "seed {seed}");
            sharper += usize::from(parts.iter().any(|&part| part != whole));
        }
        sharper
    });
    assert!(sharper.sum::<usize>() > 300);
}

#[test]
fn a_peeled_loop_misses_first_and_then_hits() {
    let program = super::figures::program(&[(0, 1, Some(0)), (1, 2, Some(1)), (2, 0, None)]);
    let split = program.with_contexts(Sensitivity { call_depth: 0, peel: 1 }, MAX_EDGES).unwrap();
    let result = analyze(&split, &Cache::new(1, 2, 1).unwrap(), &Options::default()).unwrap();
    let first: Vec<_> = result
        .verdicts()
        .take(2)
        .map(|verdict| (verdict.context().unwrap(), verdict.class()))
        .collect();
    assert_eq!(
        first,
        [
            ("loop 0x0, iteration 1", Class::AlwaysMiss),
            ("loop 0x0, iteration 2 or later", Class::AlwaysHit)
        ]
    );
}

/// A program whose runs are the executions of `scope`.
fn only(program: &Program, loops: &[Loops], scope: Scope) -> Program {
    let mut part = program.clone();
    match scope {
        Scope::Run => {}
        Scope::Call(function) => part.entry = function,
        Scope::Loop(function, own) => {
            let loops = &loops[function.index()];
            let returns = Reach::new(program);
            let is_inside = |edge: &&Edge| {
                loops.contains(own, edge.from)
                    && loops.contains(own, edge.to)
                    && returns.completes(function, edge)
            };
            let edges = program[function].edges.iter().filter(is_inside).copied().collect();
            part.entry = FunctionId::new(part.functions.len());
            part.functions.push(Function {
                entry: loops.all[own].heads[0],
                edges,
                ..program[function].clone()
            });
        }
    }
    part
}

/// Whether a run from an empty cache misses `block` twice.
fn misses_twice(program: &Program, cache: &Cache, block: u64) -> bool {
    let (ways, mut found) = (cache.ways() as usize, false);
    let sets = u64::from(cache.sets());
    brute_force::explore(
        program,
        vec![(Vec::new(), false)],
        |action, (state, has_missed): &(Vec<u64>, bool)| {
            let (mut state, mut has_missed) = (state.clone(), *has_missed);
            match action {
                Action::Unknown => return vec![(state, has_missed), (Vec::new(), has_missed)],
                Action::Access { address, .. }
                    if cache.block_of(address).0 % sets == block % sets =>
                {
                    let own = cache.block_of(address).0;
                    if !brute_force::touch(&mut state, own, ways) && own == block {
                        found |= std::mem::replace(&mut has_missed, true);
                    }
                }
                _ => {}
            }
            vec![(state, has_missed)]
        },
    );
    found
}

/// Whether `access` can run only within `scope`: it cannot once the scope is cut off.
fn is_within(program: &Program, loops: &[Loops], access: AccessId, scope: Scope) -> bool {
    let mut rest = program.clone();
    let reach = Reach::new(program);
    let live = |id: FunctionId, edge: &Edge| reach.completes(id, edge);
    match scope {
        Scope::Run => return true,
        Scope::Call(function) => rest.functions[function.index()]
            .edges
            .iter_mut()
            .for_each(|edge| edge.action = Action::Skip),
        Scope::Loop(function, own) => {
            let is_inside = |edge: &&mut Edge| {
                live(function, edge)
                    && [edge.from, edge.to]
                        .iter()
                        .all(|&node| loops[function.index()].contains(own, node))
            };
            rest.functions[function.index()]
                .edges
                .iter_mut()
                .filter(is_inside)
                .for_each(|edge| edge.action = Action::Skip);
        }
    }
    // Cutting a call off must not make code reachable that was not.
    for (function, id) in rest.functions.iter_mut().zip((0..).map(FunctionId)) {
        let mut original = program[id].edges.iter();
        function.edges.retain(|edge| {
            original
                .next()
                .is_some_and(|original| live(id, original) || edge.action != Action::Skip)
        });
    }
    let mut runs = false;
    brute_force::explore(&rest, vec![()], |action, ()| {
        runs |= action.access() == Some(access);
        vec![()]
    });
    !runs
}

#[test]
fn shortcuts_change_no_scope() {
    let plain = Tuning { levels: false, known_evictions: false, call_filter: false, ..plain() };
    seeds(1500).for_each(|seed| {
        let recursion = seed % 4 == 0;
        let shape =
            random::Shape { functions: 10, ways: (1, 3), blocks: 30, recursion, ..random::SMALL };
        let (program, cache) = random::case(seed, shape);
        let scopes = |tuning| {
            let options = Options { tuning, ..Options::default() }.persistence(true);
            analyze(&program, &cache, &options).unwrap().persistence.unwrap().scopes
        };
        assert_eq!(scopes(Tuning::default()), scopes(plain), "seed {seed}");
    });
}

/// A walk gets past the call of `second` only once it has left the path from the access.
#[test]
fn an_eviction_before_a_mutual_recursion_is_no_reload_in_the_loop_after_it() {
    let mut program =
        super::figures::program(&[0, 1, 2, 3, 4].map(|it| (it, it + 1, Some(it.into()))));
    let touch = |block: usize| program.functions[0].edges[block].action;
    let [body, first, second] = [1, 2, 3].map(|id| Action::Call(FunctionId(id)));
    let main = [touch(1), touch(2), touch(3), second, first, body];
    let functions = [
        (0..)
            .zip(main)
            .map(|(at, action)| (at, at + 1, action))
            .chain([(6, 5, Action::Skip)])
            .collect(),
        vec![(0, 1, touch(0))],
        vec![(0, 1, second), (0, 1, touch(4))],
        vec![(0, 1, first)],
    ];
    program.functions.clear();
    for (index, edges) in functions.into_iter().enumerate() {
        let last = edges.iter().map(|edge| edge.1).max().unwrap();
        let mut function = Function { node_count: last + 1, ..Function::new(format!("f{index}")) };
        edges
            .into_iter()
            .for_each(|(from, to, it)| function.add_edge(NodeId(from), NodeId(to), it));
        function.exits.push(NodeId(last));
        program.functions.push(function);
    }
    // Levels would end the walk at the loop.
    let tuning = Tuning { levels: false, ..Tuning::default() };
    let options = Options { tuning, ..Options::default() }.persistence(true);
    for _ in 0..2 {
        let result = analyze(&program, &Cache::new(1, 3, 1).unwrap(), &options).unwrap();
        assert_eq!(result.verdicts().next().unwrap().scope.map(|it| it.0), Some(Scope::Run));
        program.functions[2].edges.reverse();
    }
}

/// The run, and each call and natural loop that some path gets to.
fn all_scopes(program: &Program, loops: &[Loops]) -> Vec<Scope> {
    let reach = Reach::new(program);
    let mut scopes = vec![Scope::Run];
    let functions = loops.iter().zip((0..).map(FunctionId));
    for (loops, id) in functions.filter(|&(_, id)| reach.rank(id, NodeId(0)).is_some()) {
        scopes.push(Scope::Call(id));
        let natural = loops.ids().filter(|&own| loops.all[own].is_natural());
        scopes.extend(natural.map(|own| Scope::Loop(id, own)));
    }
    scopes
}

/// Whether `inner` is another scope than `outer`, and can start only within that.
fn is_further_in(program: &Program, loops: &[Loops], inner: Scope, outer: Scope) -> bool {
    let (function, node) = match (inner, outer) {
        (Scope::Run, _) => return false,
        // A loop may start together with its function.
        (Scope::Call(own), Scope::Loop(other, _)) if own == other => return false,
        (Scope::Call(function), _) => (function, program[function].entry),
        (Scope::Loop(function, own), _) => (function, loops[function.index()].all[own].heads[0]),
    };
    let (mut marked, access) = (program.clone(), AccessId(u32::MAX));
    marked.functions[function.index()].add_edge(node, node, Action::Access { access, address: 0 });
    inner != outer && is_within(&marked, loops, access, outer)
}

#[test]
fn persistence_is_that_of_brute_force() {
    let kinds = seeds(1500).flat_map_iter(|seed| {
        let shape = random::Shape { ways: (1, 3), blocks: 6, ..random::SMALL };
        let (program, cache) =
            if seed % 4 == 0 { tangled::case(seed, 4, 4, 1) } else { random::case(seed, shape) };
        let result = analyze(&program, &cache, &Options::default().persistence(true)).unwrap();
        let loops = Loops::of(&program, &Reach::new(&program)).unwrap();
        let edges = || program.functions.iter().flat_map(|function| &function.edges);
        let mut kinds = Vec::new();
        for (verdict, access) in result.verdicts().zip((0..).map(AccessId)) {
            let found = verdict.scope.map(|(scope, _)| scope);
            if matches!(verdict.class(), Class::AlwaysHit | Class::Unreachable) {
                assert_eq!(found, None);
            } else if edges().filter(|edge| edge.action.access() == Some(access)).count() == 1 {
                let block = cache.block_of(verdict.address()).0;
                let mut holds = all_scopes(&program, &loops);
                holds.retain(|&scope| {
                    is_within(&program, &loops, access, scope)
                        && !misses_twice(&only(&program, &loops, scope), &cache, block)
                });
                let is_right = found.map_or(holds.is_empty(), |found| {
                    holds.contains(&found)
                        && !holds.iter().any(|&other| is_further_in(&program, &loops, found, other))
                });
                assert!(is_right, "seed {seed}: {found:?} {holds:?}");
                kinds.push(found.map(Scope::kind));
            }
        }
        kinds
    });
    let kinds: Vec<_> = kinds.collect();
    for kind in [Some("run"), Some("call"), Some("loop"), None] {
        assert!(kinds.iter().filter(|&&own| own == kind).count() > 20, "{kind:?}");
    }
}
