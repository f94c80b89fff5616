//! What a jump is: a call, a return, a tail call, a branch or an escape.
//!
//! The values decide, not the instruction. A jump is a call if the link then points to the next
//! instruction, and a return if it goes to the link that the function was entered with.

use super::World;
use super::body::{Callee, Exit, Remark, Then, VisitId};
use super::code::Decoded;
use super::targets::Targets;
use super::walk::{Needs, Source, Walk};
use crate::machine::image::Slot;
use crate::machine::isa::ir::{Form, Operand, Pc, Transfer};
use crate::machine::symbolic::{Origins, State, Term, Value};

/// A jump that is being followed.
pub(super) struct Jump<'s> {
    pub(super) at: VisitId,
    pub(super) target: Value,
    pub(super) form: Form,
    /// Whether the instruction holds its target itself.
    pub(super) is_direct: bool,
    pub(super) next: Pc,
    /// The state once it is taken.
    pub(super) state: &'s mut State,
}

impl Jump<'_> {
    pub(super) fn source(&self) -> Source {
        Source { visit: self.at, is_taken: true }
    }
}

impl<'a> Walk<'a> {
    /// Follows an instruction whose condition holds and that does not just go on.
    pub(super) fn transfer(
        &mut self,
        at: VisitId,
        instruction: Decoded,
        state: &mut State,
        world: &mut World<'a>,
    ) -> Result<(), Needs> {
        let next = instruction.next;
        let (operand, form) = match instruction.transfer {
            Transfer::Jump { target, form } => (target, form),
            Transfer::System => {
                self.executor.overwrite(state, None);
                let then = if world.decode(next).is_some() {
                    self.resume(Source { visit: at, is_taken: true }, next, state, world)
                } else {
                    self.remark(at, Remark::LastInFunction);
                    Then::Nothing
                };
                let callee = if instruction.is_supervisor_call {
                    Callee::Supervisor
                } else {
                    Callee::System
                };
                self.exit(at, Exit::Call(callee, then));
                return Ok(());
            }
            Transfer::Trap | Transfer::Next => {
                self.remark(at, Remark::Trap);
                return Ok(());
            }
        };
        let target = self.executor.read(state, operand);
        let is_direct = matches!(operand, Operand::Const(_));
        let jump = Jump { at, target, form, is_direct, next, state };
        match world.hints.at(world.address(self.visits[at].pointer)) {
            Some(hint) => self.follow_hint(jump, hint, world),
            None if form == Form::Resuming => {
                self.return_from_exception(jump, instruction.other_exception_pcs, world)
            }
            None => self.follow(jump, world),
        }
    }

    /// Follows a jump by its values alone.
    pub(super) fn follow(&mut self, mut jump: Jump, world: &mut World<'a>) -> Result<(), Needs> {
        let (at, target) = (jump.at, jump.target);
        let is_call = self.is_call(&mut jump, world);
        if jump.form == Form::Foreign {
            return self.change_security_state(jump, is_call, world);
        }
        if let Some(pointer) = self.executor.terms.constant(target) {
            let is_null = pointer & !3 == 0 || Some(pointer) == world.image.load_address;
            if is_null && jump.state.is_impossible {
                // The code has tested the address of a weak function, and found it missing.
                self.leave_out(jump, is_call, world);
                return Ok(());
            } else if is_call {
                return self.call(jump, &[pointer], &[], world);
            } else if jump.state.is_impossible && self.is_among_constants(pointer, world) {
                // A case that cannot occur has no code, so its label is that of the literal pool.
                return Ok(());
            } else if self.is_exception_return(pointer, world) {
                self.return_here(&jump);
                return Ok(());
            } else if self.escapes_to(&jump, pointer, world) {
                return Ok(());
            }
            return self.branch(&mut jump, pointer, world);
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
                let callees = self.pointer_callees(&jump, Callee::Any, world);
                self.call(jump, &[], &callees, world)
            }
            _ => {
                self.remark(at, Remark::Pointer);
                let callees = self.pointer_callees(&jump, Callee::Indirect, world);
                self.call(jump, &[], &callees, world)
            }
        }
    }

    fn is_among_constants(&self, pointer: u64, world: &World) -> bool {
        !world.is_code(pointer) && world.outside(pointer).is_none()
    }

    /// Goes on as if what `jump` calls had returned at once.
    fn leave_out(&mut self, jump: Jump, is_call: bool, world: &World) {
        if is_call { self.skip(jump, world) } else { self.return_here(&jump) }
    }

    /// Notes a jump into a section of data, which then has to be read as code.
    pub(super) fn note_entered(&mut self, pointer: u64, world: &World) {
        let address = world.address(pointer);
        self.executor.seen.entered.extend(world.image.may_hide_code(address).then_some(address));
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
        self.note_entered(pointer, world);
        let starts_function =
            world.image.symbols.function_at(address).is_some_and(|symbol| !symbol.is_part());
        let is_elsewhere = starts_function
            || world.outside(pointer).is_some()
            || world.hints.is_about_function(address);
        if is_elsewhere
            && pointer != self.entry
            && jump.form != Form::Linking
            && self.is_tail_position(jump.state)
        {
            let callee = world.callee(pointer)?;
            let summary = world.summary(callee);
            if !summary.is_irregular && !summary.is_thunk {
                self.tail_call(jump, callee, world);
                return Ok(());
            }
        }
        if let Some(callee) = world.outside(pointer) {
            return self.leave_file(jump, callee, world);
        }
        let (mut context, next) = (self.context(jump.at), jump.next.pointer);
        if let Some((outer, continuation)) = self.leave(context)
            && (jump.form == Form::Returning || pointer == continuation)
        {
            context = outer;
        } else if jump.form == Form::Linking && world.address(next) != address {
            context = self.enter(context, next);
        }
        let then = self.flow(jump.source(), pointer.into(), context, jump.state);
        self.exit(jump.at, Exit::Go(then));
        Ok(())
    }

    /// Follows a jump to code outside the file that is neither a plain call nor a tail call.
    fn leave_file(
        &mut self,
        jump: &mut Jump,
        callee: Callee,
        world: &mut World<'a>,
    ) -> Result<(), Needs> {
        let link = self.link(jump.state);
        if let Some(back) = self.continuation(jump.state).filter(|&back| world.is_code(back)) {
            let call = Jump { next: back.into(), state: &mut jump.state.clone(), ..*jump };
            return self.call(call, &[], &[callee], world);
        } else if self.executor.terms.origins(link).has(Origins::LINK) {
            self.tail_call(jump, callee, world);
        } else {
            self.exit(jump.at, Exit::Call(callee, Then::Nothing));
        }
        self.remark(jump.at, Remark::Leaves);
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
        self.executor.seen.slots.insert(slot);
        let (pointers, other) = match world.image.slot(slot) {
            Some(&Slot::Resolved { resolver }) => world.implementations(resolver)?,
            Some(&Slot::Import { lazy, own, .. }) => {
                let other = own.is_none().then_some(Callee::External(slot));
                (lazy.into_iter().chain(own).collect(), other)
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
            let callee = match bound.map(|&slot| (slot, world.image.slot(slot))) {
                Some((_, Some(&Slot::Import { own: Some(own), .. }))) => match world.callee(own)? {
                    Callee::Body(body) => Callee::Bound(body),
                    other => other,
                },
                Some((slot, _)) => Callee::External(slot),
                None => callee,
            };
            self.provisional.extend(is_binder.then_some(jump.at));
            self.tail_call(&jump, callee, world);
        }
        Ok(())
    }
}
