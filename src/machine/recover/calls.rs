//! What a call or a return does: to the state, to the summary, and to the code that follows.

use smallvec::SmallVec;

use super::World;
use super::body::{Callee, Exit, Remark, Then, VisitId};
use super::transfer::Jump;
use super::walk::{Needs, Source, Walk};
use crate::machine::isa::ir::{Binary, Pc, Reg};
use crate::machine::symbolic::{Origins, Root, State, Term, Value};

type Callees = SmallVec<[Callee; 2]>;

impl<'a> Walk<'a> {
    pub(super) fn tail_call(&mut self, jump: &Jump, callee: Callee, world: &mut World) {
        let summary = world.rely_on(callee);
        self.summary.saves_context |= summary.saves_context;
        self.summary.returns_foreign |= summary.returns_foreign;
        self.pass_pointers(jump, callee, summary.arguments);
        if let (Callee::Body(id), true) = (callee, summary.returns_pointer) {
            self.return_pointer(Root::Result(id.0).into());
        } else if summary.returns_foreign {
            self.return_pointer(Root::Foreign.into());
        }
        if world.hints.skips(callee, world) {
            self.leave_function(jump, 0);
            self.exit(jump.at, Exit::Go(Then::Return));
        } else if self.comes_back(jump.at, callee, world) {
            self.leave_function(jump, summary.changed);
            self.exit(jump.at, Exit::Call(callee, Then::Return));
        } else {
            self.exit(jump.at, Exit::Call(callee, Then::Nothing));
        }
    }

    /// Whether `callee` is known to return. If that may change, the call at `at` is followed again.
    fn comes_back(&mut self, at: VisitId, callee: Callee, world: &World) -> bool {
        let summary = world.summary(callee);
        if let Callee::Body(body) | Callee::Bound(body) = callee
            && !summary.returns
            && !summary.is_final
            && self.blocked.insert((body, at))
        {
            self.newly_blocked.push(body);
        }
        summary.returns
    }

    /// Notes that the function returns, after a callee that changes the registers `changed`.
    pub(super) fn leave_function(&mut self, jump: &Jump, changed: u64) {
        let (terms, preserved) = (&self.executor.terms, self.executor.convention.preserved);
        let (mut own, mut reloaded, mut assigned) = (0, 0, 0);
        for reg in Reg::each(u64::MAX) {
            own |= u64::from(jump.state.get(reg) != Value::on_entry(reg)) << reg.0;
        }
        for reg in Reg::each(preserved & own) {
            let value = jump.state.get(reg);
            match terms.term(value) {
                Term::Load { address, .. } if terms.origins(address).has(Origins::STACK) => {
                    reloaded |= 1 << reg.0
                }
                Term::Opaque { origins, .. } | Term::Joined { origins, .. }
                    if origins == Origins::default() => {}
                _ => assigned |= 1 << reg.0,
            }
            // It hands its caller the program counter.
            let is_unsaved = (preserved & !self.executor.seen.saved) >> reg.0 & 1 == 1;
            self.summary.is_irregular |= is_unsaved
                && terms.origins(value).has(Origins::LINK)
                && matches!(terms.term(value), Term::Link | Term::Binary(..));
        }
        let result = jump.state.get(self.executor.convention.result);
        self.summary.returns_variable |= !terms.is_choice_of_constants(result);
        self.summary.returns_foreign |= terms.origins(result).has(Origins::FOREIGN);
        // What it has saved and then loads from the stack is restored, even if its slot was lost.
        let kept = preserved & self.executor.seen.saved & reloaded;
        let banked = self.executor.convention.banked;
        self.summary.changed |= (own & !kept | changed) & !banked;
        if self.guesses.is_none() && self.stack_offset(jump.state).is_some() {
            self.summary.assigned |= own & assigned & preserved & !banked;
        }
        (self.summary.returns, self.summary.uses_link) = (true, true);
        let is_result = (own & !changed) >> self.executor.convention.result.0 & 1 == 1;
        if let Some(source) = self.executor.source(result).filter(|_| is_result) {
            self.return_pointer(source);
        }
    }

    /// Follows a call of the functions at `pointers` and of `others`.
    pub(super) fn call(
        &mut self,
        jump: Jump,
        pointers: &[u64],
        others: &[Callee],
        world: &mut World<'a>,
    ) -> Result<(), Needs> {
        self.land_on_labels(&jump, world);
        let mut callees = Callees::from_slice(others);
        self.for_each_target(pointers, |walk, pointer| {
            walk.note_entered(pointer, world);
            let callee = world.callee(pointer)?;
            let summary = world.summary(callee);
            if summary.is_irregular && !world.hints.skips(callee, world) {
                // One that never goes back to its link is a far jump, and needs no copy for each call.
                let outer = walk.context(jump.at);
                let context =
                    if summary.uses_link { walk.enter(outer, jump.next.pointer) } else { outer };
                let then = walk.flow(jump.source(), pointer.into(), context, jump.state);
                walk.exit(jump.at, Exit::Go(then));
            } else {
                callees.push(callee);
            }
            Ok(())
        })?;
        let (mut changed, mut returns_foreign, mut returning) = (0, false, Callees::new());
        for callee in callees {
            let summary = world.rely_on(callee);
            self.pass_pointers(&jump, callee, summary.arguments);
            if world.hints.skips(callee, world) || self.comes_back(jump.at, callee, world) {
                returns_foreign |= summary.returns_foreign;
                changed |= summary.changed;
                returning.push(callee);
                // It may be a helper that saves registers in this function's frame.
                let is_frame = summary.export_base.is_some_and(|base| {
                    self.executor.terms.origins(jump.state.get(base)).has(Origins::STACK)
                });
                let saved = if is_frame { summary.exported & !summary.changed } else { 0 };
                let still_as_on_entry = Reg::each(saved).filter(|&reg| {
                    self.executor.terms.term(jump.state.get(reg)) == Term::Entry(reg)
                });
                self.executor.seen.saved |= still_as_on_entry.fold(0, |all, reg| all | 1 << reg.0);
            } else {
                self.exit(jump.at, Exit::Call(callee, Then::Nothing));
            }
        }
        if !returning.is_empty() {
            self.executor.lend_slots(jump.state);
            self.after_call(jump.state, changed, world);
            let origins = if returns_foreign { Origins::FOREIGN } else { Origins::default() };
            if let [callee @ Callee::Body(id)] = returning[..]
                && world.summary(callee).returns_pointer
            {
                jump.state.set(world.convention.result, self.executor.result_of(id.0, origins));
            } else if returns_foreign {
                jump.state.set(world.convention.result, self.executor.opaque(origins));
            }
            let then = self.resume(jump.source(), jump.next, jump.state, world);
            for callee in returning {
                let is_skipped = world.hints.skips(callee, world);
                self.exit(
                    jump.at,
                    if is_skipped { Exit::Go(then) } else { Exit::Call(callee, then) },
                );
            }
        }
        Ok(())
    }

    pub(super) fn after_call(&mut self, state: &mut State, changed: u64, world: &World) {
        let (convention, executor) = (world.convention, &mut self.executor);
        let global_pointer = world.global_pointer.map_or(0, |(reg, _)| 1 << reg.0);
        let kept = 1 << convention.stack_pointer.0 | global_pointer;
        Reg::each(changed & !kept).chain(convention.link).for_each(|reg| state.forget(reg));
        executor.overwrite(state, None);
        if convention.link.is_none() {
            let below = executor.read(state, convention.stack_pointer.into());
            state.set(
                convention.stack_pointer,
                executor.terms.with_constant(Binary::Add, below, convention.word.into()),
            );
        }
    }

    /// Goes on after a call, unless there is nothing that it could return to.
    pub(super) fn resume(
        &mut self,
        source: Source,
        next: Pc,
        state: &mut State,
        world: &mut World,
    ) -> Then {
        let (symbols, address) = (&world.image.symbols, world.address(next.pointer));
        let around = symbols.function_around(world.address(self.visits[source.visit].pointer));
        let is_past_end =
            around.is_some_and(|symbol| symbol.size > 0 && address >= symbol.range().end);
        let is_other_function =
            is_past_end || symbols.function_at(address).is_some_and(|symbol| symbol.size > 0);
        let could_fall_through =
            symbols.function_at(address).is_some() && self.is_tail_position(state);
        if world.is_only_padding(next)
            || self.is_literal(next, world)
            || is_other_function && !could_fall_through
        {
            self.remark(source.visit, Remark::LastInFunction);
            return Then::Nothing;
        }
        self.flow(source, next, self.context(source.visit), state)
    }
}
