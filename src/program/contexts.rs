//! Copies code so that each call and each early iteration of a loop has accesses of its own.
//!
//! The paths of the result are those of the program, so every engine is as exact for each context
//! as it was for the whole.

use std::borrow::Cow;
use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

use super::loops::{LoopId, Loops};
use super::reach::Reach;
use super::{Access, AccessId, Action, ContextId, Function, FunctionId, NodeId, Program, TooLarge};
use crate::error::{Error, ErrorKind, Result};
use crate::graph::Lists;

/// The most edges that contexts may make.
pub(crate) const MAX_EDGES: usize = 4_000_000;
/// The most contexts, and the most copies of functions.
pub(crate) const MAX_CONTEXTS: usize = 250_000;
/// The most calls, and the most iterations, that can be told apart.
pub(crate) const MAX_DEPTH: u32 = 64;

/// Which executions of an access are told apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sensitivity {
    /// By this many of the innermost calls.
    pub(crate) call_depth: u32,
    /// This many first iterations of each natural loop, and the rest together.
    pub(crate) peel: u32,
}

impl Sensitivity {
    /// `plain` with these contexts, if there are any.
    pub(crate) fn apply(self, plain: Cow<'_, Program>) -> Result<Cow<'_, Program>> {
        match self.call_depth.max(self.peel) {
            0 => Ok(plain),
            1..=MAX_DEPTH => Ok(Cow::Owned(plain.with_contexts(self, MAX_EDGES)?)),
            _ => Err(Error::new(
                ErrorKind::Limit,
                format!("at most {MAX_DEPTH} calls or iterations can be told apart"),
            )
            .with_help("lower --call-depth or --peel")),
        }
    }
}

/// What a function of a program with contexts is a copy of.
#[derive(Clone, Debug)]
pub(crate) struct Original {
    function: FunctionId,
    /// For each node of the copy.
    nodes: Vec<NodeId>,
}

/// Numbers things in the order in which they are first seen.
struct Numbering<K> {
    keys: Vec<K>,
    numbers: FxHashMap<K, usize>,
}

impl<K: Clone + Eq + Hash> Numbering<K> {
    fn starting_with(first: K) -> Self {
        Numbering { keys: vec![first.clone()], numbers: FxHashMap::from_iter([(first, 0)]) }
    }

    fn number(&mut self, key: K) -> usize {
        *self.numbers.entry(key).or_insert_with_key(|key| {
            self.keys.push(key.clone());
            self.keys.len() - 1
        })
    }
}

/// The iteration of each natural loop around a node, outermost first, counted from 0.
type Iterations = Vec<(LoopId, u32)>;

struct Expansion<'a> {
    program: &'a Program,
    sensitivity: Sensitivity,
    reach: Reach,
    loops: Vec<Loops>,
    /// The names of calls, and of iterations.
    parts: Numbering<String>,
    /// Each copy of a function, with its calls, outermost first.
    copies: Numbering<(FunctionId, Vec<usize>)>,
    contexts: Numbering<Vec<usize>>,
    accesses: FxHashMap<(AccessId, usize), AccessId>,
    originals: Vec<Original>,
    edges_left: usize,
}

impl Program {
    /// The function that `copy` was before contexts were added.
    pub(crate) fn original(&self, copy: FunctionId) -> FunctionId {
        self.originals.get(copy.index()).map_or(copy, |original| original.function)
    }

    /// The same for a node of `copy`, unless it was added since.
    pub(crate) fn original_node(&self, copy: FunctionId, node: NodeId) -> Option<NodeId> {
        self.originals
            .get(copy.index())
            .map_or(Some(node), |it| it.nodes.get(node.index()).copied())
    }

    /// The program with an access for each context in which one of its accesses can be reached.
    ///
    /// Ids and function names end in `/` and a number. At most `edge_limit` edges are made.
    pub(crate) fn with_contexts(
        &self,
        sensitivity: Sensitivity,
        edge_limit: usize,
    ) -> Result<Program, TooLarge> {
        let reach = Reach::new(self);
        let mut expansion = Expansion {
            program: self,
            sensitivity,
            loops: if sensitivity.peel > 0 { Loops::of(self, &reach)? } else { Vec::new() },
            reach,
            parts: Numbering::starting_with(String::new()),
            copies: Numbering::starting_with((self.entry, Vec::new())),
            contexts: Numbering::starting_with(Vec::new()),
            accesses: FxHashMap::default(),
            originals: Vec::new(),
            edges_left: edge_limit,
        };
        let mut functions = Vec::new();
        while functions.len() < expansion.copies.keys.len() {
            functions.push(expansion.copy(functions.len())?);
        }
        Ok(expansion.finish(functions))
    }
}

impl Expansion<'_> {
    fn copy(&mut self, index: usize) -> Result<Function, TooLarge> {
        let (id, calls) = self.copies.keys[index].clone();
        let original = &self.program[id];
        let (edges_from, fetches) = (original.edges_from(), fetches_before(original));
        let exits: FxHashSet<_> = original.exits.iter().collect();
        let mut function = Function::new(format!("{}/{index}", original.name));
        // Each node of the copy is one of the original, with the number of its iterations.
        let mut rounds = Numbering::starting_with(self.step(id, &Vec::new(), original.entry));
        let mut nodes = Numbering::starting_with((original.entry, 0));
        let mut names = FxHashMap::default();
        let mut done = 0;
        while let Some(&(node, round)) = nodes.keys.get(done) {
            let from = NodeId::new(done);
            done += 1;
            function.exits.extend(exits.contains(&node).then_some(from));
            // Each loop around a node at least doubles its contexts.
            if rounds.keys[round].len() > MAX_CONTEXTS.ilog2() as usize {
                return Err(TooLarge::Contexts);
            }
            let within = rounds.keys[round].iter().map(|&iteration| {
                *names
                    .entry(iteration)
                    .or_insert_with(|| self.iteration(id, iteration, &edges_from))
            });
            let within: Vec<_> = within.collect();
            for &number in &edges_from[node.0] {
                let edge = &original.edges[number as usize];
                let action = match edge.action {
                    Action::Access { access, address } => {
                        let context = self.contexts.number([&calls[..], &within].concat());
                        let next = AccessId::new(self.accesses.len());
                        let access = *self.accesses.entry((access, context)).or_insert(next);
                        Action::Access { access, address }
                    }
                    Action::Call(callee) => {
                        let mut calls = calls.clone();
                        let depth = self.sensitivity.call_depth as usize;
                        // The dispatchers that loaders add are no calls of the user's.
                        if !original.name.starts_with('<') && depth > 0 {
                            calls.push(self.call(original, number, fetches[node.index()], &within));
                            calls.drain(..calls.len().saturating_sub(depth));
                        }
                        Action::Call(FunctionId::new(self.copies.number((callee, calls))))
                    }
                    other => other,
                };
                // A call that never returns must not lead to a copy of what follows it.
                let to = if self.reach.completes(id, edge) {
                    let round = rounds.number(self.step(id, &rounds.keys[round], edge.to));
                    NodeId::new(nodes.number((edge.to, round)))
                } else {
                    from
                };
                function.add_edge(from, to, action);
                self.edges_left = self.edges_left.checked_sub(1).ok_or(TooLarge::Edges)?;
                let contexts = self.contexts.keys.len().max(self.copies.keys.len());
                if contexts.max(rounds.keys.len()) > MAX_CONTEXTS {
                    return Err(TooLarge::Contexts);
                }
            }
        }
        function.node_count = nodes.keys.len() as u32;
        let nodes = nodes.keys.iter().map(|key| key.0).collect();
        self.originals.push(Original { function: id, nodes });
        Ok(function)
    }

    /// The number of the name of an iteration.
    fn iteration(
        &mut self,
        id: FunctionId,
        (own, count): (LoopId, u32),
        edges_from: &Lists<u32>,
    ) -> usize {
        let function = &self.program[id];
        let loops = &self.loops[id.index()];
        let name = match loops.first_access(own, &function.edges, edges_from) {
            Some(access) => self.program.whereabouts(access),
            None => {
                format!("{} of {}", loops.number(own, self.program, &self.reach, id), function.name)
            }
        };
        let later = if count == self.sensitivity.peel { " or later" } else { "" };
        self.parts.number(format!("loop {name}, iteration {}{later}", count + 1))
    }

    /// The number of the name of a call, which comes after `fetch` and `within` some iterations.
    fn call(
        &mut self,
        caller: &Function,
        edge: u32,
        fetch: Option<AccessId>,
        within: &[usize],
    ) -> usize {
        let program = self.program;
        let site = match fetch {
            Some(access) => {
                let routine = &program[program[access].routine].name;
                format!("{} in {routine}", program.whereabouts(access))
            }
            None => format!("edge {edge} of {}", caller.name),
        };
        let loops: String =
            within.iter().flat_map(|&part| [&*self.parts.keys[part], " > "]).collect();
        self.parts.number(format!("{loops}call at {site}"))
    }

    /// The iterations at `node`, after those `before` an edge to it.
    fn step(&self, function: FunctionId, before: &Iterations, node: NodeId) -> Iterations {
        let Some(loops) = self.loops.get(function.index()) else { return Vec::new() };
        let natural = loops.around(node).filter(|&own| loops.all[own].is_natural());
        let mut after: Iterations = natural
            .map(|own| {
                let earlier = before.iter().find(|earlier| earlier.0 == own);
                (
                    own,
                    earlier.map_or(0, |earlier| {
                        (earlier.1 + u32::from(loops.all[own].heads[0] == node))
                            .min(self.sensitivity.peel)
                    }),
                )
            })
            .collect();
        after.reverse();
        after
    }

    /// Lists the accesses in the program's order. One that no path reaches keeps one entry.
    fn finish(self, mut functions: Vec<Function>) -> Program {
        let program = self.program;
        let mut order: Vec<_> =
            self.accesses.into_iter().map(|(key, id)| (key, Some(id))).collect();
        let mut is_reached = vec![false; program.accesses.len()];
        order.iter().for_each(|((access, _), _)| is_reached[access.index()] = true);
        order.extend(
            (0..is_reached.len())
                .filter(|&access| !is_reached[access])
                .map(|access| ((AccessId::new(access), 0), None)),
        );
        order.sort_unstable();
        let mut positions = vec![AccessId(0); order.len()];
        let mut unreached = Function::new("<unreached>");
        for (&((access, _), id), position) in order.iter().zip((0..).map(AccessId)) {
            match id {
                Some(id) => positions[id.index()] = position,
                None => unreached.add_edge(
                    NodeId(0),
                    NodeId(0),
                    Action::Access { access: position, address: program[access].address },
                ),
            }
        }
        for edge in functions.iter_mut().flat_map(|function| &mut function.edges) {
            if let Action::Access { access, .. } = &mut edge.action {
                *access = positions[access.index()];
            }
        }
        functions.extend((!unreached.edges.is_empty()).then_some(unreached));
        let accesses = order.iter().map(|&((access, context), _)| Access {
            name: Some(format!("{}/{context}", program[access].id()).into()),
            context: Some(ContextId::new(context)),
            ..program[access].clone()
        });
        let contexts = self.contexts.keys.iter().map(|parts| {
            let names: Vec<_> = parts.iter().map(|&part| self.parts.keys[part].as_str()).collect();
            if names.is_empty() { "top level".to_owned() } else { names.join(" > ") }
        });
        Program {
            functions,
            entry: FunctionId(0),
            accesses: accesses.collect(),
            contexts: contexts.collect(),
            originals: self.originals,
            ..program.clone()
        }
    }
}

/// For each node that only one edge leads to, the access of that edge.
fn fetches_before(function: &Function) -> Vec<Option<AccessId>> {
    let mut fetches = vec![None; function.node_count as usize];
    let mut has_edge = vec![false; fetches.len()];
    for edge in &function.edges {
        let is_first = !std::mem::replace(&mut has_edge[edge.to.index()], true);
        fetches[edge.to.index()] = edge.action.access().filter(|_| is_first);
    }
    fetches
}
