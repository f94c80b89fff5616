//! Pointers to code that the file does not hold.
//!
//! A call through a pointer normally reaches the functions whose address the file takes. Firmware
//! also calls through the tables of a boot ROM, and into the other security state. Such a pointer is
//! known by where it was read: outside the program's memory, or through another such pointer. Here
//! it is followed within one function, and in [`destinations`](super::destinations) between them.

use super::World;
use super::body::Callee;
use super::transfer::Jump;
use super::walk::{Needs, Walk};
use crate::machine::isa::ir::Reg;
use crate::machine::symbolic::{Flow, LOWEST_ADDRESS, Root, Source, Term, Value};

impl<'a> Walk<'a> {
    /// `own`, and code outside the file if the pointer that `jump` goes through may lead there.
    pub(super) fn pointer_callees(
        &mut self,
        jump: &Jump,
        own: Callee,
        world: &World,
    ) -> Vec<Callee> {
        let target = self.executor.terms.unaligned(jump.target);
        let is_foreign =
            self.executor.may_point_outside(target) || self.starts_outside(jump, target, world);
        if let Some(target) = self.executor.source(target) {
            let at = world.address(self.visits[jump.at].pointer);
            self.executor.note_flow(Flow::Call { at, target, is_foreign });
        }
        std::iter::once(own).chain(is_foreign.then_some(Callee::Foreign)).collect()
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

    /// Notes the pointers that `callee` gets in the registers `arguments`.
    pub(super) fn pass_pointers(&mut self, jump: &Jump, callee: Callee, arguments: u64) {
        if let Some((reg, _)) = self.executor.convention.global_pointer
            && let Some(value) = self.executor.source(jump.state.get(reg))
            && value.root == Root::Zero
        {
            self.executor.note_flow(Flow::Global(value));
        }
        let Callee::Body(callee) = callee else { return };
        for reg @ Reg(register) in Reg::each(arguments) {
            if let Some(value) = self.executor.source(jump.state.get(reg)) {
                self.executor.note_flow(Flow::Pass { callee: callee.0, register, value });
            }
        }
    }

    pub(super) fn return_pointer(&mut self, source: Source) {
        // An allocator returns what lies past a header or a mark. All its blocks would seem to be
        // one, in which each field holds what any type has at that offset.
        let is_block = source
            .offsets
            .last()
            .is_some_and(|last| last.constant != 0 && source.offsets.len() > 1 || last.stride == 1);
        if is_block {
            return;
        }
        self.summary.returns_pointer = true;
        self.executor.note_flow(Flow::Return(source));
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
