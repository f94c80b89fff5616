//! The recovered control flow of one function.

use super::exits::Exits;
use crate::machine::isa::ir::{DelaySlot, Pc, Reg};
use crate::machine::symbolic::Observations;
use crate::support::index::index_type;

index_type!(
    /// An index into the recovered functions.
    BodyId
);
index_type!(
    /// An index into a body's visits.
    VisitId
);

impl BodyId {
    /// The function at which the program starts.
    pub(crate) const ENTRY: Self = BodyId(0);
}

impl VisitId {
    /// The visit at which its function starts.
    pub(crate) const ENTRY: Self = VisitId(0);
}

/// An instruction in one function. Code that functions share is in each, and the code of a helper
/// with its own calling convention is there once for each call.
#[derive(Debug)]
pub(crate) struct Visit {
    /// The two parts of its [`Pc`], which take less room apart.
    pub(crate) pointer: u64,
    state: u8,
    pub(crate) size: u8,
    pub(crate) delay_slot: Option<DelaySlot>,
    pub(crate) exits: Exits,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Callee {
    Body(BodyId),
    /// Any function whose address is taken.
    Indirect,
    /// Code outside the file: what the word at this address is linked to, or else that address.
    External(u64),
    /// Code outside the file whose address is not known: in a ROM, or the other security state.
    Foreign,
    /// The operating system or a debugger.
    System,
    /// What a supervisor call runs: the file's own handlers, or else the system.
    Supervisor,
    /// The handler of PendSV on a Cortex-M.
    Deferred,
    /// Any function of the file.
    Any,
    /// The other tasks, until one of them switches back.
    Tasks,
    /// The dynamic linker, and then the file's own function that it has bound.
    Bound(BodyId),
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
    /// It goes on in some task, and may be resumed later.
    Switch,
    /// It returns from an exception to an address that is not known.
    Resumes,
    /// It jumps out of the file, and has set no way back.
    Leaves,
    /// It goes to an unproven offset, which is taken to lead forward.
    Forward,
    /// It goes through a table of unproven length, or to an unproven offset of either sign.
    Unbounded,
    /// It goes through a table in writable memory, with a checked index.
    Writable,
    /// It goes to any label whose address is taken.
    Labels,
    /// It goes to any function whose address is taken.
    Pointer,
    /// It goes through a table or a computation whose every result is known.
    Resolved,
    /// It has the form of a return, but its target was lost.
    UnprovenReturn,
    /// It returns from an exception to the code that was interrupted.
    ExceptionReturn,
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
    /// Those of them that it should preserve and surely assigns to: global register variables.
    pub(crate) assigned: u64,
    /// The registers in which it may be given a pointer that it uses or hands on, as bits.
    pub(crate) arguments: u64,
    /// Whether its result may be a pointer whose source is known.
    pub(crate) returns_pointer: bool,
    /// Whether its result may point outside the file.
    pub(crate) returns_foreign: bool,
    /// Whether it puts another stack in place, as a handler does to switch tasks.
    pub(crate) changes_stack: bool,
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
    pub(crate) seen: Observations,
    /// The first visit that only the guessed targets of an unresolved jump lead to.
    pub(crate) first_guess: Option<VisitId>,
}

impl Visit {
    /// A visit that has not been run yet.
    pub(super) fn new(Pc { pointer, state }: Pc) -> Self {
        Visit { pointer, state, size: 0, delay_slot: None, exits: Exits::None, remark: None }
    }

    pub(crate) fn pc(&self) -> Pc {
        Pc { pointer: self.pointer, state: self.state }
    }

    pub(crate) fn successors(&self) -> impl Iterator<Item = VisitId> + Clone {
        self.exits.iter().filter_map(|exit| match exit {
            Exit::Go(Then::Visit(next)) | Exit::Call(_, Then::Visit(next)) | Exit::Land(next) => {
                Some(next)
            }
            _ => None,
        })
    }

    pub(crate) fn callees(&self) -> impl Iterator<Item = Callee> + Clone {
        self.exits.unusual().filter_map(|exit| match exit {
            Exit::Call(callee, _) => Some(callee),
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
        let (mut is_reached, mut pending) = (vec![false; self.visits.len()], vec![start]);
        is_reached[start] = true;
        while let Some(visit) = pending.pop() {
            for next in self.visits[visit].successors() {
                if !std::mem::replace(&mut is_reached[next], true) {
                    pending.push(next);
                }
            }
        }
        VisitId::range(self.visits.len())
            .zip(&self.visits)
            .zip(is_reached)
            .filter_map(|(visit, is_reached)| is_reached.then_some(visit))
    }

    /// Whether `visit` was found by following the code, and not by a guess.
    pub(crate) fn is_sure(&self, visit: VisitId) -> bool {
        self.first_guess.is_none_or(|first| visit < first)
    }

    /// Whether it runs into bytes that are no code, other than by the return of a call.
    pub(crate) fn goes_astray(&self) -> bool {
        let remark = |visit: VisitId| self.visits[visit].remark;
        let is_bad = |exit: Exit| {
            matches!(exit, Exit::Go(Then::Visit(next))
                if self.is_sure(next) && remark(next) == Some(Remark::Undecodable))
        };
        let is_suspect =
            |visit: &Visit| matches!(visit.remark, Some(Remark::Undecodable | Remark::Leaves));
        remark(VisitId::ENTRY) == Some(Remark::Undecodable)
            || self.visits.iter().any(is_suspect)
                && self.reachable().filter(|&(id, _)| self.is_sure(id)).any(|(_, visit)| {
                    visit.remark == Some(Remark::Leaves) || visit.exits.iter().any(is_bad)
                })
    }

    pub(crate) fn reachable(&self) -> impl Iterator<Item = (VisitId, &Visit)> + Clone {
        self.reachable_from(VisitId::ENTRY)
    }
}
