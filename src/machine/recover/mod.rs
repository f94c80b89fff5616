//! Control-flow recovery: from an entry point to every function that it can reach.
//!
//! A callee is followed before the code after its call, which is code only if the callee returns.
//! Under recursion a call waits until some other path of the callee has returned.
//!
//! A call of a function that is not yet known in full relies on the calling convention. If the
//! function then turns out to break it, the whole attempt starts again with that knowledge.

mod body;
mod calls;
mod checks;
mod code;
mod contexts;
mod destinations;
mod directed;
mod exceptions;
mod exits;
mod foreign;
mod handlers;
mod hints;
mod indirect;
mod labels;
mod pc_map;
mod roots;
mod setting;
mod stacks;
mod sweep;
mod targets;
mod transfer;
mod unchecked;
mod unresolved;
mod walk;
mod world;

pub(crate) use body::{Body, BodyId, Callee, Exit, Remark, Then, Visit, VisitId};
pub(crate) use destinations::{Destinations, find as find_destinations};
pub(crate) use handlers::Handlers;
pub(crate) use hints::Hints;
pub(crate) use setting::Setting;
use world::is_setjmp;
pub(crate) use world::{Habits, World, never_returns, only_terminates};

use super::Request;
use super::image::{self, Image};
use crate::error::{Error, ErrorKind, Result};
use crate::machine::symbolic::Observations;
use walk::{Needs, Walk};

/// A function that waits for a callee further down the calls than this gives up its spare memory.
const ROOMY_DEPTH: usize = 1000;

pub(crate) struct Recovered {
    /// The first is the entry. Some may be unreachable.
    pub(crate) bodies: Vec<Body>,
    /// The functions whose address is taken, if anything can call them.
    pub(crate) taken: Vec<BodyId>,
    /// The addresses of unnamed code that is left out because it makes no sense as a function.
    pub(crate) rejected: Vec<u64>,
    /// Every function that is known, if a call or jump may reach any.
    pub(crate) all: Vec<BodyId>,
    /// The functions that can run, before the entry or after it.
    live: Vec<BodyId>,
    pub(crate) handlers: Handlers,
    /// If the whole file was asked for, the code pointers that some instruction in it seems to call, in order.
    pub(crate) called: Vec<u64>,
}

impl Recovered {
    /// Whether `callee` keeps its return address and stack pointer for later, as `setjmp` does.
    pub(crate) fn saves_context(&self, callee: Callee, image: &Image) -> bool {
        match callee {
            Callee::Body(id) => self.bodies[id].summary.saves_context,
            Callee::External(slot) => {
                matches!(image.slot(slot), Some(image::Slot::Import { name, .. }) if is_setjmp(name))
            }
            _ => false,
        }
    }

    /// Has the call through a pointer at a visit go to `targets` alone.
    pub(crate) fn narrow(&mut self, body: BodyId, at: VisitId, targets: &[BodyId]) {
        let visit = &mut self.bodies[body].visits[at];
        for exit in std::mem::take(&mut visit.exits).iter() {
            match exit {
                Exit::Call(Callee::Indirect, then) => targets
                    .iter()
                    .for_each(|&it| visit.exits.push(Exit::Call(Callee::Body(it), then))),
                other => visit.exits.push(other),
            }
        }
        if visit.remark == Some(Remark::Pointer) {
            visit.remark = None;
        }
    }

    /// The number of visits.
    pub(crate) fn size(&self) -> usize {
        self.bodies.iter().map(|body| body.visits.len()).sum()
    }
}

/// Recovers the program that starts at the code pointer `entry`.
pub(crate) fn recover(world: &mut World, entry: u64, request: &Request) -> Result<Recovered> {
    loop {
        let mut recovery = Recovery { world, slots: Vec::new() };
        recovery.explore(entry);
        let roots = recovery.explore_roots(request);
        let bodies: Vec<_> = recovery.slots.into_iter().map(Slot::into_body).collect();
        if let Some(error) = world.stopped.take() {
            return Err(error);
        } else if world.work_left == 0 {
            return Err(Error::new(ErrorKind::Limit, "the control flow is too tangled to recover")
                .with_help("analyse a part of the program with --entry, or cut calls off with `nocall` facts"));
        } else if !world.restart(&roots.taken) {
            let mut recovered = roots.into_recovered(bodies, world);
            recovered
                .called
                .extend(request.is_whole.then(|| &world.sweep().called).into_iter().flatten());
            return world.check_time().map(|()| recovered);
        }
    }
}

enum Slot<'a> {
    Open(Box<Walk<'a>>),
    Done(Box<Body>),
}

impl Slot<'_> {
    fn into_body(self) -> Body {
        match self {
            Slot::Open(walk) => walk.into_body(),
            Slot::Done(body) => *body,
        }
    }

    fn visits(&self) -> &[Visit] {
        match self {
            Slot::Open(walk) => &walk.visits,
            Slot::Done(body) => &body.visits,
        }
    }

    fn seen(&self) -> &Observations {
        match self {
            Slot::Open(walk) => &walk.executor.seen,
            Slot::Done(body) => &body.seen,
        }
    }
}

struct Recovery<'w, 'a> {
    world: &'w mut World<'a>,
    slots: Vec<Slot<'a>>,
}

impl Recovery<'_, '_> {
    /// Follows the function at `pointer` and all that it calls.
    fn explore(&mut self, pointer: u64) -> BodyId {
        let root = self.start(pointer);
        let mut stack = vec![root];
        while let Some(&id) = stack.last() {
            let Slot::Open(walk) = &mut self.slots[id] else {
                stack.pop();
                continue;
            };
            if let Some(pointer) = walk.wanted.pop() {
                if self.world.callee(pointer).is_err() {
                    stack.push(self.start(pointer));
                }
                continue;
            }
            let outcome = walk.advance(self.world);
            let woken = self.world.publish(id, walk.summary, walk.newly_blocked.drain(..));
            if outcome.is_ok() {
                stack.pop();
                if walk.summary.is_final {
                    self.finish(id);
                }
            }
            for waiter in woken {
                if let Slot::Open(walk) = &mut self.slots[waiter] {
                    walk.unblock(id);
                    stack.push(waiter);
                }
            }
            if let Err(Needs(pointer)) = outcome {
                if let Slot::Open(walk) = &mut self.slots[id]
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
        if id.index() == self.slots.len() {
            self.slots.push(Slot::Open(Box::new(Walk::new(pointer, self.world))));
        }
        id
    }

    /// Frees the states of a function that has been followed to its end.
    fn finish(&mut self, id: BodyId) {
        let slot = &mut self.slots[id];
        if let Slot::Open(walk) = slot {
            walk.release(&mut self.world.spare);
        }
        let body = std::mem::replace(slot, Slot::Done(Box::default())).into_body();
        self.world.note_resolver(&body);
        *slot = Slot::Done(Box::new(body));
    }
}
