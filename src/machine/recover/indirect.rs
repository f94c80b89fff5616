//! Jumps that are no calls and whose target is no constant.

use super::World;
use super::body::{Callee, Exit, Remark, Then};
use super::transfer::Jump;
use super::walk::{Needs, Walk};
use crate::machine::isa::ir::Form;
use crate::machine::symbolic::{Origins, Term};

/// Bringing a state to one target of a jump is as much work as so many instructions.
const WORK_PER_TARGET: usize = 8;

impl<'a> Walk<'a> {
    pub(super) fn indirect(&mut self, mut jump: Jump, world: &mut World<'a>) -> Result<(), Needs> {
        let (terms, convention, at) = (&self.executor.terms, world.convention, jump.at);
        let (base, offset) = terms.split(terms.unaligned(jump.target));
        let (base, is_return_offset) =
            (terms.unaligned(base), convention.return_offsets.contains(&offset));
        let (term, origins) = (terms.term(base), terms.origins(base));
        let stack = jump.state.get(convention.stack_pointer);
        let (stack_term, stack_origins) = (terms.term(terms.split(stack).0), terms.origins(stack));
        // How far the stack is above where a return leaves it.
        let popped = if convention.link.is_none() && jump.form == Form::Returning {
            convention.word
        } else {
            0
        };
        let excess = self.stack_offset(jump.state).map(|offset| offset.wrapping_sub(popped.into()));

        let has_other_stack =
            stack_origins.has(Origins::MEMORY) && !stack_origins.has(Origins::STACK);
        if term == Term::Link && is_return_offset {
            self.frames.is_wrong |= excess.is_some_and(|excess| excess != 0);
            self.frames.is_right |= excess.is_none_or(|excess| excess == 0);
            self.summary.changes_stack |= has_other_stack;
            self.return_here(&jump);
            return Ok(());
        }
        let is_given_stack =
            matches!(stack_term, Term::Entry(reg) if reg != convention.stack_pointer);
        if (has_other_stack || is_given_stack) && self.executor.seen.exports_stack_pointer {
            return self.switch_tasks(jump, Remark::Switch, world);
        } else if has_other_stack {
            self.change_stack(&jump, world);
            return Ok(());
        }
        if origins.has(Origins::PAST_LINK) && convention.return_offsets.len() > 1 {
            // Only a thorough attempt sees what the paths have added to the link.
            if !self.is_thorough() {
                self.remark(at, Remark::Unresolved);
                return Ok(());
            } else if self.returns_on_every_path(&jump) {
                self.return_here(&jump);
                return Ok(());
            }
        }
        if let Some(targets) = self.targets(&jump, false, world) {
            self.branch_to_each(&mut jump, &targets.pointers, world)?;
            self.remark(at, targets.remark);
            return Ok(());
        }

        if self.summary.changes_stack && !origins.has(Origins::LINK.with(Origins::ARITHMETIC)) {
            return self.switch_tasks(jump, Remark::Switch, world);
        }

        // It pops a word that the function has pushed itself, as a retpoline does.
        let pops_own = popped > 0 && excess.is_some_and(|excess| excess < 0);
        // On a path that cannot return, the link may have served as any other register.
        let is_blurred_return = jump.form == Form::Returning
            && matches!(term, Term::Joined { .. })
            && !origins.has(Origins::PAST_LINK)
            && !pops_own;
        let is_computed = origins.has(Origins::ARITHMETIC) && !is_blurred_return
            || offset != 0 && !is_return_offset;
        let in_callers_frame = excess.is_some_and(|excess| excess > 0)
            || excess.is_none() && matches!(stack_term, Term::Entry(_));
        if is_computed {
            // With the link as a constant, a caller may be able to tell.
            if origins.has(Origins::LINK) || term == Term::Link {
                (self.summary.is_irregular, self.summary.uses_link) = (true, true);
            }
            self.frames.is_wrong |= in_callers_frame;
            return self.unresolved(jump, world);
        } else if in_callers_frame {
            self.frames.is_wrong = true;
            self.summary.returns = true;
            self.remark(at, Remark::UnprovenReturn);
            self.exit(at, Exit::Go(Then::Return));
        } else if jump.form == Form::Returning
            && (origins.has(Origins::LINK) || !origins.has(Origins::MEMORY))
            && !matches!(term, Term::Entry(_))
        {
            if let Some((_, continuation)) = self.leave(self.context(at)) {
                self.branch(&mut jump, continuation, world)?;
            }
            if pops_own {
                return self.through_pointer(jump, origins, excess, world);
            }
            self.remark(at, Remark::UnprovenReturn);
            self.return_here(&jump);
        } else {
            self.summary.is_thunk |= pops_own && matches!(term, Term::Entry(_));
            return self.through_pointer(jump, origins, excess, world);
        }
        Ok(())
    }

    /// Whether the target is the link plus one of the amounts that a return may add.
    fn returns_on_every_path(&mut self, jump: &Jump) -> bool {
        let (terms, offsets) = (&mut self.executor.terms, self.executor.convention.return_offsets);
        terms.alternatives(jump.target).is_some_and(|targets| {
            let mut parts = targets.into_iter().map(|target| terms.split(target));
            parts.all(|(base, offset)| terms.term(base) == Term::Link && offsets.contains(&offset))
        })
    }

    pub(super) fn branch_to_each(
        &mut self,
        jump: &mut Jump,
        pointers: &[u64],
        world: &mut World<'a>,
    ) -> Result<(), Needs> {
        world.spend(WORK_PER_TARGET * pointers.len());
        self.for_each_target(pointers, |walk, pointer| walk.branch(jump, pointer, world))
    }

    pub(super) fn return_here(&mut self, jump: &Jump) {
        self.leave_function(jump, 0);
        self.exit(jump.at, Exit::Go(Then::Return));
    }

    /// Follows a jump to a pointer: a label of this function, or the start of any function.
    fn through_pointer(
        &mut self,
        mut jump: Jump,
        origins: Origins,
        excess: Option<i64>,
        world: &mut World<'a>,
    ) -> Result<(), Needs> {
        let at = jump.at;
        let link = self.link(jump.state);
        let is_retpoline =
            jump.form == Form::Returning && world.convention.link.is_none() && excess == Some(0);
        let terms = &self.executor.terms;
        // It has put something from its caller in place of its return address.
        self.summary.is_irregular |= is_retpoline
            || matches!(terms.term(link), Term::Entry(_))
                && matches!(terms.term(terms.unaligned(jump.target)), Term::Entry(_));
        let cases = self.cases(&jump, world);
        if cases.is_empty() && self.executor.terms.is_short_load(jump.target) {
            // The search for addresses in the file finds only whole words.
            return self.unresolved(jump, world);
        }
        let is_switch = !cases.is_empty()
            && !world.image.symbols.is_stripped()
            && self.symbol_range(&jump, world).is_some();
        let is_tail = !is_switch && self.is_tail_position(jump.state);
        let labels = self.labels(&jump, cases, is_tail, world);
        let callees = self.pointer_callees(&jump, Callee::Indirect, world);
        self.branch_to_each(&mut jump, &labels, world)?;
        let mut remark = (!labels.is_empty()).then_some(Remark::Labels);
        let continuation =
            self.continuation(jump.state).filter(|&pointer| world.is_code(pointer) && !is_switch);
        if let Some(continuation) = continuation {
            // It calls, and has set another return address than the next instruction.
            let next = continuation.into();
            let call = Jump { next, state: &mut jump.state.clone(), ..jump };
            self.call(call, &[], &callees, world)?;
            remark = remark.or(Some(Remark::Pointer));
        }
        let may_be_tail = self.stack_offset(jump.state).is_none_or(|offset| offset >= 0);
        if may_be_tail && continuation.is_none() && !is_switch {
            callees.into_iter().for_each(|callee| self.tail_call(&jump, callee, world));
            remark = remark.or(Some(Remark::Pointer));
        }
        if origins.has(Origins::LINK) {
            self.return_here(&jump);
            remark = remark.or(Some(Remark::UnprovenReturn));
        }
        let Some(remark) = remark else { return self.unresolved(jump, world) };
        self.remark(at, remark);
        Ok(())
    }
}
