//! A set's graph, indexed for walking backwards.

use crate::analysis::flow::{
    Arc, CallGraph, Flow, Label, Level, Levels, LocalBlock, Node, ProcId, Projection, Site, SiteId,
};
use crate::analysis::tuning::Tuning;
use crate::cache::Initial;
use crate::program::digraph::Lists;
use crate::program::reach::Rank;

/// An index into a graph's arcs.
pub(super) type ArcId = u32;

pub(super) struct Space<'a> {
    pub(super) set: &'a Projection<'a>,
    pub(super) tuning: &'a Tuning,
    pub(super) ways: usize,
    pub(super) initial: Initial,
    /// Whether searches keep what they need to tell their paths.
    pub(super) records_paths: bool,
    calls: &'a CallGraph,
    levels: &'a Levels,
    /// Where the arcs into each node start.
    first_arcs: Vec<u32>,
    procs: Vec<ProcId>,
    /// The calls of each procedure.
    call_sites: Lists<ArcId>,
    /// The arc of each site that the graph has.
    site_arcs: Vec<Option<ArcId>>,
}

/// The block that a search is about.
#[derive(Clone, Copy)]
pub(super) struct Focus<'a> {
    pub(super) block: LocalBlock,
    /// All its sites.
    pub(super) sites: &'a [Site],
    /// Every node of this rank or lower has a path from the start that never touches the block.
    pub(super) cold_rank: Option<Rank>,
    /// The highest ceiling of its sites.
    ceiling: Level,
}

impl<'a> Focus<'a> {
    fn new(sites: &'a [Site], tuning: &Tuning) -> Self {
        let first = sites.iter().map(|site| site.rank).min().filter(|_| tuning.discovery_order);
        let ceiling = sites.iter().map(|site| site.ceiling).max().filter(|_| tuning.levels);
        let ceiling = ceiling.unwrap_or(Level::MAX);
        Focus { block: sites[0].local, sites, cold_rank: first, ceiling }
    }
}

impl<'a> Space<'a> {
    pub(super) fn new(flow: &'a Flow, set: &'a Projection<'a>, tuning: &'a Tuning) -> Self {
        let graph = &set.graph;
        let mut first_arcs = vec![0; graph.node_count() + 1];
        let mut site_arcs = vec![None; set.sites.len()];
        for (arc, id) in graph.arcs.iter().zip(0..) {
            first_arcs[arc.to as usize + 1] += 1;
            if let Label::Touch(site) = arc.label {
                site_arcs[site as usize] = Some(id);
            }
        }
        for node in 0..graph.node_count() {
            first_arcs[node + 1] += first_arcs[node];
        }
        let mut procs = Vec::with_capacity(graph.node_count());
        graph
            .procs
            .iter()
            .zip(0..)
            .for_each(|(proc, id)| procs.resize(proc.nodes.end as usize, id));
        let calls = graph.arcs.iter().zip(0..).filter_map(|(arc, id)| match arc.label {
            Label::Call(callee) => Some((callee, id)),
            _ => None,
        });
        Space {
            set,
            tuning,
            ways: flow.cache.ways() as usize,
            initial: flow.cache.initial(),
            records_paths: false,
            calls: &flow.calls,
            levels: &flow.levels,
            first_arcs,
            procs,
            call_sites: Lists::new(graph.procs.len(), calls),
            site_arcs,
        }
    }

    pub(super) fn recording(flow: &'a Flow, set: &'a Projection<'a>, tuning: &'a Tuning) -> Self {
        Space { records_paths: true, ..Space::new(flow, set, tuning) }
    }

    pub(super) fn node_count(&self) -> usize {
        self.procs.len()
    }

    pub(super) fn proc_count(&self) -> usize {
        self.set.graph.procs.len()
    }

    pub(super) fn arc(&self, id: ArcId) -> &'a Arc {
        &self.set.graph.arcs[id as usize]
    }

    pub(super) fn is_entry(&self, node: Node) -> bool {
        self.first_arcs[node as usize] == self.first_arcs[node as usize + 1]
    }

    pub(super) fn arcs_into(&self, node: Node) -> impl Iterator<Item = (ArcId, &'a Arc)> + use<'a> {
        let (first, end) = (self.first_arcs[node as usize], self.first_arcs[node as usize + 1]);
        (first..).zip(&self.set.graph.arcs[first as usize..end as usize])
    }

    pub(super) fn calls_of(&self, proc: ProcId) -> impl Iterator<Item = (ArcId, &'a Arc)> {
        self.call_sites[proc].iter().map(|&id| (id, self.arc(id)))
    }

    /// Each site that the graph has, with its block and the node before it.
    pub(super) fn questions(&self) -> impl Iterator<Item = (usize, Focus<'a>, Node)> {
        let blocks = self.set.sites.chunk_by(|a, b| a.block == b.block);
        let foci = blocks
            .flat_map(|sites| std::iter::repeat_n(Focus::new(sites, self.tuning), sites.len()));
        foci.enumerate()
            .filter_map(|(site, focus)| Some((site, focus, self.arc(self.site_arcs[site]?).from)))
    }

    /// The node after a site that the graph has.
    pub(super) fn after(&self, site: usize) -> Node {
        self.arc(self.site_arcs[site].expect("the graph has the site")).to
    }

    pub(super) fn proc_of(&self, node: Node) -> ProcId {
        self.procs[node as usize]
    }

    pub(super) fn entry(&self, proc: ProcId) -> Node {
        self.set.graph.proc(proc).entry()
    }

    /// The exit of a procedure that a search meets on its way back, and that therefore returns.
    pub(super) fn exit(&self, proc: ProcId) -> Node {
        self.set.graph.proc(proc).exit.expect("a call that never returns leads nowhere")
    }

    pub(super) fn block(&self, site: SiteId) -> LocalBlock {
        self.set.sites[site as usize].local
    }

    /// False only if no path touches the focus block and later gets to `node`.
    pub(super) fn may_follow(&self, node: Node, focus: Focus) -> bool {
        self.levels.of(self.set.graph.ranks[node as usize]) <= focus.ceiling
    }

    /// False only if no run of `proc` touches the focus block.
    pub(super) fn may_touch(&self, proc: ProcId, focus: Focus) -> bool {
        /// With more sites than this, asking costs more than it saves.
        const FEW: usize = 32;
        let origin = self.set.origins[proc as usize];
        !self.tuning.call_filter
            || focus.sites.len() > FEW
            || focus.sites.iter().any(|site| self.calls.may_reach(origin, site.proc))
    }
}
