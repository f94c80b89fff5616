//! Symbolic values. Equal terms have equal numbers, so a bound on one holds for all its copies,
//! however they were spilled, reloaded or computed again.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::numbers::low_mask;
use crate::load::elf::isa::ir::{Binary, Reg};

/// How much a function's analysis spends on precision.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// Terms with more operations than this become opaque.
    pub(super) term_size: u8,
    /// The longest list of numbers that is carried from one instruction to another.
    pub(super) listed: u64,
    /// Whether the values that meet in a [`Term::Joined`] are kept.
    pub(super) traces_joins: bool,
}

impl Effort {
    pub(crate) const QUICK: Effort = Effort { term_size: 32, listed: 4, traces_joins: false };
    pub(crate) const THOROUGH: Effort = Effort { term_size: 80, listed: 256, traces_joins: true };
}

/// Smaller constants are not taken for addresses, even where memory starts at 0.
pub(crate) const LOWEST_ADDRESS: u64 = 256;

/// How many terms there is room for at first: enough for most functions.
const EXPECTED_TERMS: usize = 224;

/// The number of a term in its function's [`Terms`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Value(u32);

impl Value {
    /// In a register: a value that has no name yet. It is not known to equal any other.
    pub(super) const UNNAMED: Value = Value(0);

    /// Whether it is unnamed, or what a register held on entry.
    pub(super) fn is_initial(self) -> bool {
        self.0 as usize <= Reg::COUNT
    }
}

/// What a value is made from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Origins(u8);

impl Origins {
    /// The stack pointer.
    pub(crate) const STACK: Origins = Origins(1);
    /// The return address.
    pub(crate) const LINK: Origins = Origins(2);
    /// Memory outside the stack.
    pub(crate) const MEMORY: Origins = Origins(4);
    /// Address arithmetic, so that it need not be a pointer that stands anywhere in the file.
    pub(crate) const ARITHMETIC: Origins = Origins(8);
    /// The return address with something added.
    pub(crate) const PAST_LINK: Origins = Origins(32);
    /// The sum of a pointer and an offset that was read through it.
    pub(crate) const RELATIVE: Origins = Origins(64);

    /// Memory or code that is not the program's, such as a boot ROM.
    pub(crate) const FOREIGN: Origins = Origins(128);

    /// A constant that may be an address, or a part of a word in memory.
    pub(super) const TABLE: Origins = Origins(16);

    pub(crate) fn has(self, other: Origins) -> bool {
        self.0 & other.0 != 0
    }

    pub(crate) fn with(self, other: Origins) -> Origins {
        Origins(self.0 | other.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Const(u64),
    /// What a register held when the function was entered.
    Entry(Reg),
    /// The link that the function was called with.
    Link,
    /// What one step of an instruction gave when it last ran.
    Opaque {
        at: u32,
        step: u16,
        origins: Origins,
    },
    /// What a location held when paths last met at a point.
    Joined {
        at: u32,
        location: u16,
        origins: Origins,
    },
    /// A constant that was stored on the stack, and may since have been overwritten.
    Remembered(u64),
    /// The word at this address, which the dynamic linker or start-up code fills.
    Linked(u64),
    Binary(Binary, Value, Value),
    /// `memory` stands for the contents of all memory.
    Load {
        address: Value,
        bytes: u8,
        memory: Value,
        /// Whether the address is not in the program's own memory.
        is_foreign: bool,
    },
    Compare(Value, Value),
}

pub(crate) struct Terms {
    all: Vec<(Term, Origins, u8)>,
    numbers: FxHashMap<Term, Value>,
    /// Each joined value with those that have met in it.
    pub(super) joins: BTreeSet<(Value, Value)>,
    /// The bits of a word.
    pub(super) mask: u64,
    pub(super) effort: Effort,
}

impl Terms {
    pub(crate) fn new(word: u8, stack_pointer: Reg, effort: Effort) -> Self {
        let unnamed = Term::Opaque { at: u32::MAX, step: 0, origins: Origins::default() };
        let mut all = Vec::with_capacity(EXPECTED_TERMS);
        all.push((unnamed, Origins::default(), 0));
        all.extend((0..Reg::COUNT as u8).map(Reg).map(|reg| {
            let origins = if reg == stack_pointer { Origins::STACK } else { Origins::default() };
            (Term::Entry(reg), origins, 1)
        }));
        Terms {
            all,
            numbers: FxHashMap::with_capacity_and_hasher(EXPECTED_TERMS, Default::default()),
            joins: BTreeSet::new(),
            effort,
            mask: low_mask(u64::from(word) * 8),
        }
    }

    pub(crate) fn shrink(&mut self) {
        self.all.shrink_to_fit();
        self.numbers.shrink_to_fit();
    }

    pub(crate) fn term(&self, value: Value) -> Term {
        self.all[value.0 as usize].0
    }

    pub(crate) fn origins(&self, value: Value) -> Origins {
        self.all[value.0 as usize].1
    }

    pub(super) fn size(&self, value: Value) -> u8 {
        self.all[value.0 as usize].2
    }

    pub(crate) fn constant(&self, value: Value) -> Option<u64> {
        match self.term(value) {
            Term::Const(number) => Some(number),
            _ => None,
        }
    }

    pub(crate) fn number(&mut self, number: u64) -> Value {
        self.value(Term::Const(number & self.mask))
    }

    pub(crate) fn value(&mut self, term: Term) -> Value {
        if let Term::Entry(reg) = term {
            return Value(u32::from(reg.0) + 1);
        } else if let Some(&value) = self.numbers.get(&term) {
            return value;
        }
        let none = Origins::default();
        let (origins, size) = match term {
            Term::Link => (Origins::LINK, 0),
            Term::Opaque { origins, .. } | Term::Joined { origins, .. } => (origins, 0),
            Term::Load { address, .. } if self.origins(address).has(Origins::STACK) => {
                (none, self.size(address))
            }
            Term::Const(LOWEST_ADDRESS..) | Term::Remembered(_) => (Origins::TABLE, 0),
            Term::Load { address, .. } if self.is_word(term) => {
                (Origins::MEMORY, self.size(address))
            }
            Term::Load { address, .. } => {
                (Origins::MEMORY.with(Origins::TABLE), self.size(address))
            }
            Term::Binary(op, a, b) => {
                let mut own = if self.is_arithmetic(op, a, b) { Origins::ARITHMETIC } else { none };
                if op == Binary::Add && (self.is_read_at(a, b) || self.is_read_at(b, a)) {
                    own = Origins::ARITHMETIC.with(Origins::RELATIVE);
                }
                let has_link = self.origins(a).with(self.origins(b)).has(Origins::LINK);
                if has_link && matches!(op, Binary::Add | Binary::Sub) {
                    own = own.with(Origins::PAST_LINK);
                }
                (
                    self.origins(a).with(self.origins(b)).with(own),
                    self.size(a).saturating_add(self.size(b)),
                )
            }
            _ => (none, 0),
        };
        let is_foreign = matches!(term, Term::Load { is_foreign: true, .. });
        let origins = if is_foreign { origins.with(Origins::FOREIGN) } else { origins };
        let value = Value(self.all.len() as u32);
        self.all.push((term, origins, size.saturating_add(1)));
        self.numbers.insert(term, value);
        value
    }

    pub(super) fn is_word(&self, term: Term) -> bool {
        matches!(term, Term::Load { bytes, .. } if low_mask(u64::from(bytes) * 8) == self.mask)
    }

    /// Masking or unscrambling a pointer is not, and neither is adding a load address to one.
    fn is_arithmetic(&self, op: Binary, a: Value, b: Value) -> bool {
        let is_relocation = |pointer: Value, base: Value| {
            self.is_word(self.term(pointer))
                && self.origins(pointer) == Origins::MEMORY
                && self.origins(base).with(Origins::MEMORY) == Origins::MEMORY
        };
        match op {
            Binary::Add => !is_relocation(a, b) && !is_relocation(b, a),
            Binary::Sub | Binary::Mul | Binary::ShiftLeft | Binary::ShiftRight => true,
            _ => false,
        }
    }

    /// `value` as `op` of something and a constant.
    pub(crate) fn as_operation(&self, op: Binary, value: Value) -> Option<(Value, u64)> {
        match self.term(value) {
            Term::Binary(own, a, b) if own == op => Some((a, self.constant(b)?)),
            _ => None,
        }
    }

    /// `value` as a base and a constant to add.
    pub(crate) fn split(&self, value: Value) -> (Value, u64) {
        self.as_operation(Binary::Add, value).unwrap_or((value, 0))
    }

    pub(crate) fn signed(&self, number: u64) -> i64 {
        (if number > self.mask >> 1 { number | !self.mask } else { number }) as i64
    }

    /// `value` without the operations that only set or clear the lowest two bits.
    pub(crate) fn unaligned(&self, mut value: Value) -> Value {
        loop {
            let cleared =
                self.as_operation(Binary::And, value).filter(|&(_, kept)| kept | 3 == self.mask);
            match cleared.or(self.as_operation(Binary::Or, value).filter(|&(_, set)| set < 4)) {
                Some((inner, _)) => value = inner,
                None => return value,
            }
        }
    }
}
