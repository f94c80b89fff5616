//! A program as one cache sees it: reachable code only, one arc for each run of accesses in a line.

mod calls;
mod contract;
mod detail;
mod graph;
mod levels;
mod project;

use std::ops::Range;

pub(crate) use calls::CallGraph;
pub(crate) use contract::{Contractor, View};
pub(crate) use detail::Detail;
pub(crate) use graph::{Arc, Graph, Label, Node, Proc, ProcId, SiteId};
pub(crate) use levels::{Level, Levels};
pub(crate) use project::{Projection, Repeats};

use super::run::Run;
use crate::hardware::cache::{Block, Cache};
use crate::program::reach::{Rank, Reach};
use crate::program::{AccessId, Action, Edge, FunctionId, NodeId, Program};
use crate::support::index::index_type;

index_type!(
    /// A block, numbered in address order among the program's blocks of one set.
    LocalBlock
);

/// A reachable access edge that does not just repeat the access before it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    pub(crate) access: AccessId,
    pub(crate) block: Block,
    /// The block's number in its set.
    pub(crate) local: LocalBlock,
    pub(crate) proc: ProcId,
    /// When the edge's source was discovered.
    pub(crate) rank: Rank,
    /// No path leads from here to a node of a higher level.
    pub(crate) ceiling: Level,
}

impl Site {
    /// A site that is not yet numbered in its set, and that any node may come after.
    fn new(access: AccessId, block: Block, proc: ProcId, rank: Rank) -> Self {
        Site { access, block, local: LocalBlock(0), proc, rank, ceiling: Level::MAX }
    }
}

pub(crate) struct Flow {
    pub(crate) cache: Cache,
    pub(crate) graph: Graph,
    pub(crate) calls: CallGraph,
    pub(crate) levels: Levels,
    /// The function behind each procedure.
    pub(crate) functions: Vec<FunctionId>,
    /// In the order of sets, then of blocks.
    pub(crate) sites: Vec<Site>,
    /// The sites of each set that has any.
    pub(crate) sets: Vec<Range<usize>>,
    /// For each access, whether it has a reachable edge that is no site.
    pub(crate) repeats: Vec<bool>,
}

impl Flow {
    pub(crate) fn new(program: &Program, run: &Run, cache: &Cache) -> Self {
        let reach = Reach::new(program);
        let others = (0..program.functions.len())
            .map(FunctionId::new)
            .filter(|&id| id != program.entry && reach.rank(id, program[id].entry).is_some());
        let functions: Vec<_> = std::iter::once(program.entry).chain(others).collect();
        let procs = numbering(program, &functions);

        let parts =
            run.map_chunks(&functions, |chunk| Part::new(program, cache, &reach, &procs, chunk));

        let mut graph = Graph::default();
        let mut sites = Vec::new();
        let mut repeats = vec![false; program.accesses.len()];
        for part in parts {
            part.repeats.iter().for_each(|access| repeats[access.index()] = true);
            graph.append(part.graph, |label| match label {
                Label::Touch(site) => Label::Touch(SiteId::new(sites.len() + site.index())),
                other => other,
            });
            sites.extend(part.sites);
        }
        let (levels, (can_return, calls, (mut sites, sets, positions))) = run.join(
            || Levels::new(&graph),
            || {
                let can_return = graph.can_return();
                let calls = CallGraph::new(&graph, &can_return);
                (can_return, calls, sort_sites(cache, &sites))
            },
        );
        for arc in &mut graph.arcs {
            if let Label::Touch(site) = &mut arc.label {
                *site = positions[*site];
            }
        }
        levels.set_ceilings(&graph, &calls, &can_return, &mut sites);
        Flow { cache: *cache, graph, calls, levels, functions, sites, sets, repeats }
    }

    /// Whether the set whose sites are `set` has more blocks than ways.
    pub(crate) fn overflows(&self, set: &Range<usize>) -> bool {
        self.sites[set.end - 1].local.0 >= self.cache.ways()
    }
}

/// Some functions, with their runs contracted.
#[derive(Default)]
struct Part {
    graph: Graph,
    sites: Vec<Site>,
    repeats: Vec<AccessId>,
}

impl Part {
    fn new(
        program: &Program,
        cache: &Cache,
        reach: &Reach,
        procs: &[ProcId],
        functions: &[FunctionId],
    ) -> Self {
        let (mut part, mut contractor) = (Part::default(), Contractor::default());
        for &id in functions {
            let (function, first) = (&program[id], part.graph.arcs.len());
            let rank = |Node(node)| {
                let own = if node == function.node_count { function.entry } else { NodeId(node) };
                (node <= function.node_count)
                    .then(|| reach.rank(id, own))
                    .flatten()
                    .unwrap_or(Rank::MAX)
            };
            let mut view = Runs { cache, edges: &function.edges, repeats: &mut part.repeats };
            contractor.append(
                &reachable_part(program, reach, id, procs, rank),
                ProcId::MAIN,
                &mut view,
                &mut part.graph,
            );
            for arc in &mut part.graph.arcs[first..] {
                if let Label::Touch(index) = &mut arc.label {
                    let edge = &function.edges[*index];
                    let (access, block) = touched(cache, edge);
                    let rank = reach.rank(id, edge.from).expect("arcs start at reachable nodes");
                    *index = SiteId::new(part.sites.len());
                    let proc = procs[id.index()];
                    part.sites.push(Site::new(access, block, proc, rank));
                }
            }
        }
        part
    }
}

/// The procedure of each function that is one of `functions`.
fn numbering(program: &Program, functions: &[FunctionId]) -> Vec<ProcId> {
    let mut procs = vec![ProcId::MAIN; program.functions.len()];
    functions.iter().zip((0..).map(ProcId)).for_each(|(id, proc)| procs[id.index()] = proc);
    procs
}

/// The reachable edges of a function, one arc each. An access is labelled with its edge's index.
///
/// `rank` is asked about the function's nodes, and three more: an entry, an exit and a dead end.
fn reachable_part(
    program: &Program,
    reach: &Reach,
    id: FunctionId,
    procs: &[ProcId],
    rank: impl Fn(Node) -> Rank,
) -> Graph {
    let function = &program[id];
    let [entry, exit, dead_end] = [0, 1, 2].map(|extra| Node(function.node_count + extra));
    let mut arcs = Vec::with_capacity(function.edges.len() + function.exits.len() + 1);
    arcs.push(Arc { from: entry, to: Node(function.entry.0), label: Label::Skip });
    arcs.extend(function.edges.iter().zip((0..).map(SiteId)).map(|(edge, index)| {
        let to = Node(edge.to.0);
        let (label, to) = match edge.action {
            Action::Skip => (Label::Skip, to),
            Action::Unknown => (Label::Unknown, to),
            Action::Access { .. } => (Label::Touch(index), to),
            Action::Call(callee) => {
                let to = if reach.returns(callee) { to } else { dead_end };
                (Label::Call(procs[callee.index()]), to)
            }
        };
        Arc { from: Node(edge.from.0), to, label }
    }));
    arcs.extend(function.exits.iter().map(|from| Arc {
        from: Node(from.0),
        to: exit,
        label: Label::Skip,
    }));
    Graph::ordered(dead_end.index() + 1, &arcs, entry, Some(exit), rank)
}

fn touched(cache: &Cache, edge: &Edge) -> (AccessId, Block) {
    match edge.action {
        Action::Access { access, address } => (access, cache.block_of(address)),
        _ => unreachable!("only accesses are labelled as touching a block"),
    }
}

/// A function with every access but the first of each run in a line made silent.
struct Runs<'a> {
    cache: &'a Cache,
    edges: &'a [Edge],
    repeats: &'a mut Vec<AccessId>,
}

impl View for Runs<'_> {
    fn label(&self, label: Label) -> Label {
        label
    }

    fn block(&self, edge: SiteId) -> Block {
        touched(self.cache, &self.edges[edge]).1
    }

    fn drop_repeat(&mut self, edge: SiteId) -> bool {
        self.repeats.push(touched(self.cache, &self.edges[edge]).0);
        true
    }
}

/// The sites in order with their blocks numbered, the range of each set, and where each site went.
fn sort_sites(cache: &Cache, sites: &[Site]) -> (Vec<Site>, Vec<Range<usize>>, Vec<SiteId>) {
    let keys = sites
        .iter()
        .zip((0..).map(SiteId))
        .map(|(site, id)| (cache.set_of(site.block), site.block, id));
    let mut order: Vec<(u32, Block, SiteId)> = keys.collect();
    order.sort_unstable();
    let mut sorted = Vec::with_capacity(sites.len());
    let mut position = vec![SiteId(0); sites.len()];
    let mut sets = Vec::new();
    for set in order.chunk_by(|a, b| a.0 == b.0) {
        sets.push(sorted.len()..sorted.len() + set.len());
        for (block, local) in set.chunk_by(|a, b| a.1 == b.1).zip((0..).map(LocalBlock)) {
            for &(_, _, id) in block {
                position[id] = SiteId::new(sorted.len());
                sorted.push(Site { local, ..sites[id] });
            }
        }
    }
    (sorted, sets, position)
}
