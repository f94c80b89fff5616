//! The registers and the stack at one point of a function, over all paths to it.

use super::bounds::Bounds;
use super::terms::{Term, Terms, Value};
use crate::machine::isa::Convention;
use crate::machine::isa::ir::Reg;

/// How many stack slots are followed. Past that, the oldest that saves no register is forgotten.
const MAX_SLOTS: usize = 96;

/// A piece of the stack whose contents are known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Slot {
    pub(super) base: Value,
    pub(super) offset: i64,
    pub(super) bytes: u8,
    pub(super) value: Value,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct State {
    pub(super) registers: [Value; Reg::COUNT],
    pub(super) slots: Vec<Slot>,
    /// Stands for the contents of all memory. Every store makes it unnamed.
    pub(super) memory: Value,
    pub(crate) bounds: Bounds,
    /// Whether every path here has failed a comparison whose result is certain, and so cannot be run.
    pub(crate) is_impossible: bool,
}

impl Default for State {
    /// The state of which nothing is known.
    fn default() -> Self {
        State {
            registers: [Value::UNNAMED; Reg::COUNT],
            slots: Vec::new(),
            memory: Value::UNNAMED,
            bounds: Bounds::default(),
            is_impossible: false,
        }
    }
}

impl Clone for State {
    fn clone(&self) -> Self {
        State { slots: self.slots.clone(), bounds: self.bounds.clone(), ..*self }
    }

    fn clone_from(&mut self, other: &Self) {
        self.registers = other.registers;
        self.slots.clear();
        self.slots.extend_from_slice(&other.slots);
        self.bounds.clone_from(&other.bounds);
        (self.memory, self.is_impossible) = (other.memory, other.is_impossible);
    }
}

impl State {
    /// The state in which a function is entered.
    pub(crate) fn on_entry(
        terms: &mut Terms,
        convention: &Convention,
        global_pointer: Option<(Reg, u64)>,
    ) -> Self {
        let registers = std::array::from_fn(|reg| terms.value(Term::Entry(Reg(reg as u8))));
        let mut state = State { registers, ..State::default() };
        let (base, link) = (state.get(convention.stack_pointer), terms.value(Term::Link));
        match convention.link {
            Some(reg) => state.set(reg, link),
            None => state.slots.push(Slot { base, offset: 0, bytes: convention.word, value: link }),
        }
        if let Some((reg, address)) = global_pointer {
            state.set(reg, terms.number(address));
        }
        state.forget_scratch();
        state
    }

    pub(crate) fn get(&self, reg: Reg) -> Value {
        self.registers[usize::from(reg.0)]
    }

    pub(crate) fn set(&mut self, reg: Reg, value: Value) {
        self.registers[usize::from(reg.0)] = value;
    }

    pub(crate) fn forget(&mut self, reg: Reg) {
        self.set(reg, Value::UNNAMED);
    }

    /// Forgets every register and the stack, as after other tasks have run.
    pub(crate) fn forget_all(&mut self) {
        (self.registers, self.memory) = ([Value::UNNAMED; Reg::COUNT], Value::UNNAMED);
        self.slots.clear();
    }

    pub(crate) fn forget_scratch(&mut self) {
        Reg::SCRATCH.into_iter().for_each(|reg| self.forget(reg));
    }

    pub(super) fn slot(&self, base: Value, offset: i64, bytes: u8) -> Option<Value> {
        let slot = self
            .slots
            .iter()
            .find(|slot| (slot.base, slot.offset, slot.bytes) == (base, offset, bytes));
        slot.map(|slot| slot.value)
    }

    pub(super) fn add_slot(&mut self, slot: Slot, is_saved: impl Fn(Value) -> bool) {
        if self.slots.len() >= MAX_SLOTS {
            self.slots.remove(
                self.slots.iter().position(|slot| !is_saved(slot.value)).unwrap_or(MAX_SLOTS - 1),
            );
        }
        self.slots.push(slot);
    }

    /// Gives up the bounds that have grown since `earlier`, so that a loop settles.
    pub(crate) fn widen(&mut self, earlier: &State) {
        self.bounds.keep_stable(&earlier.bounds);
    }
}
