//! Control-flow recovery: from an entry point to every function that it can reach.
//!
//! A callee is followed before the code after its call, which is code only if the callee returns.
//! Under recursion a call waits until some other path of the callee has returned.

mod body;
mod calls;
mod contexts;
mod directed;
mod hints;
mod indirect;
mod labels;
mod stacks;
mod targets;
mod transfer;
mod unchecked;
mod walk;
mod world;

use std::cell::LazyCell;
use std::collections::BTreeSet;

pub(super) use body::{Body, BodyId, Callee, Exit, Remark, Then, Visit, VisitId};
pub(super) use hints::Hints;
pub(super) use world::{World, is_setjmp, never_returns};

use crate::error::{Error, ErrorKind, Result};
use crate::load::escape::closure;
use walk::{Needs, Walk};

/// A function that waits for a callee further down the calls than this gives up its spare memory.
const ROOMY_DEPTH: usize = 1000;

pub(super) struct Recovered {
    /// The first is the entry. Some may be unreachable.
    pub(super) bodies: Vec<Body>,
    /// The functions whose address is taken, if anything can call them.
    pub(super) taken: Vec<BodyId>,
    /// The addresses of unnamed code that is left out because it makes no sense as a function.
    pub(super) rejected: Vec<u64>,
    /// Where code starts that may have taken addresses before the entry.
    pub(super) earlier: Vec<BodyId>,
}

/// Recovers the program that starts at the code pointer `entry`.
///
/// With `callbacks`, code outside the file may call the functions whose address is taken.
pub(super) fn recover(world: &mut World, entry: u64, callbacks: bool) -> Result<Recovered> {
    loop {
        let mut recovery = Recovery { world, slots: Vec::new(), earlier: Vec::new() };
        recovery.explore(entry);
        let candidates = recovery.explore_pointers(callbacks);
        let earlier = recovery.earlier;
        let bodies: Vec<_> = recovery.slots.into_iter().map(Slot::into_body).collect();
        if world.work_left == 0 {
            return Err(Error::new(ErrorKind::Limit, "the control flow is too tangled to recover")
                .with_help("analyse a part of the program with --entry, or cut calls off with `nocall` facts"));
        } else if !world.restart() {
            let (taken, rejected) = select(&bodies, candidates, world);
            return Ok(Recovered { bodies, taken, rejected, earlier });
        }
    }
}

enum Slot<'a> {
    Open(Box<Walk<'a>>),
    Done(Body),
}

impl Slot<'_> {
    fn into_body(self) -> Body {
        match self {
            Slot::Open(walk) => walk.into_body(),
            Slot::Done(body) => body,
        }
    }

    fn visits(&self) -> &[Visit] {
        match self {
            Slot::Open(walk) => &walk.visits,
            Slot::Done(body) => &body.visits,
        }
    }

    fn addresses(&self) -> Vec<u64> {
        match self {
            Slot::Open(walk) => walk.executor.seen.addresses.iter().copied().collect(),
            Slot::Done(body) => body.addresses.clone(),
        }
    }
}

struct Recovery<'w, 'a> {
    world: &'w mut World<'a>,
    slots: Vec<Slot<'a>>,
    earlier: Vec<BodyId>,
}

impl Recovery<'_, '_> {
    /// Follows the function at `pointer` and all that it calls.
    fn explore(&mut self, pointer: u64) -> BodyId {
        let root = self.start(pointer);
        let mut stack = vec![root];
        while let Some(&id) = stack.last() {
            let Slot::Open(walk) = &mut self.slots[id as usize] else {
                stack.pop();
                continue;
            };
            let outcome = walk.advance(self.world);
            let woken = self.world.publish(id, walk.summary, &walk.blocked);
            if outcome.is_ok() {
                stack.pop();
                if walk.summary.is_final {
                    self.finish(id);
                }
            }
            for waiter in woken {
                if let Slot::Open(walk) = &mut self.slots[waiter as usize] {
                    let calls: Vec<_> = walk.blocked.extract_if(.., |call| call.0 == id).collect();
                    calls.into_iter().for_each(|(_, visit)| walk.requeue(visit));
                    stack.push(waiter);
                }
            }
            if let Err(Needs(pointer)) = outcome {
                if let Slot::Open(walk) = &mut self.slots[id as usize]
                    && stack.len() > ROOMY_DEPTH
                {
                    walk.executor.terms.shrink();
                }
                stack.push(self.start(pointer));
            }
        }
        root
    }

    fn start(&mut self, pointer: u64) -> BodyId {
        let id = self.world.register(pointer);
        if id as usize == self.slots.len() {
            self.slots.push(Slot::Open(Box::new(Walk::new(pointer, self.world))));
        }
        id
    }

    /// Frees the states of a function that has been followed to its end.
    fn finish(&mut self, id: BodyId) {
        let slot = &mut self.slots[id as usize];
        let body = std::mem::replace(slot, Slot::Done(Body::default())).into_body();
        self.world.note_resolver(&body);
        *slot = Slot::Done(body);
    }

    /// Follows every function whose address is taken, if anything may call through a pointer.
    fn explore_pointers(&mut self, callbacks: bool) -> Vec<BodyId> {
        let is_dynamic = self.world.image.is_dynamic;
        if !self.slots.iter().flat_map(Slot::visits).flat_map(Visit::callees).any(|callee| {
            callee == Callee::Indirect
                || callbacks && is_dynamic && matches!(callee, Callee::External(_))
        }) {
            return Vec::new();
        }
        // Code that runs before the entry may have taken addresses too.
        let image = self.world.image;
        let mut roots = image.resolvers();
        match image.code(self.world.address(image.entry)) {
            Some(_) => roots.push(image.entry),
            None => roots.extend(image.symbols.functions().map(|symbol| symbol.pointer)),
        }
        self.earlier = roots.into_iter().map(|root| self.explore(root)).collect();
        let mut taken = BTreeSet::new();
        loop {
            let made: BTreeSet<u64> = self.slots.iter().flat_map(Slot::addresses).collect();
            // A function that runs or is pointed into may hold a table among its code.
            let holders = made.iter().chain(&self.world.entries).filter_map(|&pointer| {
                let function = image.symbols.function_around(self.world.address(pointer))?;
                Some((function.address, function.address.saturating_add(function.size)))
            });
            let holders: BTreeSet<_> = holders.collect();
            let embedded = holders.iter().flat_map(|&(start, end)| self.world.embedded(start..end));
            let pointers =
                made.into_iter().chain(embedded).chain(self.world.stored.iter().copied());
            let new: BTreeSet<u64> = pointers
                .filter(|pointer| {
                    !taken.contains(pointer) && self.world.may_start_function(*pointer)
                })
                .collect();
            if new.is_empty() {
                return taken.into_iter().map(|pointer| self.world.register(pointer)).collect();
            }
            for pointer in new {
                self.explore(pointer);
                taken.insert(pointer);
            }
        }
    }
}

/// The candidates that may be functions, and the addresses of the others.
///
/// A fault in what a candidate calls, or just after a call, counts against it only if it is also
/// in another instruction set than the entry.
fn select(bodies: &[Body], candidates: Vec<BodyId>, world: &World) -> (Vec<BodyId>, Vec<u64>) {
    let is_broken = LazyCell::new(|| reach_undecodable(bodies));
    let (taken, rejected): (Vec<_>, Vec<_>) = candidates.into_iter().partition(|&id| {
        let body = &bodies[id as usize];
        let is_foreign = (body.entry ^ bodies[0].entry) & world.convention.mode_bits != 0;
        world.image.symbols.function_at(world.address(body.entry)).is_some()
            || !body.summary.is_irregular
                && body.undecodable().next().is_none()
                && !(is_foreign && is_broken[id as usize])
    });
    (taken, rejected.iter().map(|&id| world.address(bodies[id as usize].entry)).collect())
}

/// For each function, whether it or any that it calls holds bytes that cannot be decoded.
fn reach_undecodable(bodies: &[Body]) -> Vec<bool> {
    let mut callers = vec![Vec::new(); bodies.len()];
    let mut broken = Vec::new();
    for (caller, body) in bodies.iter().enumerate() {
        for (_, visit) in body.reachable() {
            broken.extend((visit.remark == Some(Remark::Undecodable)).then_some(caller));
            for callee in visit.callees() {
                if let Callee::Body(callee) = callee {
                    callers[callee as usize].push(caller);
                }
            }
        }
    }
    closure(bodies.len(), broken, |callee| callers[callee].iter().copied())
}
