//! Seeded random programs whose calls and jumps follow no structure.
//!
//! Each seed draws how often each kind of edge occurs, so some programs are all recursion, some all
//! choices between blocks, and some end in calls that never return. Few have a loop around
//! everything, which would let every access both hit and miss.

use fastrand::Rng;

use super::random::LINE;
use crate::hardware::cache::{Cache, Initial};
use crate::program::{
    Access, AccessId, Action, Function, FunctionId, NodeId, Program, Routine, RoutineId,
};

/// A program of up to so many `functions`, with up to so many `blocks` in each of `sets`.
pub(crate) fn case(seed: u64, functions: usize, blocks: u64, sets: u32) -> (Program, Cache) {
    let mut rng = Rng::with_seed(seed);
    let (count, blocks) = (rng.usize(1..=functions), rng.u64(blocks.div_ceil(2)..=blocks));
    let initial = if rng.u32(..6) == 0 { Initial::Unknown } else { Initial::Empty };
    let cache = Cache::new(sets, rng.u32(1..=blocks as u32), LINE).unwrap().with_initial(initial);
    let lines = blocks * u64::from(sets);
    // Each is a chance in 32.
    let [calls, recursion, choices, jumps, unknown, exits, far] =
        [[4, 8, 14], [0, 3, 16], [4, 14, 24], [0, 1, 4], [0, 0, 1], [0, 1, 6], [2, 10, 32]]
            .map(|chances| chances[rng.usize(..3)]);
    let (mut program, mut line) = (Program::empty(), 0);
    for index in 0..count {
        let name = format!("f{index}");
        program.routines.push(Routine::named(&name));
        let last = rng.u32(1..=7);
        let mut function = Function { node_count: last + 1, ..Function::new(name) };
        let mut ends = Vec::new();
        for from in 0..last {
            ends.push((from, from + 1));
            ends.extend((rng.u32(..32) < choices).then_some((from, from + 1)));
            ends.extend((rng.u32(..32) < jumps).then(|| (from + 1, rng.u32(..=last))));
            function.exits.extend((rng.u32(..32) < exits).then_some(NodeId(from)));
        }
        function.exits.extend((rng.u32(..32) >= exits).then_some(NodeId(last)));
        rng.shuffle(&mut ends);
        for (from, to) in ends {
            // A call that may recurse mostly has a way round it, or few functions would return.
            let recurses = rng.u32(..32) < recursion;
            let callees = if recurses { 0..count } else { index + 1..count.min(index + 4) };
            let action = if rng.u32(..32) < calls && !callees.is_empty() {
                if recurses && rng.u32(..4) != 0 {
                    line = rng.u64(..lines);
                    let other = access(&mut rng, &mut program, line);
                    function.add_edge(NodeId(from), NodeId(to), other);
                }
                Action::Call(FunctionId::new(rng.usize(callees)))
            } else if rng.u32(..32) < unknown {
                Action::Unknown
            } else {
                line = if rng.u32(..32) < far { rng.u64(..lines) } else { (line + 1) % lines };
                access(&mut rng, &mut program, line)
            };
            function.add_edge(NodeId(from), NodeId(to), action);
        }
        program.functions.push(function);
    }
    (program, cache)
}

fn access(rng: &mut Rng, program: &mut Program, line: u64) -> Action {
    let (count, address) = (program.accesses.len(), line * u64::from(LINE));
    if count > 0 && rng.u32(..40) == 0 {
        return Action::Access { access: AccessId::new(rng.usize(..count)), address };
    }
    let (name, routine) =
        (Some(format!("a{count}").into()), RoutineId::new(program.functions.len()));
    program.accesses.push(Access { name, address, size: 0, context: None, routine, place: None });
    Action::Access { access: AccessId::new(count), address }
}

/// The same program with a row of `factor` blocks in place of each, and as many times the ways.
///
/// The cache must have one set. The edges of a row share their access, whose class stays the same.
pub(crate) fn stretched(program: &Program, cache: &Cache, factor: u32) -> (Program, Cache) {
    let (mut program, line) = (program.clone(), u64::from(cache.line()));
    for function in &mut program.functions {
        for edge in std::mem::take(&mut function.edges) {
            let Action::Access { access, address } = edge.action else {
                function.edges.push(edge);
                continue;
            };
            let (mut from, first) = (edge.from, address / line * u64::from(factor));
            for index in 0..factor {
                let is_last = index + 1 == factor;
                let to = if is_last { edge.to } else { NodeId(function.node_count) };
                function.node_count += u32::from(!is_last);
                let address = (first + u64::from(index)) * line;
                function.add_edge(from, to, Action::Access { access, address });
                from = to;
            }
        }
    }
    let wider = Cache::new(1, cache.ways() * factor, cache.line()).unwrap();
    (program, wider.with_initial(cache.initial()))
}
