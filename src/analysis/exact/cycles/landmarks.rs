//! Cycles through the entry or the exit of a well-connected recursive procedure, a landmark.
//!
//! From a site, such a cycle returns any number of times and then calls its way back to the site.
//! So it may come back through other calls than it left by. It passes the landmark's exit on its way
//! out, or its entry on its way in. It may also start at another site of the same block, as it must
//! for code that runs only once.

use super::Hits;
use super::counts::{Counts, LANES};
use super::paths::{Paths, Step, spread};
use crate::analysis::flow::{Flow, Label, ProcId, SiteId};

/// The most landmarks that are tried.
const LANDMARKS: usize = 6;

/// The recursive procedures with the most callers and callees, in components of `size` or more.
pub(super) fn choose(flow: &Flow, size: usize) -> Vec<ProcId> {
    let calls = &flow.calls;
    let is_eligible = |&proc: &ProcId| {
        calls.components.members[calls.components.of[proc]].len() >= size
            && calls.is_recursive(proc)
    };
    let mut procs: Vec<_> = flow.graph.proc_ids().filter(is_eligible).collect();
    procs.sort_by_key(|&proc| {
        std::cmp::Reverse(calls.callers[proc].len() * calls.callees[proc].len())
    });
    procs.truncate(LANDMARKS);
    procs
}

/// The ways between procedures, for one group of sets.
#[derive(Default)]
pub(super) struct Links {
    /// From each entry to those of its callees.
    pub(super) down: Vec<Step>,
    /// From each exit to those of its callers.
    pub(super) up: Vec<Step>,
}

fn reversed(steps: &[Step]) -> Vec<Step> {
    steps.iter().map(|&(from, to, counts)| (to, from, counts)).collect()
}

/// For each procedure, the best way to it from `landmark` along `steps`.
fn from_landmark(flow: &Flow, landmark: ProcId, steps: &[Step], ways: u8) -> Vec<Counts> {
    let mut best = vec![Counts::NO_PATH; flow.graph.procs.len()];
    best[landmark] = Counts::ZERO;
    spread(&mut best, steps, ways);
    best
}

/// The procedures that may be on the stack while `landmark` runs.
fn above(flow: &Flow, landmark: ProcId) -> impl Iterator<Item = ProcId> {
    flow.graph.proc_ids().filter(move |&proc| flow.calls.may_reach(proc, landmark))
}

pub(super) fn through_entry(paths: &mut Paths, landmark: ProcId, links: &Links, hits: &mut Hits) {
    let (cycles, flow, graph) = (paths.cycles, paths.cycles.flow, &paths.cycles.flow.graph);
    let to_entry = from_landmark(flow, landmark, &links.down, hits.ways);
    let from_entry = from_landmark(flow, landmark, &reversed(&links.down), hits.ways);
    // The paths to the landmark that only call, from each node of `proc`.
    let descend = |paths: &mut Paths, proc: ProcId, from_exit: Counts| {
        let (own, arcs) = (graph.proc(proc), graph.arcs_of(proc));
        let calls = arcs.iter().filter_map(|arc| match arc.label {
            Label::Call(callee) => Some((arc.from, from_entry[callee])),
            _ => None,
        });
        paths.enter(own);
        paths.backward(arcs, calls.chain(own.exit.map(|exit| (exit, from_exit))));
    };
    let mut from_exit = vec![Counts::NO_PATH; graph.procs.len()];
    for proc in above(flow, landmark) {
        descend(paths, proc, Counts::NO_PATH);
        for arc in graph.arcs_of(proc) {
            if let Label::Call(callee) = arc.label {
                from_exit[callee].lower(cycles.on_return(paths, arc.to).plus(paths.onward(arc.to)));
            }
        }
    }
    spread(&mut from_exit, &reversed(&links.up), hits.ways);
    close_cycles(paths, hits, |paths, proc| {
        descend(paths, proc, from_exit[proc]);
        let entry = graph.proc(proc).entry();
        paths.forward_from(graph.arcs_of(proc), [(entry, to_entry[proc])]);
    });
}

pub(super) fn through_exit(paths: &mut Paths, landmark: ProcId, links: &Links, hits: &mut Hits) {
    let (cycles, flow, graph) = (paths.cycles, paths.cycles.flow, &paths.cycles.flow.graph);
    let to_exit = from_landmark(flow, landmark, &links.up, hits.ways);
    let from_exit = from_landmark(flow, landmark, &reversed(&links.up), hits.ways);
    // The paths from the landmark that only return, to each node of `proc`.
    let ascend = |paths: &mut Paths, proc: ProcId, to_entry: Counts| {
        let (own, arcs) = (graph.proc(proc), graph.arcs_of(proc));
        let returns = arcs.iter().filter_map(|arc| match arc.label {
            Label::Call(callee) => {
                Some((arc.to, to_exit[callee].plus(cycles.on_return(paths, arc.to))))
            }
            _ => None,
        });
        let starts: Vec<_> = returns.chain([(own.entry(), to_entry)]).collect();
        paths.enter(own);
        paths.forward_from(arcs, starts);
    };
    let mut to_entry = vec![Counts::NO_PATH; graph.procs.len()];
    for proc in above(flow, landmark) {
        ascend(paths, proc, Counts::NO_PATH);
        for arc in graph.arcs_of(proc) {
            if let Label::Call(callee) = arc.label {
                to_entry[callee].lower(paths.up_to(arc.from));
            }
        }
    }
    spread(&mut to_entry, &links.down, hits.ways);
    close_cycles(paths, hits, |paths, proc| {
        ascend(paths, proc, to_entry[proc]);
        let exit = graph.proc(proc).exit.map(|exit| (exit, from_exit[proc]));
        paths.backward(graph.arcs_of(proc), exit);
    });
}

/// Shows the hits of the open sites. `find` gives a procedure its paths from and to the landmark.
fn close_cycles(paths: &mut Paths, hits: &mut Hits, find: impl Fn(&mut Paths, ProcId)) {
    let flow = paths.cycles.flow;
    // For each site, the fewest accesses from the landmark to it, and from it to the landmark.
    let mut ways = vec![[u8::MAX; 2]; hits.known.len()];
    for proc in hits.open_procs(flow) {
        find(paths, proc);
        for arc in flow.graph.arcs_of(proc) {
            if let Label::Touch(site) = arc.label
                && paths.lane(site) < LANES
            {
                let (to_site, onward) = (paths.up_to(arc.from), paths.onward(arc.to));
                hits.try_cycle(paths, arc.label, to_site.plus(onward));
                ways[site.index() - hits.first_site] =
                    [to_site, onward].map(|it| it.0[paths.lane(site)]);
            }
        }
    }
    let sites = &flow.sites[hits.first_site..][..ways.len()];
    let mut first = 0;
    for block in sites.chunk_by(|a, b| a.block == b.block) {
        let own = first..first + block.len();
        let onward = ways[own.clone()].iter().map(|way| way[1]).min().unwrap_or(u8::MAX);
        for site in own {
            if ways[site][0].saturating_add(onward) < hits.ways {
                hits.show(SiteId::new(hits.first_site + site));
            }
        }
        first += block.len();
    }
}
