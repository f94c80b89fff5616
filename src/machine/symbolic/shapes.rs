//! What the construction of a term tells about it.

use rustc_hash::FxHashSet;

use super::terms::{Origins, Term, Terms, Value};
use crate::machine::isa::ir::Binary;

/// The most terms that are looked at to list the alternatives of one.
const MAX_ALTERNATIVES: usize = 1024;

impl Terms {
    /// `value` without its outer operations with constants.
    fn core(&self, mut value: Value) -> Value {
        while let Term::Binary(_, inner, operand) = self.term(value)
            && self.constant(operand).is_some()
        {
            value = inner;
        }
        value
    }

    /// `value` with `core` in place of its own.
    fn with_core(&mut self, value: Value, core: Value) -> Value {
        match self.term(value) {
            Term::Binary(op, inner, operand) if self.constant(operand).is_some() => {
                let inner = self.with_core(inner, core);
                self.binary(op, inner, operand)
            }
            _ => core,
        }
    }

    /// What `value` is on each of the paths that have met, if they were traced and are few.
    pub(crate) fn alternatives(&mut self, value: Value) -> Option<Vec<Value>> {
        let (mut all, mut next, mut alternatives) = (vec![value], 0, Vec::new());
        let mut is_known = FxHashSet::from_iter([value]);
        while let Some(&value) = all.get(next) {
            next += 1;
            let core = self.core(value);
            let met = self.met_in(core).to_vec();
            alternatives.extend(met.is_empty().then_some(value));
            for source in met {
                let source = self.with_core(value, source);
                if all.len() == MAX_ALTERNATIVES || self.size(source) > self.effort.term_size {
                    return None;
                } else if is_known.insert(source) {
                    all.push(source);
                }
            }
        }
        (all.len() > 1).then_some(alternatives)
    }

    /// Whether `value` is on every path a constant that may be an address.
    pub(crate) fn is_choice_of_constants(&self, value: Value) -> bool {
        self.origins(value) == Origins::TABLE
    }

    /// Whether `value` adds a constant to one that depends on the path.
    pub(super) fn is_completed_choice(&self, value: Value) -> bool {
        matches!(self.term(value), Term::Binary(Binary::Add | Binary::Or, ..))
            && self.origins(value).has(Origins::TABLE)
            && !self.origins(value).has(Origins::MEMORY.with(Origins::STACK))
            && matches!(self.term(self.core(value)), Term::Joined { .. })
    }

    /// Whether `value` was read at a constant distance from `pointer`.
    pub(super) fn is_read_at(&self, value: Value, pointer: Value) -> bool {
        let value = self.as_operation(Binary::SignExtend, value).map_or(value, |(inner, _)| inner);
        matches!(self.term(value), Term::Load { address, .. }
            if self.split(address).0 == self.split(pointer).0)
    }

    /// Whether `value` is read from memory in fewer bytes than an address has.
    pub(crate) fn is_short_load(&self, value: Value) -> bool {
        let term = self.term(self.core(value));
        matches!(term, Term::Load { .. }) && !self.is_word(term)
    }

    /// Whether `value` adds a scaled or short number to another. A load address is neither.
    pub(crate) fn adds_offset(&self, value: Value) -> bool {
        let is_offset = |value| match self.term(value) {
            Term::Binary(op, ..) => {
                matches!(op, Binary::SignExtend | Binary::ShiftLeft | Binary::Mul)
            }
            term => matches!(term, Term::Load { .. }) && !self.is_word(term),
        };
        matches!(self.term(self.split(value).0), Term::Binary(Binary::Add | Binary::Sub, a, b)
            if is_offset(a) || is_offset(b))
    }

    /// Whether `value` is made as a number that may be negative: negated, or read with its sign.
    pub(crate) fn is_signed(&self, value: Value) -> bool {
        match self.term(value) {
            Term::Binary(Binary::SignExtend, inner, _) => {
                self.origins(inner).has(Origins::MEMORY)
                    || matches!(self.term(inner), Term::Load { .. })
            }
            Term::Binary(Binary::Sub, a, _) if self.constant(a) == Some(0) => true,
            Term::Binary(Binary::Add | Binary::Sub | Binary::Mul, a, b) => {
                self.is_signed(a) || self.is_signed(b)
            }
            Term::Binary(Binary::ShiftLeft, a, _) => self.is_signed(a),
            Term::Joined { origins, .. } => origins.has(Origins::MEMORY),
            term => self.is_word(term),
        }
    }
}
