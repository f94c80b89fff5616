//! How a function hands pointers on: into memory, to its callees, and back to its caller.
//!
//! These notes name no term, so they outlive the function's analysis and can be put together for
//! the whole program. Like all observations they hold for any path.

use smallvec::SmallVec;

use super::Executor;
use super::bounds::Bounds;
use super::observe::VTOR;
use super::terms::{LOWEST_ADDRESS, Origins, Term, Value};
use crate::machine::isa::ir::Binary;

/// The most pointers that are followed from one to the next.
const MAX_LOADS: usize = 3;

/// What a pointer is made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Root {
    /// Nothing: the first offset is the pointer.
    Zero,
    /// What the register of this number held on entry.
    Argument(u8),
    /// The stack pointer on entry.
    Frame,
    /// The register that points to the small data, if no symbol gives its value.
    Global,
    /// What the function of this number has returned.
    Result(u32),
    /// What was read outside the program's memory.
    Foreign,
    /// The vector table that a Cortex-M is using.
    Vectors,
}

/// A constant to add and, unless `stride` is 0, any multiple of that as well.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Offset {
    pub(crate) constant: u64,
    pub(crate) stride: u64,
}

/// A root with an offset added. Each further offset is added to the word that this points to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Source {
    pub(crate) root: Root,
    pub(crate) offsets: SmallVec<[Offset; 2]>,
}

impl From<Root> for Source {
    fn from(root: Root) -> Self {
        Source { root, offsets: SmallVec::from_buf_and_len([Offset::default(); 2], 1) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Flow {
    /// The value is left out if it is no pointer.
    Store {
        address: Source,
        value: Option<Source>,
    },
    Pass {
        callee: u32,
        register: u8,
        value: Source,
    },
    Return(Source),
    /// A call is made with this value in the register of [`Root::Global`].
    Global(Source),
    /// The instruction at the address `at` calls through a pointer. If that `is_foreign`, the call
    /// has its own edge to code outside the file.
    Call {
        at: u64,
        target: Source,
        is_foreign: bool,
    },
}

impl Executor<'_> {
    /// Where `value` comes from, if it may be a pointer and that can be said.
    pub(crate) fn source(&self, value: Value) -> Option<Source> {
        let (terms, convention) = (&self.terms, self.convention);
        let (base, constant) = terms.split(terms.unaligned(value));
        let stride = |index| {
            let is_scaled =
                matches!(terms.term(index), Term::Binary(Binary::ShiftLeft | Binary::Mul, ..));
            let step = || Bounds::default().evaluator(self.image, terms).numbers(index).hull().2;
            is_scaled.then(|| step().max(convention.word.into()))
        };
        let fixed = |number| {
            let is_address = (LOWEST_ADDRESS..terms.mask - LOWEST_ADDRESS).contains(&number);
            is_address.then(|| Source::from(Root::Zero))
        };
        let (mut source, offset) = match terms.term(base) {
            Term::Const(number) | Term::Remembered(number) => {
                (fixed(number)?, Offset { constant: number.wrapping_add(constant), stride: 0 })
            }
            _ if self.image.occupies(constant) && fixed(constant).is_some() => {
                (Root::Zero.into(), Offset { constant, stride: stride(base).unwrap_or(1) })
            }
            Term::Binary(Binary::Add, a, b) => {
                let (pointer, stride) =
                    stride(b).map(|by| (a, by)).or_else(|| Some((b, stride(a)?)))?;
                (self.source(pointer)?, Offset { constant, stride })
            }
            _ => (self.plain_source(base)?, Offset { constant, stride: 0 }),
        };
        let last = source.offsets.last_mut()?;
        last.constant = last.constant.wrapping_add(offset.constant) & terms.mask;
        last.stride = last.stride.max(offset.stride);
        Some(source)
    }

    /// The same for a value to which nothing is added.
    fn plain_source(&self, value: Value) -> Option<Source> {
        let (terms, convention) = (&self.terms, self.convention);
        let term = terms.term(value);
        let loaded = match term {
            Term::Entry(reg) if reg == convention.stack_pointer => return Some(Root::Frame.into()),
            Term::Entry(reg) if convention.global_pointer.is_some_and(|own| own.0 == reg) => {
                return Some(Root::Global.into());
            }
            Term::Entry(reg) if convention.preserved >> reg.0 & 1 == 0 => {
                return Some(Root::Argument(reg.0).into());
            }
            Term::Load { address, .. } if terms.constant(address) == Some(VTOR) => {
                return Some(Root::Vectors.into());
            }
            Term::Load { address, .. } if terms.is_word(term) => self.source(address),
            _ => None,
        };
        if let Some(mut source) = loaded.filter(|source| source.offsets.len() <= MAX_LOADS) {
            source.offsets.push(Offset::default());
            return Some(source);
        }
        let is_foreign = terms.origins(value).has(Origins::FOREIGN);
        let result = self.results.get(&value).map(|&callee| Root::Result(callee));
        result.or(is_foreign.then_some(Root::Foreign)).map(Source::from)
    }

    /// A name for what the function numbered `callee` has just returned.
    pub(crate) fn result_of(&mut self, callee: u32, origins: Origins) -> Value {
        let result = self.opaque(origins);
        self.results.insert(result, callee);
        result
    }

    pub(crate) fn note_flow(&mut self, flow: Flow) {
        let (first, second) = match &flow {
            Flow::Store { address, value } => (address, value.as_ref()),
            Flow::Pass { value, .. }
            | Flow::Return(value)
            | Flow::Global(value)
            | Flow::Call { target: value, .. } => (value, None),
        };
        for source in std::iter::once(first).chain(second) {
            if let Root::Argument(register) = source.root {
                self.seen.arguments |= 1 << register;
            }
        }
        self.seen.flows.insert(flow);
    }

    pub(super) fn note_stored(&mut self, address: Value, bytes: u8, value: Value) {
        let value = (bytes == self.convention.word).then(|| self.source(value)).flatten();
        let is_known = self.terms.constant(address).is_some()
            || self.terms.origins(address).has(Origins::STACK);
        if (value.is_some() || !is_known)
            && let Some(address) = self.source(address)
        {
            self.note_flow(Flow::Store { address, value });
        }
    }
}
