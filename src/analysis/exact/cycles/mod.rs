//! Shows for most sites at once that they can hit: each lies on a short cycle.
//!
//! A cycle is a loop, or leaves a procedure and comes back to it. If it has at most `ways` accesses
//! in a site's set, the site's block survives it. The fewest accesses on a path are found for many
//! sets together, one in each lane of a vector. Every count is that of a real path; where a pass
//! stops early, it is just not the best one.

mod counts;
mod landmarks;
mod paths;

use std::ops::Range;

use crate::analysis::Phase;
use crate::analysis::flow::{Arc, Flow, Label, Node, ProcId, SiteId};
use crate::analysis::outcome::{Knowledge, Outcome};
use crate::analysis::tuning::Tuning;
use counts::{Counts, LANES};
use landmarks::Links;
use paths::{Paths, spread};

/// How many times its own size the loops of a procedure may add up to. Inner ones come first.
const LOOP_EFFORT: usize = 6;
/// A landmark that shows fewer hits than this is the last.
const WORTHWHILE: usize = 4;

/// What all groups of sets share.
pub(super) struct Cycles<'a> {
    flow: &'a Flow,
    /// The sites of the sets that are done together.
    pub(super) groups: Vec<Range<usize>>,
    /// For each site, the lane of its set, counted on from one group to the next.
    lanes: Vec<u32>,
    /// For each site, whether a path counts it. A set that has a way for each of its blocks is
    /// never counted, so all such sets share a lane.
    is_counted: Vec<bool>,
    /// For each node, a site of the block that its procedure has touched last on every path.
    newest: Vec<Option<SiteId>>,
    /// For each site, whether that is its own block. A cycle through the site has the earlier
    /// access too, so this one need not be counted.
    is_resumed: Vec<bool>,
    /// The loops of each procedure, as ranges of its arcs that start with those into the head.
    loops: Vec<Vec<Range<usize>>>,
    landmarks: Vec<ProcId>,
}

/// What is known of the sites of one group of sets.
struct Hits<'a> {
    first_site: usize,
    known: &'a mut [Knowledge],
    /// The number of ways, as far as a count can tell.
    ways: u8,
    shown: usize,
}

impl Hits<'_> {
    fn show(&mut self, site: SiteId) {
        let knowledge = &mut self.known[site.index() - self.first_site];
        self.shown += usize::from(knowledge.is_open(Outcome::Hit));
        knowledge.learn(Outcome::Hit, true, Phase::Bounds);
    }

    /// Takes note of a cycle that is an arc with `label`, and `rest`.
    fn try_cycle(&mut self, paths: &Paths, label: Label, rest: Counts) {
        if let Label::Touch(site) = label
            && rest
                .plus(paths.cost(label))
                .0
                .get(paths.lane(site))
                .is_some_and(|&count| count <= self.ways)
        {
            self.show(site);
        }
    }

    /// The procedures with a block that has a site which is not yet known to hit.
    fn open_procs(&self, flow: &Flow) -> Vec<ProcId> {
        let sites: Vec<_> = flow.sites[self.first_site..].iter().zip(&*self.known).collect();
        let blocks = sites.chunk_by(|a, b| a.0.block == b.0.block);
        let open = blocks.filter(|sites| sites.iter().any(|site| site.1.is_open(Outcome::Hit)));
        let mut procs: Vec<_> = open.flatten().map(|(site, _)| site.proc).collect();
        procs.sort_unstable();
        procs.dedup();
        procs
    }
}

impl<'a> Cycles<'a> {
    pub(super) fn new(flow: &'a Flow, tuning: &Tuning) -> Self {
        let graph = &flow.graph;
        let (groups, lanes, is_counted) = assign_lanes(flow);
        let block = |site: Option<SiteId>| site.map(|site| flow.sites[site].block);
        let mut is_resumed = vec![false; flow.sites.len()];
        let mut newest = vec![None; graph.node_count()];
        for incoming in graph.arcs.chunk_by(|a, b| a.to == b.to) {
            let mut after = incoming.iter().map(|arc| {
                let before = newest[arc.from].filter(|_| arc.from < arc.to);
                let Label::Touch(site) = arc.label else { return before };
                is_resumed[site] = block(Some(site)) == block(before);
                Some(site)
            });
            let first = after.next().flatten();
            newest[incoming[0].to] =
                after.fold(first, |all, own| all.filter(|_| block(all) == block(own)));
        }
        let loops = graph.proc_ids().map(|proc| loops(graph.arcs_of(proc))).collect();
        Cycles {
            flow,
            groups,
            lanes,
            is_counted,
            newest,
            is_resumed,
            loops,
            landmarks: landmarks::choose(flow, tuning.landmark_component),
        }
    }

    /// What a path that returns to `node` must count besides: the block that it resumes.
    fn on_return(&self, paths: &Paths, node: Node) -> Counts {
        self.newest[node].map_or(Counts::ZERO, |site| paths.count(site))
    }

    /// Finds hits for the sets of a group, of whose sites `known` speaks.
    pub(super) fn find_hits(&self, group: usize, known: &mut [Knowledge]) {
        let (flow, graph) = (self.flow, &self.flow.graph);
        let ways = flow.cache.ways().min(u32::from(u8::MAX) - 1) as u8;
        let mut hits = Hits { first_site: self.groups[group].start, known, ways, shown: 0 };
        let mut paths = Paths::new(self, group * LANES);

        // From each procedure's exit to its entry, through one call of it.
        let mut again = vec![Counts::NO_PATH; graph.procs.len()];
        // For each site, its procedure's best run through it.
        let mut runs = vec![u8::MAX; hits.known.len()];
        let (mut around, mut links) = (Vec::new(), Links::default());
        for proc in graph.proc_ids() {
            let (own, arcs) = (graph.proc(proc), graph.arcs_of(proc));
            for range in &self.loops[proc] {
                let (arcs, head) = (&arcs[range.clone()], arcs[range.start].to);
                paths.forward(arcs, head);
                let closing =
                    arcs.iter().take_while(|arc| arc.to == head).filter(|arc| arc.from >= head);
                let ends: Vec<_> = closing.map(|arc| (arc.from, paths.cost(arc.label))).collect();
                paths.backward(arcs, ends.into_iter().chain([(head, Counts::ZERO)]));
                for arc in paths.inside(arcs) {
                    let rest = paths.up_to(arc.from).plus(paths.onward(arc.to));
                    match arc.label {
                        Label::Call(callee) => _ = again[callee].lower(rest),
                        label => hits.try_cycle(&paths, label, rest),
                    }
                }
            }
            paths.forward(arcs, own.entry());
            paths.backward(arcs, own.exit.map(|exit| (exit, Counts::ZERO)));
            for arc in arcs {
                let (before, after) = (paths.up_to(arc.from), paths.onward(arc.to));
                match arc.label {
                    Label::Call(callee) => {
                        around.push((proc, callee, before.plus(after)));
                        if !self.landmarks.is_empty() {
                            links.down.push((proc, callee, before));
                            links.up.push((
                                callee,
                                proc,
                                self.on_return(&paths, arc.to).plus(after),
                            ));
                        }
                    }
                    Label::Touch(site) if paths.lane(site) < LANES => {
                        runs[site.index() - hits.first_site] =
                            before.plus(paths.cost(arc.label)).plus(after).0[paths.lane(site)];
                    }
                    _ => {}
                }
            }
            paths.resumptions(arcs, |site, count| {
                if count < ways {
                    hits.show(site)
                }
            });
        }
        spread(&mut again, &around, ways);
        for (site, run) in (hits.first_site..).map(SiteId::new).zip(runs) {
            if again[flow.sites[site].proc].0[paths.lane(site)].saturating_add(run) <= ways {
                hits.show(site);
            }
        }

        for through in [landmarks::through_entry, landmarks::through_exit] {
            for &landmark in &self.landmarks {
                if hits.known.iter().all(|known| !known.is_open(Outcome::Hit)) {
                    return;
                }
                hits.shown = 0;
                through(&mut paths, landmark, &links, &mut hits);
                if hits.shown < WORTHWHILE {
                    break;
                }
            }
        }
    }
}

/// The fields `groups`, `lanes` and `is_counted` of [`Cycles`].
fn assign_lanes(flow: &Flow) -> (Vec<Range<usize>>, Vec<u32>, Vec<bool>) {
    let (mut groups, mut lanes, mut is_counted) =
        (Vec::<Range<usize>>::new(), Vec::new(), Vec::new());
    let (mut next, mut shared) = (0, None);
    for set in &flow.sets {
        let can_evict = flow.overflows(set);
        let lane = shared.filter(|_| !can_evict).unwrap_or_else(|| {
            if next % LANES as u32 == 0 {
                groups.push(set.clone());
                shared = None;
            }
            next += 1;
            next - 1
        });
        shared = if can_evict { shared } else { Some(lane) };
        groups.last_mut().expect("the first lane starts a group").end = set.end;
        lanes.resize(set.end, lane);
        is_counted.resize(set.end, can_evict);
    }
    (groups, lanes, is_counted)
}

/// For each node that an arc leads back to, the arcs from those into it to the last such arc's source.
fn loops(arcs: &[Arc]) -> Vec<Range<usize>> {
    let mut loops = Vec::new();
    let mut start = 0;
    for incoming in arcs.chunk_by(|a, b| a.to == b.to) {
        if let Some(last) =
            incoming.iter().map(|arc| arc.from).max().filter(|&last| last >= incoming[0].to)
        {
            loops.push(start..arcs.partition_point(|arc| arc.to <= last));
        }
        start += incoming.len();
    }
    loops.sort_by_key(Range::len);
    let mut effort = LOOP_EFFORT * arcs.len();
    loops.retain(|range| effort.checked_sub(range.len()).map(|left| effort = left).is_some());
    loops
}
