//! Seeded random programs.

use fastrand::Rng;

use crate::hardware::cache::{Cache, Initial};
use crate::program::{
    Access, AccessId, Action, Function, FunctionId, NodeId, Program, Routine, RoutineId,
};

pub(crate) const LINE: u32 = 16;

/// The sizes up to which programs and caches are drawn.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub(crate) functions: usize,
    pub(crate) nodes: u32,
    pub(crate) blocks: u64,
    pub(crate) sets: u32,
    pub(crate) ways: (u32, u32),
    pub(crate) recursion: bool,
    /// Whether extra edges may skip nodes. Without that, paths differ but few beat the others.
    pub(crate) shortcuts: bool,
}

/// Within reach of brute force.
pub(crate) const SMALL: Shape = Shape {
    functions: 4,
    nodes: 9,
    blocks: 7,
    sets: 2,
    ways: (1, 4),
    recursion: true,
    shortcuts: true,
};

/// Programs whose antichains are wide.
pub(crate) const BRANCHY: Shape = Shape {
    functions: 6,
    nodes: 6,
    blocks: 12,
    sets: 1,
    ways: (3, 7),
    recursion: false,
    shortcuts: false,
};

pub(crate) fn case(seed: u64, shape: Shape) -> (Program, Cache) {
    let mut rng = Rng::with_seed(seed);
    let initial = if rng.u32(..3) == 0 { Initial::Unknown } else { Initial::Empty };
    let sets = if rng.bool() { 1 } else { rng.u32(1..=shape.sets) };
    let cache = Cache::new(sets, rng.u32(shape.ways.0..=shape.ways.1), LINE).unwrap();
    // Brute force pays for every order of the blocks, and under recursion for every pair of them.
    let crowded = shape.blocks <= SMALL.blocks && sets == 1 && cache.ways() == 4;
    let shape = if crowded { Shape { blocks: 5, ..shape } } else { shape };
    (program(&mut rng, shape), cache.with_initial(initial))
}

/// Each function is a chain with further edges, so that most of it is reachable.
fn program(rng: &mut Rng, shape: Shape) -> Program {
    let count = rng.usize(1..=shape.functions);
    let blocks = rng.u64(shape.blocks.div_ceil(2)..=shape.blocks);
    let recursive = shape.recursion && rng.bool();
    let unknown_code = rng.u32(..4) == 0;
    let back_edges = rng.u32(..4);
    let mut program = Program::empty();
    for index in 0..count {
        let name = format!("f{index}");
        program.routines.push(Routine::named(&name));
        let nodes = rng.u32(1..=shape.nodes);
        let mut function = Function { node_count: nodes, ..Function::new(name) };
        let mut ends: Vec<_> =
            (1..nodes).filter(|_| rng.u32(..30) != 0).map(|to| (to - 1, to)).collect();
        for _ in 0..rng.u32(..=nodes) {
            let a = rng.u32(..nodes);
            let b = if shape.shortcuts && rng.bool() {
                rng.u32(a..nodes)
            } else {
                (a + 1).min(nodes - 1)
            };
            ends.push(if rng.u32(..if shape.shortcuts { 8 } else { 40 }) < back_edges {
                (b, a)
            } else {
                (a, b)
            });
        }
        for (from, to) in ends {
            let callees = if recursive { 0..count } else { index + 1..count };
            let action = match rng.u32(..20) {
                0..3 if shape.shortcuts => Action::Skip,
                3 if unknown_code => Action::Unknown,
                4..9 if !callees.is_empty() => Action::Call(FunctionId::new(rng.usize(callees))),
                _ => access(rng, &mut program, index, blocks),
            };
            function.add_edge(NodeId(from), NodeId(to), action);
        }
        function.exits = match rng.u32(..12) {
            0 => vec![],
            1..4 => vec![NodeId(nodes - 1), NodeId(rng.u32(..nodes))],
            _ => vec![NodeId(nodes - 1)],
        };
        program.functions.push(function);
    }
    program
}

fn access(rng: &mut Rng, program: &mut Program, routine: usize, blocks: u64) -> Action {
    let address = rng.u64(..blocks * u64::from(LINE));
    let count = program.accesses.len();
    if count > 0 && rng.u32(..20) == 0 {
        return Action::Access { access: AccessId::new(rng.usize(..count)), address };
    }
    let name = Some(format!("a{count}").into());
    program.accesses.push(Access {
        name,
        address,
        size: 0,
        context: None,
        routine: RoutineId::new(routine),
        place: None,
    });
    Action::Access { access: AccessId::new(count), address }
}
