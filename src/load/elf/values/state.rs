//! The registers and the stack at one point of a function, over all paths to it.

use smallvec::SmallVec;

use super::bounds::Bounds;
use super::numbers::Numbers;
use super::terms::{Origins, Term, Terms, Value};
use crate::load::elf::image::Image;
use crate::load::elf::isa::Convention;
use crate::load::elf::isa::ir::Reg;

/// How many stack slots are followed. Past that, the oldest that saves no register is forgotten.
const MAX_SLOTS: usize = 96;

/// A piece of the stack whose contents are known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Slot {
    pub(super) base: Value,
    pub(super) offset: i64,
    pub(super) bytes: u8,
    pub(super) value: Value,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct State {
    pub(super) registers: [Value; Reg::COUNT],
    pub(super) slots: Vec<Slot>,
    /// Stands for the contents of all memory. Every store makes it unnamed.
    pub(super) memory: Value,
    pub(crate) bounds: Bounds,
    /// Whether every path here has failed a comparison whose result is certain, and so cannot be run.
    pub(crate) is_impossible: bool,
}

impl State {
    /// The state in which a function is entered.
    pub(crate) fn on_entry(
        terms: &mut Terms,
        convention: &Convention,
        global_pointer: Option<(Reg, u64)>,
    ) -> Self {
        let registers = std::array::from_fn(|reg| terms.value(Term::Entry(Reg(reg as u8))));
        let mut state = State {
            registers,
            slots: Vec::new(),
            memory: Value::UNNAMED,
            bounds: Bounds::default(),
            is_impossible: false,
        };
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

    /// The state where paths with this state and with `other` meet, at the point numbered `at`.
    ///
    /// Locations that differ get a new name, and the same one if they are equal on both paths.
    pub(crate) fn join(&self, other: &State, at: u32, image: &Image, terms: &mut Terms) -> State {
        // A name from an earlier meeting here is about to mean something else.
        let is_stale = |terms: &Terms, value| match terms.term(value) {
            Term::Joined { at: own, .. } => own == at,
            _ => false,
        };
        let mut bounds =
            self.bounds.common(&other.bounds, terms.effort.listed, |value| !is_stale(terms, value));
        let mut named: SmallVec<[(Value, Value, Value); 16]> = SmallVec::new();
        let mut join = |a: Value, b: Value, location: usize| {
            if a == b && !is_stale(terms, a) {
                return a;
            }
            match (terms.term(a), terms.term(b)) {
                (Term::Remembered(x), Term::Const(y)) if x == y => return a,
                (Term::Const(x), Term::Remembered(y)) if x == y => return b,
                _ => {}
            }
            let origins = terms.origins(a).with(terms.origins(b));
            let is_unnamed = a == Value::UNNAMED || b == Value::UNNAMED;
            let telling = Origins::STACK.with(Origins::LINK).with(Origins::ARITHMETIC);
            if is_unnamed && !origins.has(telling.with(Origins::FOREIGN)) {
                return Value::UNNAMED;
            }
            if let Some(&(.., joined)) =
                named.iter().find(|pair| !is_unnamed && (pair.0, pair.1) == (a, b))
            {
                return joined;
            }
            let joined = terms.value(Term::Joined { at, location: location as u16, origins });
            named.push((a, b, joined));
            if terms.effort.traces_joins {
                terms.joins.extend([(joined, a), (joined, b)]);
            }
            let is_useful = |numbers: &Numbers| numbers.members().is_some();
            let first = Some(self.bounds.evaluator(image, terms).numbers(a)).filter(is_useful);
            let both = first.map(|first| {
                first.union(&other.bounds.evaluator(image, terms).numbers(b), terms.effort.listed)
            });
            if let Some(numbers) = both.filter(is_useful) {
                bounds.set(joined, numbers);
            }
            joined
        };
        let mut registers = self.registers;
        for (reg, (own, &theirs)) in registers.iter_mut().zip(&other.registers).enumerate() {
            if *own != theirs || !own.is_initial() {
                *own = join(*own, theirs, reg);
            }
        }
        let mut slots = Vec::with_capacity(self.slots.len());
        slots.extend(self.slots.iter().enumerate().filter_map(|(index, slot)| {
            let theirs = other.slot(slot.base, slot.offset, slot.bytes)?;
            let value = join(slot.value, theirs, Reg::COUNT + index);
            (value != Value::UNNAMED).then_some(Slot { value, ..*slot })
        }));
        let memory = if self.memory == other.memory { self.memory } else { Value::UNNAMED };
        let is_impossible = self.is_impossible && other.is_impossible;
        State { registers, slots, memory, bounds, is_impossible }
    }

    /// Gives up the bounds that have grown since `earlier`, so that a loop settles.
    pub(crate) fn widen(&mut self, earlier: &State) {
        self.bounds.keep_stable(&earlier.bounds);
    }
}
