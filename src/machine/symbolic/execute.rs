//! The effect of instructions on a [`State`].
//!
//! A store through an unknown pointer, and any call, may change every stack slot but those in
//! which the function has saved its return address and its caller's registers.

use rustc_hash::FxHashMap;

use super::numbers::low_mask;
use super::observe::Observations;
use super::state::{Slot, State};
use super::terms::{Effort, LOWEST_ADDRESS, Origins, Term, Terms, Value};
use crate::machine::image::Image;
use crate::machine::isa::Convention;
use crate::machine::isa::ir::{Binary, Comparison, Op, Operand, Reg};

/// How many registers a change of windows moves at least.
const WINDOW: usize = 16;

/// Larger offsets from a register are the addresses of tables, and not the places of fields.
const MAX_FIELD: i64 = 1 << 16;

/// Whether terms are made with `op`. No jump's target is computed with the others.
fn is_followed(op: Binary) -> bool {
    use Binary::*;
    matches!(op, Add | Sub | Mul | And | Or | Xor | ShiftLeft | ShiftRight | SignExtend | Other)
}

/// Runs the instructions of one function.
pub(crate) struct Executor<'a> {
    pub(crate) image: &'a Image<'a>,
    pub(crate) convention: &'static Convention,
    pub(crate) terms: Terms,
    pub(crate) seen: Observations,
    /// The values that calls have returned, each with the number of the callee.
    pub(super) results: FxHashMap<Value, u32>,
    /// The instruction being run, and how many names it has made.
    pub(super) at: u32,
    step: u16,
    /// Its code pointer.
    pub(crate) pointer: u64,
}

impl<'a> Executor<'a> {
    /// Makes room for a function of so many `instructions`.
    pub(crate) fn new(
        image: &'a Image<'a>,
        convention: &'static Convention,
        effort: Effort,
        instructions: usize,
    ) -> Self {
        let terms = Terms::new(convention.word, convention.stack_pointer, effort, instructions);
        Executor {
            image,
            convention,
            terms,
            seen: Observations::default(),
            results: FxHashMap::default(),
            at: 0,
            step: 0,
            pointer: 0,
        }
    }

    /// Starts on the instruction numbered `at`.
    pub(crate) fn begin(&mut self, at: u32) {
        (self.at, self.step) = (at, 0);
    }

    pub(crate) fn opaque(&mut self, origins: Origins) -> Value {
        self.step = self.step.wrapping_add(1);
        self.terms.value(Term::Opaque { at: self.at, step: self.step, origins })
    }

    #[inline]
    pub(crate) fn read(&mut self, state: &mut State, operand: Operand) -> Value {
        match operand {
            Operand::Const(number) => self.terms.number(number),
            Operand::Reg(reg) => {
                if state.get(reg) == Value::UNNAMED {
                    let is_stack = reg == self.convention.stack_pointer;
                    state.set(
                        reg,
                        self.opaque(if is_stack { Origins::STACK } else { Origins::default() }),
                    );
                }
                state.get(reg)
            }
        }
    }

    /// Runs `ops`. Addresses that they make count as taken if `takes_addresses`.
    #[inline]
    pub(crate) fn run(&mut self, state: &mut State, ops: &[Op], takes_addresses: bool) {
        if !ops.is_empty() {
            self.run_each(state, ops, takes_addresses);
        }
    }

    fn run_each(&mut self, state: &mut State, ops: &[Op], takes_addresses: bool) {
        // A sum with a carry is the upper half of a long number, and so no address.
        let mut has_carry = false;
        for &op in ops {
            let (to, mut value) = match op {
                Op::Move { to, from } => (to, self.read(state, from)),
                Op::Binary { to, op, a, b }
                    if !is_followed(op) || has_carry && matches!(op, Binary::Add | Binary::Sub) =>
                {
                    (to, self.unfollowed(state, a, b))
                }
                Op::Binary { to, op, a, b: Operand::Const(b) } => {
                    let a = self.read(state, a);
                    self.observe_base(a);
                    (to, self.terms.with_constant(op, a, b))
                }
                Op::Binary { to, op, a, b } => {
                    let (a, b) = (self.read(state, a), self.read(state, b));
                    if self.terms.constant(b).is_some() {
                        self.observe_base(a);
                    }
                    (to, self.terms.binary(op, a, b))
                }
                Op::Load { to, base, offset, bytes } => {
                    let address = self.address(state, base, offset);
                    let literal = self.literal(base, address, bytes);
                    (to, literal.unwrap_or_else(|| self.load(state, address, bytes)))
                }
                Op::Compare { flags, kind: Comparison::Difference, bits, a, b } => {
                    let [a, b] = [a, b].map(|operand| {
                        let value = self.read(state, operand);
                        self.narrowed(value, bits / 8)
                    });
                    (flags, self.terms.value(Term::Compare(a, b)))
                }
                Op::Clobber(to) | Op::Compare { flags: to, .. } => (to, Value::UNNAMED),
                Op::Holds { to, .. } => {
                    has_carry = true;
                    let unknown = self.opaque(Origins::default());
                    (to, self.terms.with_constant(Binary::And, unknown, 1))
                }
                Op::Export(_) | Op::Read { .. } => continue,
                Op::Store { from, base, offset, bytes } => {
                    let (value, address) =
                        (self.read(state, from), self.address(state, base, offset));
                    if takes_addresses {
                        self.observe(value);
                        let code = self.terms.constant(value).filter(|&at| self.is_code(at));
                        self.seen.stored_code.extend(code);
                    }
                    self.store(state, address, bytes, value);
                    continue;
                }
                Op::ClobberMemory { base, offset, bytes, .. } => {
                    let address = self.address(state, base, offset);
                    if bytes.is_some() {
                        self.observe_store(address, Value::UNNAMED);
                        self.note_stored(address, 0, Value::UNNAMED);
                    }
                    self.overwrite(state, bytes.map(|bytes| (address, bytes)));
                    continue;
                }
            };
            if self.terms.size(value) > self.terms.effort.term_size {
                value = self.opaque(self.terms.origins(value));
            }
            // However a function gets its stack pointer back from the stack, it points there.
            if to == self.convention.stack_pointer && self.is_of_unknown_origin(value) {
                value = self.opaque(Origins::STACK);
            }
            if self.convention.trap_vectors.contains(&to) {
                self.seen.vectors.insert((self.at, to.0), self.terms.constant(value));
            } else if takes_addresses && !Reg::SCRATCH.contains(&to) {
                match op {
                    Op::Move { from: Operand::Const(number), .. } => {
                        self.observe_immediate(number, value)
                    }
                    // A change of register windows moves what was left over, too.
                    Op::Move { .. } if ops.len() > WINDOW => {}
                    _ => self.observe(value),
                }
                self.observe_completed(state, value);
            }
            state.set(to, value);
        }
    }

    /// A new value that has the origins of `a` and `b`.
    fn unfollowed(&mut self, state: &mut State, a: Operand, b: Operand) -> Value {
        let (a, b) = (self.read(state, a), self.read(state, b));
        let operation = self.opaque(Origins::default());
        let first = self.terms.binary(Binary::Other, a, operation);
        self.terms.binary(Binary::Other, first, b)
    }

    fn is_of_unknown_origin(&self, value: Value) -> bool {
        !self.terms.origins(value).has(Origins::STACK.with(Origins::MEMORY))
            && !matches!(
                self.terms.term(self.terms.split(value).0),
                Term::Const(_) | Term::Entry(_)
            )
    }

    /// Whether the function has its return address on the stack.
    pub(crate) fn has_frame(&self, state: &State) -> bool {
        state.slots.iter().any(|slot| self.terms.term(slot.value) == Term::Link)
    }

    fn address(&mut self, state: &mut State, base: Operand, offset: i64) -> Value {
        let base = self.read(state, base);
        self.observe_base(base);
        if offset == 0 { base } else { self.terms.with_constant(Binary::Add, base, offset as u64) }
    }

    /// The base and offset of an address on the stack.
    fn on_stack(&self, address: Value) -> Option<(Value, i64)> {
        self.terms.origins(address).has(Origins::STACK).then(|| {
            let (base, offset) = self.terms.split(address);
            (base, self.terms.signed(offset))
        })
    }

    /// What a load reads from a literal pool, wherever the linker has put that.
    fn literal(&mut self, base: Operand, address: Value, bytes: u8) -> Option<Value> {
        let at = self.terms.constant(address).filter(|_| matches!(base, Operand::Const(_)))?;
        let number = self.image.constant(at, bytes).or_else(|| self.image.literal(at, bytes))?;
        self.seen.literals.insert(at);
        Some(self.terms.number(number))
    }

    /// Whether `address` is known to be outside the program's memory, or was itself read there.
    fn is_foreign(&self, address: Value) -> bool {
        if let Some(at) = self.terms.constant(address) {
            return !self.image.occupies(at);
        }
        let (origins, offset) = (self.terms.origins(address), self.terms.split(address).1);
        let is_table = self.terms.signed(offset).unsigned_abs() >= MAX_FIELD as u64;
        !origins.has(Origins::STACK)
            && (origins.has(Origins::FOREIGN) || is_table)
            && !(offset >= LOWEST_ADDRESS && self.image.occupies(offset))
    }

    pub(crate) fn load(&mut self, state: &mut State, address: Value, bytes: u8) -> Value {
        if let Some(at) = self.terms.constant(address) {
            if let Some(number) = self.image.constant(at, bytes) {
                self.seen.literals.insert(at);
                return self.terms.number(number);
            } else if bytes == self.convention.word && self.image.slot(at).is_some() {
                return self.terms.value(Term::Linked(at));
            }
        }
        let place = self.on_stack(address);
        if let Some(value) = place.and_then(|(base, offset)| state.slot(base, offset, bytes)) {
            return self.narrowed(value, bytes);
        }
        if state.memory == Value::UNNAMED {
            state.memory = self.opaque(Origins::default());
        }
        self.observe_load(address);
        let is_foreign = self.is_foreign(address);
        let value =
            self.terms.value(Term::Load { address, bytes, memory: state.memory, is_foreign });
        state.bounds.reload(value);
        if let Some((base, offset)) = place {
            state.add_slot(Slot { base, offset, bytes, value }, |value| self.is_saved(value));
        }
        value
    }

    fn store(&mut self, state: &mut State, address: Value, bytes: u8, value: Value) {
        self.overwrite(state, Some((address, bytes.into())));
        if !state.is_impossible {
            self.note_stored(address, bytes, value);
        }
        let register = match self.terms.term(value) {
            Term::Entry(reg) => 1 << reg.0,
            _ => 0,
        };
        let stack_pointer = self.convention.stack_pointer;
        let is_stack_pointer = value != Value::UNNAMED && value == state.get(stack_pointer);
        if let Some((base, offset)) = self.on_stack(address) {
            self.seen.saved |= register;
            // A prologue stores the stack pointer of the caller, and nothing returns to that.
            self.seen.stores_stack_pointer |= is_stack_pointer && register == 0;
            let value = self.narrowed(value, bytes);
            state.add_slot(Slot { base, offset, bytes, value }, |value| self.is_saved(value));
        } else {
            if let Term::Entry(base) = self.terms.term(self.terms.split(address).0)
                && register & self.convention.preserved != 0
            {
                self.seen.exported |= register;
                self.seen.export_base = Some(base);
            }
            if !state.is_impossible {
                self.observe_store(address, value);
            }
            self.seen.exports_stack_pointer |= is_stack_pointer;
            self.seen.stores_stack_pointer |= is_stack_pointer;
            self.seen.exported_origins = self.seen.exported_origins.with(self.terms.origins(value));
        }
    }

    fn narrowed(&mut self, value: Value, bytes: u8) -> Value {
        if bytes >= self.convention.word {
            return value;
        }
        self.terms.with_constant(Binary::And, value, low_mask(u64::from(bytes) * 8))
    }

    /// Whether `value` is something that the function keeps for its caller.
    fn is_saved(&self, value: Value) -> bool {
        match self.terms.term(value) {
            Term::Link => true,
            Term::Entry(reg) => {
                self.convention.preserved >> reg.0 & 1 == 1 || reg == self.convention.stack_pointer
            }
            _ => false,
        }
    }

    /// Forgets what a write may change: that of some bytes at an address, or any write at all.
    pub(crate) fn overwrite(&mut self, state: &mut State, written: Option<(Value, u16)>) {
        state.memory = Value::UNNAMED;
        if written.is_some_and(|(address, _)| self.terms.constant(address).is_some()) {
            return;
        }
        let known = written.and_then(|(address, bytes)| Some((self.on_stack(address)?, bytes)));
        state.slots.retain_mut(|slot| match known {
            Some(((base, offset), bytes)) if base == slot.base => !(1 - i64::from(slot.bytes)
                ..i64::from(bytes))
                .contains(&slot.offset.wrapping_sub(offset)),
            _ => match self.terms.term(slot.value) {
                Term::Const(number)
                    if number >= LOWEST_ADDRESS && self.is_near_constants(number) =>
                {
                    slot.value = self.terms.value(Term::Remembered(number));
                    true
                }
                Term::Remembered(_) => true,
                _ if self.terms.origins(slot.value).has(Origins::FOREIGN) => {
                    slot.value = self.opaque(Origins::FOREIGN);
                    true
                }
                _ => self.is_saved(slot.value),
            },
        });
    }

    /// Forgets each constant on the stack whose own address a callee is about to get.
    pub(crate) fn lend_slots(&self, state: &mut State) {
        let kept = self.convention.preserved | 1 << self.convention.stack_pointer.0;
        for reg in Reg::each(!kept) {
            if let Some(place) = self.on_stack(state.get(reg)) {
                state.slots.retain(|slot| {
                    (slot.base, slot.offset) != place
                        || !matches!(
                            self.terms.term(slot.value),
                            Term::Const(_) | Term::Remembered(_)
                        )
                });
            }
        }
    }

    /// Whether `number` may be the address of a table, or its upper bits.
    fn is_near_constants(&self, number: u64) -> bool {
        number.is_multiple_of(1024) || self.seen.addresses.contains(&number)
    }

    /// `value` with each remembered constant taken as certain.
    pub(crate) fn trusting(&mut self, value: Value) -> Value {
        match self.terms.term(value) {
            Term::Remembered(number) => self.terms.number(number),
            Term::Binary(op, a, b) => match (self.trusting(a), self.trusting(b)) {
                same if same == (a, b) => value,
                (a, b) => self.terms.binary(op, a, b),
            },
            Term::Load { address, bytes, memory, is_foreign } => {
                let address = self.trusting(address);
                match self.terms.constant(address).and_then(|at| self.image.constant(at, bytes)) {
                    Some(number) => self.terms.number(number),
                    None => self.terms.value(Term::Load { address, bytes, memory, is_foreign }),
                }
            }
            _ => value,
        }
    }
}
