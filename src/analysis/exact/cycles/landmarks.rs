//! Cycles through the entry of a well-connected recursive procedure, a landmark.
//!
//! From a site, such a cycle returns any number of times, calls its way to the landmark, and calls
//! its way from there back to the site. So it may come back through other calls than it left by.
//! It may also start at another site of the same block, as it must for code that runs only once.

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
        calls.components.members[calls.components.of[proc as usize]].len() >= size
            && calls.is_recursive(proc)
    };
    let mut procs: Vec<_> = (0..flow.graph.procs.len() as ProcId).filter(is_eligible).collect();
    procs.sort_by_key(|&proc| {
        std::cmp::Reverse(calls.callers[proc].len() * calls.callees[proc].len())
    });
    procs.truncate(LANDMARKS);
    procs
}

/// `down` leads from each entry to those of its callees, and `up` from each exit to its callers'.
pub(super) fn find_hits(
    paths: &mut Paths,
    landmark: ProcId,
    down: &[Step],
    up: &[Step],
    hits: &mut Hits,
) {
    let (cycles, graph) = (paths.cycles, &paths.cycles.flow.graph);
    let reversed = |steps: &[Step]| {
        steps.iter().map(|&(from, to, counts)| (to, from, counts)).collect::<Vec<_>>()
    };
    let mut from_landmark = vec![Counts::NO_PATH; graph.procs.len()];
    from_landmark[landmark as usize] = Counts::ZERO;
    let mut from_entry = from_landmark.clone();
    spread(&mut from_landmark, down, hits.ways);
    spread(&mut from_entry, &reversed(down), hits.ways);

    // The paths to the landmark that only call, from each node of `proc`.
    let descend = |paths: &mut Paths, proc: ProcId, from_exit: Counts| {
        let (own, arcs) = (graph.proc(proc), graph.arcs_of(proc));
        let calls = arcs.iter().filter_map(|arc| match arc.label {
            Label::Call(callee) => Some((arc.from, from_entry[callee as usize])),
            _ => None,
        });
        paths.forward(arcs, own.entry());
        paths.backward(arcs, calls.chain(own.exit.map(|exit| (exit, from_exit))));
    };
    let mut from_exit = vec![Counts::NO_PATH; graph.procs.len()];
    for proc in
        (0..graph.procs.len() as ProcId).filter(|&proc| cycles.flow.calls.may_reach(proc, landmark))
    {
        descend(paths, proc, Counts::NO_PATH);
        for arc in graph.arcs_of(proc) {
            if let Label::Call(callee) = arc.label {
                from_exit[callee as usize]
                    .lower(cycles.on_return(paths, arc.to).plus(paths.onward(arc.to)));
            }
        }
    }
    spread(&mut from_exit, &reversed(up), hits.ways);

    // For each site, the fewest accesses from the landmark to it, and from it to the landmark.
    let mut ways = vec![[u8::MAX; 2]; hits.known.len()];
    for proc in hits.open_procs(cycles.flow) {
        descend(paths, proc, from_exit[proc as usize]);
        for arc in graph.arcs_of(proc) {
            let Label::Touch(site) = arc.label else { continue };
            let to_site = from_landmark[proc as usize].plus(paths.up_to(arc.from));
            let onward = paths.onward(arc.to);
            hits.try_cycle(paths, arc.label, to_site.plus(onward));
            if paths.lane(site) < LANES {
                ways[site as usize - hits.first_site] =
                    [to_site, onward].map(|it| it.0[paths.lane(site)]);
            }
        }
    }
    let sites = &cycles.flow.sites[hits.first_site..][..ways.len()];
    let mut first = 0;
    for block in sites.chunk_by(|a, b| a.block == b.block) {
        let own = first..first + block.len();
        let onward = ways[own.clone()].iter().map(|way| way[1]).min().unwrap_or(u8::MAX);
        for site in
            own.filter(|&site| ways[site][0].saturating_add(onward) < hits.ways).collect::<Vec<_>>()
        {
            hits.show((hits.first_site + site) as SiteId);
        }
        first += block.len();
    }
}
