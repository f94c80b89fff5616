//! The recovered control flow of one function.

use smallvec::SmallVec;

use crate::load::elf::isa::ir::{DelaySlot, Pc, Reg};

/// An index into the recovered functions.
pub(crate) type BodyId = u32;
/// An index into a body's visits.
pub(crate) type VisitId = u32;

/// An instruction in one function. Code that functions share is in each, and the code of a helper
/// with its own calling convention is there once for each call.
#[derive(Debug)]
pub(crate) struct Visit {
    pub(crate) pc: Pc,
    pub(crate) size: u8,
    pub(crate) delay_slot: Option<DelaySlot>,
    pub(crate) exits: SmallVec<[Exit; 2]>,
    pub(crate) remark: Option<Remark>,
}

/// One way for control to go on after an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Go(Then),
    Call(Callee, Then),
    /// A jump that also loads the stack pointer, as `longjmp` does.
    Escape,
    /// Such a jump within this call may land here, as after `__builtin_setjmp`.
    Land(VisitId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Then {
    Visit(VisitId),
    Return,
    /// The call never comes back.
    Nothing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Callee {
    Body(BodyId),
    /// Any function whose address is taken.
    Indirect,
    /// Code outside the file: what the word at this address is linked to, or else that address.
    External(u64),
    /// The operating system or a debugger.
    System,
}

/// What the user must be told about an instruction, the least certain first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Remark {
    /// Its bytes are no instruction.
    Undecodable,
    /// Nothing is known of where it jumps.
    Unresolved,
    /// Nothing is known of what it calls.
    UnresolvedCall,
    /// It goes on with another stack, and has saved its own.
    Switch,
    /// It goes to an unproven offset, which is taken to lead forward.
    Forward,
    /// It goes through a table of unproven length, or to an unproven offset of either sign.
    Unbounded,
    /// It goes to any label whose address is taken.
    Labels,
    /// It goes to any function whose address is taken.
    Pointer,
    /// It goes through a table or a computation whose every result is known.
    Resolved,
    /// It has the form of a return, but its target was lost.
    UnprovenReturn,
    /// Nothing follows it, so it cannot return.
    LastInFunction,
    Trap,
    /// A fact says where it goes.
    Fact,
}

/// What callers need to know about a function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Summary {
    pub(crate) returns: bool,
    /// Whether it breaks the calling convention, and so must be followed inside each caller.
    pub(crate) is_irregular: bool,
    /// Whether it stands for a jump through a register, and so may go to a label of its caller.
    pub(crate) is_thunk: bool,
    /// Whether its result may be other than a constant that it has made.
    pub(crate) returns_variable: bool,
    /// Whether any path goes to the link or to an address made from it.
    pub(crate) uses_link: bool,
    /// Whether it keeps its return address and stack pointer for later, as `setjmp` does.
    pub(crate) saves_context: bool,
    /// The registers that it may leave changed, as bits.
    pub(crate) changed: u64,
    /// The registers that it saves for its caller, as bits.
    pub(crate) exported: u64,
    /// The register that points to where it saves them.
    pub(crate) export_base: Option<Reg>,
    /// Whether all of it has been seen, so that none of the above can change.
    pub(crate) is_final: bool,
}

#[derive(Default)]
pub(crate) struct Body {
    /// A code pointer.
    pub(crate) entry: u64,
    /// The first is the entry. Some may be unreachable.
    pub(crate) visits: Vec<Visit>,
    pub(crate) summary: Summary,
    /// The addresses of code and constant data that it makes.
    pub(crate) addresses: Vec<u64>,
    /// The addresses of the constants that it reads.
    pub(crate) literals: Vec<u64>,
}

impl Visit {
    pub(crate) fn successors(&self) -> impl Iterator<Item = VisitId> + Clone {
        self.exits.iter().filter_map(|exit| match exit {
            Exit::Go(Then::Visit(next)) | Exit::Call(_, Then::Visit(next)) | Exit::Land(next) => {
                Some(*next)
            }
            _ => None,
        })
    }

    pub(crate) fn callees(&self) -> impl Iterator<Item = Callee> + Clone {
        self.exits.iter().filter_map(|exit| match exit {
            Exit::Call(callee, _) => Some(*callee),
            _ => None,
        })
    }
}

impl Body {
    /// The visits that `start` leads to, itself included, in order.
    pub(crate) fn reachable_from(
        &self,
        start: VisitId,
    ) -> impl Iterator<Item = (VisitId, &Visit)> + Clone {
        let successors = |visit: usize| self.visits[visit].successors().map(|next| next as usize);
        let is_reached =
            crate::load::escape::closure(self.visits.len(), vec![start as usize], successors);
        (0..)
            .zip(&self.visits)
            .zip(is_reached)
            .filter_map(|(visit, is_reached)| is_reached.then_some(visit))
    }

    /// Its undecodable visits, but for those that only the return of a call leads to.
    pub(crate) fn undecodable(&self) -> impl Iterator<Item = &Visit> {
        let exits = self.reachable().flat_map(|(_, visit)| &visit.exits);
        let entered = exits.filter_map(|exit| match *exit {
            Exit::Go(Then::Visit(next)) => Some(next),
            _ => None,
        });
        let visits = entered.chain([0]).map(|visit| &self.visits[visit as usize]);
        visits.filter(|visit| visit.remark == Some(Remark::Undecodable))
    }

    pub(crate) fn reachable(&self) -> impl Iterator<Item = (VisitId, &Visit)> + Clone {
        self.reachable_from(0)
    }
}
