//! Exact persistence: the outermost scope in which a block misses at most once for each entry.
//!
//! That is so, whatever the cache holds on entry, exactly if no path within the scope loads the
//! block, evicts it and accesses it again. The search for a miss looks for such a path.

use std::collections::BinaryHeap;
use std::convert::Infallible;
use std::ops::Range;
use std::sync::Mutex;

use rustc_hash::FxHashMap;

use super::ask::Searches;
use super::miss::Goal;
use super::space::{Focus, Question, Space};
use super::{Answer, widths};
use crate::analysis::flow::{CallGraph, Flow, Label, Node, ProcId, Repeats};
use crate::analysis::outcome::Knowledge;
use crate::analysis::run::{Limited, Run};
use crate::analysis::scopes::{Scope, ScopeId, Scopes};
use crate::graph::Lists;
use crate::program::AccessId;

/// How many bits [`Judge::callees`] holds before it is emptied.
const REMEMBERED_BITS: usize = 1 << 25;

/// By how much each scope that is tried is larger than the one before.
const GROWTH: u32 = 4;

/// The scope of each access that `can_miss`, if it has one and no limit was reached.
pub(in crate::analysis) fn find_scopes(
    flow: &Flow,
    run: &Run,
    scopes: &Scopes,
    can_miss: impl Fn(AccessId) -> bool + Sync,
) -> Vec<Option<Scope>> {
    // The access of each site whose block is persistent, and the outermost scope in which it is.
    let persistent = Mutex::new(Vec::new());
    let below = flow.calls.between_components();
    let search = |set: Range<usize>, _: &mut [Knowledge]| {
        let can_evict = flow.overflows(&set);
        let set = flow.project(set, Repeats::Keep);
        let space = Space::new(flow, &set, &run.options.tuning);
        let mut judge = Judge {
            flow,
            run,
            scopes,
            space: &space,
            places: places(flow, scopes, &space),
            searches: Searches::new(&space),
            callees: FxHashMap::default(),
            below: &below,
        };
        let never_evicts = !can_evict && set.graph.arcs.iter().all(|it| it.label != Label::Unknown);
        let questions: Vec<_> = space.questions().collect();
        let mut found = Vec::new();
        for sites in questions.chunk_by(|a, b| a.focus.block == b.focus.block) {
            let (mut by_scope, mut by_innermost) = (FxHashMap::default(), FxHashMap::default());
            let mut is_persistent = |scope| match never_evicts {
                true => Ok(true),
                false => {
                    *by_scope.entry(scope).or_insert_with(|| judge.is_persistent(scope, sites))
                }
            };
            let accesses = sites.iter().map(|question| set.sites[question.site].access);
            for access in accesses.filter(|&access| can_miss(access)) {
                let innermost = scopes.of_access[access.index()].expect("a site is reachable");
                let scope = *by_innermost.entry(innermost).or_insert_with(|| {
                    run.note(outermost(
                        scopes,
                        innermost,
                        space.tuning.first_scope,
                        &mut is_persistent,
                    ))
                    .flatten()
                });
                found.extend(scope.map(|scope| (access, scope)));
            }
        }
        persistent.lock().expect("no holder panics").append(&mut found);
        Ok(())
    };
    let mut known = vec![Knowledge::default(); flow.sites.len()];
    let Ok(()) = run.for_each_open_set::<Infallible>(flow, &mut known, search);

    // An access with several sites has the innermost of their scopes, if each has one.
    let mut shared = vec![(0usize, None); scopes.of_access.len()];
    flow.sites.iter().for_each(|site| shared[site.access.index()].0 += 1);
    for (access, scope) in persistent.into_inner().expect("no holder panics") {
        let (left, known) = &mut shared[access.index()];
        *left -= 1;
        *known = known.iter().copied().chain([scope]).max_by_key(|&scope| scopes.position(scope));
    }
    let scope = |(left, scope): (usize, Option<ScopeId>)| scope.filter(|_| left == 0);
    shared.into_iter().map(|access| Some(scopes.all[scope(access)?])).collect()
}

fn places(flow: &Flow, scopes: &Scopes, space: &Space) -> Vec<(ScopeId, u32)> {
    let place = |node: Node| {
        let proc = space.set.origins[space.proc_of(node)];
        let rank = (!space.is_entry(node)).then(|| space.set.graph.ranks[node]);
        (scopes.around(proc, rank), flow.calls.components.of[proc])
    };
    Node::range(space.node_count()).map(place).collect()
}

/// The last scope from `innermost` outwards that `holds`. All within such a scope hold too.
///
/// A search may go over all of its scope. So each scope that is tried is only a few times as large
/// as one that holds, or else the next one around it.
fn outermost(
    scopes: &Scopes,
    innermost: ScopeId,
    first_size: u32,
    mut holds: impl FnMut(ScopeId) -> Limited<bool>,
) -> Limited<Option<ScopeId>> {
    let (mut held, mut next, mut size) = (None, innermost, first_size);
    loop {
        let tried = scopes.last_outwards(next, |scope| Ok(scopes.size(scope) <= size))?;
        if holds(tried)? {
            let Some(parent) = scopes.parent(tried) else { return Ok(Some(tried)) };
            (held, next) = (Some(tried), parent);
            size = size.max(scopes.size(tried)).saturating_mul(GROWTH);
        } else if holds(next)? {
            let is_within = |scope| scopes.position(scope) > scopes.position(tried);
            return scopes.last_outwards(next, |it| Ok(is_within(it) && holds(it)?)).map(Some);
        } else {
            return Ok(held);
        }
    }
}

/// The components of the call graph that can run within one scope, found from the top down.
struct Callees {
    /// A bit for each component.
    found: Vec<u64>,
    /// Those whose own callees are still missing.
    frontier: BinaryHeap<u32>,
}

impl Callees {
    fn new(calls: &CallGraph, direct: &[ProcId]) -> Self {
        let found = vec![0; calls.components.members.len().div_ceil(64)];
        let mut callees = Callees { found, frontier: BinaryHeap::new() };
        direct.iter().for_each(|&proc| callees.add(calls.components.of[proc]));
        callees
    }

    fn has(&self, component: u32) -> bool {
        self.found[component as usize / 64] >> (component % 64) & 1 == 1
    }

    fn add(&mut self, component: u32) {
        if !self.has(component) {
            self.found[component as usize / 64] |= 1 << (component % 64);
            self.frontier.push(component);
        }
    }

    /// Finds all from `lowest` up. `below` has the components that each one calls.
    fn descend(&mut self, below: &Lists<u32>, lowest: u32) {
        while let Some(&top) = self.frontier.peek().filter(|&&top| top > lowest) {
            self.frontier.pop();
            below[top].iter().for_each(|&component| self.add(component));
        }
    }
}

struct Judge<'a> {
    flow: &'a Flow,
    run: &'a Run<'a>,
    scopes: &'a Scopes,
    space: &'a Space<'a>,
    /// For each node, the innermost loop or else the call that it is in, and its call component.
    places: Vec<(ScopeId, u32)>,
    searches: Searches<'a>,
    callees: FxHashMap<ScopeId, Callees>,
    below: &'a Lists<u32>,
}

impl<'a> Judge<'a> {
    /// Has [`Judge::callees`] hold all procedures of `scope` that can lead to a site of `focus`.
    fn find_callees(&mut self, scope: ScopeId, focus: Focus) {
        let calls = &self.flow.calls;
        if self.callees.len() * self.below.len() > REMEMBERED_BITS {
            self.callees.clear();
        }
        let direct = &self.scopes.callees[scope];
        let callees = self.callees.entry(scope).or_insert_with(|| Callees::new(calls, direct));
        let components = focus.sites.iter().map(|site| calls.components.of[site.proc]);
        callees.descend(self.below, components.min().expect("a block has a site"));
    }

    /// Whether the block of `sites` is persistent in `scope`.
    fn is_persistent(&mut self, scope: ScopeId, sites: &[Question]) -> Limited<bool> {
        self.run.check_time()?;
        self.find_callees(scope, sites[0].focus);
        let (space, callees, own) = (self.space, &self.callees[&scope], self.scopes.nest(scope));
        let within = |node: Node| {
            let (scope, component) = self.places[node];
            own.contains(&scope) || callees.has(component)
        };
        for &question in sites.iter().filter(|it| within(it.node) && within(it.after)) {
            for width in widths(space.tuning.first_width) {
                let goal = Goal::Reload { within: &within };
                let answer = self
                    .run
                    .within_budget(|meter| self.searches.miss(goal, question, width, meter));
                match answer? {
                    Answer::Possible => return Ok(false),
                    Answer::Impossible => break,
                    Answer::TooNarrow => {}
                }
            }
        }
        Ok(true)
    }
}
