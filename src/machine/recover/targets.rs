//! The targets of a jump through a table or a computation.

use std::ops::Range;

use super::World;
use super::body::Remark;
use super::transfer::Jump;
use super::walk::Walk;
use crate::machine::image::Symbol;
use crate::machine::isa::ir::Form;
use crate::machine::symbolic::{Evaluator, MAX_LISTED, Numbers, Origins, Term, Value};

pub(super) struct Targets {
    pub(super) pointers: Vec<u64>,
    /// How they were found.
    pub(super) remark: Remark,
}

/// A read from constant memory on which a target depends.
#[derive(Clone, Copy)]
pub(super) struct Table {
    entry: Value,
    address: Value,
    pub(super) bytes: u8,
}

impl<'a> Walk<'a> {
    pub(super) fn evaluator<'e>(&'e self, jump: &'e Jump) -> Evaluator<'e> {
        let evaluator = jump.state.bounds.evaluator(self.executor.image, &self.executor.terms);
        Evaluator { limit: MAX_LISTED, ..evaluator }
    }

    /// The targets of `jump`, unless it goes through a plain pointer or cannot be bounded.
    pub(super) fn targets(
        &mut self,
        jump: &Jump,
        is_call: bool,
        world: &mut World<'a>,
    ) -> Option<Targets> {
        let mut targets =
            match self.aligned(self.proven(jump, jump.target, is_call, world), jump, world) {
                Some(pointers) => {
                    let (table, is_constant) = self.table_range(jump, world).unzip();
                    let remark = if is_constant == Some(false) {
                        Remark::Writable
                    } else {
                        Remark::Resolved
                    };
                    self.executor.seen.tables.extend(table);
                    Targets { pointers, remark }
                }
                None if !is_call
                    && self.executor.terms.origins(jump.target).has(Origins::ARITHMETIC) =>
                {
                    self.provisional.insert(jump.at);
                    let target = self.executor.trusting(jump.target);
                    self.aligned(self.proven(jump, target, false, world), jump, world)
                        .or_else(|| self.relative_table(jump, target, world))
                        .or_else(|| self.merged_tables(jump, world))
                        .map(|pointers| Targets { pointers, remark: Remark::Unbounded })
                        .or_else(|| self.offsets(jump, target, world))?
                }
                None => return None,
            };
        targets.pointers.sort_unstable();
        targets.pointers.dedup();
        Some(targets)
    }

    /// `pointers`, unless one leads into an instruction: then the bound lets the index leave its table.
    fn aligned(
        &mut self,
        pointers: Option<Vec<u64>>,
        jump: &Jump,
        world: &mut World,
    ) -> Option<Vec<u64>> {
        let may_stray = world.convention.alignment == 1
            && self.is_relative(jump)
            && self.table(jump, jump.target, world).is_some();
        let own = self.symbol_range(jump, world);
        let is_astray = |&pointer: &u64| {
            own.as_ref().is_some_and(|own| !own.contains(&pointer))
                && self.is_within_instruction(pointer, world)
        };
        pointers.filter(|pointers| !may_stray || !pointers.iter().any(is_astray))
    }

    /// The addresses that `jump` reads its target from, and whether they are known to be constant.
    fn table_range(&self, jump: &Jump, world: &World) -> Option<(Range<u64>, bool)> {
        let table = self.table(jump, jump.target, world)?;
        let (low, high, _) = self.evaluator(jump).numbers(table.address).hull();
        let is_constant = |address| world.image.constant(address, table.bytes).is_some();
        Some((low..high.saturating_add(table.bytes.into()), is_constant(low) && is_constant(high)))
    }

    /// Whether `jump` goes to an address that is computed, and so need not stand in the file.
    pub(super) fn is_computed(&self, jump: &Jump, world: &World) -> bool {
        let terms = &self.executor.terms;
        let target = terms.unaligned(jump.target);
        let (origins, base) = (terms.origins(target), terms.split(target).1);
        base != 0 && (world.is_code(base) || world.image.constant(base, 1).is_some())
            || origins.has(Origins::RELATIVE)
            || terms.adds_offset(target)
    }

    /// The code of the function that holds `jump`, if a symbol gives it.
    pub(super) fn symbol_range(&self, jump: &Jump, world: &World) -> Option<Range<u64>> {
        // A helper's table belongs to its caller.
        let inside = self.leave(self.context(jump.at)).filter(|_| jump.form == Form::Returning);
        let pointer = match inside {
            // A retpoline calls within itself.
            Some(_) if world.convention.link.is_none() => self.entry,
            Some((_, continuation)) => continuation.wrapping_sub(1),
            None => self.visits[jump.at].pointer,
        };
        let symbol = world
            .image
            .symbols
            .function_around(world.address(pointer))
            .filter(|symbol| symbol.size > 0)?;
        Some(symbol.range())
    }

    /// Whether a branch within `function` could go to `pointer`.
    pub(super) fn is_plausible(
        &self,
        function: &Option<Range<u64>>,
        pointer: u64,
        world: &World,
    ) -> bool {
        let (symbols, address) = (&world.image.symbols, world.address(pointer));
        let is_part = || {
            let is_own = |symbol: &Symbol| {
                symbol.address == address
                    || symbol.is_part()
                    || symbol.pointer == self.entry
                    || symbol.name.is_empty()
            };
            let around = symbols.function_around(address);
            // A part may have lost its name with the other local symbols.
            around.is_some_and(is_own) || around.is_none_or(|symbol| symbol.size == 0)
        };
        world.is_code(pointer)
            && (function.as_ref().is_none_or(|range| range.contains(&address)) || is_part())
    }

    /// The outermost read from a table in `value`.
    pub(super) fn table(&self, jump: &Jump, value: Value, world: &World) -> Option<Table> {
        let terms = &self.executor.terms;
        match terms.term(value) {
            Term::Binary(_, a, b) => {
                self.table(jump, a, world).or_else(|| self.table(jump, b, world))
            }
            Term::Load { address, bytes, .. } => {
                let table = Table { entry: value, address, bytes };
                (!self.table_starts(jump, table, world).is_empty()).then_some(table)
            }
            _ => None,
        }
    }

    /// Where the table may start, and the distance between entries: by the lowest index, and by 0.
    pub(super) fn table_starts(&self, jump: &Jump, table: Table, world: &World) -> Vec<(u64, u64)> {
        let addresses = self.evaluator(jump).numbers(table.address);
        let (low, _, step) = addresses.hull();
        let (index, base) = self.executor.terms.split(table.address);
        let by_base = (base != 0).then(|| (base, self.evaluator(jump).numbers(index).hull().2));
        let starts = addresses.members().map(|_| (low, step)).into_iter().chain(by_base);
        let starts = starts.map(|(start, step)| (start, step.max(table.bytes.into())));
        // What is writable and read without an index is a variable.
        let is_indexed = self.executor.terms.constant(table.address).is_none();
        let is_table = |start| {
            world.image.constant(start, table.bytes).is_some()
                || is_indexed && world.image.unnamed_constant(start, table.bytes).is_some()
        };
        starts.filter(|&(start, _)| is_table(start)).collect()
    }

    /// The target for the entry at `address`.
    pub(super) fn target_for(
        &self,
        jump: &Jump,
        target: Value,
        table: Table,
        address: u64,
    ) -> Option<u64> {
        let entry = self.executor.image.unnamed_constant(address, table.bytes)?;
        // An entry may be relative to its own address.
        let (index, base) = self.executor.terms.split(table.address);
        let given = &[(table.entry, entry), (index, address.wrapping_sub(base))];
        let evaluator = Evaluator { given, ..self.evaluator(jump) };
        let (low, _, step) = evaluator.numbers(target).hull();
        (step == 0).then_some(low)
    }

    /// Every number that `target` can be, if they are few and all are code.
    fn proven(&self, jump: &Jump, target: Value, is_call: bool, world: &World) -> Option<Vec<u64>> {
        let evaluator = self.evaluator(jump);
        let function = self.symbol_range(jump, world);
        let table = self.table(jump, target, world);
        let (mut read, mut by_entry, mut is_writable) = (0..0, None, false);
        if let Some(table) = table {
            let addresses = evaluator.numbers(table.address);
            let all = addresses.members()?;
            all.clone().try_for_each(|address| {
                world.image.unnamed_constant(address, table.bytes).map(drop)
            })?;
            is_writable =
                all.clone().any(|address| world.image.constant(address, table.bytes).is_none());
            by_entry = all.map(|address| self.target_for(jump, target, table, address)).collect();
            read = addresses.hull().0..addresses.hull().1.saturating_add(table.bytes.into());
        }
        // A null pointer is not followed, and neither is a case that the compiler knows is dead.
        let end = function.as_ref().map(|range| range.end).filter(|&end| {
            !is_call && world.image.symbols.function_at(end).is_none() && !world.may_be_part(end)
        });
        let is_live = |&pointer: &u64| {
            (pointer != 0 || world.is_code(0) && world.convention.mode_bits == 0)
                && Some(world.address(pointer)) != end
        };
        // Many pointers that meet blur into a range, most of which is no target.
        let is_blurred = table.is_none()
            && jump.form != Form::Returning
            && !self.executor.terms.origins(target).has(Origins::ARITHMETIC)
            && matches!(evaluator.numbers(target), Numbers::Range { low, high, step } if high - low > step);
        if is_blurred {
            return None;
        }
        let mut pointers: Vec<u64> =
            by_entry.or_else(|| Some(evaluator.numbers(target).members()?.collect()))?;
        pointers.retain(is_live);
        let (terms, own) = (&self.executor.terms, self.visits[jump.at].pointer);
        if table.is_none()
            && !is_call
            && terms.origins(target).has(Origins::ARITHMETIC)
            && world.convention.mode_bits & !own != 0
            && terms.split(target).1.is_multiple_of(4)
            && pointers.iter().any(|pointer| pointer.is_multiple_of(4))
        {
            // An offset into A32 code counts whole instructions, whatever else its mask lets through.
            pointers.retain(|pointer| pointer.is_multiple_of(4));
        }
        if is_writable {
            // Programs change tables of pointers. Only the cases of a `switch` are relied on.
            let symbols = &world.image.symbols;
            let holds_distances = self.executor.terms.origins(target).has(Origins::ARITHMETIC);
            let holds_cases = symbols.has_locals()
                && function.is_some()
                && !symbols.is_named(read.start)
                && pointers.iter().all(|&pointer| {
                    self.is_plausible(&function, pointer, world) && !self.is_start(pointer, world)
                });
            if is_call || !holds_distances && !holds_cases {
                return None;
            }
        }
        // A table among the code ends where its first target starts.
        let is_valid =
            |pointer: u64| world.is_code(pointer) && !read.contains(&world.address(pointer));
        let is_function = |pointer: u64| {
            let symbols = &world.image.symbols;
            symbols.function_around(world.address(pointer)).is_none_or(|around| around.size == 0)
                || symbols
                    .function_at(world.address(pointer))
                    .is_some_and(|symbol| symbol.pointer == pointer)
        };
        let inside = pointers
            .iter()
            .filter(|&&pointer| self.is_plausible(&function, pointer, world))
            .count();
        let is_one_kind = if is_call {
            pointers.iter().all(|&pointer| is_function(pointer))
        } else {
            inside == pointers.len()
                || inside == 0
                || table.is_none() && jump.form == Form::Returning
        };
        (is_one_kind && !pointers.is_empty() && pointers.iter().all(|&pointer| is_valid(pointer)))
            .then_some(pointers)
    }
}
