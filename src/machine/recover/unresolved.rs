//! The targets of a jump about which nothing is known.
//!
//! It may go to any instruction of its function, to the start of any function, or back to the
//! caller. That is coarse, so it comes last: only when every attempt to resolve the jump has failed.
//!
//! Values flow only to the code that nothing else reaches. An instruction that is already known gets
//! an edge and keeps its state. Otherwise the jump would land between the two halves of every
//! address in the function, and no other jump there could be resolved either.

use std::collections::BTreeSet;

use super::World;
use super::body::{Callee, Exit, Remark, Then, VisitId};
use super::code::Decoded;
use super::contexts::Context;
use super::transfer::Jump;
use super::unchecked::instructions;
use super::walk::{Needs, Walk};
use crate::machine::image::Symbol;
use crate::machine::isa::ir::{Condition, Form, Transfer};
use crate::machine::symbolic::{LOWEST_ADDRESS, Origins};

pub(super) struct Guesses {
    /// The first visit that a guess has led to.
    pub(super) first: VisitId,
    /// The instructions that only unresolved jumps lead to.
    orphans: BTreeSet<u64>,
}

impl<'a> Walk<'a> {
    /// Has the unresolved jumps followed again, now with guesses. False if there is nothing to do.
    pub(super) fn start_guessing(&mut self) -> bool {
        let open = self.doubts().filter(|&(_, remark)| remark == Remark::Unresolved);
        let open: Vec<VisitId> = open.map(|(id, _)| id).collect();
        if self.guesses.is_some() || open.is_empty() {
            return false;
        }
        self.guesses =
            Some(Guesses { first: VisitId::new(self.visits.len()), orphans: BTreeSet::new() });
        self.provisional.extend(open);
        true
    }

    pub(super) fn unresolved(
        &mut self,
        mut jump: Jump,
        world: &mut World<'a>,
    ) -> Result<(), Needs> {
        let at = jump.at;
        if self.guesses.is_some() {
            self.provisional.insert(at);
            let callees = self.pointer_callees(&jump, Callee::Any, world);
            match self.continuation(jump.state).filter(|&back| world.is_code(back)) {
                Some(back) => {
                    let call = Jump { next: back.into(), state: &mut jump.state.clone(), ..jump };
                    self.call(call, &[], &callees, world)?;
                }
                None if self.stack_offset(jump.state).is_none_or(|offset| offset >= 0) => {
                    callees.into_iter().for_each(|callee| self.tail_call(&jump, callee, world));
                }
                None => {}
            }
            if self.executor.terms.origins(jump.target).has(Origins::LINK) {
                self.return_here(&jump);
            }
            self.guess_instructions(&mut jump, world);
        }
        self.remark(at, Remark::Unresolved);
        Ok(())
    }

    /// Guesses within the jump's function, and within the one that it adds an offset to.
    fn guess_instructions(&mut self, jump: &mut Jump, world: &mut World<'a>) {
        let (mut place, mut context) = (self.visits[jump.at].pointer, self.context(jump.at));
        if let Some((outer, back)) = self.leave(context).filter(|_| jump.form == Form::Returning) {
            // It is a helper's, and goes somewhere in the caller.
            (context, place) = (outer, back);
        }
        let mode = place & world.convention.mode_bits;
        let code = self
            .symbol_range(jump, world)
            .unwrap_or_else(|| world.extent_around(world.address(place)));
        let terms = &self.executor.terms;
        let base = world.address(terms.split(terms.unaligned(jump.target)).1);
        if base >= LOWEST_ADDRESS && world.is_code(base) && !code.contains(&base) {
            let named = world.image.symbols.function_around(base).filter(|symbol| symbol.size > 0);
            let other = named.map_or_else(|| base..world.extent_around(base).end, Symbol::range);
            self.guess_within(
                jump,
                instructions(other.start | mode, other.end, world),
                context,
                world,
            );
        }
        self.guess_within(jump, instructions(code.start | mode, code.end, world), context, world);
    }

    fn guess_within(
        &mut self,
        jump: &mut Jump,
        pointers: Vec<u64>,
        context: Context,
        world: &mut World<'a>,
    ) {
        let own = self.visits[jump.at].pointer;
        world.spend(pointers.len());
        // Whether new code runs on into the next instruction.
        let mut is_covered = false;
        for pointer in pointers.into_iter().filter(|&pointer| pointer != own) {
            let is_data = self.is_literal(pointer.into(), world);
            let known = self.visited(pointer, context);
            let Some(Guesses { orphans, .. }) = &mut self.guesses else { return };
            if known.is_none() && !is_covered && !is_data {
                orphans.insert(pointer);
            }
            let then = match orphans.contains(&pointer) {
                true => Some(self.flow(jump.source(), pointer.into(), context, jump.state)),
                false => known.map(Then::Visit),
            };
            then.into_iter().for_each(|then| self.exit(jump.at, Exit::Go(then)));
            is_covered = known.is_none()
                && !is_data
                && world.decode(pointer.into()).is_some_and(|own| may_go_on(&own));
        }
    }
}

fn may_go_on(instruction: &Decoded) -> bool {
    instruction.condition != Condition::Always
        || match instruction.transfer {
            Transfer::Jump { form, .. } => form == Form::Linking,
            other => other != Transfer::Trap,
        }
}
