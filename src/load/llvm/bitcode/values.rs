//! The numbered values that can hold an address: symbols and constants.
//!
//! Values are numbered in this order: the module's symbols and constants, and then one function's
//! arguments, constants and results of instructions. Arguments and results are only counted.

use std::ops::Range;

use super::stream::{Fields, Record};
use super::types::Types;
use super::{damaged, string, unknown};
use crate::error::{Error, Result};
use crate::load::llvm::module::{Callee, Module, Symbol, Type};
use crate::load::llvm::rules::{Constant, Holder};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Symbol(u32),
    NullPointer,
    Assembly { may_unwind: bool },
    BlockAddress,
    Other,
}

/// What a value is built from, however deep.
#[derive(Clone, Copy, Default)]
struct Contents {
    first_symbol: Option<u32>,
    symbols: u8,
    computes: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    Fresh,
    Open,
    Summarized,
}

struct Value {
    kind: Kind,
    operands: Range<u32>,
    contents: Contents,
    progress: Progress,
    /// For each [`Holder`], whether it has the addresses in this value.
    is_given: [bool; 3],
}

#[derive(Default)]
pub(super) struct Values {
    table: Vec<Value>,
    operands: Vec<u32>,
    /// The numbers of the current function's arguments, which `table` leaves out.
    arguments: Range<u32>,
    /// How many of `operands` are the module's, while in a function.
    module_operands: usize,
    /// How many values at the start of `table` have their contents.
    summarized: usize,
    reading_pointers: bool,
    pending: Vec<usize>,
}

impl Values {
    /// The number of the first value after the constants.
    pub(super) fn count(&self) -> u32 {
        (self.table.len() + self.arguments.len()) as u32
    }

    pub(super) fn enter_function(&mut self, arguments: usize) {
        self.arguments = self.count()..self.count().saturating_add(arguments as u32);
        self.module_operands = self.operands.len();
    }

    pub(super) fn leave_function(&mut self) {
        self.table.truncate(self.arguments.start as usize);
        self.operands.truncate(self.module_operands);
        self.summarized = self.summarized.min(self.table.len());
        self.arguments = 0..0;
    }

    /// Where value `id` is in the table, unless it is an argument or a result.
    #[inline]
    fn index(&self, id: u32) -> Option<usize> {
        if id < self.arguments.end {
            return (id < self.arguments.start).then_some(id as usize);
        }
        Some(id as usize - self.arguments.len()).filter(|&index| index < self.table.len())
    }

    fn push(&mut self, kind: Kind, contents: Contents, operands: impl IntoIterator<Item = u64>) {
        let start = self.operands.len() as u32;
        self.operands.extend(operands.into_iter().map(|id| id as u32));
        let operands = start..self.operands.len() as u32;
        let progress = Progress::Fresh;
        self.table.push(Value { kind, operands, contents, progress, is_given: [false; 3] });
    }

    pub(super) fn add_symbol(&mut self, symbol: u32) {
        let contents = Contents { first_symbol: Some(symbol), symbols: 1, computes: false };
        self.push(Kind::Symbol(symbol), contents, []);
    }

    /// Reads a record of a block of constants.
    pub(super) fn constant(
        &mut self,
        record: &Record<'_>,
        types: &Types,
        module: &mut Module<'_>,
    ) -> Result<()> {
        const INT_TO_POINTER: u64 = 10;
        let plain = Contents::default();
        let computed = Contents { computes: true, ..plain };
        let mut fields = record.fields();
        let (kind, contents, positions): (_, _, &[usize]) = match record.code {
            // The type of the constants that follow.
            1 => {
                self.reading_pointers = types.coarse(fields.next()?) == Type::Pointer;
                return Ok(());
            }
            2 if self.reading_pointers => (Kind::NullPointer, plain, &[]),
            // Zero, `undef`, numbers, strings, arrays of numbers and `poison`.
            2..=6 | 8 | 9 | 22 | 26 => (Kind::Other, plain, &[]),
            // Aggregates, `shufflevector` and `ptrauth`.
            7 | 16 | 33 | 34 => {
                self.push(Kind::Other, plain, record.fields.iter().copied());
                return Ok(());
            }
            12 | 20 | 24 | 31 | 32 => {
                let operands = getelementptr_operands(record.code, fields)?;
                self.push(Kind::Other, computed, operands.iter().skip(1).step_by(2).copied());
                return Ok(());
            }
            // Binary operations and comparisons.
            10 | 17 => (Kind::Other, plain, &[1, 2]),
            // Casts.
            11 if fields.next()? == INT_TO_POINTER => (Kind::Other, computed, &[2]),
            11 => (Kind::Other, plain, &[2]),
            // `select`, `extractelement`, `insertelement` and a resizing `shufflevector`.
            13 => (Kind::Other, computed, &[0, 1, 2]),
            14 => (Kind::Other, plain, &[1, 3]),
            15 => (Kind::Other, plain, &[0, 1, 3]),
            19 => (Kind::Other, plain, &[1, 2, 3]),
            21 => (Kind::BlockAddress, plain, &[1]),
            // `fneg`, `dso_local_equivalent` and `no_cfi`.
            25 | 27 | 29 => (Kind::Other, plain, &[1]),
            // Inline assembly, without and with its type before its flags.
            28 | 30 => {
                const MAY_UNWIND: u64 = 1 << 3;
                let flags = fields.skip(usize::from(record.code == 30))?.next()?;
                let length = fields.next()?;
                module.assembly.push(string(fields.take(length)?).into());
                (Kind::Assembly { may_unwind: flags & MAY_UNWIND != 0 }, plain, &[])
            }
            code => return Err(unknown("constant", code)),
        };
        if let Some(&last) = positions.last() {
            record.field(last)?;
        }
        self.push(kind, contents, positions.iter().map(|&position| record.fields[position]));
        Ok(())
    }

    /// Works out the contents of the latest constants, which may refer to later ones.
    pub(super) fn summarize(&mut self) -> Result<()> {
        self.pending.extend(self.summarized..self.table.len());
        self.summarized = self.table.len();
        while let Some(index) = self.pending.pop() {
            let Value { progress, mut contents, ref operands, .. } = self.table[index];
            let operands = operands.start as usize..operands.end as usize;
            match progress {
                Progress::Summarized => {}
                Progress::Fresh => {
                    self.table[index].progress = Progress::Open;
                    self.pending.push(index);
                    for at in operands {
                        let inner = self.index(self.operands[at]).ok_or_else(missing_constant)?;
                        if self.table[inner].progress == Progress::Open {
                            return Err(damaged("a constant lies inside itself"));
                        }
                        self.operands[at] = inner as u32;
                        self.pending.push(inner);
                    }
                }
                Progress::Open => {
                    for &inner in &self.operands[operands] {
                        let inner = self.table[inner as usize].contents;
                        contents.first_symbol = contents.first_symbol.or(inner.first_symbol);
                        contents.symbols = contents.symbols.saturating_add(inner.symbols);
                        contents.computes |= inner.computes;
                    }
                    self.table[index].contents = contents;
                    self.table[index].progress = Progress::Summarized;
                }
            }
        }
        Ok(())
    }

    /// Gives `holder` the address of each symbol in value `id`.
    #[inline]
    pub(super) fn give(&mut self, id: u32, holder: Holder, symbols: &mut [Symbol<'_>]) {
        let mut next = self.index(id);
        while let Some(index) = next {
            let value = &mut self.table[index];
            if !std::mem::replace(&mut value.is_given[holder as usize], true) {
                match value.kind {
                    Kind::Symbol(symbol) => symbols[symbol as usize].give_address(holder),
                    // The address of a block is not that of its function.
                    Kind::BlockAddress => {}
                    _ => {
                        let operands = value.operands.clone();
                        self.pending.extend(operands.map(|at| self.operands[at as usize] as usize));
                    }
                }
            }
            next = self.pending.pop();
        }
    }

    /// The first symbol that the constant `id` names.
    pub(super) fn first_symbol(&self, id: u32) -> Result<Option<u32>> {
        Ok(self.table[self.index(id).ok_or_else(missing_constant)?].contents.first_symbol)
    }

    pub(super) fn is_null_pointer(&self, id: u32) -> bool {
        self.index(id).is_some_and(|index| self.table[index].kind == Kind::NullPointer)
    }

    /// What a call to value `id` calls, unless that is a computed pointer.
    pub(super) fn constant_callee(&self, id: u32) -> Option<Callee> {
        let Value { kind, contents, .. } = self.table[self.index(id)?];
        if let Kind::Assembly { may_unwind } = kind {
            return Some(Callee::Assembly { may_unwind });
        }
        match Constant::new(contents.symbols.into(), contents.computes) {
            Constant::Address => Some(Callee::Address),
            Constant::Symbol => contents.first_symbol.map(Callee::Symbol),
            Constant::Computed => None,
        }
    }
}

/// The pairs of a type and a value in any of the records for `getelementptr`.
fn getelementptr_operands(code: u64, mut fields: Fields<'_>) -> Result<&[u64]> {
    const WITH_RANGE: u64 = 31;
    let has_flags = code >= 24;
    fields.skip(1 + usize::from(has_flags))?;
    if code == WITH_RANGE {
        let words = match fields.next()? {
            ..=64 => 2,
            _ => fields.next().map(|lengths| (lengths >> 32) + (lengths & 0xffff_ffff))?,
        };
        fields.take(words)?;
    }
    if fields.0.len() % 2 == 1 {
        return Err(damaged("a `getelementptr` has half an operand"));
    }
    Ok(fields.0)
}

fn missing_constant() -> Error {
    damaged("a constant is missing")
}
