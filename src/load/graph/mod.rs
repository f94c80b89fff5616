//! Reads a graph file: the program model, written out as JSON.

mod syntax;

use std::collections::hash_map::Entry;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Loader;
use crate::error::{Error, ErrorKind, Result};
use crate::program::{
    Access, AccessId, Action, Build, ContextId, Coverage, FileId, Function, FunctionId, NodeId,
    Origin, Place, PlaceId, Program, Routine, RoutineId, Warning,
};
use crate::support::input::Input;
use crate::support::suggest::did_you_mean;

pub(super) fn load(input: &Input, options: &Loader) -> Result<Program> {
    let program = syntax::parse(input).and_then(|graph| build(&graph, options));
    program.map_err(|error| error.at(&input.name))
}

fn build(graph: &syntax::Graph<'_>, options: &Loader) -> Result<Program> {
    let mut builder = Builder::new(graph)?;
    let own_entry = graph.entry.as_deref().unwrap_or("main");
    let entry = options.entry.as_deref().unwrap_or(own_entry);
    builder.program.entry = builder.function_named(entry, "the entry")?;
    builder.add_places()?;
    builder.program.origin = origin(graph)?;
    // The file counts what its own entry reaches, and has no sizes from which to count again.
    builder.program.origin.coverage.take_if(|_| entry != own_entry);
    for (index, function) in graph.functions.iter().enumerate() {
        options.watch.check(index, graph.functions.len())?;
        builder.add_function(function)?;
    }
    Ok(builder.program)
}

fn origin(graph: &syntax::Graph<'_>) -> Result<Origin> {
    let coverage = graph.coverage.map(|it| Coverage { analysed: it.analysed, total: it.total });
    if let Some(Coverage { analysed, total }) = coverage.filter(|it| it.analysed > it.total) {
        return Err(malformed(format!("`coverage` has {analysed} bytes analysed of only {total}"))
            .with_help("correct it, or leave the key out"));
    }
    let warning =
        |it: &syntax::Warning| Warning { message: it.message.clone(), help: it.help.clone() };
    let warnings = graph.warnings.iter().map(warning).collect();
    Ok(Origin { coverage, warnings, ..Origin::default() })
}

fn how_built(graph: &syntax::Graph<'_>) -> Build {
    let routines = graph.routines.iter().zip((0..).map(RoutineId));
    Build {
        units: graph.units.clone(),
        has_delay_slots: graph.delay_slots,
        optimisations: graph
            .routines
            .iter()
            .map(|it| it.optimisation.unwrap_or_default())
            .collect(),
        shared: routines.filter_map(|(it, id)| Some((id, it.shared_with.clone()?))).collect(),
    }
}

struct Builder<'g> {
    graph: &'g syntax::Graph<'g>,
    program: Program,
    functions: FxHashMap<&'g str, FunctionId>,
    accesses: FxHashMap<&'g str, AccessId>,
    /// Every id in the file, gathered when the first id has to be generated.
    given_ids: Option<FxHashSet<&'g str>>,
    /// The routine that stands for the function being read, once an access needs it.
    own_routine: Option<RoutineId>,
    contexts: FxHashMap<&'g str, ContextId>,
}

impl<'g> Builder<'g> {
    fn new(graph: &'g syntax::Graph<'g>) -> Result<Self> {
        let mut functions = FxHashMap::default();
        for (index, function) in graph.functions.iter().enumerate() {
            let name = function.name.as_str();
            if let Some(first) = functions.insert(name, FunctionId::new(index)) {
                let first = first.index();
                return Err(malformed(format!(
                    "functions {first} and {index} are both named `{name}`"
                ))
                .with_help("give each function a name of its own"));
            }
        }
        let routines = graph.routines.iter().map(|routine| Routine {
            name: routine.name.clone(),
            symbol: routine.symbol.as_ref().unwrap_or(&routine.name).clone(),
            address: routine.address.map(|address| address.0),
        });
        let program = Program {
            routines: routines.collect(),
            assumptions: graph.assumptions.clone(),
            build: how_built(graph),
            ..Program::empty()
        };
        let accesses = FxHashMap::default();
        Ok(Builder {
            graph,
            program,
            functions,
            accesses,
            given_ids: None,
            own_routine: None,
            contexts: FxHashMap::default(),
        })
    }

    fn function_named(&self, name: &str, role: &str) -> Result<FunctionId> {
        self.functions.get(name).copied().ok_or_else(|| {
            let help = did_you_mean(name, self.functions.keys().copied())
                .unwrap_or_else(|| "name one of the graph's `functions`".to_owned());
            Error::new(ErrorKind::Name, format!("{role} `{name}` is not a function of the graph"))
                .with_help(help)
        })
    }

    fn add_places(&mut self) -> Result<()> {
        let mut files = FxHashMap::default();
        for (index, place) in self.graph.places.iter().enumerate() {
            let inlined_at = check_index(place.inlined_at, "places", self.graph.places.len())
                .map_err(|error| error.within(format_args!("place {index}")))?;
            let file = *files.entry(place.file.as_str()).or_insert_with(|| {
                self.program.files.push(place.file.as_str().to_owned());
                FileId::new(self.program.files.len() - 1)
            });
            let (line, column, inlined_at) = (place.line, place.column, inlined_at.map(PlaceId));
            self.program.places.push(Place { file, line, column, inlined_at });
        }
        Ok(())
    }

    fn add_function(&mut self, source: &'g syntax::Function<'g>) -> Result<()> {
        let name = source.name.as_str();
        let mut function = Function::new(name);
        let mut nodes = FxHashMap::with_capacity_and_hasher(source.edges.len() + 1, FxBuildHasher);
        let mut node_names = Vec::new();
        let mut node = |name: &'g syntax::Name<'g>| {
            *nodes.entry(name.as_str()).or_insert_with(|| {
                node_names.push(name.as_str().to_owned());
                NodeId::new(node_names.len() - 1)
            })
        };
        self.own_routine = None;
        function.entry = node(&source.entry);
        for (index, edge) in source.edges.iter().enumerate() {
            let action = self.action(edge, name, index).map_err(|error| {
                let (from, to) = (edge.from.as_str(), edge.to.as_str());
                error.within(format_args!("function `{name}`, edge {index} ({from} -> {to})"))
            })?;
            function.add_edge(node(&edge.from), node(&edge.to), action);
        }
        function.exits = source.exits.iter().map(node).collect();
        function.exits.sort_unstable();
        function.exits.dedup();
        function.node_count = node_names.len() as u32;
        function.node_names = node_names;
        self.program.functions.push(function);
        Ok(())
    }

    fn action(
        &mut self,
        edge: &'g syntax::Edge<'g>,
        function: &str,
        index: usize,
    ) -> Result<Action> {
        check_keys(edge)?;
        Ok(if let Some(syntax::Address(address)) = edge.address {
            Action::Access { access: self.access(edge, address, function, index)?, address }
        } else if let Some(callee) = &edge.call {
            Action::Call(self.function_named(callee.as_str(), "the callee")?)
        } else if edge.unknown == Some(true) {
            Action::Unknown
        } else {
            Action::Skip
        })
    }

    /// The access that `edge` belongs to. Its first edge gives it its address, routine, place and context.
    fn access(
        &mut self,
        edge: &'g syntax::Edge<'g>,
        address: u64,
        function: &str,
        index: usize,
    ) -> Result<AccessId> {
        let routine = check_index(edge.routine, "routines", self.graph.routines.len())?;
        let place = check_index(edge.place, "places", self.graph.places.len())?.map(PlaceId);
        let access = AccessId::new(self.program.accesses.len());
        let name = match &edge.id {
            Some(id) => match self.accesses.entry(id.as_str()) {
                Entry::Occupied(known) => return Ok(*known.get()),
                Entry::Vacant(new) => {
                    new.insert(access);
                    id.as_str().into()
                }
            },
            None => self.generate_id(function, index).into(),
        };
        let context = edge.context.as_ref().map(|name| {
            *self.contexts.entry(name.as_str()).or_insert_with(|| {
                self.program.contexts.push(name.as_str().to_owned());
                ContextId::new(self.program.contexts.len() - 1)
            })
        });
        let routine = routine.map_or_else(|| self.own_routine(function), RoutineId);
        self.program.accesses.push(Access {
            name: Some(name),
            address,
            size: 0,
            context,
            routine,
            place,
        });
        Ok(access)
    }

    fn own_routine(&mut self, function: &str) -> RoutineId {
        *self.own_routine.get_or_insert_with(|| {
            self.program.routines.push(Routine::named(function));
            RoutineId::new(self.program.routines.len() - 1)
        })
    }

    /// `function#index`, with primes added while the file gives that id to another edge.
    fn generate_id(&mut self, function: &str, index: usize) -> String {
        let graph = self.graph;
        let given = self.given_ids.get_or_insert_with(|| {
            let edges = graph.functions.iter().flat_map(|function| &function.edges);
            edges.filter_map(|edge| Some(edge.id.as_ref()?.as_str())).collect()
        });
        let mut id = format!("{function}#{index}");
        while given.contains(id.as_str()) {
            id.push('\'');
        }
        id
    }
}

/// An edge does at most one thing, and only an access has the keys that describe one.
fn check_keys(edge: &syntax::Edge<'_>) -> Result<()> {
    let present = |(key, is_present): (&'static str, bool)| is_present.then_some(key);
    let actions = [
        ("address", edge.address.is_some()),
        ("call", edge.call.is_some()),
        ("unknown", edge.unknown == Some(true)),
    ];
    let mut actions = actions.into_iter().filter_map(present);
    if let (Some(first), Some(second)) = (actions.next(), actions.next()) {
        return Err(malformed(format!("it has both `{first}` and `{second}`"))
            .with_help("an edge does at most one thing: split it in two, with a node between"));
    }
    let details = [
        ("id", edge.id.is_some()),
        ("routine", edge.routine.is_some()),
        ("place", edge.place.is_some()),
        ("context", edge.context.is_some()),
    ];
    match details.into_iter().find_map(present) {
        Some(key) if edge.address.is_none() => {
            Err(malformed(format!("it has `{key}` but no `address`"))
                .with_help(format!("give the address that it accesses, or remove `{key}`")))
        }
        _ => Ok(()),
    }
}

fn check_index(index: Option<u32>, table: &str, length: usize) -> Result<Option<u32>> {
    match index {
        Some(index) if index as usize >= length => {
            Err(malformed(format!("`{table}` has no item {index}: its length is {length}")))
        }
        _ => Ok(index),
    }
}

fn malformed(message: String) -> Error {
    Error::new(ErrorKind::Malformed, message)
}
