//! Returns from exceptions, and the instructions with which a Cortex-M switches tasks.
//!
//! A handler's return goes back to the code that it interrupted. The same instruction also starts
//! code at an address that has just been set, and resumes whichever task a scheduler has picked.
//! The value of the exception pc tells these apart.

use super::World;
use super::body::Remark;
use super::transfer::Jump;
use super::walk::{Needs, Walk};
use crate::machine::image::Image;
use crate::machine::isa::Machine;
use crate::machine::isa::ir::Reg;
use crate::machine::names::in_mode;
use crate::machine::symbolic::Term;

/// On a Cortex-M, a jump to this address or above is the return of a handler.
const EXC_RETURN: u64 = 0xffff_ff00;
/// The most that a handler adds to the exception pc or takes from it, to skip or repeat an instruction.
const MAX_ADJUSTMENT: u64 = 8;

impl<'a> Walk<'a> {
    /// Follows a [`Form::Resuming`](crate::machine::isa::ir::Form::Resuming) jump.
    pub(super) fn return_from_exception(
        &mut self,
        mut jump: Jump,
        others: &[Reg],
        world: &mut World<'a>,
    ) -> Result<(), Needs> {
        let terms = &self.executor.terms;
        let is_set = |reg: &&Reg| terms.term(jump.state.get(**reg)) != Term::Entry(**reg);
        let others = others.iter().filter(is_set).map(|&reg| jump.state.get(reg));
        let targets: Vec<_> = others.chain([jump.target]).collect();
        let mut is_unknown = false;
        for target in targets {
            let terms = &self.executor.terms;
            let (base, offset) = terms.split(terms.unaligned(target));
            let is_interrupted = match terms.term(base) {
                Term::Link => true,
                // SPARC's trap handlers find their pcs in a new register window.
                Term::Entry(_) if world.image.machine == Machine::Sparc => true,
                Term::Entry(reg) => world.convention.exception_pcs.contains(&reg),
                _ => false,
            };
            let known = self.evaluator(&jump).numbers(target);
            let known: Option<Vec<_>> = known.members().map(Iterator::collect);
            if is_interrupted && terms.signed(offset).unsigned_abs() <= MAX_ADJUSTMENT {
                // A caller may have set the exception pc, which shows once this is followed there.
                self.summary.is_irregular = true;
                self.remark(jump.at, Remark::ExceptionReturn);
                self.return_here(&jump);
            } else if let Some(known) =
                known.filter(|all| all.len() == 1 || all.iter().all(|&one| world.is_code(one)))
            {
                let pointers: Vec<_> = known
                    .into_iter()
                    .map(|address| in_mode(world.image, world.convention, address))
                    .collect();
                self.branch_to_each(&mut jump, &pointers, world)?;
            } else {
                is_unknown = true;
            }
        }
        if is_unknown { self.switch_tasks(jump, Remark::Resumes, world) } else { Ok(()) }
    }

    pub(super) fn is_exception_return(&self, pointer: u64, world: &World) -> bool {
        matches!(world.image.machine, Machine::Arm { .. })
            && pointer >= EXC_RETURN
            && !world.is_code(pointer)
    }
}

/// The halfwords of the Thumb instruction at `pointer`. The second may belong to the next.
fn thumb(image: &Image, pointer: u64) -> Option<(u16, u16)> {
    if image.machine != (Machine::Arm { big_endian_code: false }) || pointer & 1 == 0 {
        return None;
    }
    let code = image.code(pointer - 1)?;
    let half = |at: usize| Some(u16::from_le_bytes(code.get(at..at + 2)?.try_into().ok()?));
    Some((half(0)?, half(2).unwrap_or(0)))
}

/// Whether the instruction at `pointer` is `msr psp`, which picks the task that a handler returns to.
pub(super) fn sets_task_stack(image: &Image, pointer: u64) -> bool {
    matches!(thumb(image, pointer), Some((0xf380..=0xf38f, 0x8809)))
}

/// Whether a pending exception may be taken once the instruction at `pointer` has run.
///
/// These are the barriers, `cpsie`, and `msr` to PRIMASK, BASEPRI and FAULTMASK.
pub(super) fn lets_exceptions_in(image: &Image, pointer: u64) -> bool {
    matches!(
        thumb(image, pointer),
        Some((0xf3bf, 0x8f40..=0x8f6f) | (0xb660..=0xb667, _) | (0xf380..=0xf38f, 0x8810..=0x8813))
    )
}
