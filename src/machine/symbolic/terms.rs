//! Symbolic values. Equal terms have equal numbers, so a bound on one holds for all its copies,
//! however they were spilled, reloaded or computed again.

use std::collections::hash_map;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::numbers::low_mask;
use super::tables::Tables;
use crate::machine::isa::ir::{Binary, Reg};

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

    /// What `reg` held on entry.
    pub(crate) fn on_entry(reg: Reg) -> Value {
        Value(u32::from(reg.0) + 1)
    }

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

/// Equal exactly for equal terms, and quick to hash. The constant of an operation stands in it as
/// a number, so that one look-up finds the operation.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key(u64, u64);

impl Key {
    fn new(kind: u8, small: [u8; 3], large: u32, rest: u64) -> Self {
        let [a, b, c] = small;
        Key(u64::from(large) << 32 | u64::from(u32::from_le_bytes([kind, a, b, c])), rest)
    }

    fn with_constant(op: Binary, a: Value, b: u64) -> Self {
        Key::new(0, [op as u8, 0, 0], a.0, b)
    }
}

/// A term, and what is known of it.
struct Named {
    term: Term,
    origins: Origins,
    size: u8,
    /// Whether it has been looked at as an address that the function may take.
    is_observed: bool,
    /// Whether it is among the values that have met in it, as it is in any loop.
    has_met_itself: bool,
    /// Its place in [`Terms::met`].
    met: u32,
}

impl Named {
    fn new(term: Term, origins: Origins, size: u8) -> Self {
        Named { term, origins, size, is_observed: false, has_met_itself: false, met: 0 }
    }
}

pub(crate) struct Terms {
    all: Vec<Named>,
    numbers: FxHashMap<Key, Value>,
    /// For each joined value, those that have met in it, in order. The first list stays empty.
    met: Vec<SmallVec<[Value; 4]>>,
    /// The length of all those lists together.
    joins_traced: usize,
    /// What the stack pointer held on entry.
    pub(super) stack: Value,
    pub(super) tables: Tables,
    /// The bits of a word.
    pub(super) mask: u64,
    pub(super) effort: Effort,
}

impl Terms {
    /// Makes room for the terms of so many `instructions`.
    pub(crate) fn new(word: u8, stack_pointer: Reg, effort: Effort, instructions: usize) -> Self {
        let unnamed = Term::Opaque { at: u32::MAX, step: 0, origins: Origins::default() };
        let expected = instructions.max(EXPECTED_TERMS);
        let mut all = Vec::with_capacity(Reg::COUNT + expected);
        all.push(Named::new(unnamed, Origins::default(), 0));
        all.extend((0..Reg::COUNT as u8).map(Reg).map(|reg| {
            let origins = if reg == stack_pointer { Origins::STACK } else { Origins::default() };
            Named::new(Term::Entry(reg), origins, 1)
        }));
        Terms {
            all,
            numbers: FxHashMap::with_capacity_and_hasher(expected, Default::default()),
            met: vec![SmallVec::new()],
            joins_traced: 0,
            tables: Tables::default(),
            stack: Value::on_entry(stack_pointer),
            effort,
            mask: low_mask(u64::from(word) * 8),
        }
    }

    pub(crate) fn shrink(&mut self) {
        self.all.shrink_to_fit();
        self.numbers.shrink_to_fit();
    }

    pub(crate) fn term(&self, value: Value) -> Term {
        self.all[value.0 as usize].term
    }

    pub(crate) fn origins(&self, value: Value) -> Origins {
        self.all[value.0 as usize].origins
    }

    pub(super) fn size(&self, value: Value) -> u8 {
        self.all[value.0 as usize].size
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

    /// Whether `value` is observed for the first time.
    pub(super) fn observe(&mut self, value: Value) -> bool {
        !std::mem::replace(&mut self.all[value.0 as usize].is_observed, true)
    }

    pub(super) fn is_observed(&self, value: Value) -> bool {
        self.all[value.0 as usize].is_observed
    }

    /// Notes that `sources` have met in `joined`.
    pub(super) fn trace_join(&mut self, joined: Value, sources: [Value; 2]) {
        let own = &mut self.all[joined.0 as usize];
        let has_met_itself = own.has_met_itself;
        own.has_met_itself |= sources.contains(&joined);
        let place = &mut own.met;
        if *place == 0 {
            *place = self.met.len() as u32;
            self.met.push(SmallVec::new());
        }
        let met = &mut self.met[*place as usize];
        for source in sources.into_iter().filter(|&source| source != joined || !has_met_itself) {
            if let Err(index) = met.binary_search(&source) {
                met.insert(index, source);
                self.joins_traced += 1;
            }
        }
    }

    /// The values that have met in `joined`, if they were traced.
    pub(super) fn met_in(&self, joined: Value) -> &[Value] {
        &self.met[self.all[joined.0 as usize].met as usize]
    }

    /// A number that grows whenever [`Terms::alternatives`] may.
    pub(crate) fn joins_traced(&self) -> usize {
        self.joins_traced
    }

    #[inline(always)]
    pub(crate) fn value(&mut self, term: Term) -> Value {
        let key = match term {
            Term::Entry(reg) => return Value::on_entry(reg),
            Term::Binary(op, a, b) => match self.constant(b) {
                Some(b) => Key::with_constant(op, a, b),
                None => Key::new(1, [op as u8, 0, 0], a.0, b.0.into()),
            },
            Term::Const(number) => Key::new(2, [0; 3], 0, number),
            Term::Link => Key::new(3, [0; 3], 0, 0),
            Term::Opaque { at, step, origins } => Key::new(4, [origins.0, 0, 0], at, step.into()),
            Term::Joined { at, location, origins } => {
                Key::new(5, [origins.0, 0, 0], at, location.into())
            }
            Term::Remembered(number) => Key::new(6, [0; 3], 0, number),
            Term::Linked(address) => Key::new(7, [0; 3], 0, address),
            Term::Load { address, bytes, memory, is_foreign } => {
                Key::new(8, [bytes, is_foreign.into(), 0], address.0, memory.0.into())
            }
            Term::Compare(a, b) => Key::new(9, [0; 3], a.0, b.0.into()),
        };
        self.find_or_add(key, term)
    }

    /// `op` of `a` and the constant `b`, as it stands.
    pub(super) fn operation(&mut self, op: Binary, a: Value, b: u64) -> Value {
        let key = Key::with_constant(op, a, b);
        self.numbers.get(&key).copied().unwrap_or_else(|| {
            let term = Term::Binary(op, a, self.number(b));
            self.find_or_add(key, term)
        })
    }

    fn find_or_add(&mut self, key: Key, term: Term) -> Value {
        let value = match self.numbers.entry(key) {
            hash_map::Entry::Occupied(known) => return *known.get(),
            hash_map::Entry::Vacant(place) => *place.insert(Value(self.all.len() as u32)),
        };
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
        self.all.push(Named::new(term, origins, size.saturating_add(1)));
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
