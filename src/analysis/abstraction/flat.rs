//! A set's graph without calls, as the abstract interpretations and the model checker need it.
//!
//! Calls are inlined. A procedure that is recursive or would make the graph too large has one
//! copy, which returns to all its callers. That adds paths, so what holds on all paths still
//! does, but nothing can be shown to exist past such a return.

use crate::analysis::flow::{
    Arc, Contractor, Flow, Graph, Label, Node, ProcId, Projection, Site, SiteId, View,
};
use crate::analysis::tuning::Tuning;
use crate::graph::{Lists, reachable};
use crate::hardware::cache::Block;

/// Which procedures are inlined. The choice is the same for every set.
pub(crate) struct Inlining {
    merged: Vec<bool>,
}

/// Why not every call can be inlined.
pub(crate) enum Obstacle {
    Recursive(ProcId),
    TooLarge { arcs: u64, limit: u64 },
}

impl Inlining {
    /// Inlines every call.
    pub(crate) fn whole(flow: &Flow, tuning: &Tuning) -> Result<Self, Obstacle> {
        let (whole, arcs) = Inlining::up_to(flow, u64::MAX);
        match whole.merged.iter().position(|&merged| merged) {
            Some(proc) => Err(Obstacle::Recursive(ProcId::new(proc))),
            None if arcs > tuning.inlined_arcs => {
                Err(Obstacle::TooLarge { arcs, limit: tuning.inlined_arcs })
            }
            None => Ok(whole),
        }
    }

    pub(crate) fn new(flow: &Flow, tuning: &Tuning) -> Self {
        let (whole, size) = Inlining::up_to(flow, u64::MAX);
        if size <= tuning.inlined_arcs {
            whole
        } else {
            Inlining::up_to(flow, tuning.small_proc_arcs).0
        }
    }

    /// Inlines what is not recursive and comes to at most `limit` arcs. Also returns the size.
    fn up_to(flow: &Flow, limit: u64) -> (Self, u64) {
        let (calls, count) = (&flow.calls, flow.graph.procs.len());
        let (mut merged, mut sizes) = (vec![false; count], vec![0u64; count]);
        let (mut total, mut call_sites) = (0u64, vec![0usize; count]);
        flow.graph.calls().for_each(|(_, _, callee)| call_sites[callee] += 1);
        for component in 0..calls.components.members.len() as u32 {
            for &proc in &calls.components.members[component] {
                let size = flow.graph.arcs_of(proc).iter().fold(0u64, |sum, arc| {
                    let inlined =
                        if let Label::Call(callee) = arc.label { sizes[callee] } else { 0 };
                    sum.saturating_add(inlined).saturating_add(1)
                });
                let is_merged = calls.is_recursive(proc) || size > limit && call_sites[proc] > 1;
                merged[proc] = is_merged;
                if is_merged || proc == ProcId::MAIN {
                    total = total.saturating_add(size);
                } else {
                    sizes[proc] = size;
                }
            }
        }
        (Inlining { merged }, total)
    }
}

pub(crate) struct Flat<'a> {
    /// One procedure.
    pub(crate) graph: Graph,
    pub(crate) arcs_from: Lists<Arc, Node>,
    pub(crate) sites: &'a [Site],
    pub(crate) block_count: usize,
    /// For each node, whether a path to it may have returned to the wrong caller.
    pub(crate) past_merge: Vec<bool>,
}

impl<'a> Flat<'a> {
    pub(crate) fn new(set: &Projection<'a>, inlining: &Inlining) -> Self {
        let source = &set.graph;
        let mut copies = Copies { source, node_count: 1, pending: Vec::new() };
        let mut shared = vec![None; source.procs.len()];
        let mut copy_for = |copies: &mut Copies, proc: ProcId| {
            if inlining.merged[set.origins[proc]] {
                (*shared[proc].get_or_insert_with(|| copies.add(proc)), true)
            } else {
                (copies.add(proc), false)
            }
        };
        let mut arcs = vec![Arc {
            from: Node(0),
            to: copy_for(&mut copies, ProcId::MAIN).0,
            label: Label::Skip,
        }];
        let mut merged_returns = Vec::new();
        while let Some((proc, base)) = copies.pending.pop() {
            let entry = source.proc(proc).entry();
            for arc in source.arcs_of(proc) {
                let (from, to) = (base + (arc.from - entry), base + (arc.to - entry));
                let Label::Call(callee) = arc.label else {
                    arcs.push(Arc { from, to, label: arc.label });
                    continue;
                };
                let (copy, is_merged) = copy_for(&mut copies, callee);
                let callee = source.proc(callee);
                arcs.push(Arc { from, to: copy, label: Label::Skip });
                if let Some(exit) = callee.exit {
                    arcs.push(Arc { from: copy + (exit - callee.entry()), to, label: Label::Skip });
                    merged_returns.extend(is_merged.then_some(to));
                }
            }
        }
        let nodes = copies.node_count;
        // Ranks mean nothing in a flat graph, so they carry each node's old number.
        let mut graph = Graph::ordered(nodes, &arcs, Node(0), None, |node| node.0);
        let past_merge = if merged_returns.is_empty() {
            let inlined = std::mem::take(&mut graph);
            Contractor::default().append(
                &inlined,
                ProcId::MAIN,
                &mut Unchanged(set.sites),
                &mut graph,
            );
            vec![false; nodes]
        } else {
            reachable(&Lists::new(nodes, arcs.iter().map(|arc| (arc.from, arc.to))), merged_returns)
        };
        Flat {
            arcs_from: Lists::new(
                graph.node_count(),
                graph.arcs.iter().map(|arc| (arc.from, *arc)),
            ),
            past_merge: graph.ranks.iter().map(|&old| past_merge[Node(old)]).collect(),
            graph,
            sites: set.sites,
            block_count: set.block_count(),
        }
    }
}

/// The view in which contraction removes only the silent arcs that inlining made.
struct Unchanged<'a>(&'a [Site]);

impl View for Unchanged<'_> {
    fn label(&self, label: Label) -> Label {
        label
    }

    fn block(&self, site: SiteId) -> Block {
        self.0[site].block
    }

    fn drop_repeat(&mut self, _: SiteId) -> bool {
        false
    }
}

/// Hands out nodes for copies of procedures.
struct Copies<'a> {
    source: &'a Graph,
    node_count: usize,
    /// The copies whose arcs are still to be made, each with its first node.
    pending: Vec<(ProcId, Node)>,
}

impl Copies<'_> {
    fn add(&mut self, proc: ProcId) -> Node {
        let base = Node::new(self.node_count);
        self.node_count += self.source.proc(proc).node_count();
        self.pending.push((proc, base));
        base
    }
}
