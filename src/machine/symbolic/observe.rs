//! What a function does that matters outside it: the addresses that it takes, where it stores, and
//! which handlers it installs.
//!
//! These notes hold for any path, so they only grow.
//!
//! Most processors make an address in two steps, such as `lui` and `addi`. The first half can equal
//! the address of a function by chance: at the start of flash it always does. A linker never leaves
//! out the second step, so a first half that is completed takes no address.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::Executor;
use super::flows::Flow;
use super::numbers::Numbers;
use super::state::State;
use super::terms::{LOWEST_ADDRESS, Origins, Term, Value};
use crate::machine::isa::Machine;
use crate::machine::isa::ir::{Binary, Reg};

/// The Cortex-M register that makes exceptions pending, and its bit for PendSV.
const ICSR: u64 = 0xe000_ed04;
const PENDSVSET: u64 = 1 << 28;
/// The Cortex-M register that points to the vector table.
pub(super) const VTOR: u64 = 0xe000_ed08;

/// What a function has been seen to do, on any path.
#[derive(Default)]
pub(crate) struct Observations {
    /// The addresses of code and constant data that it has made.
    pub(crate) addresses: BTreeSet<u64>,
    /// Those of them that it has made only as a first half, and whether it has completed them.
    halves: BTreeMap<u64, bool>,
    /// The addresses of the constants that it has read.
    pub(crate) literals: BTreeSet<u64>,
    /// The tables that its jumps rely on.
    pub(crate) tables: Vec<Range<u64>>,
    /// The program's own addresses that it has stored to, each with whether an index was added.
    pub(crate) stores: BTreeSet<(u64, bool)>,
    /// How it hands pointers on.
    pub(crate) flows: FxHashSet<Flow>,
    /// The registers whose value on entry occurs in those, as bits.
    pub(crate) arguments: u64,
    /// The words that the dynamic linker fills, and that it jumps through.
    pub(crate) slots: BTreeSet<u64>,
    /// The addresses among data that it jumps to.
    pub(crate) entered: BTreeSet<u64>,
    /// The registers whose value on entry it has stored on the stack, as bits.
    pub(crate) saved: u64,
    /// Those that it has stored through a pointer from its caller.
    pub(crate) exported: u64,
    /// The register that held that pointer.
    pub(crate) export_base: Option<Reg>,
    /// Whether it has stored its stack pointer anywhere.
    pub(crate) stores_stack_pointer: bool,
    /// Whether it has done so outside the stack.
    pub(crate) exports_stack_pointer: bool,
    /// The addresses of code that it has stored.
    pub(crate) stored_code: BTreeSet<u64>,
    /// What the values that it has stored outside the stack were made from.
    pub(crate) exported_origins: Origins,
    /// For an instruction and a register that holds a trap vector: what it writes, if that is known.
    pub(crate) vectors: BTreeMap<(u32, u8), Option<u64>>,
    /// The instructions that may make PendSV pending.
    pub(crate) pends: BTreeSet<u32>,
    /// Whether it may read any entry of a vector table.
    pub(crate) reads_vectors: bool,
}

impl Observations {
    pub(crate) fn is_only_half(&self, address: u64) -> bool {
        self.halves.get(&address) == Some(&true)
    }

    /// The addresses that it may hand on as pointers.
    pub(crate) fn taken(&self) -> impl Iterator<Item = u64> {
        let is_only_vector = |address: u64| {
            self.vectors.values().any(|vector| vector.is_some_and(|vector| vector & !3 == address))
                && !self.stored_code.contains(&address)
        };
        let addresses = self.addresses.iter().copied();
        addresses.filter(move |&address| !self.is_only_half(address) && !is_only_vector(address))
    }
}

impl Executor<'_> {
    pub(super) fn is_code(&self, pointer: u64) -> bool {
        self.image.code(pointer & !self.convention.mode_bits).is_some()
    }

    fn is_address(&self, number: u64) -> bool {
        self.image.unnamed_constant(number, 1).is_some() || self.is_code(number)
    }

    pub(super) fn observe(&mut self, value: Value) {
        if let Term::Const(number) | Term::Remembered(number) = self.terms.term(value)
            && self.terms.observe(value)
            && self.is_address(number)
        {
            self.seen.addresses.insert(number);
            self.seen.halves.remove(&number);
        }
    }

    /// Notes a number that the instruction holds itself, and which has become `value`.
    pub(super) fn observe_immediate(&mut self, number: u64, value: Value) {
        let is_whole = number <= self.terms.mask;
        if is_whole && self.terms.is_observed(value) || !self.is_address(number) {
            return;
        }
        let is_new = self.seen.addresses.insert(number);
        if !self.may_be_half(number) {
            self.seen.halves.remove(&number);
        } else if is_new {
            self.seen.halves.insert(number, false);
        }
    }

    fn may_be_half(&self, number: u64) -> bool {
        let code = self.image.code(self.pointer & !self.convention.mode_bits).unwrap_or_default();
        match (self.image.machine, code) {
            (Machine::RiscV { .. }, _) => true,
            (Machine::PowerPc | Machine::Sparc, _) => number.is_multiple_of(1024),
            // All but `adr`.
            (Machine::AArch64, &[_, _, _, top, ..]) => top & 0x9f != 0x10,
            // `movw`, in Thumb and in A32.
            (Machine::Arm { .. }, &[low, high, ..]) if self.pointer & 1 == 1 => {
                u16::from_le_bytes([low, high]) & 0xfbf0 == 0xf240
            }
            (Machine::Arm { .. }, &[_, _, low, high, ..]) => {
                u16::from_le_bytes([low, high]) & 0x0ff0 == 0x0300
            }
            _ => false,
        }
    }

    /// Notes that a constant is combined with `value`.
    pub(super) fn observe_base(&mut self, value: Value) {
        if let Some(number) = self.terms.constant(value)
            && let Some(is_completed) = self.seen.halves.get_mut(&number)
        {
            *is_completed = true;
        }
    }

    /// Notes a load whose result is not known.
    pub(super) fn observe_load(&mut self, address: Value) {
        self.seen.reads_vectors |= match self.terms.constant(address) {
            Some(at) => at == VTOR,
            None => {
                let base = self.terms.split(address).1;
                base >= LOWEST_ADDRESS && self.image.is_in_vector_table(base)
            }
        };
    }

    /// Notes a store outside the stack.
    pub(super) fn observe_store(&mut self, address: Value, value: Value) {
        let (exact, number) = (self.terms.constant(address), self.terms.constant(value));
        let at = exact.unwrap_or(self.terms.split(address).1);
        if exact == Some(ICSR) && number.is_none_or(|number| number & PENDSVSET != 0) {
            self.seen.pends.insert(self.at);
        }
        if at >= LOWEST_ADDRESS && self.image.occupies(at) {
            self.seen.stores.insert((at, exact.is_none()));
        }
    }

    /// Whether `value` was read from memory that is not the program's, or is an address there.
    pub(crate) fn may_point_outside(&self, value: Value) -> bool {
        self.terms.origins(value).has(Origins::FOREIGN)
            || self.terms.constant(value).is_some_and(|number| self.points_outside(number))
    }

    /// Whether `number`, as a pointer, leads out of the file. Null and the usual marks do not.
    pub(crate) fn points_outside(&self, number: u64) -> bool {
        (2..self.terms.mask).contains(&number) && !self.image.occupies(number)
    }

    /// Notes the addresses of code that get their second half after paths have met.
    pub(super) fn observe_completed(&mut self, state: &State, value: Value) {
        if !self.terms.is_completed_choice(value) {
            return;
        }
        let numbers = state.bounds.evaluator(self.image, &self.terms).numbers(value);
        let (low, high, _) = numbers.hull();
        if low < LOWEST_ADDRESS || !self.is_code(low) || !self.is_code(high) {
            return;
        }
        // A range also holds numbers that no path brings.
        let symbols = &self.image.symbols;
        let is_made = |&pointer: &u64| {
            matches!(numbers, Numbers::List { .. })
                || symbols.is_stripped() && self.terms.as_operation(Binary::Or, value).is_some()
                || symbols.function_at(pointer & !self.convention.mode_bits).is_some()
        };
        let made = numbers.members().into_iter().flatten().filter(is_made);
        let made: Vec<_> = made.filter(|&pointer| self.is_code(pointer)).collect();
        for pointer in made {
            self.seen.addresses.insert(pointer);
            self.seen.halves.remove(&pointer);
        }
    }
}
