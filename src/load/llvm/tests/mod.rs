//! Small modules, held to the paths that their programs have.

mod bitcode;
mod calls;
mod escapes;
mod syntax;

use std::collections::BTreeSet;

use crate::error::Result;
use crate::load::{External, Loader};
use crate::program::{Action, FunctionId, NodeId, Program};

/// Links `texts` as the files `0.ll`, `1.ll` and so on.
fn try_load(loader: &Loader, texts: &[&str]) -> Result<Program> {
    let input = |(n, text): (usize, &&str)| {
        crate::support::input::Input::new(format!("{n}.ll"), text.as_bytes().to_vec())
    };
    super::load(&texts.iter().enumerate().map(input).collect::<Result<Vec<_>>>()?, loader)
}

fn load(texts: &[&str]) -> Program {
    try_load(&Loader::new(), texts).unwrap()
}

fn load_ignoring(texts: &[&str]) -> Program {
    try_load(&Loader::new().external(External::Ignore), texts).unwrap()
}

fn error(texts: &[&str]) -> String {
    try_load(&Loader::new(), texts).unwrap_err().to_string()
}

fn names(program: &Program) -> Vec<&str> {
    program.functions.iter().map(|function| function.name.as_str()).collect()
}

/// The call stack of a run, with the current node on top.
type Stack = Vec<(FunctionId, NodeId)>;

/// Each event that can come first from `stacks`, with the stack after it.
fn events(program: &Program, mut stacks: Vec<Stack>) -> BTreeSet<(String, Stack)> {
    let (mut seen, mut events) = (BTreeSet::new(), BTreeSet::new());
    while let Some(mut stack) = stacks.pop() {
        if !seen.insert(stack.clone()) {
            continue;
        }
        let Some((id, node)) = stack.pop() else {
            events.insert(("end".to_owned(), stack));
            continue;
        };
        for edge in program[id].edges.iter().filter(|edge| edge.from == node) {
            let mut after = [&stack[..], &[(id, edge.to)]].concat();
            match edge.action {
                Action::Skip => stacks.push(after),
                Action::Call(callee) => {
                    after.push((callee, program[callee].entry));
                    stacks.push(after);
                }
                Action::Unknown => drop(events.insert(("?".to_owned(), after))),
                Action::Access { access, address } => {
                    assert_eq!(program[access].address, address);
                    events.insert(((address / 4).to_string(), after));
                }
            }
        }
        if program[id].exits.contains(&node) {
            stacks.push(stack);
        }
    }
    events
}

/// The events that may follow `path`: instructions by number, `?` for unknown code, and `end`.
#[track_caller]
fn after(program: &Program, path: &str) -> String {
    let mut next = events(program, vec![vec![(program.entry, program[program.entry].entry)]]);
    for step in path.split_whitespace() {
        let stacks: Vec<_> = next.into_iter().filter(|e| e.0 == step).map(|e| e.1).collect();
        assert!(!stacks.is_empty(), "the path `{path}` cannot take the step `{step}`");
        next = events(program, stacks);
    }
    let names: BTreeSet<_> =
        next.into_iter().map(|(name, _)| (name.parse().unwrap_or(u32::MAX), name)).collect();
    names.into_iter().map(|(_, name)| name).collect::<Vec<_>>().join(" ")
}
