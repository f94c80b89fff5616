//! Pointers to code that the file does not hold.
//!
//! A call through a pointer normally reaches the functions whose address the file takes. Firmware
//! also calls through the tables of a boot ROM, and into the other security state. Such a pointer is
//! known by where it was read: outside the program's memory, or through another such pointer. It is
//! followed through registers, the stack, arguments, results and variables.

use super::World;
use super::body::Callee;
use super::transfer::Jump;
use super::walk::{Needs, Walk};
use crate::load::elf::isa::ir::Reg;
use crate::load::elf::values::{LOWEST_ADDRESS, Term, Value};

impl<'a> Walk<'a> {
    /// `own`, and code outside the file if the pointer that `jump` goes through may lead there.
    pub(super) fn pointer_callees(
        &mut self,
        jump: &Jump,
        own: Callee,
        world: &World,
    ) -> Vec<Callee> {
        let target = self.executor.terms.unaligned(jump.target);
        self.note_source(target);
        let is_foreign =
            self.executor.may_point_outside(target) || self.starts_outside(jump, target, world);
        std::iter::once(own).chain(is_foreign.then_some(Callee::Foreign)).collect()
    }

    /// Notes the argument or variable that a called pointer comes from.
    fn note_source(&mut self, mut pointer: Value) {
        let terms = &self.executor.terms;
        while let Term::Load { address, .. } = terms.term(pointer) {
            let (base, offset) = terms.split(address);
            let variable = terms.constant(address).unwrap_or(offset);
            if variable >= LOWEST_ADDRESS {
                self.executor
                    .seen
                    .called_variables
                    .insert((variable, terms.constant(address).is_none()));
            }
            pointer = base;
        }
        if let Term::Entry(reg) = terms.term(pointer) {
            self.summary.called |= 1 << reg.0;
        }
    }

    /// Whether the file itself holds an address outside it where `target` comes from.
    fn starts_outside(&self, jump: &Jump, target: Value, world: &World) -> bool {
        let (executor, evaluator) = (&self.executor, self.evaluator(jump));
        let is_outside = |pointer| executor.points_outside(pointer);
        match executor.terms.term(target) {
            Term::Load { address, bytes, .. } => {
                let holds_one = |at| world.image.initial(at, bytes).is_some_and(is_outside);
                let (index, base) = executor.terms.split(address);
                let object =
                    world.image.symbols.object_around(base).filter(|_| base >= LOWEST_ADDRESS);
                match object {
                    Some(object) => {
                        let step = evaluator.numbers(index).hull().2.max(bytes.into());
                        let held = |at: &u64| world.image.occupies(*at);
                        (base..object.end)
                            .step_by(step as usize)
                            .take_while(held)
                            .take(1 << 16)
                            .any(holds_one)
                    }
                    None => evaluator
                        .numbers(address)
                        .members()
                        .is_some_and(|mut all| all.any(holds_one)),
                }
            }
            _ => evaluator.numbers(target).members().is_some_and(|mut all| all.any(is_outside)),
        }
    }

    /// Notes what is handed to a callee that calls through the registers `called`.
    pub(super) fn pass_pointers(&mut self, jump: &Jump, called: u64) {
        for reg in (0..Reg::COUNT as u8).take_while(|reg| called >> reg != 0) {
            if called >> reg & 1 == 1 {
                let pointer = jump.state.get(Reg(reg));
                self.note_source(pointer);
                self.executor.seen.passes_foreign |= self.executor.may_point_outside(pointer);
            }
        }
    }

    /// Follows `bxns` or `blxns`, which stay in the file only if the target says so.
    pub(super) fn change_security_state(
        &mut self,
        jump: Jump,
        is_call: bool,
        world: &mut World<'a>,
    ) -> Result<(), Needs> {
        let terms = &self.executor.terms;
        let own = terms.constant(jump.target).filter(|&pointer| world.is_code(pointer));
        if is_call {
            let others: &[_] = match terms.constant(jump.target) {
                Some(_) => &[Callee::Foreign],
                None => &[Callee::Foreign, Callee::Indirect],
            };
            return self.call(jump, own.as_slice(), others, world);
        }
        if terms.term(terms.unaligned(jump.target)) != Term::Link {
            self.tail_call(&jump, Callee::Foreign, world);
        }
        self.return_here(&jump);
        Ok(())
    }
}
