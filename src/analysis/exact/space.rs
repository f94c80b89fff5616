//! A set's graph, indexed for walking backwards.

use std::ops::Range;
use std::sync::OnceLock;

use crate::analysis::flow::{
    Arc, CallGraph, Flow, Label, Level, Levels, LocalBlock, Node, ProcId, Projection, Site, SiteId,
};
use crate::analysis::tuning::Tuning;
use crate::graph::Lists;
use crate::hardware::cache::Initial;
use crate::program::reach::Rank;
use crate::support::index::index_type;

index_type!(
    /// An index into a graph's arcs.
    ArcId
);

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
    call_sites: Lists<ArcId, ProcId>,
    /// The arc of each site that the graph has.
    site_arcs: Vec<Option<ArcId>>,
    order: OnceLock<Order>,
}

/// Where things lie in the order in which a search goes over the graph.
struct Order {
    /// For each procedure, how many nodes those have that come before it. Callees come first.
    nodes_before: Vec<u32>,
    /// For each block, the lowest node that is straight after an access to it.
    first_nodes: Vec<Node>,
}

/// The block that a search is about.
#[derive(Clone, Copy)]
pub(super) struct Focus<'a> {
    pub(super) block: LocalBlock,
    /// All its sites.
    pub(super) sites: &'a [Site],
    /// Every node of this rank or lower has a path from the start that never touches the block.
    cold_rank: Option<Rank>,
    /// The highest ceiling of its sites.
    pub(super) ceiling: Level,
}

/// What is asked about: an access to the focus block, on an arc from `node` to `after`.
#[derive(Clone, Copy)]
pub(super) struct Question<'a> {
    pub(super) site: SiteId,
    pub(super) focus: Focus<'a>,
    pub(super) node: Node,
    pub(super) after: Node,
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
        for (arc, id) in graph.arcs.iter().zip((0..).map(ArcId)) {
            first_arcs[arc.to.index() + 1] += 1;
            if let Label::Touch(site) = arc.label {
                site_arcs[site] = Some(id);
            }
        }
        for node in 0..graph.node_count() {
            first_arcs[node + 1] += first_arcs[node];
        }
        let mut procs = Vec::with_capacity(graph.node_count());
        graph
            .procs
            .iter()
            .zip(graph.proc_ids())
            .for_each(|(proc, id)| procs.resize(proc.nodes.end.index(), id));
        let calls =
            graph.arcs.iter().zip((0..).map(ArcId)).filter_map(|(arc, id)| match arc.label {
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
            order: OnceLock::new(),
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
        &self.set.graph.arcs[id]
    }

    pub(super) fn is_entry(&self, node: Node) -> bool {
        self.first_arcs[node] == self.first_arcs[node + 1]
    }

    pub(super) fn arcs_into(
        &self,
        node: Node,
    ) -> impl ExactSizeIterator<Item = (ArcId, &'a Arc)> + use<'a> {
        let (first, end) = (self.first_arcs[node], self.first_arcs[node + 1]);
        (first..end).map(ArcId).zip(&self.set.graph.arcs[first as usize..end as usize])
    }

    /// One of [`Space::arcs_into`], by its position.
    pub(super) fn arc_into(&self, node: Node, index: u32) -> Option<&'a Arc> {
        let id = self.first_arcs[node] + index;
        (id < self.first_arcs[node + 1]).then(|| self.arc(ArcId(id)))
    }

    /// One of [`Space::calls_of`], by its position.
    pub(super) fn call_of(&self, proc: ProcId, index: u32) -> Option<&'a Arc> {
        self.call_sites[proc].get(index as usize).map(|&id| self.arc(id))
    }

    pub(super) fn calls_of(&self, proc: ProcId) -> impl ExactSizeIterator<Item = (ArcId, &'a Arc)> {
        self.call_sites[proc].iter().map(|&id| (id, self.arc(id)))
    }

    /// One for each site that the graph has.
    pub(super) fn questions(&self) -> impl Iterator<Item = Question<'a>> {
        self.questions_of(0..self.set.sites.len())
    }

    /// The same for the `sites` of some blocks.
    pub(super) fn questions_of(&self, sites: Range<usize>) -> impl Iterator<Item = Question<'a>> {
        let blocks = self.set.sites[sites.clone()].chunk_by(|a, b| a.block == b.block);
        let foci = blocks
            .flat_map(|sites| std::iter::repeat_n(Focus::new(sites, self.tuning), sites.len()));
        sites.map(SiteId::new).zip(foci).filter_map(|(site, focus)| {
            let arc = self.arc(self.site_arcs[site]?);
            Some(Question { site, focus, node: arc.from, after: arc.to })
        })
    }

    /// The arcs of the access of `question`, and of the few next to it that have the same block.
    pub(super) fn arcs_near(&self, question: Question) -> impl Iterator<Item = &'a Arc> {
        const FEW: usize = 3;
        let (site, sites) = (question.site.index(), self.set.sites);
        let near = site.saturating_sub(FEW)..sites.len().min(site + FEW + 1);
        near.filter(move |&it| sites[it].block == sites[site].block)
            .filter_map(|it| Some(self.arc(self.site_arcs[it]?)))
    }

    pub(super) fn proc_of(&self, node: Node) -> ProcId {
        self.procs[node]
    }

    pub(super) fn entry(&self, proc: ProcId) -> Node {
        self.set.graph.proc(proc).entry()
    }

    /// The exit of a procedure that a search meets on its way back, and that therefore returns.
    pub(super) fn exit(&self, proc: ProcId) -> Node {
        self.set.graph.proc(proc).exit.expect("a call that never returns leads nowhere")
    }

    pub(super) fn block(&self, site: SiteId) -> LocalBlock {
        self.set.sites[site].local
    }

    /// The arcs that touch `block`.
    pub(super) fn arcs_with(&self, block: LocalBlock) -> impl Iterator<Item = &'a Arc> {
        let first = self.set.sites.partition_point(|site| site.local < block);
        let sites = (first..self.site_arcs.len())
            .take_while(move |&it| self.block(SiteId::new(it)) == block);
        sites.filter_map(|site| Some(self.arc(self.site_arcs[site]?)))
    }

    fn order(&self) -> &Order {
        self.order.get_or_init(|| {
            let graph = &self.set.graph;
            let mut procs: Vec<_> = graph.proc_ids().collect();
            procs.sort_by_key(|&proc| self.calls.heights[self.set.origins[proc]]);
            let (mut nodes_before, mut count) = (vec![0; procs.len()], 0);
            for proc in procs {
                nodes_before[proc] = count;
                count += graph.procs[proc].node_count() as u32;
            }
            let mut first_nodes = vec![Node(u32::MAX); self.set.block_count()];
            for arc in graph.arcs.iter().rev() {
                if let Label::Touch(site) = arc.label {
                    first_nodes[self.block(site)] = arc.to;
                }
            }
            Order { nodes_before, first_nodes }
        })
    }

    /// A number that grows along a backward path, except where that closes a loop or a recursion.
    ///
    /// The path goes out to callers, and then, `in_callee`, into procedures from their exits.
    pub(super) fn turn(&self, node: Node, in_callee: bool) -> u32 {
        let proc = self.proc_of(node);
        let (before, nodes) = (self.order().nodes_before[proc], &self.set.graph.proc(proc).nodes);
        match in_callee {
            false => before + (nodes.end.0 - 1 - node.0),
            true => 2 * self.node_count() as u32 - before - (node.0 - nodes.start.0) - 1,
        }
    }

    /// A guess at whether a backward path from `node` meets `block` in the same procedure.
    pub(super) fn is_ahead(&self, block: LocalBlock, node: Node) -> bool {
        (self.entry(self.proc_of(node))..=node).contains(&self.order().first_nodes[block])
    }

    /// False only if no path touches the focus block and later gets to `node`.
    pub(super) fn may_follow(&self, node: Node, focus: Focus) -> bool {
        self.level(node) <= focus.ceiling
    }

    pub(super) fn level(&self, node: Node) -> Level {
        self.levels.of(self.set.graph.ranks[node])
    }

    /// True only if a path leads from the start to `node` and never touches the focus block.
    pub(super) fn is_cold(&self, node: Node, focus: Focus) -> bool {
        node == self.entry(ProcId::MAIN)
            || focus.cold_rank.is_some_and(|rank| self.set.graph.ranks[node] <= rank)
    }

    /// False only if no run of `proc` gets to `node`.
    pub(super) fn may_reach(&self, proc: ProcId, node: Node) -> bool {
        let [from, to] = [proc, self.proc_of(node)].map(|it| self.set.origins[it]);
        !self.tuning.call_filter || self.calls.may_reach(from, to)
    }

    /// False only if no run of `proc` touches the focus block.
    pub(super) fn may_touch(&self, proc: ProcId, focus: Focus) -> bool {
        /// With more sites than this, asking costs more than it saves.
        const FEW: usize = 32;
        let origin = self.set.origins[proc];
        !self.tuning.call_filter
            || focus.sites.len() > FEW
            || focus.sites.iter().any(|site| self.calls.may_reach(origin, site.proc))
    }
}
