//! The paths with the fewest accesses, within procedures and between them.

use std::collections::VecDeque;
use std::mem::take;

use super::Cycles;
use super::counts::{Counts, LANES};
use crate::analysis::flow::{Arc, Label, Node, Proc, ProcId, SiteId};
use crate::graph::Lists;

/// How often a procedure or a loop is gone over at most.
const PASSES: usize = 4;

/// For one group of sets.
pub(super) struct Paths<'a> {
    pub(super) cycles: &'a Cycles<'a>,
    /// The first lane, as [`Cycles::lanes`] counts them.
    first: u32,
    /// From each procedure's entry to its exit.
    through: Vec<Counts>,
    /// The first node of the region at hand, and the paths from it and to the region's goal.
    start: Node,
    from: Vec<Counts>,
    to: Vec<Counts>,
}

impl<'a> Paths<'a> {
    /// Finds the best run of each procedure, callees before callers.
    pub(super) fn new(cycles: &'a Cycles<'a>, first: usize) -> Self {
        let (graph, calls) = (&cycles.flow.graph, &cycles.flow.calls);
        let through = vec![Counts::NO_PATH; graph.procs.len()];
        let mut paths = Paths {
            cycles,
            first: first as u32,
            through,
            start: Node(0),
            from: Vec::new(),
            to: Vec::new(),
        };
        let mut is_stale = vec![true; graph.procs.len()];
        for component in 0..calls.components.members.len() as u32 {
            // Each procedure gets some run, however many passes that takes.
            let (members, mut passes) = (&calls.components.members[component], PASSES);
            while passes > 0 {
                passes -= 1;
                for &proc in members.iter().rev() {
                    let own = graph.proc(proc);
                    let Some(exit) = own.exit.filter(|_| take(&mut is_stale[proc])) else {
                        continue;
                    };
                    paths.forward(graph.arcs_of(proc), own.entry());
                    let (run, known) = (paths.up_to(exit), paths.through[proc]);
                    if paths.through[proc].lower(run) {
                        passes = passes.max((known == Counts::NO_PATH).into());
                        calls.callers[proc].iter().for_each(|&it| is_stale[it] = true);
                    }
                }
            }
        }
        paths
    }

    /// The lane of the set of `site`, which is [`LANES`] or more if it has none.
    pub(super) fn lane(&self, site: SiteId) -> usize {
        self.cycles.lanes[site].wrapping_sub(self.first) as usize
    }

    #[inline]
    pub(super) fn count(&self, site: SiteId) -> Counts {
        Counts::unit(if self.cycles.is_counted[site] { self.lane(site) } else { LANES })
    }

    #[inline]
    pub(super) fn cost(&self, label: Label) -> Counts {
        match label {
            Label::Touch(site) if !self.cycles.is_resumed[site] => self.count(site),
            Label::Call(callee) => self.through[callee],
            _ => Counts::ZERO,
        }
    }

    /// The best path from the start of the region to `node`.
    pub(super) fn up_to(&self, node: Node) -> Counts {
        self.from[node - self.start]
    }

    /// The best path from `node` to the goal.
    pub(super) fn onward(&self, node: Node) -> Counts {
        self.to[node - self.start]
    }

    /// Takes as the region the nodes from `start` to the last that `arcs` lead to, and finds the
    /// paths from `start`. The best of them close no cycle.
    pub(super) fn forward(&mut self, arcs: &[Arc], start: Node) {
        self.start = start;
        self.from.clear();
        self.from.resize(arcs.last().map_or(0, |arc| arc.to - start) + 1, Counts::NO_PATH);
        self.from[0] = Counts::ZERO;
        for arc in arcs.iter().filter(|arc| (start..arc.to).contains(&arc.from)) {
            self.relax(arc);
        }
    }

    /// Takes `proc` as the region, with no path to any of its nodes.
    pub(super) fn enter(&mut self, proc: &Proc) {
        self.start = proc.entry();
        self.from.clear();
        self.from.resize(proc.node_count(), Counts::NO_PATH);
    }

    /// Finds the paths in a region that has just been entered, from a source that each of `starts`
    /// has a way from.
    pub(super) fn forward_from(
        &mut self,
        arcs: &[Arc],
        starts: impl IntoIterator<Item = (Node, Counts)>,
    ) {
        for (node, before) in starts {
            self.from[node - self.start].lower(before);
        }
        for _ in 0..PASSES {
            for arc in arcs.iter().filter(|arc| arc.from < arc.to) {
                self.relax(arc);
            }
            let closing = arcs.iter().filter(|arc| arc.from >= arc.to);
            if !closing.fold(false, |has_changed, arc| self.relax(arc) | has_changed) {
                break;
            }
        }
    }

    /// Lets paths go on along `arc`, and says whether one is better than those before.
    #[inline]
    fn relax(&mut self, arc: &Arc) -> bool {
        let after = self.up_to(arc.from).plus(self.cost(arc.label));
        self.from[arc.to - self.start].lower(after)
    }

    /// The arcs that start in the region.
    pub(super) fn inside<'r>(
        &self,
        arcs: &'r [Arc],
    ) -> impl DoubleEndedIterator<Item = &'r Arc> + use<'r> {
        let (start, nodes) = (self.start, self.from.len());
        arcs.iter().filter(move |arc| (arc.from.0.wrapping_sub(start.0) as usize) < nodes)
    }

    /// Finds the paths in the region to a goal, which each of `ends` gives a way on to.
    pub(super) fn backward(
        &mut self,
        arcs: &[Arc],
        ends: impl IntoIterator<Item = (Node, Counts)>,
    ) {
        self.to.clear();
        self.to.resize(self.from.len(), Counts::NO_PATH);
        for (node, rest) in ends {
            self.to[node - self.start].lower(rest);
        }
        for _ in 0..PASSES {
            let mut is_settled = true;
            for arc in self.inside(arcs).rev() {
                let before = self.onward(arc.to).plus(self.cost(arc.label));
                is_settled &= !self.to[arc.from - self.start].lower(before) | (arc.from < arc.to);
            }
            if is_settled {
                break;
            }
        }
    }

    /// Tells `visit` of each site that resumes its block, with the fewest accesses in between.
    pub(super) fn resumptions(&mut self, arcs: &[Arc], mut visit: impl FnMut(SiteId, u8)) {
        self.from.fill(Counts::NO_PATH);
        for arc in arcs.iter().filter(|arc| arc.from < arc.to) {
            let since = self.up_to(arc.from);
            let after = match arc.label {
                Label::Touch(site) => {
                    if self.cycles.is_resumed[site] && self.lane(site) < LANES {
                        visit(site, since.0[self.lane(site)]);
                    }
                    Counts::ZERO
                }
                label => since.plus(self.cost(label)),
            };
            self.from[arc.to - self.start].lower(after);
        }
    }
}

/// A way from one procedure to another, with its accesses.
pub(super) type Step = (ProcId, ProcId, Counts);

/// Lowers `best` for each procedure along `steps`, as long as a count is at most `most`.
pub(super) fn spread(best: &mut [Counts], steps: &[Step], most: u8) {
    let from = Lists::new(best.len(), steps.iter().map(|step| step.0).zip(0u32..));
    let mut is_queued: Vec<bool> = best.iter().map(|&counts| counts != Counts::NO_PATH).collect();
    let mut queue: VecDeque<_> =
        ProcId::range(best.len()).filter(|&proc| is_queued[proc]).collect();
    while let Some(proc) = queue.pop_front() {
        is_queued[proc] = false;
        for &index in &from[proc] {
            let (_, next, counts) = steps[index as usize];
            let further = best[proc].plus(counts).up_to(most);
            if best[next].lower(further) && !std::mem::replace(&mut is_queued[next], true) {
                queue.push_back(next);
            }
        }
    }
}
