//! Runs the instructions of one block, and sends each resulting state along the edges that it can take.

use super::Run;
use super::log::Event;
use crate::machine::isa::ir::{Condition, Form, Op, Operand, Reg, Transfer};
use crate::machine::recover::{Callee, Exit, Then};
use crate::values::algebra::{Known, Value};
use crate::values::code::{BlockId, Code, Edge, EdgeId, Step};
use crate::values::numbers::Range;
use crate::values::proofs::Source;
use crate::values::state::{Outcome, State};

/// The most states that conditional instructions split a block's paths into.
const MAX_SPLIT: usize = 4;
/// They stay apart if another condition is tested within so many instructions.
const LOOKAHEAD: usize = 6;
/// The registers that outlive an instruction.
const LASTING: u64 = (1 << Reg::SCRATCH[0].0) - 1;

/// The operands of a test in a loop.
pub(super) struct Probe {
    /// How many calls were active.
    pub(super) depth: usize,
    pub(super) block: BlockId,
    pub(super) operands: [Value; 2],
    pub(super) known: Known,
}

type Leaving = Vec<(BlockId, Box<State>)>;

impl Run<'_, '_> {
    pub(super) fn block(
        &mut self,
        code: &Code,
        id: BlockId,
        state: Box<State>,
        leaving: &mut Leaving,
    ) {
        let block = &code.blocks[id];
        let (steps, mut states) = (&code.steps[block.steps.clone()], vec![state]);
        let straight = steps.len() - usize::from(block.transfer != Transfer::Next);
        for (index, step) in steps[..straight].iter().enumerate() {
            if states.len() > 1 {
                let mut ahead = steps[index..].iter().take(LOOKAHEAD);
                // A join loses the flags, so it is best made just before they are set.
                let compares =
                    code.ops_of(step)[0].iter().any(|op| matches!(op, Op::Compare { .. }));
                let is_full = states.len() >= MAX_SPLIT && compares;
                if is_full
                    || states.len() > 2 * MAX_SPLIT
                    || ahead.all(|it| it.condition == Condition::Always)
                {
                    states = Vec::from_iter(self.join_all(states, LASTING));
                }
            }
            if step.condition == Condition::Always {
                states.iter_mut().for_each(|state| self.begin(code, step, state));
            } else {
                states = states
                    .into_iter()
                    .flat_map(|state| self.step(code, id, step, state))
                    .flatten()
                    .collect();
            }
        }
        let (mut taken, mut fallen) = (Vec::new(), Vec::new());
        for state in states {
            let [holds, fails] = match steps.get(straight) {
                Some(last) => self.step(code, id, last, state),
                None => [Some(state), None],
            };
            taken.extend(holds);
            fallen.extend(fails);
        }
        for state in taken.iter_mut().chain(&mut fallen).filter(|_| !code.only_goes_ahead(id)) {
            (std::mem::take(&mut state.carried) & LASTING != 0).then(|| self.expose(state));
        }
        if code.edges_of(id).any(|(_, edge)| !matches!(edge.exit, Exit::Go(_))) {
            taken = Vec::from_iter(self.join_all(taken, u64::MAX));
        }
        fallen.into_iter().for_each(|state| self.fall_through(code, id, state, leaving));
        for mut state in taken {
            let target = match block.transfer {
                Transfer::Jump { target, .. } => self.read(&mut state, target),
                _ => Value::number(block.next),
            };
            let (targets, width) = (self.algebra.range(target, &state.known), self.algebra.width);
            let is_target = |pointer: u64| {
                let address = self.world.image.address(pointer);
                [pointer, address].into_iter().any(|it| width.contains(targets, it))
            };
            let goes = |edge: &Edge| match edge.exit {
                Exit::Go(_) => edge.pointer.is_none_or(is_target),
                // Of several callees that recovery has found, this context may rule some out.
                Exit::Call(Callee::Body(body), _) => {
                    is_target(self.world.executable.recovered.bodies[body].entry)
                }
                _ => true,
            };
            let edges: Vec<bool> = code.edges_of(id).map(|(_, edge)| goes(edge)).collect();
            self.jump(code, id, &edges, target, state, leaving);
        }
    }

    /// Takes the edges that a jump to `target` `goes` along.
    fn jump(
        &mut self,
        code: &Code,
        id: BlockId,
        goes: &[bool],
        target: Value,
        mut state: Box<State>,
        leaving: &mut Leaving,
    ) {
        let (block, is_lost) = (&code.blocks[id], !goes.contains(&true));
        let returns = |(_, edge): (EdgeId, &Edge)| edge.exit == Exit::Go(Then::Return);
        let calls = |(_, edge): (EdgeId, &Edge)| matches!(edge.exit, Exit::Call(..));
        // A fact may have left out the call that the instruction makes, or have sent it elsewhere.
        match block.transfer {
            Transfer::Jump { form: Form::Linking, .. }
                if is_lost && !code.edges_of(id).any(calls) =>
            {
                self.unknown_call(&mut state, true)
            }
            Transfer::Jump { target: Operand::Const(_), .. } if code.edges_of(id).any(returns) => {
                self.unknown_call(&mut state, true)
            }
            _ => {}
        }
        let edges = code.edges_of(id).zip(goes).filter(|(_, goes)| is_lost || **goes);
        let edges: Vec<_> = edges.map(|(edge, _)| edge).collect();
        self.ends += u64::from(edges.is_empty());
        for (state, (id, edge)) in std::iter::repeat_n(state, edges.len()).zip(edges) {
            self.log.push(Event::Edge(id));
            let is_jump = matches!(block.transfer, Transfer::Jump { .. });
            let after = match edge.exit {
                Exit::Call(callee, _) => self.call(id, callee, is_jump.then_some(target), state),
                _ => Some(state),
            };
            match edge.to.zip(after) {
                Some(next) => leaving.push(next),
                None => self.ends += 1,
            }
        }
    }

    fn fall_through(&mut self, code: &Code, id: BlockId, state: Box<State>, leaving: &mut Leaving) {
        let falls = |edge: &Edge| {
            matches!(edge.exit, Exit::Go(_)) && edge.pointer == Some(code.blocks[id].next)
        };
        match code.edges_of(id).find(|(_, edge)| falls(edge)) {
            Some((id, &Edge { to: Some(to), .. })) => {
                self.log.push(Event::Edge(id));
                leaving.push((to, state));
            }
            // A fact has taken that edge away, so its paths go where the fact says.
            _ => {
                let everywhere: Vec<_> = code.edges_of(id).map(|_| true).collect();
                let target = self.algebra.unknown(Source::Other);
                self.jump(code, id, &everywhere, target, state, leaving);
            }
        }
    }

    /// Runs the part of an instruction that comes before its condition.
    #[inline]
    fn begin(&mut self, code: &Code, step: &Step, state: &mut State) {
        #[cfg(test)]
        self.observe(step.visit, state);
        self.visit = step.visit;
        self.work += 1;
        self.world.spend();
        state.carried &= LASTING;
        let [ops, then, _] = code.ops_of(step);
        self.run(ops, state);
        if step.condition == Condition::Always {
            self.run(then, state);
        }
    }

    /// The states after an instruction in which its condition holds, and in which it fails.
    fn step(
        &mut self,
        code: &Code,
        block: BlockId,
        step: &Step,
        mut state: Box<State>,
    ) -> [Option<Box<State>>; 2] {
        self.begin(code, step, &mut state);
        if step.condition == Condition::Always {
            return [Some(state), None];
        }
        let test = match step.condition {
            Condition::Flags(flags, relation) => {
                let (own, opposite) = (relation as u8, relation.negated() as u8);
                Some((flags, 0x80 | own.min(opposite) << 1 | u8::from(own > opposite)))
            }
            _ => step.predicate.map(|it| (it.flags, it.code)),
        };
        let predicate = test.map(|(register, code)| Outcome {
            register,
            flags: self.read(&mut state, register.into()),
            code,
        });
        if let Condition::Flags(flags, _) = step.condition
            && let Some(operands) = self.algebra.compared(state.get(flags))
            && code.blocks[block].cycle.is_some()
        {
            self.probes.push(Probe {
                depth: self.frames.len(),
                block,
                operands,
                known: state.known.clone(),
            });
        }
        let (mut outcomes, earlier) = (self.outcomes(&state, step.condition), state.predicate);
        let predicates =
            [0, 1].map(|fails| predicate.map(|it| Outcome { code: it.code ^ fails, ..it }));
        for fails in [0, 1] {
            outcomes[fails].take_if(|_| earlier.is_some() && earlier == predicates[1 - fails]);
        }
        let mut states = match outcomes {
            [Some(_), Some(_)] => [Some(state.clone()), Some(state)],
            [Some(_), None] => [Some(state), None],
            [None, Some(_)] => [None, Some(state)],
            [None, None] => [None, None],
        };
        for (fails, (state, known)) in states.iter_mut().zip(outcomes).enumerate() {
            let Some((state, known)) = state.as_mut().zip(known) else { continue };
            (state.known, state.predicate) = (known, predicates[fails]);
            if let Condition::Flags(flags, relation) = step.condition {
                state.equal =
                    self.algebra.equated(state.get(flags), [relation, relation.negated()][fails]);
            }
            self.run(code.ops_of(step)[1 + fails], state);
        }
        states
    }

    /// What is known if `condition` holds and if it fails, where that can be.
    fn outcomes(&mut self, state: &State, condition: Condition) -> [Option<Known>; 2] {
        let Condition::Flags(flags, relation) = condition else {
            return [true, condition != Condition::Always]
                .map(|can| can.then(|| state.known.clone()));
        };
        [relation, relation.negated()].map(|relation| {
            let mut known = state.known.clone();
            self.algebra.assume(state.get(flags), relation, &mut known).then_some(known)
        })
    }

    #[inline]
    pub(super) fn read(&mut self, state: &mut State, operand: Operand) -> Value {
        match operand {
            Operand::Const(number) => Value::number(number & self.algebra.width.mask),
            Operand::Reg(reg) => {
                if state.get(reg) == Value::UNNAMED {
                    state.set(reg, self.algebra.unknown(Source::Other));
                }
                state.get(reg)
            }
        }
    }

    fn address(&mut self, state: &mut State, base: Operand, offset: i64) -> Value {
        let base = self.read(state, base);
        self.algebra.plus(base, offset as u64)
    }

    fn run(&mut self, ops: &[Op], state: &mut State) {
        if ops.is_empty() {
            return;
        }
        let convention = self.world.image.convention;
        // The registers that hold an address which comes from an anchor.
        let mut own = self.anchors(state) | state.carried;
        for &op in ops {
            if let Op::Move { from: Operand::Reg(reg), .. }
            | Op::Binary { a: Operand::Reg(reg), .. }
            | Op::Export(Operand::Reg(reg))
            | Op::Store { base: Operand::Reg(reg), .. }
            | Op::ClobberMemory { base: Operand::Reg(reg), .. } = op
            {
                self.borrow(state, reg);
            }
            let is_own = |operand| matches!(operand, Operand::Reg(reg) if own >> reg.0 & 1 == 1);
            let (to, value, is_derived) = match op {
                Op::Move { to, from } => (to, self.read(state, from), is_own(from)),
                Op::Binary { to, op, a, b } => {
                    let (x, y) = (self.read(state, a), self.read(state, b));
                    (to, self.algebra.binary(op, x, y, &mut state.known), is_own(a) || is_own(b))
                }
                Op::Load { to, base, offset, bytes } => {
                    let address = self.address(state, base, offset);
                    (to, self.load(state, address, bytes, matches!(base, Operand::Const(_))), false)
                }
                Op::Compare { flags, kind, bits, a, b } => {
                    let operands = [a, b].map(|operand| self.read(state, operand));
                    (flags, self.algebra.flags(kind, bits, operands, state.get(flags)), false)
                }
                Op::Holds { to, condition } => {
                    let [holds, fails] = self.outcomes(state, condition).map(|it| it.is_some());
                    let range = Range::between(u64::from(holds && !fails), holds.into());
                    (to, self.algebra.any_of(Source::Other, range), false)
                }
                Op::Clobber(reg) => (reg, Value::UNNAMED, false),
                Op::Read { base, offset, bytes } => {
                    let address = self.address(state, base, offset);
                    self.copy_out(state, address, bytes);
                    continue;
                }
                Op::Export(from) => {
                    let value = self.read(state, from);
                    is_own(from).then(|| self.expose(state));
                    self.lend(state, value);
                    continue;
                }
                Op::Store { from, base, offset, bytes } => {
                    let (value, address) =
                        (self.read(state, from), self.address(state, base, offset));
                    // A link to the caller's frame is no address of this one.
                    let is_link = value == self.algebra.plus(Value::STACK, self.frame().top as u64)
                        && from == convention.stack_pointer.into()
                        && is_own(base);
                    (is_own(from) && !is_link).then(|| self.expose(state));
                    self.store(state, address, Some(bytes.into()), Some(value), is_own(base));
                    continue;
                }
                Op::ClobberMemory { base, offset, bytes, .. } => {
                    let address = self.address(state, base, offset);
                    self.store(state, address, bytes, None, is_own(base));
                    continue;
                }
            };
            let is_anchor = to == convention.stack_pointer || self.is_frame_pointer(to, value);
            if is_derived && !is_anchor && 1 << to.0 & LASTING != 0 {
                self.reach_above(state, value);
            }
            state.carried =
                state.carried & !(1 << to.0) | u64::from(is_derived && !is_anchor) << to.0;
            own = own & !(1 << to.0) | u64::from(is_derived || is_anchor) << to.0;
            state.set(to, value);
        }
    }
}
