//! The program model: functions as control-flow graphs whose edges each do at most one thing.
//!
//! Every path on which each return matches its call is taken to be possible.

mod build;
pub(crate) mod contexts;
mod cut;
mod ids;
pub(crate) mod loops;
mod origin;
pub(crate) mod proofs;
pub(crate) mod reach;

use std::fmt;

use rustc_hash::FxHashMap;

use self::contexts::{MAX_CONTEXTS, MAX_EDGES};
use self::loops::MAX_NESTING;
use crate::error::{Error, ErrorKind};
use crate::graph::Lists;
pub(crate) use crate::support::place::{FileId, Optimisation, Place, PlaceId};
pub(crate) use build::Build;
pub(crate) use ids::{AccessId, ContextId, FunctionId, NodeId, RoutineId};
pub(crate) use origin::{Coverage, InstructionSet, Origin, Warning};

/// A program, ready to be analysed for any cache. A [`Loader`](crate::Loader) makes one.
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) functions: Vec<Function>,
    /// Execution starts here, and ends when this function returns.
    pub(crate) entry: FunctionId,
    /// The accesses, in the order in which results list them.
    pub(crate) accesses: Vec<Access>,
    pub(crate) routines: Vec<Routine>,
    pub(crate) places: Vec<Place>,
    /// The paths of source files.
    pub(crate) files: Vec<String>,
    /// The names of the calls and iterations that accesses are told apart by.
    pub(crate) contexts: Vec<String>,
    pub(crate) assumptions: Vec<String>,
    pub(crate) origin: Origin,
    pub(crate) build: Build,
    /// For each function that contexts have made, what it is a copy of.
    pub(crate) originals: Vec<contexts::Original>,
    pub(crate) proofs: Option<std::sync::Arc<proofs::Proofs>>,
    /// The addresses of the jumps whose delay slot may be fetched without being executed, in order.
    pub(crate) annulling_jumps: Vec<u64>,
    /// The text of the instruction at each address, if the loader was asked to keep it.
    pub(crate) listing: FxHashMap<u64, Box<str>>,
}

/// Why a program cannot be taken apart further.
#[derive(Debug)]
pub(crate) enum TooLarge {
    /// The loops of this function nest too deeply.
    Nesting(String),
    /// Contexts would make too many edges.
    Edges,
    Contexts,
}

impl From<TooLarge> for Error {
    fn from(cause: TooLarge) -> Self {
        let fewer = "lower --call-depth or --peel";
        let (message, help) = match cause {
            TooLarge::Nesting(function) => (
                format!("the loops of `{function}` nest more than {MAX_NESTING} deep"),
                "`analyze` takes any depth without --peel and --persistence",
            ),
            TooLarge::Edges => (format!("the contexts make more than {MAX_EDGES} edges"), fewer),
            TooLarge::Contexts => (format!("there are more than {MAX_CONTEXTS} contexts"), fewer),
        };
        Error::new(ErrorKind::Limit, message).with_help(help)
    }
}

impl Program {
    /// What a loader starts from. It cannot be analysed until it has its entry function.
    pub(crate) fn empty() -> Self {
        Program {
            functions: Vec::new(),
            entry: FunctionId(0),
            accesses: Vec::new(),
            routines: Vec::new(),
            places: Vec::new(),
            files: Vec::new(),
            contexts: Vec::new(),
            assumptions: Vec::new(),
            origin: Origin::default(),
            build: Build::default(),
            originals: Vec::new(),
            proofs: None,
            annulling_jumps: Vec::new(),
            listing: FxHashMap::default(),
        }
    }

    /// What people call `function`: the routine that it starts in, if it starts with an access.
    pub(crate) fn routine_name(&self, function: FunctionId) -> &str {
        let own = &self[function];
        own.first_access().map_or(&own.name, |access| &self[self[access].routine].name)
    }

    /// The place of `access`, and then those of the calls that it was inlined at.
    pub(crate) fn frames(&self, access: &Access) -> impl Iterator<Item = Place> {
        let places = std::iter::successors(access.place, |&place| self[place].inlined_at);
        places.map(|place| self[place])
    }

    /// `file:line`, without the file's folder.
    pub(crate) fn short_place(&self, place: Place) -> String {
        let name = self[place.file].rsplit(['/', '\\']).next().unwrap_or_default();
        format!("{name}:{}", place.line)
    }

    /// Whether the accesses are fetches of machine code. One of size 0 is then the rest of an
    /// instruction that straddles lines.
    pub(crate) fn is_machine_code(&self) -> bool {
        self.accesses.iter().any(|access| access.size > 0)
    }

    /// How people find `access`: "0x40 (filter.c:12)".
    pub(crate) fn whereabouts(&self, access: AccessId) -> String {
        let access = &self[access];
        let place = access.place.map(|place| format!(" ({})", self.short_place(self[place])));
        format!("{}{}", access.plain_id(), place.unwrap_or_default())
    }

    /// What the model rests on beyond the input itself, one sentence each.
    pub fn assumptions(&self) -> impl Iterator<Item = &str> {
        self.assumptions.iter().map(String::as_str)
    }
}

/// A control-flow graph that can be called.
///
/// The entry may have incoming edges and an exit outgoing ones.
#[derive(Clone, Debug, Default)]
pub(crate) struct Function {
    /// Unique in the program.
    pub(crate) name: String,
    /// The nodes are `0..node_count`.
    pub(crate) node_count: u32,
    pub(crate) entry: NodeId,
    pub(crate) exits: Vec<NodeId>,
    pub(crate) edges: Vec<Edge>,
    /// The name of each node if the input gave names, else empty.
    pub(crate) node_names: Vec<String>,
}

impl Function {
    /// A function with its entry as the only node, and no exit.
    pub(crate) fn new(name: impl Into<String>) -> Self {
        Function { name: name.into(), node_count: 1, ..Function::default() }
    }

    pub(crate) fn add_node(&mut self) -> NodeId {
        self.node_count += 1;
        NodeId(self.node_count - 1)
    }

    /// The indices of the edges from each node.
    pub(crate) fn edges_from(&self) -> Lists<u32> {
        Lists::new(self.node_count as usize, self.edges.iter().map(|edge| edge.from.0).zip(0..))
    }

    /// What the first edge from the entry accesses, if it does.
    pub(crate) fn first_access(&self) -> Option<AccessId> {
        self.edges.iter().find(|edge| edge.from == self.entry)?.action.access()
    }

    pub(crate) fn add_edge(&mut self, from: NodeId, to: NodeId, action: Action) {
        self.edges.push(Edge { from, to, action });
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Edge {
    pub(crate) from: NodeId,
    pub(crate) to: NodeId,
    pub(crate) action: Action,
}

/// What happens along an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Skip,
    /// An access to the block that holds `address`. All edges of one `access` share a verdict.
    Access {
        access: AccessId,
        address: u64,
    },
    /// A run of the callee from its entry to one of its exits.
    Call(FunctionId),
    /// Any number of accesses, none included, to blocks outside the program.
    Unknown,
}

impl Action {
    pub(crate) fn access(self) -> Option<AccessId> {
        match self {
            Action::Access { access, .. } => Some(access),
            _ => None,
        }
    }
}

/// A thing that gets a verdict.
#[derive(Clone, Debug)]
pub(crate) struct Access {
    /// The id that the input gave. Without one, the address is the id.
    pub(crate) name: Option<Box<str>>,
    /// The address of the first of its edges.
    pub(crate) address: u64,
    /// The bytes of the instruction, where accesses are fetches of machine code; else 0.
    pub(crate) size: u8,
    pub(crate) routine: RoutineId,
    pub(crate) place: Option<PlaceId>,
    pub(crate) context: Option<ContextId>,
}

impl Access {
    /// The id under which results list this access, unique in the program.
    pub(crate) fn id(&self) -> impl fmt::Display {
        AccessName(self)
    }

    /// The id without its context.
    pub(crate) fn plain_id(&self) -> String {
        let id = self.id().to_string();
        if self.context.is_some() { without_context(&id).to_owned() } else { id }
    }
}

/// The name of a function or an access without the `/` and the number that a context adds.
pub(crate) fn without_context(name: &str) -> &str {
    let split = name.rsplit_once('/').filter(|(_, number)| number.parse::<u32>().is_ok());
    split.map_or(name, |(plain, _)| plain)
}

struct AccessName<'a>(&'a Access);

impl fmt::Display for AccessName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.name {
            Some(name) => f.write_str(name),
            None => write!(f, "{:#x}", self.0.address),
        }
    }
}

/// A function as the user knows it, under which accesses are reported.
///
/// A loader may model one routine as several [`Function`]s, and add functions that are no routine.
#[derive(Clone, Debug)]
pub(crate) struct Routine {
    /// The name for people: demangled, where the symbol is mangled.
    pub(crate) name: String,
    /// The name for the linker.
    pub(crate) symbol: String,
    /// Where it starts, if the input says. No path need get there.
    pub(crate) address: Option<u64>,
}

impl Routine {
    /// A routine that people and the linker know by one name.
    pub(crate) fn named(name: &str) -> Self {
        Routine { name: name.to_owned(), symbol: name.to_owned(), address: None }
    }

    pub(crate) fn is_called(&self, name: &str) -> bool {
        self.symbol == name || self.name == name
    }
}
