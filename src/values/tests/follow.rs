//! Follows a real run through the activations of the proofs.

use crate::machine::Executable;
use crate::machine::isa::tests::Registers;
use crate::machine::recover::{BodyId, Callee, Exit, Then, VisitId};
use crate::values::numbers::Width;
use crate::values::proofs::{ActivationId, Proofs};

/// How much of a run has been judged.
#[derive(Default)]
pub(super) struct Coverage {
    pub(super) steps: u64,
    pub(super) ranges: u64,
}

#[derive(Clone, Copy)]
struct Frame {
    body: BodyId,
    visit: VisitId,
    activation: Option<ActivationId>,
    /// What offsets on the stack count from.
    base: u64,
}

/// Fails if `run`, from the entry to its return, has a state that `proofs` rule out.
pub(super) fn follow(
    executable: &Executable,
    proofs: &Proofs,
    run: &[Registers],
    coverage: &mut Coverage,
) -> Result<(), String> {
    let (bodies, convention) = (&executable.recovered.bodies, executable.image.convention);
    let width = Width::new(8 * u32::from(convention.word));
    let stack_pointer = |state: &Registers| {
        state.values.iter().find(|it| it.0 == convention.stack_pointer).unwrap().1
    };
    let mut run = run.iter().skip_while(|state| state.pc != bodies[BodyId::ENTRY].entry).peekable();
    let mut state = run.next().ok_or("the run never gets to the entry")?;
    let (activation, base) = (proofs.entry, stack_pointer(state));
    let mut frame = Frame { body: BodyId::ENTRY, visit: VisitId::ENTRY, activation, base };
    let mut callers = Vec::new();
    loop {
        let (visits, pc) = (&bodies[frame.body].visits, state.pc);
        let visit = &visits[frame.visit];
        if visit.pointer != pc {
            return Err(format!("the run is at {pc:#x}, not {:#x}", visit.pointer));
        }
        coverage.steps += 1;
        coverage.ranges += check(proofs, frame, state, width)
            .map_err(|fault| format!("at {pc:#x}, within {} calls, {fault}", callers.len()))?;

        run.next_if(|slot| visit.delay_slot.is_some() && slot.pc == pc + u64::from(visit.size));
        state = run.next().ok_or("the run ends within the entry")?;
        let called = |exit| match exit {
            Exit::Call(Callee::Body(body), then) => {
                (bodies[body].entry == state.pc).then_some((body, then))
            }
            Exit::Call(Callee::Indirect, then) => {
                let mut taken = executable.recovered.taken.iter();
                taken.find(|&&body| bodies[body].entry == state.pc).map(|&body| (body, then))
            }
            _ => None,
        };
        if let Some(next) = visit.successors().find(|&next| visits[next].pointer == state.pc) {
            frame.visit = next;
        } else if let Some((body, then)) = visit.exits.iter().find_map(called) {
            callers.push((frame, then));
            frame = enter(proofs, frame, body, stack_pointer(state))
                .ok_or(format!("the call of {:#x} at {pc:#x} is held to be dead", state.pc))?;
        } else if visit.exits.iter().any(|exit| exit == Exit::Go(Then::Return)) {
            frame = loop {
                match callers.pop() {
                    None => return Ok(()),
                    Some((caller, Then::Visit(visit))) => break Frame { visit, ..caller },
                    Some((_, Then::Return)) => {}
                    Some((_, Then::Nothing)) => return Err(format!("{pc:#x} should not return")),
                }
            };
        } else {
            return Err(format!("no edge leads from {pc:#x} to {:#x}", state.pc));
        }
    }
}

/// The frame of a call of `body`, unless the proofs say that `caller` makes none.
fn enter(proofs: &Proofs, caller: Frame, body: BodyId, stack_pointer: u64) -> Option<Frame> {
    let mut followed = None;
    if let Some(activation) = caller.activation {
        let edges = &proofs.outlines[caller.body].as_ref()?.edges;
        let calls = proofs.activations[activation].calls.iter();
        let calls = calls.filter(|call| edges[call.edge].0 == caller.visit);
        let calls = calls.filter(|call| call.callee.is_none_or(|callee| callee == body));
        // A call may be followed in some rounds only. The general activation holds in all.
        followed = calls.map(|call| call.activation).min_by_key(Option::is_some)?;
    }
    let base = if followed.is_some() { caller.base } else { stack_pointer };
    Some(Frame { body, visit: VisitId::ENTRY, activation: followed.or(proofs.general[body]), base })
}

/// How many registers of `state` have a range, if none is outside its own.
fn check(proofs: &Proofs, frame: Frame, state: &Registers, width: Width) -> Result<u64, String> {
    let Some(activation) = frame.activation else { return Ok(0) };
    let ranges = proofs.activations[activation].registers.get(&frame.visit);
    let ranges = ranges.ok_or("the code is held to be dead")?;
    let mut count = 0;
    for &(reg, value) in &state.values {
        let Some(observed) = ranges[usize::from(reg.0)] else { continue };
        let value = if observed.is_on_stack { value.wrapping_sub(frame.base) } else { value };
        if !width.contains(observed.range, value) {
            return Err(format!("{reg:?} is {value:#x}, outside {observed:x?}"));
        }
        count += 1;
    }
    Ok(count)
}
