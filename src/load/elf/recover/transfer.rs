//! What a jump is: a call, a return, a tail call, a branch or an escape.
//!
//! The values decide, not the instruction. A jump is a call if the link then points to the next
//! instruction, and a return if it goes to the link that the function was entered with.

use super::World;
use super::body::{Callee, Exit, Remark, Then, VisitId};
use super::targets::Targets;
use super::walk::{Needs, Source, Walk};
use crate::load::elf::image::Slot;
use crate::load::elf::isa::ir::{Form, Instruction, Pc, Transfer};
use crate::load::elf::values::{State, Term, Value};

/// A jump that is being followed.
pub(super) struct Jump {
    pub(super) at: VisitId,
    pub(super) target: Value,
    pub(super) form: Form,
    pub(super) next: Pc,
    /// The state once it is taken.
    pub(super) state: State,
}

impl Jump {
    pub(super) fn source(&self) -> Source {
        Source { visit: self.at, is_taken: true }
    }
}

impl<'a> Walk<'a> {
    /// Follows an instruction whose condition holds and that does not just go on.
    pub(super) fn transfer(
        &mut self,
        at: VisitId,
        instruction: &Instruction,
        mut state: State,
        world: &mut World<'a>,
    ) -> Result<(), Needs> {
        let next = instruction.next;
        let (operand, form) = match instruction.transfer {
            Transfer::Jump { target, form } => (target, form),
            Transfer::System => {
                self.executor.overwrite(&mut state, None);
                let then = if world.decode(next).is_some() {
                    self.resume(Source { visit: at, is_taken: true }, next, state, world)
                } else {
                    self.remark(at, Remark::LastInFunction);
                    Then::Nothing
                };
                self.exit(at, Exit::Call(Callee::System, then));
                return Ok(());
            }
            Transfer::Trap | Transfer::Next => {
                self.remark(at, Remark::Trap);
                return Ok(());
            }
        };
        let target = self.executor.read(&mut state, operand);
        let jump = Jump { at, target, form, next, state };
        match world.hints.at(world.address(self.visits[at as usize].pc.pointer)) {
            Some(hint) => self.follow_hint(jump, hint, world),
            None => self.follow(jump, world),
        }
    }

    /// Follows a jump by its values alone.
    pub(super) fn follow(&mut self, mut jump: Jump, world: &mut World<'a>) -> Result<(), Needs> {
        let (at, target) = (jump.at, jump.target);
        let is_call = self.is_call(&mut jump, world);
        if let Some(pointer) = self.executor.terms.constant(target) {
            return if is_call {
                self.call(jump, &[pointer], &[], world)
            } else {
                self.branch(&mut jump, pointer, world)
            };
        }
        if let Term::Linked(slot) = self.executor.terms.term(self.executor.terms.unaligned(target))
        {
            return self.linked(jump, slot, is_call, world);
        }
        if !is_call {
            return self.indirect(jump, world);
        }
        // It returns and links at once, so that its caller learns where it is.
        let calls_link =
            self.executor.terms.term(self.executor.terms.unaligned(target)) == Term::Link;
        self.summary.is_irregular |= calls_link;
        self.summary.uses_link |= calls_link;
        match self.targets(&jump, true, world) {
            Some(Targets { pointers, .. }) => self.call(jump, &pointers, &[], world),
            _ if calls_link || self.is_computed(&jump, world) => {
                self.remark(at, Remark::UnresolvedCall);
                Ok(())
            }
            _ => {
                self.remark(at, Remark::Pointer);
                self.call(jump, &[], &[Callee::Indirect], world)
            }
        }
    }

    /// Where a function that was entered now would find its link.
    pub(super) fn link(&mut self, state: &mut State) -> Value {
        let convention = self.executor.convention;
        match convention.link {
            Some(reg) => state.get(reg),
            None => self.executor.load(state, state.get(convention.stack_pointer), convention.word),
        }
    }

    /// The constant address that a function entered now would return to.
    pub(super) fn continuation(&mut self, state: &mut State) -> Option<u64> {
        let link = self.link(state);
        Some(
            self.executor
                .terms
                .constant(link)?
                .wrapping_add(self.executor.convention.return_offsets[0]),
        )
    }

    pub(super) fn is_call(&mut self, jump: &mut Jump, world: &World) -> bool {
        let (convention, next) = (world.convention, world.address(jump.next.pointer));
        let links_next = match convention.link {
            None => jump.form == Form::Linking,
            Some(reg) => self.executor.terms.constant(jump.state.get(reg)).is_some_and(|link| {
                convention
                    .return_offsets
                    .iter()
                    .any(|&offset| world.address(link.wrapping_add(offset)) == next)
            }),
        };
        // A call of the next instruction only reads the program counter.
        let reads_pc = self.executor.terms.constant(jump.target).is_some_and(|target| {
            world.address(target) == next && world.image.symbols.function_at(next).is_none()
        });
        self.anchors.extend((links_next && reads_pc).then_some(jump.next.pointer));
        // The link register may just hold the address of a table that follows the jump.
        let base = self.executor.terms.split(self.executor.terms.unaligned(jump.target)).1;
        let is_dispatch = jump.form == Form::Plain && base != 0 && world.address(base) == next;
        let goes_back = self.leave(self.context(jump.at)).is_some_and(|(_, continuation)| {
            self.executor.terms.constant(jump.target) == Some(continuation)
                && world.image.symbols.function_at(world.address(continuation)).is_none()
        });
        links_next && !reads_pc && !is_dispatch && !goes_back
    }

    /// How far the stack pointer is above where it was on entry, if that is known.
    pub(super) fn stack_offset(&self, state: &State) -> Option<i64> {
        let (terms, stack_pointer) = (&self.executor.terms, self.executor.convention.stack_pointer);
        let (base, offset) = terms.split(state.get(stack_pointer));
        (terms.term(base) == Term::Entry(stack_pointer)).then(|| terms.signed(offset))
    }

    /// Whether a function that was entered now would return to this one's caller.
    pub(super) fn is_tail_position(&mut self, state: &mut State) -> bool {
        self.stack_offset(state) == Some(0) && {
            let link = self.link(state);
            self.executor.terms.term(link) == Term::Link
        }
    }

    /// Follows a jump that is no call to one of its targets.
    pub(super) fn branch(
        &mut self,
        jump: &mut Jump,
        pointer: u64,
        world: &mut World<'a>,
    ) -> Result<(), Needs> {
        let address = world.address(pointer);
        // The parts that a compiler has moved out of a function share its registers.
        let starts_function = world
            .image
            .symbols
            .function_at(address)
            .is_some_and(|symbol| !symbol.name.contains(".cold"));
        let is_elsewhere = starts_function
            || world.outside(pointer).is_some()
            || world.hints.is_about_function(address);
        if is_elsewhere
            && pointer != self.entry
            && jump.form != Form::Linking
            && self.is_tail_position(&mut jump.state)
        {
            let callee = world.callee(pointer)?;
            let summary = world.summary(callee);
            if !summary.is_irregular && !summary.is_thunk {
                self.tail_call(jump, callee, world);
                return Ok(());
            }
        }
        let (mut context, next) = (self.context(jump.at), jump.next.pointer);
        if let Some((outer, continuation)) = self.leave(context)
            && (jump.form == Form::Returning || pointer == continuation)
        {
            context = outer;
        } else if jump.form == Form::Linking && world.address(next) != address {
            context = self.enter(context, next);
        }
        let then = self.flow(jump.source(), pointer.into(), context, jump.state.clone());
        self.exit(jump.at, Exit::Go(then));
        Ok(())
    }

    /// Follows a jump through a word that the dynamic linker or start-up code fills.
    fn linked(
        &mut self,
        mut jump: Jump,
        slot: u64,
        is_call: bool,
        world: &mut World<'a>,
    ) -> Result<(), Needs> {
        let (pointers, other) = match world.image.slot(slot) {
            Some(&Slot::Resolved { resolver }) => world.implementations(resolver)?,
            Some(Slot::Import { lazy, .. }) => {
                (Vec::from_iter(*lazy), Some(Callee::External(slot)))
            }
            _ => (Vec::new(), Some(Callee::External(slot))),
        };
        if is_call {
            return self.call(jump, &pointers, other.as_slice(), world);
        }
        pointers.iter().try_for_each(|&pointer| self.branch(&mut jump, pointer, world))?;
        if let Some(Slot::Import { lazy: Some(_), .. }) = world.image.slot(slot) {
            self.lazy_imports.insert(slot);
        }
        if let Some(callee) = other {
            // The way through the dynamic linker ends in the function that it has just bound.
            let is_binder = matches!(world.image.slot(slot), Some(Slot::DynamicLinker));
            let bound =
                self.lazy_imports.first().filter(|_| is_binder && self.lazy_imports.len() == 1);
            let callee = bound.copied().map_or(callee, Callee::External);
            self.provisional.extend(is_binder.then_some(jump.at));
            self.tail_call(&jump, callee, world);
        }
        Ok(())
    }
}
