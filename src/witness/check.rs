//! Replays a path on a concrete LRU set. It shares no code with the engines.
//!
//! A run of a callee is replayed once, however often the path takes it. Its effect on a set is the
//! blocks that it touches last, youngest first, which go in front of what was cached before.
//!
//! Where the model leaves a choice, the replay takes the one that favours the claim: for a miss,
//! the cache starts empty and unknown code evicts everything; for a hit, unknown code does nothing
//! and an unknown cache starts with the block as its youngest.

use std::collections::HashMap;

use super::{Path, Step};
use crate::hardware::cache::{Cache, Initial};
use crate::program::{AccessId, Action, Edge, FunctionId, NodeId, Program};

/// Youngest first. `None` is a block outside the program.
type Blocks = Vec<Option<u64>>;

/// A list of steps that is being replayed.
struct Frame<'a> {
    /// The index of the run in the path's callees, or none for the path's own steps.
    run: Option<usize>,
    steps: &'a [Step],
    function: FunctionId,
    node: NodeId,
    blocks: Blocks,
}

/// Whether `path` is a path of `program` that ends with a hit of `access`, or with a miss.
pub(super) fn check(
    program: &Program,
    cache: &Cache,
    path: &Path,
    access: AccessId,
    hits: bool,
) -> Result<(), &'static str> {
    let edge_of = |step: &Step| -> Result<&Edge, _> {
        let function = program.functions.get(step.function.index()).ok_or("no such function")?;
        function.edges.get(step.edge as usize).ok_or("no such edge")
    };
    let (last, steps) = path.steps.split_last().ok_or("it is empty")?;
    let block_of = |address: u64| address / u64::from(cache.line());
    let block = match edge_of(last)?.action {
        Action::Access { access: own, address } if own == access && last.via.is_none() => {
            block_of(address)
        }
        _ => return Err("it does not end with the access"),
    };
    let (sets, ways) = (u64::from(cache.sets()), cache.ways() as usize);
    let touch = |blocks: &mut Blocks, newer: &[Option<u64>]| {
        blocks.retain(|old| old.is_none() || !newer.contains(old));
        blocks.splice(..0, newer.iter().copied());
        blocks.truncate(ways);
    };

    let start = |run, steps, function: FunctionId| Frame {
        run,
        steps,
        function,
        node: program[function].entry,
        blocks: Vec::new(),
    };
    let mut stack = vec![start(None, steps, program.entry)];
    stack[0].blocks.extend((hits && cache.initial() == Initial::Unknown).then_some(Some(block)));
    // A run that is still being replayed has no effect yet.
    let mut effects: HashMap<(usize, FunctionId), Option<Blocks>> = HashMap::new();
    loop {
        let frame = stack.last_mut().expect("the outermost frame ends the loop");
        let Some(step) = frame.steps.first().or(frame.run.is_none().then_some(last)) else {
            if !program[frame.function].exits.contains(&frame.node) {
                return Err("a run ends before an exit");
            }
            effects.extend(
                frame
                    .run
                    .map(|run| ((run, frame.function), Some(std::mem::take(&mut frame.blocks)))),
            );
            stack.pop();
            continue;
        };
        let edge = edge_of(step)?;
        if step.function != frame.function || edge.from != frame.node {
            return Err("a step does not start where the one before it ends");
        } else if frame.steps.is_empty() {
            return if frame.blocks.contains(&Some(block)) == hits {
                Ok(())
            } else {
                Err("it has the other outcome")
            };
        }
        let mut next = (frame.function, edge.to);
        match (edge.action, step.via) {
            (Action::Call(callee), Some(run)) => match effects.get(&(run, callee)) {
                Some(Some(effect)) => touch(&mut frame.blocks, effect),
                Some(None) => return Err("a run contains itself"),
                None => {
                    effects.insert((run, callee), None);
                    stack.push(start(
                        Some(run),
                        path.callees.get(run).ok_or("no such run")?,
                        callee,
                    ));
                    continue;
                }
            },
            (Action::Call(callee), None) if frame.run.is_none() => {
                next = (callee, program[callee].entry)
            }
            (Action::Call(_), None) => return Err("a call within a run does not return"),
            (_, Some(_)) => return Err("a step that is no call has a run"),
            (Action::Access { address, .. }, None) if block_of(address) % sets == block % sets => {
                touch(&mut frame.blocks, &[Some(block_of(address))])
            }
            (Action::Unknown, None) if !hits => frame.blocks = vec![None; ways],
            _ => {}
        }
        (frame.function, frame.node) = next;
        frame.steps = &frame.steps[1..];
    }
}
