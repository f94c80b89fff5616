//! The handlers that the program runs on purpose: by a supervisor call, or by asking for PendSV.
//!
//! A Cortex-M finds them in its vector table. Other processors find them from a register, which
//! some code in the file has to write. If the file has no handler, the call goes to the system.
//!
//! PendSV is taken once it is pending and not masked. So it may run after the store that asks for
//! it, and after each instruction that completes that store or lifts a mask.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::body::{Body, BodyId, Callee, Exit, Remark, Then, Visit, VisitId};
use super::exceptions::lets_exceptions_in;
use super::{Recovery, World};
use crate::graph::closure;
use crate::machine::image::Image;
use crate::machine::isa::Machine;
use crate::machine::isa::ir::Transfer;
use crate::machine::symbolic::Observations;

/// The numbers of the two exceptions on a Cortex-M.
const SVCALL: u64 = 11;
const PENDSV: u64 = 14;

/// What the code does about traps.
#[derive(Default)]
pub(super) struct Traps {
    /// The addresses of its supervisor calls.
    calls: BTreeSet<u64>,
    /// Whether it returns from an exception to code that may be outside the file, and trap again.
    resumes: bool,
    /// Each register of a trap vector with a value that it is given, if that is known.
    vectors: BTreeSet<(u8, Option<u64>)>,
    pends: bool,
}

impl Traps {
    pub(super) fn has_calls(&self) -> bool {
        self.resumes || !self.calls.is_empty()
    }

    pub(super) fn note(&mut self, visits: &[Visit], seen: &Observations, image: &Image) {
        for visit in visits {
            if visit.callees().any(|callee| callee == Callee::Supervisor) {
                self.calls.insert(visit.pointer);
            }
            self.resumes |= visit.remark == Some(Remark::Resumes);
        }
        self.vectors.extend(seen.vectors.iter().map(|(&(_, reg), &value)| (reg, value)));
        self.pends |= !seen.pends.is_empty() && matches!(image.machine, Machine::Arm { .. });
    }
}

#[derive(Default)]
pub(crate) struct Handlers {
    pub(crate) supervisor: Vec<BodyId>,
    /// Whether a supervisor call may also go to code outside the file.
    pub(crate) is_open: bool,
    /// Whether it may go to a handler whose address was not followed.
    pub(crate) is_lost: bool,
    /// The handlers of PendSV, if the program asks for it.
    pub(crate) deferred: Vec<BodyId>,
    /// Those of all these that may return to another task.
    pub(crate) switching: Vec<BodyId>,
}

impl Recovery<'_, '_> {
    pub(super) fn explore_handlers(&mut self, traps: &Traps) -> Handlers {
        let mut handlers = Handlers { is_open: true, ..Handlers::default() };
        let image = self.world.image;
        if traps.pends {
            handlers.deferred =
                image.handlers_of(PENDSV).into_iter().map(|at| self.explore(at)).collect();
        }
        if !traps.has_calls() {
            return handlers;
        }
        let mut pointers = image.handlers_of(SVCALL);
        handlers.is_open = pointers.is_empty();
        for &(reg, base) in &traps.vectors {
            let level = self.world.convention.trap_vectors.iter().position(|own| own.0 == reg);
            let offsets = offsets(image, level == Some(0), traps);
            handlers.is_lost |= base.is_none() && !offsets.is_empty();
            for pointer in base
                .iter()
                .flat_map(|base| offsets.iter().map(move |&at| (base & !3).wrapping_add(at)))
            {
                pointers.extend(self.world.decode(pointer.into()).map(|_| pointer));
            }
            // Calls from RISC-V's supervisor mode go on to the machine mode.
            handlers.is_open &=
                level != Some(0) || !base.is_some_and(|base| self.world.is_code(base & !3));
        }
        handlers.is_open |= handlers.is_lost;
        pointers.extend(fixed_handler(self.world));
        handlers.supervisor =
            BTreeSet::from_iter(pointers).into_iter().map(|at| self.explore(at)).collect();
        handlers
    }
}

/// Where the handlers of supervisor calls lie from a vector. `is_first` tells its register.
fn offsets(image: &Image, is_first: bool, traps: &Traps) -> Vec<u64> {
    match image.machine {
        Machine::RiscV { .. } => vec![0],
        // From the same level with either stack pointer, and from a lower one.
        Machine::AArch64 => vec![0, 0x200, 0x400],
        Machine::Arm { .. } if is_first => vec![8],
        Machine::Sparc => {
            // The number of `ta n`. If a register gives it, it can be any.
            let number = |&call: &u64| match image.initial(call, 4) {
                Some(word) if word & 0x7_e000 == 0x2000 => word & 0x7f..(word & 0x7f) + 1,
                _ => 0..128,
            };
            traps.calls.iter().flat_map(number).map(|number| 16 * (128 + number)).collect()
        }
        _ => Vec::new(),
    }
}

/// The handler at the address that the processor uses after reset, if the file has vectors there.
fn fixed_handler(world: &mut World) -> Option<u64> {
    let (bases, reset, call) = match world.image.machine {
        _ if world.image.load_address.is_some() => return None,
        Machine::Arm { .. } => ([0, 0xffff_0000], 0, 8),
        Machine::PowerPc => ([0, 0xfff0_0000], 0x100, 0xc00),
        _ => return None,
    };
    let has_vectors = |base: &u64| {
        let jumps = world
            .decode((base + reset).into())
            .is_some_and(|first| matches!(first.transfer, Transfer::Jump { .. }));
        (jumps && reset == 0 || world.image.entry == base + reset && reset != 0)
            && world.decode((base + call).into()).is_some()
    };
    bases.into_iter().find(has_vectors).map(|base| base + call)
}

impl Handlers {
    pub(super) fn all(&self) -> impl Iterator<Item = BodyId> {
        self.supervisor.iter().chain(&self.deferred).copied()
    }

    /// Finds the handlers that put another stack in place, and says whether pointers are needed.
    pub(super) fn may_switch(
        &mut self,
        callees: impl Fn(BodyId) -> Vec<Callee>,
        world: &World,
    ) -> bool {
        let changes_stack = |id: BodyId| world.summary(Callee::Body(id)).changes_stack;
        let switches = |&handler: &BodyId| {
            let (mut pending, mut seen) = (vec![handler], FxHashSet::default());
            let mut has_seen_all = false;
            while let Some(id) = pending.pop() {
                if changes_stack(id) {
                    return true;
                }
                for callee in callees(id) {
                    match callee {
                        Callee::Body(callee) => {
                            pending.extend(seen.insert(callee).then_some(callee))
                        }
                        Callee::Indirect | Callee::Any
                            if !std::mem::replace(&mut has_seen_all, true) =>
                        {
                            let mut all = BodyId::range(world.entries.len());
                            pending.extend(all.find(|&id| changes_stack(id)))
                        }
                        _ => {}
                    }
                }
            }
            false
        };
        self.switching = self.all().filter(switches).collect();
        self.is_lost || !self.switching.is_empty()
    }

    /// Adds the exits that depend on the whole program: to PendSV, and from escapes to tasks.
    pub(super) fn connect(
        &self,
        bodies: &mut [Body],
        live: &[BodyId],
        taken: &[BodyId],
        world: &World,
    ) {
        if !self.deferred.is_empty() {
            // No handler is interrupted by PendSV, which has the lowest priority.
            let callees = |id: usize| {
                let callees = bodies[id].visits.iter().flat_map(Visit::callees);
                callees.filter_map(|callee| match callee {
                    Callee::Body(callee) => Some(callee.index()),
                    _ => None,
                })
            };
            let threads = taken.iter().map(|id| id.index()).chain([0]).collect();
            let is_in_thread = closure(bodies.len(), threads, callees);
            for (body, _) in bodies.iter_mut().zip(is_in_thread).filter(|pair| pair.1) {
                allow_deferred(body, world.image);
            }
        }
        // An escape that nothing can catch, or one beside a scheduler, restores a task's context.
        let (mut can_catch, mut has_tasks) = (false, !self.switching.is_empty());
        for visit in live.iter().flat_map(|&id| &bodies[id].visits) {
            for exit in visit.exits.unusual() {
                match exit {
                    Exit::Call(Callee::Tasks, _) => has_tasks = true,
                    Exit::Call(callee, _) => can_catch |= world.summary(callee).saves_context,
                    Exit::Land(_) => can_catch = true,
                    Exit::Escape | Exit::Go(_) => {}
                }
            }
        }
        if can_catch && !has_tasks {
            return;
        }
        for visit in bodies.iter_mut().flat_map(|body| &mut body.visits) {
            if visit.exits.only() == Some(Exit::Escape) {
                visit.exits.push(Exit::Call(Callee::Tasks, Then::Nothing));
                visit.remark = Some(Remark::Switch);
            }
        }
    }
}

fn allow_deferred(body: &mut Body, image: &Image) {
    for (id, visit) in VisitId::range(body.visits.len()).zip(&mut body.visits) {
        if let Some(Exit::Go(then)) = visit.exits.only()
            && (body.seen.pends.contains(&id.0) || lets_exceptions_in(image, visit.pointer))
        {
            visit.exits.push(Exit::Call(Callee::Deferred, then));
        }
    }
}
