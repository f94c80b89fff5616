//! The part of a program that matters to one cache set.

use std::borrow::Cow;
use std::ops::Range;

use super::{Contractor, Flow, Graph, Label, ProcId, Site, SiteId, View};
use crate::graph::reachable;
use crate::hardware::cache::Block;

/// What to do with a site that, within its set, always follows an access to its own block.
pub(crate) enum Repeats<'a> {
    Keep,
    /// Leave it out and report it. It always hits.
    Drop(&'a mut dyn FnMut(SiteId)),
}

/// A contracted graph with the accesses of one set and the calls that can lead to them.
pub(crate) struct Projection<'a> {
    /// Its sites index `sites`.
    pub(crate) graph: Cow<'a, Graph>,
    pub(crate) sites: &'a [Site],
    /// For each procedure, the one that it comes from.
    pub(crate) origins: Vec<ProcId>,
}

impl Projection<'_> {
    pub(crate) fn block_count(&self) -> usize {
        self.sites.iter().map(|site| site.local.index() + 1).max().unwrap_or(0)
    }
}

impl Flow {
    /// The program with all its sets.
    pub(crate) fn whole(&self) -> Projection<'_> {
        let origins = self.graph.proc_ids().collect();
        Projection { graph: Cow::Borrowed(&self.graph), sites: &self.sites, origins }
    }

    /// What a call of each procedure comes to for the set whose sites are `set`.
    pub(crate) fn calls_in(&self, set: Range<usize>) -> Vec<Label> {
        let matters = reachable(&self.calls.callers, self.sites[set].iter().map(|site| site.proc));
        let label = |(proc, matters)| match (matters, self.calls.clobbers[proc]) {
            (true, _) => Label::Call(proc),
            (false, true) => Label::Unknown,
            (false, false) => Label::Skip,
        };
        self.graph.proc_ids().zip(matters).map(label).collect()
    }

    /// Projects the program on the set whose sites are `set`.
    pub(crate) fn project(&self, set: Range<usize>, repeats: Repeats) -> Projection<'_> {
        let (sites, mut calls) = (&self.sites[set.clone()], self.calls_in(set.clone()));
        let mut origins = Vec::new();
        for call in &mut calls {
            if let Label::Call(proc) = call {
                origins.push(std::mem::replace(proc, ProcId::new(origins.len())));
            }
        }
        let mut view = OneSet { first: SiteId::new(set.start), sites, calls, repeats };
        let mut graph = Graph::default();
        graph
            .arcs
            .reserve(origins.iter().map(|&proc| self.graph.arcs_of(proc).len()).sum::<usize>() / 2);
        let mut contractor = Contractor::default();
        for &proc in &origins {
            contractor.append(&self.graph, proc, &mut view, &mut graph);
        }
        Projection { graph: Cow::Owned(graph), sites, origins }
    }
}

struct OneSet<'a, 'r> {
    first: SiteId,
    sites: &'a [Site],
    /// What a call of each procedure comes to.
    calls: Vec<Label>,
    repeats: Repeats<'r>,
}

impl View for OneSet<'_, '_> {
    fn label(&self, label: Label) -> Label {
        match label {
            Label::Touch(site) => match SiteId(site.0.wrapping_sub(self.first.0)) {
                own if own.index() < self.sites.len() => Label::Touch(own),
                _ => Label::Skip,
            },
            Label::Call(callee) => self.calls[callee],
            Label::Skip | Label::Unknown => label,
        }
    }

    fn block(&self, site: SiteId) -> Block {
        self.sites[site].block
    }

    fn drop_repeat(&mut self, site: SiteId) -> bool {
        match &mut self.repeats {
            Repeats::Keep => false,
            Repeats::Drop(report) => {
                report(site);
                true
            }
        }
    }
}
