//! One set's graph with an arc for every edge, so that its paths are paths of the program.

use std::borrow::Cow;

use super::{
    Arc, Flow, Graph, Label, LocalBlock, ProcId, Projection, Site, SiteId, reachable_part, touched,
};
use crate::graph::Lists;
use crate::program::reach::Reach;
use crate::program::{Action, FunctionId, Program};

pub(crate) struct Detail<'a> {
    program: &'a Program,
    flow: &'a Flow,
    set: u32,
    /// The rank of a node is its number in its function, if it has one.
    graph: Graph,
    sites: Vec<Site>,
    /// The index of each site's edge.
    site_edges: Vec<u32>,
    /// For each procedure, the edges from each node of its function.
    edges_from: Vec<Lists<u32>>,
}

impl<'a> Detail<'a> {
    pub(crate) fn new(program: &'a Program, flow: &'a Flow, set: u32) -> Self {
        let (reach, cache) = (Reach::new(program), &flow.cache);
        let procs = super::numbering(program, &flow.functions);
        let mut graph = Graph::default();
        let mut sites = Vec::new();
        for (&id, proc) in flow.functions.iter().zip((0..).map(ProcId)) {
            let part = reachable_part(program, &reach, id, &procs, |node| node.0);
            let mut arcs = graph.arcs.len()..;
            graph.append(part, |label| {
                let (arc, Label::Touch(edge)) = (arcs.next().unwrap_or_default(), label) else {
                    return label;
                };
                let (access, block) = touched(cache, &program[id].edges[edge]);
                if cache.set_of(block) == set {
                    sites.push((Site::new(access, block, proc, 0), edge.0, arc));
                }
                Label::Skip
            });
        }
        sites.sort_by_key(|(site, ..)| site.block);
        for (same, local) in
            sites.chunk_by_mut(|a, b| a.0.block == b.0.block).zip((0..).map(LocalBlock))
        {
            same.iter_mut().for_each(|(site, ..)| site.local = local);
        }
        sites
            .iter()
            .zip((0..).map(SiteId))
            .for_each(|(&(.., arc), site)| graph.arcs[arc].label = Label::Touch(site));
        let edges_from = flow.functions.iter().map(|&id| program[id].edges_from()).collect();
        let (sites, site_edges) = sites.into_iter().map(|(site, edge, _)| (site, edge)).unzip();
        Detail { program, flow, set, graph, sites, site_edges, edges_from }
    }

    pub(crate) fn projection(&self) -> Projection<'_> {
        Projection {
            graph: Cow::Borrowed(&self.graph),
            sites: &self.sites,
            origins: self.graph.proc_ids().collect(),
        }
    }

    pub(crate) fn site_edge(&self, site: SiteId) -> (FunctionId, u32) {
        (self.flow.functions[self.sites[site].proc], self.site_edges[site])
    }

    /// An edge that does what `arc` of `proc` does, unless that only leads in or out of the function.
    pub(crate) fn edge(&self, proc: ProcId, arc: &Arc) -> Option<(FunctionId, u32)> {
        let (id, cache) = (self.flow.functions[proc], &self.flow.cache);
        let (function, [from, to]) =
            (&self.program[id], [arc.from, arc.to].map(|node| self.graph.ranks[node]));
        let fits = |&&index: &&u32| {
            let edge = &function.edges[index as usize];
            match (arc.label, edge.action) {
                (Label::Call(callee), Action::Call(own)) => {
                    own == self.flow.functions[callee]
                        && (edge.to.0 == to || to >= function.node_count)
                }
                (Label::Skip, Action::Access { address, .. }) => {
                    edge.to.0 == to && cache.set_of(cache.block_of(address)) != self.set
                }
                (Label::Skip, Action::Skip) | (Label::Unknown, Action::Unknown) => edge.to.0 == to,
                _ => false,
            }
        };
        let edges = (from < function.node_count).then(|| &self.edges_from[proc][from])?;
        Some((id, *edges.iter().find(fits)?))
    }
}
