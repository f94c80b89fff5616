//! The code that runs without a direct call: callbacks, tasks and handlers.
//!
//! Each kind is followed only if the program has a way to it, and may itself open a way to another
//! kind. So this goes round until nothing is added. Code that runs before the entry is followed too,
//! since it takes addresses and installs handlers.

use std::cell::LazyCell;
use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::body::{Body, BodyId, Callee, Exit, Remark};
use super::handlers::{Handlers, Traps};
use super::{Recovered, Recovery, World, only_terminates};
use crate::graph::closure;
use crate::machine::Request;
use crate::machine::image::Slot;

#[derive(Default)]
pub(super) struct Roots {
    /// What a pointer may lead to. Some of these are no functions.
    pub(super) taken: Vec<BodyId>,
    all: Vec<BodyId>,
    handlers: Handlers,
    live: Vec<BodyId>,
}

/// What the code seen so far has a way to.
#[derive(Default)]
struct Ways {
    pointers: bool,
    anywhere: bool,
    vectors: bool,
    traps: Traps,
    /// The functions that were looked at, in order and as a set.
    live: Vec<BodyId>,
    is_live: FxHashSet<BodyId>,
}

impl Recovery<'_, '_> {
    /// It ends early if the world is sure to restart.
    pub(super) fn explore_roots(&mut self, request: &Request) -> Roots {
        let (mut roots, mut ways) = (Roots::default(), Ways::default());
        (ways.anywhere, ways.pointers) = (request.is_whole, request.is_whole);
        ways.vectors = request.is_whole || self.world.image.calls_handlers;
        let (mut pending, mut known) = (vec![BodyId::ENTRY], FxHashSet::default());
        // How many functions have been searched for addresses, once that has begun.
        let mut searched = None;
        loop {
            let count = (self.slots.len(), ways.live.len(), roots.taken.len());
            self.look_for_ways(pending, request.has_callbacks, &mut ways);
            roots.handlers = self.explore_handlers(&ways.traps);
            pending = roots.handlers.all().collect();
            let seeks_vectors = ways.traps.has_calls()
                && !self.world.convention.trap_vectors.is_empty()
                && !self.world.image.is_dynamic
                && !self.world.sweep().vector_writes.is_empty();
            ways.pointers |=
                seeks_vectors || roots.handlers.may_switch(|id| self.callees(id), self.world);
            if ways.pointers {
                if searched.is_none() {
                    pending.extend(
                        self.earlier_code(seeks_vectors).into_iter().map(|root| self.explore(root)),
                    );
                }
                let mut pointers = self.taken_since(searched.replace(self.slots.len()));
                pointers.extend(self.world.image.handlers().filter(|_| ways.vectors));
                pointers.retain(|&pointer| {
                    self.world.may_start_function(pointer) && known.insert(pointer)
                });
                let first = roots.taken.len();
                for pointer in pointers {
                    roots.taken.push(self.explore(pointer));
                    if self.world.is_in_vain(&roots.taken) {
                        return roots;
                    }
                }
                let new = roots.taken[first..].iter();
                pending.extend(new.filter(|&&id| !self.world.is_irregular_and_unnamed(id)));
            }
            if ways.anywhere && roots.all.is_empty() {
                roots.all =
                    self.function_starts().into_iter().map(|start| self.explore(start)).collect();
                pending.extend(
                    roots.all.iter().filter(|&&id| !self.world.is_irregular_and_unnamed(id)),
                );
            }
            if count == (self.slots.len(), ways.live.len(), roots.taken.len())
                || self.world.work_left == 0
            {
                return Roots { live: ways.live, ..roots };
            }
        }
    }

    fn callees(&self, id: BodyId) -> Vec<Callee> {
        self.slots[id].visits().iter().flat_map(|visit| visit.callees()).collect()
    }

    /// Looks at the functions `pending`, and at all that they call.
    fn look_for_ways(&self, mut pending: Vec<BodyId>, callbacks: bool, ways: &mut Ways) {
        let image = self.world.image;
        let calls_back = |slot| {
            let terminates = matches!(image.slot(slot), Some(Slot::Import { name, .. }) if only_terminates(name));
            callbacks && image.is_dynamic && !terminates
        };
        while let Some(id) = pending.pop() {
            if !ways.is_live.insert(id) {
                continue;
            }
            ways.live.push(id);
            let slot = &self.slots[id];
            ways.traps.note(slot.visits(), slot.seen(), image);
            for exit in slot.visits().iter().flat_map(|visit| visit.exits.unusual()) {
                match exit {
                    Exit::Call(Callee::Body(callee) | Callee::Bound(callee), _) => {
                        pending.push(callee)
                    }
                    Exit::Call(Callee::Any, _) => (ways.anywhere, ways.pointers) = (true, true),
                    Exit::Call(Callee::Indirect, _) => {
                        ways.pointers = true;
                        ways.vectors |= slot.seen().reads_vectors;
                    }
                    Exit::Call(Callee::Tasks, _) | Exit::Escape => ways.pointers = true,
                    Exit::Call(Callee::External(slot), _) => ways.pointers |= calls_back(slot),
                    _ => {}
                }
            }
        }
    }

    /// Where code starts that may run before the entry.
    fn earlier_code(&self, seeks_vectors: bool) -> Vec<u64> {
        let image = self.world.image;
        let mut roots = image.resolvers();
        match image.code(self.world.address(image.entry)) {
            Some(_) => roots.push(image.entry),
            None => roots.extend(image.symbols.functions().map(|symbol| symbol.pointer)),
        }
        if seeks_vectors {
            let writes = self.world.sweep().vector_writes.iter();
            roots.extend(writes.filter_map(|&at| Some(image.symbols.function_around(at)?.pointer)));
        }
        // What a handler hands on may be called once it has returned.
        roots.extend(image.handlers());
        roots
    }

    /// The addresses that the functions from number `first` on take, or else that the file takes.
    fn taken_since(&self, first: Option<usize>) -> BTreeSet<u64> {
        let (world, from) = (&*self.world, first.unwrap_or(0));
        let mut taken: BTreeSet<u64> =
            self.slots[from..].iter().flat_map(|slot| slot.seen().taken()).collect();
        // A function that runs or is pointed into may hold a table among its code.
        let holders = taken.iter().chain(&world.entries[from..]).filter_map(|&pointer| {
            let code = world.image.symbols.function_around(world.address(pointer))?.range();
            Some((code.start, code.end))
        });
        let holders: BTreeSet<_> = holders.collect();
        taken.extend(holders.into_iter().flat_map(|(start, end)| world.embedded(start..end)));
        taken.extend(world.stored.iter().filter(|_| first.is_none()));
        taken
    }

    fn function_starts(&self) -> BTreeSet<u64> {
        let (world, symbols) = (&*self.world, &self.world.image.symbols);
        let mut starts: BTreeSet<_> = symbols.functions().map(|symbol| symbol.pointer).collect();
        if !symbols.has_locals() {
            starts.extend(&world.sweep().called);
        }
        starts.retain(|&pointer| world.may_start_function(pointer));
        starts
    }
}

impl Roots {
    pub(super) fn into_recovered(mut self, mut bodies: Vec<Body>, world: &World) -> Recovered {
        let (taken, mut rejected) = select(&bodies, self.taken, world);
        let (all, also_rejected) = select(&bodies, self.all, world);
        let is_left_out: FxHashSet<_> = rejected.iter().chain(&also_rejected).collect();
        self.live.retain(|id| *id == BodyId::ENTRY || !is_left_out.contains(id));
        self.handlers.connect(&mut bodies, &self.live, &taken, world);
        rejected.sort_unstable_by_key(|&id| bodies[id].entry);
        let rejected = rejected.iter().map(|&id| world.address(bodies[id].entry)).collect();
        Recovered {
            bodies,
            taken,
            rejected,
            all,
            live: self.live,
            handlers: self.handlers,
            called: Vec::new(),
        }
    }
}

/// The candidates that may be functions, and the others.
///
/// A fault in what a candidate calls, or just after a call, counts against it only if it is also
/// in another instruction set than the entry.
fn select(bodies: &[Body], candidates: Vec<BodyId>, world: &World) -> (Vec<BodyId>, Vec<BodyId>) {
    let is_broken = LazyCell::new(|| reach_undecodable(bodies));
    let literals: LazyCell<FxHashSet<u64>, _> = LazyCell::new(|| {
        let sound =
            bodies.iter().filter(|body| body.first_guess.is_none() && !body.summary.is_irregular);
        let reads = sound.filter(|body| !body.seen.literals.is_empty() && !body.goes_astray());
        reads.flat_map(|body| body.seen.literals.iter().copied()).collect()
    });
    candidates.into_iter().partition(|&id| {
        let body = &bodies[id];
        let is_foreign =
            (body.entry ^ bodies[BodyId::ENTRY].entry) & world.convention.mode_bits != 0;
        let address = world.address(body.entry);
        let is_nonsense = || {
            body.summary.is_irregular
                || body.goes_astray()
                || body.first_guess.is_some() && literals.contains(&address)
                || is_foreign && is_broken[id]
        };
        world.image.symbols.function_at(address).is_some() || !is_nonsense()
    })
}

/// For each function, whether it or any that it calls holds bytes that cannot be decoded.
fn reach_undecodable(bodies: &[Body]) -> Vec<bool> {
    let mut callers = vec![Vec::new(); bodies.len()];
    let mut broken = Vec::new();
    for (caller, body) in bodies.iter().enumerate() {
        for (_, visit) in body.reachable().filter(|&(id, _)| body.is_sure(id)) {
            broken.extend((visit.remark == Some(Remark::Undecodable)).then_some(caller));
            for callee in visit.callees() {
                if let Callee::Body(callee) = callee {
                    callers[callee].push(caller);
                }
            }
        }
    }
    closure(bodies.len(), broken, |callee| callers[callee].iter().copied())
}
