//! Calls. A callee is run in its caller's state where that may pay, and else replaced by its summary.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::frames::Frame;
use super::loads::Place;
use super::log::Event;
use super::{Pending, Run};
use crate::machine::isa::ir::Reg;
use crate::machine::recover::{BodyId, Callee};
use crate::values::algebra::Value;
use crate::values::code::{BlockId, Code, EdgeId};
use crate::values::numbers::Range;
use crate::values::proofs::Source;
use crate::values::state::{Frames, State};
use crate::values::summary::Summary;

/// The most calls that are active at once.
const MAX_DEPTH: usize = Frames::BITS as usize - 1;
/// The most instructions that one recursion is followed for.
const RECURSION_WORK: u64 = 150_000;
/// A function that has been followed so often and for so long gets its summary, if that is settled.
const WORN: (u32, u64) = (4, 4_000);
/// The most functions that a call through a pointer is followed into.
const MAX_TARGETS: usize = 32;
/// An argument with a larger span tells a callee little.
const TELLING_SPAN: u64 = 1 << 16;
/// A function that takes no more work than this is always followed.
const TRIFLE: u64 = 40;

impl Run<'_, '_> {
    /// Runs a function whose stack pointer is at the offset `top`, and gives the state at its return.
    pub(super) fn function(
        &mut self,
        body: BodyId,
        code: &Code,
        mut state: Box<State>,
        top: i64,
        chain: u64,
    ) -> Option<Box<State>> {
        let convention = self.world.image.convention;
        for (number, reg, range) in self.world.stated_arguments(body) {
            let value = self.read(&mut state, reg.into());
            // The upper half of a register may be anything if the argument is an `int`.
            let low = self.algebra.extend(
                value,
                32,
                self.algebra.width.signed(range.start) < 0,
                &mut state.known,
            );
            let is_narrow = self.algebra.width.ends(range, true).1 < 1 << 31;
            self.hold_to(&mut state, if is_narrow { low } else { value }, number, range);
            if is_narrow && !self.world.reliance.broken_ranges.contains(&number) {
                state.set(reg, low);
            }
        }
        let mut outer = [Value::UNNAMED; 2];
        for (outer, &reg) in outer.iter_mut().zip(convention.frame_pointers) {
            *outer = self.read(&mut state, reg.into());
        }
        let arguments = self.arguments(code, &state);
        self.frames.push(Frame { body, top, chain, outer, arguments, work: self.work });
        let probes = self.probes.len();
        let mut exits = self.pass(code, None, Pending::from([(BlockId(0), state)])).exits;
        self.probes.truncate(probes);
        self.frames.pop();
        exits.remove(&BlockId::RETURN)
    }

    /// The range of each argument that `code` reads. An address on the stack counts as 0.
    fn arguments(&self, code: &Code, state: &State) -> Vec<Range> {
        let read = self
            .world
            .image
            .convention
            .arguments
            .iter()
            .filter(|reg| code.live_at(BlockId(0)) >> reg.0 & 1 == 1);
        let range = |value| match self.algebra.is_on_stack(value) {
            true => Range::one(0),
            false => self.algebra.range(value, &state.known),
        };
        read.map(|&reg| range(state.get(reg))).collect()
    }

    /// The state after a call, if it can return. A jump has a `target`; the system is called without.
    pub(super) fn call(
        &mut self,
        edge: EdgeId,
        callee: Callee,
        target: Option<Value>,
        mut state: Box<State>,
    ) -> Option<Box<State>> {
        let bodies = match (callee, target) {
            (Callee::Body(body), _) => Some(vec![body]),
            (Callee::Indirect, Some(target)) => self.targets(target, &state),
            _ => None,
        };
        let Some(bodies) = bodies else {
            self.log.push(Event::Call { edge, callee: None, is_followed: false });
            self.world.want_callbacks(callee);
            self.unknown_call(&mut state, target.is_some());
            return Some(state);
        };
        let calls = std::iter::repeat_n(state, bodies.len()).zip(bodies);
        let results: Vec<_> =
            calls.filter_map(|(state, body)| self.call_body(edge, body, state)).collect();
        self.join_all(results, u64::MAX)
    }

    /// The functions that a pointer can lead to, if they are known.
    fn targets(&mut self, target: Value, state: &State) -> Option<Vec<BodyId>> {
        let (width, range) = (self.algebra.width, self.algebra.range(target, &state.known));
        let table = self
            .algebra
            .entry_address(target)
            .map(|(address, bytes)| (self.algebra.range(address, &state.known), bytes));
        let entries = table.filter(|table| table.0.steps() < MAX_TARGETS as u64).and_then(
            |(table, bytes)| {
                let entry = |at| self.world.constants(Range::one(at), bytes, false)?.only();
                width.members(table).map(entry).collect::<Option<Vec<_>>>()
            },
        );
        let found: Vec<_> = match entries {
            // A test may have ruled out an empty entry.
            Some(entries) => {
                let entries = entries.into_iter().filter(|&pointer| width.contains(range, pointer));
                entries
                    .map(|pointer| self.world.taken_within(Range::one(pointer))?.pop())
                    .collect::<Option<_>>()?
            }
            None => self.world.taken_within(range)?,
        };
        let found = Vec::from_iter(std::collections::BTreeSet::from_iter(found));
        (1..=MAX_TARGETS).contains(&found.len()).then_some(found)
    }

    fn call_body(
        &mut self,
        edge: EdgeId,
        body: BodyId,
        mut state: Box<State>,
    ) -> Option<Box<State>> {
        let convention = self.world.image.convention;
        let stack_pointer = self.read(&mut state, convention.stack_pointer.into());
        let top = match self.locate(&state, stack_pointer) {
            Place::Stack(low, high) if low == high && low <= self.frame().top => Some(low),
            _ => None,
        };
        let code = self
            .world
            .code(body)
            .filter(|code| top.is_some() && self.is_worth_following(body, code, &state));
        self.log.push(Event::Call { edge, callee: Some(body), is_followed: code.is_some() });
        let Some((code, top)) = code.zip(top) else {
            let summary = self.world.summary(body, self.is_first);
            self.summarised_call(&mut state, Some(body), summary.as_deref(), true);
            return summary.is_none_or(|summary| summary.returns).then_some(state);
        };
        let (before, time) = (state.registers, self.algebra.now());
        let chain = FxBuildHasher.hash_one((self.frame().chain, edge, body));
        let work = self.work;
        let after = self.function(body, &code, state, top, chain);
        let followed = self.followed.entry(body).or_default();
        *followed = (followed.0 + 1, followed.1 + self.work - work);
        self.log.push(Event::End);
        let mut state = after?;
        let changed = self.world.executable.recovered.bodies[body].summary.changed;
        for reg in Reg::each(convention.preserved & !changed) {
            state.set(reg, before[usize::from(reg.0)]);
        }
        state.escapes = state.escapes.only((self.own_frame() << 1) - 1);
        self.come_back(&mut state, stack_pointer, true);
        state.tidy(time, &mut self.algebra);
        Some(state)
    }

    fn is_worth_following(&mut self, body: BodyId, code: &Code, state: &State) -> bool {
        if self.work >= self.reserve()
            || self.world.is_stopped()
            || self.frames.len() + self.counters.len() + self.unrolling >= MAX_DEPTH
            || self.world.is_left_out(body)
        {
            return false;
        } else if !self.has_time() {
            let is_active = self.frames.iter().any(|frame| frame.body == body);
            return !is_active && self.world.summary(body, true).is_some_and(|it| !it.is_settled);
        }
        let arguments = self.arguments(code, state);
        let mut active = self.frames.iter().filter(|frame| frame.body == body).peekable();
        if let Some(first) = active.peek() {
            let is_cheap = self.work - first.work < RECURSION_WORK;
            let progresses = |frame: &Frame| {
                frame
                    .arguments
                    .iter()
                    .zip(&arguments)
                    .any(|(old, new)| old != new && new.span < TELLING_SPAN)
            };
            if !is_cheap || !active.all(progresses) {
                self.given_up.insert(body);
            }
            return !self.given_up.contains(&body);
        }
        // Arithmetic on numbers that are not known goes the same way for every caller.
        let is_telling = arguments.iter().all(|range| range.span < TELLING_SPAN);
        let is_worn = self.followed.get(&body).is_some_and(|it| it.0 >= WORN.0 && it.1 >= WORN.1);
        let is_concrete = !arguments.is_empty()
            && self.unrolling > 0
            && arguments.iter().take(2).all(|it| it.span == 0);
        let is_worn = is_worn && !is_concrete || !self.is_first && arguments.is_empty();
        let is_telling = is_telling || is_concrete;
        if !is_worn && (is_telling || !self.world.keeps_to_its_frame(body)) {
            return true;
        }
        self.world.summary(body, self.is_first).is_none_or(|summary| {
            !summary.is_settled
                || summary.work <= TRIFLE
                || !is_worn && !summary.effects.stays_in_frame()
        })
    }

    /// The effect of code of which only the calling convention is known.
    pub(super) fn unknown_call(&mut self, state: &mut State, is_jump: bool) {
        self.summarised_call(state, None, None, is_jump);
    }

    fn summarised_call(
        &mut self,
        state: &mut State,
        body: Option<BodyId>,
        summary: Option<&Summary>,
        is_jump: bool,
    ) {
        let (executable, convention) = (self.world.executable, self.world.image.convention);
        let stack_pointer = self.read(state, convention.stack_pointer.into());
        self.lend_anchors(state, summary.map_or(0, |summary| summary.effects.borrowed));
        if summary.is_none_or(|it| it.effects.writes_anywhere || !it.effects.written.is_empty()) {
            convention.arguments.iter().for_each(|&reg| self.lend(state, state.get(reg)));
        }
        if summary.is_none_or(|summary| summary.effects.writes_anywhere) {
            self.store_anywhere(state);
        }
        self.has_open_calls |= summary.is_none_or(|summary| !summary.is_settled);
        self.effects.reads_outside |= summary.is_none_or(|summary| summary.effects.reads_outside);
        if let Some(Summary { effects, .. }) = summary {
            effects.written.iter().for_each(|span| self.store_memory(state, span, None));
            self.effects.lent.add_all(&effects.lent);
            if effects.above > 0 {
                self.store(state, stack_pointer, effects.above.try_into().ok(), None, false);
            }
        }
        let changed = body.map_or(0, |body| executable.recovered.bodies[body].summary.changed);
        let changed = if body.is_some() {
            !convention.preserved | changed
        } else {
            executable.volatile_registers
        };
        let global_pointer = executable.global_pointer.map_or(0, |(reg, _)| 1 << reg.0);
        for reg in Reg::each(changed & !global_pointer & !summary.map_or(0, |summary| summary.kept))
        {
            state.set(reg, Value::UNNAMED);
        }
        if state.get(convention.result) == Value::UNNAMED {
            state.set(convention.result, self.algebra.unknown(Source::Call(body)));
        }
        for &(reg, range) in summary
            .iter()
            .flat_map(|summary| &summary.results)
            .filter(|it| changed >> it.0.0 & 1 == 1)
        {
            state.set(reg, self.algebra.any_of(Source::Call(body), range));
        }
        self.come_back(state, stack_pointer, is_jump);
    }

    /// Takes the callee's frame off the stack.
    fn come_back(&mut self, state: &mut State, stack_pointer: Value, is_jump: bool) {
        let convention = self.world.image.convention;
        let popped = if is_jump && convention.link.is_none() { convention.word } else { 0 };
        let stack_pointer = self.algebra.plus(stack_pointer, popped.into());
        state.set(convention.stack_pointer, stack_pointer);
        state.predicate = None;
        match self.locate(state, stack_pointer) {
            Place::Stack(_, high) if is_jump => state.stack.forget(i64::MIN, high),
            _ => {}
        }
    }
}
