//! Jumps that also load the stack pointer: `longjmp`, a `goto` out of a nested function, and the
//! switch to another task.
//!
//! An escape lands in a function that is still active and has stored its stack pointer, so it is
//! matched with calls like a return. A jump that has saved its own stack pointer can be resumed
//! later. It counts as a call of all other tasks, which comes back when one of them switches back.

use super::World;
use super::body::{Callee, Exit, Remark, Then};
use super::transfer::Jump;
use super::walk::{Needs, Walk};
use crate::machine::image::Symbol;
use crate::machine::isa::ir::{Form, Reg};
use crate::machine::symbolic::Origins;

/// The most registers that `__builtin_longjmp` loads besides the stack pointer.
const FRAME_REGISTERS: usize = 3;

impl<'a> Walk<'a> {
    /// Follows a jump that may start or resume any task.
    pub(super) fn switch_tasks(
        &mut self,
        jump: Jump,
        remark: Remark,
        world: &mut World<'a>,
    ) -> Result<(), Needs> {
        let (at, context) = (jump.at, self.context(jump.at));
        let labels = self.labels(&jump, Vec::new(), false, world);
        jump.state.forget_all();
        let back = self.leave(context);
        for (context, pointer) in labels.into_iter().map(|label| (context, label)).chain(back) {
            let then = self.flow(jump.source(), pointer.into(), context, jump.state);
            self.exit(at, Exit::Call(Callee::Tasks, then));
        }
        // Whoever resumes this task restores what a callee would.
        self.summary.changed |= !world.convention.preserved;
        (self.summary.returns, self.summary.uses_link) = (true, true);
        self.summary.returns_variable = true;
        self.exit(at, Exit::Call(Callee::Tasks, Then::Return));
        self.remark(at, remark);
        Ok(())
    }

    /// Notes a jump to the label `pointer` with another frame. True if it can be nothing else.
    pub(super) fn escapes_to(&mut self, jump: &Jump, pointer: u64, world: &mut World) -> bool {
        let stack = self.executor.terms.origins(jump.state.get(world.convention.stack_pointer));
        let is_own =
            self.symbol_range(jump, world).map(|own| own.contains(&world.address(pointer)));
        if jump.is_direct
            || !stack.has(Origins::MEMORY)
            || stack.has(Origins::STACK)
            || is_own == Some(true)
            || !world.is_code(pointer)
            || self.is_start(pointer, world)
        {
            return false;
        }
        world.add_escape_target(pointer);
        self.exit(jump.at, Exit::Escape);
        let around = world.image.symbols.function_around(world.address(pointer));
        around.is_some_and(|symbol| symbol.size > 0 && symbol.address != world.address(pointer))
    }

    /// Follows a jump whose stack pointer comes from memory, in a function that has not saved its own.
    pub(super) fn change_stack(&mut self, jump: &Jump, world: &World) {
        let (at, convention) = (jump.at, self.executor.convention);
        self.exit(at, Exit::Escape);
        let preserved = convention.preserved & !convention.banked;
        let is_loaded = |&reg: &u8| {
            preserved >> reg & 1 == 1
                && self.executor.terms.origins(jump.state.get(Reg(reg))).has(Origins::MEMORY)
        };
        let loaded = (0..Reg::COUNT as u8).filter(is_loaded).count();
        if jump.form == Form::Returning && self.executor.has_frame(jump.state) {
            self.remark(at, Remark::UnprovenReturn);
            self.return_here(jump);
        } else if loaded <= FRAME_REGISTERS && convention.banked == 0 {
            // It restores no context, so it may start a function, as a boot loader does.
            self.remark(at, Remark::Pointer);
            for callee in self.pointer_callees(jump, Callee::Indirect, world) {
                self.exit(at, Exit::Call(callee, Then::Nothing));
            }
        }
    }

    /// Lets the call `jump` end at each label that the function has stored with its stack pointer,
    /// and at each that an escape names.
    pub(super) fn land_on_labels(&mut self, jump: &Jump, world: &mut World) {
        if !self.executor.seen.stores_stack_pointer {
            return;
        }
        world.catchers.insert(self.entry);
        self.provisional.insert(jump.at);
        let function = self.symbol_range(jump, world);
        let is_label = |&pointer: &u64| {
            let address = world.address(pointer);
            let is_own = function.as_ref().is_none_or(|code| code.contains(&address))
                || world.image.symbols.function_around(address).is_some_and(Symbol::is_part);
            is_own && world.is_code(pointer) && !self.is_start(pointer, world)
        };
        // The jump sets the mode, so the label may be stored without it.
        let mode = self.visits[jump.at].pointer & world.convention.mode_bits;
        let labels = self.executor.seen.stored_code.union(&world.escape_targets);
        let labels: Vec<_> = labels.map(|label| label | mode).filter(is_label).collect();
        let state = &mut jump.state.clone();
        self.after_call(state, !world.convention.preserved, world);
        for label in labels {
            let then = self.flow(jump.source(), label.into(), self.context(jump.at), state);
            if let Then::Visit(landing) = then {
                self.exit(jump.at, Exit::Land(landing));
            }
        }
    }
}
