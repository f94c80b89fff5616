//! The recursions of a program, and the facts that bound them.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::call_graph::plain_name;
use super::network::call_components;
use super::proved;
use super::stated::{Annotation, Stated};
use crate::graph::{Components, Lists};
use crate::program::proofs::Activations;
use crate::program::reach::Reach;
use crate::program::{FunctionId, Program};

/// A function that can call itself, directly or not.
pub(super) struct Recursion {
    pub(super) function: FunctionId,
    /// Its component of the call graph.
    pub(super) component: u32,
    /// The functions whose calls are part of the recursion. Any other call is one from outside.
    pub(super) members: Rc<BTreeSet<FunctionId>>,
    /// How often it runs at most for each call from outside, with what says so. Otherwise
    /// the name that lacks a fact: its own, or that of a twin.
    pub(super) bound: Result<(u64, Annotation), String>,
}

/// In the order of the functions.
pub(super) fn find(
    program: &Program,
    reach: &Reach,
    stated: &Stated<'_, '_>,
    activations: Option<&Activations>,
) -> Vec<Recursion> {
    let (callees, all) = call_components(program, reach);
    let is_dispatcher = |id: u32| program[FunctionId(id)].name.starts_with('<');
    let calls =
        (0..callees.len() as u32).flat_map(|id| callees[id].iter().map(move |&it| (id, it)));
    let by_name = Lists::new(callees.len(), calls.clone().filter(|call| !is_dispatcher(call.0)));
    let direct = Components::new(&by_name);
    let by_pointer = calls
        .filter(|&(from, to)| is_dispatcher(from) && all.of[from as usize] == all.of[to as usize]);
    let entered: BTreeSet<_> = by_pointer.map(|(_, to)| direct.of[to as usize]).collect();
    let mut sets = BTreeMap::new();
    let recursive =
        (0..callees.len() as u32).filter(|&id| all.is_cyclic(&callees, id) && !is_dispatcher(id));
    let recursions = recursive.map(|id| {
        // Calls through pointers join functions that no run does. Where they are not needed to
        // close the recursion they count as calls from outside, which can only raise the bound.
        let is_direct =
            direct.is_cyclic(&by_name, id) && !entered.contains(&direct.of[id as usize]);
        let components = if is_direct { &direct } else { &all };
        let own = components.of[id as usize];
        let (members, is_followed) = sets.entry((is_direct, own)).or_insert_with(|| {
            let members: BTreeSet<_> =
                components.members[own].iter().copied().map(FunctionId).collect();
            let is_followed = activations.is_some_and(|it| proved::is_followed(it, &members));
            (Rc::new(members), is_followed)
        });
        let stated =
            bound(program, stated, FunctionId(id)).map(|(max, fact)| (max, Annotation::Fact(fact)));
        let proved = activations
            .filter(|_| *is_followed)
            .and_then(|it| proved::runs(it, members, FunctionId(id)));
        let proved = proved.filter(|&runs| stated.as_ref().map_or(true, |stated| runs <= stated.0));
        Recursion {
            function: FunctionId(id),
            component: all.of[id as usize],
            members: Rc::clone(members),
            bound: proved.map_or(stated, |runs| Ok((runs, Annotation::Proof))),
        }
    });
    recursions.collect()
}

/// The largest bound of the function `id` and of its recursive twins.
fn bound(
    program: &Program,
    stated: &Stated<'_, '_>,
    id: FunctionId,
) -> Result<(u64, usize), String> {
    let own = program[id].name.as_str();
    let mut bound = stated.recursion(own).ok_or(own)?;
    let routine = program[id].first_access().map(|access| program[access].routine);
    let aliases = routine.and_then(|it| program.build.shared.get(&it)).into_iter().flatten();
    let twins =
        stated.graph.source_of(id).and_then(|it| stated.twins.get(&it)).into_iter().flatten();
    let lost = twins.filter_map(|twin| twin.lost.as_ref()).flatten();
    let lost = lost.filter(|&&it| stated.graph.is_recursive(it)).map(|&it| stated.graph.name(it));
    for name in aliases.map(String::as_str).chain(lost).filter(|&it| it != plain_name(own)) {
        bound = bound.max(stated.recursion(name).ok_or(name)?);
    }
    Ok(bound)
}

impl Recursion {
    /// What its runs are counted over, if other functions are part of it.
    pub(super) fn scope(&self, program: &Program) -> Option<String> {
        /// How many are named.
        const SHOWN: usize = 8;
        let names = self.members.iter().map(|&id| program[id].name.as_str());
        let names: Vec<_> = names.filter(|name| !name.starts_with('<')).take(SHOWN + 1).collect();
        let more = if names.len() > SHOWN { " and more" } else { "" };
        (names.len() > 1).then(|| {
            let names = names[..names.len().min(SHOWN)].join(", ");
            format!("during all of one call from outside into the recursion of {names}{more}")
        })
    }
}
