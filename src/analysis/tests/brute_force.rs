//! The judge of every engine: a search over concrete cache states that shares no code with them.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::Class;
use crate::hardware::cache::{Cache, Initial};
use crate::program::{Action, FunctionId, NodeId, Program};

/// The blocks of one set, youngest first. `FOREIGN` is any block outside the program.
pub(crate) type State = Vec<u64>;

const FOREIGN: u64 = u64::MAX;

/// Accesses `block`, and says whether that hit.
pub(crate) fn touch(state: &mut State, block: u64, ways: usize) -> bool {
    let found = state.iter().position(|&cached| cached == block);
    if let Some(at) = found {
        state.remove(at);
    }
    state.insert(0, block);
    state.truncate(ways);
    found.is_some()
}

/// Every state that accesses to foreign blocks, cached or not, can make of `state`.
pub(crate) fn after_unknown_code(state: &State, ways: usize) -> Vec<State> {
    let mut states = vec![state.clone()];
    let mut done = 0;
    while let Some(state) = states.get(done).cloned() {
        done += 1;
        for at in (0..ways).filter(|&at| at == ways - 1 || state[at] == FOREIGN) {
            let mut next = state.clone();
            next.remove(at);
            next.insert(0, FOREIGN);
            if !states.contains(&next) {
                states.push(next);
            }
        }
    }
    states
}

/// Every state in which a set with the given blocks can start.
pub(crate) fn initial_states(cache: &Cache, blocks: &[u64]) -> Vec<State> {
    let blocks = if cache.initial() == Initial::Unknown { blocks } else { &[] };
    (0..cache.ways()).fold(vec![State::new()], |states, _| {
        let longer = states.iter().flat_map(|state| {
            let unused = blocks.iter().filter(|block| !state.contains(block));
            unused.chain(&[FOREIGN]).map(|&block| [&state[..], &[block]].concat())
        });
        longer.collect()
    })
}

/// The program's blocks in `set`.
pub(crate) fn blocks_in(program: &Program, cache: &Cache, set: u32) -> Vec<u64> {
    let edges = program.functions.iter().flat_map(|function| &function.edges);
    let mut blocks: Vec<u64> = edges
        .filter_map(|edge| match edge.action {
            Action::Access { address, .. } => Some(address / u64::from(cache.line())),
            _ => None,
        })
        .filter(|block| block % u64::from(cache.sets()) == u64::from(set))
        .collect();
    blocks.sort_unstable();
    blocks.dedup();
    blocks
}

/// Explores every path with matched returns. `step` gives the states after an edge that is no call.
pub(crate) fn explore<S: Clone + Eq + std::hash::Hash>(
    program: &Program,
    initial: Vec<S>,
    mut step: impl FnMut(Action, &S) -> Vec<S>,
) {
    let mut states = Numbered { all: Vec::new(), numbers: FxHashMap::default() };
    // A function with the state in which it was called; none for the outermost run.
    type Frame = (FunctionId, Option<u32>);
    let outermost: Frame = (program.entry, None);
    let first = program[program.entry].entry;
    let mut work: Vec<_> =
        initial.into_iter().map(|s| (outermost, first, states.number(s))).collect();
    let mut seen = FxHashSet::default();
    let mut steps: FxHashMap<(FunctionId, usize, u32), Vec<u32>> = FxHashMap::default();
    let mut results: FxHashMap<Frame, Vec<u32>> = FxHashMap::default();
    let mut callers: FxHashMap<Frame, Vec<(Frame, NodeId)>> = FxHashMap::default();
    while let Some((frame, node, state)) = work.pop() {
        let mut found = Vec::new();
        if program[frame.0].exits.contains(&node) {
            results.entry(frame).or_default().push(state);
            found.extend(
                callers.get(&frame).into_iter().flatten().map(|&(caller, to)| (caller, to, state)),
            );
        }
        let edges = program[frame.0].edges.iter().enumerate();
        for (index, edge) in edges.filter(|(_, edge)| edge.from == node) {
            let after = if let Action::Call(callee) = edge.action {
                let called = (callee, Some(state));
                callers.entry(called).or_default().push((frame, edge.to));
                found.push((called, program[callee].entry, state));
                results.entry(called).or_default()
            } else {
                steps.entry((frame.0, index, state)).or_insert_with(|| {
                    let after = step(edge.action, &states.all[state as usize]);
                    after.into_iter().map(|state| states.number(state)).collect()
                })
            };
            found.extend(after.iter().map(|&state| (frame, edge.to, state)));
        }
        work.extend(found.into_iter().filter(|&item| seen.insert(item)));
    }
}

struct Numbered<S> {
    all: Vec<S>,
    numbers: FxHashMap<S, u32>,
}

impl<S: Clone + Eq + std::hash::Hash> Numbered<S> {
    fn number(&mut self, state: S) -> u32 {
        *self.numbers.entry(state).or_insert_with_key(|state| {
            self.all.push(state.clone());
            self.all.len() as u32 - 1
        })
    }
}

/// The true class of each access.
pub(crate) fn classes(program: &Program, cache: &Cache) -> Vec<Class> {
    let ways = cache.ways() as usize;
    let mut outcomes = vec![[false; 2]; program.accesses.len()];
    for set in 0..cache.sets() {
        let blocks = blocks_in(program, cache, set);
        explore(program, initial_states(cache, &blocks), |action, state| {
            let mut state = state.clone();
            match action {
                Action::Unknown => return after_unknown_code(&state, ways),
                Action::Access { access, address } => {
                    let block = address / u64::from(cache.line());
                    if blocks.contains(&block) {
                        outcomes[access.index()][usize::from(touch(&mut state, block, ways))] =
                            true;
                    }
                }
                _ => {}
            }
            vec![state]
        });
    }
    outcomes.into_iter().map(class).collect()
}

/// The true class of each access, from every younger set of each block in turn.
///
/// This gets further than [`classes`], for a cache of one set and up to 63 blocks.
pub(crate) fn classes_by_focus(program: &Program, cache: &Cache) -> Vec<Class> {
    const EVICTED: u64 = u64::MAX;
    let mut outcomes = vec![[false; 2]; program.accesses.len()];
    for focus in blocks_in(program, cache, 0) {
        // Between these two, no other start adds an outcome.
        let initial =
            if cache.initial() == Initial::Empty { vec![EVICTED] } else { vec![EVICTED, 0] };
        explore(program, initial, |action, &younger| match action {
            Action::Access { access, address } if address / u64::from(cache.line()) == focus => {
                outcomes[access.index()][usize::from(younger != EVICTED)] = true;
                vec![0]
            }
            Action::Access { address, .. } => {
                let younger = younger | 1 << (address / u64::from(cache.line()));
                vec![if younger.count_ones() < cache.ways() { younger } else { EVICTED }]
            }
            Action::Unknown => vec![younger, EVICTED],
            _ => vec![younger],
        });
    }
    outcomes.into_iter().map(class).collect()
}

fn class(can_miss_and_hit: [bool; 2]) -> Class {
    match can_miss_and_hit {
        [false, false] => Class::Unreachable,
        [false, true] => Class::AlwaysHit,
        [true, false] => Class::AlwaysMiss,
        [true, true] => Class::DefinitelyUnknown,
    }
}
