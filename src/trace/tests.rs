use std::collections::BTreeSet;

use fastrand::Rng;
use rayon::prelude::*;

use super::*;
use crate::analysis::tests::random::{self, SMALL};
use crate::analysis::tests::seeds;
use crate::analysis::{Options, analyze};
use crate::hardware::cache::Cache;
use crate::program::{Access, Action, Function, FunctionId, NodeId, Routine, RoutineId};

const FAR: u64 = 0x10_0000;

fn run(result: &Classification<'_>, addresses: &[u64]) -> Replay {
    let text: String = addresses.iter().map(|address| format!("{address:x}\n")).collect();
    replay(result, &mut Trace::new("t".to_owned(), text.as_bytes()).unwrap(), None).unwrap()
}

fn kind(replay: &Replay) -> Option<&str> {
    replay.failure.as_ref().map(|failure| failure.kind)
}

/// A random path: its addresses, and the accesses on it.
fn walk(program: &Program, rng: &mut Rng) -> (Vec<u64>, Vec<AccessId>) {
    let (mut addresses, mut accesses, mut stack) = (Vec::new(), Vec::new(), Vec::new());
    let (mut id, mut node) = (program.entry, program[program.entry].entry);
    for _ in 0..60 {
        let edges: Vec<_> = program[id].edges.iter().filter(|edge| edge.from == node).collect();
        if program[id].exits.contains(&node) && (edges.is_empty() || rng.bool()) {
            let Some(back) = stack.pop() else { break };
            (id, node) = back;
            continue;
        }
        let Some(edge) = rng.choice(edges) else { break };
        node = edge.to;
        match edge.action {
            Action::Skip => {}
            Action::Access { access, address } => {
                addresses.push(address);
                accesses.push(access);
            }
            Action::Unknown => addresses.extend((0..rng.u64(..4)).map(|i| FAR + 16 * i)),
            Action::Call(callee) => {
                stack.push((id, node));
                (id, node) = (callee, program[callee].entry);
            }
        }
    }
    (addresses, accesses)
}

#[test]
fn every_path_passes_and_a_broken_verdict_on_it_is_caught() {
    seeds(1500).for_each(|seed| {
        let (program, cache) = random::case(seed, SMALL);
        let mut result = analyze(&program, &cache, &Options::default()).unwrap();
        let mut rng = Rng::with_seed(seed);
        let (addresses, accesses) = walk(&program, &mut rng);
        let Some(broken) = rng.choice(accesses) else { return };
        let replay = run(&result, &addresses);
        assert_eq!((kind(&replay), replay.fetches), (None, addresses.len() as u64), "seed {seed}");
        let class = &mut result.decisions[broken.index()].0;
        *class = match *class {
            Class::AlwaysHit => Class::AlwaysMiss,
            Class::AlwaysMiss => Class::AlwaysHit,
            _ => Class::Unreachable,
        };
        assert_eq!(kind(&run(&result, &addresses)), Some("contradiction"), "seed {seed}");
    });
}

type Stack = Vec<(FunctionId, NodeId)>;

/// The whole stacks after `address`, in a program without recursion.
fn after(program: &Program, stacks: &BTreeSet<Stack>, address: u64) -> BTreeSet<Stack> {
    let (mut seen, mut next) = (BTreeSet::new(), BTreeSet::new());
    let mut pending: Vec<_> = stacks.iter().cloned().collect();
    while let Some(stack) = pending.pop() {
        let Some((&(id, node), callers)) = stack.split_last() else { continue };
        if !seen.insert(stack.clone()) {
            continue;
        }
        if program[id].exits.contains(&node) {
            pending.push(callers.to_vec());
        }
        for edge in program[id].edges.iter().filter(|edge| edge.from == node) {
            let mut moved = [callers, &[(id, edge.to)]].concat();
            match edge.action {
                Action::Access { address: read, .. } => {
                    next.extend((read == address).then_some(moved));
                    continue;
                }
                Action::Call(callee) => moved.push((callee, program[callee].entry)),
                Action::Skip | Action::Unknown => {}
            }
            pending.push(moved);
        }
    }
    next
}

#[test]
fn the_follower_takes_the_steps_that_whole_stacks_allow_and_no_others() {
    seeds(1500).for_each(|seed| {
        let (program, _) = random::case(seed, random::Shape { recursion: false, ..SMALL });
        let automaton = Automaton::new(&program, |_| false);
        let mut follower = Follower::new(&automaton);
        let mut stacks = BTreeSet::from([vec![(program.entry, program[program.entry].entry)]]);
        let mut rng = Rng::with_seed(seed);
        for _ in 0..60 {
            let Some((&address, &symbol)) = rng.choice(&automaton.symbols) else { return };
            let next = after(&program, &stacks, address);
            assert_eq!(follower.read(symbol).unwrap(), !next.is_empty(), "seed {seed}");
            if !next.is_empty() {
                stacks = next;
            }
        }
    });
}

/// Straight-line machine code from each instruction's address and size.
fn machine_code(instructions: &[(u64, u8)]) -> Program {
    let mut program = Program::empty();
    let mut main = Function::new("main");
    let mut node = main.entry;
    for &(address, size) in instructions {
        let (access, next) = (AccessId::new(program.accesses.len()), main.add_node());
        let routine = RoutineId(0);
        program.accesses.push(Access {
            name: None,
            address,
            size,
            context: None,
            routine,
            place: None,
        });
        main.add_edge(node, next, Action::Access { access, address });
        node = next;
    }
    main.exits.push(node);
    program.functions.push(main);
    program.routines.push(Routine::named("main"));
    program
}

#[test]
fn an_instruction_that_straddles_lines_is_one_fetch_and_two_accesses() {
    let program = machine_code(&[(28, 2), (30, 4), (34, 2)]);
    let mut result = analyze(&program, &Cache::default(), &Options::default()).unwrap();
    let replay = run(&result, &[29, 31, 35]);
    assert_eq!((replay.fetches, replay.hits, replay.misses, replay.exercised), (3, 2, 2, 4));
    assert_eq!(kind(&run(&result, &[28, 30, 32])), Some("no-verdict"));
    result.decisions[2].0 = Class::AlwaysHit;
    let message = run(&result, &[28, 30, 34]).failure.unwrap().message;
    assert_eq!(message, "t:2: the fetch at 0x20 (`0x1e+2` in main) misses, but is always-hit");
}

#[test]
fn bit_0_counts_where_instructions_are_at_odd_addresses() {
    let program = machine_code(&[(16, 1), (17, 3), (20, 2)]);
    let result = analyze(&program, &Cache::default(), &Options::default()).unwrap();
    assert_eq!(run(&result, &[16, 17, 20]).fetches, 3);
    assert_eq!(kind(&run(&result, &[16, 17, 21])), Some("no-verdict"));
}

#[test]
fn annulled_slots_are_inserted_and_restarts_skipped() {
    let mut program = machine_code(&[(24, 4), (28, 4), (32, 4), (64, 4)]);
    let skips_slot = [24, 24, 28, 64];
    let result = analyze(&program, &Cache::default(), &Options::default()).unwrap();
    assert_eq!(kind(&run(&result, &skips_slot)), Some("no-step"));
    program.annulling_jumps = vec![28];
    let result = analyze(&program, &Cache::default(), &Options::default()).unwrap();
    for trace in [skips_slot, [24, 28, 32, 64]] {
        let replay = run(&result, &trace);
        assert_eq!((kind(&replay), replay.fetches, replay.misses), (None, 4, 3));
    }
}
