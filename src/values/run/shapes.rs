//! A guess at how each register and cell changes from one round of a loop to the next.
//!
//! With `k` for the round, a place is the same as on entry, or moves by a step, or stays in a range.
//! A pass over the body either confirms each guess for round `k + 1`, or replaces it by a weaker one.
//! That ends after a few passes, at the latest when nothing is claimed of the place.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::Run;
use crate::machine::isa::ir::Reg;
use crate::values::algebra::{VAGUE_SPAN, Value};
use crate::values::numbers::{Operation, Range, gcd};
use crate::values::proofs::Source;
use crate::values::spans::Spans;
use crate::values::state::{Cell, Escapes, Outcome, State, changed_in_either};

/// After so many wrong guesses about a place, nothing is claimed of it.
const MAX_TRIES: u8 = 5;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Spot {
    Register(u8),
    /// Each with its size.
    Slot(i64, u8),
    Variable(i64, u8),
}

impl Spot {
    fn get(self, state: &State) -> Option<Value> {
        match self {
            Spot::Register(reg) => Some(state.get(Reg(reg))).filter(|&it| it != Value::UNNAMED),
            Spot::Slot(at, bytes) => state.stack.get(at, bytes),
            Spot::Variable(at, bytes) => state.variables.get(at, bytes),
        }
    }

    fn set(self, state: &mut State, value: Option<Value>) {
        let (cells, at, bytes) = match self {
            Spot::Register(reg) => return state.set(Reg(reg), value.unwrap_or(Value::UNNAMED)),
            Spot::Slot(at, bytes) => (&mut state.stack, at, bytes),
            Spot::Variable(at, bytes) => (&mut state.variables, at, bytes),
        };
        match value {
            Some(value) => cells.set(Cell { at, bytes, value }),
            None => cells.forget(at, at + i64::from(bytes)),
        }
    }

    fn bits(self) -> u8 {
        match self {
            Spot::Register(_) => 64,
            Spot::Slot(_, bytes) | Spot::Variable(_, bytes) => 8 * bytes,
        }
    }
}

#[derive(Clone, Copy)]
enum Shape {
    /// Each round adds one of these numbers. The sum may then be cut to some bits, and extended.
    Step {
        by: Range,
        extension: Option<(u8, bool)>,
    },
    /// It is in this range, or that far from the first stack pointer if it is so on entry.
    Within(Range),
    Any,
}

#[derive(Clone, Default)]
pub(super) struct Guess {
    /// The places that do not stay the same, each with the number of wrong guesses about it.
    shapes: BTreeMap<Spot, (Shape, u8)>,
    escapes: Escapes,
    /// Whether the test that has led to the head need not hold there again.
    loses_outcome: bool,
    /// Like [`State::changed`], once there has been a pass.
    changed: Option<Option<Rc<Spans>>>,
}

impl Guess {
    /// Claims nothing of these registers.
    pub(super) fn give_up(&mut self, registers: u64) {
        self.shapes.extend(
            Reg::each(registers).map(|reg| (Spot::Register(reg.0), (Shape::Any, MAX_TRIES))),
        );
    }

    /// Whether no place has a step or a range.
    pub(super) fn is_blank(&self) -> bool {
        self.shapes.values().all(|shape| matches!(shape.0, Shape::Any))
    }

    /// Lets steps be guessed anew, for another entry of the loop.
    pub(super) fn renew(&mut self) {
        self.shapes.values_mut().for_each(|shape| shape.1 = 0);
    }
}

impl Run<'_, '_> {
    /// The state at the head in the round `counter`, which is at most `most`.
    pub(super) fn head(
        &mut self,
        entry: &State,
        guess: &mut Guess,
        counter: Value,
        most: Option<u64>,
    ) -> Box<State> {
        let (mut state, width) = (Box::new(entry.clone()), self.algebra.width);
        for (&spot, (shape, _)) in &mut guess.shapes {
            let Some(first) = spot.get(entry) else { continue };
            let value = match shape {
                Shape::Step { by, extension } => {
                    let (low, high) = width.ends(*by, true);
                    let least = 0.clamp(low, high);
                    // What the rounds so far have added beyond the least step.
                    let times = i128::from(most.unwrap_or(width.mask)).min(1 << 63);
                    let stride = gcd(by.stride, (low - least).unsigned_abs() as u64);
                    let stride = if high - low == by.span.into() { stride } else { 1 };
                    let slack =
                        width.integers((low - least) * times, (high - least) * times, stride);
                    let slack = if most.is_none() && low != high {
                        width.scale(width.all(), stride)
                    } else {
                        slack
                    };
                    let slack = self.algebra.any_of(Source::Round, slack);
                    let value = self.algebra.add_scaled(first, least as u64 & width.mask, counter);
                    let value = self.algebra.add(value, slack);
                    match *extension {
                        None => Some(value),
                        Some(extension) if self.is_extended(first, extension, entry) => Some(
                            self.algebra.extend(value, extension.0, extension.1, &mut state.known),
                        ),
                        Some(_) => None,
                    }
                }
                Shape::Within(range) => {
                    let (base, own) = self.based(first, spot, entry);
                    *range = width.join(*range, own);
                    let rest = self.algebra.any_of(Source::Round, *range);
                    Some(self.algebra.add(base, rest))
                }
                Shape::Any => None,
            };
            spot.set(&mut state, value);
        }
        state.escapes = state.escapes.with(guess.escapes);
        state.equal = None;
        state.predicate =
            entry.last_outcome().filter(|_| !guess.loses_outcome).map(|(register, code)| Outcome {
                register,
                flags: self.read(&mut state, register.into()),
                code,
            });
        if let Some(changed) = &guess.changed {
            state.changed = changed_in_either(&state.changed, changed);
        }
        state
    }

    fn is_extended(&self, value: Value, (bits, is_signed): (u8, bool), state: &State) -> bool {
        let range = self.algebra.range(value, &state.known);
        self.algebra.width.extension_adds(range, bits, is_signed) == Some(0)
    }

    /// The first stack pointer or else 0, and the range of what `value` in `spot` adds to that.
    fn based(&mut self, value: Value, spot: Spot, state: &State) -> (Value, Range) {
        let value = self.algebra.extend(value, spot.bits(), false, &mut state.known.clone());
        let base = if self.algebra.is_on_stack(value) { Value::STACK } else { Value::number(0) };
        let rest = self.algebra.sub(value, base);
        (base, self.algebra.range(rest, &state.known))
    }

    /// Weakens `guess` where the state that has gone `back` from `head` shows it wrong. Says whether it has.
    pub(super) fn weaken(
        &mut self,
        guess: &mut Guess,
        [entry, head, back]: [&State; 3],
        live: u64,
    ) -> bool {
        let slots = head
            .stack
            .all()
            .iter()
            .filter(|_| !head.stack.is_shared_with(&back.stack) || !guess.shapes.is_empty());
        let slots = slots.map(|cell| (Spot::Slot(cell.at, cell.bytes), cell.value));
        let variables = head
            .variables
            .all()
            .iter()
            .map(|cell| (Spot::Variable(cell.at, cell.bytes), cell.value));
        let registers = (0..).zip(head.registers).filter(|it| it.1 != Value::UNNAMED);
        let places: Vec<_> = registers
            .map(|(reg, value)| (Spot::Register(reg), value))
            .chain(slots)
            .chain(variables)
            .collect();
        let mut is_wrong = head.predicate.is_some() && head.last_outcome() != back.last_outcome();
        guess.loses_outcome |= is_wrong;
        for (spot, old) in places {
            let (new, shape) = (spot.get(back), guess.shapes.get(&spot).copied());
            let is_same = new == Some(old) && !matches!(shape, Some((Shape::Step { .. }, _)));
            if is_same || matches!(shape, Some((Shape::Any, _))) {
                continue;
            }
            let is_dead = matches!(spot, Spot::Register(reg) if live >> reg & 1 == 0);
            let weaker = match new.filter(|_| !is_dead) {
                Some(new) => self.weaker(spot, shape, [old, new], [entry, back]),
                None => Some(Shape::Any),
            };
            if let Some(weaker) = weaker {
                let tries = shape.map_or(1, |shape| shape.1 + 1);
                guess
                    .shapes
                    .insert(spot, (if tries > MAX_TRIES { Shape::Any } else { weaker }, tries));
                is_wrong = true;
            }
        }
        let anchors = (self.anchors(entry) | self.anchors(back)) & live;
        let is_lost = Reg::each(anchors).any(|reg| !self.algebra.is_on_stack(head.get(reg)));
        let lost = Escapes { exposed: if is_lost { self.own_frame() } else { 0 }, ..head.escapes };
        let (escapes, changed) = (
            head.escapes.with(lost).with(back.escapes),
            changed_in_either(&head.changed, &back.changed),
        );
        is_wrong |= escapes != head.escapes || changed != head.changed;
        guess.escapes = guess.escapes.with(escapes);
        guess.changed = Some(
            guess.changed.as_ref().map_or(changed.clone(), |own| changed_in_either(own, &changed)),
        );
        is_wrong
    }

    /// The next guess about a place that has gone from `old` to `new`, unless its `shape` is right.
    fn weaker(
        &mut self,
        spot: Spot,
        shape: Option<(Shape, u8)>,
        [old, new]: [Value; 2],
        [entry, back]: [&State; 2],
    ) -> Option<Shape> {
        let (width, new) = (self.algebra.width, self.algebra.simplified(new, &back.known));
        let step = |run: &mut Self, extension: Option<(u8, bool)>| {
            let bits = extension.map_or(spot.bits(), |it| it.0.min(spot.bits()));
            let difference = run.algebra.low_difference(new, old, bits);
            let range = run.algebra.range(difference, &back.known);
            width.apply(
                Operation::Extend { bits: bits.min(width.bits as u8), is_signed: true },
                range,
                Range::one(0),
            )
        };
        let (earlier, extension) = match shape {
            Some((Shape::Step { by, extension }, _)) => (Some(by), extension),
            _ => (None, None),
        };
        let fits = extension.is_none_or(|it| self.is_extended(new, it, back));
        let by = step(self, extension);
        let is_moving = !matches!(shape, Some((Shape::Within(_) | Shape::Any, _)));
        if is_moving && fits && width.is_within(by, earlier.unwrap_or(Range::one(0))) {
            return None;
        }
        let first = spot.get(entry).unwrap_or(old);
        let ((base, before), (new_base, after)) =
            (self.based(first, spot, entry), self.based(new, spot, back));
        let within = |range: Range| match base == new_base && range.steps() <= width.mask >> 1 {
            true => Shape::Within(range),
            false => Shape::Any,
        };
        let tries = shape.map_or(0, |shape| shape.1);
        if let Some((Shape::Within(range), _)) = shape {
            return (base != new_base || !width.is_within(after, range))
                .then(|| within(width.widen(range, after, tries > 2 && base == Value::number(0))));
        }
        let wrapped =
            self.algebra.extension(new).filter(|it| extension.is_none() && it.0 < spot.bits());
        if let Some(by) = wrapped.map(|it| step(self, Some(it))).filter(|by| by.span < 16) {
            return Some(Shape::Step { by, extension: wrapped });
        }
        // A value that does not build on the old one is no sum of steps.
        let is_fresh =
            by.span > 0 && after.steps() <= by.steps() && (earlier.is_some() || by.span > 16);
        Some(if !fits || is_fresh || by.span >= VAGUE_SPAN || tries > 2 {
            within(width.join(before, after))
        } else {
            Shape::Step {
                by: earlier.filter(|_| tries > 0).map_or(by, |earlier| width.join(earlier, by)),
                extension,
            }
        })
    }
}
